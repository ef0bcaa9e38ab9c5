"""A task, and what every place that carries out tasks must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

WorkerKey = int | Literal["evaluator", "breeder"]  # a number is that of a worker whose steps are whole


class Worker(Protocol):
    """Code that is sent to each process once. Its step may be repeated, anywhere, and must then give the same."""

    @property
    def step(self) -> Callable[..., Any]:
        """Besides its arguments it takes `pulse`, a function to call now and then as a sign of life."""


@dataclass(frozen=True, eq=False)
class Task:
    """One call of a worker's `step`. Tasks of one lane go to one process, which does nothing else."""

    name: str
    worker: WorkerKey
    arguments: tuple[Any, ...]
    lane: int | None = None


class Done(NamedTuple):
    task: Task
    outcome: Any
    seconds: float


class Demand(NamedTuple):
    """What the work could use."""

    actors: int
    worker: WorkerKey  # whose code a new actor should load first
    most_ever: int  # actors, should the work turn out to be slower than it seems
    least_if_waiting: int = 0  # processes, however few the cores, should the work mostly wait
    seconds_left: float | None = None  # of one CPU's time, once that can be told
    is_users_wish: bool = False  # so that all are asked for before the pace is known


class Executor(ABC):
    is_local = False
    size = 1  # how many tasks without a lane can run at once, now
    nodes = 1  # how many machines have worked

    @property
    @abstractmethod
    def has_room(self) -> bool:
        """Whether a task without a lane would start at once."""

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def wait(self) -> Done | None:
        """A task that has ended, or None after a short while or when there is more room."""

    def has_lane_ready(self, lane: int, worker: WorkerKey) -> bool:
        """If it has not, it sets about that."""
        return not self.is_local

    def staff(self, demand: Demand) -> None:  # noqa: B027  # one process has nothing to change
        """Grow or shrink to meet the demand."""
