"""Piecewise-linear curves that are nowhere above a unit's true ones, so that a bound on them holds."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch import curves
from systems.hull import lower_hull

_TOLERANCE = 1e-5  # of a curve's size
_LEAST_DENT = 1e-3  # of its size too; a smaller one is not worth a whole column
_MOST_ARCHES = 12  # of a ripple, beyond which it is left out
_SAME_MW = 1e-9


class Estimate(NamedTuple):
    """One unit's curves, over the same outputs."""

    outputs_mw: Vector  # ascending, from its least to its most
    values: Matrix  # for an hour, by objective and output
    dents_mw: Vector  # the outputs between which they are convex

    @property
    def slopes(self) -> Matrix:
        return np.diff(self.values) / np.diff(self.outputs_mw)

    @property
    def stretches(self) -> Indices:
        """For each straight piece, how many dents lie below it."""
        return np.searchsorted(self.dents_mw, self.outputs_mw[:-1] + np.diff(self.outputs_mw) / 2)


class Pieces(NamedTuple):
    """One unit's estimates in all periods, which are each array's last axis. If they are all alike, it has one entry.

    Every period has as many pieces and dents as any other. Those that it does not need have no width.
    """

    outputs_mw: Matrix  # the pieces' ends
    at_least: Matrix  # by objective: the value of an hour at the least output
    slopes: Cube  # by piece and objective
    dents_mw: Matrix
    stretches: Indices  # by piece alone


def pieces_of(curves_by_period: Cube, low_mw: float, high_mw: float, most_cells: int) -> Pieces:
    distinct, which = np.unique(curves_by_period, axis=0, return_inverse=True)
    estimates = [under_estimate(terms, low_mw, high_mw, most_cells) for terms in distinct]
    dents = max(len(estimate.dents_mw) for estimate in estimates)
    counts = np.max([np.bincount(estimate.stretches, minlength=dents + 1) for estimate in estimates], axis=0)
    padded = zip(*(_padded(estimate, counts) for estimate in estimates), strict=True)
    outputs_mw, at_least, slopes, dents_mw = (np.stack(arrays, axis=-1)[..., which.ravel()] for arrays in padded)
    return Pieces(outputs_mw, at_least, slopes, dents_mw, np.repeat(np.arange(dents + 1), counts))


def _padded(estimate: Estimate, counts: Indices) -> tuple[Vector, Vector, Matrix, Vector]:
    """The arrays of one period, with so many pieces in each stretch."""
    outputs_mw, values, dents_mw = estimate
    own_counts = np.bincount(estimate.stretches, minlength=len(counts))
    places = np.repeat(np.cumsum(own_counts), counts - own_counts)
    slopes = np.insert(estimate.slopes.T, places, 0.0, axis=0)
    dents_mw = np.append(dents_mw, np.full(len(counts) - 1 - len(dents_mw), outputs_mw[-1]))
    return np.insert(outputs_mw, places, outputs_mw[places]), values[:, 0], slopes, dents_mw


def under_estimate(terms: Matrix, low_mw: float, high_mw: float, most_cells: int) -> Estimate:
    """For a curve by objective. One that is piecewise linear is met exactly, but for its slightest dents."""
    terms = _without_fine_ripples(terms, high_mw - low_mw)
    dents_mw = dents_in_mw(terms, low_mw, high_mw)
    cells = min(max(_cells_needed(each, np.array([low_mw, high_mw])) for each in terms), most_cells)
    cells = math.ceil(cells / (len(dents_mw) + 1))
    lines = []
    for each in terms:
        stretches_mw = pairwise([low_mw, *dents_mw, high_mw])
        hulls = [hull_under(*_points_under(each, np.array(ends_mw), cells)) for ends_mw in stretches_mw]
        lines.append(np.hstack(hulls))
    outputs_mw = np.unique(np.concatenate([line_mw for line_mw, _ in lines]))
    outputs_mw = outputs_mw[np.diff(outputs_mw, prepend=-np.inf) > _SAME_MW]
    return Estimate(outputs_mw, np.array([np.interp(outputs_mw, *line) for line in lines]), dents_mw)


def dents_in_mw(terms: Matrix, low_mw: float, high_mw: float) -> Vector:
    """The outputs at which the slope of any of these curves drops, so that it stands above its convex hull."""
    dents_mw = []
    for each in _without_fine_ripples(terms, high_mw - low_mw):
        knots_mw, bends = curves.hinges_of(each)
        drops_mw = np.append(knots_mw[bends < 0], _ripple_mw(each, low_mw, high_mw)[1])
        if len(drops_mw):
            outputs_mw, values = _points_under(each, np.array([low_mw, high_mw]), cells=1)
            heights = values - np.interp(outputs_mw, *hull_under(outputs_mw, values))
            is_high = heights > _LEAST_DENT * np.abs(values).max()
            dents_mw += np.intersect1d(outputs_mw[is_high], drops_mw).tolist()
    return np.unique(dents_mw)


def _without_fine_ripples(terms: Matrix, span_mw: float) -> Matrix:
    """The ripple of valve points only adds to a curve, so it may be left out."""
    terms = terms.copy()
    terms[np.abs(terms[:, curves.VALVE_FREQ]) * span_mw > _MOST_ARCHES * np.pi, curves.VALVE_AMP] = 0.0
    return terms


def _ripple_mw(terms: Vector, low_mw: float, high_mw: float) -> tuple[Vector, Vector]:
    """The valve points within these limits, and the tops of the arches between them."""
    if not terms[curves.VALVE_AMP] * terms[curves.VALVE_FREQ]:
        return np.empty(0), np.empty(0)
    origin_mw = terms[curves.VALVE_ORIGIN_MW]
    half_mw = np.pi / 2 / abs(terms[curves.VALVE_FREQ])
    halves = np.arange(math.ceil((low_mw - origin_mw) / half_mw), math.floor((high_mw - origin_mw) / half_mw) + 1)
    outputs_mw = (origin_mw + halves * half_mw).clip(low_mw, high_mw)
    return outputs_mw[halves % 2 == 0], outputs_mw[halves % 2 == 1]


def _cells_needed(terms: Vector, ends_mw: Vector) -> int:
    size = np.abs(curves.values_at(terms, ends_mw)).max() or 1.0
    depth = _most_curvatures(terms, ends_mw)[0] * np.ptp(ends_mw) ** 2 / 4
    return max(math.ceil(math.sqrt(depth / (_TOLERANCE * size))), 1)


def _points_under(terms: Vector, ends_mw: Vector, cells: int) -> tuple[Vector, Vector]:
    """Points between which straight lines stay under the curve.

    Where f'' <= M on a cell of width h, the curve is above the two lines from its ends to the point that lies
    M h^2 / 4 under the middle of its chord. Between two valve points a ripple is concave, so it adds nothing to M.
    """
    low_mw, high_mw = ends_mw
    knots_mw, bends = curves.hinges_of(terms)
    nodes_mw = np.union1d(np.linspace(low_mw, high_mw, cells + 1), knots_mw[bends != 0].clip(low_mw, high_mw))
    nodes_mw = np.union1d(nodes_mw, np.concatenate(_ripple_mw(terms, low_mw, high_mw)))
    values = curves.values_at(terms, nodes_mw)
    depths = _most_curvatures(terms, nodes_mw) * np.diff(nodes_mw) ** 2 / 4
    outputs_mw = np.append(nodes_mw, ((nodes_mw[1:] + nodes_mw[:-1]) / 2)[depths > 0])
    values = np.append(values, ((values[1:] + values[:-1]) / 2 - depths)[depths > 0])
    order = outputs_mw.argsort(kind="stable")
    return outputs_mw[order], values[order]


def _most_curvatures(terms: Vector, nodes_mw: Vector) -> Vector:
    """For each cell, 0 or a number that f'' stays under. Each term of f'' is monotone, so it peaks at an end."""
    rate = terms[curves.EXP_RATE] if terms[curves.EXP_AMP] else 0.0
    polynomial = 2 * terms[curves.C2] + 6 * terms[curves.C3] * nodes_mw
    exponential = terms[curves.EXP_AMP] * rate**2 * np.exp(rate * nodes_mw)
    return np.maximum(sum(np.maximum(part[1:], part[:-1]) for part in (polynomial, exponential)), 0.0)


def hull_under(outputs_mw: Vector, values: Vector) -> tuple[Vector, Vector]:
    kept = lower_hull(outputs_mw, values, rounding=1e-12 * np.abs(values).max())
    return outputs_mw[kept], values[kept]
