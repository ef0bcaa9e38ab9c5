"""Cut a front down to size, keeping its extremes and as much hypervolume as a greedy choice can."""

import moocore
import numpy as np

from operators.geometry import unit_scaled
from operators.survival.thinning import thin_by_area
from systems.arrays import Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part

_REFERENCE = 1.1


def prune_by_hypervolume(objectives: Matrix, count: int) -> Indices:
    """Ascending rows to keep of non-dominated points; the extremes stay if `count` has room for them.

    Two objectives lose their least contributor one at a time. Three lose several per round, never a
    point together with the neighbour that would cover for it. Beyond three, exact contributions cost
    too much, and the distance to that neighbour stands for them.
    """
    if len(objectives) <= count:
        return np.arange(len(objectives))
    if objectives.shape[1] == 1:
        return np.arange(count)
    if objectives.shape[1] == 2:
        return thin_by_area(objectives, count)
    scaled = unit_scaled(objectives)
    kept = np.arange(len(scaled))
    while (excess := len(kept) - count) > 0:
        points = scaled[kept]
        if points.shape[1] == 3:
            worth = moocore.hv_contributions(points, ref=np.full(3, _REFERENCE))
        else:
            worth = _cover_distances(np.ascontiguousarray(points.T))
        worth[points.argmin(axis=0)] = np.inf
        candidates = worth.argsort(kind="stable")[: max(excess // 2, min(excess, len(kept) // 50), 1)]
        kept = kept[_remove_uncovered(np.ascontiguousarray(points.T), candidates)]
    return kept


@kernel_part
def _nearest_cover(columns: Matrix, point: int, distances: Vector) -> int:
    """The other point that comes nearest to dominating this one; fills the squared shortfalls."""
    for other in range(len(distances)):
        distances[other] = 0.0
    for objective in range(len(columns)):
        own = columns[objective, point]
        for other in range(len(distances)):
            shortfall = max(columns[objective, other] - own, 0.0)
            distances[other] += shortfall * shortfall
    distances[point] = np.inf
    nearest, least = point, np.inf
    for other in range(len(distances)):
        if distances[other] < least:
            nearest, least = other, distances[other]
    return nearest


@kernel
def _cover_distances(columns: Matrix) -> Vector:
    distances = np.empty(columns.shape[1])
    result = np.empty(columns.shape[1])
    for point in range(len(result)):
        result[point] = distances[_nearest_cover(columns, point, distances)]
    return result


@kernel
def _remove_uncovered(columns: Matrix, candidates: Indices) -> Mask:
    """Which points stay when the candidates go in turn, except those whose worth has changed by then."""
    distances = np.empty(columns.shape[1])
    stays = np.ones(len(distances), np.bool_)
    covers = np.zeros(len(distances), np.bool_)
    for point in candidates:
        if not covers[point]:
            cover = _nearest_cover(columns, point, distances)
            if stays[cover]:
                stays[point], covers[cover] = False, True
    return stays
