"""Keep every step alive on Ray. A step is pure, so a lost one is simply taken again by a new actor.

Silence cannot tell a hang from a slow objective. So a silent actor is never killed: a spare takes the
same step beside it, and whichever ends first is kept.
"""

import pickle
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from islands.backends.backend import Backend
from islands.errors import IslandError
from systems.errors import InputError

RETRIES = 3  # of one step, after deaths
START_SECONDS = 30.0  # for a new actor to import and compile, on top of the patience
_SPARES = 2
_GIVE_UP_FACTOR = 8  # times the patience
_SLOWEST_FACTOR = 10  # the patience is at least this many of the slowest generation seen
_TICK_SECONDS = 0.2


@dataclass(eq=False)
class _Actor:
    handle: Any
    generations: int = 0
    is_asked: bool = False  # for its pulse


@dataclass
class _Assignment:
    """One worker's place. The first actor holds it, and any others are spares."""

    name: str
    actors: list[_Actor] = field(default_factory=list)
    is_busy: bool = False
    arguments: bytes | None = None  # None only checks that the actor has started
    silent_seconds: float = 0.0
    deaths: int = 0
    has_worked: bool = False


class Supervisor(Backend):
    """Single-threaded: Ray's threads only put finished calls in a queue."""

    def __init__(
        self,
        ray: ModuleType,
        names: Sequence[str],
        start_actor: Callable[[int, bool], Any],
        patience_seconds: float,
        notify: Callable[[str], None],
    ) -> None:
        self._ray, self._start_actor, self._notify = ray, start_actor, notify
        self.size, self._assignments = len(names), [_Assignment(name) for name in names]
        self._patience_seconds = patience_seconds
        self._answers: queue.SimpleQueue[tuple[int, _Actor, bool, Future[Any]]] = queue.SimpleQueue()
        self._node_ids: set[str] = set()
        self._last_tick = time.monotonic()

    def start(self) -> None:
        for index, assignment in enumerate(self._assignments):
            assignment.is_busy = True
            self._add_actor(index, is_first=True)
        for _ in self._assignments:
            self.collect()
            for assignment in self._assignments:  # they start in turn on a busy machine
                assignment.silent_seconds = min(assignment.silent_seconds, 0.0)

    def stop(self) -> None:
        for assignment in self._assignments:
            self._dismiss(assignment, assignment.actors)

    def submit(self, index: int, state: Any, orders: Any) -> None:
        assignment = self._assignments[index]
        assignment.arguments = pickle.dumps((state, orders), pickle.HIGHEST_PROTOCOL)
        assignment.is_busy, assignment.silent_seconds, assignment.deaths = True, 0.0, 0
        self._ask(index, assignment.actors[0], is_step=True)

    def collect(self) -> tuple[int, Any]:
        while True:
            if time.monotonic() - self._last_tick >= _TICK_SECONDS and self._answers.empty():
                self._tick()
            try:
                index, actor, is_step, call = self._answers.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                continue
            assignment = self._assignments[index]
            if actor not in assignment.actors:
                continue
            if not is_step:
                actor.is_asked = False
                with suppress(Exception):  # a death is dealt with when the step reports it
                    self._hear(assignment, actor, *call.result())
            elif (outcome := self._outcome(index, actor, call)) is not None:
                return index, pickle.loads(outcome)

    def _outcome(self, index: int, actor: _Actor, call: Future[Any]) -> bytes | None:
        assignment = self._assignments[index]
        try:
            outcome, pulse = call.result()
        except self._ray.exceptions.RayTaskError as error:
            raise (InputError if isinstance(error.cause, InputError) else IslandError)(str(error.cause)) from None
        except Exception as error:
            self._replace_dead(index, actor, error)
            return None
        self._hear(assignment, actor, *pulse)
        if actor is not assignment.actors[0]:
            trouble = "hung" if assignment.arguments else "could not be scheduled or started"
            self._notify(f"Recovered: {assignment.name} {trouble}. A replacement took over, and nothing was lost.")
        self._dismiss(assignment, [other for other in assignment.actors if other is not actor])
        assignment.is_busy = False
        return outcome

    def _replace_dead(self, index: int, actor: _Actor, error: Exception) -> None:
        assignment = self._assignments[index]
        self._dismiss(assignment, [actor])
        assignment.deaths += 1
        if assignment.deaths > RETRIES:
            raise IslandError(f"{assignment.name} was lost {assignment.deaths} times in a row. The last cause: {error}")
        if not assignment.actors:
            self._notify(
                f"Recovered: {assignment.name} was lost ({type(error).__name__}). A replacement repeats its step."
            )
            self._add_actor(index)

    def _hear(
        self, assignment: _Assignment, actor: _Actor, node: str, generations: int, slowest_seconds: float
    ) -> None:
        self._node_ids.add(node)
        self.nodes = len(self._node_ids)
        self._patience_seconds = max(self._patience_seconds, _SLOWEST_FACTOR * slowest_seconds)
        if generations > actor.generations:
            actor.generations, assignment.silent_seconds, assignment.has_worked = generations, 0.0, True
            self._dismiss(assignment, assignment.actors[assignment.actors.index(actor) + 1 :])  # it was only slow

    def _tick(self) -> None:
        # Time that this process spent merging or suspended is no silence of theirs.
        passed_seconds = min(time.monotonic() - self._last_tick, 5 * _TICK_SECONDS)
        self._last_tick = time.monotonic()
        for index, assignment in enumerate(self._assignments):
            if not assignment.is_busy:
                continue
            assignment.silent_seconds += passed_seconds
            spares = len(assignment.actors) - 1
            if spares or assignment.silent_seconds > min(self._patience_seconds / 4, 2.0):
                for actor in assignment.actors:
                    if not actor.is_asked:
                        self._ask(index, actor, is_step=False)
            # Without one finished generation to go by, nothing says how long one may take.
            if assignment.has_worked and assignment.silent_seconds > _GIVE_UP_FACTOR * self._patience_seconds:
                raise IslandError(
                    f"{assignment.name} hung: neither it nor its replacements finished a generation in "
                    f"{assignment.silent_seconds:.0f} s. If one can take that long, raise --patience."
                )
            if (
                spares < (_SPARES if assignment.has_worked else 1)
                and assignment.silent_seconds > self._patience_seconds
            ):
                self._add_actor(index)

    def _add_actor(self, index: int, is_first: bool = False) -> None:
        assignment = self._assignments[index]
        assignment.actors.append(_Actor(self._start_actor(index, is_first)))
        assignment.silent_seconds = -START_SECONDS
        self._ask(index, assignment.actors[-1], is_step=True)

    def _ask(self, index: int, actor: _Actor, is_step: bool) -> None:
        actor.is_asked |= not is_step
        call = actor.handle.step.remote(self._assignments[index].arguments) if is_step else actor.handle.pulse.remote()
        call.future().add_done_callback(lambda done: self._answers.put((index, actor, is_step, done)))

    def _dismiss(self, assignment: _Assignment, actors: Sequence[_Actor]) -> None:
        for actor in actors:
            self._ray.kill(actor.handle)
        assignment.actors = [actor for actor in assignment.actors if actor not in actors]
