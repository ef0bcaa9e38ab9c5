"""Cut a front down to size, keeping its extremes and as much hypervolume as a greedy choice can."""

from typing import NamedTuple

import moocore
import numpy as np
import scipy  # its parts load when first used

from operators.geometry import unit_scaled
from operators.survival.thinning import thin_by_area
from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part, kernel_routine

_REFERENCE = 1.1
_BLOCK = 64
_MOST_UNORDERED = 1_000  # points, for which ordering would cost more than it saves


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
    points, kept = unit_scaled(objectives), np.arange(len(objectives))
    covers, distances = np.full(len(kept), -1), np.zeros(len(kept))
    while (excess := len(kept) - count) > 0:
        blocks = _blocks_of(points)
        if points.shape[1] == 3:
            worth = moocore.hv_contributions(points, ref=np.full(3, _REFERENCE))
        else:
            _find_covers(blocks, np.arange(len(kept)), covers, distances)
            worth = distances.copy()
        worth[points.argmin(axis=0)] = np.inf
        candidates = worth.argsort(kind="stable")[: max(excess // 2, min(excess, len(kept) // 50), 1)]
        _find_covers(blocks, candidates, covers, distances)
        rows = _remove_uncovered(candidates, covers, distances)
        points, kept, covers, distances = (
            points.take(rows, axis=0),
            kept[rows],
            covers[: len(rows)],
            distances[: len(rows)],
        )
    return kept


class _Blocks(NamedTuple):
    """Points in an order that keeps neighbours together, with the best corner of each block of them."""

    order: Indices
    places: Indices  # of each point in that order
    columns: Matrix
    corners: Matrix


def _blocks_of(points: Matrix) -> _Blocks:
    order, places = np.arange(len(points)), np.arange(len(points))
    if len(points) > _MOST_UNORDERED:
        order = scipy.spatial.KDTree(points, _BLOCK, compact_nodes=False, balanced_tree=False).indices.astype(np.int64)
        places[order] = places.copy()
    columns = np.ascontiguousarray(points.take(order, axis=0).T)
    return _Blocks(order, places, columns, np.minimum.reduceat(columns, np.arange(0, len(order), _BLOCK), axis=1))


@kernel_part
def _shortfalls(others: Matrix, start: int, count: int, columns: Matrix, place: int, squares: Vector) -> None:
    for other in range(count):
        squares[other] = 0.0
    for objective in range(len(columns)):
        own, values = columns[objective, place], others[objective, start : start + count]
        for other in range(count):
            shortfall = max(values[other] - own, 0.0)
            squares[other] += shortfall * shortfall


@kernel_routine
def _nearest_cover(blocks: _Blocks, point: int, bounds: Vector, squares: Vector) -> tuple[int, float]:
    """The first other point that comes nearest to dominating this one, and its squared shortfall."""
    place, nearest, least = blocks.places[point], point, np.inf
    _shortfalls(blocks.corners, 0, len(bounds), blocks.columns, place, bounds)
    for turn in range(len(bounds)):  # its own block first, as that rules out most others
        block = (place // _BLOCK + turn) % len(bounds)
        if bounds[block] <= least:
            count = min(_BLOCK, len(blocks.order) - block * _BLOCK)
            _shortfalls(blocks.columns, block * _BLOCK, count, blocks.columns, place, squares)
            rivals = 0
            for at in range(count):  # on vector instructions, unlike the next loop
                rivals += squares[at] <= least
            for at in range(count if rivals else 0):
                if squares[at] <= least:
                    other = blocks.order[block * _BLOCK + at]
                    if other != point and (squares[at] < least or other < nearest):
                        nearest, least = other, squares[at]
    return nearest, least


@kernel
def _find_covers(blocks: _Blocks, points: Indices, covers: Indices, distances: Vector) -> None:
    """For those of the points whose cover is not known, and so is -1."""
    bounds, squares = np.empty(blocks.corners.shape[1]), np.empty(_BLOCK)
    for point in points:
        if covers[point] < 0:
            covers[point], distances[point] = _nearest_cover(blocks, point, bounds, squares)


@kernel
def _remove_uncovered(candidates: Indices, covers: Indices, distances: Vector) -> Indices:
    """The points that stay when the candidates go in turn, except those whose worth has changed by then.

    Their covers and distances move to the front. A cover that stays is still the nearest.
    """
    places, is_cover = np.zeros(len(covers), np.int64), np.zeros(len(covers), np.bool_)
    for point in candidates:
        if not is_cover[point] and places[covers[point]] == 0:
            places[point], is_cover[covers[point]] = -1, True
    rows, count = np.empty(len(covers), np.int64), 0
    for point in range(len(covers)):
        if places[point] == 0:
            places[point], rows[count], count = count, point, count + 1
    for place in range(count):
        cover = covers[rows[place]]
        covers[place], distances[place] = places[cover] if cover >= 0 else -1, distances[rows[place]]
    return rows[:count]
