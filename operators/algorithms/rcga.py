"""A real-coded GA on weighted sums, one weight after another (MNSGA-II paper, section 5.2).

Each objective alone comes first, to learn the scale, and again last. Where the paper starts afresh for
each weight, this goes on from the population and the earlier winners.
"""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithms.genetic import GeneticAlgorithm, GeneticParameters
from operators.population import Population
from operators.survival.ranking import feasible_front
from systems.arrays import Indices, Matrix, Vector


class WeightedParameters(GeneticParameters):
    weights: int = Field(default=50, ge=1, le=100_000)
    generations_per_weight: int | None = Field(default=None, ge=1)  # None shares the budget; 50 without one


class Rcga(GeneticAlgorithm):
    summary = "A genetic algorithm on weighted sums of scaled objectives, one weight after another"
    closed_slots = ("survive",)
    parameters: WeightedParameters = WeightedParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", lambda pool, size: survive_by_sum(pool, size, self.memory["weights"]))

    def start(self) -> Matrix:
        axes = np.eye(len(self.problem.objectives))
        mixed = self.rng.dirichlet(np.ones(len(axes)), self.parameters.weights)
        schedule = np.concatenate([axes, mixed[mixed[:, 0].argsort()], axes])
        self.memory.update(schedule=schedule, stage=0, weights=schedule[0], winners=self.population)
        return super().start()

    def tell(self, offspring: Population) -> None:
        super().tell(offspring)
        stage = int(self.evaluations / self._evaluations_per_weight())
        if stage > self.memory["stage"] and self.evaluations != self.budget:
            self._begin_stage(stage)

    def _evaluations_per_weight(self) -> float:
        generations = self.parameters.generations_per_weight
        if self.budget and not generations:
            return self.budget / len(self.memory["schedule"])
        return (generations or 50) * self.size

    def _begin_stage(self, stage: int) -> None:
        """Keep the winner under the last weights, and go on to the next, scaled by the winners' spans."""
        schedule = self.memory["schedule"]
        winners = feasible_front(self.memory["winners"] + self.population.take(np.arange(1)))
        winners = winners.take(np.arange(len(winners))[-len(schedule) :])
        weights = schedule[stage % len(schedule)] / _spans(winners, self.population)
        self.memory.update(stage=stage, weights=weights, winners=winners)
        self.settle(self.population + winners)


def _spans(winners: Population, population: Population) -> Vector:
    """Each objective's range over the winners; failing that over the population; failing that 1."""
    spans = np.zeros(winners.objectives.shape[1])
    for group in (winners, population.where(population.feasible)):
        if len(group):
            spans = np.where(spans > 0, spans, np.ptp(group.objectives, axis=0))
    return np.where(spans > 0, spans, 1.0)


def survive_by_sum(pool: Population, size: int, weights: Vector) -> Indices:
    """The rows of least violation, then of least weighted sum. The objectives themselves break ties."""
    objectives = np.where(pool.feasible[:, np.newaxis], pool.objectives, 0.0)
    sums = ((objectives - objectives[pool.violation.argmin()]) * weights).sum(axis=1)
    return np.lexsort((*objectives.T, sums, pool.violation))[:size]
