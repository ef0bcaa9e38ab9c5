"""Tasks on Ray's actors. A task is pure, so a lost one is simply given to another actor.

Silence cannot tell a hang from a slow objective. So a silent actor is never killed outright: a spare takes the
same task beside it, and whichever ends first is kept.
"""

import pickle
import queue
import time
from collections import defaultdict, deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple

from islands.errors import IslandError
from islands.execution.ray.actor import Pulse
from islands.execution.ray.actor_process import Home
from islands.execution.ray.actors import Actor, Actors
from islands.execution.ray.placement import Placement
from islands.execution.tasks import Demand, Done, Executor, Task, WorkerKey
from systems.errors import InputError

RETRIES = 3  # of one task, after deaths on nodes that live on
_LOSSES_TO_SUSPECT_A_CRASH = 2
START_SECONDS = 30.0  # for a new actor to import and compile, on top of the patience
_SPARES = 2
_GIVE_UP_FACTOR = 8  # times the patience, for a hang
_WAIT_FOR_NODES_FACTOR = 30  # and for an autoscaler
_SLOWEST_FACTOR = 10  # the patience is at least this many of the slowest generation or chunk seen
_STRAGGLER_SECONDS = 5.0
_TICK_SECONDS = 0.2


@dataclass(eq=False)
class _Attempt:
    """A task that has not ended yet."""

    task: Task
    arguments: bytes
    actors: list[Actor] = field(default_factory=list)  # the first holds it, and any others are spares
    spares: int = 0
    silent_seconds: float = 0.0
    losses: list[tuple[str, float]] = field(default_factory=list)  # the node and the time of each


class _Call(NamedTuple):
    """One that an actor has answered, or has died of."""

    actor: Actor
    is_step: bool  # or else a pulse
    time: float  # when it was made
    answer: Future[Any]


class RayExecutor(Executor):
    """It has one thread. Ray's threads only put finished calls in a queue."""

    def __init__(self, ray: ModuleType, home: Home, placement: Placement, notify: Callable[[str], None]) -> None:
        self._ray = ray
        self._notify = notify
        self._patience_seconds = placement.patience
        self.actors = Actors(ray, home, placement, on_hire=self._call_step)
        self._lane_actors: dict[int, Actor] = {}
        self._answers: queue.SimpleQueue[_Call] = queue.SimpleQueue()
        self._attempts: set[_Attempt] = set()
        self._backlogs: dict[int | None, deque[_Attempt]] = defaultdict(deque)  # by lane
        self._node_ids: set[str] = set()  # of those that have worked
        self._alive_at: dict[str, float] = defaultdict(float)  # by node, the time of the latest call that it answered
        self._proven: set[WorkerKey] = set()  # workers that have finished a generation or a chunk
        self._last_tick = time.monotonic()
        self._seconds_unstaffed = 0.0
        self._failed_starts = 0

    @property
    def size(self) -> int:  # type: ignore[override]
        return self.actors.ready_count

    @property
    def nodes(self) -> int:  # type: ignore[override]
        return len(self._node_ids) or 1

    @property
    def has_room(self) -> bool:
        return self.actors.has_idle and not self._backlogs[None]

    def start(self, demand: Demand) -> None:
        """Wait for the actors that fit now, but not for stragglers."""
        self.staff(demand)
        expected = min(len(self.actors), self.actors.free_places)
        if not expected:
            hired = [self.actors.hire_unreserved() for _ in range(min(len(self.actors), self.actors.places or 1))]
            self._notify(
                "The cluster has no free CPU, so the islands run beside its other work without reserving any."
                if any(hired)
                else "No node of the cluster has the free CPUs or GPUs that the run needs, so the run waits for one."
            )
        last_news = time.monotonic()
        while not self.size or (self.size < expected and time.monotonic() - last_news < _STRAGGLER_SECONDS):
            size_before = self.size
            self.wait()
            if self.size > size_before:
                last_news = time.monotonic()

    def stop(self) -> None:
        for actor in reversed([*self.actors, *self._lane_actors.values()]):
            self.actors.dismiss(actor)

    def staff(self, demand: Demand) -> None:
        self.actors.staff(demand)

    def has_lane_ready(self, lane: int, worker: WorkerKey) -> bool:
        if lane not in self._lane_actors:
            self._lane_actors[lane] = self.actors.hire_for_lane(lane, worker)
        return self._lane_actors[lane].is_ready

    def submit(self, task: Task) -> None:
        attempt = _Attempt(task, pickle.dumps(task.arguments, pickle.HIGHEST_PROTOCOL))
        self._attempts.add(attempt)
        self._backlogs[task.lane].append(attempt)
        self._deal(task.lane)

    def wait(self, seconds: float = _TICK_SECONDS) -> Done | None:
        if time.monotonic() - self._last_tick >= _TICK_SECONDS and self._answers.empty():
            self._tick()
        try:
            call = self._answers.get(timeout=seconds)
        except queue.Empty:
            return None
        actor = call.actor
        if actor.is_dismissed:
            return None
        if not call.is_step:
            actor.is_asked_for_pulse = False
            with suppress(Exception):  # a death is dealt with when the step reports it
                self._hear(actor, call.answer.result())
            return None
        done = self._take(call)
        self._deal(actor.lane)
        return done

    def _deal(self, lane: int | None) -> None:
        backlog = self._backlogs[lane]
        if lane is None:
            while backlog and self.actors.has_idle:
                self._hand_over(backlog.popleft(), self.actors.take_idle())
        elif backlog and self.has_lane_ready(lane, backlog[0].task.worker) and not self._lane_actors[lane].attempt:
            self._hand_over(backlog.popleft(), self._lane_actors[lane])

    def _hand_over(self, attempt: _Attempt, actor: Actor) -> None:
        attempt.actors.append(actor)
        attempt.silent_seconds = 0.0 if actor.worker == attempt.task.worker else -START_SECONDS
        actor.attempt = attempt
        actor.worker = attempt.task.worker
        self._call_step(actor)

    def _take(self, call: _Call) -> Done | None:
        actor = call.actor
        try:
            outcome, seconds, pulse = call.answer.result()
        except self._ray.exceptions.RayTaskError as error:
            raise (InputError if isinstance(error.cause, InputError) else IslandError)(str(error.cause)) from None
        except Exception as error:
            self._lose(actor, error)
            return None
        self._failed_starts = 0
        actor.node = pulse[0]
        self._alive_at[actor.node] = max(self._alive_at[actor.node], call.time)
        attempt = actor.attempt
        if attempt:
            if actor is not attempt.actors[0]:
                self._notify(f"Recovered: {attempt.task.name} hung. A replacement took over, and nothing was lost.")
            self._hear(actor, pulse)
            self._keep_only(attempt, [actor])
            self._attempts.remove(attempt)
        self.actors.set_idle(actor)
        return Done(attempt.task, pickle.loads(outcome), seconds) if attempt else None

    def _lose(self, actor: Actor, error: Exception) -> None:
        now = time.monotonic()
        self._dismiss([actor])
        if actor.lane is not None:
            del self._lane_actors[actor.lane]
        attempt = actor.attempt
        if not actor.is_ready:
            self._failed_starts += 1
            if self._failed_starts > RETRIES * (len(self.actors) + 1):
                raise IslandError(f"Ray's workers die as they start. The last cause: {error}")
        if not attempt:
            return
        for idle in self.actors.take_all_idle():  # they may have died with it, so each must answer before it is used
            self._call_step(idle)
        attempt.actors.remove(actor)
        # A task is not to blame where its whole node has gone, and Ray may take long to notice that.
        deaths = sum(self._alive_at[node] > lost_at for node, lost_at in attempt.losses)
        attempt.losses.append((actor.node, now))
        if deaths >= RETRIES:
            raise IslandError(
                f"{attempt.task.name} was lost {len(attempt.losses)} times in a row. The last cause: {error}"
            )
        backlog = self._backlogs[actor.lane]
        if not attempt.actors and attempt not in backlog:
            self._notify(f"Recovered: {attempt.task.name} was lost ({type(error).__name__}), and is repeated.")
            backlog.appendleft(attempt)

    def _hear(self, actor: Actor, pulse: Pulse) -> None:
        node, pulses, slowest_seconds = pulse
        if actor.lane is not None:
            return
        self._node_ids.add(node)
        self._patience_seconds = max(self._patience_seconds, _SLOWEST_FACTOR * slowest_seconds)
        attempt = actor.attempt
        if attempt and pulses > actor.pulses:
            actor.pulses = pulses
            attempt.silent_seconds = 0.0
            self._proven.add(attempt.task.worker)
            self._keep_only(attempt, attempt.actors[: attempt.actors.index(actor) + 1])  # it was only slow

    def _keep_only(self, attempt: _Attempt, actors: list[Actor]) -> None:
        if not attempt.spares:
            return
        self._dismiss([other for other in attempt.actors if other not in actors])
        attempt.actors = actors
        attempt.spares = len(actors) - 1
        with suppress(ValueError):
            self._backlogs[None].remove(attempt)

    def _dismiss(self, actors: list[Actor]) -> None:
        for actor in actors:
            self.actors.dismiss(actor)
        self.actors.staff()

    def _tick(self) -> None:
        # Time that this process spent merging or suspended is no silence of theirs.
        passed_seconds = min(time.monotonic() - self._last_tick, 5 * _TICK_SECONDS)
        self._last_tick = time.monotonic()
        for attempt in self._attempts:
            if attempt.actors and attempt.task.lane is None:
                attempt.silent_seconds += passed_seconds
                self._watch(attempt)
        self._deal(None)
        has_reserved = any(actor.is_reserved and actor.is_ready for actor in self.actors)
        if has_reserved and not any(attempt.spares for attempt in self._attempts):
            self._dismiss([actor for actor in self.actors if not actor.is_reserved and not actor.attempt])
        self._seconds_unstaffed = 0.0 if self.size else self._seconds_unstaffed + passed_seconds
        if self._seconds_unstaffed > self._patience_seconds + START_SECONDS:
            self._find_anybody()

    def _watch(self, attempt: _Attempt) -> None:
        if attempt.spares or attempt.silent_seconds > min(self._patience_seconds / 4, 2.0):
            for actor in attempt.actors:
                self._call_pulse(actor)
        if attempt.task.worker not in self._proven:  # nothing says how long it may take
            return
        if attempt.silent_seconds > _GIVE_UP_FACTOR * self._patience_seconds:
            raise IslandError(
                f"{attempt.task.name} hung: neither it nor its replacements made progress in "
                f"{attempt.silent_seconds:.0f} s. If it can take that long, raise --patience."
            )
        is_overdue = attempt.silent_seconds > self._patience_seconds
        if is_overdue and attempt.spares < _SPARES and attempt not in self._backlogs[None]:
            attempt.spares += 1
            attempt.silent_seconds = -START_SECONDS
            self._backlogs[None].appendleft(attempt)
            if all(actor.attempt and actor.attempt.spares for actor in self.actors if actor.is_ready):
                self.actors.hire_unreserved()

    def _find_anybody(self) -> None:
        if all(actor.is_reserved for actor in self.actors) and self.actors.hire_unreserved():
            self._notify("The islands could not be scheduled, so they run without reserving a CPU.")
        elif self._seconds_unstaffed > _WAIT_FOR_NODES_FACTOR * self._patience_seconds + START_SECONDS:
            raise IslandError(
                f"no node of the cluster offered the CPUs or GPUs that the run needs in {self._seconds_unstaffed:.0f} "
                "s. Start a worker node, or raise --patience to wait longer."
            )

    def _call_step(self, actor: Actor) -> None:
        """Without a task, the actor only gets ready."""
        attempt = actor.attempt
        may_crash = bool(attempt) and len(attempt.losses) >= _LOSSES_TO_SUSPECT_A_CRASH
        self._await(actor, True, actor.handle.step.remote(actor.worker, attempt and attempt.arguments, may_crash))

    def _call_pulse(self, actor: Actor) -> None:
        if not actor.is_asked_for_pulse:
            actor.is_asked_for_pulse = True
            self._await(actor, False, actor.handle.pulse.remote())

    def _await(self, actor: Actor, is_step: bool, reference: Any) -> None:
        now = time.monotonic()
        reference.future().add_done_callback(lambda answer: self._answers.put(_Call(actor, is_step, now, answer)))
