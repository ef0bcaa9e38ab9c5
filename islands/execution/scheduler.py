"""Turn a job's steps into tasks for an executor, and collect their outcomes."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from islands.execution.local import LocalExecutor
from islands.execution.tasks import Done, Executor, Task, Worker, WorkerKey
from islands.execution.timing import Usage

Rank = tuple[int, int]  # the lowest goes first


class Scheduler:
    """Starts the most urgent work whenever the executor has room. The executor may be replaced while it is idle."""

    def __init__(self, workers: Mapping[WorkerKey, Worker]) -> None:
        self.workers = workers
        self.executor: Executor = LocalExecutor(workers)
        self.usage = Usage()
        self.watchers: list[Callable[[], None]] = []  # are called between any two tasks
        self._queue: list[tuple[Rank, int, Callable[[], bool]]] = []  # a heap
        self._arrivals = itertools.count()
        self._running: dict[Task, Callable[[Done], None]] = {}
        self._soon: deque[Callable[[], None]] = deque()
        self._ended: deque[tuple[int, Any]] = deque()

    def submit(self, index: int, worker: int, arguments: tuple[Any, ...], rank: Rank, follows_itself: bool) -> None:
        """Have a worker take one whole step. `collect` gives its outcome under the index."""

        def take(done: Done) -> None:
            self.usage.note_step(index if follows_itself else None, done.seconds)
            self.end(index, done.outcome)

        def deal() -> bool:
            self.start(Task(str(self.workers[worker]), worker, arguments), take)
            return True

        self.enqueue(rank, deal)

    def collect(self) -> tuple[int, Any]:
        """Wait for any step to end."""
        while not self._ended:
            for watch in self.watchers:
                watch()
            self.deal()
            if self._soon:
                self._soon.popleft()()
            elif not self._ended and (done := self.executor.wait()):
                self._running.pop(done.task)(done)
        return self._ended.popleft()

    def enqueue(self, rank: Rank, deal: Callable[[], bool]) -> None:
        """`deal` is called when there is room. It starts at most one task, and returns whether that was its last."""
        heapq.heappush(self._queue, (rank, next(self._arrivals), deal))

    def soon(self, call: Callable[[], None]) -> None:
        """For work in this process that needs no room, and whose calls would otherwise nest without end."""
        self._soon.append(call)

    def deal(self) -> None:
        while self._queue and self.executor.has_room:
            entry = heapq.heappop(self._queue)
            if not entry[-1]():
                heapq.heappush(self._queue, entry)

    def start(self, task: Task, take: Callable[[Done], None]) -> None:
        self._running[task] = take
        self.executor.submit(task)

    def end(self, index: int, outcome: Any) -> None:
        self._ended.append((index, outcome))
