"""The base of every algorithm: a DEAP toolbox of whole-population operators, driven by ask and tell."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from deap.base import Toolbox
from pydantic import BaseModel, ConfigDict

from operators.population import Population
from operators.variation import compiled, deap_bridge
from operators.variation.discrete import cross_with_categories, mutate_in_whole_steps, mutate_with_categories
from systems.arrays import Indices, Matrix
from systems.problem import BaseProblem
from systems.reading import sizes

if TYPE_CHECKING:
    from operators.variation.combinatorial import Combinatorial
    from operators.variation.deap_slots import DeapOperator

OperatorSet = Literal["compiled", "deap"]
Variation = Callable[[Matrix], Matrix]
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
    budget: int | None = None  # evaluations; None when only time ends the run
    pulse: Callable[[], None] = lambda: None  # a sign of life, for an algorithm whose generations are long
    slots: tuple["DeapOperator", ...] = ()  # in place of the algorithm's own operators


class Algorithm:
    """A generational algorithm over the slots select, mate, mutate and survive.

    The object is rebuilt every epoch. Only `population` (best first) and `memory` carry over, and all
    randomness comes from `rng`, so that a run can be repeated wherever its epochs are computed.
    """

    summary: ClassVar[str] = ""
    structure_aware: ClassVar[bool] = False  # whether it reads more of a problem than its evaluations
    repairs_its_candidates: ClassVar[bool] = False  # then the island evaluates them as they are
    breeds_slowly: ClassVar[bool] = False  # as one that fits a model does; on Ray it then breeds in its own process
    shelter: ClassVar[float] = 0.0  # the share of a run for which it takes no migrants
    restarts: ClassVar[bool] = False  # whether it begins again when an adaptive run stalls
    closed_slots: ClassVar[tuple[str, ...]] = ()  # those that it does not use as DEAP's operators expect
    most_population: ClassVar[int] = sizes.POPULATION
    parameters = Parameters()

    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        self.problem, self.size, self.rng = habitat.problem, habitat.size, habitat.rng
        self.budget, self.pulse = habitat.budget, habitat.pulse
        self.evaluations = 0  # so far; the island keeps this up to date
        self.progress = 0.0  # and this, the share of the run that is over
        self.residuals: Matrix | None = None  # and these, of the equalities, for the offspring that it is told of
        self._variation = deap_bridge if habitat.operators == "deap" else compiled
        self.parameters = parameters or self.parameters
        self.population = Population.empty(len(self.problem.lower), len(self.problem.objectives))
        self.memory: Memory = {}
        self.toolbox = Toolbox()
        self.equip(self.toolbox)
        for operator in habitat.slots:
            self._fill(operator)

    @classmethod
    def suited_to(cls, problem: BaseProblem) -> type["Algorithm"]:
        """The class that does this algorithm's work on such a problem."""
        return cls

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        """Why this algorithm cannot work on the problem, if it cannot."""
        return None

    def equip(self, toolbox: Toolbox) -> None:
        """Register this algorithm's operators; one that overrides `ask` and `settle` may have none."""

    def start(self) -> Matrix:
        """The first candidates."""
        lower, upper, integers = self.problem.lower, self.problem.upper, self.problem.integers
        candidates = self.rng.uniform(lower, upper, (self.size, len(lower)))
        whole = self.rng.uniform(lower[integers], upper[integers] + 1, (self.size, len(integers)))
        candidates[:, integers] = np.floor(whole)
        for run in self.problem.space.permutations:
            candidates[:, run] = self.rng.random((self.size, len(run))).argsort()
        return candidates

    def ask(self) -> Matrix:
        """The next candidates. The island repairs and evaluates them, as far as its budget goes."""
        return self.breed(self.size)

    def tell(self, offspring: Population) -> None:
        """Learn from the evaluated candidates, which are in the order asked."""
        self.settle(self.population + offspring)

    def settle(self, pool: Population) -> None:
        """Make the population out of a pool; migration calls this with residents and immigrants."""
        self.population = pool.take(self.toolbox.survive(pool, self.size))

    def breed(self, count: int) -> Matrix:
        parents = self.toolbox.select(self.population, count + count % 2)
        children = self.toolbox.mate(self.population.variables.take(parents, axis=0))
        return self.toolbox.mutate(children[:count])

    def neighbours(self, variables: Matrix) -> tuple[Matrix, Indices]:
        """Each row with one random variable taken from its mutant, and which variable that is."""
        free = self.problem.lower < self.problem.upper
        changed = self.rng.choice(np.flatnonzero(free | ~free.any()), len(variables))
        chosen = changed[:, np.newaxis] == np.arange(len(free))
        return np.where(chosen, self.toolbox.mutate(variables), variables), changed

    def crossover(self, rate: float, eta: float) -> Variation:
        """SBX for the `mate` slot, from the run's set of operators."""
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        return self._crossing_kinds(partial(self._variation.simulated_binary_crossover, rate=rate, eta=eta, **box))

    def mutation(self, rate: float | None, eta: float) -> Variation:
        """Polynomial mutation for the `mutate` slot. A rate of None is one variable per row on average."""
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        rate = 1 / len(self.problem.lower) if rate is None else rate
        return self._mutating_kinds(partial(self._variation.polynomial_mutation, rate=rate, eta=eta, **box), rate)

    def _fill(self, operator: "DeapOperator") -> None:
        rate = self.parameters.crossover_rate if hasattr(self.parameters, "crossover_eta") else 0.9  # type: ignore[attr-defined]
        filling, own = operator.filling(self.problem, self.size, rate, self.rng), operator.for_own_kind(self.problem)
        if own:  # it is for bits or permutations, and the other variables keep their operator
            filling = getattr(self.toolbox, operator.slot)
        if operator.slot == "mate":
            filling = self._crossing_kinds(filling, **own)
        elif operator.slot == "mutate":
            usual = 1 / len(self.problem.lower)
            filling = self._mutating_kinds(filling, usual if own else operator.arguments.get("indpb", usual), **own)
        self.toolbox.register(operator.slot, filling)

    def _crossing_kinds(self, cross: Variation, **own: Callable[..., Any]) -> Variation:
        """With due regard to categories, bits and permutations."""
        if len(self.problem.space.categories.positions) and not own:
            cross = partial(cross_with_categories, cross=cross, categories=self.problem.space.categories, rng=self.rng)
        return partial(kinds.cross, cross) if (kinds := self._combinatorial(own)) else cross

    def _mutating_kinds(self, mutate: Variation, rate: float, **own: Callable[..., Any]) -> Variation:
        """And to integers."""
        problem, categories = self.problem, self.problem.space.categories
        if len(problem.integers) and not own:
            box = {"lower": problem.lower, "upper": problem.upper}
            mutate = partial(mutate_in_whole_steps, mutate=mutate, integers=problem.integers, **box)
        if len(categories.positions) and not own:
            named: dict[str, Any] = {"categories": categories, "upper": problem.upper, "rng": self.rng}
            mutate = partial(mutate_with_categories, mutate=mutate, rate=rate, **named)
        return partial(kinds.mutate, mutate, rate) if (kinds := self._combinatorial(own)) else mutate

    def _combinatorial(self, own: dict[str, Callable[..., Any]]) -> "Combinatorial | None":
        if not len(self.problem.space.bits) and not self.problem.space.permutations:
            return None
        from operators.variation.combinatorial import Combinatorial  # which imports all of deap.tools

        return Combinatorial(self.problem, self.rng, **own)
