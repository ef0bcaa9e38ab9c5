"""Dispatch by its structure: dual starting points, then valve-point and pair moves over the front.

It reads the units' curves, so it is no black-box method, and its budget counts only the candidates that
it hands over, not the moves that it priced and dropped. docs/explanation/proof.md has the mathematics.
"""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.plant.front import best_under, keep_front, scale_of
from operators.plant.hour.search import SUPPORT, search_of
from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.caps import uncapped
from systems.dispatch.problem import DispatchProblem
from systems.problem import BaseProblem


class LagrangeParameters(Parameters):
    front_size: int = Field(default=500, ge=10)  # the island keeps its own front, not a population
    tries: int = Field(default=15, ge=1)  # moves priced for each candidate


class Lagrange(Algorithm):
    summary = "Structure-aware, for dispatch: dual starting points, then valve-point and pair moves"
    structure_aware = True
    parameters: LagrangeParameters = LagrangeParameters()

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        problem = uncapped(problem)
        if problem.facts().get("kind") == "commitment":
            return "it cannot handle starts and stops, storage units or costs that change by period; bands can"
        if not isinstance(problem, DispatchProblem):
            return "it needs the units' curves of a dispatch system"
        if len(problem.lower) > len(problem.units):
            return "it cannot choose voltage set points; opf can"
        return SUPPORT.refusal(problem.rules)

    def equip(self, toolbox: Toolbox) -> None:
        search = search_of(uncapped(self.problem))
        toolbox.register("solve", search.solve_weighted, rng=self.rng)
        toolbox.register("mutate", search.advance_front, tries=self.parameters.tries, rng=self.rng)
        toolbox.register("survive", keep_front)

    def start(self) -> Matrix:
        """Each objective's own optimum; the best of each first, in case the budget ends here."""
        solved = [self.toolbox.solve(weights, None, thorough=True) for weights in np.eye(len(self.problem.objectives))]
        return np.concatenate([*(each[:1] for each in solved), *(each[1:] for each in solved)])[: self.size]

    def ask(self) -> Matrix:
        turn = self.memory.get("turn", 0)
        self.memory["turn"] = turn + 1
        front = self.population
        if not front.feasible.all():
            return np.concatenate([self.start(), super().start()])[: self.size]
        scale = scale_of(front)
        solved = self._weighted_optima(front, scale, turn)
        moved = self.toolbox.mutate(front, scale, max(self.size - sum(map(len, solved)), self.size // 2))
        return np.concatenate([*solved, moved])[: self.size]

    def settle(self, pool: Population) -> None:
        self.population = pool.take(self.toolbox.survive(pool, self.parameters.front_size))

    def _weighted_optima(self, front: Population, scale: Vector, turn: int) -> list[Matrix]:
        """This turn's solves: now and then one objective alone, and random weights, mostly in the first turns."""
        count = len(scale)
        solved = []
        if turn % 10 == 0:
            weights = np.eye(count)[turn // 10 % count]
            solved.append(self.toolbox.solve(weights, best_under(weights, front), thorough=True))
        if count > 1 and (turn < 30 or turn % 4 == 0):
            for _ in range(8 if turn < 30 else 1):
                weights = self.rng.dirichlet(np.full(count, 0.7)) * scale
                solved.append(self.toolbox.solve(weights, best_under(weights, front), thorough=False))
        return solved
