"""When a schedule is feasible, and how any is made so.

Each period in turn is balanced by RDC, within the ramps from the one before. That can lead into a period which cannot
be met. Then the one before is balanced again, within reach of a schedule that is known to be feasible: the anchor.
"""

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.horizon import Horizon
from systems.dispatch.repair import rebalance
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW, balance_violation_mw, surplus_mw
from systems.dispatch.rules.limits import limit_violation_mw
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW, ramp_violation_mw, reach_from_after_mw, reach_from_before_mw
from systems.dispatch.rules.reserve import reserve_lack_mw, reserve_violation_mw
from systems.dispatch.rules.rule import Support
from systems.dispatch.rules.zones import zone_violation_mw
from systems.dispatch.units import Ranges
from systems.kernels.compiled import kernel, kernel_routine

SUPPORT = Support("the repair of a schedule", ("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit"))
_HALVINGS = 4  # of the way to the anchor, for want of reserve
_LEEWAY_MW = 0.5 * RAMP_TOLERANCE_MW


@kernel
def repaired_schedules(horizon: Horizon, anchor_mw: Matrix, variables: Matrix) -> Matrix:
    """Each row made feasible. Those that are so already are unchanged."""
    units, periods = anchor_mw.shape
    repaired = variables.copy()
    pieces = np.empty(units, np.int64)
    slopes = np.empty(units)
    outputs_mw = np.empty(units)
    room = len(horizon.ranges.low_mw)
    window = Ranges(np.empty(room), np.empty(room), np.zeros(units + 1, np.int64))
    looks_ahead = np.zeros(periods, np.int64)
    for row in range(len(variables)):
        given_mw = variables[row].reshape(units, periods)
        schedule_mw = repaired[row].reshape(units, periods)
        for each in range(periods):
            looks_ahead[each] = 0
        period = 0
        while period < periods:
            is_met = _fill_window(horizon, schedule_mw, anchor_mw, period, looks_ahead[period], window)
            for halving in range(_HALVINGS if is_met else 0):
                for unit in range(units):
                    outputs_mw[unit] = given_mw[unit, period]
                    if halving:
                        away_mw = given_mw[unit, period] - anchor_mw[unit, period]
                        outputs_mw[unit] = anchor_mw[unit, period] + away_mw / 2**halving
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
    """Fill the window with what each unit is allowed in one period. False if some unit is allowed nothing."""
    ranges = horizon.ranges
    count = 0
    for unit in range(len(anchor_mw)):
        low_mw = horizon.low_mw[unit, period]
        high_mw = horizon.high_mw[unit, period]
        if period:
            before_mw = schedule_mw[unit, period - 1]
            least_mw, most_mw = reach_from_before_mw(horizon, unit, period, before_mw, before_mw)
            low_mw = max(low_mw, least_mw - _LEEWAY_MW)
            high_mw = min(high_mw, most_mw + _LEEWAY_MW)
        if looks_ahead:
            after_mw = anchor_mw[unit, period + 1]
            least_mw, most_mw = reach_from_after_mw(horizon, unit, period, after_mw, after_mw)
            low_mw = max(low_mw, least_mw - _LEEWAY_MW)
            high_mw = min(high_mw, most_mw + _LEEWAY_MW)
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
    is_balanced = abs(surplus_mw(horizon, period, outputs_mw, slopes)) <= 0.5 * BALANCE_TOLERANCE_MW
    return is_balanced and reserve_lack_mw(horizon, period, outputs_mw) <= 0.5 * BALANCE_TOLERANCE_MW


@kernel
def totals_and_violations(horizon: Horizon, variables: Matrix) -> tuple[Matrix, Vector]:
    """Each row's sums of the curves, and its violation in MW: of limits, zones, ramps, balances and reserves."""
    units, periods = horizon.low_mw.shape
    count = len(horizon.curves)
    totals = np.zeros((len(variables), count))
    violations = np.zeros(len(variables))
    outputs_mw = np.empty(units)
    slopes = np.empty(units)
    for row in range(len(variables)):
        schedule_mw = variables[row].reshape(units, periods)
        for period in range(periods):
            for unit in range(units):
                output_mw = outputs_mw[unit] = schedule_mw[unit, period]
                outside_mw = limit_violation_mw(horizon, unit, period, output_mw)
                hours = horizon.running_hours[unit, period]
                if hours:
                    outside_mw = max(outside_mw, zone_violation_mw(horizon, unit, output_mw))
                    for objective in range(count):
                        totals[row, objective] += hours * curve_value(horizon.curves[objective, unit], output_mw)
                step_mw = output_mw - schedule_mw[unit, max(period - 1, 0)]
                violations[row] += outside_mw + ramp_violation_mw(horizon, unit, period, step_mw)
            violations[row] += balance_violation_mw(surplus_mw(horizon, period, outputs_mw, slopes))
            violations[row] += reserve_violation_mw(horizon, period, outputs_mw)
    return totals, violations
