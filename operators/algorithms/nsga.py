"""The first NSGA (Srinivas and Deb, 1994): fitness sharing within fronts, and no elitism."""

import numpy as np
from deap.base import Toolbox
from pydantic import Field
from scipy.spatial.distance import cdist

from operators.algorithms.genetic import GeneticAlgorithm, GeneticParameters
from operators.population import Population
from operators.survival.ranking import constrained_ranks
from operators.variation.selection import roulette
from systems.arrays import Indices, Matrix, Vector
from systems.reading.sizes import POPULATION_COMPARED_IN_PAIRS

_STEP_DOWN = 0.95  # each front starts just under the least shared fitness of the one before


class SharingParameters(GeneticParameters):
    # In variables scaled to 0..1. None is 0.5 / 10^(1 / variables), Deb and Goldberg's value for ten niches.
    niche_radius: float | None = Field(default=None, gt=0)


class Nsga(GeneticAlgorithm):
    summary = "The first NSGA: fitness sharing within fronts, no elitism"
    most_population = POPULATION_COMPARED_IN_PAIRS
    parameters: SharingParameters = SharingParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("select", lambda population, count: roulette(self.fitness(population), count, self.rng))
        toolbox.register("survive", lambda pool, size: (-self.fitness(pool)).argsort(kind="stable")[:size])

    def fitness(self, population: Population) -> Vector:
        radius = self.parameters.niche_radius or 0.5 * 10 ** (-1 / len(self.problem.lower))
        places = self.problem.space.in_unit_box(population.variables)
        return shared_fitness(places, constrained_ranks(population), radius)

    def tell(self, offspring: Population) -> None:
        self.settle(offspring)


def shared_fitness(points: Matrix, ranks: Indices, radius: float) -> Vector:
    """Each front's dummy fitness, divided by a point's niche count within that front."""
    sharing = np.maximum(1.0 - (cdist(points, points) / radius) ** 2, 0.0)
    niche_counts = (sharing * (ranks[:, np.newaxis] == ranks)).sum(axis=1)
    largest = np.ones(ranks.max() + 1)
    np.maximum.at(largest, ranks, niche_counts)
    dummy = np.cumprod(np.r_[1.0, _STEP_DOWN / largest[:-1]])
    return dummy[ranks] / niche_counts
