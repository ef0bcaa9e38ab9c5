"""What a run and a comparison have in common, so that one driver can checkpoint and resume both."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from islands.backends import Backend, Worker
from islands.plan import Planned
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from operators.population import Population


class Job(ABC):
    command: ClassVar[str]
    workers_are_alike: ClassVar[bool] = False  # then there need be no more of them than CPUs
    # What `result` will need and is slow to load. PyArrow imports pandas for its first table.
    late_imports: ClassVar[tuple[str, ...]] = ("pandas", "jinja2")

    plan: Planned
    seconds = 0.0  # of search so far
    notices: list[str]  # about what happened on the way

    @property
    @abstractmethod
    def workers(self) -> Sequence[Worker]: ...

    @property
    @abstractmethod
    def evaluations(self) -> int: ...

    @abstractmethod
    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        """Work until the budget is spent. Wherever an interruption falls, `snapshot` and `result` stay valid."""

    @abstractmethod
    def snapshot(self) -> dict[str, Any]:
        """All that `restore` needs, as arrays and plain values."""

    @abstractmethod
    def restore(self, snapshot: dict[str, Any]) -> None: ...

    @abstractmethod
    def result(self, proof_section: ProofSection, extras: dict[str, Any]) -> Result:
        """Of the work so far, with `extras` in its summary. Raises NothingFeasibleError without a front."""

    @abstractmethod
    def setup(self) -> Any:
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
    def fraction_done(self) -> float: ...
