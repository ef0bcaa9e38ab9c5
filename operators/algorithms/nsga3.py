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
from systems.kernels.compiled import kernel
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
        """At random, but the less violating of two."""
        first, second = (self.rng.permutation(max(count, len(population)))[:count] % len(population) for _ in range(2))
        return np.where(population.violation[second] < population.violation[first], second, first)


def survive_by_niches(pool: Population, size: int, *, directions: Matrix, rng: np.random.Generator) -> Indices:
    ranks = constrained_ranks(pool)
    order = ranks.argsort(kind="stable")
    last_front = ranks[order[size - 1]]
    rows = order[ranks[order] <= last_front]
    points = normalised(pool.objectives[rows])
    return rows[_fill_niches(points, directions, ranks[rows] < last_front, size, new_stream(rng))]


def normalised(objectives: Matrix) -> Matrix:
    """Algorithm 2: the ideal point at 0, and the plane through the extreme points at 1 on each axis."""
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
    """Algorithms 3 and 4: which points stay, given those `settled` from the better fronts."""
    niches, distances = np.zeros(len(points), np.int64), np.empty(len(points))
    _associate(points, directions, niches, distances)
    kept = settled.copy()
    filled, waiting = np.zeros(len(directions), np.int64), np.zeros(len(directions), np.int64)
    for point in range(len(points)):
        filled[niches[point]] += settled[point]
        waiting[niches[point]] += not settled[point]
        size -= settled[point]
    for _ in range(size):
        niche, ties = -1, 0
        for other in range(len(directions)):
            if waiting[other] and (niche < 0 or filled[other] <= filled[niche]):
                ties = ties + 1 if niche >= 0 and filled[other] == filled[niche] else 1
                niche = other if below(stream, ties) == 0 else niche
        # An empty niche takes its nearest point, any other a random one.
        chosen, turn = -1, below(stream, waiting[niche])
        for point in range(len(points)):
            if niches[point] == niche and not kept[point]:
                if (turn == 0) if filled[niche] else (chosen < 0 or distances[point] < distances[chosen]):
                    chosen = point
                turn -= 1
        kept[chosen] = True
        filled[niche] += 1
        waiting[niche] -= 1
    return kept


@kernel
def _associate(points: Matrix, directions: Matrix, niches: Indices, distances: Vector) -> None:
    """Each point's nearest direction, and a number that grows with its distance from that line."""
    for point in range(len(points)):
        distances[point] = np.inf
        for niche in range(len(directions)):
            along = length = square = 0.0
            for objective in range(points.shape[1]):
                along += points[point, objective] * directions[niche, objective]
                length += directions[niche, objective] ** 2
                square += points[point, objective] ** 2
            if square - along * along / length < distances[point]:
                niches[point], distances[point] = niche, square - along * along / length
