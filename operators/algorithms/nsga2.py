"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from deap.base import Toolbox

from operators.algorithms.genetic import GeneticAlgorithm
from operators.survival.crowding import survive_by_crowding


class Nsga2(GeneticAlgorithm):
    summary = "Non-dominated sorting with crowding distance"

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", survive_by_crowding)
