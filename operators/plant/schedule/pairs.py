"""Re-optimise the paths of two units over a stretch of periods, by dynamic programming.

A state is one unit's output; the balance, with the exact loss, gives the other's. So every move stays feasible. The
states are few: valve points and limits, what is one ramp from those or from the neighbouring periods, and a grid.
"""

import math
from typing import NamedTuple

import numpy as np

from operators.plant.cells import Stops
from operators.variation.draws import Stream, below, uniform
from systems.arrays import Cube, IndexMatrix, Indices, Matrix, Vector
from systems.dispatch.horizon import Horizon, weighted_rate
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW, reach_from_after_mw, reach_from_before_mw
from systems.dispatch.rules.reserve import spare_mw
from systems.dispatch.rules.zones import is_in_zone
from systems.kernels.compiled import kernel, kernel_part, kernel_routine
from systems.kernels.elementary import exp, log

_MOST_STATES = 96
_MOST_STOPS = 8  # of one unit in one period
_GRID = 3  # points for each of the two units
_LEEWAY_MW = 0.1 * RAMP_TOLERANCE_MW
_LUCKS = 1024


class Desk(NamedTuple):
    """The schedule under change, and working space."""

    schedule_mw: Matrix
    slopes: Matrix  # incremental losses
    weights: Vector
    pair: Indices
    states_mw: Cube  # by side of the pair, period and state; the first side ascends, so the second descends
    totals: Matrix
    came_from: IndexMatrix
    counts: Indices
    windows_mw: Cube  # by side, least or most, and period
    queue: Indices
    lucks: Vector  # Gumbel's noise


def desk_for(horizon: Horizon, schedule_mw: Matrix, weights: Vector) -> Desk:
    b_per_mw, b0, _ = horizon.losses
    slopes = np.zeros(schedule_mw.shape)
    if b_per_mw.size:
        slopes = 2 * np.einsum("ij,jt->it", b_per_mw, schedule_mw) + b0[:, np.newaxis]
    periods = schedule_mw.shape[1]
    return Desk(
        schedule_mw=schedule_mw.copy(),
        slopes=slopes,
        weights=weights,
        pair=np.zeros(2, np.int64),
        states_mw=np.zeros((2, periods, _MOST_STATES)),
        totals=np.zeros((periods, _MOST_STATES)),
        came_from=np.zeros((periods, _MOST_STATES), np.int64),
        counts=np.zeros(periods, np.int64),
        windows_mw=np.zeros((2, 2, periods)),
        queue=np.zeros(_MOST_STATES, np.int64),
        lucks=-np.log(-np.log((np.arange(_LUCKS) + 0.5) / _LUCKS)),
    )


class Stage(NamedTuple):
    """One stage of the annealing."""

    steps: int  # each is one pair in one period
    first: int  # the periods that may change
    end: int
    hot: float  # the noise at the start, in weighted value per hour
    cold: float
    radius_mw: float  # how far an output may move at once; moves are also tried within far less


@kernel
def move_pairs(horizon: Horizon, stops: Stops, desk: Desk, movable: Indices, stage: Stage, stream: Stream) -> None:
    """Move random pairs over random stretches of the desk's schedule, until the stage's steps are spent."""
    steps = 0
    periods = stage.end - stage.first
    while steps < stage.steps:
        one = below(stream, len(movable))
        desk.pair[0] = movable[one]
        desk.pair[1] = movable[(one + 1 + below(stream, len(movable) - 1)) % len(movable)]
        length = min(periods, 4 + below(stream, 8) if uniform(stream) < 0.85 else 24)
        first = stage.first + below(stream, periods + length - 3) - length + 2 if length < periods else stage.first
        first, end = max(first, stage.first), min(first + length, stage.end)
        noise = stage.hot * exp(log(stage.cold / stage.hot) * steps / stage.steps) if stage.hot else 0.0
        radius_mw = stage.radius_mw * exp(-7.0 * uniform(stream)) if stage.radius_mw < np.inf else np.inf
        _move_pair(horizon, stops, desk, first, end, noise, radius_mw, stream)
        steps += end - first


@kernel_routine
def _move_pair(
    horizon: Horizon, stops: Stops, desk: Desk, first: int, end: int, noise: float, radius_mw: float, stream: Stream
) -> None:
    """Give the desk's pair its best paths from the period `first` up to `end`."""
    _set_windows(horizon, desk, first, end, radius_mw)
    offset = uniform(stream)
    for period in range(first, end):
        _list_states(horizon, stops, desk, period, radius_mw, offset, stream)
        _extend_paths(horizon, desk, period, period > first, noise, stream)
    state = 0
    for other in range(desk.counts[end - 1]):
        state = other if desk.totals[end - 1, other] < desk.totals[end - 1, state] else state
    if desk.totals[end - 1, state] == np.inf:
        return
    b_per_mw = horizon.losses.b_per_mw
    for period in range(end - 1, first - 1, -1):
        for side in range(2):
            unit = desk.pair[side]
            output_mw = desk.states_mw[side, period, state]
            step_mw = output_mw - desk.schedule_mw[unit, period]
            desk.schedule_mw[unit, period] = output_mw
            for other in range(len(b_per_mw) if step_mw else 0):
                desk.slopes[other, period] += 2.0 * b_per_mw[unit, other] * step_mw
        state = desk.came_from[period, state]


@kernel_part
def _set_windows(horizon: Horizon, desk: Desk, first: int, end: int, radius_mw: float) -> None:
    """Set where each unit can be, given the periods on either side of the stretch."""
    periods = len(horizon.hours)
    for side in range(2):
        unit = desk.pair[side]
        window_mw = desk.windows_mw[side]
        low_mw = high_mw = desk.schedule_mw[unit, max(first - 1, 0)]
        for period in range(first, end):
            now_mw = desk.schedule_mw[unit, period]
            low_mw, high_mw = reach_from_before_mw(horizon, unit, period, low_mw, high_mw)
            low_mw = max(low_mw, horizon.low_mw[unit, period], now_mw - radius_mw)
            high_mw = min(high_mw, horizon.high_mw[unit, period], now_mw + radius_mw)
            window_mw[0, period] = low_mw
            window_mw[1, period] = high_mw
        low_mw = high_mw = desk.schedule_mw[unit, min(end, periods - 1)]
        for period in range(end - 1, first - 1, -1):
            low_mw, high_mw = reach_from_after_mw(horizon, unit, period, low_mw, high_mw)
            low_mw = window_mw[0, period] = max(low_mw, window_mw[0, period])
            high_mw = window_mw[1, period] = min(high_mw, window_mw[1, period])


@kernel_part
def _list_states(
    horizon: Horizon, stops: Stops, desk: Desk, period: int, radius_mw: float, offset: float, stream: Stream
) -> None:
    """List the states of one period, beginning with the present one."""
    schedule_mw = desk.schedule_mw
    periods = len(horizon.hours)
    wanted_mw = _reserve_wanted_mw(horizon, desk, period)
    for side in range(2):
        desk.states_mw[side, period, 0] = schedule_mw[desk.pair[side], period]
    desk.counts[period] = 1
    for side in range(2):
        unit = desk.pair[side]
        low_mw = desk.windows_mw[side, 0, period]
        high_mw = desk.windows_mw[side, 1, period]
        rise_mw, fall_mw = horizon.rise_mw[unit, period], horizon.fall_mw[unit, period]
        next_rise_mw, next_fall_mw = horizon.rise_mw[unit, period + 1], horizon.fall_mw[unit, period + 1]
        before_mw, after_mw = schedule_mw[unit, max(period - 1, 0)], schedule_mw[unit, min(period + 1, periods - 1)]
        usual_mw = (
            low_mw,
            high_mw,
            before_mw + rise_mw,
            before_mw - fall_mw,
            after_mw - next_rise_mw,
            after_mw + next_fall_mw,
        )
        for output_mw in usual_mw:
            _add_state(horizon, desk, period, side, output_mw, wanted_mw)
        count = stops.first[unit + 1] - stops.first[unit]
        for each in range(min(count, _MOST_STOPS)):
            stop_mw = stops.output_mw[stops.first[unit] + (each if count <= _MOST_STOPS else below(stream, count))]
            for output_mw in (
                stop_mw,
                stop_mw + rise_mw,
                stop_mw - fall_mw,
                stop_mw - next_rise_mw,
                stop_mw + next_fall_mw,
            ):
                _add_state(horizon, desk, period, side, output_mw, wanted_mw)
        for point in range(_GRID):
            # Near the present path the grid is the same in every period, so that a run on its ramps can shift.
            share = (point + offset) / _GRID
            near_mw = schedule_mw[unit, period] + (2.0 * share - 1.0) * radius_mw
            point_mw = near_mw if radius_mw < np.inf else low_mw + share * (high_mw - low_mw)
            _add_state(horizon, desk, period, side, point_mw, wanted_mw)


@kernel_part
def _reserve_wanted_mw(horizon: Horizon, desk: Desk, period: int) -> float:
    """What the pair must add to a period's reserve."""
    if not horizon.reserve_mw[period]:
        return -np.inf
    wanted_mw = horizon.reserve_mw[period] - 1e-9
    for unit in range(len(desk.schedule_mw)):
        if unit != desk.pair[0] and unit != desk.pair[1]:
            wanted_mw -= spare_mw(horizon, unit, period, desk.schedule_mw[unit, period])
    return wanted_mw


@kernel_part
def _add_state(horizon: Horizon, desk: Desk, period: int, side: int, output_mw: float, wanted_mw: float) -> None:
    if desk.windows_mw[side, 0, period] <= output_mw <= desk.windows_mw[side, 1, period]:
        _add_if_allowed(horizon, desk, period, side, output_mw, wanted_mw)


@kernel_part
def _add_if_allowed(horizon: Horizon, desk: Desk, period: int, side: int, output_mw: float, wanted_mw: float) -> None:
    """Add the state with one unit at this output, if the other can balance it. The states stay in order."""
    unit = desk.pair[side]
    other = desk.pair[1 - side]
    b_per_mw = horizon.losses.b_per_mw
    step_mw = output_mw - desk.schedule_mw[unit, period]
    other_mw = desk.schedule_mw[other, period] - step_mw
    if len(b_per_mw):  # the smaller root of surplus + gain x - B x^2 = 0
        surplus_mw = step_mw * (1.0 - desk.slopes[unit, period] - b_per_mw[unit, unit] * step_mw)
        gain = 1.0 - desk.slopes[other, period] - 2.0 * b_per_mw[unit, other] * step_mw
        root = math.sqrt(gain * gain + 4.0 * b_per_mw[other, other] * surplus_mw)
        other_mw = desk.schedule_mw[other, period] - 2.0 * surplus_mw / (gain + root)
    if not desk.windows_mw[1 - side, 0, period] <= other_mw <= desk.windows_mw[1 - side, 1, period]:
        return
    if is_in_zone(horizon, unit, period, output_mw) or is_in_zone(horizon, other, period, other_mw):
        return
    if (
        wanted_mw > 0.0
        and spare_mw(horizon, unit, period, output_mw) + spare_mw(horizon, other, period, other_mw) < wanted_mw
    ):
        return
    states_mw = desk.states_mw
    count = desk.counts[period]
    key_mw = other_mw if side else output_mw
    place = 0
    for state in range(count):
        place += states_mw[0, period, state] < key_mw - 1e-9
    if count == _MOST_STATES or (place < count and states_mw[0, period, place] <= key_mw + 1e-9):
        return
    for state in range(count, place, -1):
        states_mw[0, period, state] = states_mw[0, period, state - 1]
        states_mw[1, period, state] = states_mw[1, period, state - 1]
    states_mw[side, period, place] = output_mw
    states_mw[1 - side, period, place] = other_mw
    desk.counts[period] = count + 1


@kernel_part
def _extend_paths(horizon: Horizon, desk: Desk, period: int, has_past: bool, noise: float, stream: Stream) -> None:
    """Find the cheapest path to each state of a period.

    The states from which one can be reached form a window that slides, so a queue keeps their minimum.
    """
    one = desk.pair[0]
    two = desk.pair[1]
    states_mw = desk.states_mw
    queue = desk.queue
    past = max(period - 1, 0)
    rise_mw, fall_mw = horizon.rise_mw[one, period] + _LEEWAY_MW, horizon.fall_mw[one, period] + _LEEWAY_MW
    other_rise_mw, other_fall_mw = horizon.rise_mw[two, period] + _LEEWAY_MW, horizon.fall_mw[two, period] + _LEEWAY_MW
    head = tail = entering = 0
    for state in range(desk.counts[period]):
        one_mw = states_mw[0, period, state]
        two_mw = states_mw[1, period, state]
        total = 0.0
        if has_past:
            while (
                entering < desk.counts[past]
                and states_mw[0, past, entering] <= one_mw + fall_mw
                and states_mw[1, past, entering] >= two_mw - other_rise_mw
            ):
                while tail > head and desk.totals[past, queue[tail - 1]] >= desk.totals[past, entering]:
                    tail -= 1
                queue[tail] = entering
                tail += 1
                entering += 1
            while head < tail and (
                states_mw[0, past, queue[head]] < one_mw - rise_mw
                or states_mw[1, past, queue[head]] > two_mw + other_fall_mw
            ):
                head += 1
            total = desk.totals[past, queue[head]] if head < tail else np.inf
            desk.came_from[period, state] = queue[head] if head < tail else 0
        if total < np.inf:
            total += horizon.running_hours[one, period] * weighted_rate(horizon, desk.weights, one, one_mw)
            total += horizon.running_hours[two, period] * weighted_rate(horizon, desk.weights, two, two_mw)
            if noise:
                total -= noise * horizon.hours[period] * desk.lucks[below(stream, _LUCKS)]
        desk.totals[period, state] = total
