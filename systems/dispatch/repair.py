"""When a dispatch is feasible, and how it is made so.

Recursive distributed constraint handling (RDC; MODE-RDC paper, section 4.3.1) spreads the signed mismatch equally,
clips, recomputes the loss and repeats. Three additions make it converge in a few rounds: only units that can still
move take a share, the share allows for the loss that it causes, and when no unit can move one of them crosses a
prohibited zone.
"""

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.losses import KronLosses, loss_and_slopes
from systems.dispatch.units import Ranges, distance_outside_mw, nearest_range
from systems.kernels.compiled import kernel, kernel_part

BALANCE_TOLERANCE_MW = 1e-6

_ROUNDS_PER_ZONE = 10
_ROUNDS = 60


@kernel_part
def balanced_within_mw(demand_mw: float) -> float:
    """The mismatch at which repair stops: just above the rounding error of summing the outputs."""
    return min(1e-9 + 1e-13 * abs(demand_mw), 5e-7)


@kernel
def repair_by_rdc(outputs_mw: Matrix, ranges: Ranges, losses: KronLosses, demands_mw: Vector) -> Matrix:
    """Dispatches within their ranges, and balanced where RDC finds a way. Feasible rows are unchanged."""
    repaired = outputs_mw.copy()
    units = outputs_mw.shape[1]
    pieces = np.empty(units, np.int64)
    slopes = np.empty(units)
    for row in range(len(repaired)):
        rebalance(repaired[row], ranges, losses, demands_mw[row], pieces, slopes)
    return repaired


@kernel
def snap_to_ranges(outputs_mw: Matrix, ranges: Ranges) -> Matrix:
    """Each output at the nearest allowed value."""
    snapped = outputs_mw.copy()
    for row in range(len(snapped)):
        for unit in range(snapped.shape[1]):
            piece = nearest_range(ranges, unit, snapped[row, unit])
            snapped[row, unit] = min(max(snapped[row, unit], ranges.low_mw[piece]), ranges.high_mw[piece])
    return snapped


@kernel_part
def rebalance(
    outputs: Vector, ranges: Ranges, losses: KronLosses, demand_mw: float, pieces: Indices, slopes: Vector
) -> None:
    units = len(outputs)
    low, high, count = ranges.low_mw, ranges.high_mw, ranges.first[units]
    total_mw = 0.0
    for unit in range(units):
        piece = pieces[unit] = unit if count == units else nearest_range(ranges, unit, outputs[unit])
        outputs[unit] = min(max(outputs[unit], low[piece]), high[piece])
        total_mw += outputs[unit]

    last_crossed = -1
    for _ in range(_ROUNDS + _ROUNDS_PER_ZONE * (count - units)):
        shortfall_mw = demand_mw + loss_and_slopes(losses, outputs, slopes) - total_mw
        if abs(shortfall_mw) <= balanced_within_mw(demand_mw):
            return
        stops = high if shortfall_mw > 0.0 else low
        delivered_per_mw = 0.0
        for unit in range(units):
            delivered_per_mw += (outputs[unit] != stops[pieces[unit]]) * (1.0 - slopes[unit])
        if delivered_per_mw > 0.0:
            share_mw = shortfall_mw / delivered_per_mw
        else:
            share_mw = 0.0
            last_crossed = _cross_zone(outputs, ranges, pieces, shortfall_mw > 0.0, last_crossed)
            if last_crossed < 0:
                return
        total_mw = 0.0
        for unit in range(units):
            outputs[unit] = min(max(outputs[unit] + share_mw, low[pieces[unit]]), high[pieces[unit]])
            total_mw += outputs[unit]


@kernel_part
def _cross_zone(outputs: Vector, ranges: Ranges, pieces: Indices, upwards: bool, last_crossed: int) -> int:
    """Move one unit over the narrowest zone in its way, and name it; -1 if there is none.

    The unit that crossed last is the last choice, since it may only undo its own overshoot.
    """
    step = 1 if upwards else -1
    entries = ranges.low_mw if upwards else ranges.high_mw
    chosen, narrowest_mw = -1, np.inf
    for unit in range(len(outputs)):
        target = pieces[unit] + step
        if ranges.first[unit] <= target < ranges.first[unit + 1]:
            width_mw = np.inf if unit == last_crossed else abs(entries[target] - outputs[unit])
            if chosen < 0 or width_mw < narrowest_mw:
                chosen, narrowest_mw = unit, width_mw
    if chosen >= 0:
        pieces[chosen] += step
        outputs[chosen] = entries[pieces[chosen]]
    return chosen


@kernel
def violations_mw(outputs_mw: Matrix, ranges: Ranges, losses: KronLosses, demands_mw: Vector) -> Vector:
    """Each dispatch's imbalance, if beyond the tolerance, plus its units' distances from their ranges."""
    violations = np.empty(len(outputs_mw))
    slopes = np.empty(outputs_mw.shape[1])
    for row in range(len(outputs_mw)):
        total_mw, outside_mw = 0.0, 0.0
        strays = len(ranges.low_mw) - outputs_mw.shape[1]  # with zones, every unit needs a closer look
        for unit in range(outputs_mw.shape[1]):
            total_mw += outputs_mw[row, unit]
            strays += not ranges.low_mw[unit] <= outputs_mw[row, unit] <= ranges.high_mw[unit]
        for unit in range(outputs_mw.shape[1] if strays else 0):
            outside_mw += distance_outside_mw(ranges, unit, outputs_mw[row, unit])
        imbalance_mw = abs(total_mw - demands_mw[row] - loss_and_slopes(losses, outputs_mw[row], slopes))
        violations[row] = outside_mw + (0.0 if imbalance_mw <= BALANCE_TOLERANCE_MW else imbalance_mw)
    return violations
