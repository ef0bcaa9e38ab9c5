"""SPEA2 (Zitzler, Laumanns and Thiele, 2001), with distances on scaled objectives."""

import math

import numpy as np
from deap.base import Toolbox
from scipy.spatial.distance import pdist, squareform

from operators.algorithms.genetic import GeneticAlgorithm
from operators.geometry import unit_scaled
from operators.population import Population
from operators.survival.crowding import feasible_first
from operators.survival.ranking import domination_table
from systems.arrays import Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_routine
from systems.reading.sizes import POPULATION_COMPARED_IN_PAIRS


class Spea2(GeneticAlgorithm):
    summary = "Strength Pareto fitness, nearest-neighbour density and truncation"
    most_population = POPULATION_COMPARED_IN_PAIRS

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", feasible_first, survive=survive_by_strength)


def strength_fitness(pool: Population, distances: Matrix) -> Vector:
    """Raw fitness, the summed strengths of a point's dominators, plus density. Below 1 is non-dominated."""
    table = domination_table(pool, pool)
    neighbour = min(math.isqrt(len(pool)), len(pool) - 1)
    density = 1.0 / (np.partition(distances, neighbour, axis=1)[:, neighbour] + 2.0)
    return np.einsum("i,ij->j", table.sum(axis=1), table) + density


def survive_by_strength(pool: Population, size: int) -> Indices:
    """The rows of least fitness. If more than `size` are non-dominated, the most crowded of those go."""
    fitness = strength_fitness(pool, squareform(pdist(unit_scaled(pool.objectives))))
    order = fitness.argsort(kind="stable")
    front = order[fitness[order] < 1.0]
    if len(front) <= size:
        return order[:size]
    return front[truncate(squareform(pdist(unit_scaled(pool.objectives[front]))), size)]


@kernel
def truncate(distances: Matrix, size: int) -> Mask:
    """Remove, each time, the point nearest to another; ties go by the second nearest, and so on.

    Overwrites the distances of removed points with infinity.
    """
    count = len(distances)
    kept = np.ones(count, np.bool_)
    nearest = np.empty(count)
    floor = -1.0 * count  # below any distance
    for point in range(count):
        distances[point, point] = np.inf
        nearest[point] = _next_distance(distances[point], floor)[0]
    for _ in range(count - size):
        removed = count - 1
        while not kept[removed]:
            removed -= 1
        for point in range(removed - 1, -1, -1):
            if kept[point] and nearest[point] <= nearest[removed] and _is_closer(distances, point, removed, floor):
                removed = point
        kept[removed] = False
        for point in range(count):
            was_nearest = distances[point, removed] == nearest[point]
            distances[point, removed] = np.inf
            if kept[point] and was_nearest:
                nearest[point] = _next_distance(distances[point], floor)[0]
    return kept


@kernel_routine
def _is_closer(distances: Matrix, point: int, other: int, beyond: float) -> bool:
    """Whether the point's sorted distances come lexicographically before the other's."""
    while beyond < np.inf and distances[point, other] > 0.0:
        distance, count = _next_distance(distances[point], beyond)
        other_distance, other_count = _next_distance(distances[other], beyond)
        if distance != other_distance or count != other_count:
            return distance < other_distance or (distance == other_distance and count > other_count)
        beyond = distance
    return False


@kernel_routine
def _next_distance(row: Vector, beyond: float) -> tuple[float, int]:
    """The least distance above `beyond`, and how often it occurs."""
    least = np.inf
    count = 0
    for distance in row:
        if beyond < distance <= least:
            count = count + 1 if distance == least else 1
            least = distance
    return least, count
