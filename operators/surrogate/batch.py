"""Choose the designs to pay for, one by one, by the hypervolume that each is predicted to add."""

import numpy as np

from operators.geometry import squared_distances
from operators.hypervolume import Scale, inverse_rays
from operators.surrogate.cube import UnitCube
from operators.surrogate.evidence import Scored
from systems.arrays import Mask, Matrix

_REFERENCE = 1.2  # beyond the usual one, so that the front's ends are worth extending
_RAYS = 600


class Batch:
    """`known` are the points that were evaluated or are pending, and `front` is what those have or promise."""

    def __init__(self, cube: UnitCube, known: Matrix, front: Matrix, scale: Scale) -> None:
        self._cube = cube
        self._scale = scale
        self._known = cube.features(known)
        self._front = scale(front)
        self._held = _volumes(self._front).max(axis=0, initial=0.0)
        self.points: list[Matrix] = []

    def add_best(self, candidates: Scored, count: int, least_distance: float, must_gain: bool = False) -> None:
        """Up to `count` of them. Once none adds volume, the least violating go first, and then the least dominated."""
        features = self._cube.features(candidates.points)
        objectives = self._scale(candidates.objectives)
        is_open = squared_distances(features, self._known).min(axis=1) > least_distance**2
        volumes = _volumes(objectives) * (candidates.violation == 0)[:, np.newaxis]
        lead = (self._front - objectives[:, np.newaxis]).max(axis=2).min(axis=1, initial=np.inf)
        otherwise = np.lexsort((-lead, candidates.violation))
        taken = []
        gaining = np.flatnonzero(is_open)
        for _ in range(count):
            gains = (volumes[gaining] - self._held).clip(0).sum(axis=1) * is_open[gaining]
            if gains.any():
                row = gaining[gains.argmax()]
                self._held = np.maximum(self._held, volumes[row])
            elif is_open.any() and not must_gain:
                row = otherwise[is_open[otherwise].argmax()]
            else:
                break
            gaining = gaining[gains > 0]  # a gain only ever shrinks
            taken.append(row)
            is_open &= _are_apart(features, features[row], least_distance)
        self._take(candidates.points[taken])

    def add_new(self, points: Matrix, count: int) -> None:
        """The first `count` of them that are not known, as far as there are so many."""
        features = self._cube.features(points)
        is_open = squared_distances(features, self._known).min(axis=1) > 1e-6
        taken: list[np.intp] = []
        while len(taken) < count and is_open.any():
            taken.append(is_open.argmax())
            is_open &= _are_apart(features, features[taken[-1]], 1e-3)
        self._take(points[taken])

    def _take(self, points: Matrix) -> None:
        self.points += list(points)
        self._known = np.vstack([self._known, self._cube.features(points)])


def _are_apart(features: Matrix, other: Matrix, least_distance: float) -> Mask:
    return np.square(features - other).sum(axis=1) > least_distance**2


def _volumes(objectives: Matrix) -> Matrix:
    """For each scaled point and each ray from the reference, the volume around that ray which the point dominates."""
    count = objectives.shape[1]
    margins = (_REFERENCE - objectives).clip(0, 1e6)
    lengths = np.full((len(objectives), 1), np.inf)
    for margin, inverse in zip(margins.T, inverse_rays(count, _RAYS), strict=True):
        lengths = np.minimum(lengths, margin[:, np.newaxis] * inverse)
    return lengths**count
