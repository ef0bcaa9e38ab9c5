"""The searches of the `lagrange` algorithm for a schedule. They count their work in steps: one pair in one period."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from operators.plant.cells import Stops
from operators.plant.schedule.blends import hull_blends, neighbour_blends
from operators.plant.schedule.joining import best_join, period_values, splices
from operators.plant.schedule.pairs import Stage, desk_for, move_pairs
from operators.plant.schedule.smooth import smooth_schedule_of
from operators.population import Population
from operators.variation.draws import new_stream
from systems.arrays import Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.rules.rule import Support
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.interruptible import interruptible

SUPPORT = Support(
    "the search for a schedule", ("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit")
)
_STEPS_PER_ITERATION = 3.0  # of IPOPT, for each variable
_FEWEST_VARIABLES = 120  # with fewer, an iteration is hardly quicker
_MOST_PARTNERS = 40
_MOST_STEPS_UNINTERRUPTED = 50_000  # about a tenth of a second, for which a thread does not pay


class ScheduleSearch:
    """The searches for one problem, which add their work to `steps`. They take and return rows of variables."""

    def __init__(
        self, problem: ScheduleProblem, stops: Stops, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._stops = stops
        self._rng = rng
        self._pulse = pulse
        self._movable = np.flatnonzero((problem.horizon.low_mw < problem.horizon.high_mw).any(axis=1))
        self.depths = _depths_of(problem)
        self.steps = 0.0

    def smoothed(self, weights: Vector, like: Vector | None = None) -> Vector:
        """The least weighted sum on the smooth pieces of `like`, or else as if the curves were convex."""
        model = smooth_schedule_of(self._problem)
        problem = self._problem
        pieces = None if like is None else model.pieces_of(problem.schedules_mw(like[np.newaxis])[0], self._rng)
        solved = model.solve(weights, pieces, self._pulse)
        self.steps += _STEPS_PER_ITERATION * solved.iterations * max(len(problem.lower), _FEWEST_VARIABLES)
        return self._repaired(solved.schedule_mw)

    def annealed(self, weights: Vector, start: Vector, heat: float, length: float) -> Vector:
        """A schedule improved by moves of pairs: annealed, then greedily, then finely.

        `heat` is in depths of the ripple, and `length` in visits to each pair and period.
        """
        horizon = self._problem.horizon
        desk = desk_for(horizon, start.reshape(horizon.low_mw.shape), weights)
        for stage in self._stages(float(weights @ self.depths), heat, length):
            move = partial(move_pairs, horizon, self._stops, desk, self._movable, stage, new_stream(self._rng))
            if stage.steps > _MOST_STEPS_UNINTERRUPTED:
                interruptible(move)
            else:
                move()
            self.steps += stage.steps
            self._pulse()
        return self._repaired(desk.schedule_mw)

    def values(self, weights: Vector, rows: Matrix) -> Vector:
        """Each row's weighted sum of the curves."""
        return period_values(self._problem.horizon, self._problem.schedules_mw(rows)).sum(axis=1) @ weights

    def joined(self, weights: Vector, rows: Matrix) -> Vector:
        """The best schedule that takes each period from any of these."""
        horizon = self._problem.horizon
        schedules_mw = self._problem.schedules_mw(rows)
        chosen = best_join(horizon, schedules_mw, np.einsum("stk,k->st", period_values(horizon, schedules_mw), weights))
        self.steps += rows.size / 20
        return self._repaired(schedules_mw[chosen, :, np.arange(len(chosen))].T)

    def between(self, front: Population, scale: Vector, count: int, tries: int) -> Matrix:
        """Blends of the front's points where the curves are convex, and mostly splices of neighbours where not."""
        problem = self._problem
        rng = self._rng
        if len(front) == 1 or not count:
            return front.variables.repeat(count, axis=0)
        gaps = np.abs(np.diff(front.objectives * scale, axis=0)).sum(axis=1) + 1e-12
        parents = rng.choice(len(gaps), count, p=gaps / gaps.sum())
        if problem.is_smooth:
            on_hull = hull_blends(front, scale, 3 * count // 4, rng)
            return np.concatenate([on_hull, neighbour_blends(front, scale, parents[len(on_hull) :], rng)])
        blends = neighbour_blends(front, scale, parents[: count // 5], rng)
        parents = parents[len(blends) :] + rng.integers(2, size=count - len(blends))
        schedules_mw = problem.schedules_mw(front.variables)
        values = period_values(problem.horizon, schedules_mw)
        spliced = splices(
            problem.horizon, schedules_mw, values, front.objectives, scale, parents, tries, new_stream(rng)
        )
        return np.concatenate([blends, spliced.reshape(len(parents), -1)])

    def _stages(self, depth: float, heat: float, length: float) -> Iterator[Stage]:
        units = len(self._movable)
        if units < 2:
            return
        periods = len(self._problem.horizon.hours)
        visit = units * min(units, _MOST_PARTNERS) * periods / 2  # the steps to meet each pair once in each period
        if heat * depth:
            yield Stage(int(length * visit) + 1, 0, periods, float(heat * depth), 0.04 * depth, np.inf)
        for radius_mw in (np.inf, float(np.ptp(self._problem.box_mw, axis=0).mean() / 40)):
            yield Stage(int(2 * visit) + 1, 0, periods, 0.0, 0.0, radius_mw)

    def _repaired(self, schedule_mw: Matrix) -> Vector:
        return self._problem.repair(np.ascontiguousarray(schedule_mw).reshape(1, -1))[0]


def _depths_of(problem: ScheduleProblem) -> Vector:
    """For each objective, about how high the barriers are that a unit must cross: ripple, dents and zones."""
    terms = problem.curves
    spans_mw = np.ptp(problem.box_mw, axis=0)
    dents = -curves.hinges_of(terms)[1].clip(max=0).min(axis=2, initial=0.0) * spans_mw / 8
    dents += problem.concavities * spans_mw**2 / 8
    zones_mw = np.array([max((high - low for low, high in unit.zones_mw), default=0.0) for unit in problem.units])
    slopes = terms[..., curves.C1] + terms[..., curves.C2] * problem.box_mw.sum(axis=0)
    zones = zones_mw * (np.abs(terms[..., curves.C2]) * zones_mw + 0.1 * slopes.std(axis=1, keepdims=True))
    return (terms[..., curves.VALVE_AMP] * (terms[..., curves.VALVE_FREQ] > 0) + dents + zones).mean(axis=1)
