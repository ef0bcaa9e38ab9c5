"""When a schedule is feasible, and how any is made so.

Each period in turn is balanced by RDC, within the ramps from the one before. That can lead into a period which cannot
be met. Then the one before is balanced again, within reach of a schedule that is known to be feasible: the anchor.
"""

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.horizon import RAMP_TOLERANCE_MW, Horizon, spare_mw
from systems.dispatch.losses import loss_and_slopes
from systems.dispatch.repair import BALANCE_TOLERANCE_MW, rebalance
from systems.dispatch.units import Ranges, distance_outside_mw
from systems.kernels.compiled import kernel, kernel_routine

_HALVINGS = 4  # of the way to the anchor, for want of reserve


@kernel
def repaired_schedules(horizon: Horizon, anchor_mw: Matrix, variables: Matrix) -> Matrix:
    """Feasible rows are unchanged."""
    (units, periods), repaired = anchor_mw.shape, variables.copy()
    pieces, slopes, outputs_mw = np.empty(units, np.int64), np.empty(units), np.empty(units)
    room = len(horizon.ranges.low_mw)
    window = Ranges(np.empty(room), np.empty(room), np.zeros(units + 1, np.int64))
    looks_ahead = np.zeros(periods, np.int64)
    for row in range(len(variables)):
        schedule_mw, given_mw, period = repaired[row].reshape(units, periods), variables[row].reshape(units, periods), 0
        for each in range(periods):
            looks_ahead[each] = 0
        while period < periods:
            is_met = _fill_window(horizon, schedule_mw, anchor_mw, period, looks_ahead[period], window)
            for halving in range(_HALVINGS if is_met else 0):
                for unit in range(units):
                    away_mw = given_mw[unit, period] - anchor_mw[unit, period]
                    outputs_mw[unit] = (
                        anchor_mw[unit, period] + away_mw / 2**halving if halving else given_mw[unit, period]
                    )
                is_met = _balanced(horizon, period, window, outputs_mw, pieces, slopes)
                if is_met:
                    break
            if not is_met and period and not looks_ahead[period - 1]:
                period -= 1
                looks_ahead[period] = 1
                continue
            for unit in range(units):
                schedule_mw[unit, period] = outputs_mw[unit] if is_met else anchor_mw[unit, period]
            period += 1
    return repaired


@kernel_routine
def _fill_window(
    horizon: Horizon, schedule_mw: Matrix, anchor_mw: Matrix, period: int, looks_ahead: int, window: Ranges
) -> bool:
    """With what each unit is allowed; False if one is allowed nothing."""
    ranges, count, leeway_mw = horizon.ranges, 0, 0.5 * RAMP_TOLERANCE_MW
    for unit in range(len(anchor_mw)):
        low_mw, high_mw = horizon.low_mw[unit, period], horizon.high_mw[unit, period]
        if period:
            low_mw = max(low_mw, schedule_mw[unit, period - 1] - horizon.fall_mw[unit, period] - leeway_mw)
            high_mw = min(high_mw, schedule_mw[unit, period - 1] + horizon.rise_mw[unit, period] + leeway_mw)
        if looks_ahead:
            low_mw = max(low_mw, anchor_mw[unit, period + 1] - horizon.rise_mw[unit, period + 1] - leeway_mw)
            high_mw = min(high_mw, anchor_mw[unit, period + 1] + horizon.fall_mw[unit, period + 1] + leeway_mw)
        if horizon.running_hours[unit, period] == 0.0:
            window.low_mw[count] = window.high_mw[count] = 0.0
            count += 1
        else:
            for piece in range(ranges.first[unit], ranges.first[unit + 1]):
                window.low_mw[count] = max(low_mw, ranges.low_mw[piece])
                window.high_mw[count] = min(high_mw, ranges.high_mw[piece])
                count += window.low_mw[count] <= window.high_mw[count]
        if count == window.first[unit]:
            return False
        window.first[unit + 1] = count
    return True


@kernel_routine
def _balanced(
    horizon: Horizon, period: int, window: Ranges, outputs_mw: Vector, pieces: Indices, slopes: Vector
) -> bool:
    """Balance the outputs, and say whether that succeeded and left the reserve."""
    rebalance(outputs_mw, window, horizon.losses, horizon.demand_mw[period], pieces, slopes)
    surplus_mw, lack_mw = _misses_mw(horizon, period, outputs_mw, slopes)
    return abs(surplus_mw) <= 0.5 * BALANCE_TOLERANCE_MW and lack_mw <= 0.5 * BALANCE_TOLERANCE_MW


@kernel_routine
def _misses_mw(horizon: Horizon, period: int, outputs_mw: Vector, slopes: Vector) -> tuple[float, float]:
    """The surplus of generation, and the lack of reserve."""
    surplus_mw = -horizon.demand_mw[period] - loss_and_slopes(horizon.losses, outputs_mw, slopes)
    lack_mw = horizon.reserve_mw[period]
    for unit in range(len(outputs_mw)):
        surplus_mw += outputs_mw[unit]
        lack_mw -= spare_mw(horizon, unit, period, outputs_mw[unit])
    return surplus_mw, lack_mw if horizon.reserve_mw[period] else 0.0


@kernel
def totals_and_violations(horizon: Horizon, variables: Matrix) -> tuple[Matrix, Vector]:
    """The violation is in MW: of balances, reserves, limits, zones and ramps together."""
    (units, periods), count = horizon.low_mw.shape, len(horizon.curves)
    totals, violations = np.zeros((len(variables), count)), np.zeros(len(variables))
    outputs_mw, slopes = np.empty(units), np.empty(units)
    for row in range(len(variables)):
        schedule_mw = variables[row].reshape(units, periods)
        for period in range(periods):
            for unit in range(units):
                output_mw = outputs_mw[unit] = schedule_mw[unit, period]
                outside_mw = max(
                    horizon.low_mw[unit, period] - output_mw, output_mw - horizon.high_mw[unit, period], 0.0
                )
                hours = horizon.running_hours[unit, period]
                if hours:
                    outside_mw = max(outside_mw, distance_outside_mw(horizon.ranges, unit, output_mw))
                    for objective in range(count):
                        totals[row, objective] += hours * curve_value(horizon.curves[objective, unit], output_mw)
                step_mw = output_mw - schedule_mw[unit, max(period - 1, 0)]
                steep_mw = max(step_mw - horizon.rise_mw[unit, period], -step_mw - horizon.fall_mw[unit, period])
                violations[row] += outside_mw + (steep_mw if steep_mw > RAMP_TOLERANCE_MW else 0.0)
            surplus_mw, lack_mw = _misses_mw(horizon, period, outputs_mw, slopes)
            for miss_mw in (abs(surplus_mw), lack_mw):
                violations[row] += 0.0 if miss_mw <= BALANCE_TOLERANCE_MW else miss_mw
    return totals, violations
