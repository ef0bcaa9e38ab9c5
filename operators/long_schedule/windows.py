"""A long schedule as a row of small linear programmes, so that the work grows only in line with the periods.

Each window begins where the last one left off, and ends within reach of a schedule that is feasible. Only its first
part is kept, up to a period into which no ramp binds. The windows' prices then fit together as those of the whole.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from operators.programme.linear_front import cost_factor
from systems.arrays import Cube, Matrix, Vector
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import diagonal_bounds, incremental_losses, losses_by_period_mw
from systems.highs import LinearProgramme, Pulse, Solver

_OUTPUTS_KEPT = 1_000  # from each window
_PERIODS_KEPT = (24, 96)  # the least and the most
_PERIODS_AHEAD = (4, 200)
_OPTIONS = {"presolve": "off", "primal_feasibility_tolerance": 1e-9}
_LEAST_WIDTH_MW = 1e-9


class Priced(NamedTuple):
    """A schedule with its prices, in weighted value per MW."""

    schedule_mw: Matrix
    prices: Vector  # of each period's demand
    reserve_prices: Vector
    ramp_prices: Matrix  # of the step into each period; above 0 where it rises as far as it may


class Lines(NamedTuple):
    """Convex, piecewise-linear curves for an hour, by unit, period and node."""

    nodes_mw: Cube  # ascending, from the least output to the most
    slopes: Cube  # between them


class Windows:
    def __init__(self, horizon: Horizon, pulse: Pulse) -> None:
        self._horizon = horizon
        self._pulse = pulse
        self._bends = diagonal_bounds(horizon.losses)[1]
        spans_mw = np.ptp([horizon.low_mw.min(axis=1), horizon.high_mw.max(axis=1)], axis=0)
        ramps_mw = np.median(np.minimum(horizon.rise_mw, horizon.fall_mw), axis=1)
        crossing = (spans_mw[ramps_mw > 0] / ramps_mw[ramps_mw > 0]).max(initial=0.0)  # periods, for the slowest unit
        self._ahead = int(np.clip(2 * crossing, *_PERIODS_AHEAD))
        self._kept = max(int(np.clip(_OUTPUTS_KEPT // len(spans_mw), *_PERIODS_KEPT)), 2 * self._ahead)

    @property
    def are_several(self) -> bool:
        return not self._is_last(0)

    def _is_last(self, first: int) -> bool:
        return first + 1.5 * self._kept + self._ahead >= len(self._horizon.hours)

    def least(self, lines: Lines, anchor_mw: Matrix) -> Priced:
        """The least sum of these curves. The loss is taken at no less than it is, and exactly at the anchor."""
        horizon = self._horizon
        count = len(horizon.hours)
        whole = Priced(anchor_mw.copy(), np.zeros(count), np.zeros(count), np.zeros(anchor_mw.shape))
        gains = 1 - incremental_losses(horizon.losses, anchor_mw)
        wanted_mw = horizon.demand_mw + losses_by_period_mw(horizon.losses, anchor_mw) - anchor_mw.sum(axis=0)
        first = 0
        while first < count:
            is_last = self._is_last(first)
            span = slice(first, count if is_last else first + self._kept + self._ahead)
            window = self._solved(span, lines, whole.schedule_mw, anchor_mw[:, span], gains[:, span], wanted_mw[span])
            kept = self._kept
            if window:
                whole.schedule_mw[:, span] = window.schedule_mw
                whole.prices[span] = window.prices
                whole.reserve_prices[span] = window.reserve_prices
                whole.ramp_prices[:, first + 1 : span.stop] = window.ramp_prices[:, 1:]
                kept -= 0 if is_last else _loosest(window.ramp_prices[:, kept : kept // 2 : -1])
            first = count if is_last else first + kept
        return whole

    def _limits_mw(self, span: slice, around_mw: Matrix) -> tuple[Matrix, Matrix]:
        """The outputs' own, and at either end the ramps to the schedule around the window."""
        horizon = self._horizon
        low_mw, high_mw = horizon.low_mw[:, span].copy(), horizon.high_mw[:, span].copy()
        if span.start:
            before_mw = around_mw[:, span.start - 1]
            low_mw[:, 0] = np.maximum(low_mw[:, 0], before_mw - horizon.fall_mw[:, span.start])
            high_mw[:, 0] = np.minimum(high_mw[:, 0], before_mw + horizon.rise_mw[:, span.start])
        if span.stop < len(horizon.hours):
            after_mw = around_mw[:, span.stop]
            low_mw[:, -1] = np.maximum(low_mw[:, -1], after_mw - horizon.rise_mw[:, span.stop])
            high_mw[:, -1] = np.minimum(high_mw[:, -1], after_mw + horizon.fall_mw[:, span.stop])
        return low_mw, np.maximum(low_mw, high_mw)

    def _solved(
        self, span: slice, lines: Lines, around_mw: Matrix, anchor_mw: Matrix, gains: Matrix, wanted_mw: Vector
    ) -> Priced | None:
        """Each column is a straight piece of an output's curve. The rows are balances, reserves and ramps."""
        horizon = self._horizon
        low_mw, high_mw = self._limits_mw(span, around_mw)
        count = low_mw.shape[1]
        nodes_mw = lines.nodes_mw[:, span].clip(low_mw[..., np.newaxis], high_mw[..., np.newaxis])
        pieces = np.nonzero(np.diff(nodes_mw) > _LEAST_WIDTH_MW)
        units, periods, _ = pieces
        widths_mw = np.diff(nodes_mw)[pieces]
        middles_mw = nodes_mw[pieces] + widths_mw / 2

        away_mw = low_mw - anchor_mw
        lack_mw = wanted_mw - (gains * away_mw - self._bends[:, np.newaxis] * away_mw**2).sum(axis=0)
        delivered = gains[units, periods] - 2 * self._bends[units] * (middles_mw - anchor_mw[units, periods])

        available_mw, reserve_mw = horizon.available_mw[:, span], horizon.reserve_mw[span]
        spare_mw = np.minimum(available_mw - low_mw, horizon.reach_mw[:, np.newaxis]).sum(axis=0)
        takes_spare = (available_mw[units, periods] - middles_mw < horizon.reach_mw[units]) & (reserve_mw[periods] > 0)

        steps_mw = np.array([-horizon.fall_mw[:, span], horizon.rise_mw[:, span]])
        low_before_mw, high_before_mw = np.roll([low_mw, high_mw], 1, axis=2)
        can_bind = (steps_mw[0] > low_mw - high_before_mw) | (steps_mw[1] < high_mw - low_before_mw)
        can_bind[:, 0] = False
        ramp_rows = 2 * count - 1 + can_bind.cumsum().reshape(can_bind.shape)
        later = (periods + 1) % count

        rows = np.column_stack([periods, count + periods, ramp_rows[units, periods], ramp_rows[units, later]])
        entries = np.column_stack([delivered, takes_spare, can_bind[units, periods], -1.0 * can_bind[units, later]])
        limits = np.hstack(
            [
                [lack_mw, lack_mw],
                [np.full(count, -np.inf), np.where(reserve_mw > 0, spare_mw - reserve_mw, np.inf)],
                (steps_mw - (low_mw - low_before_mw))[:, can_bind],
            ]
        )
        is_entry = entries != 0
        starts = np.append(0, is_entry.sum(axis=1).cumsum())
        matrix = sparse.csc_array((entries[is_entry], rows[is_entry], starts), (limits.shape[1], len(units)))
        costs = lines.slopes[:, span][pieces] * horizon.running_hours[:, span][units, periods]
        factor = cost_factor(costs)
        bounds = np.array([0 * widths_mw, widths_mw])
        solution = Solver(LinearProgramme(factor * costs, bounds, matrix, limits), self._pulse, **_OPTIONS).solve()
        if solution is None:
            return None

        above_mw = np.bincount(units * count + periods, solution.values, low_mw.size).reshape(low_mw.shape)
        of_demand, of_reserve, of_ramps = np.split(solution.row_prices / factor, [count, 2 * count])
        ramp_prices = np.zeros(low_mw.shape)
        ramp_prices[can_bind] = -of_ramps
        return Priced((low_mw + above_mw).clip(low_mw, high_mw), of_demand, (-of_reserve).clip(0), ramp_prices)


def _loosest(ramp_prices: Matrix) -> int:
    """The period that is farthest from any ramp with a price, or failing that the first of those with the least."""
    tolls = np.abs(ramp_prices).sum(axis=0)
    return int((tolls + 1e-3 * np.convolve(tolls, np.ones(3), "same")).argmin())
