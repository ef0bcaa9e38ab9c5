"""What annealing and tabu search share. `population` is their archive, and the walkers are kept in `memory`."""

from deap.base import Toolbox

from operators.algorithm import Algorithm, Parameters
from operators.algorithms.genetic import Eta
from operators.survival.crowding import survive_by_crowding
from systems.reading.sizes import POPULATION_COMPARED_IN_PAIRS


class WalkParameters(Parameters):
    mutation_eta: Eta = 10


class LocalSearch(Algorithm):
    most_population = POPULATION_COMPARED_IN_PAIRS
    parameters: WalkParameters

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("mutate", self.mutation(1.0, self.parameters.mutation_eta))
        toolbox.register("survive", survive_by_crowding)
