"""Run a user's own per-individual DEAP toolbox as an algorithm.

The loop is (mu + lambda): `mate` and `mutate` on shuffled parents, then `select` over parents and children.
"""

import copy
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from deap.base import Fitness, Toolbox

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.genetic import Chance
from operators.population import Population
from operators.survival.crowding import feasible_first, survive_by_crowding
from operators.variation.deap_bridge import global_generators, seeded_globals
from systems.arrays import Indices, Matrix
from systems.problem import BaseProblem
from systems.reading.session import current_reading


class ToolboxParameters(Parameters):
    crossover_rate: Chance = 0.9  # DEAP's cxpb
    mutation_rate: Chance = 1.0  # DEAP's mutpb: per individual


class DeapToolbox(Algorithm):
    """An algorithm whose operators are those of the per-individual toolbox in `source`."""

    summary = "Your own DEAP toolbox"
    parameters: ToolboxParameters = ToolboxParameters()
    closed_slots = ("survive",)
    source: ClassVar[Toolbox]

    @classmethod
    def around(cls, toolbox: Toolbox) -> type["DeapToolbox"]:
        """The subclass that runs this toolbox."""
        return type("deap", (cls,), {"source": toolbox})

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        for name in ("mate", "mutate", "select"):
            if not hasattr(cls.source, name):
                return f"its toolbox has no {name!r}"
        try:
            sample = _sample_individual(cls.source, problem)
        except Exception as error:
            return f"its toolbox fails to make an individual: {error!r}"
        if len(sample) != len(problem.lower):
            return f"its individuals have {len(sample)} genes, but the problem has {len(problem.lower)} variables"
        weights = getattr(getattr(sample, "fitness", None), "weights", ())
        needed_signs = (-problem.signs).tolist()
        if np.sign(weights).tolist() != needed_signs:
            return f"its fitness weights are {weights}, but the objectives need the signs {needed_signs}"
        if not problem.space.permutations and _crosses_orders(cls.source):
            current_reading().note(
                "The DEAP toolbox crosses permutations, but the problem declares none, so other algorithms will not "
                "keep them. Give it variables={'route': islands.Permutation(n)}."
            )
        return None

    def equip(self, toolbox: Toolbox) -> None:
        # A copy, so that an operator's memory stays on its island. It must still draw from the generators that we seed.
        not_copied = {id(generator): generator for generator in global_generators()}
        self._users_toolbox = copy.deepcopy(self.source, not_copied)
        self._individual_class = type(_sample_individual(self._users_toolbox, self.problem))
        # DEAP's selectors ignore constraints and stumble over NaN, so they see feasible individuals only.
        toolbox.register("survive", feasible_first, survive=self._select)

    def start(self) -> Matrix:
        with seeded_globals(self.rng):
            individuals = _new_individuals(self._users_toolbox, self.size)
        return np.array(individuals, dtype=float) if individuals else super().start()

    def ask(self) -> Matrix:
        from deap.algorithms import varAnd

        parents = self._individuals(self.population.take(self.rng.permutation(len(self.population))))
        with seeded_globals(self.rng):
            children = varAnd(
                parents, self._users_toolbox, self.parameters.crossover_rate, self.parameters.mutation_rate
            )
        return np.array(children, dtype=float)

    def _select(self, pool: Population, size: int) -> Indices:
        with seeded_globals(self.rng):
            chosen = self._users_toolbox.select(self._individuals(pool), size)
            rows = np.array([individual.pool_row for individual in chosen])
        return rows[survive_by_crowding(pool.take(rows), size)]  # best first

    def _individuals(self, population: Population) -> list[Any]:
        individuals = []
        values = (population.objectives * self.problem.signs).tolist()
        for row, genes in enumerate(population.variables.tolist()):
            for index in self.problem.integers:
                genes[index] = int(genes[index])
            individual = self._individual_class(genes)
            individual.fitness.values = tuple(values[row])
            individual.pool_row = row
            individuals.append(individual)
        return individuals


def _crosses_orders(toolbox: Toolbox) -> bool:
    crossover = getattr(toolbox.mate, "func", None)
    return getattr(crossover, "__name__", "").endswith(("cxOrdered", "PartialyMatched"))


def _new_individuals(toolbox: Toolbox, count: int) -> list[Any]:
    """Up to `count` individuals from the toolbox's initialiser, or an empty list if it has no initialiser."""
    if hasattr(toolbox, "population"):
        with suppress(TypeError):  # it was registered with its own size
            return list(toolbox.population(count))
        individuals: list[Any] = []
        for _ in range(count):
            if len(individuals) < count:
                individuals += toolbox.population()
        return individuals[:count]
    return [toolbox.individual() for _ in range(count)] if hasattr(toolbox, "individual") else []


def _sample_individual(toolbox: Toolbox, problem: BaseProblem) -> Any:
    """An individual from the toolbox, or failing that a plain list of genes with a fitness that suits the problem."""
    with seeded_globals(np.random.default_rng(0)):
        individuals = _new_individuals(toolbox, 1)
    if individuals:
        return individuals[0]
    fitness = type("PlainFitness", (Fitness,), {"weights": tuple((-problem.signs).tolist())})

    class PlainIndividual(list[float]):
        def __init__(self, genes: list[float]) -> None:
            super().__init__(genes)
            self.fitness = fitness()

    return PlainIndividual(problem.lower.tolist())
