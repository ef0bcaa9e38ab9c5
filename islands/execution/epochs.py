"""Islands' epochs as tasks: each epoch whole or, for a slow objective, its breeding and its rows apart.

In the second case, all CPUs evaluate for all islands. So while one island waits for its last row, they work for the
others. Either way an epoch has the same outcome.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from islands.archipelago.epoch import EpochRecord, Request
from islands.archipelago.island import Island, Report
from islands.archipelago.pipeline import Assignment
from islands.common.interrupts import uninterrupted
from islands.errors import IslandError
from islands.execution.open_rows import Batch, OpenRows
from islands.execution.scheduler import Rank, Scheduler
from islands.execution.tasks import Demand, Done, Task
from islands.execution.timing import CHUNK_SECONDS_ON_RAY, Pace, Widths
from islands.storage.ledger import Ledger
from systems.errors import InputError
from systems.outcomes import Evaluation, Outcomes

_CHUNK_SECONDS_HERE = 0.002
_VECTORISED_CHUNK_SECONDS_HERE = 0.5
_MOST_QUICK_ROWS_LOOKED_UP = 50_000  # a look costs more than a quick row
_MOST_GENERATIONS_TO_REPLAY = 3  # for an epoch that goes on as one task, once its function has shown itself quick
_SLOW_BREEDING_SECONDS = 0.05
_MOST_LANES = 4
_LAST_CHUNKS_FACTOR = 3
_LONG_SECONDS = 30.0


@dataclass
class _OpenEpoch:
    island: int
    start: EpochRecord
    told: list[Outcomes | None] = field(default_factory=list)
    evaluations: int = 0  # in `told`
    lane: int | None = None  # in which it was last bred; None for this process

    @property
    def record(self) -> EpochRecord:
        return self.start._replace(told=list(self.told))

    @property
    def rank(self) -> Rank:
        """The earliest epoch goes first, and then that with most left to do."""
        state, orders, _ = self.start
        return state.epochs, state.evaluations + self.evaluations - orders.evaluations


class EpochTasks:
    """`begin` takes an assignment, and the scheduler's `collect` gives its report."""

    def __init__(self, islands: Sequence[Island], scheduler: Scheduler, ledger: Ledger) -> None:
        self._islands = islands
        self._scheduler = scheduler
        self._ledger = ledger
        self._traits = islands[0].problem.traits
        self._repeats_often = islands[0].problem.space.is_discrete and not self._traits.is_noisy
        self._pace = Pace(self._traits.is_vectorised)
        self._epochs: dict[int, _OpenEpoch] = {}
        self._chunks: dict[Task, tuple[int, list[bytes]]] = {}  # under way: their island and their rows' keys
        self._slow_breeders = {island.index for island in islands if island.may_breed_slowly}
        self.rows = OpenRows(ledger)
        self.widths = Widths()

    @property
    def spreads_rows(self) -> bool:
        """It does until the function has shown itself to be too quick for that to pay."""
        if not self._traits.may_be_slow:
            return False
        if self.rows.answered < _MOST_QUICK_ROWS_LOOKED_UP:
            return self._pace.is_dear or self._repeats_often
        return self._pace.is_dear and (bool(self._ledger.keep) or not self._pace.is_trivial)

    @property
    def _rows_at_once(self) -> int:
        return sum(island.size for island in self._islands)

    def islands_at_once(self) -> int:
        executor = self._scheduler.executor
        is_interleaved = self.spreads_rows and (self._pace.row_seconds or executor.is_local)
        return len(self._islands) if is_interleaved else max(executor.size, 1)

    def demand(self) -> Demand:
        if not self.spreads_rows:
            return Demand(len(self._islands), 0, most_ever=len(self._islands))
        rows = self._pace.chunk_rows(CHUNK_SECONDS_ON_RAY)
        chunks = sum(math.ceil(island.size / min(rows, island.size)) for island in self._islands)
        return Demand(chunks, "evaluator", most_ever=self._rows_at_once, least_if_waiting=len(self._islands))

    def advice(self, cpus: int, seconds_left: float) -> str | None:
        """What to set, if the islands cannot keep so many CPUs busy."""
        count = len(self._islands)
        if self.spreads_rows:
            return self.widths.advice(cpus, self._rows_at_once / count)
        if not 1 < count < cpus or seconds_left <= _LONG_SECONDS:
            return None
        return (
            f"With quick evaluations each island uses one CPU, so at most {count} of {cpus} work. To use them all, "
            f"set --islands {cpus} --budget equal."
        )

    def begin(self, assignment: Assignment) -> None:
        epoch = self._epochs[assignment.island] = _OpenEpoch(*assignment)
        if self.spreads_rows:
            self._breed(epoch)
        else:
            self._submit_whole(epoch)
        if not self._scheduler.executor.is_local:
            self._scheduler.deal()

    def _submit_whole(self, epoch: _OpenEpoch) -> None:
        self._scheduler.submit(epoch.island, epoch.island, (epoch.record,), epoch.rank, follows_itself=True)

    def _breed(self, epoch: _OpenEpoch, is_forgotten: bool = False) -> None:
        """Slow breeding is a task in a lane, so that rows are dealt meanwhile. Quick breeding is not worth sending."""
        is_sent = epoch.island in self._slow_breeders and not self._scheduler.executor.is_local
        lane = epoch.island % _MOST_LANES if is_sent else None
        is_kept_there = epoch.told and lane == epoch.lane and not is_forgotten
        ticket = epoch.start.state.epochs, len(epoch.told)
        arguments = epoch.island, ticket, epoch.told[-1] if is_kept_there else epoch.record
        epoch.lane = lane
        if is_sent:
            task = Task(f"the breeding of {self._islands[epoch.island]}", "breeder", arguments, lane)
            self._scheduler.start(task, lambda done: self._take_bred(epoch, done.outcome))
            return
        started = time.thread_time()
        bred = self._scheduler.workers["breeder"].step(*arguments)
        if len(epoch.told) > 1 and time.thread_time() - started > _SLOW_BREEDING_SECONDS:
            self._slow_breeders.add(epoch.island)
        self._take_bred(epoch, bred)

    def _take_bred(self, epoch: _OpenEpoch, bred: Request | Report | None) -> None:
        if bred is None:
            self._breed(epoch, is_forgotten=True)
        elif isinstance(bred, Report):
            self._scheduler.end(epoch.island, bred)
        else:
            self._scheduler.enqueue(epoch.rank, partial(self._deal_chunk, self.rows.batch(epoch.island, bred)))

    def _deal_chunk(self, batch: Batch) -> bool:
        request = batch.request
        is_first = not batch.rows
        is_runs_first = is_first and not request.first_evaluation  # which is made however late it is
        if time.time() >= request.deadline and not is_runs_first:
            batch.is_dealt = True
        elif new := self.rows.deal(batch, self._pace.chunk_rows(self._chunk_seconds, request.deadline < math.inf)):
            task = Task(f"a chunk of rows of {self._islands[batch.island]}", "evaluator", (request.variables[new],))
            self._chunks[task] = batch.island, [batch.keys[row] for row in new]
            self._scheduler.start(task, partial(self._take_chunk, is_first))
        if batch.is_whole:
            self._take_batch(batch)
        return batch.is_dealt

    @property
    def _chunk_seconds(self) -> float:
        if not self._scheduler.executor.is_local:
            return CHUNK_SECONDS_ON_RAY
        return _VECTORISED_CHUNK_SECONDS_HERE if self._traits.is_vectorised else _CHUNK_SECONDS_HERE

    def _take_chunk(self, is_first: bool, done: Done) -> None:
        island, keys = self._enter(done)
        outcomes, error = done.outcome
        if error:
            if isinstance(error, Exception):
                self._await_running_chunks(done.seconds)
            with self._islands[island].blamed(self._epochs[island].start.state):
                raise error
        self._scheduler.usage.note_chunk(done.seconds, len(outcomes), is_first)
        for key, outcome in zip(keys, outcomes, strict=True):
            for batch in self.rows.answer(key, outcome):
                self._take_batch(batch)

    def _enter(self, done: Done) -> tuple[int, list[bytes]]:
        """Put a chunk's evaluations in the ledger, as far as it came. Returns its island and its keys."""
        island, keys = self._chunks.pop(done.task)
        if outcomes := done.outcome.rows:
            self._pace.note(len(outcomes), done.seconds)
            seconds = done.seconds / len(outcomes)
            rows = zip(keys, done.task.arguments[0].tolist(), outcomes, strict=False)
            with uninterrupted():
                self._ledger.is_dear = self._pace.is_dear
                self._ledger.add([Evaluation(key, island, seconds, row, outcome) for key, row, outcome in rows])
        return island, keys

    def _await_running_chunks(self, seconds: float) -> None:
        """After an error. They are being paid for, so they get a few times what a chunk takes."""
        deadline = time.monotonic() + _LAST_CHUNKS_FACTOR * max(seconds, self._pace.row_seconds or 0.0, 10.0)
        with suppress(InputError, IslandError):
            while self._chunks and time.monotonic() < deadline:
                done = self._scheduler.executor.wait()
                if done and done.task in self._chunks:
                    self._enter(done)

    def _take_batch(self, batch: Batch) -> None:
        epoch = self._epochs[batch.island]
        epoch.told.append(batch.outcomes())
        epoch.evaluations += len(batch.rows)
        self.widths.note(batch.island, len(batch.rows))
        # A timed run in one process has promised to interleave its islands; see `islands_at_once`.
        takes_turns = self._scheduler.executor.is_local and batch.request.deadline < math.inf
        if len(epoch.told) <= _MOST_GENERATIONS_TO_REPLAY and not self.spreads_rows and not takes_turns:
            self._submit_whole(epoch)
        else:
            self._breed(epoch)
