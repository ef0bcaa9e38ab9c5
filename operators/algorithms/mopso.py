"""Non-dominated-sorting particle swarm (MODE-RDC paper, section 4.2).

`population` holds the leaders: the best positions seen, by front and crowding. The swarm is in `memory`.
"""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.genetic import Chance, Eta
from operators.population import Population
from operators.survival.crowding import survive_by_crowding
from operators.survival.ranking import constrained_ranks, dominates
from operators.variation.discrete import inherit_categories
from operators.variation.selection import binary_tournament
from systems.arrays import Matrix


class SwarmParameters(Parameters):
    inertia: float = Field(default=0.4, ge=0, le=1)  # w
    cognitive: float = Field(default=1, ge=0, le=4)  # c1
    social: float = Field(default=1, ge=0, le=4)  # c2
    constriction: float = Field(default=1, gt=0, le=1)  # chi
    mutation_rate: Chance | None = None  # not in the paper, whose swarm collapses; 0 turns it off
    mutation_eta: Eta = 20


class Mopso(Algorithm):
    summary = "Particle swarm whose leaders are chosen by non-dominated sorting"
    parameters: SwarmParameters = SwarmParameters()

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("select", binary_tournament, rng=self.rng)
        toolbox.register("mutate", self.mutation(self.parameters.mutation_rate, self.parameters.mutation_eta))
        toolbox.register("survive", survive_by_crowding)

    def ask(self) -> Matrix:
        parameters = self.parameters
        positions = self.memory["positions"]
        bests = self.memory["bests"]
        front = self.population.where(constrained_ranks(self.population) == 0)
        leaders = front.variables[self.toolbox.select(front, len(positions))]
        best_pull, leader_pull = self.rng.random((2, *positions.shape))
        # Eq. 18 prints the particle's own best twice; its second pull is towards a leader.
        velocities = self.memory["velocities"] = (
            parameters.inertia * self.memory["velocities"]
            + parameters.cognitive * best_pull * (bests.variables - positions)
            + parameters.social * leader_pull * (leaders - positions)
        )
        moved = positions + parameters.constriction * velocities  # eq. 19
        inherit_categories(moved, self.problem.space.categories, self.rng, positions, bests.variables, leaders)
        return self.toolbox.mutate(moved.clip(self.problem.lower, self.problem.upper))

    def tell(self, offspring: Population) -> None:
        super().tell(offspring)
        if not self.memory:
            self.memory.update(bests=offspring, velocities=np.zeros_like(offspring.variables))
        if len(offspring) == len(self.memory["bests"]):  # fewer come only as the budget ends
            bests = self.memory["bests"]
            coin = self.rng.random(len(offspring)) < 0.5
            improved = dominates(offspring, bests) | (coin & ~dominates(bests, offspring))
            self.memory.update(positions=offspring.variables, bests=bests.replaced(improved, offspring))
