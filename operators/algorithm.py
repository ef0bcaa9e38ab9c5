"""The base of every algorithm: a DEAP toolbox of whole-population operators, driven by ask and tell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from deap.base import Toolbox
from pydantic import BaseModel, ConfigDict

from operators.population import Population
from operators.samples import Samples
from operators.variation import compiled, deap_bridge
from operators.variation.compiled_combinatorial import CompiledCombinatorial, Move
from operators.variation.discrete import cross_with_categories, mutate_in_whole_steps, mutate_with_categories
from systems.arrays import Indices, Matrix
from systems.problem import BaseProblem
from systems.reading import sizes

if TYPE_CHECKING:
    from operators.variation.combinatorial import Combinatorial
    from operators.variation.deap_slots import DeapOperator

# Under the last, DEAP varies bits and permutations, as it did when some stored runs began.
OperatorSet = Literal["compiled", "deap", "compiled for numbers"]
Variation = Callable[[Matrix], Matrix]
Memory = dict[str, Any]  # arrays, populations and numbers only

_USUAL_CROSSOVER_RATE = 0.9


class Parameters(BaseModel):
    """The settings of an `Algorithm`, as a frozen pydantic model that refuses unknown names, NaN and infinity.

    Subclass it with a field for each setting, and put an instance with the defaults in the algorithm's `parameters`.
    A study can then set each field by name in an island's table.

    >>> class StepParameters(islands.Parameters):
    ...     step: float = 0.1
    >>> StepParameters(step=0.5).step
    0.5
    """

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
    seat: tuple[int, int] = (0, 1)  # the island's place among those that run this algorithm, and their number


class Algorithm:
    """The base class of every search algorithm. Subclass it, or a bundled algorithm, to make your own.

    Give the class itself to `run`, as in `algorithms=[MyAlgorithm]`. See docs/how-to/python.md.

    An island evaluates the designs from `start` and passes them to `tell`. From then on it does the same with the
    designs from `ask`, one generation at a time. Unless you override them, `ask` and `tell` use four operators, which
    `equip` registers in the slots of a DEAP toolbox. Each works on a whole population:

    - `select(population, count)` returns the rows of the parents.
    - `mate(parents)` crosses rows 0 and 1 of a matrix of variables, 2 and 3, and so on, and returns the offspring.
    - `mutate(variables)` returns a mutant of each row.
    - `survive(pool, size)` returns the rows of the designs that live on, best first.

    The island builds the object anew in every epoch, and only `population` and `memory` carry over. Take all random
    numbers from `rng`, so that a run can be repeated wherever its epochs are computed.

    Attributes:
        problem: What is being solved. Like a `Problem`, it has `lower`, `upper`, `integers` and `objectives`.
        size: How many designs the population should hold.
        rng: The island's NumPy generator of random numbers.
        parameters: The algorithm's `Parameters`. On the class, they are the defaults.
        toolbox: The DEAP toolbox that holds the operators.
        population: The current `Population`, best first.
        memory: A dict for any other state. It is stored in checkpoints, so it may hold only arrays, populations and
            plain values.
        budget: How many evaluations the island is given, or None when only time ends the run.
        evaluations: How many evaluations the island has made so far.
        progress: The share of the run that is over, from 0 to 1.
        residuals: By how much the offspring passed to `tell` miss each equality constraint, if there are any.
        overlaps: Whether `ask` can return any number of designs, and be called again before `tell` has had them all.
            A run with `parallel` uses that to keep its workers busy. It is False for a class with its own `start`,
            `ask` or `tell`, unless that class sets it.
        pending: The designs that were asked for and are still being evaluated, if the algorithm `overlaps`.
        shelter: The share of the run, from its start, during which the island takes no migrants. Set it on the class.
        restarts: Whether the island begins again when a run with an adaptive budget stalls. Set it on the class.
    """

    summary: ClassVar[str] = ""
    structure_aware: ClassVar[bool] = False  # whether it reads more of a problem than its evaluations
    repairs_its_candidates: ClassVar[bool] = False  # then the island evaluates them as they are
    keeps_caps: ClassVar[bool] = False  # whether a structure-aware one sees to the caps on totals itself
    breeds_slowly: ClassVar[bool] = False  # as one that fits a model does; on Ray it then breeds in its own process
    overlaps: ClassVar[bool] = True
    least_brood: ClassVar[int] = 1  # for which breeding is worth its time
    learns_from_all: ClassVar[bool] = False  # whether `learn` is given every island's evaluations
    shelter: ClassVar[float] = 0.0
    restarts: ClassVar[bool] = False
    explores: ClassVar[bool] = False  # whether an adaptive run pays it more as the front grows less, whatever it gains
    closed_slots: ClassVar[tuple[str, ...]] = ()  # slots that it uses in its own way, so DEAP's operators do not fit
    most_population: ClassVar[int] = sizes.POPULATION
    parameters = Parameters()

    def __init_subclass__(cls, **keywords: Any) -> None:
        """One with its own `ask` or `tell` waits for each whole generation, unless it says that it `overlaps`."""
        super().__init_subclass__(**keywords)
        if "overlaps" not in vars(cls) and not vars(cls).keys().isdisjoint(("start", "ask", "tell")):
            cls.overlaps = False

    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        self.problem = habitat.problem
        self.size = habitat.size
        self.rng = habitat.rng
        self.budget = habitat.budget
        self.pulse = habitat.pulse
        # The island keeps these up to date.
        self._brood: int | None = None
        self.pending = np.empty((0, len(self.problem.lower)))
        self.asked = 0  # the number of the next candidate; an island counts them from 0
        self.answered: Sequence[int] | Indices = ()  # the numbers of the offspring passed to `tell`
        self.evaluations = 0
        self.progress = 0.0
        self.residuals: Matrix | None = None

        self.operators = habitat.operators
        self._variation = deap_bridge if habitat.operators == "deap" else compiled
        self.parameters = parameters or self.parameters
        self.population = Population.empty(len(self.problem.lower), len(self.problem.objectives))
        self.memory: Memory = {}
        self.toolbox = Toolbox()
        self.equip(self.toolbox)
        for operator in habitat.slots:
            self.toolbox.register(operator.slot, self._filling(operator))

    @property
    def brood(self) -> int:
        """How many designs `ask` should return. It is `size`, unless the run's `parallel` sets another number."""
        return self._brood or self.size

    @brood.setter
    def brood(self, count: int) -> None:
        self._brood = count

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        """Override this to return the reason why the algorithm cannot work on `problem`. None means that it can."""
        return None

    @classmethod
    def usual_brood(cls, size: int, evaluations: int | None) -> int:
        """How many designs make a generation, for a population of this size in a run with so many evaluations."""
        return size

    @classmethod
    def needs_shelter(cls, parameters: Any, population: Population, progress: float) -> bool:
        """Whether the reason for its `shelter` still holds. If not, an adaptive run ends the shelter early."""
        return True

    def equip(self, toolbox: Toolbox) -> None:
        """Register the operators in `toolbox`. An algorithm that overrides `ask` and `settle` may need none."""

    def start(self) -> Matrix:
        """Return the first designs, as an array of `size` rows. By default they are a uniform random sample."""
        lower, upper = self.problem.lower, self.problem.upper
        integers = self.problem.integers
        candidates = self.rng.uniform(lower, upper, (self.size, len(lower)))
        whole = self.rng.uniform(lower[integers], upper[integers] + 1, (self.size, len(integers)))
        candidates[:, integers] = np.floor(whole)
        for positions in self.problem.space.permutations:
            candidates[:, positions] = self.rng.random((self.size, len(positions))).argsort()
        return candidates

    def ask(self) -> Matrix:
        """Return the next designs, as rows of an array. The island repairs and evaluates them, within its budget."""
        return self.breed(self.brood)

    def tell(self, offspring: Population) -> None:
        """Learn from `offspring`, the `Population` of the designs just evaluated, in the order asked.

        By default they join the population, and `settle` chooses who survives.
        """
        self.settle(self.population + offspring)

    def learn(self, samples: Samples) -> None:
        """If it `learns_from_all`, this gets its own evaluations before `tell` does, and the other islands' later."""

    def settle(self, pool: Population) -> None:
        """Set `population` to the survivors among `pool`, which is a `Population`.

        The island also calls this when migrants arrive, with a pool of the population and the migrants.
        """
        self.population = pool.take(self.toolbox.survive(pool, self.size))

    def breed(self, count: int) -> Matrix:
        """Return `count` offspring of the population, as rows of an array, by selection, crossover and mutation."""
        parents = self.toolbox.select(self.population, count + count % 2)  # whole pairs
        children = self.toolbox.mate(self.population.variables.take(parents, axis=0))
        return self.toolbox.mutate(children[:count])

    def neighbours(self, variables: Matrix) -> tuple[Matrix, Indices]:
        """A neighbour of each row, which differs in one mutated variable, and the position of that variable."""
        is_free = self.problem.lower < self.problem.upper
        changeable = np.flatnonzero(is_free) if is_free.any() else np.arange(len(is_free))
        changed = self.rng.choice(changeable, len(variables))
        is_changed = changed[:, np.newaxis] == np.arange(len(is_free))
        return np.where(is_changed, self.toolbox.mutate(variables), variables), changed

    def crossover(self, rate: float, eta: float) -> Variation:
        """Make a simulated binary crossover (SBX) for the `mate` slot. It suits all of the problem's kinds of variable.

        Args:
            rate: The chance that a pair of parents is crossed.
            eta: The distribution index. The larger it is, the nearer the offspring lie to their parents.

        Returns:
            A function from an array of parents to an array of offspring.
        """
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        cross = partial(self._variation.simulated_binary_crossover, rate=rate, eta=eta, **box)
        return self._crossover_for_all_variables(cross, rate)

    def mutation(self, rate: float | None, eta: float) -> Variation:
        """Make a polynomial mutation for the `mutate` slot. It suits all of the problem's kinds of variable.

        Args:
            rate: The chance that a variable is changed. None changes one variable of each design on average.
            eta: The distribution index. The larger it is, the smaller the steps.

        Returns:
            A function from an array of designs to an array of mutants.
        """
        if rate is None:
            rate = 1 / len(self.problem.lower)
        box = {"lower": self.problem.lower, "upper": self.problem.upper, "rng": self.rng}
        mutate = partial(self._variation.polynomial_mutation, rate=rate, eta=eta, **box)
        return self._mutation_for_all_variables(mutate, rate)

    def _filling(self, operator: "DeapOperator") -> Callable[..., Any]:
        """What goes into the slot for which a study names this operator of DEAP's."""
        usual_mutation_rate = 1 / len(self.problem.lower)
        role = operator.combinatorial_role(self.problem)
        if role:  # it is for bits or permutations, and the other variables keep their operator
            combinatorial = self._combinatorial(**role)
            if operator.slot == "mate":
                return partial(combinatorial.cross, self.toolbox.mate, _USUAL_CROSSOVER_RATE)
            return partial(combinatorial.mutate, self.toolbox.mutate, usual_mutation_rate)

        filling = operator.filling(self.problem, self.size, self._chance_of_crossing_a_pair(), self.rng)
        if operator.slot == "mate":
            return self._crossover_for_all_variables(filling, self._chance_of_crossing_a_pair())
        if operator.slot == "mutate":
            return self._mutation_for_all_variables(filling, operator.arguments.get("indpb", usual_mutation_rate))
        return filling

    def _chance_of_crossing_a_pair(self) -> float:
        # Only beside SBX is `crossover_rate` per pair. In differential evolution it is per variable.
        if hasattr(self.parameters, "crossover_eta"):
            return self.parameters.crossover_rate  # type: ignore[attr-defined]
        return _USUAL_CROSSOVER_RATE

    def _crossover_for_all_variables(self, cross: Variation, rate: float) -> Variation:
        """Extend a crossover of real numbers to the problem's categories, bits and permutations."""
        space = self.problem.space
        if len(space.categories.positions):
            cross = partial(cross_with_categories, cross=cross, categories=space.categories, rng=self.rng)
        if len(space.bits) or space.permutations:
            cross = partial(self._combinatorial().cross, cross, rate)
        return cross

    def _mutation_for_all_variables(self, mutate: Variation, rate: float) -> Variation:
        """Extend a mutation of real numbers to the problem's integers, categories, bits and permutations."""
        space = self.problem.space
        lower, upper = self.problem.lower, self.problem.upper
        integers = self.problem.integers
        if len(integers):
            mutate = partial(mutate_in_whole_steps, mutate=mutate, integers=integers, lower=lower, upper=upper)
        if len(space.categories.positions):
            mutate = partial(
                mutate_with_categories, mutate=mutate, rate=rate, categories=space.categories, upper=upper, rng=self.rng
            )
        if len(space.bits) or space.permutations:
            mutate = partial(self._combinatorial().mutate, mutate, rate)
        return mutate

    @property
    def _discrete_move(self) -> Move | None:
        return None

    def _combinatorial(self, **operators_by_role: Callable[..., Any]) -> "Combinatorial | CompiledCombinatorial":
        is_compiled = self.operators == "compiled" or self._discrete_move  # DEAP has no such moves
        if is_compiled and not operators_by_role:
            return CompiledCombinatorial(self.problem, self.rng, self._discrete_move)
        from operators.variation.combinatorial import Combinatorial  # late, as it imports all of deap.tools

        return Combinatorial(self.problem, self.rng, **operators_by_role)
