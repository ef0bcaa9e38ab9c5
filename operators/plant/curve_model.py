"""Units' curves as expressions that IPOPT can take.

Between two valve points, |sin| is the sine with a known sign. A hinge that bends upwards is an unknown, kept above
zero and above P - knot. One that bends downwards is either of its two lines, as both lie above it.
"""

import numpy as np
from scipy.sparse import coo_array

from operators import ipopt
from operators.ipopt import Expression
from operators.plant.pieces import Pieces
from systems.arrays import Cube, Matrix, Vector
from systems.dispatch.curves import TERM_COUNT, hinges_of


class CurveModel:
    """`curves` are by objective and output. The unknowns and constraints that it adds are in units of `base_mw`."""

    def __init__(self, curves: Cube, outputs_mw: Expression, hours: Vector | float = 1.0, base_mw: float = 1.0) -> None:
        (knots_mw, bends), count, self._base_mw = hinges_of(curves), curves.shape[1], base_mw
        hours = np.broadcast_to(hours, count)
        totals, sides = [], []
        for is_upward in (True, False):
            objectives, owners, _ = at = np.nonzero(bends > 0 if is_upward else bends < 0)
            places, shared = np.unique(np.column_stack([owners, knots_mw[at]]), axis=0, return_inverse=True)
            own, hinges = ipopt.symbols(len(places)), (places[:, 0].astype(np.int64), places[:, 1].copy())
            picks = coo_array((np.ones(len(places)), (np.arange(len(places)), hinges[0])), shape=(len(places), count))
            beyond_mw = ipopt.times(picks, outputs_mw) - hinges[1] if len(places) else own
            factors = coo_array((bends[at] * hours[owners], (objectives, shared.ravel())), (len(curves), len(places)))
            totals += [ipopt.times(factors, own * (base_mw if is_upward else beyond_mw))] if len(places) else []
            sides.append((own, hinges, beyond_mw))
        (self.unknowns, self._upward, beyond_mw), (shares, self._downward, _) = sides
        valve_signs = ipopt.symbols(count)
        self.parameters, self.constraints = ipopt.stack(valve_signs, shares), self.unknowns - beyond_mw / base_mw
        smooth = (ipopt.total(hours.copy() * _values(terms, outputs_mw, valve_signs)) for terms in curves)
        self.totals = sum(totals, ipopt.stack(*smooth))
        self.size = len(self._upward[0])
        self.limits = np.tile([[0.0], [np.inf]], self.size)

    def values_of(self, pieces: Pieces) -> Vector:
        """Of the parameters. Without a side, a downward bend is replaced by its chord's slope."""
        (owners, knots_mw), (low_mw, high_mw) = self._downward, pieces.bounds_mw[:, self._downward[0]]
        if pieces.near_mw is not None:
            return np.append(pieces.valve_signs, pieces.near_mw[owners] > knots_mw)
        return np.append(pieces.valve_signs, ((high_mw - knots_mw) / np.maximum(high_mw - low_mw, 1e-9)).clip(0, 1))

    def unknowns_at(self, outputs_mw: Vector) -> Vector:
        return np.maximum(outputs_mw[self._upward[0]] - self._upward[1], 0.0) / self._base_mw

    def bounds(self, pieces: Pieces) -> Matrix:
        """With some room above, where a hinge is worth nothing to the objective."""
        return np.array([np.zeros(self.size), self.unknowns_at(pieces.bounds_mw[1]) + 1 / self._base_mw])


def _values(terms: Matrix, outputs_mw: Expression, valve_signs: Expression) -> Expression:
    c0, c1, c2, c3, exp_amp, exp_rate, valve_amp, valve_freq, origin_mw = terms.T[:TERM_COUNT].copy()
    ripple = valve_signs * valve_amp * ipopt.sin(valve_freq * (outputs_mw - origin_mw))
    polynomial = ((outputs_mw * c3 + c2) * outputs_mw + c1) * outputs_mw + c0
    return polynomial + ipopt.exp(outputs_mw * exp_rate) * exp_amp + ripple
