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

from islands.backends import Backend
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
class _Post:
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
        self.size, self._posts = len(names), [_Post(name) for name in names]
        self._patience_seconds = patience_seconds
        self._answers: queue.SimpleQueue[tuple[int, _Actor, bool, Future[Any]]] = queue.SimpleQueue()
        self._node_ids: set[str] = set()
        self._last_tick = time.monotonic()

    def start(self) -> None:
        for index, post in enumerate(self._posts):
            post.is_busy = True
            self._add_actor(index, is_first=True)
        for _ in self._posts:
            self.collect()
            for post in self._posts:  # they start in turn on a busy machine
                post.silent_seconds = min(post.silent_seconds, 0.0)

    def stop(self) -> None:
        for post in self._posts:
            self._dismiss(post, post.actors)

    def submit(self, index: int, first: Any, second: Any) -> None:
        post = self._posts[index]
        post.arguments = pickle.dumps((first, second), pickle.HIGHEST_PROTOCOL)
        post.is_busy, post.silent_seconds, post.deaths = True, 0.0, 0
        self._ask(index, post.actors[0], is_step=True)

    def collect(self) -> tuple[int, Any]:
        while True:
            if time.monotonic() - self._last_tick >= _TICK_SECONDS and self._answers.empty():
                self._tick()
            try:
                index, actor, is_step, call = self._answers.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                continue
            post = self._posts[index]
            if actor not in post.actors:
                continue
            if not is_step:
                actor.is_asked = False
                with suppress(Exception):  # a death is dealt with when the step reports it
                    self._hear(post, actor, *call.result())
            elif (outcome := self._outcome(index, actor, call)) is not None:
                return index, pickle.loads(outcome)

    def _outcome(self, index: int, actor: _Actor, call: Future[Any]) -> bytes | None:
        post = self._posts[index]
        try:
            outcome, pulse = call.result()
        except self._ray.exceptions.RayTaskError as error:
            raise (InputError if isinstance(error.cause, InputError) else IslandError)(str(error.cause)) from None
        except Exception as error:
            self._replace_dead(index, actor, error)
            return None
        self._hear(post, actor, *pulse)
        if actor is not post.actors[0]:
            trouble = "hung" if post.arguments else "could not be scheduled or started"
            self._notify(f"Recovered: {post.name} {trouble}. A replacement took over, and nothing was lost.")
        self._dismiss(post, [other for other in post.actors if other is not actor])
        post.is_busy = False
        return outcome

    def _replace_dead(self, index: int, actor: _Actor, error: Exception) -> None:
        post = self._posts[index]
        self._dismiss(post, [actor])
        post.deaths += 1
        if post.deaths > RETRIES:
            raise IslandError(f"{post.name} was lost {post.deaths} times in a row. The last cause: {error}")
        if not post.actors:
            self._notify(f"Recovered: {post.name} was lost ({type(error).__name__}). A replacement repeats its step.")
            self._add_actor(index)

    def _hear(self, post: _Post, actor: _Actor, node: str, generations: int, slowest_seconds: float) -> None:
        self._node_ids.add(node)
        self.nodes = len(self._node_ids)
        self._patience_seconds = max(self._patience_seconds, _SLOWEST_FACTOR * slowest_seconds)
        if generations > actor.generations:
            actor.generations, post.silent_seconds, post.has_worked = generations, 0.0, True
            self._dismiss(post, post.actors[post.actors.index(actor) + 1 :])  # it was only slow

    def _tick(self) -> None:
        # Time that this process spent merging or suspended is no silence of theirs.
        passed_seconds = min(time.monotonic() - self._last_tick, 5 * _TICK_SECONDS)
        self._last_tick = time.monotonic()
        for index, post in enumerate(self._posts):
            if not post.is_busy:
                continue
            post.silent_seconds += passed_seconds
            spares = len(post.actors) - 1
            if spares or post.silent_seconds > min(self._patience_seconds / 4, 2.0):
                for actor in post.actors:
                    if not actor.is_asked:
                        self._ask(index, actor, is_step=False)
            # Without one finished generation to go by, nothing says how long one may take.
            if post.has_worked and post.silent_seconds > _GIVE_UP_FACTOR * self._patience_seconds:
                raise IslandError(
                    f"{post.name} hung: neither it nor its replacements finished a generation in "
                    f"{post.silent_seconds:.0f} s. If one can take that long, raise --patience."
                )
            if spares < (_SPARES if post.has_worked else 1) and post.silent_seconds > self._patience_seconds:
                self._add_actor(index)

    def _add_actor(self, index: int, is_first: bool = False) -> None:
        post = self._posts[index]
        post.actors.append(_Actor(self._start_actor(index, is_first)))
        post.silent_seconds = -START_SECONDS
        self._ask(index, post.actors[-1], is_step=True)

    def _ask(self, index: int, actor: _Actor, is_step: bool) -> None:
        actor.is_asked |= not is_step
        call = actor.handle.step.remote(self._posts[index].arguments) if is_step else actor.handle.pulse.remote()
        call.future().add_done_callback(lambda done: self._answers.put((index, actor, is_step, done)))

    def _dismiss(self, post: _Post, actors: Sequence[_Actor]) -> None:
        for actor in actors:
            self._ray.kill(actor.handle)
        post.actors = [actor for actor in post.actors if actor not in actors]
