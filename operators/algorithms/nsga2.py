"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Parameters
from operators.selection import binary_tournament
from operators.survival import survive_by_crowding


class GeneticParameters(Parameters):
    crossover_rate: float = Field(default=0.9, ge=0, le=1)  # per pair
    crossover_eta: float = Field(default=15, ge=0, le=1e6)
    mutation_rate: float | None = Field(default=None, ge=0, le=1)  # per variable; None is 1 / variables
    mutation_eta: float = Field(default=20, ge=0, le=1e6)


class Nsga2(Algorithm):
    summary = "Non-dominated sorting with crowding distance, SBX and polynomial mutation"
    parameters: GeneticParameters = GeneticParameters()

    def equip(self, toolbox: Toolbox) -> None:
        chosen = self.parameters
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        mutation_rate = 1 / len(self.problem.lower) if chosen.mutation_rate is None else chosen.mutation_rate
        crossover, mutation = self.variation.simulated_binary_crossover, self.variation.polynomial_mutation
        toolbox.register("select", binary_tournament, rng=self.rng)
        toolbox.register("mate", crossover, rate=chosen.crossover_rate, eta=chosen.crossover_eta, **box)
        toolbox.register("mutate", mutation, rate=mutation_rate, eta=chosen.mutation_eta, **box)
        toolbox.register("survive", survive_by_crowding)
