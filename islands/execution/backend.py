"""What takes steps, and what a place to compute them must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, runtime_checkable

from systems.arrays import Matrix
from systems.outcomes import Outcomes
from systems.problem import BaseProblem


class Worker(Protocol):
    """An island, or a runner of contenders. Its step must be pure: a backend may repeat it, anywhere."""

    @property
    def step(self) -> Callable[..., Any]:
        """Besides its arguments it takes `pulse`, a function to call now and then as a sign of life."""


class Request(NamedTuple):
    """Rows to evaluate. After the deadline, the outcomes of the first few will do, or None."""

    variables: Matrix
    deadline: float  # by time.time
    first_evaluation: int  # how many the worker has asked for before


@runtime_checkable
class Breeder(Worker, Protocol):
    """A worker that can leave its evaluations to others. Its `step` also takes the outcomes known so far."""

    @property
    def problem(self) -> BaseProblem: ...

    @property
    def size(self) -> int: ...

    def stepping(self, state: Any, orders: Any) -> Generator[Request, Outcomes | None, Any]: ...


class Backend(ABC):
    """An island takes one step at a time. A job with one worker may give it many at once, under any indices."""

    @property
    def at_once(self) -> int:
        """How many steps can make progress side by side."""
        return 1

    @abstractmethod
    def submit(self, index: int, state: Any, orders: Any, epoch: int = 0, evaluations: int = 0) -> None:
        """Have a worker take a step. Where steps must wait, the earliest and then the longest goes first."""

    @abstractmethod
    def collect(self) -> tuple[int, Any]:
        """Wait for any step to end. Returns its worker's index and its outcome."""
