"""Cut each unit's ranges into cells, with a parabola on each that never lies above the unit's curve.

No cell has a valve point or a knot inside, so the curve f is smooth on it. If f'' <= M on the cell [a, b], then

    f(P) >= chord(P) - (M / 2) (P - a) (b - P).

This is exact for quadratic curves, and otherwise off by the third power of the cell's width.
"""

import math
from typing import NamedTuple

import numpy as np

from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch import curves as terms
from systems.dispatch.plant import PlantProblem

ROUNDING = 1e-12  # of the terms' sizes: taken off a bound, and far more than arithmetic can add to it
_MOST_VALVE_POINTS = 200  # per unit; beyond it the ripple is left out, which only lowers the curve
_RADIANS_PER_CELL = math.pi / 12
_CELLS_PER_SMOOTH_CURVE = 24


class Stops(NamedTuple):
    """Ascending valve points, knots and range ends; unit i owns those from first[i] up to first[i + 1]."""

    output_mw: Vector
    first: Indices


class Cells(NamedTuple):
    """Ascending cells; unit i owns those from first[i] up to first[i + 1]."""

    low_mw: Vector
    high_mw: Vector
    first: Indices


class Outline(NamedTuple):
    stops: Stops
    cells: Cells
    parabolas: Cube  # objective x cell x (c0, c1, c2), in powers of P - low_mw

    def weighted(self, weights: Vector) -> Matrix:
        """The parabolas under the weighted sum of the objectives; no weight may be negative."""
        return np.einsum("k,kct->ct", weights, self.parabolas)


def outline_of(
    problem: PlantProblem, fineness: int = 1, rounding: float = 0.0, widest_mw: Vector | float = math.inf
) -> Outline:
    """The cells and parabolas of a plant. `fineness` divides the cells' width, for a closer fit and slower solves.

    Each parabola is lowered by `rounding` times the size of its terms, which may be far larger than their sum.
    """
    curves = problem.curves.copy()
    span_mw = np.ptp(problem.box_mw, axis=0)
    curves[curves[..., terms.VALVE_FREQ] * span_mw > _MOST_VALVE_POINTS * math.pi, terms.VALVE_AMP] = 0.0
    stops = []
    cells = []
    for index, unit in enumerate(problem.units):
        of_unit = curves[:, index]
        stretches = [stops_within(of_unit, low, high) for low, high in unit.ranges_mw]
        stops.append([output for stretch in stretches for output in stretch])
        width_mw = min(
            _widest_cell_mw(of_unit, span_mw[index]) / fineness, np.broadcast_to(widest_mw, len(span_mw))[index]
        )
        cells.append(np.concatenate([_cut(stretch, width_mw) for stretch in stretches]))
    low_mw, high_mw = np.ascontiguousarray(np.concatenate(cells).T)
    owners = np.repeat(np.arange(len(cells)), list(map(len, cells)))
    return Outline(
        Stops(np.concatenate(stops), _firsts(list(map(len, stops)))),
        Cells(low_mw, high_mw, _firsts(list(map(len, cells)))),
        np.array([_parabolas(curve[owners].T, low_mw, high_mw, rounding) for curve in curves]),
    )


def _firsts(counts: list[int]) -> Indices:
    return np.cumsum([0, *counts], dtype=np.int64)


def stops_within(curves: Matrix, low_mw: float, high_mw: float) -> list[float]:
    """The ends of a range, and the knots and valve points of one unit's curves within it, ascending."""
    knots_mw, bends = terms.hinges_of(curves)
    stops = {float(low_mw), float(high_mw), *knots_mw[bends != 0].tolist()}
    for amplitude, frequency, origin_mw in curves[:, [terms.VALVE_AMP, terms.VALVE_FREQ, terms.VALVE_ORIGIN_MW]]:
        if amplitude and 0 < frequency * (high_mw - low_mw) <= _MOST_VALVE_POINTS * math.pi:
            period_mw = math.pi / frequency
            first, last = (math.floor((end - origin_mw) / period_mw) for end in (low_mw, high_mw))
            stops.update(origin_mw + count * period_mw for count in range(first, last + 2))
    return sorted(stop for stop in stops if low_mw <= stop <= high_mw)


def _widest_cell_mw(curves: Matrix, span_mw: float) -> float:
    widths = [math.inf]
    if span_mw and curves[:, [terms.C3, terms.EXP_AMP]].any():
        widths.append(span_mw / _CELLS_PER_SMOOTH_CURVE)
    frequency = (curves[:, terms.VALVE_FREQ] * (curves[:, terms.VALVE_AMP] != 0)).max()
    if frequency:
        widths.append(_RADIANS_PER_CELL / frequency)
    return min(widths)


def _cut(stops: list[float], width_mw: float) -> Matrix:
    """Each cell's two ends. A range of one output is one cell."""
    lows = np.array(stops[:-1] or stops)
    spans = np.diff(stops)
    counts = np.ceil(spans / width_mw).clip(1).astype(np.int64)
    stretch = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(stretch)) - (counts.cumsum() - counts)[stretch]
    starts = lows[stretch] + spans[stretch] * steps / counts[stretch] if len(spans) else lows
    ends = np.append(starts, stops[-1])
    return np.column_stack([ends[:-1], ends[1:]])


def _parabolas(curve: Matrix, low_mw: Vector, high_mw: Vector, rounding: float) -> Matrix:
    """Each cell's parabola. `curve` has a row for each term, and a column for each cell."""
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = curve[: terms.TERM_COUNT]
    ends = np.array([low_mw, high_mw])
    knots_mw, bends = terms.hinges_of(curve.T)
    hinged = (bends * np.maximum(ends[..., np.newaxis] - knots_mw, 0.0)).sum(axis=2)
    exponential = exp_amp * np.exp(exp_rate * ends * (exp_amp != 0))
    ripple = valve_amp * np.abs(np.sin(valve_freq * (origin_mw - ends)))
    at_low, at_high = c0 + ends * (c1 + ends * (c2 + ends * c3)) + exponential + ripple + hinged
    # Each term of f'' is monotone or convex on the cell, so it peaks at an end.
    most_curvature = 2 * c2 + sum(
        term.max(axis=0) for term in (6 * c3 * ends, exp_rate**2 * exponential, -(valve_freq**2) * ripple)
    )
    width_mw = high_mw - low_mw
    chord = (at_high - at_low) / np.where(width_mw > 0, width_mw, 1.0)

    # How large the terms are that rounding acts on.
    most_mw = np.abs(ends).max(axis=0)
    sizes = np.abs([c0, c1 * most_mw, c2 * most_mw**2, c3 * most_mw**3]).sum(axis=0)
    sizes += (np.abs(bends) * (most_mw[:, np.newaxis] + np.abs(knots_mw))).sum(axis=1)
    # The error of an argument counts too, and that of the curvature over the cell's width.
    sizes += np.abs(exponential).max(axis=0) * (1 + np.abs(exp_rate) * most_mw + (exp_rate * width_mw) ** 2)
    sizes += valve_amp * (1 + valve_freq * (most_mw + np.abs(origin_mw)) + (valve_freq * width_mw) ** 2)
    return np.column_stack([at_low - rounding * sizes, chord - most_curvature * width_mw / 2, most_curvature / 2])
