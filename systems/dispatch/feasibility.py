"""When a dispatch counts as feasible."""

import numpy as np

from systems.arrays import Matrix, Vector
from systems.compiled import kernel
from systems.dispatch.losses import KronLosses, loss_and_slopes
from systems.dispatch.ranges import Ranges, distance_outside_mw

BALANCE_TOLERANCE_MW = 1e-6


@kernel
def violations_mw(outputs_mw: Matrix, ranges: Ranges, losses: KronLosses, demands_mw: Vector) -> Vector:
    """Each dispatch's imbalance, if beyond the tolerance, plus its units' distances from their ranges."""
    violations = np.empty(len(outputs_mw))
    slopes = np.empty(outputs_mw.shape[1])
    for row in range(len(outputs_mw)):
        total_mw = outside_mw = 0.0
        for unit in range(outputs_mw.shape[1]):
            total_mw += outputs_mw[row, unit]
            outside_mw += distance_outside_mw(ranges, unit, outputs_mw[row, unit])
        imbalance_mw = abs(total_mw - demands_mw[row] - loss_and_slopes(losses, outputs_mw[row], slopes))
        violations[row] = outside_mw + (0.0 if imbalance_mw <= BALANCE_TOLERANCE_MW else imbalance_mw)
    return violations
