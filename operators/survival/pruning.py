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
_BLOCK_SIZE = 64
_MOST_UNORDERED = 1_000  # points, for which ordering would cost more than it saves


def prune_by_hypervolume(objectives: Matrix, count: int) -> Indices:
    """The rows, in ascending order, of the `count` non-dominated points to keep. The extremes stay if there is room.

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
    return _prune_in_rounds(unit_scaled(objectives), count)


def _prune_in_rounds(points: Matrix, count: int) -> Indices:
    """The rows to keep of scaled points with three or more objectives.

    A point's cover is the other point that comes nearest to dominating it. Its distance is the squared shortfall
    by which the cover fails to do so.
    """
    kept = np.arange(len(points))
    covers = np.full(len(kept), -1)  # not known yet
    distances = np.zeros(len(kept))
    while len(kept) > count:
        blocks = _blocks_of(points)
        if points.shape[1] == 3:
            worth = moocore.hv_contributions(points, ref=np.full(3, _REFERENCE))
        else:
            _find_covers(blocks, np.arange(len(kept)), covers, distances)
            worth = distances.copy()
        worth[points.argmin(axis=0)] = np.inf  # the extremes

        excess = len(kept) - count
        candidate_count = max(excess // 2, min(excess, len(kept) // 50), 1)
        candidates = worth.argsort(kind="stable")[:candidate_count]
        _find_covers(blocks, candidates, covers, distances)
        rows = _remove_uncovered(candidates, covers, distances)

        points = points.take(rows, axis=0)
        kept = kept[rows]
        covers = covers[: len(rows)]
        distances = distances[: len(rows)]
    return kept


class _Blocks(NamedTuple):
    """Points in an order that keeps neighbours together, with the best corner of each block of them."""

    order: Indices
    places: Indices  # of each point in that order
    columns: Matrix  # a row for each objective, and a column for each point in that order
    corners: Matrix  # likewise, with a column for each block


def _blocks_of(points: Matrix) -> _Blocks:
    order = np.arange(len(points))
    places = np.arange(len(points))
    if len(points) > _MOST_UNORDERED:
        tree = scipy.spatial.KDTree(points, _BLOCK_SIZE, compact_nodes=False, balanced_tree=False)
        order = tree.indices.astype(np.int64)
        places[order] = places.copy()
    columns = np.ascontiguousarray(points.take(order, axis=0).T)
    corners = np.minimum.reduceat(columns, np.arange(0, len(order), _BLOCK_SIZE), axis=1)
    return _Blocks(order, places, columns, corners)


@kernel_part
def _shortfalls(others: Matrix, start: int, count: int, columns: Matrix, place: int, squares: Vector) -> None:
    """Fill `squares` with how far `count` of the others, from `start`, are from dominating the point at `place`."""
    for other in range(count):
        squares[other] = 0.0
    for objective in range(len(columns)):
        target = columns[objective, place]
        values = others[objective, start : start + count]
        for other in range(count):
            shortfall = max(values[other] - target, 0.0)
            squares[other] += shortfall * shortfall


@kernel_routine
def _nearest_cover(blocks: _Blocks, point: int, bounds: Vector, squares: Vector) -> tuple[int, float]:
    """The first other point that comes nearest to dominating this one, and its squared shortfall."""
    place = blocks.places[point]
    nearest = point
    least = np.inf
    _shortfalls(blocks.corners, 0, len(bounds), blocks.columns, place, bounds)
    for turn in range(len(bounds)):  # its own block first, as that rules out most others
        block = (place // _BLOCK_SIZE + turn) % len(bounds)
        if bounds[block] <= least:
            count = min(_BLOCK_SIZE, len(blocks.order) - block * _BLOCK_SIZE)
            _shortfalls(blocks.columns, block * _BLOCK_SIZE, count, blocks.columns, place, squares)
            rivals = 0
            for member in range(count):  # on vector instructions, unlike the next loop
                rivals += squares[member] <= least
            if not rivals:
                continue
            for member in range(count):
                if squares[member] <= least:
                    other = blocks.order[block * _BLOCK_SIZE + member]
                    if other != point and (squares[member] < least or other < nearest):
                        nearest, least = other, squares[member]
    return nearest, least


@kernel
def _find_covers(blocks: _Blocks, points: Indices, covers: Indices, distances: Vector) -> None:
    """Fill in the cover and the distance of each of these points whose cover is not known yet, and so is -1."""
    bounds = np.empty(blocks.corners.shape[1])
    squares = np.empty(_BLOCK_SIZE)
    for point in points:
        if covers[point] < 0:
            covers[point], distances[point] = _nearest_cover(blocks, point, bounds, squares)


@kernel
def _remove_uncovered(candidates: Indices, covers: Indices, distances: Vector) -> Indices:
    """The points that stay when the candidates go in turn, except those whose worth has changed by then.

    Their covers and distances move to the front. A cover that stays is still the nearest.
    """
    places = np.zeros(len(covers), np.int64)  # -1 for a point that goes; later, the new place of one that stays
    is_cover = np.zeros(len(covers), np.bool_)
    for point in candidates:
        if not is_cover[point] and places[covers[point]] == 0:
            places[point] = -1
            is_cover[covers[point]] = True

    rows = np.empty(len(covers), np.int64)
    count = 0
    for point in range(len(covers)):
        if places[point] == 0:
            places[point] = count
            rows[count] = point
            count += 1

    for place in range(count):
        cover = covers[rows[place]]
        covers[place] = places[cover] if cover >= 0 else -1
        distances[place] = distances[rows[place]]
    return rows[:count]
