"""What runs and comparisons have in common, so that one driver can checkpoint and resume them both."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, ClassVar, NotRequired

import pyarrow as pa
from typing_extensions import TypedDict

from islands.archipelago.coordinator import Snapshot
from islands.execution.scheduler import Scheduler
from islands.execution.tasks import Demand
from islands.kinds import kind_of
from islands.results.record import Command, Ending, Outcome, Record
from islands.storage.ledger import Ledger
from islands.study.provenance import Source
from islands.study.setup import Setup
from operators.plant.proof.bound import Prover, no_proof
from operators.population import Population
from systems.about import SystemFacts
from systems.problem import BaseProblem

RunKey = tuple[str | None, int]  # the contender, or None for the run that finds the reference; and the run


class Runs(TypedDict):
    """The work of a comparison on one problem."""

    seconds: float
    runs: dict[RunKey, Snapshot]


class Checkpoint(TypedDict):
    """tree.json in a checkpoint's file. That also has `is_last`, which is false while the work goes on."""

    command: Command
    source: Source
    system: SystemFacts
    settings: dict[str, Any]
    setup: Any  # the job's algorithms
    notices: list[str]
    work: Snapshot | Runs
    retrying: NotRequired[int]  # among how many of the first evaluations, while failures are being tried again


class SuiteCheckpoint(TypedDict):
    command: Command
    problems: dict[str, Checkpoint]
    seconds: float
    notices: list[str]


class Job(ABC):
    """What the driver carries out: a run or a comparison."""

    setup: Setup  # of a comparison, its first problem's, which says where all of it runs
    scheduler: Scheduler
    notices: list[str]  # about what happened on the way

    @property
    @abstractmethod
    def works(self) -> Sequence["ProblemWork"]: ...

    @property
    def problems(self) -> Sequence[BaseProblem]:
        return [work.setup.problem for work in self.works]

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """Those that a checkpoint would hold."""

    @property
    def evaluations_seen(self) -> int:
        """Those too that have come back, but whose epochs are not over."""
        return self.evaluations

    def notify(self, notice: str) -> None:
        """Tell the user now, and in the result."""
        if notice not in self.notices:  # a lost node takes many chunks with it
            self.notices.append(notice)
            logging.getLogger("islands").warning(notice)

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Work until the budget is spent, and yield whenever there is progress to keep.

        Wherever an interruption falls, `checkpoint` and `result` stay valid.
        """

    def consult_callback(self, result_so_far: Callable[[], Any]) -> None:  # noqa: B027  # only a run has one
        """Between two steps, let the user's callback see the front and end the work."""

    @abstractmethod
    def demand(self) -> Demand: ...

    def advice(self, cpus: int, seconds_left: float) -> str | None:
        """What to set, if the work cannot keep so many CPUs busy."""
        return None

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


class ProblemWork(ABC):
    """All the work on one problem, which has one checkpoint and one result."""

    command: ClassVar[Command]

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.notices: list[str] = []
        self.ledger = Ledger(setup.problem.traits.is_noisy)
        self._prover = kind_of(setup.problem).search.prover(setup.settings.evaluations)

    @abstractmethod
    def recall(self, tables: Iterable[pa.Table]) -> None:
        """Enter the evaluations that were kept in the ledger, before the work goes on."""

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
        prover = self._final_prover() if ending["finished"] else no_proof("the work is unfinished")
        return self._assembled(prover, ending | {"notices": self.setup.notices + self.notices + ending["notices"]})

    def _final_prover(self) -> Prover:
        return self._prover

    @abstractmethod
    def _assembled(self, prover: Prover, ending: Ending) -> Record: ...

    @abstractmethod
    def algorithms(self) -> Any:
        """Plain values that tell whether two jobs run the same algorithms."""

    @abstractmethod
    def least_budgets(self) -> dict[str, float]:
        """For each setting that is a budget, the smallest value that covers the work so far."""

    @abstractmethod
    def fraction_done(self, evaluations: int = 0) -> float: ...

    @abstractmethod
    def sample(self) -> Population:
        """Some feasible solutions, if there are any yet."""
