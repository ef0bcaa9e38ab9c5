"""Constrained domination: feasible beats infeasible, less violation beats more, then Pareto order."""

from typing import Annotated

import moocore
import numpy as np
from numpy.typing import NDArray

from operators.population import Population
from operators.survival.sorting import sorted_rows
from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel

MaskMatrix = Annotated[NDArray[np.bool_], "boolean[:, ::1]"]
_MANY_POINTS = 1_000


def constrained_ranks(population: Population) -> Indices:
    """Each row's front, counting from 0 without gaps. Equal rows share a front."""
    if not np.count_nonzero(population.violation):
        return _pareto_ranks(population.objectives)
    feasible = population.feasible
    ranks = np.full(len(population), -1, np.int64)
    if feasible.any():
        ranks[feasible] = _pareto_ranks(population.objectives[feasible])
    _, violation_ranks = np.unique(population.violation[~feasible], return_inverse=True)
    ranks[~feasible] = ranks.max() + 1 + violation_ranks
    return ranks


def dominates(challengers: Population, holders: Population) -> Mask:
    """Row by row, whether the challenger beats the holder."""
    no_worse = (challengers.objectives <= holders.objectives).all(axis=1)
    better = (challengers.objectives < holders.objectives).any(axis=1)
    return (challengers.violation < holders.violation) | (challengers.feasible & no_worse & better)


def nondominated(objectives: Matrix, keep_equal: bool = False) -> Mask:
    """Which finite rows no other row dominates. Of equal rows the first counts, or all of them."""
    if len(objectives) == 0:
        return np.zeros(0, bool)
    if objectives.shape[1] == 1:
        least = objectives[:, 0] == objectives.min()
        return least if keep_equal else np.arange(len(least)) == least.argmax()
    if objectives.shape[1] == 2 and len(objectives) >= _MANY_POINTS:
        kept = _near_the_front(np.ascontiguousarray(objectives, float))
        kept[kept] = moocore.is_nondominated(objectives[kept], keep_weakly=keep_equal)
        return kept
    return np.asarray(moocore.is_nondominated(objectives, keep_weakly=keep_equal), dtype=bool)


@kernel
def _near_the_front(objectives: Matrix) -> Mask:
    """Without sorting, rule out each point that one in an earlier strip of objective 0 dominates."""
    count = len(objectives)
    least, most = np.inf, -np.inf
    for row in range(count):
        least, most = min(least, objectives[row, 0]), max(most, objectives[row, 0])
    strips = np.empty(count, np.int64)
    lowest = np.full(count + 1, np.inf)  # the least objective 1 in all strips before this one
    for row in range(count):
        place = (objectives[row, 0] - least) * ((count - 1) / (most - least))
        strips[row] = int(min(place, count - 1.0)) if place > 0.0 else 0
        lowest[strips[row] + 1] = min(lowest[strips[row] + 1], objectives[row, 1])
    for strip in range(count):
        lowest[strip + 1] = min(lowest[strip + 1], lowest[strip])
    near = np.empty(count, np.bool_)
    for row in range(count):
        near[row] = objectives[row, 1] <= lowest[strips[row]]
    return near


def feasible_front(population: Population) -> Population:
    """The feasible, non-dominated and distinct rows, in their order."""
    rows = np.flatnonzero(population.feasible)
    return population.take(rows[nondominated(population.objectives[rows])])


def _pareto_ranks(objectives: Matrix) -> Indices:
    if objectives.shape[1] == 2:  # at 200 points, moocore's call costs more than the ranking
        return ranks_in_the_plane(objectives, sorted_rows(objectives))
    return moocore.pareto_rank(objectives).astype(np.int64)


@kernel
def ranks_in_the_plane(objectives: Matrix, order: IndexMatrix) -> Indices:
    """Each row's front, for two objectives. `order` is their `sorted_rows`.

    In a sweep along objective 0, a point joins the first front whose last member does not dominate it.
    """
    count = len(objectives)
    # Sort lexicographically: hand out the places of equal first objectives in the order of the second.
    group = np.empty(count, np.int64)
    filled = np.empty(count, np.int64)
    sweep = np.empty(count, np.int64)
    for place, row in enumerate(order[0]):
        tied = place > 0 and objectives[row, 0] == objectives[order[0, place - 1], 0]
        group[row] = group[order[0, place - 1]] if tied else place
        filled[place] = place
    for row in order[1]:
        sweep[filled[group[row]]] = row
        filled[group[row]] += 1

    ranks = np.empty(count, np.int64)
    lowest = np.empty(count)  # objective 1 of each front's last member
    front_count = 0
    for place, row in enumerate(sweep):
        before = sweep[place - 1]
        value = objectives[row, 1]
        if place > 0 and group[before] == group[row] and objectives[before, 1] == value:
            ranks[row] = ranks[before]
            continue
        low, high = 0, front_count
        while low < high:
            middle = (low + high) >> 1
            if lowest[middle] <= value:
                low = middle + 1
            else:
                high = middle
        ranks[row] = low
        lowest[low] = value
        front_count = max(front_count, low + 1)
    return ranks


def domination_table(rivals: Population, points: Population) -> MaskMatrix:
    """A table whose entry (i, j) says whether rival i dominates point j."""
    return _domination_table(rivals.objectives, rivals.violation, points.objectives, points.violation)


@kernel
def _domination_table(rivals: Matrix, rival_violation: Vector, points: Matrix, violation: Vector) -> MaskMatrix:
    table = np.empty((len(rivals), len(points)), np.bool_)
    for rival in range(len(rivals)):
        for point in range(len(points)):
            no_worse = rival_violation[rival] == 0.0
            better = False
            for objective in range(points.shape[1]):
                no_worse &= rivals[rival, objective] <= points[point, objective]
                better |= rivals[rival, objective] < points[point, objective]
            table[rival, point] = (rival_violation[rival] < violation[point]) | (no_worse & better)
    return table
