"""The evaluations so far, ranked as a search on a model needs them."""

from typing import NamedTuple

import numpy as np

from operators.population import Population
from operators.samples import Samples
from operators.surrogate.cube import UnitCube
from operators.survival.crowding import survive_by_crowding
from operators.survival.ranking import nondominated
from systems.arrays import Indices, Mask, Matrix, Vector

_NEAR_MISS = 0.02  # of an equality's scale


class Scored(NamedTuple):
    """Points of the cube, with their evaluated or predicted values."""

    points: Matrix
    objectives: Matrix
    violation: Vector

    def joined(self, other: "Scored") -> "Scored":
        return Scored(*map(np.concatenate, zip(self, other, strict=True)))

    def best_rows(self, count: int) -> Indices:
        """By NSGA-II's order."""
        origin = np.zeros((len(self.points), 2), np.int64)
        return survive_by_crowding(Population(self.points, self.objectives, self.violation, origin), count)

    def take(self, rows: Indices) -> "Scored":
        return Scored(*(part[rows] for part in self))

    @property
    def front(self) -> Matrix:
        feasible = self.objectives[self.violation == 0]
        return feasible[nondominated(feasible)]


class Evidence:
    """The evaluations that gave values, best first. One that was spared for its constraints has only `limits`.

    rows      their places among the samples.
    ages      how many samples came after each.
    limits    each constraint's signed value, and then each equality's residual.
    failures  the points of those that gave no values.
    """

    def __init__(self, cube: UnitCube, samples: Samples, tolerance: float) -> None:
        points = cube.points_of(samples.variables)
        limits = np.hstack([samples.constraints, samples.residuals])
        has_objectives = np.isfinite(samples.objectives).all(axis=1, keepdims=True)
        is_usable = np.isfinite(limits).all(axis=1) & (has_objectives.ravel() | (samples.constraints > 0).any(axis=1))
        self.failures = points[~is_usable & ~has_objectives.ravel()]  # a trusted row may lack only its limits
        self.equality_count = samples.residuals.shape[1]
        self._is_equality = np.arange(limits.shape[1]) >= samples.constraints.shape[1]
        self._tolerance = tolerance

        rows = np.flatnonzero(is_usable)
        sizes = np.abs(limits[rows]) if len(rows) else np.ones((1, limits.shape[1]))
        # Most residuals are soon near 0, so only the largest show an equality's scale.
        usual = np.where(self._is_equality, sizes.max(axis=0) / 4, np.median(sizes, axis=0))
        self._scales = usual + 1e-3 * sizes.mean(axis=0) + 1e-12
        objectives = np.where(has_objectives, samples.objectives, np.inf)
        usable = Scored(points[rows], objectives[rows], self.eased_violation(limits[rows], 0.0))
        order = usable.best_rows(len(rows)) if len(rows) else rows
        self.points, self.objectives, self.violation = usable.take(order)
        self.rows = rows[order]
        self.ages = len(points) - 1 - self.rows
        self.limits = limits[self.rows]
        self.misses_equality: Mask = np.asarray((np.abs(self.limits[:, self._is_equality]) > tolerance).any(axis=1))

    @property
    def feasible(self) -> Scored:
        is_feasible = (self.violation == 0) & ~self.misses_equality
        return Scored(self.points, self.objectives, self.violation).take(np.flatnonzero(is_feasible))

    def eased_violation(self, limits: Matrix, margins: Vector | float) -> Vector:
        """With each limit on its own scale. A near miss of an equality counts as none, since one more step mends it."""
        missed = np.abs(limits) - np.maximum(_NEAR_MISS * self._scales, self._tolerance)
        return (np.where(self._is_equality, missed, limits + margins).clip(0) / self._scales).sum(axis=1)
