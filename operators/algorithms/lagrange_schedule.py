"""`lagrange` for a schedule: weighted optima by IPOPT and annealed pair moves, then joins and splices of their periods.

Each candidate that it hands over pays for some of that work, so the budget bounds its time.
See docs/explanation/proof.md.
"""

from functools import lru_cache

import numpy as np
from deap.base import Toolbox

from operators.algorithms.lagrange import Lagrange
from operators.plant.cells import outline_of
from operators.plant.front import keep_front, scale_of
from operators.plant.schedule.search import SUPPORT, ScheduleSearch
from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.caps import uncapped
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.problem import BaseProblem

_STEPS_PER_CANDIDATE = 250
_USUAL_SIZE = 240  # variables, beyond which a candidate pays for more steps
_RECENT = 30
_MOST_IDLE = 4  # solves without a gain
_GOLDEN = (5**0.5 - 1) / 2
_outline_of = lru_cache(maxsize=1)(outline_of)


class ScheduleLagrange(Lagrange):
    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        return SUPPORT.refusal(uncapped(problem).rules)

    def equip(self, toolbox: Toolbox) -> None:
        self._plant: ScheduleProblem = uncapped(self.problem)
        self._search = ScheduleSearch(self._plant, _outline_of(self._plant).stops, self.rng, self.pulse)
        toolbox.register("solve", self._solve)
        toolbox.register("mutate", self._search.between, tries=self.parameters.tries)
        toolbox.register("survive", keep_front)

    def start(self) -> Matrix:
        """Each objective's own optimum, roughly."""
        axes = np.eye(len(self._plant.objectives))
        smoothed = list(map(self._search.smoothed, axes))
        improved = []
        if not self._plant.is_smooth:
            improved = [self._search.annealed(axis, row, 0.0, 0.0) for axis, row in zip(axes, smoothed, strict=True)]
        return np.array([*improved, *smoothed, self._plant.anchor_mw.ravel()])

    def ask(self) -> Matrix:
        front = self.population
        scale = scale_of(front)
        solved: list[Vector] = []
        self._search.steps = self.memory.get("debt", 0.0) - self._steps_paid_for()
        while self._search.steps < 0 and len(solved) < self.size / 2:
            weights = self._next_weights(scale)
            if weights is None:
                break
            solved += self.toolbox.solve(weights, front)
        self.memory["debt"] = max(self._search.steps, 0.0)
        return np.vstack([*solved, self.toolbox.mutate(front, scale, max(self.size - len(solved), 0))])

    def settle(self, pool: Population) -> None:
        size = min(self.parameters.front_size, self._plant.most_front_points)
        self.population = pool.take(self.toolbox.survive(pool, size))

    def _steps_paid_for(self) -> float:
        """The work that one generation of candidates pays for."""
        steps = _STEPS_PER_CANDIDATE * max(len(self._plant.lower) / _USUAL_SIZE, 1) ** 0.8
        return self.size * steps * (0.3 if self._plant.is_smooth else 1)

    def _next_weights(self, scale: Vector) -> Vector | None:
        """The weights to solve for next, or None if nothing is left to solve.

        Every third is on one rough objective alone, or every ninth once that has stalled. The others are spread out.
        """
        turn = self.memory["turn"] = self.memory.get("turn", 0) + 1
        count = len(scale)
        if not self._plant.is_smooth and (count == 1 or turn % (9 if self.memory.get("has stalled") else 3) == 0):
            depths = self._search.depths * scale + 1e-100
            return np.eye(count)[self.rng.choice(count, p=depths / depths.sum())]
        if count == 1:
            return None
        if count > 2:
            return self.rng.dirichlet(np.full(count, 0.7)) * scale
        angle = self.memory["angle"] = (self.memory.get("angle", self.rng.random()) + _GOLDEN) % 1
        return np.array([np.cos(angle * np.pi / 2), np.sin(angle * np.pi / 2)]) * scale

    def _solve(self, weights: Vector, front: Population) -> list[Vector]:
        if self._plant.is_smooth:
            return [self._search.smoothed(weights)]
        leaders = front.variables[(front.objectives * weights).sum(axis=1).argsort(kind="stable")[: 3 * _RECENT : 3]]
        if np.count_nonzero(weights) == 1:
            return self._solve_for_one(weights, leaders[:10])
        found = self._annealed(weights, leaders[0], 3, 12)
        return [found, self._search.joined(weights, np.vstack([found, leaders]))]

    def _solve_for_one(self, weights: Vector, leaders: Matrix) -> list[Vector]:
        """One more round of the attempt at a single objective.

        Moves of pairs cannot leave a pattern that spans many periods, so an attempt that stalls begins afresh. Only the
        first attempt follows the front. A later one follows its own best, or it would fall back to the front's.
        """
        search = self._search
        key = f"attempt {weights.argmax()}"
        attempts_best, recent, least, idle = self.memory.get(key, (None, leaders[:0], np.inf, 0))
        if idle >= _MOST_IDLE:
            attempts_best = search.smoothed(weights)[np.newaxis]
            recent = leaders[:0]
            least = np.inf
            self.memory["has stalled"] = True
        guides = leaders if attempts_best is None else attempts_best

        found = search.smoothed(weights, self._annealed(weights, guides[0], 6, 30))
        recent = np.vstack([found, recent[: _RECENT - 1]])
        joined = search.joined(weights, np.vstack([guides, recent]))
        rows = [found, joined]
        if not np.array_equal(joined, guides[0]):
            rows.append(search.smoothed(weights, joined))

        values = search.values(weights, np.array(rows))
        idle = 0 if values.min() + 1e-9 * abs(values.min()) < least else idle + 1
        if attempts_best is not None:
            attempts_best = rows[values.argmin()][np.newaxis]
            rows.append(search.joined(weights, np.vstack([leaders, attempts_best, recent])))
        self.memory[key] = attempts_best, recent, float(values.min()), idle
        return rows

    def _annealed(self, weights: Vector, start: Vector, shortest: float, longest: float) -> Vector:
        start = self._search.smoothed(weights) if self.rng.random() < 0.1 else start
        return self._search.annealed(weights, start, self.rng.uniform(0.08, 0.3), self.rng.uniform(shortest, longest))
