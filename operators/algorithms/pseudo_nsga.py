"""The pseudo-fitness genetic algorithm (DG-planning paper, section 4)."""

import math

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithms.genetic import Chance, GeneticAlgorithm, GeneticParameters
from operators.geometry import unit_scaled
from operators.population import Population
from operators.survival.ranking import constrained_ranks
from operators.survival.sorting import sorted_rows
from operators.variation.selection import roulette
from systems.arrays import Indices, Matrix, Vector


class PseudoParameters(GeneticParameters):
    crossover_rate: Chance = 0.7
    mutation_rate: Chance | None = 0.05
    elite_share: float = Field(default=0.5, gt=0, le=1)


class PseudoNsga(GeneticAlgorithm):
    summary = "One pseudo-fitness from front number and diversity, with roulette over an elite"
    parameters: PseudoParameters = PseudoParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("select", self.select_from_elite)
        toolbox.register("survive", survive_by_pseudo_fitness)

    def select_from_elite(self, population: Population, count: int) -> Indices:
        elite = math.ceil(self.parameters.elite_share * len(population))  # step 8
        return roulette(pseudo_fitness(population)[:elite], count, self.rng)  # step 9


def survive_by_pseudo_fitness(pool: Population, size: int) -> Indices:
    return (-pseudo_fitness(pool)).argsort(kind="stable")[:size]  # step 6


def pseudo_fitness(population: Population) -> Vector:
    """One over each row's front number, plus its diversity (eq. 15).

    An infeasible point gets no credit for diversity, so it stays behind every feasible one.
    """
    fitness = 1.0 / (constrained_ranks(population) + 1)
    feasible = population.feasible
    if np.count_nonzero(feasible) > 2:
        fitness[feasible] += _diversity(population.objectives[feasible])
    return fitness


def _diversity(objectives: Matrix) -> Vector:
    scaled = unit_scaled(objectives)
    local = np.empty_like(scaled)
    for objective, order in enumerate(sorted_rows(scaled)):
        inner = (scaled[order[2:], objective] - scaled[order[:-2], objective]) / 2  # eq. 17
        local[order[1:-1], objective] = inner
        local[order[[0, -1]], objective] = inner.max()  # eq. 18
    return local.mean(axis=1)  # eq. 19
