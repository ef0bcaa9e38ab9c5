"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007): the last front loses its least hypervolume contributors."""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithms.genetic import GeneticAlgorithm, GeneticParameters
from operators.population import Population
from operators.survival.crowding import crowded_order, feasible_first
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import constrained_ranks
from systems.arrays import Indices, Matrix


class SmsParameters(GeneticParameters):
    offspring: int | None = Field(default=None, ge=1)  # per generation; None is the population, 1 the paper's


class SmsEmoa(GeneticAlgorithm):
    summary = "Non-dominated sorting that drops the least hypervolume contributors"
    overlaps = True
    parameters: SmsParameters = SmsParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", feasible_first, survive=survive_by_hypervolume)

    def ask(self) -> Matrix:
        return self.breed(self.parameters.offspring or self.brood)


def survive_by_hypervolume(pool: Population, size: int) -> Indices:
    """The rows of whole fronts while they fit, and those of the next front that keep the most hypervolume."""
    ranks = constrained_ranks(pool)
    last_front = np.partition(ranks, size - 1)[size - 1]
    kept = np.flatnonzero(ranks < last_front)
    contested = np.flatnonzero(ranks == last_front)
    winners = contested[prune_by_hypervolume(pool.objectives[contested], size - len(kept))]
    rows = np.concatenate([kept, winners])
    return rows[crowded_order(pool.objectives[rows], ranks[rows])]
