"""Dispatch on a network by optimal power flows: each objective's optimum, then a sweep of caps along the front.

Its optima are local, and the problem's own power flow judges each. The budget counts the candidates that it hands
over; IPOPT gets a number of iterations in proportion. docs/networks.md has the method.
"""

from typing import TYPE_CHECKING

import numpy as np
from deap.base import Toolbox
from pydantic import Field
from scipy.spatial.distance import cdist

from operators.algorithm import Algorithm, Parameters
from operators.geometry import unit_scaled
from operators.plant.front import best_under, keep_front
from operators.plant.network.tour import choose_tour
from operators.population import Population
from systems.arrays import Matrix, Vector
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
    problem: AcDispatchProblem

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        return None if isinstance(problem, AcDispatchProblem) else "it needs a dispatch system with AC losses"

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("mutate", self.mutation(None, 20))
        toolbox.register("survive", keep_front, size=self.parameters.front_size)

    def start(self) -> Matrix:
        optimiser, (first, *others) = self._optimiser(), np.eye(len(self.problem.objectives))
        optima = [optimiser.least(first)]
        if optimiser.has_converged:  # else the limits are to blame, whatever the objective
            optima += map(optimiser.least, others)
        return self.problem.rebalance(np.array(optima))

    def ask(self) -> Matrix:
        front, solved = self.population, list[Vector]()
        if front.feasible.all():
            optimiser = self._optimiser()
            effort = self.parameters.iterations_per_evaluation or self.problem.solver_effort
            allowed = (self.evaluations + self.size) * effort
            while optimiser.iterations < allowed and len(solved) < self.size:
                if (found := self._next_solution(optimiser)) is None:
                    break
                solved.append(found)
        return self.problem.rebalance(np.vstack([*solved, self._blends(self.size - len(solved))]))

    def tell(self, offspring: Population) -> None:
        pool = self.population + offspring
        self.population = pool.take(self.toolbox.survive(pool))

    def settle(self, pool: Population) -> None:
        known = {row.tobytes() for row in self.population.variables}
        arrivals = pool.where(np.array([row.tobytes() not in known for row in pool.variables]))
        waiting = self.memory.get("waiting", arrivals.take(np.arange(0))) + arrivals
        self.memory["waiting"] = waiting.take(np.arange(len(waiting))[-_MOST_WAITING:])
        self.population = pool.take(self.toolbox.survive(pool))

    def _optimiser(self) -> "Optimiser":
        from operators.plant.network.optimiser import Optimiser  # only here, as CasADi is slow to load

        return Optimiser(self.problem, self.memory, self.rng, self.pulse)

    def _next_solution(self, optimiser: "Optimiser") -> Vector | None:
        front, memory, is_smooth = self.population, self.memory, self.problem.is_smooth
        span, count = np.ptp(front.objectives, axis=0), len(self.problem.objectives)
        is_point = (span <= 1e-7 * np.abs(front.objectives).max(axis=0)).any()
        span = np.abs(front.objectives[0]) / 10 + 1e-9 if is_point else span
        turn = memory["turn"] = memory.get("turn", -1) + 1
        if not is_smooth and turn % 3 == 0:
            weights = np.eye(count)[turn // 6 % count] if turn % 2 == 0 else self.rng.dirichlet(np.ones(count))
            return optimiser.on_new_pieces(weights, span, best_under(weights / span, front))
        if not is_smooth and len(waiting := memory.get("waiting", ())) and turn % 3 == 1:
            memory["waiting"] = waiting.take(np.arange(1, len(waiting)))
            return optimiser.towards(waiting.objectives[0], span, waiting.variables[0])
        if is_point:
            return None if is_smooth else optimiser.towards(front.objectives[0], span, front.variables[0])
        if not len(memory.get("tour", ())):
            visited = memory.get("visited", front.objectives[front.objectives.argmin(axis=0)])
            memory["tour"] = choose_tour(front.objectives, visited, span, min(3 * len(visited), _TOUR), self.rng)
            memory["visited"] = np.concatenate([visited, memory["tour"]])[-4 * self.parameters.front_size :]
        caps, memory["tour"] = memory["tour"][0], memory["tour"][1:]
        nearest = ((front.objectives - caps) / span).max(axis=1).argmin()
        return optimiser.towards(caps, span, front.variables[nearest])

    def _blends(self, count: int) -> Matrix:
        """Between near points of the front, which fills it where no limit bends it; of a lone point, mutants."""
        front = self.population
        if len(front) == 1 or not count:
            return self.toolbox.mutate(np.tile(front.variables[0], (count, 1)))
        scaled, rows = unit_scaled(front.objectives), self.rng.integers(len(front), size=count)
        distances = cdist(scaled[rows], scaled)
        is_near = distances <= _NEAR * (scaled.shape[1] - 1) ** 2
        partners = (is_near * distances * self.rng.random(distances.shape) - ~is_near).argmax(axis=1)
        starts, ends = front.variables[rows], front.variables[partners]
        return starts + self.rng.random((count, 1)) * (ends - starts)
