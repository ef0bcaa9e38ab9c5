"""From lower bounds on weighted sums of two objectives to an upper bound on hypervolume."""

import numpy as np

from operators.hypervolume import REFERENCE, Scale, hypervolume
from operators.plant.proof.bound import Bound
from systems.arrays import Matrix, Vector


def spread_normals(count: int) -> Matrix:
    """At even angles between the two axes."""
    angles = np.linspace(0, np.pi / 2, count + 2)[1:-1]
    return np.column_stack([np.cos(angles), np.sin(angles)])


def bound_of_half_planes(
    minimum: dict[str, float], normals: Matrix, bounds: Vector, front: Matrix, scale: Scale
) -> Bound:
    """`bounds` are for the weights normals / scale.span."""
    levels = bounds - (normals / scale.span * scale.ideal).sum(axis=1)
    polygon = region_above(scale(np.array(list(minimum.values()))), normals, levels)
    corners = polygon[(polygon < REFERENCE - 1e-9).any(axis=1)]
    curve = corners[np.lexsort((-corners[:, 1], corners[:, 0].round(12)))] * scale.span + scale.ideal
    most = area_of(polygon)
    gap_percent = 100 * (1 - hypervolume(front, scale) / most)
    return Bound(minimum=minimum, hypervolume=most, gap_percent=gap_percent, curve=curve.tolist())


def region_above(corner: Vector, normals: Matrix, levels: Vector) -> Matrix:
    """The polygon between `corner` and the reference point in which normals . point >= levels, row by row."""
    left, bottom = corner
    polygon = np.array([[left, bottom], [REFERENCE, bottom], [REFERENCE, REFERENCE], [left, REFERENCE]])
    for normal, level in zip(normals, levels, strict=True):
        heights = (polygon * normal).sum(axis=1) - level
        following, next_heights = np.roll(polygon, -1, axis=0), np.roll(heights, -1)
        crosses = heights * next_heights < 0
        share = heights / np.where(crosses, heights - next_heights, 1.0)
        crossings = polygon + share[:, np.newaxis] * (following - polygon)
        polygon = np.stack([polygon, crossings], axis=1)[np.column_stack([heights >= 0, crosses])]
    return polygon


def area_of(polygon: Matrix) -> float:
    x, y = polygon.T
    return float((x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2)
