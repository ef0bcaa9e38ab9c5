"""Weighted sums of a schedule's objectives, by linear programmes on straight pieces of its curves.

Each pass cuts the curves more finely around the last schedule. The bound is the dual on the true curves at the
programmes' prices, so it rests neither on those pieces nor on HiGHS.
"""

from functools import lru_cache

import numpy as np

from operators.long_schedule.windows import Lines, Windows
from operators.plant.cells import stops_within
from operators.plant.proof.schedule_bounds import ScheduleBounds
from operators.plant.schedule.search import SUPPORT
from operators.programme.solves import Found, Solves
from systems.arrays import Cube, Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.commitment.estimates import hull_under
from systems.dispatch.losses import IndefiniteLossesError, diagonal_bounds
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.highs import Pulse

_LADDER = np.array([-8.0, -3, -2, -1, 0, 1, 2, 3, 8])  # the nodes around an output, in steps
_FIRST_STEP = 1 / 6  # of a unit's range
_FIRST_STEP_IF_NEAR = 1 / 24
_SHRINKING = 4
_MOST_PASSES = 12
_MOST_IDLE_PASSES = 3
_POINTS_ON_HULL = 17
_bounds_of = lru_cache(maxsize=2)(ScheduleBounds)


def refusal(problem: ScheduleProblem) -> str | None:
    try:
        diagonal_bounds(problem.losses)
    except IndefiniteLossesError as reason:
        return str(reason)
    return SUPPORT.refusal(problem.rules)


def is_piecewise_linear(problem: ScheduleProblem) -> bool:
    return not (problem.has_losses or problem.curves[..., [curves.C2, curves.C3, curves.EXP_AMP]].any())


class ScheduleSums:
    """The prices of a solve are those of the demands, for a MW. Its start is its schedule."""

    def __init__(self, problem: ScheduleProblem, pulse: Pulse) -> None:
        self._problem = problem
        self._windows = Windows(problem.horizon, pulse)
        self._bounds = _bounds_of(problem)
        self._is_curved = not is_piecewise_linear(problem)
        self.sizes = problem.sizes * problem.periods.hours.sum() + np.abs(problem.offsets)

    def least(self, weights: Vector, starts: Matrix, tolerance: float) -> Found:
        """To within this share of the objectives' sizes, as far as more passes help. `starts` are near schedules."""
        problem = self._problem
        best = problem.repaired_near(starts.mean(axis=0), starts[0]) if len(starts) else problem.anchor_mw.ravel()
        values = problem.evaluate(best[np.newaxis])[0][0]
        anchor_mw = best.reshape(problem.anchor_mw.shape)
        level, prices = -np.inf, np.zeros(len(problem.periods.hours))
        step = _FIRST_STEP_IF_NEAR if len(starts) else _FIRST_STEP
        gaps = np.full(2, np.inf)  # to the bound, of the last pass's schedule and of the best feasible one
        idle = 0
        most_idle = _MOST_IDLE_PASSES if problem.is_smooth and self._is_curved else 1
        for _ in range(_MOST_PASSES if self._is_curved or self._windows.are_several else 1):
            priced = self._windows.least(self._lines(weights, anchor_mw, step), anchor_mw)
            anchor_mw = priced.schedule_mw  # with losses it has a surplus, which is less after each pass
            rows = np.array([anchor_mw.ravel(), problem.repaired_near(anchor_mw.ravel(), best)])
            found, violations = problem.evaluate(rows)
            if not violations[1] and weights @ found[1] <= weights @ values:
                best, values = rows[1].copy(), found[1]
            by_period = np.array([priced.prices, priced.reserve_prices])
            bound = self._bounds.at_prices(weights, by_period, priced.ramp_prices, anchor_mw, is_fine=tolerance < 1e-6)
            if bound > level:
                level, prices = bound, priced.prices

            earlier_gaps, gaps = gaps, np.abs(np.array([found[0], values]) @ weights - level)
            idle += (gaps >= 0.7 * earlier_gaps).all()
            if gaps[1] <= tolerance * (weights @ self.sizes) or idle >= most_idle:
                break
            if gaps[0] < earlier_gaps[0] / 2 or idle:  # otherwise the optimum may lie beyond the fine nodes
                step /= _SHRINKING
        return Found(Solves.of(weights, values, level, prices, best), best[np.newaxis])

    def _lines(self, weights: Vector, anchor_mw: Matrix, step: float) -> Lines:
        by_unit = [self._unit_lines(unit, weights, path_mw, step) for unit, path_mw in enumerate(anchor_mw)]
        most = max(nodes_mw.shape[1] for nodes_mw, _ in by_unit)
        nodes_mw: Cube = np.empty((*anchor_mw.shape, most))
        slopes: Cube = np.zeros((*anchor_mw.shape, most - 1))
        for unit, (own_mw, values) in enumerate(by_unit):
            widths_mw = np.diff(own_mw)
            nodes_mw[unit, :, : own_mw.shape[1]] = own_mw
            nodes_mw[unit, :, own_mw.shape[1] :] = own_mw[:, -1:]
            np.divide(np.diff(values), widths_mw, out=slopes[unit, :, : widths_mw.shape[1]], where=widths_mw > 0)
        return Lines(nodes_mw, slopes)

    def _unit_lines(self, unit: int, weights: Vector, path_mw: Vector, step: float) -> tuple[Matrix, Matrix]:
        """Nodes by period, and the weighted curve there. One that is not convex is taken as its convex hull."""
        problem, horizon = self._problem, self._problem.horizon
        terms = problem.curves[:, unit]
        ranges_mw = problem.units[unit].ranges_mw

        def weighted(outputs_mw: np.ndarray) -> np.ndarray:
            return np.tensordot(weights, [curves.values_at(each, outputs_mw) for each in terms], 1)

        stops_mw = np.array([stop_mw for each in ranges_mw for stop_mw in stops_within(terms, *each)])
        is_convex = _is_convex(problem, unit)
        if not is_convex:
            stops_mw = np.union1d(stops_mw, [np.linspace(*each, _POINTS_ON_HULL) for each in ranges_mw])
            stops_mw, hull = hull_under(stops_mw, weighted(stops_mw))

        low_mw, high_mw = horizon.low_mw[unit], horizon.high_mw[unit]
        nodes = [np.tile(stops_mw, (len(path_mw), 1)), low_mw, high_mw]
        if horizon.reserve_mw.any():
            nodes.append(horizon.available_mw[unit] - horizon.reach_mw[unit])
        if self._is_curved:
            nodes.append(path_mw[:, np.newaxis] + step * np.ptp(stops_mw) * (_LADDER if is_convex else 0))
        nodes_mw = np.sort(np.column_stack(nodes).clip(low_mw[:, np.newaxis], high_mw[:, np.newaxis]))
        return nodes_mw, weighted(nodes_mw) if is_convex else np.interp(nodes_mw, stops_mw, hull)


def _is_convex(problem: ScheduleProblem, unit: int) -> bool:
    terms = problem.curves[:, unit]
    has_dents = (curves.hinges_of(terms)[1] < 0).any() or problem.concavities[:, unit].any()
    return not (has_dents or terms[:, curves.VALVE_AMP].any() or len(problem.units[unit].ranges_mw) > 1)
