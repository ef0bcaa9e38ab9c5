"""A unit's cost or emission as a function of its output P in MW:

    c0 + c1 P + c2 P^2 + c3 P^3 + exp_amp exp(exp_rate P) + |valve_amp sin(valve_freq (p_min - P))|

Curves are stored as one array indexed by objective, unit and term.
"""

import numpy as np

from systems.arrays import Cube, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.kernels.elementary import abs_sin, exp

TERM_COUNT = 9
C0, C1, C2, C3, EXP_AMP, EXP_RATE, VALVE_AMP, VALVE_FREQ, VALVE_ORIGIN_MW = range(TERM_COUNT)


@kernel_part
def curve_value(terms: Vector | tuple[float, ...], output_mw: float) -> float:
    value = terms[C0] + output_mw * (terms[C1] + output_mw * (terms[C2] + output_mw * terms[C3]))
    if terms[EXP_AMP] != 0.0:
        value += terms[EXP_AMP] * exp(terms[EXP_RATE] * output_mw)
    if terms[VALVE_AMP] != 0.0:
        value += terms[VALVE_AMP] * abs_sin(terms[VALVE_FREQ] * (terms[VALVE_ORIGIN_MW] - output_mw))
    return value


@kernel
def curve_totals(curves: Cube, outputs_mw: Matrix) -> Matrix:
    """Each objective summed over the units, for each dispatch."""
    count, units = outputs_mw.shape
    totals = np.zeros((len(curves), count))
    column = np.empty(count)
    for unit in range(units):
        for row in range(count):
            column[row] = outputs_mw[row, unit]
        for objective in range(len(curves)):
            own = curves[objective, unit]
            # As a tuple the terms stay in registers, and the loop below runs on vector instructions.
            terms = (own[0], own[1], own[2], own[3], own[4], own[5], own[6], own[7], own[8])
            for row in range(count):
                totals[objective, row] += curve_value(terms, column[row])
    by_dispatch = np.empty((count, len(curves)))
    for row in range(count):
        for objective in range(len(curves)):
            by_dispatch[row, objective] = totals[objective, row]
    return by_dispatch
