"""Thin a front one point at a time, rescoring the neighbours of each point that goes."""

import math

import numpy as np

from operators.survival.sorting import sorted_rows
from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part

_DYNAMIC_CROWDING, _HYPERVOLUME = range(2)
_LEAST_VARIANCE = 1e-12  # equal gaps in all objectives would give log(1 / 0)
_END_SCORE = 1e300  # above any other score, but below the infinity that marks a removed point


def thin_by_dynamic_crowding(objectives: Matrix, ranks: Indices, places: Indices) -> Indices:
    """The rows left when each front drops its point of least dynamic crowding distance until it fits its places.

    This is section 3.3 of the MNSGA-II paper.
    """
    return _thin(objectives, ranks, sorted_rows(objectives), places, _DYNAMIC_CROWDING).nonzero()[0]


def thin_by_area(objectives: Matrix, count: int) -> Indices:
    """The `count` rows of a two-objective front left after removing, each time, the least hypervolume."""
    one_front = np.zeros(len(objectives), np.int64)
    return _thin(objectives, one_front, sorted_rows(objectives), np.array([count]), _HYPERVOLUME).nonzero()[0]


@kernel
def _thin(objectives: Matrix, ranks: Indices, order: IndexMatrix, places: Indices, rule: int) -> Mask:
    """Which rows stay when each front loses its point of least score, by `rule`, until it fits its places."""
    size, objective_count = objectives.shape
    # Group each objective's order by front: front f is grouped[:, starts[f] : starts[f + 1]].
    starts = np.zeros(len(places) + 1, np.int64)
    for rank in ranks:
        starts[rank + 1] += 1
    for front in range(len(places)):
        starts[front + 1] += starts[front]
    grouped = np.empty((objective_count, size), np.int64)
    for objective in range(objective_count):
        filled = starts.copy()
        for row in order[objective]:
            grouped[objective, filled[ranks[row]]] = row
            filled[ranks[row]] += 1

    scaled = np.empty((size, objective_count))
    before = np.empty((size, objective_count), np.int64)
    after = np.empty((size, objective_count), np.int64)
    scores = np.empty(size)
    leaves = np.empty(size, np.int64)
    tree = np.empty(2 * size, np.int64)
    kept = np.zeros(size, np.bool_)
    for front in range(len(places)):
        if places[front] == 0:
            continue
        members = grouped[0, starts[front] : starts[front + 1]]
        for row in members:
            kept[row] = True
        if places[front] < len(members):
            for objective in range(objective_count):
                chain = grouped[objective, starts[front] : starts[front + 1]]
                _link(objectives, chain, objective, scaled, before, after)
            for leaf, row in enumerate(members):
                leaves[row] = leaf
                scores[leaf] = _score(scaled, before, after, row, rule)
            front_scores = scores[: len(members)]
            _build_tree(tree, front_scores)
            for _ in range(len(members) - places[front]):
                removed = members[tree[1]]
                kept[removed] = False
                _rescore(tree, front_scores, leaves[removed], np.inf)
                _unlink(before, after, removed)
                for side in range(2 * objective_count):  # the neighbour before and after, in each objective
                    row = after[removed, side >> 1] if side & 1 else before[removed, side >> 1]
                    if row >= 0 and row != removed:
                        _rescore(tree, front_scores, leaves[row], _score(scaled, before, after, row, rule))
    return kept


@kernel_part
def _link(
    objectives: Matrix, chain: Indices, objective: int, scaled: Matrix, before: IndexMatrix, after: IndexMatrix
) -> None:
    """Scale one objective of a front to 0..1 and record neighbours; -1 is beyond an end."""
    least = objectives[chain[0], objective]
    span = objectives[chain[-1], objective] - least
    for position, row in enumerate(chain):
        if 0.0 < span < np.inf:
            scaled[row, objective] = (objectives[row, objective] - least) / span
            before[row, objective] = chain[position - 1] if position else -1
            after[row, objective] = chain[position + 1] if position + 1 < len(chain) else -1
        else:  # a constant objective has neither ends nor neighbours
            before[row, objective] = after[row, objective] = row


@kernel_part
def _unlink(before: IndexMatrix, after: IndexMatrix, row: int) -> None:
    """Make a row's neighbours in each objective the neighbours of each other."""
    for objective in range(before.shape[1]):
        low, high = before[row, objective], after[row, objective]
        if low >= 0:
            after[low, objective] = high
        if high >= 0:
            before[high, objective] = low


@kernel_part
def _score(scaled: Matrix, before: IndexMatrix, after: IndexMatrix, point: int, rule: int) -> float:
    """A point's worth between its neighbours: the area that it alone dominates, or its dynamic crowding distance."""
    gap_sum = square_sum = 0.0
    area = 1.0
    varying = 0
    for objective in range(scaled.shape[1]):
        low, high = before[point, objective], after[point, objective]
        if low < 0:
            return 2.0 * _END_SCORE  # the best in an objective outlasts the worst in one
        if high >= 0 and high != point:
            varying += 1
            gap = scaled[high, objective] - scaled[low, objective]
            gap_sum += gap
            square_sum += gap * gap
            area *= scaled[high, objective] - scaled[point, objective]
    for objective in range(scaled.shape[1]):
        if after[point, objective] < 0:
            return _END_SCORE
    if rule == _HYPERVOLUME:
        return area
    crowding = gap_sum / max(varying, 1)  # eq. 7
    variance = square_sum / max(varying, 1) - crowding * crowding  # eq. 9
    return crowding / -math.log(max(variance, _LEAST_VARIANCE))  # eq. 8


@kernel_part
def _build_tree(tree: Indices, scores: Vector) -> None:
    """Build a tournament tree, whose node 1 holds the leaf of least score."""
    for leaf in range(len(scores)):
        tree[len(scores) + leaf] = leaf
    for node in range(len(scores) - 1, 0, -1):
        _play(tree, scores, node)


@kernel_part
def _play(tree: Indices, scores: Vector, node: int) -> None:
    left, right = tree[2 * node], tree[2 * node + 1]
    tree[node] = left if scores[left] <= scores[right] else right


@kernel_part
def _rescore(tree: Indices, scores: Vector, leaf: int, score: float) -> None:
    """Give a leaf a new score, and replay its matches up to the root."""
    if scores[leaf] != score:
        scores[leaf] = score
        node = (len(scores) + leaf) >> 1
        while node:
            _play(tree, scores, node)
            node >>= 1
