"""What the evaluations so far say of designs that have not been tried."""

import numpy as np

from operators.geometry import squared_distances
from operators.surrogate.cube import UnitCube
from operators.surrogate.evidence import Evidence, Scored
from operators.surrogate.model import Model
from operators.variation.equalities import stepped
from systems.arrays import Cube, Indices, Matrix

_MOST_FITTED = 250  # evaluations; a fit's time grows with their cube
_MARGIN = 0.5  # on a constraint, in usual errors of its model
_PROBE = 1e-4  # the step for a slope


class Forecast:
    def __init__(self, cube: UnitCube, evidence: Evidence, rng: np.random.Generator) -> None:
        self._cube = cube
        self._evidence = evidence
        rows = _rows_to_fit(evidence, rng)
        self._features = features = cube.features(evidence.points[rows])
        self._failures = cube.features(evidence.failures[-_MOST_FITTED:])
        objectives, limits = evidence.objectives[rows], evidence.limits[rows]
        self._count = count = objectives.shape[1]
        has_values = np.isfinite(objectives).all(axis=1)
        if has_values.all():
            self._models = [Model(features, np.hstack([objectives, limits]), count)]
        elif has_values.sum() < 2:  # so the search is for a design that keeps the constraints
            self._models = [Model(features, np.hstack([np.zeros(objectives.shape), limits]), count)]
        else:
            self._models = [Model(features[has_values], objectives[has_values], count), Model(features, limits, 0)]
        self._margins = _MARGIN * np.concatenate([model.errors for model in self._models])[count:]

    def of(self, points: Matrix) -> Scored:
        """Constraints get a margin for the model's error. A point nearer to a failure than to a success breaks one."""
        features = self._cube.features(points)
        outputs = self._outputs(features)
        violation = self._evidence.eased_violation(outputs[:, self._count :], self._margins)
        if len(self._failures):
            to_failure = squared_distances(features, self._failures).min(axis=1)
            violation += to_failure < squared_distances(features, self._features).min(axis=1)
        return Scored(points, np.ascontiguousarray(outputs[:, : self._count]), violation)

    def slopes(self, points: Matrix) -> Cube:
        """Of the equalities' residuals, by point, equality and axis. Those along whole variables are 0."""
        slopes = np.zeros((len(points), self._evidence.equality_count, self._cube.dimension))
        if not self._evidence.equality_count:
            return slopes
        residuals = self._residuals(points)
        for axis in np.flatnonzero(~self._cube.is_whole):
            steps = np.where(points[:, axis] < 0.5, _PROBE, -_PROBE)
            probes = points.copy()
            probes[:, axis] += steps
            slopes[..., axis] = (self._residuals(probes) - residuals) / steps[:, np.newaxis]
        return slopes

    def onto_equalities(self, points: Matrix, slopes: Cube, rounds: int) -> Matrix:
        """Move the real variables by Newton's steps, towards where the model says that the equalities hold."""
        for _ in range(rounds if slopes.any() else 0):
            points = stepped(points, self._residuals(points), slopes, ~self._cube.is_whole)
        return points

    def _residuals(self, points: Matrix) -> Matrix:
        return self._outputs(self._cube.features(points))[:, -self._evidence.equality_count :]

    def _outputs(self, features: Matrix) -> Matrix:
        return np.hstack([model.predicted(features) for model in self._models])


def _rows_to_fit(evidence: Evidence, rng: np.random.Generator) -> Indices:
    """The best, the newest, and others at random, which keep the model sane far from both."""
    rows = np.arange(len(evidence.points))
    priority = rng.random(len(rows)) + (rows < _MOST_FITTED / 2) + (evidence.ages < _MOST_FITTED / 4)
    return np.sort((-priority).argsort()[:_MOST_FITTED])
