"""Units' curves as expressions that IPOPT can take.

Between two valve points, |sin| is the sine with a known sign. A hinge that bends upwards is an unknown, kept above
zero and above P - knot. One that bends downwards is either of its two lines, as both lie above it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from operators import ipopt
from operators.ipopt import Expression
from operators.plant.pieces import Pieces
from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.curves import TERM_COUNT, hinges_of


class _Hinges(NamedTuple):
    """The hinges that bend one way. Objectives share a hinge where they bend at the same output."""

    owners: Indices  # the outputs that they belong to
    knots_mw: Vector
    factors: coo_array  # by objective and hinge: the bend, times the hours
    symbols: Expression  # one for each
    beyond_mw: Expression  # P - knot


class CurveModel:
    """The totals of some curves, which are by objective and output.

    The unknowns and constraints that it adds are in units of `base_mw`.
    """

    def __init__(self, curves: Cube, outputs_mw: Expression, hours: Vector | float = 1.0, base_mw: float = 1.0) -> None:
        hours = np.broadcast_to(hours, curves.shape[1])
        self._base_mw = base_mw
        self._upward = _hinges(curves, outputs_mw, hours, direction=1)
        self._downward = _hinges(curves, outputs_mw, hours, direction=-1)
        valve_signs = ipopt.symbols(curves.shape[1])

        self.size = len(self._upward.owners)
        self.unknowns = self._upward.symbols
        self.parameters = ipopt.stack(valve_signs, self._downward.symbols)
        self.constraints = self.unknowns - self._upward.beyond_mw / base_mw
        self.limits = np.tile([[0.0], [np.inf]], self.size)
        smooth = [ipopt.total(hours.copy() * _values(terms, outputs_mw, valve_signs)) for terms in curves]
        self.totals = ipopt.stack(*smooth)
        for hinges, scale_mw in ((self._upward, base_mw), (self._downward, self._downward.beyond_mw)):
            if len(hinges.owners):
                self.totals = self.totals + ipopt.times(hinges.factors, hinges.symbols * scale_mw)

    def values_of(self, pieces: Pieces) -> Vector:
        """The parameters' values on some pieces. Without a side, a downward bend is replaced by its chord's slope."""
        hinges = self._downward
        if pieces.near_mw is not None:
            return np.append(pieces.valve_signs, pieces.near_mw[hinges.owners] > hinges.knots_mw)
        low_mw, high_mw = pieces.bounds_mw[:, hinges.owners]
        shares = (high_mw - hinges.knots_mw) / np.maximum(high_mw - low_mw, 1e-9)
        return np.append(pieces.valve_signs, shares.clip(0, 1))

    def unknowns_at(self, outputs_mw: Vector) -> Vector:
        return np.maximum(outputs_mw[self._upward.owners] - self._upward.knots_mw, 0.0) / self._base_mw

    def bounds(self, pieces: Pieces) -> Matrix:
        """The unknowns' bounds. They leave some room above, where a hinge is worth nothing to the objective."""
        return np.array([np.zeros(self.size), self.unknowns_at(pieces.bounds_mw[1]) + 1 / self._base_mw])


def _hinges(curves: Cube, outputs_mw: Expression, hours: Vector, direction: int) -> _Hinges:
    all_knots_mw, bends = hinges_of(curves)
    found = np.nonzero(direction * bends > 0)
    objectives, outputs, _ = found
    places, shared = np.unique(np.column_stack([outputs, all_knots_mw[found]]), axis=0, return_inverse=True)
    count = len(places)
    owners = places[:, 0].astype(np.int64)
    knots_mw = places[:, 1].copy()
    factors = coo_array((bends[found] * hours[outputs], (objectives, shared.ravel())), shape=(len(curves), count))
    symbols = ipopt.symbols(count)
    picks = coo_array((np.ones(count), (np.arange(count), owners)), shape=(count, curves.shape[1]))
    beyond_mw = ipopt.times(picks, outputs_mw) - knots_mw if count else symbols  # which is empty too
    return _Hinges(owners, knots_mw, factors, symbols, beyond_mw)


def _values(terms: Matrix, outputs_mw: Expression, valve_signs: Expression) -> Expression:
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = terms.T[:TERM_COUNT].copy()
    ripple = valve_signs * valve_amp * ipopt.sin(valve_freq * (outputs_mw - origin_mw))
    polynomial = ((outputs_mw * c3 + c2) * outputs_mw + c1) * outputs_mw + c0
    return polynomial + ipopt.exp(outputs_mw * exp_rate) * exp_amp + ripple
