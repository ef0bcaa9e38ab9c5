"""What the differential evolutions share: their variation, and survival by hypervolume."""

from typing import ClassVar

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.genetic import Chance, Eta
from operators.algorithms.sms_emoa import survive_by_hypervolume
from operators.survival.crowding import feasible_first
from operators.variation.differential import choose_partners, differential_children
from operators.variation.discrete import inherit_categories
from operators.variation.draws import new_stream
from systems.arrays import Matrix


class DifferentialParameters(Parameters):
    scale_factor: float = Field(default=0.5, gt=0, le=2)  # F
    full_steps: Chance = 0.3  # of a child having F = 1, which can carry it from one basin to another
    crossover_rate: Chance = 1.0  # Cr
    neighbour_mating: Chance = 0.9  # otherwise the partners come from anywhere
    mutated_share: Chance = 0.5  # of the children
    mutation_eta: Eta = 20


class DifferentialEvolution(Algorithm):
    steps_from_parent: ClassVar[bool] = True  # otherwise from a third partner
    overlaps = True
    parameters: DifferentialParameters = DifferentialParameters()

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("mutate", self.mutation(None, self.parameters.mutation_eta))
        toolbox.register("survive", feasible_first, survive=survive_by_hypervolume)

    def ask(self) -> Matrix:
        return self.breed_by_differences(self.brood)

    def breed_by_differences(self, count: int) -> Matrix:
        """Make a child for each of `count` random parents, by a step along the difference between two partners."""
        parameters = self.parameters
        problem = self.problem
        variables = self.population.variables
        rows = self.rng.permutation(max(count, len(variables)))[:count] % len(variables)
        stream = new_stream(self.rng)
        partners = choose_partners(self.population.objectives, rows, float(parameters.neighbour_mating), stream)
        if self.steps_from_parent:
            partners[:, 0] = rows
        scales = np.where(self.rng.random(count) < parameters.full_steps, 1.0, parameters.scale_factor)
        rate = float(parameters.crossover_rate)
        children = differential_children(variables, rows, partners, scales, rate, problem.lower, problem.upper, stream)
        if len(problem.space.categories.positions):  # which have no differences
            donors = variables[rows], variables[rows], variables[partners[:, 1]]
            inherit_categories(children, problem.space.categories, self.rng, *donors)
        mutated = (
            round(parameters.mutated_share * count) if count > 1 else int(self.rng.random() < parameters.mutated_share)
        )
        if mutated:
            children[:mutated] = self.toolbox.mutate(children[:mutated])
        return children
