"""When a dispatch is feasible, and how it is made so.

Recursive distributed constraint handling (RDC; MODE-RDC paper, section 4.3.1) spreads the signed mismatch equally,
clips, recomputes the loss and repeats. Three additions make it converge in a few rounds: only units that can still
move take a share, the share allows for the loss that it causes, and when no unit can move one of them crosses a
prohibited zone.
"""

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.losses import KronLosses, loss_and_slopes
from systems.dispatch.rules.balance import balance_violation_mw, balanced_within_mw
from systems.dispatch.rules.rule import Support
from systems.dispatch.rules.zones import cross_zone
from systems.dispatch.units import Ranges, distance_outside_mw, nearest_range
from systems.kernels.compiled import kernel, kernel_part

SUPPORT = Support("the repair of a dispatch", ("balance", "limit", "ramp", "zone"))
_ROUNDS_PER_ZONE = 10
_ROUNDS = 60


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
    """Balance one dispatch in place. `pieces` and `slopes` are working space, with a place for each unit."""
    units = len(outputs)
    low, high, first = ranges
    count = first[units]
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
            last_crossed = cross_zone(outputs, ranges, pieces, shortfall_mw > 0.0, last_crossed)
            if last_crossed < 0:
                return
        total_mw = 0.0
        for unit in range(units):
            outputs[unit] = min(max(outputs[unit] + share_mw, low[pieces[unit]]), high[pieces[unit]])
            total_mw += outputs[unit]


@kernel
def violations_mw(outputs_mw: Matrix, ranges: Ranges, losses: KronLosses, demands_mw: Vector) -> Vector:
    """Each dispatch's imbalance, if beyond the tolerance, plus its units' distances from their ranges."""
    violations = np.empty(len(outputs_mw))
    slopes = np.empty(outputs_mw.shape[1])
    for row in range(len(outputs_mw)):
        total_mw = outside_mw = 0.0
        strays = len(ranges.low_mw) - outputs_mw.shape[1]  # with zones, every unit needs a closer look
        for unit in range(outputs_mw.shape[1]):
            total_mw += outputs_mw[row, unit]
            strays += not ranges.low_mw[unit] <= outputs_mw[row, unit] <= ranges.high_mw[unit]
        for unit in range(outputs_mw.shape[1] if strays else 0):
            outside_mw += distance_outside_mw(ranges, unit, outputs_mw[row, unit])
        surplus_mw = total_mw - demands_mw[row] - loss_and_slopes(losses, outputs_mw[row], slopes)
        violations[row] = outside_mw + balance_violation_mw(surplus_mw)
    return violations
