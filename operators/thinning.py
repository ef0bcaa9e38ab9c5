"""Thin a front one point at a time, rescoring the neighbours of each point that goes."""

import math

import numpy as np

from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.compiled import kernel, kernel_part

_DYNAMIC_CROWDING, _HYPERVOLUME = range(2)
_LEAST_VARIANCE = 1e-12  # equal gaps in all objectives would give log(1 / 0)
_END_SCORE = 1e300  # above any other score, but below the infinity that marks a removed point


def thin_by_dynamic_crowding(objectives: Matrix, count: int) -> Indices:
    """The `count` rows left after removing, each time, the least DCD (MNSGA-II paper, section 3.3)."""
    return _thin(*_scaled_and_sorted(objectives), count, _DYNAMIC_CROWDING)


def thin_by_area(objectives: Matrix, count: int) -> Indices:
    """The `count` rows of a two-objective front left after removing, each time, the least hypervolume."""
    return _thin(*_scaled_and_sorted(objectives), count, _HYPERVOLUME)


def unit_scaled(objectives: Matrix) -> Matrix:
    """Each objective from 0 to 1 over the rows; a constant one, or one that failed to evaluate, is 0."""
    columns = np.ascontiguousarray(objectives.T)  # reductions along rows of two are slow
    if not np.isfinite(columns).all():
        return np.zeros_like(objectives)
    least = columns.min(axis=1)
    span = columns.max(axis=1) - least
    return (objectives - least) / np.where(span > 0.0, span, 1.0)


def _scaled_and_sorted(objectives: Matrix) -> tuple[Matrix, IndexMatrix]:
    scaled = unit_scaled(objectives)
    return scaled, np.ascontiguousarray(scaled.T).argsort(axis=1, kind="stable")


@kernel
def _thin(scaled: Matrix, order: IndexMatrix, count: int, rule: int) -> Indices:
    size, objective_count = scaled.shape
    before = np.full((size, objective_count), -1, np.int64)
    after = np.full((size, objective_count), -1, np.int64)
    for objective in range(objective_count):
        for position in range(size - 1):
            low, high = order[objective, position], order[objective, position + 1]
            if scaled[order[objective, size - 1], objective] == 0.0:
                before[low, objective] = after[low, objective] = low  # a constant objective has no ends
                before[high, objective] = after[high, objective] = high
            else:
                after[low, objective], before[high, objective] = high, low

    # A tournament tree: leaf size + i is point i, and node 1 holds the point of least score.
    scores = np.empty(size)
    tree = np.empty(2 * size, np.int64)
    for point in range(size):
        scores[point] = _score(scaled, before, after, point, rule)
        tree[size + point] = point
    for node in range(size - 1, 0, -1):
        _play(tree, scores, node)

    for _ in range(size - count):
        removed = tree[1]
        _rescore(tree, scores, removed, np.inf)
        for objective in range(objective_count):
            low, high = before[removed, objective], after[removed, objective]
            if low >= 0:
                after[low, objective] = high
            if high >= 0:
                before[high, objective] = low
        for objective in range(objective_count):
            for point in (before[removed, objective], after[removed, objective]):
                if point >= 0 and point != removed:
                    _rescore(tree, scores, point, _score(scaled, before, after, point, rule))

    kept = np.empty(min(size, count), np.int64)
    filled = 0
    for point in range(size):
        if scores[point] < np.inf:
            kept[filled] = point
            filled += 1
    return kept


@kernel_part
def _score(scaled: Matrix, before: IndexMatrix, after: IndexMatrix, point: int, rule: int) -> float:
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
def _play(tree: Indices, scores: Vector, node: int) -> None:
    left, right = tree[2 * node], tree[2 * node + 1]
    tree[node] = left if scores[left] <= scores[right] else right


@kernel_part
def _rescore(tree: Indices, scores: Vector, point: int, score: float) -> None:
    if scores[point] != score:
        scores[point] = score
        node = (len(scores) + point) >> 1
        while node:
            _play(tree, scores, node)
            node >>= 1
