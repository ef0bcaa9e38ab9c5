"""Hypervolume on a stated scale."""

from dataclasses import dataclass
from functools import lru_cache

import moocore
import numpy as np

from operators.geometry import spread_directions
from systems.arrays import Matrix, Vector

REFERENCE = 1.1
MOST_OBJECTIVES_EXACT = 5  # beyond this, the hypervolume of 1,000 points takes minutes


@dataclass(frozen=True)
class Scale:
    """Maps each objective's ideal to 0 and its nadir to 1. Where they are equal, it only shifts."""

    ideal: Vector
    nadir: Vector

    @classmethod
    def of(cls, front: Matrix) -> "Scale":
        """The scale on which this front runs from 0 to 1 in every objective."""
        return cls(front.min(axis=0), front.max(axis=0))

    @property
    def span(self) -> Vector:
        return np.where(self.nadir > self.ideal, self.nadir - self.ideal, 1.0)

    def __call__(self, objectives: Matrix) -> Matrix:
        return (objectives - self.ideal) / self.span


def hypervolume(front: Matrix, scale: Scale, roughly: bool = False) -> float:
    """The scaled volume that the front dominates, up to 1.1 in every objective. `roughly` is enough for a plot."""
    reference = np.full(front.shape[1], REFERENCE)
    if roughly and len(reference) > 3 and len(front):
        return float(moocore.hv_approx(scale(front), ref=reference, nsamples=2048))
    return dominated_volume(scale(front), reference)


def dominated_volume(points: Matrix, corner: Vector) -> float:
    """The volume that the points dominate, up to a corner. It is exact for up to five objectives."""
    points = points[(points < corner).all(axis=1)]
    if not len(points):
        return 0.0
    if len(corner) == 1:
        return float(corner[0] - points.min())
    if len(corner) <= MOST_OBJECTIVES_EXACT:
        return float(moocore.hypervolume(points, ref=corner))
    # The estimate spreads its directions evenly, so it needs axes of one size.
    sides = corner - points.min(axis=0)
    return float(moocore.hv_approx((points - corner) / sides, ref=np.zeros(len(corner))) * sides.prod())


@lru_cache(maxsize=8)
def inverse_rays(objectives: int, count: int) -> Matrix:
    """Evenly spread rays from the reference point, as a column each of their lengths per unit of each objective.

    The volume that a front dominates is a sum over such rays (Deng and Zhang, 2019).
    """
    directions = spread_directions(count if objectives > 1 else 1, objectives) + 0.01
    return np.ascontiguousarray(np.linalg.norm(directions, axis=1) / directions.T)
