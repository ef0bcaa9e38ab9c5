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
    slot: str
    name: str
    arguments: dict[str, Any]

    @classmethod
    def read(cls, slot: str, given: Any) -> "DeapOperator":
        if not isinstance(given, Mapping) or not isinstance(name := given.get("deap"), str):
            example = 'mate = { deap = "cxBlend", alpha = 0.5 }'
            raise InputError(f"{slot} should name an operator of deap.tools, with its arguments, as in {example}.")
        known = [
            each for each in dir(tools) if each.startswith(_PREFIXES[slot]) and inspect.isfunction(getattr(tools, each))
        ]
        if name not in known:
            raise InputError(unknown_name(f"DEAP operator for {slot}", name, known))
        arguments = {key: value for key, value in given.items() if key != "deap"}
        operator = cls("survive" if name in _SURVIVALS else slot, name, arguments)
        parameters = operator._parameters()
        for key in arguments.keys() - parameters.keys():
            cause = unknown_name("argument", key, parameters) if parameters else f"it takes no argument, not {key!r}."
            raise InputError(f"{slot}: {name}: {cause}")
        needed = [key for key, each in parameters.items() if each.default is each.empty and key not in _SUPPLIED]
        if missing := [key for key in needed if key not in arguments]:
            raise InputError(f"{slot}: {name} needs a value for {' and '.join(missing)}.")
        return operator

    @property
    def table(self) -> dict[str, Any]:
        return {"deap": self.name, **self.arguments}

    def for_own_kind(self, problem: BaseProblem) -> dict[str, Callable[..., Any]]:
        """Itself by its role in `Combinatorial`, if it is made for the bits or permutations that the problem has."""
        role = _ROLES.get(self.name, "")
        if not (problem.space.permutations if "order" in role else role and len(problem.space.bits)):
            return {}
        if role == "cross_bits" and len(problem.space.bits) < len(problem.lower):  # it suits the others too
            return {}
        return {role: partial(getattr(tools, self.name), **self.arguments)}

    def try_on(self, genes: list[int]) -> None:
        try:
            with seeded_globals(np.random.default_rng(0)):
                getattr(tools, self.name)(*(genes.copy() for _ in range(1 + (self.slot == "mate"))), **self.arguments)
        except Exception as error:
            raise InputError(f"{self.slot}: DEAP's {self.name} fails with these arguments: {error!r}.") from None

    def filling(self, problem: BaseProblem, size: int, rate: float, rng: np.random.Generator) -> Callable[..., Any]:
        """`rate` is the chance that a pair is crossed."""
        number = int if self.name == "mutUniformInt" else float
        upper = np.where(problem.upper > problem.lower, problem.upper, problem.lower + 1)  # DEAP divides by the width
        supplied: dict[str, Any] = {"low": list(map(number, problem.lower)), "up": list(map(number, upper))}
        if self.name == "selNSGA3":
            supplied["ref_points"] = np.array(
                self.arguments.get("ref_points", spread_directions(size, len(problem.objectives)))
            )
        arguments = {key: value for key, value in supplied.items() if key in self._parameters()}
        arguments |= {key: value for key, value in self.arguments.items() if key != "ref_points"}
        operator = partial(getattr(tools, self.name), **arguments)

        def apply(*inputs: Any) -> Any:
            try:
                with seeded_globals(rng):
                    if self.slot in ("select", "survive"):
                        return (_parents if self.slot == "select" else _survivors)(operator, *inputs)
                    return _varied(
                        partial(mate_pairs, rate=rate) if self.slot == "mate" else mutate_rows,
                        operator,
                        problem,
                        *inputs,
                    )
            except Exception as error:
                raise InputError(f"{self.slot}: DEAP's {self.name} {self._why_not(error)}.") from None

        return partial(feasible_first, survive=apply) if self.slot == "survive" else apply

    def _parameters(self) -> dict[str, inspect.Parameter]:
        """But for the individuals, and how many to choose."""
        parameters = list(inspect.signature(getattr(tools, self.name)).parameters.items())
        return dict(parameters[1 if self.slot == "mutate" else 2 :])

    def _why_not(self, error: Exception) -> str:
        if "strategy" in str(error):
            return "needs a strategy vector, but individuals here carry only their variables"
        if self.name == "cxMessyOnePoint":
            return "changes the number of variables"
        if self.name.endswith(("Ordered", "Matched")):
            return "needs variables that are a permutation, declared as islands.Permutation"
        return f"fails on this problem with these arguments: {error!r}"


def _varied(lift: Callable[..., Matrix], operator: Callable[..., Any], problem: BaseProblem, rows: Matrix) -> Matrix:
    genes = rows.astype(object)
    genes[:, problem.integers] = np.rint(rows[:, problem.integers]).astype(np.int64).tolist()
    return lift(operator, genes).reshape(rows.shape).clip(problem.lower, problem.upper)


class _Individual(list[float]):
    def __init__(self, genes: list[float], fitness: Fitness, row: int) -> None:
        super().__init__(genes)
        self.fitness, self.row = fitness, row


def _individuals(population: Population, values: Matrix, sign: float) -> list[_Individual]:
    kind = type("SlotFitness", (Fitness,), {"weights": (sign,) * values.shape[1]})
    pairs = zip(population.variables.tolist(), values.tolist(), strict=True)
    return [_Individual(genes, kind(own), row) for row, (genes, own) in enumerate(pairs)]


def _parents(select: partial[Any], population: Population, count: int) -> Indices:
    """DEAP's selectors know no constraints, and most would go by the first objective alone.

    So those get a row's place in the algorithm's own order as its fitness. The others get the objectives, scaled,
    with infeasible rows behind all feasible ones.
    """
    name, size = select.func.__name__, len(population)
    if name.endswith(("DCD", "Lexicase")):
        ranks, feasible = constrained_ranks(population), population.feasible
        values = np.tile(2.0 + ranks[:, np.newaxis], population.objectives.shape[1])
        if feasible.any():
            values[feasible] = unit_scaled(population.objectives[feasible])
        individuals = _individuals(population, values, -1.0)
        for individual, distance in zip(individuals, crowding_distances(values, ranks), strict=True):
            individual.fitness.crowding_dist = distance
    else:
        individuals = _individuals(population, size - np.arange(size, dtype=float)[:, np.newaxis], 1.0)
    if name == "selTournamentDCD":  # it chooses in fours, and no more than it is given
        return np.array([each.row for each in select(individuals * (count + 4), count + -count % 4)][:count])
    rows = np.resize([each.row for each in select(individuals, count)], count)
    return np.random.permutation(rows)  # noqa: NPY002  # some return them sorted, which would pair like with like


def _survivors(select: partial[Any], pool: Population, size: int) -> Indices:
    """Of feasible rows, best first. The scale keeps the objectives' units and origin from mattering."""
    rows = np.array([each.row for each in select(_individuals(pool, unit_scaled(pool.objectives), -1.0), size)])
    return rows[survive_by_crowding(pool.take(rows), size)]
