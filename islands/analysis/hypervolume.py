"""Hypervolume on a stated scale."""

from dataclasses import dataclass

import moocore
import numpy as np

from islands import metrics
from systems.arrays import Matrix, Vector

REFERENCE = 1.1


@dataclass(frozen=True)
class Scale:
    """Maps each objective's ideal to 0 and its nadir to 1. Where they are equal, it only shifts."""

    ideal: Vector
    nadir: Vector

    @classmethod
    def of(cls, front: Matrix) -> "Scale":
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
    return metrics.hypervolume(scale(front), reference)
