"""An operator of `deap.tools`, named in a study, as the filling of a whole-population slot."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from deap import tools
from deap.base import Fitness

from operators.geometry import spread_directions, unit_scaled
from operators.population import Population
from operators.survival.crowding import crowding_distances, feasible_first, survive_by_crowding
from operators.survival.ranking import constrained_ranks
from operators.variation.deap_bridge import mate_pairs, mutate_rows, seeded_globals
from systems.arrays import Indices, Matrix
from systems.errors import InputError, unknown_name
from systems.problem import BaseProblem

_PREFIXES = {"mate": "cx", "mutate": "mut", "select": "sel", "survive": "sel"}
_ROLES = {
    **dict.fromkeys(("cxOrdered", "cxPartialyMatched", "cxUniformPartialyMatched"), "cross_orders"),
    **dict.fromkeys(("mutShuffleIndexes", "mutInversion"), "mutate_order"),
    **dict.fromkeys(("cxOnePoint", "cxTwoPoint", "cxUniform"), "cross_bits"),
    "mutFlipBit": "mutate_bits",
}
_SURVIVALS = ("selNSGA2", "selNSGA3", "selSPEA2")  # asked for as many parents as there are, these return them all
_SUPPLIED = ("low", "up", "ref_points")  # unless the user gives them


@dataclass(frozen=True)
class DeapOperator:
    """A function of `deap.tools`, with the arguments that a study gives it and the slot that it fills."""

    slot: str
    name: str
    arguments: dict[str, Any]

    @classmethod
    def read(cls, slot: str, given: Any) -> "DeapOperator":
        """The operator that a study's table names for a slot. Raises InputError for a wrong name or argument."""
        name = given.get("deap") if isinstance(given, Mapping) else None
        if not isinstance(name, str):
            example = 'mate = { deap = "cxBlend", alpha = 0.5 }'
            raise InputError(f"{slot} should name an operator of deap.tools, with its arguments, as in {example}.")
        known = _operator_names(slot)
        if name not in known:
            raise InputError(unknown_name(f"DEAP operator for {slot}", name, known))
        arguments = {key: value for key, value in given.items() if key != "deap"}
        operator = cls("survive" if name in _SURVIVALS else slot, name, arguments)
        operator._check_arguments(written_under=slot)
        return operator

    @property
    def table(self) -> dict[str, Any]:
        """The operator as a study writes it."""
        return {"deap": self.name, **self.arguments}

    def combinatorial_role(self, problem: BaseProblem) -> dict[str, Callable[..., Any]]:
        """The operator as a keyword for `Combinatorial`, if it is made for bits or permutations that the problem has.

        Otherwise the dictionary is empty.
        """
        role = _ROLES.get(self.name)
        if role is None:
            return {}
        if role in ("cross_orders", "mutate_order"):
            applies = bool(problem.space.permutations)
        elif role == "cross_bits":  # where there are other variables, it suits those too
            applies = len(problem.space.bits) == len(problem.lower)
        else:
            applies = len(problem.space.bits) > 0
        return {role: partial(getattr(tools, self.name), **self.arguments)} if applies else {}

    def try_on(self, genes: list[int]) -> None:
        """Apply a crossover or a mutation to copies of these genes, and raise InputError if it fails."""
        individuals = [genes.copy(), genes.copy()] if self.slot == "mate" else [genes.copy()]
        try:
            with seeded_globals(np.random.default_rng(0)):
                getattr(tools, self.name)(*individuals, **self.arguments)
        except Exception as error:
            raise InputError(f"{self.slot}: DEAP's {self.name} fails with these arguments: {error!r}.") from None

    def filling(self, problem: BaseProblem, size: int, rate: float, rng: np.random.Generator) -> Callable[..., Any]:
        """The operator as a function of a whole population, for its slot. A pair is crossed with chance `rate`."""
        operator = partial(getattr(tools, self.name), **self._all_arguments(problem, size))
        by_slot: dict[str, Callable[..., Any]] = {
            "select": partial(_parents, operator),
            "mate": partial(_varied, partial(mate_pairs, rate=rate), operator, problem),
            "mutate": partial(_varied, mutate_rows, operator, problem),
            "survive": partial(_survivors, operator),
        }
        lifted = by_slot[self.slot]

        def apply(*inputs: Any) -> Any:
            try:
                with seeded_globals(rng):
                    return lifted(*inputs)
            except Exception as error:
                raise InputError(f"{self.slot}: DEAP's {self.name} {self._why_it_fails(error)}.") from None

        return partial(feasible_first, survive=apply) if self.slot == "survive" else apply

    def _all_arguments(self, problem: BaseProblem, size: int) -> dict[str, Any]:
        """The study's arguments, with the bounds and reference points that DEAP needs and the study leaves out."""
        number = int if self.name == "mutUniformInt" else float
        upper = np.where(problem.upper > problem.lower, problem.upper, problem.lower + 1)  # DEAP divides by the width
        bounds = {"low": list(map(number, problem.lower)), "up": list(map(number, upper))}
        arguments = {key: value for key, value in bounds.items() if key in self._parameters()} | self.arguments
        if self.name == "selNSGA3":
            directions = self.arguments.get("ref_points", spread_directions(size, len(problem.objectives)))
            arguments["ref_points"] = np.array(directions)
        return arguments

    def _check_arguments(self, written_under: str) -> None:
        parameters = self._parameters()
        for key in self.arguments.keys() - parameters.keys():
            cause = unknown_name("argument", key, parameters) if parameters else f"it takes no argument, not {key!r}."
            raise InputError(f"{written_under}: {self.name}: {cause}")
        required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
        missing = [key for key in required if key not in self.arguments and key not in _SUPPLIED]
        if missing:
            raise InputError(f"{written_under}: {self.name} needs a value for {' and '.join(missing)}.")

    def _parameters(self) -> dict[str, inspect.Parameter]:
        """The parameters that a study may set: all but the individuals, and how many of them to choose."""
        parameters = list(inspect.signature(getattr(tools, self.name)).parameters.items())
        return dict(parameters[1 if self.slot == "mutate" else 2 :])

    def _why_it_fails(self, error: Exception) -> str:
        if "strategy" in str(error):
            return "needs a strategy vector, but individuals here carry only their variables"
        if self.name == "cxMessyOnePoint":
            return "changes the number of variables"
        if self.name.endswith(("Ordered", "Matched")):
            return "needs variables that are a permutation, declared as islands.Permutation"
        return f"fails on this problem with these arguments: {error!r}"


def _operator_names(slot: str) -> list[str]:
    prefix = _PREFIXES[slot]
    return [name for name in dir(tools) if name.startswith(prefix) and inspect.isfunction(getattr(tools, name))]


def _varied(lift: Callable[..., Matrix], operator: Callable[..., Any], problem: BaseProblem, rows: Matrix) -> Matrix:
    """The rows after a crossover or a mutation, which sees integer variables as Python integers."""
    genes = rows.astype(object)
    genes[:, problem.integers] = np.rint(rows[:, problem.integers]).astype(np.int64).tolist()
    return lift(operator, genes).reshape(rows.shape).clip(problem.lower, problem.upper)


class _Individual(list[float]):
    def __init__(self, genes: list[float], fitness: Fitness, row: int) -> None:
        super().__init__(genes)
        self.fitness = fitness
        self.row = row


def _individuals(population: Population, values: Matrix, sign: float) -> list[_Individual]:
    """The rows as DEAP's individuals, with `values` as their fitness. A sign of 1 maximises, and -1 minimises."""
    fitness_class = type("SlotFitness", (Fitness,), {"weights": (sign,) * values.shape[1]})
    pairs = zip(population.variables.tolist(), values.tolist(), strict=True)
    return [_Individual(genes, fitness_class(fitness), row) for row, (genes, fitness) in enumerate(pairs)]


def _individuals_by_place(population: Population) -> list[_Individual]:
    """Individuals whose fitness falls with their place in the population, which is best first."""
    size = len(population)
    return _individuals(population, size - np.arange(size, dtype=float)[:, np.newaxis], 1.0)


def _individuals_by_objectives(population: Population) -> list[_Individual]:
    """Individuals with scaled objectives and crowding distances. Infeasible ones lie behind all feasible ones."""
    ranks = constrained_ranks(population)
    feasible = population.feasible
    values = np.tile(2.0 + ranks[:, np.newaxis], population.objectives.shape[1])
    if feasible.any():
        values[feasible] = unit_scaled(population.objectives[feasible])
    individuals = _individuals(population, values, -1.0)
    for individual, distance in zip(individuals, crowding_distances(values, ranks), strict=True):
        individual.fitness.crowding_dist = distance
    return individuals


def _parents(select: partial[Any], population: Population, count: int) -> Indices:
    """The rows of the parents that one of DEAP's selectors chooses.

    These know no constraints, and most would go by the first objective alone, so those see only a row's place.
    """
    name = select.func.__name__
    reads_all_objectives = name.endswith(("DCD", "Lexicase"))
    individuals = _individuals_by_objectives(population) if reads_all_objectives else _individuals_by_place(population)
    if name == "selTournamentDCD":  # it chooses in fours, and no more than it is given
        chosen = select(individuals * (count + 4), count + -count % 4)
        return np.array([individual.row for individual in chosen[:count]])
    rows = np.resize([individual.row for individual in select(individuals, count)], count)
    return np.random.permutation(rows)  # noqa: NPY002  # some return them sorted, which would pair like with like


def _survivors(select: partial[Any], pool: Population, size: int) -> Indices:
    """The rows that one of DEAP's selectors keeps of a feasible pool, best first."""
    individuals = _individuals(pool, unit_scaled(pool.objectives), -1.0)  # so that units and origin do not matter
    rows = np.array([individual.row for individual in select(individuals, size)])
    return rows[survive_by_crowding(pool.take(rows), size)]
