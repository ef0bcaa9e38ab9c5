"""NSGA-II with an adaptive crowding threshold (adaptive-crowding paper, sections 4.4 and 4.5)."""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithms.genetic import GeneticAlgorithm, GeneticParameters
from operators.population import Population
from operators.survival.crowding import crowding_distances
from operators.survival.ranking import constrained_ranks
from systems.arrays import Indices


class AcdParameters(GeneticParameters):
    threshold: float = Field(default=0.001, gt=0)  # at the start
    adaptation: float = Field(default=1.1, ge=1)  # the factor by which it rises or falls


class Nsga2Acd(GeneticAlgorithm):
    summary = "NSGA-II that drops duplicates, and points under an adaptive crowding threshold"
    parameters: AcdParameters = AcdParameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", self.survive_above_threshold)

    def survive_above_threshold(self, pool: Population, size: int) -> Indices:
        """The best distinct rows whose crowding distance reaches the threshold, repeated if they are too few.

        The threshold falls when they are too few, and rises when the first front alone fills the population.
        """
        threshold = self.memory.get("threshold", self.parameters.threshold)
        rows = _distinct_rows(pool)
        distinct = pool.take(rows)
        ranks = constrained_ranks(distinct)
        crowding = crowding_distances(distinct.objectives, ranks)
        order = np.lexsort((-crowding, ranks))
        # Crowding says nothing in a front of one, or among failed evaluations.
        exempt = (np.bincount(ranks)[ranks] == 1) | np.isinf(distinct.objectives[:, 0])
        passes = (crowding >= threshold) | exempt
        accepted = order[passes[order]][:size]
        if len(accepted) < size:
            self.memory["threshold"] = max(threshold / self.parameters.adaptation, 1e-12)
            if not len(accepted):
                accepted = order[:1]
            accepted = np.concatenate([accepted, self.rng.choice(accepted, size - len(accepted))])
        elif ranks[accepted[-1]] == 0:
            self.memory["threshold"] = threshold * self.parameters.adaptation
        return rows[accepted]


def _distinct_rows(pool: Population) -> Indices:
    """The first of each group of rows with equal objectives and violation. Failed rows are not thereby alike."""
    keys = np.vstack([pool.objectives.T, pool.violation])
    order = np.lexsort(keys)
    differs = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0) | np.isinf(keys[0, order[1:]])
    return np.sort(order[np.r_[True, differs]])
