"""Turn steps into tasks for a crew: each step whole or, for a slow objective, its rows in chunks.

In the second case the islands breed here, taking turns, and the crew evaluates for all of them. So while one island
waits for its last row, the CPUs work for the others. A design that is known, or under way, is not evaluated again.
Either way a step has the same outcome.
"""

import heapq
import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from islands.common.interrupts import uninterrupted
from islands.errors import IslandError
from islands.execution.backend import Backend, Breeder, Request, Worker
from islands.execution.tasks import Crew, Demand, Done, Task
from islands.execution.timing import Pace
from islands.execution.usage import Usage, Widths
from islands.execution.workers import Evaluator
from islands.storage.ledger import Ledger
from systems.errors import InputError
from systems.outcomes import Evaluation, Outcomes, RowOutcome

# Long enough to dwarf what it costs to hand one out, and short enough that little is lost with it.
CHUNK_SECONDS_ON_RAY, _CHUNK_SECONDS_HERE, _VECTORISED_CHUNK_SECONDS_HERE = 0.04, 0.002, 0.5
_MOST_QUICK_ROWS_LOOKED_UP = 50_000  # a look costs more than a quick row
_LAST_CHUNKS_FACTOR = 3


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
    keys: list[bytes]
    rows: list[RowOutcome | None] = field(default_factory=list)  # those that have been dealt
    awaited: int = 0
    is_dealt: bool = False


class _Chunk(NamedTuple):
    step: _Step
    keys: list[bytes]
    is_first: bool  # of its batch


def with_evaluator(workers: Sequence[Worker]) -> list[Worker]:
    """The workers that a crew needs: those given and, last, an evaluator if their problem may be slow."""
    first = workers[0]
    return (
        [*workers, Evaluator(first.problem)]
        if isinstance(first, Breeder) and first.problem.traits.may_be_slow
        else [*workers]
    )


class Dispatcher(Backend):
    """`workers` come from `with_evaluator`. `crew` may be replaced whenever it is idle."""

    def __init__(self, workers: Sequence[Worker], crew: Crew, ledger: Ledger | None = None) -> None:
        self.crew, self.usage, self.widths = crew, Usage(), Widths()
        self._evaluator = last if isinstance(last := workers[-1], Evaluator) else None
        self._workers = workers[:-1] if self._evaluator else workers
        self._pace = Pace(bool(self._evaluator and self._evaluator.problem.traits.is_vectorised))
        self._queue: list[tuple[int, int, int, _Step | _Batch]] = []  # a heap
        self._running: dict[Task, _Step | _Chunk] = {}
        self._awaited: dict[bytes, list[tuple[_Batch, int]]] = {}  # by key, the rows that wait for a design
        self._ended: deque[tuple[int, Any]] = deque()
        self._arrivals = itertools.count()
        problem = self._evaluator and self._evaluator.problem
        self.ledger, self.rows_answered = ledger or Ledger(bool(problem and problem.traits.is_noisy)), 0
        self._repeats_often = bool(problem and problem.space.is_discrete and not problem.traits.is_noisy)

    @property
    def spreads_rows(self) -> bool:
        """It does until the function has shown itself to be too quick for that to pay."""
        if not self._evaluator:
            return False
        if self.rows_answered < _MOST_QUICK_ROWS_LOOKED_UP:
            return self._pace.is_dear or self._repeats_often
        return self._pace.is_dear and (bool(self.ledger.keep) or not self._pace.is_trivial)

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
                self._give(Task(str(self._workers[worker]), worker, work.arguments), work)

    def _deal_chunk(self, batch: _Batch) -> None:
        """Of the next rows, those that are neither known nor under way."""
        request, first, new = batch.request, len(batch.rows), list[int]()
        is_late = time.time() >= request.deadline and (first or request.first_evaluation)
        most = 0 if is_late else self._pace.chunk_rows(self._chunk_seconds, is_timed=request.deadline < math.inf)
        while len(new) < most and (row := len(batch.rows)) < len(batch.keys):
            batch.rows.append(known := self.ledger.get(key := batch.keys[row]))
            if not known:
                new += [row] * (key not in self._awaited)
                self._awaited.setdefault(key, []).append((batch, row))
                batch.awaited += 1
        if new:
            name = f"a chunk of rows of {self._workers[batch.step.index]}"
            chunk = _Chunk(batch.step, [batch.keys[row] for row in new], not first)
            self._give(Task(name, len(self._workers), (request.variables[new],)), chunk)
        self.rows_answered += len(batch.rows) - first - sum(known is None for known in batch.rows[first:])
        if is_late or len(batch.rows) == len(batch.keys):
            heapq.heappop(self._queue)
            batch.is_dealt = True
            self._close_if_whole(batch)

    @property
    def _chunk_seconds(self) -> float:
        if not self.crew.is_local:
            return CHUNK_SECONDS_ON_RAY
        is_vectorised = self._evaluator and self._evaluator.problem.traits.is_vectorised
        return _VECTORISED_CHUNK_SECONDS_HERE if is_vectorised else _CHUNK_SECONDS_HERE

    def _give(self, task: Task, work: _Step | _Chunk) -> None:
        self._running[task] = work
        self.crew.give(task)

    def _take(self, done: Done) -> None:
        if isinstance(work := self._running.pop(done.task), _Step):
            self.usage.note_step(work.index if len(self._workers) > 1 else None, done.seconds)
            self._ended.append((work.index, done.outcome))
            return
        self._enter(work, done)
        rows, error = done.outcome
        if error:
            if isinstance(error, Exception):
                self._finish_running_chunks(done.seconds)
            cast(Generator[Any, Any, Any], work.step.stepping).throw(error)
        self.usage.note_chunk(done.seconds, len(rows), work.is_first)
        for key, outcome in zip(work.keys, rows, strict=True):
            for batch, row in self._awaited.pop(key):
                batch.rows[row], batch.awaited, self.rows_answered = outcome, batch.awaited - 1, self.rows_answered + 1
                self._close_if_whole(batch)

    def _enter(self, chunk: _Chunk, done: Done) -> None:
        if rows := done.outcome.rows:
            self._pace.note(len(rows), done.seconds)
            where = itertools.repeat(chunk.step.index), itertools.repeat(done.seconds / len(rows))
            with uninterrupted():
                self.ledger.is_dear = self._pace.is_dear
                self.ledger.add(list(map(Evaluation, chunk.keys, *where, done.task.arguments[0].tolist(), rows)))

    def _finish_running_chunks(self, seconds: float) -> None:
        """After an error. They are being paid for, so they get a few times what a chunk takes."""
        deadline = time.monotonic() + _LAST_CHUNKS_FACTOR * max(seconds, self._pace.row_seconds or 0.0, 10.0)
        with suppress(InputError, IslandError):
            while any(isinstance(work, _Chunk) for work in self._running.values()) and time.monotonic() < deadline:
                if (done := self.crew.wait()) and isinstance(work := self._running.pop(done.task), _Chunk):
                    self._enter(work, done)

    def _close_if_whole(self, batch: _Batch) -> None:
        if batch.awaited or not batch.is_dealt:
            return
        step, rows = batch.step, cast(list[RowOutcome], batch.rows)
        outcomes = Outcomes.of_rows(batch.request.variables[: len(rows)], rows) if rows else None
        step.evaluations_left -= len(rows)
        self.widths.note(step.index, len(rows))
        step.known = [*step.known, outcomes] if outcomes and step.known is not None and len(step.known) < 3 else None
        takes_turns = self.crew.is_local and batch.request.deadline < math.inf  # as `at_once` has promised
        if step.known and not self.spreads_rows and not takes_turns:
            step.arguments = (*step.arguments, step.known)
            self._enqueue(step, step)
        else:
            self._advance(step, outcomes)

    def _advance(self, step: _Step, outcomes: Outcomes | None) -> None:
        try:
            request = cast(Generator[Request, Any, Any], step.stepping).send(outcomes)
        except StopIteration as end:
            self._ended.append((step.index, end.value))
        else:
            keys = self.ledger.keys(request.variables, step.index, request.first_evaluation)
            self._enqueue(step, _Batch(step, request, keys))
