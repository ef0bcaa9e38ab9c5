"""What the genetic algorithms share: tournament, SBX and polynomial mutation."""

from typing import Annotated, Any

from deap.base import Toolbox
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from operators.algorithm import Algorithm, Parameters
from operators.variation.compiled_combinatorial import Move
from operators.variation.selection import binary_tournament

Chance = Annotated[float, Field(ge=0, le=1)]
Eta = Annotated[float, Field(ge=0, le=1e6)]  # a distribution index: the larger, the smaller the steps


class GeneticParameters(Parameters):
    crossover_rate: Chance = 0.9  # per pair
    crossover_eta: Eta = 15
    mutation_rate: Chance | None = None  # per variable; None is 1 / variables
    mutation_eta: Eta = 20
    discrete_move: Move | None = None  # the only one by which bits and permutations are mutated

    @model_serializer(mode="wrap")
    def _without_unset_move(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A resume compares the parameters with those of its checkpoint, which may be older than this one."""
        return {name: value for name, value in dump(self).items() if name != "discrete_move" or value}


class GeneticAlgorithm(Algorithm):
    """The base of algorithms that breed by tournament, SBX and polynomial mutation. A subclass adds `survive`."""

    parameters: GeneticParameters = GeneticParameters()

    def equip(self, toolbox: Toolbox) -> None:
        parameters = self.parameters
        toolbox.register("select", binary_tournament, rng=self.rng)
        toolbox.register("mate", self.crossover(parameters.crossover_rate, parameters.crossover_eta))
        toolbox.register("mutate", self.mutation(parameters.mutation_rate, parameters.mutation_eta))

    @property
    def _discrete_move(self) -> Move | None:
        return getattr(self.parameters, "discrete_move", None)  # a subclass may have parameters of its own
