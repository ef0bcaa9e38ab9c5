"""Those who carry out tasks: this process, or actors on Ray."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from islands.execution.backend import Worker


@dataclass(frozen=True, eq=False)
class Task:
    """One call of a worker's `step`."""

    name: str
    worker: int
    arguments: tuple[Any, ...]


class Done(NamedTuple):
    task: Task
    outcome: Any
    seconds: float


class Demand(NamedTuple):
    """What the work could use."""

    actors: int
    worker: int  # whose code a new actor should load first
    seconds_left: float | None = None  # of one CPU's time, once that can be told


class Crew(ABC):
    is_local = False
    size = 1  # how many tasks can run at once, now
    nodes = 1  # how many machines have worked

    @property
    @abstractmethod
    def has_room(self) -> bool:
        """Whether a task would start at once."""

    @abstractmethod
    def give(self, task: Task) -> None: ...

    @abstractmethod
    def wait(self) -> Done | None:
        """A task that has ended, or None after a short while or when there is more room."""

    def staff(self, demand: Demand) -> None:  # noqa: B027  # a crew of one has nothing to change
        """Grow or shrink to meet the demand."""


class LocalCrew(Crew):
    is_local = True

    def __init__(self, workers: Sequence[Worker]) -> None:
        self._workers = workers
        self._task: Task | None = None

    @property
    def has_room(self) -> bool:
        return self._task is None

    def give(self, task: Task) -> None:
        self._task = task

    def wait(self) -> Done | None:
        task, self._task, started = self._task, None, time.perf_counter()
        if task is None:
            return None
        outcome = self._workers[task.worker].step(*task.arguments, pulse=lambda: None)
        return Done(task, outcome, time.perf_counter() - started)
