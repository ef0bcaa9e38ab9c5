"""Survival by front and crowding distance. Every survival operator returns the survivors' rows, best first."""

from collections.abc import Callable

import numpy as np

from operators.population import Population
from operators.survival.ranking import constrained_ranks, ranks_in_the_plane
from operators.survival.sorting import sort_into, sorted_rows
from operators.survival.thinning import thin_by_dynamic_crowding
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.kernels.compiled import kernel


def survive_by_crowding(population: Population, size: int) -> Indices:
    """The survivors of NSGA-II: whole fronts while they fit, then the least crowded of the next."""
    objectives = population.objectives
    if objectives.shape[1] != 2 or np.count_nonzero(population.violation):
        return crowded_order(objectives, constrained_ranks(population))[:size]
    order = sorted_rows(objectives)  # once, for both the ranks and the distances
    ranks = ranks_in_the_plane(objectives, order)
    return _by_rank_then_distance(ranks, _crowding_distances(objectives, ranks, order))[:size]


def feasible_first(population: Population, size: int, survive: Callable[[Population, int], Indices]) -> Indices:
    """Give constraints to an operator that knows none: it chooses only when there are feasible rows to spare."""
    feasible = np.flatnonzero(population.feasible)
    if len(feasible) <= size:
        return survive_by_crowding(population, size)
    if len(feasible) < len(population):
        population = population.take(feasible)
    return feasible[survive(population, size)]


def best_fronts_first(front_sizes: Indices, size: int) -> Indices:
    """Places for each front under plain elitism."""
    in_better_fronts = front_sizes.cumsum() - front_sizes
    return np.minimum(front_sizes, np.maximum(size - in_better_fronts, 0))


def survive_by_dynamic_crowding(
    population: Population, size: int, places: Callable[[Indices, int], Indices] = best_fronts_first
) -> Indices:
    """Give each front its places, and thin the fronts that exceed them by dynamic crowding distance."""
    ranks = constrained_ranks(population)
    survivors = thin_by_dynamic_crowding(population.objectives, ranks, places(np.bincount(ranks), size))
    return survivors[crowded_order(population.objectives.take(survivors, axis=0), ranks[survivors])]


def crowded_order(objectives: Matrix, ranks: Indices) -> Indices:
    """All rows by Deb's crowded comparison: lower front first, then larger crowding distance."""
    return _by_rank_then_distance(ranks, crowding_distances(objectives, ranks))


def crowding_distances(objectives: Matrix, ranks: Indices) -> Vector:
    """Within each front, the sum over objectives of the scaled gap between a row's neighbours."""
    return _crowding_distances(objectives, ranks, sorted_rows(objectives))


@kernel
def _crowding_distances(objectives: Matrix, ranks: Indices, order: IndexMatrix) -> Vector:
    front_count = 0
    for rank in ranks:
        front_count = max(front_count, rank + 1)
    distances = np.zeros(len(ranks))
    # Along the objective at hand: each front's two ends, and the row before each row in its front, or -1.
    first = np.empty(front_count, np.int64)
    last = np.empty(front_count, np.int64)
    previous = np.empty(len(ranks), np.int64)
    for objective in range(objectives.shape[1]):
        for front in range(front_count):
            last[front] = -1
        for row in order[objective]:
            front = ranks[row]
            if last[front] < 0:
                first[front] = row
            previous[row] = last[front]
            last[front] = row
        for row in range(len(ranks)):
            front = ranks[row]
            middle = previous[row]
            span = objectives[last[front], objective] - objectives[first[front], objective]
            if not 0.0 < span < np.inf:
                continue  # a constant objective has no ends, and failed evaluations have no distances
            if middle < 0 or row == last[front]:
                distances[row] = np.inf
            if middle >= 0 and previous[middle] >= 0:
                distances[middle] += (objectives[row, objective] - objectives[previous[middle], objective]) / span
    return distances


@kernel
def _by_rank_then_distance(ranks: Indices, distances: Vector) -> Indices:
    """Sort the rows by falling distance, and then stably by rank, with a counting sort."""
    count = len(ranks)
    by_distance = np.empty(count, np.int64)
    order = np.empty(count, np.int64)
    keys = np.empty(count)
    front_count = 0
    for row in range(count):
        keys[row] = -distances[row]
        front_count = max(front_count, ranks[row] + 1)
    sort_into(by_distance, keys, np.empty((2, count + 1), np.int64))

    starts = np.zeros(front_count + 1, np.int64)
    for rank in ranks:
        starts[rank + 1] += 1
    for front in range(front_count):
        starts[front + 1] += starts[front]
    for point in by_distance:
        order[starts[ranks[point]]] = point
        starts[ranks[point]] += 1
    return order
