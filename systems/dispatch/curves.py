"""A unit's cost or emission as a function of its output P in MW:

    c0 + c1 P + c2 P^2 + c3 P^3 + exp_amp exp(exp_rate P) + |valve_amp sin(valve_freq (p_min - P))|

Curves are stored as one array indexed by objective, unit and term.
"""

import math

import numpy as np

from systems.arrays import Cube, Matrix
from systems.compiled import kernel, kernel_part

TERM_COUNT = 9
C0, C1, C2, C3, EXP_AMP, EXP_RATE, VALVE_AMP, VALVE_FREQ, VALVE_ORIGIN_MW = range(TERM_COUNT)


@kernel_part
def curve_value(curves: Cube, objective: int, unit: int, output_mw: float) -> float:
    value = curves[objective, unit, C2] + output_mw * curves[objective, unit, C3]
    value = curves[objective, unit, C0] + output_mw * (curves[objective, unit, C1] + output_mw * value)
    if curves[objective, unit, EXP_AMP] != 0.0:
        value += curves[objective, unit, EXP_AMP] * math.exp(curves[objective, unit, EXP_RATE] * output_mw)
    if curves[objective, unit, VALVE_AMP] != 0.0:
        angle = curves[objective, unit, VALVE_FREQ] * (curves[objective, unit, VALVE_ORIGIN_MW] - output_mw)
        value += abs(curves[objective, unit, VALVE_AMP] * math.sin(angle))
    return value


@kernel
def curve_totals(curves: Cube, outputs_mw: Matrix) -> Matrix:
    """Each objective summed over the units, for each dispatch."""
    totals = np.empty((len(outputs_mw), len(curves)))
    for row in range(len(outputs_mw)):
        for objective in range(len(curves)):
            total = 0.0
            for unit in range(outputs_mw.shape[1]):
                total += curve_value(curves, objective, unit, outputs_mw[row, unit])
            totals[row, objective] = total
    return totals
