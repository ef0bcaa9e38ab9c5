"""An island: what stays the same about it, its state between epochs, and its messages to and from the coordinator."""

import math
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, NotRequired

import numpy as np
from typing_extensions import TypedDict

from islands.archipelago.candidates import Prints, prints_of
from islands.archipelago.failures import Tally
from islands.archipelago.migration import MigrantChoice, Replacement
from islands.archipelago.pending import Pending
from islands.archipelago.trusted import Trusted
from islands.archipelago.width import Window
from islands.errors import IslandError
from operators.algorithm import Algorithm, Memory, OperatorSet, Parameters
from operators.population import Population
from operators.samples import Samples
from operators.survival.ranking import feasible_front
from systems.arrays import Matrix
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.user.attempts import SimulationError

if TYPE_CHECKING:
    from operators.variation.deap_slots import DeapOperator


@dataclass(frozen=True)
class State:
    """All that an island is between epochs: arrays and plain values."""

    population: Population
    memory: Memory
    generator: Mapping[str, Any]
    received: Matrix  # objectives of immigrants, whose copies earn no credit here
    epochs: int = 0
    evaluations: int = 0
    failed_evaluations: int = 0
    failure_causes: dict[str, int] = field(default_factory=dict)
    first_failure: tuple[int, str] | None = None
    failed_designs: dict[str, str] = field(default_factory=dict)
    named_failures: int = 0  # this and the four before it are those of a Tally
    tried: Prints = field(default_factory=lambda: np.empty(0, np.uint64))  # the latest designs, if repeats are avoided
    pending: Pending = field(default_factory=Pending)

    @classmethod
    def from_plain(cls, fields: dict[str, Any]) -> "State":
        return replace(cls(**fields), pending=Pending(*fields.get("pending", ())))

    def as_plain(self) -> dict[str, Any]:
        """As a checkpoint holds it."""
        return vars(self) | {"pending": tuple(self.pending)}

    @property
    def asked(self) -> int:
        return self.evaluations + len(self.pending.numbers)

    @property
    def tally(self) -> Tally:
        return Tally(
            self.failed_evaluations, self.failure_causes, self.first_failure, self.failed_designs, self.named_failures
        )

    def with_tally(self, tally: Tally) -> "State":
        return replace(
            self,
            failed_evaluations=tally.failed,
            failure_causes=tally.causes,
            first_failure=tally.first,
            failed_designs=tally.designs,
            named_failures=tally.named,
        )


@dataclass(frozen=True)
class Orders:
    """What the coordinator asks of one epoch."""

    evaluations: int  # evolve whole generations until the island has made this many in all
    immigrants: Population
    seconds: float = math.inf
    deadline: float = math.inf  # by time.time, which all nodes share
    restart: bool = False  # forget the population, and begin again
    is_exact: bool = False  # whether `evaluations` cuts a generation short, in place of the island's budget
    progress: tuple[float, float] | None = None  # of the run, before and after; None goes by the island's budget
    window: Window | None = None  # if its broods overlap; `evaluations` then counts those that it has asked for
    is_last: bool = False  # whether it gets no more evaluations after these
    reports_samples: bool = False  # of all its evaluations, for an island that learns from them
    samples: Samples | None = None  # those of the other islands
    repeats: Matrix | None = None  # designs to evaluate first, if the problem's draws are pooled


@dataclass(frozen=True)
class News:
    finds: list[Population]  # see Finds.blocks
    emigrants: Population
    least_violating: Population
    seconds: float
    samples: Samples | None = None
    draws: Sequence[Population] = ()  # all its evaluations, if they are pooled


class Report(NamedTuple):
    """The outcome of one island's epoch."""

    state: State
    news: News


class IslandFacts(TypedDict):
    algorithm: str
    structure_aware: bool
    population: int
    parameters: dict[str, Any]
    evaluations: NotRequired[int]


@dataclass(frozen=True)
class Island:
    """What stays the same about an island throughout a run."""

    index: int
    label: str
    problem: BaseProblem
    algorithm: type[Algorithm]
    parameters: Parameters
    size: int
    brood: int  # the designs in one generation, unless broods overlap
    operators: OperatorSet
    budget: int | None  # an equal share of the evaluations; None when only time ends the run
    seed: int
    migrants: int
    choose_migrants: MigrantChoice
    replace: Replacement
    shelter: float = 0.0  # the share of the run for which it takes no migrants
    restarts: bool = False  # when an adaptive run stalls
    slots: tuple["DeapOperator", ...] = ()
    designs: Matrix = field(default_factory=lambda: np.empty((0, 0)))  # known ones, to start from
    seat: tuple[int, int] = (0, 1)  # its place among the islands with its label, and their number
    trusted: Trusted | None = None  # the same for all islands

    def __str__(self) -> str:
        return f"island {self.index} ({self.label})"

    @property
    def may_breed_slowly(self) -> bool:
        """Nothing is known of a user's algorithm or repair."""
        is_bundled = self.algorithm.__module__.startswith("operators.")
        return self.algorithm.breeds_slowly or not is_bundled or self.problem.constraints.has_repair

    def facts(self) -> IslandFacts:
        aware = self.algorithm.structure_aware
        parameters = self.parameters.model_dump(mode="json", fallback=repr)
        parameters |= {operator.slot: operator.table for operator in self.slots}
        return {"algorithm": self.label, "structure_aware": aware, "population": self.size, "parameters": parameters}

    def first_state(self) -> State:
        nobody = Population.empty(len(self.problem.lower), len(self.problem.objectives))
        generator = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(self.index,)))
        if not self.trusted:
            return State(nobody, {}, generator.state, nobody.objectives)
        known = self.trusted.population
        return State(nobody, {}, generator.state, feasible_front(known).objectives, tried=prints_of(known.variables))

    def is_spent(self, state: State) -> bool:
        return self.budget is not None and state.evaluations >= self.budget

    @contextmanager
    def blamed(self, state: State) -> Iterator[None]:
        """Within, any error gets this island's name."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self}: {error}") from None
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, IslandError | SimulationError) else traceback.format_exc()
            raise IslandError(f"{self} failed in epoch {state.epochs}:\n{cause}") from None
