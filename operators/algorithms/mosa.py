"""Archive-based simulated annealing, with the dominance energy of Smith et al. (2008).

One walker per place takes one step each generation.
"""

import numpy as np
from pydantic import Field

from operators.algorithms.genetic import Chance
from operators.algorithms.local_search import LocalSearch, WalkParameters
from operators.population import Population
from operators.survival.ranking import dominates, domination_table
from systems.arrays import Matrix, Vector


class AnnealingParameters(WalkParameters):
    temperature: float = Field(default=0.2, gt=0)  # at the start; energies lie between 0 and 1
    cooling: float = Field(default=0.95, gt=0, le=1)  # per generation
    return_rate: Chance = 0.3  # a walker's chance, each generation, to restart from the archive


class Mosa(LocalSearch):
    summary = "Simulated annealing on how much of an archive dominates a point"
    parameters: AnnealingParameters = AnnealingParameters()

    def ask(self) -> Matrix:
        walkers = self.memory.get("walkers", self.population)
        restarts = self.population.take(self.rng.integers(len(self.population), size=len(walkers)))
        walkers = walkers.replaced(self.rng.random(len(walkers)) < self.parameters.return_rate, restarts)
        self.memory["walkers"] = walkers
        return self.neighbours(walkers.variables)[0]

    def tell(self, offspring: Population) -> None:
        walkers = self.memory.get("walkers")
        if walkers is not None and len(offspring) == len(walkers):  # fewer come only as the budget ends
            temperature = self.memory.get("temperature", self.parameters.temperature)
            chances = acceptance(walkers, offspring, self.population, temperature)
            self.memory["walkers"] = walkers.replaced(self.rng.random(len(chances)) < chances, offspring)
            self.memory["temperature"] = max(temperature * self.parameters.cooling, 1e-9)
        super().tell(offspring)


def acceptance(walkers: Population, proposals: Population, archive: Population, temperature: float) -> Vector:
    """The chance that each walker takes its proposal, by Metropolis's rule.

    A point's energy is the share of the archive, the walker and the proposal that dominates it.
    """
    before = domination_table(archive, walkers).sum(axis=0) + dominates(proposals, walkers)
    after = domination_table(archive, proposals).sum(axis=0) + dominates(walkers, proposals)
    return np.exp(-np.maximum(after - before, 0) / (len(archive) + 2) / temperature)
