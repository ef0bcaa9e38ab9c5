"""Keep every task alive on Ray. A task is pure, so a lost one is simply given to another actor.

Silence cannot tell a hang from a slow objective. So a silent actor is never killed outright: a spare takes the
same task beside it, and whichever ends first is kept.
"""

import pickle
import queue
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from islands.errors import IslandError
from islands.execution.ray.actor import Pulse
from islands.execution.ray.actor_process import Home
from islands.execution.ray.actors import Actor, Pool
from islands.execution.ray.placement import Placement
from islands.execution.tasks import Crew, Demand, Done, Task
from systems.errors import InputError

RETRIES = 3  # of one task, after deaths
START_SECONDS = 30.0  # for a new actor to import and compile, on top of the patience
_SPARES = 2
_GIVE_UP_FACTOR = 8  # times the patience, for a hang
_WAIT_FOR_NODES_FACTOR = 30  # and for an autoscaler
_SLOWEST_FACTOR = 10  # the patience is at least this many of the slowest generation or chunk seen
_STRAGGLER_SECONDS = 5.0
_TICK_SECONDS = 0.2


@dataclass(eq=False)
class _Work:
    task: Task
    arguments: bytes
    actors: list[Actor] = field(default_factory=list)  # the first holds it, and any others are spares
    spares: int = 0
    silent_seconds: float = 0.0
    deaths: int = 0


class Supervisor(Crew):
    """Single-threaded: Ray's threads only put finished calls in a queue."""

    def __init__(self, ray: ModuleType, home: Home, placement: Placement, notify: Callable[[str], None]) -> None:
        self._ray, self._notify, self._patience_seconds = ray, notify, placement.patience
        self.pool = Pool(ray, home, placement, lambda actor: self._ask(actor, is_step=True))
        self._answers: queue.SimpleQueue[tuple[Actor, bool, Future[Any]]] = queue.SimpleQueue()
        self._works: list[_Work] = []
        self._backlog: deque[_Work] = deque()
        self._node_ids: set[str] = set()
        self._proven: set[int] = set()  # workers that have finished a generation or a chunk
        self._last_tick, self._seconds_unstaffed, self._failed_starts = time.monotonic(), 0.0, 0
        self.size = 0

    @property
    def has_room(self) -> bool:
        return not self._backlog and self._idle() is not None

    def start(self, demand: Demand) -> None:
        """Wait for the actors that fit now, but not for stragglers."""
        self.staff(demand)
        expected = min(len(self.pool.actors), self.pool.free_places)
        if not expected:
            hired = [self.pool.hire_unreserved() for _ in range(min(len(self.pool.actors), self.pool.places or 1))]
            self._notify(
                "The cluster has no free CPU, so the islands run beside its other work without reserving any."
                if any(hired)
                else "No node of the cluster has what the islands need free, so the run waits for one."
            )
        last_news, ready = time.monotonic(), 0
        while not self.size or (self.size < expected and time.monotonic() - last_news < _STRAGGLER_SECONDS):
            self.wait()
            last_news, ready = (time.monotonic() if self.size > ready else last_news), self.size

    def stop(self) -> None:
        for actor in self.pool.actors[::-1]:
            self.pool.dismiss(actor)

    def staff(self, demand: Demand) -> None:
        self.pool.staff(demand)

    def give(self, task: Task) -> None:
        self._works.append(work := _Work(task, pickle.dumps(task.arguments, pickle.HIGHEST_PROTOCOL)))
        self._backlog.append(work)
        self._deal()

    def wait(self, seconds: float = _TICK_SECONDS) -> Done | None:
        if time.monotonic() - self._last_tick >= _TICK_SECONDS and self._answers.empty():
            self._tick()
        done = None
        with suppress(queue.Empty):
            actor, is_step, call = self._answers.get(timeout=seconds)
            if actor in self.pool.actors and is_step:
                done = self._take(actor, call)
            elif actor in self.pool.actors:
                actor.is_asked = False
                with suppress(Exception):  # a death is dealt with when the step reports it
                    self._hear(actor, call.result())
        self._deal()
        return done

    def _idle(self) -> Actor | None:
        return next((actor for actor in self.pool.actors if actor.is_ready and not actor.work), None)

    def _deal(self) -> None:
        while self._backlog and (actor := self._idle()):
            work = actor.work = self._backlog.popleft()
            work.actors.append(actor)
            work.silent_seconds = 0.0 if actor.worker == work.task.worker else -START_SECONDS
            actor.worker = work.task.worker
            self._ask(actor, is_step=True)

    def _take(self, actor: Actor, call: Future[Any]) -> Done | None:
        try:
            outcome, seconds, pulse = call.result()
        except self._ray.exceptions.RayTaskError as error:
            raise (InputError if isinstance(error.cause, InputError) else IslandError)(str(error.cause)) from None
        except Exception as error:
            self._lose(actor, error)
            return None
        work, actor.is_ready, self._failed_starts = actor.work, True, 0
        if not work:
            self.size = len(self.pool.ready)
            return None
        if actor is not work.actors[0]:
            self._notify(f"Recovered: {work.task.name} hung. A replacement took over, and nothing was lost.")
        self._hear(actor, pulse)
        self._keep_only(work, [actor])
        self._works.remove(work)
        actor.work = None
        return Done(work.task, pickle.loads(outcome), seconds)

    def _lose(self, actor: Actor, error: Exception) -> None:
        self._dismiss([actor])
        if not (work := actor.work):
            self._failed_starts += 1
            if self._failed_starts > RETRIES * (len(self.pool.actors) + 1):
                raise IslandError(f"Ray's actors die as they start. The last cause: {error}")
            return
        work.actors.remove(actor)
        work.deaths += 1
        if work.deaths > RETRIES:
            raise IslandError(f"{work.task.name} was lost {work.deaths} times in a row. The last cause: {error}")
        if not work.actors and work not in self._backlog:
            self._notify(f"Recovered: {work.task.name} was lost ({type(error).__name__}), and is repeated.")
            self._backlog.appendleft(work)

    def _hear(self, actor: Actor, pulse: Pulse) -> None:
        node, generations, slowest_seconds = pulse
        self._node_ids.add(node)
        self.nodes = len(self._node_ids)
        self._patience_seconds = max(self._patience_seconds, _SLOWEST_FACTOR * slowest_seconds)
        if generations > actor.generations and (work := actor.work):
            actor.generations, work.silent_seconds = generations, 0.0
            self._proven.add(work.task.worker)
            self._keep_only(work, work.actors[: work.actors.index(actor) + 1])  # it was only slow

    def _keep_only(self, work: _Work, actors: list[Actor]) -> None:
        if work.spares:
            self._dismiss([other for other in work.actors if other not in actors])
            work.actors, work.spares = actors, len(actors) - 1
            self._backlog = deque(other for other in self._backlog if other is not work)

    def _dismiss(self, actors: list[Actor]) -> None:
        for actor in actors:
            self.pool.dismiss(actor)
        self.pool.staff()
        self.size = len(self.pool.ready)

    def _tick(self) -> None:
        # Time that this process spent merging or suspended is no silence of theirs.
        passed_seconds = min(time.monotonic() - self._last_tick, 5 * _TICK_SECONDS)
        self._last_tick, ready = time.monotonic(), self.pool.ready
        self.size = len(ready)
        for work in self._works:
            if work.actors:
                work.silent_seconds += passed_seconds
                self._watch(work)
        if any(actor.is_reserved for actor in ready) and not any(work.spares for work in self._works):
            self._dismiss([actor for actor in self.pool.actors if not actor.is_reserved and not actor.work])
        self._seconds_unstaffed = 0.0 if ready else self._seconds_unstaffed + passed_seconds
        if self._seconds_unstaffed > self._patience_seconds + START_SECONDS:
            self._find_anybody()

    def _watch(self, work: _Work) -> None:
        if work.spares or work.silent_seconds > min(self._patience_seconds / 4, 2.0):
            for actor in work.actors:
                if not actor.is_asked:
                    self._ask(actor, is_step=False)
        if work.task.worker not in self._proven:  # nothing says how long it may take
            return
        if work.silent_seconds > _GIVE_UP_FACTOR * self._patience_seconds:
            raise IslandError(
                f"{work.task.name} hung: neither it nor its replacements made progress in "
                f"{work.silent_seconds:.0f} s. If it can take that long, raise --patience."
            )
        if work.spares < _SPARES and work.silent_seconds > self._patience_seconds and work not in self._backlog:
            work.spares, work.silent_seconds = work.spares + 1, -START_SECONDS
            self._backlog.appendleft(work)
            if all(actor.work and actor.work.spares for actor in self.pool.ready):
                self.pool.hire_unreserved()

    def _find_anybody(self) -> None:
        if all(actor.is_reserved for actor in self.pool.actors) and self.pool.hire_unreserved():
            self._notify("The islands could not be scheduled, so they run without reserving a CPU.")
        elif self._seconds_unstaffed > _WAIT_FOR_NODES_FACTOR * self._patience_seconds + START_SECONDS:
            raise IslandError(
                f"no node of the cluster offered what the islands need in {self._seconds_unstaffed:.0f} s. Start a "
                "worker node, or raise --patience to wait longer."
            )

    def _ask(self, actor: Actor, is_step: bool) -> None:
        actor.is_asked |= not is_step
        arguments = actor.work and actor.work.arguments
        call = actor.handle.step.remote(actor.worker, arguments) if is_step else actor.handle.pulse.remote()
        call.future().add_done_callback(lambda done: self._answers.put((actor, is_step, done)))
