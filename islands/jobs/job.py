"""What runs and comparisons have in common, so that one driver can checkpoint and resume them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from typing_extensions import TypedDict

from islands.analysis.bound import Prover, no_proof
from islands.archipelago.coordinator import Snapshot
from islands.execution.backend import Backend, Worker
from islands.kinds import kind_of
from islands.results.record import Command, Ending, Outcome, Record
from islands.study.provenance import Source
from islands.study.setup import Setup
from operators.population import Population
from systems.about import SystemFacts
from systems.problem import BaseProblem

RunKey = tuple[str | None, int]  # the contender, or None for the run that finds the reference; and the run


class Runs(TypedDict):
    """The work of a comparison."""

    seconds: float
    runs: dict[RunKey, Snapshot]


class Checkpoint(TypedDict):
    """tree.json in a checkpoint's file."""

    command: Command
    source: Source
    system: SystemFacts
    settings: dict[str, Any]
    setup: Any  # the job's algorithms
    notices: list[str]
    work: Snapshot | Runs


class SuiteCheckpoint(TypedDict):
    command: Command
    problems: dict[str, Checkpoint]
    seconds: float
    notices: list[str]


class Job(ABC):
    command: ClassVar[Command]

    setup: Setup  # of a suite, its first problem's, which says where all of it runs
    seconds = 0.0  # of search so far
    notices: list[str]  # about what happened on the way

    @property
    def problems(self) -> Sequence[BaseProblem]:
        return [self.setup.problem]

    @property
    @abstractmethod
    def workers(self) -> Sequence[Worker]: ...

    @property
    def lanes(self) -> int:
        """How many steps can be under way at once."""
        return len(self.workers)

    @property
    @abstractmethod
    def evaluations(self) -> int: ...

    @abstractmethod
    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        """Work until the budget is spent. Wherever an interruption falls, `checkpoint` and `result` stay valid."""

    def halt(self) -> None:
        """From `on_progress`: make `run` return, with the work finished."""
        raise NotImplementedError

    @abstractmethod
    def checkpoint(self) -> Checkpoint | SuiteCheckpoint: ...

    @abstractmethod
    def result(self, ending: Ending) -> Outcome:
        """Of the work so far, with `ending` in its summary. Raises NothingFeasibleError without a front."""

    @abstractmethod
    def opening(self) -> str: ...

    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def fraction_done(self, evaluations: int = 0) -> float:
        """With at least so many evaluations, merged or not."""


class ProblemJob(Job):
    """A job on one problem."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.notices = setup, []
        self._prover = kind_of(setup.problem).prover(setup.settings.evaluations)

    @abstractmethod
    def snapshot(self) -> Snapshot | Runs:
        """All that `restore` needs, as arrays and plain values."""

    @abstractmethod
    def restore(self, snapshot: Any) -> None: ...

    def checkpoint(self) -> Checkpoint:
        return {
            "command": self.command,
            "source": self.setup.source,
            "system": self.setup.problem.description(),
            "settings": self.setup.settings.model_dump(mode="json"),
            "setup": self.algorithms(),
            "notices": self.notices,
            "work": self.snapshot(),
        }

    def result(self, ending: Ending) -> Record:
        prover = self._prover if ending["finished"] else no_proof("the work is unfinished")
        return self._assembled(prover, ending | {"notices": self.setup.notices + self.notices + ending["notices"]})

    @abstractmethod
    def _assembled(self, prover: Prover, ending: Ending) -> Record: ...

    @abstractmethod
    def algorithms(self) -> Any:
        """Plain values that tell whether two jobs run the same algorithms."""

    @abstractmethod
    def least_budgets(self) -> dict[str, float]:
        """For each setting that is a budget, the smallest value that covers the work so far."""

    @abstractmethod
    def sample(self) -> Population:
        """Some feasible solutions, if there are any yet."""
