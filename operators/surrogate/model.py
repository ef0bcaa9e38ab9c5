"""A model of some outputs of a simulator: radial basis functions, with a curve for each variable besides.

Each output is fitted in several forms, and keeps the one that best predicts evaluations which it has not seen. SciPy's
RBFInterpolator cannot give those leave-one-out errors, which here cost one triangular inverse (Rippa, 1999).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from systems.arrays import Mask, Matrix, Vector

_LARGEST = 1e150  # so that a penalty such as 1e300 cannot overflow
_PLANE = 100.0  # the weights of these terms in the kernel, beside 1 for the cube of the distance
_PARABOLAS = 10.0
_KNOTS_IN_ALL = 720  # of the variables' curves
_LEAST_KNOTS = 16  # of each
_MOST_KNOTS = 128


class _Form(NamedTuple):
    ridge: float  # a large one smooths noise
    curve_weight: float = 0.0  # of the variables' own curves, which suit effects that add up
    curve_length: float = 0.0  # the share of a range over which such a curve keeps its course


_FORMS = (_Form(1e-9), _Form(1e-2), _Form(1e-6, 0.1, 0.15), _Form(1e-4, 3.0, 0.15), _Form(1e-4, 1.0, 0.025))


class _Warp(NamedTuple):
    """asinh((y - shift) / scale), which is straight near the shift and a logarithm far from it. Or only the shift."""

    shift: Vector
    scale: Vector
    is_bent: Mask

    def applied(self, values: Matrix) -> Matrix:
        scaled = (values - self.shift) / self.scale
        return np.where(self.is_bent, np.arcsinh(scaled), scaled)

    def undone(self, warped: Matrix) -> Matrix:
        return self.shift + self.scale * np.where(self.is_bent, np.sinh(warped.clip(-30, 30)), warped)


class Model:
    """`features` lie within 0.5 of 0, with the best designs first. Those judge between the forms.

    The first `objective_count` outputs matter most near their least value, and the others near 0.
    `errors` has each output's usual leave-one-out error.
    """

    def __init__(self, features: Matrix, values: Matrix, objective_count: int) -> None:
        self._features = features
        values = values.clip(-_LARGEST, _LARGEST)
        output_count = values.shape[1]
        warps = _warps(values, objective_count)
        values = np.tile(values, len(warps.shift) // output_count)
        warped = warps.applied(values)
        judges = slice(max(20, len(features) // 3))

        radial = self._radial_kernel(features)
        hats = _hats(features)
        lengths = {form.curve_length for form in _FORMS if form.curve_weight}
        to_knots = {length: _kernel_to_knots(hats, features.shape[1], length) for length in lengths}
        of_curves = {length: hats @ kernel.T for length, kernel in to_knots.items()}
        weights = []
        errors = []
        for form in _FORMS:
            root = _inverse_root(radial + form.curve_weight * of_curves.get(form.curve_length, 0.0), form.ridge)
            weights.append(root.T @ (root @ warped))
            left_out = warped[judges] - weights[-1][judges] / np.square(root[:, judges]).sum(axis=0)[:, np.newaxis]
            errors.append(np.abs(warps.undone(left_out) - values[judges]))

        # Roots, so that a few wild errors do not decide.
        losses = np.sqrt(np.hstack(errors)).mean(axis=0).reshape(-1, output_count)
        best = losses.argmin(axis=0) * output_count + np.arange(output_count)
        self.errors = np.median(np.hstack(errors)[:, best], axis=0)
        self._weights = np.hstack(weights)[:, best]
        self._knot_values = np.zeros((hats.shape[1], output_count))
        for output, index in enumerate(best // warped.shape[1]):
            _, weight, length = _FORMS[index]
            if weight:
                self._knot_values[:, output] = weight * self._weights[:, output] @ to_knots[length]
        self._warp = _Warp(*(part[best % warped.shape[1]] for part in warps))

    def predicted(self, features: Matrix) -> Matrix:
        return self._warp.undone(self._radial_kernel(features) @ self._weights + _hats(features) @ self._knot_values)

    def _radial_kernel(self, features: Matrix) -> Matrix:
        """The cube of the distance to each known design, plus a plane and a parabola along each axis."""
        known = self._features
        width = known.shape[1]
        products = features @ known.T / width
        squares = np.square(features).mean(axis=1)[:, np.newaxis] + np.square(known).mean(axis=1) - 2 * products
        squares = squares.clip(0)
        parabolas = _PARABOLAS / width * np.square(features) @ np.square(known).T
        return squares * np.sqrt(squares) + _PLANE * (1 + products) + parabolas


def _warps(values: Matrix, objective_count: int) -> _Warp:
    """Three for each output, side by side: none, a mild one and a strong one."""
    is_objective = np.arange(values.shape[1]) < objective_count
    least = values.min(axis=0)
    middle = np.median(values, axis=0)
    usual = np.where(is_objective, middle - least, np.median(np.abs(values), axis=0))
    usual = np.where(usual > 0, usual, 1e-3 * np.ptp(values, axis=0) + 1 / _LARGEST)
    shifts = [middle, np.where(is_objective, least, 0), np.where(is_objective, least - 0.15 * usual, 0)]
    scales = [np.ones(len(usual)), usual, 0.15 * usual]
    return _Warp(np.concatenate(shifts), np.concatenate(scales), np.repeat([False, True, True], len(usual)))


def _inverse_root(kernel: Matrix, ridge: float) -> Matrix:
    """The inverse of the Cholesky factor. The ridge grows where designs lie so close that rounding defeats it."""
    while True:
        root, failed = lapack.dpotrf(kernel + ridge * np.eye(len(kernel)), lower=True, overwrite_a=True)
        if not failed:
            return lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        ridge *= 100


def _hats(features: Matrix) -> sparse.csr_array:
    """For each feature, its weights on the two knots of its curve that it lies between."""
    count, width = features.shape
    knots = int(np.clip(_KNOTS_IN_ALL // width, _LEAST_KNOTS, _MOST_KNOTS))
    places = ((features + 0.5) * (knots - 1)).clip(0, knots - 1 - 1e-9)
    below = places.astype(np.int64)
    columns = (below + knots * np.arange(width))[..., np.newaxis] + [0, 1]
    weights = np.stack([1 - (places - below), places - below], axis=-1)
    starts = 2 * width * np.arange(count + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(count, width * knots))


def _kernel_to_knots(hats: sparse.csr_array, width: int, length: float) -> Matrix:
    """Between each design and each knot of each curve."""
    knots = hats.shape[1] // width
    return (hats.toarray().reshape(-1, knots) @ _knot_kernel(knots, length)).reshape(hats.shape) / width


@cache
def _knot_kernel(knots: int, length: float) -> Matrix:
    """Matern's, of order 3/2, between the evenly spaced knots of one curve."""
    places = np.linspace(0, 1, knots)
    distances = 3**0.5 * np.abs(places[:, np.newaxis] - places) / length
    return (1 + distances) * np.exp(-distances)
