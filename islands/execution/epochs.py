"""Islands' epochs as tasks: each epoch whole or, for a slow objective, its breeding and its rows apart.

In the second case, all CPUs evaluate for all islands. So while one island waits for its last row, they work for the
others. Either way an epoch has the same outcome.
"""

import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from islands.archipelago.coordinator import Archipelago
from islands.archipelago.epoch import Answers, EpochRecord, Request
from islands.archipelago.island import Report
from islands.archipelago.pipeline import Assignment
from islands.common.interrupts import uninterrupted
from islands.common.phrases import counted
from islands.errors import IslandError
from islands.execution.open_rows import Design, OpenRows, dealt_from
from islands.execution.scheduler import Rank, Scheduler
from islands.execution.tasks import Demand, Done, Task
from islands.execution.timing import CHUNK_SECONDS_ON_RAY, Pace
from islands.storage.ledger import Ledger
from systems.errors import InputError
from systems.outcomes import Evaluation
from systems.space import Space

_CHUNK_SECONDS_HERE = 0.002
_VECTORISED_CHUNK_SECONDS_HERE = 0.5
_MOST_QUICK_ROWS_LOOKED_UP = 50_000  # a look costs more than a quick row
_MOST_BITS_OF_A_SMALL_SPACE = 40
_MOST_GENERATIONS_TO_REPLAY = 3  # for an epoch that goes on as one task, once its function has shown itself quick
_SLOW_BREEDING_SECONDS = 0.05
_MOST_LANES = 4
_LAST_CHUNKS_FACTOR = 3
_LONG_SECONDS = 30.0


@dataclass
class _OpenEpoch:
    island: int
    start: EpochRecord
    told: list[Answers | None] = field(default_factory=list)
    evaluations: int = 0  # in `told`
    lane: int | None = None  # in which it was last bred; None for this process

    @property
    def record(self) -> EpochRecord:
        return self.start._replace(told=list(self.told))

    @property
    def rank(self) -> Rank:
        """The earliest epoch goes first, and then that with most left to do."""
        state, orders, _ = self.start
        if orders.window:  # its rows take their turns as they were asked for
            return state.epochs, 0
        return state.epochs, state.evaluations + self.evaluations - orders.evaluations


def _is_small(space: Space) -> bool:
    """In a larger one, the islands seldom ask for each other's designs."""
    return space.is_discrete and np.log2(space.upper - space.lower + 1).sum() <= _MOST_BITS_OF_A_SMALL_SPACE


class EpochTasks:
    """`begin` takes an assignment, and the scheduler's `collect` gives its report."""

    def __init__(self, archipelago: Archipelago, scheduler: Scheduler, ledger: Ledger) -> None:
        self._islands = islands = archipelago.islands
        self._archipelago = archipelago
        self._is_by_arrival = archipelago.width is not None and archipelago.width.is_by_arrival
        self._scheduler = scheduler
        self._ledger = ledger
        self._traits = islands[0].problem.traits
        self._repeats_often = _is_small(islands[0].problem.space) and not self._traits.is_noisy
        self._pace = Pace(self._traits.is_vectorised)
        self._epochs: dict[int, _OpenEpoch] = {}
        self._chunks: dict[Task, tuple[int, list[Design]]] = {}  # under way, each with its island
        self._slow_breeders = {island.index for island in islands if island.may_breed_slowly}
        self.rows = OpenRows(ledger, self._is_by_arrival)

    @property
    def spreads_rows(self) -> bool:
        """It does until the function has shown itself to be too quick for that to pay."""
        if not self._traits.may_be_slow:
            return False
        if self._is_by_arrival:  # only the ledger knows that order
            return True
        if self.rows.answered < _MOST_QUICK_ROWS_LOOKED_UP:
            return self._pace.is_dear or self._repeats_often
        return self._pace.is_dear and (bool(self._ledger.keep) or not self._pace.is_trivial)

    def islands_at_once(self) -> int:
        executor = self._scheduler.executor
        is_interleaved = self.spreads_rows and (self._pace.row_seconds or executor.is_local)
        return len(self._islands) if is_interleaved else max(executor.size, 1)

    def demand(self, progress: float) -> Demand:
        count = len(self._islands)
        if not self.spreads_rows:
            return Demand(count, 0, most_ever=count)
        archipelago = self._archipelago
        rows = archipelago.evaluations_at_once(progress)
        most_ever = max(rows, archipelago.evaluations_at_once(1.0))
        if archipelago.evaluations:
            rows = min(rows, math.ceil((1 - progress) * archipelago.evaluations))
        chunk_rows = self._pace.chunk_rows(CHUNK_SECONDS_ON_RAY, starts_small=archipelago.width is not None)
        chunks = max(math.ceil(rows / chunk_rows), min(count, rows))
        if archipelago.width and self._pace.row_seconds is None:
            return Demand(rows, "evaluator", most_ever, least_if_waiting=count, is_users_wish=True)
        return Demand(chunks, "evaluator", most_ever, least_if_waiting=count)

    def advice(self, cpus: int, progress: float, seconds_left: float) -> str | None:
        """What to set, if the islands would leave most of so many CPUs idle."""
        count = len(self._islands)
        if self.spreads_rows:
            rows = self._archipelago.evaluations_at_once(progress)
            # Without overlap, generations wait for their last rows, so two rows are needed for each CPU.
            is_too_narrow = rows < (cpus / 2 if self._archipelago.width else cpus)
            if not is_too_narrow or not (self._pace.row_seconds is None or self._pace.is_slow):
                return None
            return (
                f"The search has about {counted(rows, 'evaluation')} under way, too few to keep {cpus} CPUs busy. "
                f"--parallel {cpus} would use them all, but then needs more evaluations for an equally good front."
            )
        if not 1 < count < cpus or seconds_left <= _LONG_SECONDS:
            return None
        return (
            f"With quick evaluations each island uses one CPU, so at most {count} of {cpus} CPUs work. To use them "
            f"all, set --islands {cpus} --budget equal."
        )

    def begin(self, assignment: Assignment) -> None:
        epoch = self._epochs[assignment.island] = _OpenEpoch(*assignment)
        if self._may_go_whole(epoch):
            self._submit_whole(epoch)
        else:
            self._breed(epoch)
        if not self._scheduler.executor.is_local:
            self._scheduler.deal()

    def _submit_whole(self, epoch: _OpenEpoch) -> None:
        self._scheduler.submit(epoch.island, epoch.island, (epoch.record,), epoch.rank, follows_itself=True)

    def _breed(self, epoch: _OpenEpoch, is_forgotten: bool = False) -> None:
        """Slow breeding is a task in a lane, so that rows are dealt meanwhile. Quick breeding is not worth sending.

        Nor does an island wait the seconds that a lane takes to start.
        """
        lane = epoch.island % _MOST_LANES if epoch.island in self._slow_breeders else None
        if lane is not None and not self._scheduler.executor.has_lane_ready(lane, "breeder"):
            lane = None
        is_kept_there = epoch.told and lane == epoch.lane and not is_forgotten
        ticket = epoch.start.state.epochs, len(epoch.told)
        arguments = epoch.island, ticket, epoch.told[-1] if is_kept_there else epoch.record
        epoch.lane = lane
        if lane is not None:
            task = Task(f"the making of offspring on {self._islands[epoch.island]}", "breeder", arguments, lane)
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
            designs = self.rows.open(epoch.island, bred)
            self._scheduler.enqueue(epoch.rank, partial(self._deal_chunk, epoch.island, bred, designs, len(designs)))
            if self.rows.is_ready(epoch.island):
                self._scheduler.soon(partial(self._go_on_if_ready, epoch.island))

    def _deal_chunk(self, island: int, request: Request, waiting: deque[Design], count: int) -> bool:
        is_first = len(waiting) == count
        is_runs_first = is_first and 0 in request.numbers[:1]  # which is made however late it is
        if time.time() >= request.deadline and not is_runs_first:
            self.rows.deal_no_more(island)
            self._go_on_if_ready(island)
            return True
        # A whole batch might take longer than the run may, or leave all other workers waiting.
        starts_small = request.deadline < math.inf or self._archipelago.width is not None
        designs = dealt_from(waiting, self._pace.chunk_rows(self._chunk_seconds, starts_small))
        if designs:
            self._start_chunk(island, designs, is_first)
        return not waiting

    def _deal_left_over(self, island: int, designs: deque[Design]) -> bool:
        """One by one, as the chunk that handed them back was too slow."""
        self._start_chunk(island, [designs.popleft()], is_first=False)
        return not designs

    def _start_chunk(self, island: int, designs: list[Design], is_first: bool) -> None:
        variables = np.array([design.variables for design in designs])
        task = Task(f"a batch of designs of {self._islands[island]}", "evaluator", (variables,))
        self._chunks[task] = island, designs
        self._scheduler.start(task, partial(self._take_chunk, is_first))

    @property
    def _chunk_seconds(self) -> float:
        if not self._scheduler.executor.is_local:
            return CHUNK_SECONDS_ON_RAY
        return _VECTORISED_CHUNK_SECONDS_HERE if self._traits.is_vectorised else _CHUNK_SECONDS_HERE

    def _take_chunk(self, is_first: bool, done: Done) -> None:
        island, designs = self._enter(done)
        outcomes, error = done.outcome
        if error:
            if isinstance(error, Exception):
                self._await_running_chunks(done.seconds)
            with self._islands[island].blamed(self._epochs[island].start.state):
                raise error
        self._scheduler.usage.note_chunk(done.seconds, len(outcomes), is_first)
        answered, left_over = designs[: len(outcomes)], deque(designs[len(outcomes) :])
        if left_over:
            self._scheduler.enqueue(self._epochs[island].rank, partial(self._deal_left_over, island, left_over))
        for waiting in dict.fromkeys([each for design in answered for each in self.rows.answer(design.key)]):
            self._go_on_if_ready(waiting)

    def _enter(self, done: Done) -> tuple[int, list[Design]]:
        """Put a chunk's evaluations in the ledger, as far as it came. Returns its island and its designs."""
        island, designs = self._chunks.pop(done.task)
        if outcomes := done.outcome.rows:
            self._pace.note(len(outcomes), done.seconds)
            seconds = done.seconds / len(outcomes)
            rows = zip((design.key for design in designs), done.task.arguments[0].tolist(), outcomes, strict=False)
            with uninterrupted():
                self._ledger.is_dear = self._pace.is_dear or self._is_by_arrival
                self._ledger.add([Evaluation(key, island, seconds, row, outcome) for key, row, outcome in rows])
        return island, designs

    def _await_running_chunks(self, seconds: float) -> None:
        """After an error. They are being paid for, so they get a few times what a chunk takes."""
        deadline = time.monotonic() + _LAST_CHUNKS_FACTOR * max(seconds, self._pace.row_seconds or 0.0, 10.0)
        with suppress(InputError, IslandError):
            while self._chunks and time.monotonic() < deadline:
                done = self._scheduler.executor.wait()
                if done and done.task in self._chunks:
                    self._enter(done)

    def _go_on_if_ready(self, island: int) -> None:
        if not self.rows.is_ready(island):
            return
        epoch = self._epochs[island]
        answers = self.rows.take(island)
        epoch.told.append(answers)
        if answers:
            epoch.evaluations += len(answers.outcomes.violation)
        # A timed run in one process has promised to interleave its islands; see `islands_at_once`.
        takes_turns = self._scheduler.executor.is_local and epoch.start.orders.deadline < math.inf
        if len(epoch.told) <= _MOST_GENERATIONS_TO_REPLAY and self._may_go_whole(epoch) and not takes_turns:
            self._submit_whole(epoch)
        else:
            self._breed(epoch)

    def _may_go_whole(self, epoch: _OpenEpoch) -> bool:
        """Pending rows that are being spread would be evaluated a second time."""
        return not self.spreads_rows and not self.rows.has_pending(epoch.island)
