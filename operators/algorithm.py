"""The base of every algorithm: a DEAP toolbox of whole-population operators, driven by ask and tell."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from deap.base import Toolbox
from pydantic import BaseModel, ConfigDict

from operators import deap_bridge, variation
from operators.population import Population
from systems.arrays import Matrix
from systems.problem import BaseProblem

OperatorSet = Literal["compiled", "deap"]
Memory = dict[str, Any]  # arrays, populations and numbers only


class Parameters(BaseModel):
    """What a user may set on an algorithm."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Habitat:
    """What an island gives its algorithm."""

    problem: BaseProblem
    size: int
    rng: np.random.Generator
    operators: OperatorSet = "compiled"


class Algorithm:
    """A generational algorithm over the slots select, mate, mutate and survive.

    The object is rebuilt every epoch. Only `population` (best first) and `memory` carry over, and all
    randomness comes from `rng`, so that a run can be repeated wherever its epochs are computed.
    """

    summary: ClassVar[str] = ""
    structure_aware: ClassVar[bool] = False  # whether it reads more of a problem than its evaluations
    parameters = Parameters()

    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        self.problem, self.size, self.rng = habitat.problem, habitat.size, habitat.rng
        self.variation = deap_bridge if habitat.operators == "deap" else variation
        self.parameters = parameters or self.parameters
        self.population = Population.empty(len(self.problem.lower), len(self.problem.objectives))
        self.memory: Memory = {}
        self.toolbox = Toolbox()
        self.equip(self.toolbox)

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        """Why this algorithm cannot work on the problem, if it cannot."""
        return None

    def equip(self, toolbox: Toolbox) -> None:
        """Register this algorithm's operators."""
        raise NotImplementedError

    def start(self) -> Matrix:
        """The first candidates."""
        return self.rng.uniform(self.problem.lower, self.problem.upper, (self.size, len(self.problem.lower)))

    def ask(self) -> Matrix:
        """The next candidates. The island repairs and evaluates them, as far as its budget goes."""
        parents = self.toolbox.select(self.population, self.size + self.size % 2)
        children = self.toolbox.mate(self.population.variables.take(parents, axis=0))
        return self.toolbox.mutate(children[: self.size])

    def tell(self, offspring: Population) -> None:
        """Learn from the evaluated candidates, which are in the order asked."""
        self.settle(self.population + offspring)

    def settle(self, pool: Population) -> None:
        """Make the population out of a pool; migration calls this with residents and immigrants."""
        self.population = pool.take(self.toolbox.survive(pool, self.size))
