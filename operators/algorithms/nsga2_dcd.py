"""NSGA-II with dynamic crowding distance (MNSGA-II paper, section 3.3)."""

from deap.base import Toolbox

from operators.algorithms.nsga2 import Nsga2
from operators.survival.crowding import survive_by_dynamic_crowding


class Nsga2Dcd(Nsga2):
    summary = "NSGA-II that thins its last front one point at a time, by dynamic crowding distance"

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", survive_by_dynamic_crowding)
