"""MO-CMA-ES (Voss, Hansen and Igel, 2010), sampled and adapted by `deap.cma` in the unit box.

Each parent has a step size and a covariance of its own, which `memory` holds row by row. Survival is ours, as
DEAP's knows no constraints and depends on the objectives' units.
"""

from typing import Any

import numpy as np
from deap.base import Toolbox
from deap.cma import StrategyMultiObjective
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.sms_emoa import survive_by_hypervolume
from operators.population import Population
from operators.survival.crowding import feasible_first
from operators.variation.deap_bridge import seeded_globals
from operators.variation.discrete import inherit_categories
from systems.arrays import Matrix
from systems.problem import BaseProblem

_STRATEGY = ("sigmas", "A", "invCholesky", "pc", "psucc")  # DEAP's lists, with an entry for each parent
_MOST_VARIABLES = 200


class CmaParameters(Parameters):
    step: float = Field(default=0.2, gt=0, le=1)  # the first sigma, as a share of each variable's range
    parents: int | None = Field(default=None, ge=2)  # None is a quarter of the population


class _TaggedGenes(np.ndarray):
    _ps: tuple[str, int]  # DEAP's tag: offspring or parent, and the parent's place


class MoCmaEs(Algorithm):
    summary = "DEAP's covariance matrix adaptation, for variables that interact strongly"
    closed_slots = ("survive",)
    most_population = 1_000
    parameters: CmaParameters = CmaParameters()

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        if len(problem.lower) > _MOST_VARIABLES:
            return f"its matrices allow at most {_MOST_VARIABLES} variables"
        return None

    def equip(self, toolbox: Toolbox) -> None:
        size = self.parameters.parents or max(self.size // 4, 4)
        toolbox.register("survive", feasible_first, size=size, survive=survive_by_hypervolume)

    def ask(self) -> Matrix:
        with seeded_globals(self.rng):
            places = np.array(self._strategy().generate(lambda genes: genes.view(_TaggedGenes)))
        lower, upper = self.problem.lower, self.problem.upper
        children = lower + places * (upper - lower)
        parents = self.population.variables
        donors = parents, np.roll(parents, 1, axis=0)  # for categories, which have no covariance
        return inherit_categories(children, self.problem.space.categories, self.rng, *donors)

    def tell(self, offspring: Population) -> None:
        if not self.memory:
            self.population = offspring.take(self.toolbox.survive(offspring))
            self._remember(self._strategy())
            return
        strategy = self._strategy()
        pool = offspring + self.population
        rows = self.toolbox.survive(pool).tolist()
        lost = sorted(set(range(len(pool))) - set(rows))

        def kept_and_lost(candidates: list[_TaggedGenes]) -> tuple[list[_TaggedGenes], list[_TaggedGenes]]:
            return [candidates[row] for row in rows], [candidates[row] for row in lost]

        strategy._select = kept_and_lost  # our survival, in place of DEAP's
        strategy.update(self._individuals(offspring, "o"))
        self.population = pool.take(np.array(rows))
        self._remember(strategy)

    def settle(self, pool: Population) -> None:
        """Choose the survivors. An immigrant among them takes over the strategy of the nearest resident."""
        residents = self.problem.space.in_unit_box(self.population.variables)
        self.population = pool.take(self.toolbox.survive(pool))
        places = self.problem.space.in_unit_box(self.population.variables)
        nearest = np.square(places[:, np.newaxis] - residents).sum(axis=2).argmin(axis=1)
        self.memory = {name: self.memory[name][nearest] for name in _STRATEGY}

    def _strategy(self) -> Any:
        """DEAP's strategy object, rebuilt from the population and the memory."""
        parents = self._individuals(self.population, "p")
        # It makes fresh matrices for each parent that it is given, which is wasted where the memory replaces them.
        strategy = StrategyMultiObjective(parents[:1] if self.memory else parents, self.parameters.step)
        strategy.parents = parents
        strategy.mu = strategy.lambda_ = len(parents)
        vars(strategy).update({name: list(values) for name, values in self.memory.items()})
        return strategy

    def _remember(self, strategy: Any) -> None:
        self.memory = {name: np.array(getattr(strategy, name)) for name in _STRATEGY}
        self.memory["sigmas"] = self.memory["sigmas"].clip(1e-12, 1.0)

    def _individuals(self, population: Population, tag: str) -> list[_TaggedGenes]:
        individuals = list(self.problem.space.in_unit_box(population.variables).view(_TaggedGenes))
        for row, individual in enumerate(individuals):
            individual._ps = tag, row
        return individuals
