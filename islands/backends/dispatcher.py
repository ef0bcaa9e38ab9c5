"""Turn steps into tasks for a crew: each step whole or, for a slow objective, its rows in chunks.

In the second case the islands breed here, taking turns, and the crew evaluates for all of them. So while one island
waits for its last row, the CPUs work for the others. Either way a step has the same outcome.
"""

import heapq
import itertools
import time
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from islands.backends.backend import Backend, Breeder, Request, Worker
from islands.backends.crew import Crew, Demand, Done, Task
from islands.backends.evaluator import Evaluator
from islands.backends.pace import Pace
from islands.backends.usage import Usage, Widths
from systems.problem import Outcomes

# Long enough to dwarf what it costs to hand one out, and short enough that little is lost with it.
CHUNK_SECONDS_ON_RAY, _CHUNK_SECONDS_HERE, _VECTORISED_CHUNK_SECONDS_HERE = 0.04, 0.002, 0.5


@dataclass
class _Step:
    index: int
    arguments: tuple[Any, ...]
    epoch: int
    evaluations_left: int
    stepping: Generator[Request, Outcomes | None, Any] | None = None
    known: list[Outcomes] | None = field(default_factory=list)  # while it might yet go to the crew whole


@dataclass
class _Batch:
    """The rows of one generation."""

    step: _Step
    request: Request
    given: int = 0  # rows
    running: int = 0  # chunks
    parts: dict[int, Outcomes] = field(default_factory=dict)  # by first row


def with_evaluator(workers: Sequence[Worker]) -> list[Worker]:
    """The workers that a crew needs: those given and, last, an evaluator if their problem may be slow."""
    first = workers[0]
    return (
        [*workers, Evaluator(first.problem)] if isinstance(first, Breeder) and first.problem.may_be_slow else [*workers]
    )


class Dispatcher(Backend):
    """`workers` come from `with_evaluator`. `crew` may be replaced whenever it is idle."""

    def __init__(self, workers: Sequence[Worker], crew: Crew) -> None:
        self.crew, self.usage, self.widths = crew, Usage(), Widths()
        self._evaluator = last if isinstance(last := workers[-1], Evaluator) else None
        self._workers = workers[:-1] if self._evaluator else workers
        self._pace = Pace(bool(self._evaluator and self._evaluator.problem.is_vectorised))
        self._queue: list[tuple[int, int, int, _Step | _Batch]] = []  # a heap
        self._running: dict[Task, tuple[_Step | _Batch, int]] = {}  # with a chunk's first row
        self._ended: deque[tuple[int, Any]] = deque()
        self._arrivals = itertools.count()

    @property
    def spreads_rows(self) -> bool:
        """It does until a vectorised function has shown itself to be quick."""
        if not self._evaluator:
            return False
        return not self._evaluator.problem.is_vectorised or self._pace.row_seconds is None or self._pace.is_slow

    @property
    def at_once(self) -> int:
        is_interleaved = self.spreads_rows and (self._pace.row_seconds or self.crew.is_local)
        return len(self._workers) if is_interleaved else max(self.crew.size, 1)

    @property
    def rows_at_once(self) -> int:
        return sum(cast(Breeder, worker).size for worker in self._workers)

    def demand(self, lanes: int) -> Demand:
        """`lanes` is how many steps the job can have under way."""
        if not self.spreads_rows:
            return Demand(lanes, 0)
        rows = self._pace.chunk_rows(CHUNK_SECONDS_ON_RAY)
        sizes = (cast(Breeder, worker).size for worker in self._workers)
        return Demand(sum(int(-(-size // min(rows, size))) for size in sizes), len(self._workers))

    def submit(self, index: int, state: Any, orders: Any, epoch: int = 0, evaluations: int = 0) -> None:
        step = _Step(index, (state, orders), epoch, evaluations)
        if self.spreads_rows:
            step.stepping = cast(Breeder, self._workers[index]).stepping(state, orders)
            self._advance(step, None)
        else:
            self._enqueue(step, step)
        if not self.crew.is_local:
            self._deal()

    def collect(self) -> tuple[int, Any]:
        while not self._ended:
            self.between_tasks()
            self._deal()
            if not self._ended and (done := self.crew.wait()):
                self._take(done)
        return self._ended.popleft()

    def between_tasks(self) -> None:
        """For a subclass to watch the work, and change the crew."""

    def _enqueue(self, step: _Step, work: _Step | _Batch) -> None:
        heapq.heappush(self._queue, (step.epoch, -step.evaluations_left, next(self._arrivals), work))

    def _deal(self) -> None:
        while self._queue and self.crew.has_room:
            work = self._queue[0][-1]
            if isinstance(work, _Batch):
                self._deal_chunk(work)
            else:
                heapq.heappop(self._queue)
                worker = work.index % len(self._workers)
                self._give(Task(str(self._workers[worker]), worker, work.arguments), work, 0)

    def _deal_chunk(self, batch: _Batch) -> None:
        variables, first = batch.request.variables, batch.given
        is_late = time.time() >= batch.request.deadline and (first or batch.request.first_evaluation)
        if not is_late:
            batch.given = int(min(first + self._pace.chunk_rows(self._chunk_seconds), len(variables)))
            batch.running += 1
            name = f"a chunk of rows of {self._workers[batch.step.index]}"
            self._give(Task(name, len(self._workers), (variables[first : batch.given],)), batch, first)
        if is_late or batch.given == len(variables):
            heapq.heappop(self._queue)
            batch.given = len(variables)
            self._close_if_whole(batch)

    @property
    def _chunk_seconds(self) -> float:
        if not self.crew.is_local:
            return CHUNK_SECONDS_ON_RAY
        is_vectorised = self._evaluator and self._evaluator.problem.is_vectorised
        return _VECTORISED_CHUNK_SECONDS_HERE if is_vectorised else _CHUNK_SECONDS_HERE

    def _give(self, task: Task, work: _Step | _Batch, first_row: int) -> None:
        self._running[task] = work, first_row
        self.crew.give(task)

    def _take(self, done: Done) -> None:
        work, first_row = self._running.pop(done.task)
        if isinstance(work, _Step):
            self.usage.note_step(work.index if len(self._workers) > 1 else None, done.seconds)
            self._ended.append((work.index, done.outcome))
        elif isinstance(done.outcome, Exception):
            cast(Generator[Any, Any, Any], work.step.stepping).throw(done.outcome)
        else:
            rows = len(done.task.arguments[0])
            self.usage.note_chunk(done.seconds, rows, is_first=not first_row)
            self._pace.note(rows, done.seconds)
            work.parts[first_row] = done.outcome
            work.running -= 1
            self._close_if_whole(work)

    def _close_if_whole(self, batch: _Batch) -> None:
        if batch.running or batch.given < len(batch.request.variables):
            return
        step, parts = batch.step, [batch.parts[first] for first in sorted(batch.parts)]
        outcomes = Outcomes.join(parts) if parts else None
        step.evaluations_left -= batch.given
        self.widths.note(step.index, batch.given)
        step.known = [*step.known, outcomes] if outcomes and step.known is not None and len(step.known) < 3 else None
        if step.known and not self.spreads_rows and not self.crew.is_local:
            step.arguments = (*step.arguments, step.known)
            self._enqueue(step, step)
        else:
            self._advance(step, outcomes)

    def _advance(self, step: _Step, outcomes: Outcomes | None) -> None:
        try:
            self._enqueue(step, _Batch(step, cast(Generator[Request, Any, Any], step.stepping).send(outcomes)))
        except StopIteration as end:
            self._ended.append((step.index, end.value))
