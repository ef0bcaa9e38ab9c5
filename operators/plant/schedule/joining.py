"""Make schedules out of the periods of others. Each period is balanced already, so only the ramps can object."""

import numpy as np

from operators.plant.hour.climbing import neighbour_of, score_of
from operators.variation.draws import Stream, below
from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW, beyond_ramps_mw
from systems.kernels.compiled import kernel, kernel_part


@kernel
def period_values(horizon: Horizon, schedules_mw: Cube) -> Cube:
    """The sums of the units' curves, by schedule, period and objective."""
    count, units, periods = schedules_mw.shape
    values = np.zeros((count, periods, len(horizon.curves)))
    for row in range(count):
        for objective in range(len(horizon.curves)):
            for unit in range(units):
                terms = horizon.curves[objective, unit]
                for period in range(periods):
                    hours = horizon.running_hours[unit, period]
                    values[row, period, objective] += hours * curve_value(terms, schedules_mw[row, unit, period])
    return values


@kernel_part
def _can_follow(horizon: Horizon, before_mw: Matrix, after_mw: Matrix, period: int) -> bool:
    """Whether this period of one schedule can come after the one before it of another."""
    for unit in range(len(before_mw) if 0 < period < len(horizon.hours) else 0):
        step_mw = after_mw[unit, period] - before_mw[unit, period - 1]
        if beyond_ramps_mw(horizon, unit, period, step_mw) > 0.6 * RAMP_TOLERANCE_MW:
            return False
    return True


@kernel
def best_join(horizon: Horizon, schedules_mw: Cube, values: Matrix) -> Indices:
    """For each period, the schedule to take it from. `values` are by schedule and period."""
    count, _, periods = schedules_mw.shape
    totals = np.zeros((periods + 1, count))
    came_from = np.zeros((periods, count), np.int64)
    for period in range(periods):
        for row in range(count):
            best = row
            for other in range(count):
                is_better = totals[period, other] < totals[period, best]
                if is_better and _can_follow(horizon, schedules_mw[other], schedules_mw[row], period):
                    best = other
            totals[period + 1, row] = totals[period, best] + values[row, period]
            came_from[period, row] = best
    row = 0
    chosen = np.empty(periods, np.int64)
    for other in range(count):
        row = other if totals[periods, other] < totals[periods, row] else row
    for period in range(periods - 1, -1, -1):
        chosen[period] = row
        row = came_from[period, row]
    return chosen


@kernel
def splices(
    horizon: Horizon,
    schedules_mw: Cube,
    values: Cube,
    front: Matrix,
    scale: Vector,
    parents: Indices,
    tries: int,
    stream: Stream,
) -> Cube:
    """Each parent, with those runs of periods from its neighbours that bring it farthest beyond the front."""
    _, units, periods = schedules_mw.shape
    count = len(scale)
    children_mw = np.empty((len(parents), units, periods))
    sources = np.empty(periods, np.int64)
    totals = np.empty(count)
    trial = np.empty(count)
    for child, parent in enumerate(parents):
        for period in range(periods):
            sources[period] = parent
        for objective in range(count):
            totals[objective] = front[parent, objective]
        score = 0.0
        for _ in range(tries):
            donor = neighbour_of(front, scale, parent, stream)
            first = below(stream, periods)
            donor_mw = schedules_mw[donor]
            end = first + 1
            while not _can_follow(horizon, schedules_mw[sources[max(first - 1, 0)]], donor_mw, first):
                first -= 1
            while not _can_follow(horizon, donor_mw, schedules_mw[sources[min(end, periods - 1)]], end):
                end += 1
            for objective in range(count):
                trial[objective] = totals[objective]
                for period in range(first, end):
                    trial[objective] += values[donor, period, objective] - values[sources[period], period, objective]
            trial_score = score_of(trial, front, scale, parent, score)
            if trial_score > score:
                score = trial_score
                totals, trial = trial, totals
                for period in range(first, end):
                    sources[period] = donor
        for unit in range(units):
            for period in range(periods):
                children_mw[child, unit, period] = schedules_mw[sources[period], unit, period]
    return children_mw
