"""A unit's cost or emission as a function of its output P in MW:

    c0 + c1 P + c2 P^2 + c3 P^3 + exp_amp exp(exp_rate P) + |valve_amp sin(valve_freq (p_min - P))|

Curves are stored as one array indexed by objective, unit and term.
"""

import numpy as np

from systems.arrays import Cube, Matrix, Vector
from systems.compiled import kernel, kernel_part
from systems.elementary import abs_sin, exp

TERM_COUNT = 9
C0, C1, C2, C3, EXP_AMP, EXP_RATE, VALVE_AMP, VALVE_FREQ, VALVE_ORIGIN_MW = range(TERM_COUNT)


@kernel_part
def add_curve(terms: Vector, outputs_mw: Vector, totals: Vector) -> None:
    """Add one curve's value at each output to the totals."""
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = terms
    for point in range(len(totals)):
        output = outputs_mw[point]
        totals[point] += c0 + output * (c1 + output * (c2 + output * c3))
    if exp_amp != 0.0:
        for point in range(len(totals)):
            totals[point] += exp_amp * exp(exp_rate * outputs_mw[point])
    if valve_amp != 0.0:
        for point in range(len(totals)):
            totals[point] += valve_amp * abs_sin(valve_freq * (origin_mw - outputs_mw[point]))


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
            add_curve(curves[objective, unit], column, totals[objective])
    by_dispatch = np.empty((count, len(curves)))
    for row in range(count):
        for objective in range(len(curves)):
            by_dispatch[row, objective] = totals[objective, row]
    return by_dispatch
