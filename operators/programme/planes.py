"""What solves have proved of a front, and the bound on its hypervolume that follows."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from operators.hypervolume import REFERENCE, Scale, hypervolume
from operators.plant.proof.bound import Bound, bound_of_minima, region_above
from systems.arrays import Matrix, Vector

PLANES = "proved planes"  # their key in an island's memory
_ROUNDING = 1e-8  # of a bound, for what a feasible design may gain by its own tolerances


class Planes(NamedTuple):
    """Each says: every feasible point whose last objective is at most its cap has weights . objectives >= level."""

    weights: Matrix
    levels: Vector
    caps: Vector

    @classmethod
    def of(cls, weights: Vector, level: float, cap: float = np.inf) -> "Planes":
        if np.isfinite(level):
            level -= _ROUNDING * abs(level)
        return cls(weights[np.newaxis], np.array([level]), np.array([cap]))

    @classmethod
    def joined(cls, parts: list["Planes"]) -> "Planes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def minima(self) -> Vector:
        """For each objective, what it cannot be below."""
        is_alone = ((self.weights > 0).sum(axis=1) == 1) & np.isinf(self.caps)
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = np.where(self.weights > 0, self.levels[:, np.newaxis] / self.weights, -np.inf)
        return levels[is_alone].max(axis=0, initial=-np.inf)

    def least_first(self, seconds: Vector) -> Vector:
        """For two objectives: the least first one, among the points whose second is at most each of these."""
        lacks = self.levels[:, np.newaxis] - np.outer(self.weights[:, 1], seconds)
        firsts = np.where(lacks > 0, np.inf, -np.inf)
        np.divide(lacks, self.weights[:, :1], out=firsts, where=self.weights[:, :1] > 0)
        return np.where(seconds <= self.caps[:, np.newaxis], firsts, -np.inf).max(axis=0)


def bound_of(planes: Planes, names: tuple[str, ...], front: Matrix) -> Bound:
    """The front is the best that is known, so it sets the scale, and no bound can truly be above it."""
    planes = Planes(*(part[planes.levels > -np.inf] for part in planes))  # a solve that failed proves nothing
    minima = np.minimum(planes.minima(), front.min(axis=0))
    minimum = dict(zip(names, minima.tolist(), strict=True))
    if len(names) != 2:
        return bound_of_minima(minimum)
    scale = Scale.of(front)
    levels = planes.levels.copy()
    for index, (weights, cap) in enumerate(zip(planes.weights, planes.caps, strict=True)):
        levels[index] = min(levels[index], (front @ weights)[front[:, 1] <= cap].min(initial=np.inf))
    outline = _outline(planes._replace(levels=levels), scale, scale(minima))
    most = float(np.sum((REFERENCE - (outline[1:, 0] + outline[:-1, 0]) / 2) * -np.diff(outline[:, 1])))
    gap_percent = max(100 * (1 - hypervolume(front, scale) / most), 0.0)
    curve = (outline * scale.span + scale.ideal).tolist()
    return Bound(minimum=minimum, hypervolume=most, gap_percent=gap_percent, curve=curve)


def _outline(planes: Planes, scale: Scale, corner: Vector) -> Matrix:
    """The scaled line that no point lies under, from the top down. Between two caps, the same planes hold."""
    normals = planes.weights * scale.span
    levels = planes.levels - planes.weights @ scale.ideal
    caps = (planes.caps - scale.ideal[1]) / scale.span[1]
    edges = np.unique(np.append(caps.clip(corner[1], REFERENCE), corner[1]))[::-1]
    points = []
    for top, bottom in pairwise(edges):
        holds = caps >= top
        if np.isposinf(levels[holds]).any():
            break
        polygon = region_above(
            np.array([corner[0], bottom]), np.vstack([normals[holds], [0, -1]]), np.append(levels[holds], -top)
        )
        if not len(polygon):
            break
        left = polygon[polygon[:, 0] < REFERENCE - 1e-12]
        lowest = polygon[np.lexsort((polygon[:, 0], polygon[:, 1].round(12)))[0]]
        side = np.vstack([left, lowest])
        points += side[np.lexsort((side[:, 0], -side[:, 1].round(12)))].tolist()
    points.append([REFERENCE, points[-1][1]])
    outline = np.array(points)
    return outline[np.append(True, np.diff(outline, axis=0).any(axis=1))]
