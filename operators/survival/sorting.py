"""Stable sorting inside kernels. Numba's own takes seconds to compile, and on a population of 200 a general
sort spends most of its time on mispredicted comparisons.
"""

import math

import numpy as np

from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_routine

_MOST_FOR_INSERTION = 24


@kernel
def sorted_rows(objectives: Matrix) -> IndexMatrix:
    """For each objective, the rows from its least value to its largest; equal values keep their order."""
    count, objective_count = objectives.shape
    order = np.empty((objective_count, count), np.int64)
    keys = np.empty(count)
    spare = np.empty((2, count + 1), np.int64)
    for objective in range(objective_count):
        for row in range(count):
            keys[row] = objectives[row, objective]
        sort_into(order[objective], keys, spare)
    return order


@kernel_routine
def sort_into(order: Indices, keys: Vector, spare: IndexMatrix) -> None:
    """Fill `order` with the rows by ascending key: into buckets by value, then within each bucket.

    `spare` is working space: two rows, each with one entry more than `keys`.
    """
    count = len(keys)
    buckets = spare[0]
    ends = spare[1]
    least, most = np.inf, -np.inf
    for row in range(count):
        ends[row + 1] = 0
        if math.isfinite(keys[row]):
            least, most = min(least, keys[row]), max(most, keys[row])
    ends[0] = 0
    per_key = (count - 1) / (most - least)
    for row in range(count):
        place = (keys[row] - least) * per_key
        buckets[row] = int(min(place, count - 1.0)) if place > 0.0 and per_key > 0.0 else 0
        ends[buckets[row] + 1] += 1
    for bucket in range(count):
        ends[bucket + 1] += ends[bucket]
    for row in range(count):
        order[ends[buckets[row]]] = row
        ends[buckets[row]] += 1
    start = 0
    for bucket in range(count):
        if ends[bucket] - start > _MOST_FOR_INSERTION:
            _merge_sort(order[start : ends[bucket]], keys, buckets)
        start = ends[bucket]
    for place in range(1, count):  # insertion, which now moves no row out of its bucket
        row = order[place]
        while place > 0 and keys[row] < keys[order[place - 1]]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


@kernel_routine
def _merge_sort(rows: Indices, keys: Vector, spare: Indices) -> None:
    """Sort the rows by their keys, stably and in place."""
    count = len(rows)
    width = 1
    while width < count:
        for place in range(count):
            spare[place] = rows[place]
        for start in range(0, count, 2 * width):
            middle = min(start + width, count)
            end = min(start + 2 * width, count)
            left, right = start, middle
            for place in range(start, end):
                from_right = left == middle or (right < end and keys[spare[right]] < keys[spare[left]])
                rows[place] = spare[right if from_right else left]
                left += 1 - from_right  # arithmetic, as a branch here would be mispredicted half the time
                right += from_right
        width *= 2
