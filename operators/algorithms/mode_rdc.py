"""Multi-objective differential evolution with an archive (MODE-RDC paper, section 4.3).

The archive D is `population`; the working population P is in `memory`. RDC is the problem's repair,
which the island applies to every algorithm's candidates.
"""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.population import Population
from operators.survival.crowding import survive_by_crowding
from operators.survival.ranking import dominates
from operators.variation.compiled import differential_trials
from operators.variation.discrete import inherit_categories
from systems.arrays import Matrix


class ModeParameters(Parameters):
    scale_factor: float = Field(default=0.5, gt=0, le=2)  # F
    crossover_rate: float = Field(default=0.5, ge=0, le=1)  # Cr


class ModeRdc(Algorithm):
    summary = "Differential evolution (DE/rand/1/bin) with an archive"
    closed_slots = ("mate",)
    parameters: ModeParameters = ModeParameters()

    def equip(self, toolbox: Toolbox) -> None:
        scale = self.parameters.scale_factor
        rate = self.parameters.crossover_rate
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        toolbox.register("mate", differential_trials, scale=scale, rate=rate, **box)  # eq. 20 and 21
        toolbox.register("survive", survive_by_crowding)

    def ask(self) -> Matrix:
        # Step V.1: half of the targets come from P, half from D.
        working = self.memory["working"]
        slots = self.memory["slots"] = self.rng.permutation(len(working))[: self.size // 2]
        elite = self.rng.permutation(len(self.population))[: self.size - len(slots)]
        targets = np.concatenate([working.variables[slots], self.population.variables[elite]])
        donors = (targets, targets, np.roll(targets, 1, axis=0))  # for categories, which have no differences
        return inherit_categories(self.toolbox.mate(targets), self.problem.space.categories, self.rng, *donors)

    def tell(self, offspring: Population) -> None:
        super().tell(offspring)
        if "working" not in self.memory:
            self.memory["working"] = offspring
            return
        working = self.memory["working"]
        slots = self.memory.pop("slots")[: len(offspring)]
        trials = np.arange(len(slots))
        wins = dominates(offspring.take(trials), working.take(slots))  # eq. 22
        rows = np.arange(len(working))
        rows[slots[wins]] = len(working) + trials[wins]
        self.memory["working"] = (working + offspring).take(rows)
