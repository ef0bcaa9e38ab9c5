"""A unit's cost or emission as a function of its output P in MW:

    c0 + c1 P + c2 P^2 + c3 P^3 + exp_amp exp(exp_rate P) + |valve_amp sin(valve_freq (p_min - P))|

A piecewise-linear curve adds hinges, bend x max(P - knot, 0), as pairs (knot, bend) after those terms.
Curves are stored as one array indexed by objective, unit and term.
"""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Cube, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.kernels.elementary import abs_sin, exp

TERM_COUNT = 9
C0, C1, C2, C3, EXP_AMP, EXP_RATE, VALVE_AMP, VALVE_FREQ, VALVE_ORIGIN_MW = range(TERM_COUNT)


def through_points(outputs_mw: Sequence[float], values: Sequence[float]) -> Vector:
    """The terms of the curve through some points, ascending in output. It goes straight on beyond the ends."""
    slopes = np.diff(values) / np.diff(outputs_mw) if len(values) > 1 else np.zeros(1)
    terms = np.zeros(TERM_COUNT)
    terms[C0] = values[0] - slopes[0] * outputs_mw[0]
    terms[C1] = slopes[0]
    bends = np.diff(slopes)
    is_bent = np.abs(bends) > 1e-13 * np.abs(slopes[1:])  # otherwise it is rounding
    return np.append(terms, np.column_stack([outputs_mw[1:-1], bends])[is_bent])


def added(curve: Vector, other: Vector, factor: float = 1.0) -> Vector:
    """A curve plus a multiple of another, which has no valve points. Only one may have an exponential."""
    total = np.append(curve, other[TERM_COUNT:].reshape(-1, 2) * [1.0, factor])
    total[: EXP_AMP + 1] += factor * other[: EXP_AMP + 1]
    total[EXP_RATE] = (other if factor and other[EXP_AMP] else curve)[EXP_RATE]
    return total


def stacked(curves: Sequence[Sequence[Vector]]) -> Cube:
    """Curves by objective and unit as one array, with idle hinges to make them all as long."""
    width = max(len(terms) for by_unit in curves for terms in by_unit)
    return np.array([[np.append(terms, np.zeros(width - len(terms))) for terms in by_unit] for by_unit in curves])


def hinges_of(curves: Matrix | Cube) -> tuple[Matrix, Matrix]:
    """The curves' knots in MW and their bends, along the last axis."""
    return curves[..., TERM_COUNT::2], curves[..., TERM_COUNT + 1 :: 2]


def values_at(terms: Vector, outputs_mw: Vector) -> Vector:
    """The values of one curve. It uses no kernel, so that input is checked without waiting for the compiler."""
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = terms[:TERM_COUNT]
    knots_mw, bends = hinges_of(terms)
    smooth = c0 + outputs_mw * (c1 + outputs_mw * (c2 + outputs_mw * c3))
    smooth += exp_amp * np.exp(exp_rate * outputs_mw) if exp_amp else 0.0
    ripple = valve_amp * np.abs(np.sin(valve_freq * (origin_mw - outputs_mw)))
    return smooth + ripple + np.maximum(outputs_mw[..., np.newaxis] - knots_mw, 0.0) @ bends


def values_by_row(curves: Matrix, outputs_mw: np.ndarray) -> np.ndarray:
    """The value of each row's curve at its own output. The last axis of the outputs runs along those rows."""
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = curves.T[:TERM_COUNT]
    knots_mw, bends = hinges_of(curves)
    smooth = c0 + outputs_mw * (c1 + outputs_mw * (c2 + outputs_mw * c3))
    smooth += exp_amp * np.exp(exp_rate * (exp_amp != 0) * outputs_mw)
    ripple = valve_amp * np.abs(np.sin(valve_freq * (origin_mw - outputs_mw)))
    return smooth + ripple + (np.maximum(outputs_mw[..., np.newaxis] - knots_mw, 0.0) * bends).sum(axis=-1)


def least_curvatures(curves: Cube, box_mw: Matrix) -> Matrix:
    """By objective and unit, the least second derivative within the box, leaving out ripple and hinges."""
    outputs_mw = np.linspace(box_mw[0], box_mw[1], 9)[:, np.newaxis]
    rates = curves[..., EXP_RATE] * (curves[..., EXP_AMP] != 0)
    exponential = curves[..., EXP_AMP] * rates**2 * np.exp(rates * outputs_mw)
    return (2 * curves[..., C2] + 6 * curves[..., C3] * outputs_mw + exponential).min(axis=0)


@kernel_part
def curve_value(terms: Vector | tuple[float, ...], output_mw: float) -> float:
    value = terms[C0] + output_mw * (terms[C1] + output_mw * (terms[C2] + output_mw * terms[C3]))
    if terms[EXP_AMP] != 0.0:
        value += terms[EXP_AMP] * exp(terms[EXP_RATE] * output_mw)
    if terms[VALVE_AMP] != 0.0:
        value += terms[VALVE_AMP] * abs_sin(terms[VALVE_FREQ] * (terms[VALVE_ORIGIN_MW] - output_mw))
    for at in range(TERM_COUNT, len(terms), 2):
        value += terms[at + 1] * max(output_mw - terms[at], 0.0)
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
            terms = curves[objective, unit]
            # As a tuple the terms stay in registers, and the loop below runs on vector instructions.
            smooth = (terms[0], terms[1], terms[2], terms[3], terms[4], terms[5], terms[6], terms[7], terms[8])
            for row in range(count):
                totals[objective, row] += curve_value(smooth, column[row])
            for at in range(TERM_COUNT, len(terms), 2):
                knot_mw, bend = terms[at], terms[at + 1]
                for row in range(count):
                    totals[objective, row] += bend * max(column[row] - knot_mw, 0.0)
    by_dispatch = np.empty((count, len(curves)))
    for row in range(count):
        for objective in range(len(curves)):
            by_dispatch[row, objective] = totals[objective, row]
    return by_dispatch
