"""NSGA-III (Deb and Jain, 2014): the last front is chosen to fill the emptiest reference directions."""

import numpy as np
from deap.base import Toolbox

from operators.algorithms.genetic import Chance, Eta, GeneticAlgorithm, GeneticParameters
from operators.geometry import spread_directions, unit_scaled
from operators.population import Population
from operators.survival.crowding import feasible_first
from operators.survival.ranking import constrained_ranks
from operators.variation.draws import Stream, below, new_stream
from systems.arrays import Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.reading.sizes import POPULATION_COMPARED_IN_PAIRS


class Nsga3Parameters(GeneticParameters):
    crossover_rate: Chance = 1.0
    crossover_eta: Eta = 30


class Nsga3(GeneticAlgorithm):
    summary = "Non-dominated sorting with reference directions, for many objectives"
    most_population = POPULATION_COMPARED_IN_PAIRS
    parameters: Nsga3Parameters = Nsga3Parameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        directions = spread_directions(self.size, len(self.problem.objectives))
        toolbox.register("select", self.select_by_violation)
        toolbox.register("niche", survive_by_niches, directions=directions, rng=self.rng)
        toolbox.register("survive", feasible_first, survive=toolbox.niche)

    def select_by_violation(self, population: Population, count: int) -> Indices:
        """Choose each parent as the less violating of two random rows."""
        size = len(population)
        first = self.rng.permutation(max(count, size))[:count] % size
        second = self.rng.permutation(max(count, size))[:count] % size
        return np.where(population.violation[second] < population.violation[first], second, first)


def survive_by_niches(pool: Population, size: int, *, directions: Matrix, rng: np.random.Generator) -> Indices:
    """The rows of whole fronts while they fit, and those of the next front that fill the emptiest directions."""
    ranks = constrained_ranks(pool)
    order = ranks.argsort(kind="stable")
    last_front = ranks[order[size - 1]]
    rows = order[ranks[order] <= last_front]
    points = normalised(pool.objectives[rows])
    return rows[_fill_niches(points, directions, ranks[rows] < last_front, size, new_stream(rng))]


def normalised(objectives: Matrix) -> Matrix:
    """The objectives with the ideal point at 0, and the plane through the extremes at 1 on each axis (Algorithm 2)."""
    scaled = unit_scaled(objectives)  # first, so that the extremes do not depend on units or origin
    count = scaled.shape[1]
    off_axis = np.where(np.eye(count, dtype=bool), 1.0, 1e3)
    extremes = scaled[[(scaled * penalty).max(axis=1).argmin() for penalty in off_axis]]
    try:
        inverse_intercepts = np.linalg.solve(extremes, np.ones(count))
    except np.linalg.LinAlgError:
        return scaled
    return scaled * np.maximum(inverse_intercepts, 1.0) if (inverse_intercepts > 0).all() else scaled


@kernel
def _fill_niches(points: Matrix, directions: Matrix, settled: Mask, size: int, stream: Stream) -> Mask:
    """Which points stay, given those `settled` from the better fronts (Algorithms 3 and 4)."""
    niches = np.zeros(len(points), np.int64)
    distances = np.empty(len(points))
    _associate(points, directions, niches, distances)
    kept = settled.copy()
    filled = np.zeros(len(directions), np.int64)
    waiting = np.zeros(len(directions), np.int64)
    for point in range(len(points)):
        filled[niches[point]] += settled[point]
        waiting[niches[point]] += not settled[point]
        size -= settled[point]
    for _ in range(size):
        niche = _emptiest_niche(filled, waiting, stream)
        # An empty niche takes its nearest point, any other a random one.
        chosen = -1
        turn = below(stream, waiting[niche])
        for point in range(len(points)):
            if niches[point] == niche and not kept[point]:
                if filled[niche]:
                    if turn == 0:
                        chosen = point
                elif chosen < 0 or distances[point] < distances[chosen]:
                    chosen = point
                turn -= 1
        kept[chosen] = True
        filled[niche] += 1
        waiting[niche] -= 1
    return kept


@kernel_part
def _emptiest_niche(filled: Indices, waiting: Indices, stream: Stream) -> int:
    """The least filled of the niches that have points waiting. Each of several has the same chance."""
    emptiest = -1
    ties = 0
    for niche in range(len(filled)):
        if waiting[niche] and (emptiest < 0 or filled[niche] <= filled[emptiest]):
            ties = ties + 1 if emptiest >= 0 and filled[niche] == filled[emptiest] else 1
            if below(stream, ties) == 0:
                emptiest = niche
    return emptiest


@kernel
def _associate(points: Matrix, directions: Matrix, niches: Indices, distances: Vector) -> None:
    """Fill in each point's nearest direction, and its squared distance from that line."""
    for point in range(len(points)):
        distances[point] = np.inf
        for niche in range(len(directions)):
            along = length = square = 0.0
            for objective in range(points.shape[1]):
                along += points[point, objective] * directions[niche, objective]
                length += directions[niche, objective] ** 2
                square += points[point, objective] ** 2
            distance = square - along * along / length
            if distance < distances[point]:
                niches[point] = niche
                distances[point] = distance
