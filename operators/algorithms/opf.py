"""Dispatch on a network by optimal power flows: each objective's optimum, then a sweep of caps along the front.

Its optima are local, and the problem's own power flow judges each. The budget counts the candidates that it hands
over; IPOPT gets a number of iterations in proportion. docs/explanation/proof.md has the method.
"""

from typing import TYPE_CHECKING

import numpy as np
from deap.base import Toolbox
from pydantic import Field
from scipy.spatial.distance import cdist

from operators.algorithm import Algorithm, Parameters
from operators.geometry import unit_scaled
from operators.plant.front import best_under, keep_front
from operators.plant.network import SUPPORT
from operators.plant.network.tour import choose_tour
from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.caps import uncapped
from systems.dispatch.ac.problem import AcDispatchProblem
from systems.problem import BaseProblem

if TYPE_CHECKING:
    from operators.plant.network.optimiser import Optimiser

_MOST_WAITING = 10  # migrants
_TOUR = 32
_NEAR = 0.05  # of a front's range; a blend across more would lie visibly behind it


class OpfParameters(Parameters):
    front_size: int = Field(default=500, ge=10)  # the island keeps its own front, not a population
    iterations_per_evaluation: float | None = Field(default=None, gt=0)  # None leaves it to the problem


class Opf(Algorithm):
    summary = "Structure-aware, for networks: optimal power flows by IPOPT, swept along the front"
    structure_aware = True
    repairs_its_candidates = True
    parameters: OpfParameters = OpfParameters()

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        problem = uncapped(problem)
        if not isinstance(problem, AcDispatchProblem):
            return "it needs a dispatch system with AC losses"
        return SUPPORT.refusal(problem.rules)

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("mutate", self.mutation(None, 20))
        toolbox.register("survive", keep_front, size=self.parameters.front_size)

    def start(self) -> Matrix:
        optimiser = self._optimiser()
        first, *others = np.eye(len(self._plant.objectives))
        optima = [optimiser.least(first)]
        if optimiser.has_converged:  # else the limits are to blame, whatever the objective
            optima += map(optimiser.least, others)
        return self._plant.rebalance(np.array(optima))

    def ask(self) -> Matrix:
        solved = self._solutions() if self.population.feasible.all() else []
        return self._plant.rebalance(np.vstack([*solved, self._blends(self.size - len(solved))]))

    def tell(self, offspring: Population) -> None:
        pool = self.population + offspring
        self.population = pool.take(self.toolbox.survive(pool))

    def settle(self, pool: Population) -> None:
        known = {row.tobytes() for row in self.population.variables}
        arrivals = pool.where(np.array([row.tobytes() not in known for row in pool.variables]))
        waiting = self.memory.get("waiting", arrivals.take(np.arange(0))) + arrivals
        self.memory["waiting"] = waiting.take(np.arange(len(waiting))[-_MOST_WAITING:])
        self.population = pool.take(self.toolbox.survive(pool))

    @property
    def _plant(self) -> AcDispatchProblem:
        return uncapped(self.problem)

    def _optimiser(self) -> "Optimiser":
        from operators.plant.network.optimiser import Optimiser  # only here, as CasADi is slow to load

        return Optimiser(self._plant, self.memory, self.rng, self.pulse)

    def _solutions(self) -> list[Vector]:
        """As many optimal power flows as the evaluations so far, and this generation's, pay for."""
        optimiser = self._optimiser()
        effort = self.parameters.iterations_per_evaluation or self._plant.solver_effort
        allowed = (self.evaluations + self.size) * effort
        solved: list[Vector] = []
        while optimiser.iterations < allowed and len(solved) < self.size:
            found = self._next_solution(optimiser)
            if found is None:
                break
            solved.append(found)
        return solved

    def _next_solution(self, optimiser: "Optimiser") -> Vector | None:
        """The next stop of the tour. With rough curves, new pieces and migrants take turns with that."""
        front = self.population
        is_rough = not self._plant.is_smooth
        span = np.ptp(front.objectives, axis=0)
        is_point = (span <= 1e-7 * np.abs(front.objectives).max(axis=0)).any()
        if is_point:
            span = np.abs(front.objectives[0]) / 10 + 1e-9
        turn = self.memory["turn"] = self.memory.get("turn", -1) + 1
        if is_rough and turn % 3 == 0:
            count = len(span)
            weights = np.eye(count)[turn // 6 % count] if turn % 2 == 0 else self.rng.dirichlet(np.ones(count))
            return optimiser.on_new_pieces(weights, span, best_under(weights / span, front))
        waiting = self.memory.get("waiting", ())
        if is_rough and turn % 3 == 1 and len(waiting):
            self.memory["waiting"] = waiting.take(np.arange(1, len(waiting)))
            return optimiser.towards(waiting.objectives[0], span, waiting.variables[0])
        if is_point:
            return optimiser.towards(front.objectives[0], span, front.variables[0]) if is_rough else None
        caps = self._next_stop(span)
        nearest = ((front.objectives - caps) / span).max(axis=1).argmin()
        return optimiser.towards(caps, span, front.variables[nearest])

    def _next_stop(self, span: Vector) -> Vector:
        """The next caps of the tour along the front. Once a tour is over, a new one is chosen."""
        memory = self.memory
        if not len(memory.get("tour", ())):
            front = self.population.objectives
            visited = memory.get("visited", front[front.argmin(axis=0)])
            memory["tour"] = choose_tour(front, visited, span, min(3 * len(visited), _TOUR), self.rng)
            memory["visited"] = np.concatenate([visited, memory["tour"]])[-4 * self.parameters.front_size :]
        caps = memory["tour"][0]
        memory["tour"] = memory["tour"][1:]
        return caps

    def _blends(self, count: int) -> Matrix:
        """Rows between near points of the front, which fill it where no limit bends it. A lone point gives mutants."""
        front = self.population
        if len(front) == 1 or not count:
            return self.toolbox.mutate(np.tile(front.variables[0], (count, 1)))
        scaled = unit_scaled(front.objectives)
        rows = self.rng.integers(len(front), size=count)
        distances = cdist(scaled[rows], scaled)
        is_near = distances <= _NEAR * (scaled.shape[1] - 1) ** 2
        partners = (is_near * distances * self.rng.random(distances.shape) - ~is_near).argmax(axis=1)
        starts = front.variables[rows]
        return starts + self.rng.random((count, 1)) * (front.variables[partners] - starts)
