"""`lagrange` for a schedule: weighted optima by IPOPT and annealed pair moves, then joins and splices of their periods.

Each candidate that it hands over pays for some of that work, so the budget bounds its time. See docs/proof.md.
"""

from functools import lru_cache

import numpy as np
from deap.base import Toolbox

from operators.algorithms.lagrange import Lagrange
from operators.plant.cells import outline_of
from operators.plant.front import keep_front
from operators.plant.schedule.search import ScheduleSearch
from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.problem import BaseProblem

_STEPS_PER_CANDIDATE, _USUAL_SIZE = 250, 240  # variables
_RECENT = 30
_MOST_IDLE = 4  # solves without a gain
_GOLDEN = (5**0.5 - 1) / 2
_outline_of = lru_cache(maxsize=1)(outline_of)


class ScheduleLagrange(Lagrange):
    problem: ScheduleProblem

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        return None

    def equip(self, toolbox: Toolbox) -> None:
        self._search = ScheduleSearch(self.problem, _outline_of(self.problem).stops, self.rng, self.pulse)
        toolbox.register("solve", self._solve)
        toolbox.register("mutate", self._search.between, tries=self.parameters.tries)
        toolbox.register("survive", keep_front)

    def start(self) -> Matrix:
        """Each objective's own optimum, roughly."""
        axes, search = np.eye(len(self.problem.objectives)), self._search
        rows = list(map(search.smoothed, axes))
        if not self.problem.is_smooth:
            rows = [*(search.annealed(weights, row, 0.0, 0.0) for weights, row in zip(axes, rows, strict=True)), *rows]
        return np.array([*rows, self.problem.anchor_mw.ravel()])

    def ask(self) -> Matrix:
        front, search, memory = self.population, self._search, self.memory
        scale = 1.0 / np.maximum(np.ptp(front.objectives, axis=0), 1e-9 * np.abs(front.objectives[0]) + 1e-100)
        steps = _STEPS_PER_CANDIDATE * max(len(self.problem.lower) / _USUAL_SIZE, 1) ** 0.8
        solved: list[Vector] = []
        search.steps = memory.get("debt", 0.0) - self.size * steps * (0.3 if self.problem.is_smooth else 1)
        while search.steps < 0 and len(solved) < self.size / 2 and (weights := self._next_weights(scale)) is not None:
            solved += self.toolbox.solve(weights, front)
        memory["debt"] = max(search.steps, 0.0)
        return np.vstack([*solved, self.toolbox.mutate(front, scale, max(self.size - len(solved), 0))])

    def settle(self, pool: Population) -> None:
        self.population = pool.take(
            self.toolbox.survive(pool, min(self.parameters.front_size, self.problem.default_archive))
        )

    def _next_weights(self, scale: Vector) -> Vector | None:
        """Every third is on one rough objective alone, or every ninth once that has stalled. Others are spread out."""
        turn = self.memory["turn"] = self.memory.get("turn", 0) + 1
        is_rough, count = not self.problem.is_smooth, len(scale)
        if is_rough and (count == 1 or turn % (9 if self.memory.get("has stalled") else 3) == 0):
            depths = self._search.depths * scale + 1e-100
            return np.eye(count)[self.rng.choice(count, p=depths / depths.sum())]
        if count != 2:
            return self.rng.dirichlet(np.full(count, 0.7)) * scale if count > 1 else None
        angle = self.memory["angle"] = (self.memory.get("angle", self.rng.random()) + _GOLDEN) % 1
        return np.array([np.cos(angle * np.pi / 2), np.sin(angle * np.pi / 2)]) * scale

    def _solve(self, weights: Vector, front: Population) -> list[Vector]:
        search = self._search
        if self.problem.is_smooth:
            return [search.smoothed(weights)]
        leaders = front.variables[(front.objectives * weights).sum(axis=1).argsort(kind="stable")[: 3 * _RECENT : 3]]
        if np.count_nonzero(weights) == 1:
            return self._solve_for_one(weights, leaders[:10])
        found = self._annealed(weights, leaders[0], 3, 12)
        return [found, search.joined(weights, np.vstack([found, leaders]))]

    def _solve_for_one(self, weights: Vector, leaders: Matrix) -> list[Vector]:
        """Moves of pairs cannot leave a pattern that spans many periods, so an attempt that stalls begins afresh."""
        search, key = self._search, f"attempt {weights.argmax()}"
        # Only the first attempt follows the front. A later one has its own best, or it would fall back to the front's.
        own, recent, least, idle = self.memory.get(key, (None, leaders[:0], np.inf, 0))
        if idle >= _MOST_IDLE:
            own, recent, least = search.smoothed(weights)[np.newaxis], leaders[:0], np.inf
            self.memory["has stalled"] = True
        guides = leaders if own is None else own
        found = search.smoothed(weights, self._annealed(weights, guides[0], 6, 30))
        recent = np.vstack([found, recent[: _RECENT - 1]])
        rows = [found, best := search.joined(weights, np.vstack([guides, recent]))]
        if not np.array_equal(best, guides[0]):
            rows.append(search.smoothed(weights, best))
        values = search.values(weights, np.array(rows))
        idle = 0 if values.min() + 1e-9 * abs(values.min()) < least else idle + 1
        if own is not None:
            own = rows[values.argmin()][np.newaxis]
            rows.append(search.joined(weights, np.vstack([leaders, own, recent])))
        self.memory[key] = own, recent, float(values.min()), idle
        return rows

    def _annealed(self, weights: Vector, start: Vector, shortest: float, longest: float) -> Vector:
        start = self._search.smoothed(weights) if self.rng.random() < 0.1 else start
        return self._search.annealed(weights, start, self.rng.uniform(0.08, 0.3), self.rng.uniform(shortest, longest))
