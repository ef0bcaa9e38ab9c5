"""What a run and a comparison have in common, so that one driver can checkpoint and resume both."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from typing_extensions import TypedDict

from islands.analysis.bound import Prover
from islands.archipelago.coordinator import Snapshot
from islands.backends.backend import Backend, Worker
from islands.results.record import Command, Ending, Record
from islands.study.provenance import Source
from islands.study.setup import Setup
from operators.population import Population
from systems.about import SystemFacts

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


class Job(ABC):
    command: ClassVar[Command]

    setup: Setup
    seconds = 0.0  # of search so far
    notices: list[str]  # about what happened on the way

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
        """Work until the budget is spent. Wherever an interruption falls, `snapshot` and `result` stay valid."""

    def halt(self) -> None:
        """From `on_progress`: make `run` return, with the work finished."""
        raise NotImplementedError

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

    @abstractmethod
    def result(self, prover: Prover, ending: Ending) -> Record:
        """Of the work so far, with `ending` in its summary. Raises NothingFeasibleError without a front."""

    @abstractmethod
    def algorithms(self) -> Any:
        """Plain values that tell whether two jobs run the same algorithms."""

    @abstractmethod
    def least_budgets(self) -> dict[str, float]:
        """For each setting that is a budget, the smallest value that covers the work so far."""

    @abstractmethod
    def sample(self) -> Population:
        """Some feasible solutions, if there are any yet."""

    @abstractmethod
    def opening(self) -> str: ...

    @abstractmethod
    def status(self) -> str: ...

    @abstractmethod
    def fraction_done(self, evaluations: int = 0) -> float:
        """With at least so many evaluations, merged or not."""
