"""Modified NSGA-II: dynamic crowding distance and controlled elitism (MNSGA-II paper, 3.4 and 3.5)."""

from functools import partial

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithms.genetic import Chance, Eta, GeneticParameters
from operators.algorithms.nsga2 import Nsga2
from operators.survival.crowding import survive_by_dynamic_crowding
from systems.arrays import Indices
from systems.kernels.compiled import kernel


class Mnsga2Parameters(GeneticParameters):
    crossover_rate: Chance = 0.85  # these three are the paper's Table 1
    crossover_eta: Eta = 5
    mutation_eta: Eta = 15
    reduction_rate: float = Field(default=0.55, gt=0, lt=1)


class Mnsga2(Nsga2):
    summary = "Dynamic crowding distance, and controlled elitism that keeps places for worse fronts"
    parameters: Mnsga2Parameters = Mnsga2Parameters()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        places = partial(controlled_elitism, rate=self.parameters.reduction_rate)
        toolbox.register("survive", survive_by_dynamic_crowding, places=places)


@kernel
def controlled_elitism(front_sizes: Indices, size: int, rate: float) -> Indices:
    """Places for each front: N (1 - r) r^(j - 1) / (1 - r^K) for front j of K (eq. 10).

    Places that a front cannot fill pass to the next, and from the last back to the best.
    """
    front_count = len(front_sizes)
    places = np.zeros(front_count, np.int64)
    given = 0
    for front in range(front_count):
        # Rounding the running total of eq. 10 makes the places add up to N.
        due = int(size * (1.0 - rate ** (front + 1.0)) / (1.0 - rate ** float(front_count)) + 0.5)
        places[front] = min(front_sizes[front], max(due, 1) - given)
        given += places[front]
    for front in range(front_count):
        extra = min(front_sizes[front] - places[front], size - given)
        places[front] += extra
        given += extra
    return places
