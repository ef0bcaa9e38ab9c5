"""Differential evolution from the mean of some neighbours on the front.

Each neighbour is wrong in its own directions, so with many variables their mean is nearer the optimum than any of them.
"""

from deap.base import Toolbox

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.genetic import Chance, Eta
from operators.algorithms.sms_emoa import survive_by_hypervolume
from operators.survival.crowding import feasible_first
from operators.variation.differential import children_of_means
from operators.variation.discrete import inherit_categories
from operators.variation.draws import new_stream
from systems.arrays import Matrix


class MeanParameters(Parameters):
    mutated_share: Chance = 0.3  # of the children, which are only mutants, as means alone would narrow the front
    mutation_eta: Eta = 20


class DeMean(Algorithm):
    summary = "Differential evolution from the mean of neighbours, for hundreds of variables"
    overlaps = True
    parameters: MeanParameters = MeanParameters()

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("mutate", self.mutation(None, self.parameters.mutation_eta))
        toolbox.register("survive", feasible_first, survive=survive_by_hypervolume)

    def ask(self) -> Matrix:
        variables = self.population.variables
        rows = self.rng.permutation(max(self.brood, len(variables)))[: self.brood] % len(variables)
        children = children_of_means(variables, self.population.objectives, rows, new_stream(self.rng))
        children = children.clip(self.problem.lower, self.problem.upper)
        inherit_categories(children, self.problem.space.categories, self.rng, variables[rows])
        is_mutated = self.rng.random(len(rows)) < self.parameters.mutated_share
        if is_mutated.any():
            children[is_mutated] = self.toolbox.mutate(variables[rows[is_mutated]])
        return children
