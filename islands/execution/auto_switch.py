"""The backend of a job: it works in this process or on Ray, and moves to Ray when its pace says that this pays."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal, Protocol

from typing_extensions import TypedDict

from islands.errors import IslandError
from islands.execution.backend import Worker
from islands.execution.local import one_thread
from islands.execution.ray.placement import Placement, own_cpus
from islands.execution.scheduler import CHUNK_SECONDS_ON_RAY, Dispatcher, with_evaluator
from islands.execution.tasks import LocalCrew
from islands.execution.usage import Usage
from islands.storage.ledger import Ledger
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.reading.sizes import ACTORS_ON_LOCAL_RAY

if TYPE_CHECKING:
    from islands.execution.ray.start import RayStart

LOOK_SECONDS = 0.5  # between looks at the pace
RAY_START_SECONDS = 4.0  # during which the work goes on here
LEAST_GAIN_SECONDS = 1.5  # what starting and stopping Ray take from that work
_LONG_SECONDS = 30.0


class Work(Protocol):
    """What the engine needs to know of a job."""

    @property
    def workers(self) -> Sequence[Worker]: ...

    @property
    def lanes(self) -> int: ...

    @property
    def evaluations(self) -> int: ...

    def fraction_done(self, evaluations: int = 0) -> float: ...


class RanOn(TypedDict):
    backend: Literal["inline", "ray"]
    cpus: float  # the most that worked at once
    ray_from_evaluations: int | None


class Engine(Dispatcher):
    def __init__(self, work: Work, placement: Placement, ledger: Ledger, notify: Callable[[str], None]) -> None:
        self._all_workers = with_evaluator(work.workers)
        super().__init__(self._all_workers, LocalCrew(self._all_workers), ledger)
        self.on_task: Callable[[], None] = lambda: None
        self._work, self._placement, self._notify = work, placement, notify
        self._ray: RayStart | None = None
        self._has_cluster = placement.has_cluster  # before a Ray of our own is open
        self._may_move, self._has_advised, self._looks = placement.backend == "auto", False, 0
        self._evaluations, self._fraction = work.evaluations, work.fraction_done()
        self._process_seconds, self._advice_time = time.process_time(), -math.inf
        self.ran_on: RanOn = {"backend": "inline", "cpus": 1, "ray_from_evaluations": None}

    def open(self) -> None:
        if self._placement.starts_on_ray:
            ray = self._start_ray(self._local_cpus(may_wait=self.spreads_rows))
            compile_kernels()  # here, so that the actors find them cached
            ray.supervisor().start(self.demand(self._work.lanes))
            self._move_to_ray(ray)
        else:
            compile_kernels()
        self.usage = Usage()

    def release(self) -> None:
        if self._ray:
            self._ray.release()

    def close(self) -> None:
        if self._ray:
            self._ray.close()

    def between_tasks(self) -> None:
        self.on_task()
        if self.crew.is_local and not self._may_move:
            return
        try:
            if self.crew.is_local and self._ray:
                self._move_if_ready(self._ray)
            elif self.usage.seconds >= LOOK_SECONDS:
                self._look()
        except (InputError, IslandError) as error:
            if not self.crew.is_local:
                raise
            self._may_move = False
            self._notify(f"The work stays in this process, on one CPU, because {error}")
            self.release()

    def _look(self) -> None:
        usage, fraction = self.usage, self._work.fraction_done(self._evaluations + self.usage.rows)
        if fraction <= self._fraction:
            return
        windows_left = (1 - fraction) / (fraction - self._fraction)
        is_waiting = time.process_time() - self._process_seconds < usage.seconds / 2
        self._evaluations = max(self._evaluations + usage.rows, self._work.evaluations)
        self._fraction, self._looks, self._process_seconds = fraction, self._looks + 1, time.process_time()
        self.usage = Usage()
        if self.crew.is_local:
            self._start_ray_if_it_pays(usage, usage.seconds * windows_left, is_waiting)
        else:
            self.crew.staff(self.demand(self._work.lanes)._replace(seconds_left=usage.busy_seconds * windows_left))
            self._note_cpus()
            self._advise(usage.seconds * windows_left)

    def _start_ray_if_it_pays(self, usage: Usage, seconds_left: float, is_waiting: bool) -> None:
        cpus = self._local_cpus(may_wait=self.spreads_rows and is_waiting)
        usable = min(cpus, self.demand(self._work.lanes).actors, math.inf if is_waiting else own_cpus())
        saved = usage.share_saved(int(usable), CHUNK_SECONDS_ON_RAY)
        caution = 4 if self._looks == 1 else 1  # first generations are often the slowest
        if (seconds_left - RAY_START_SECONDS) * max(saved, 0.0) > caution * LEAST_GAIN_SECONDS:
            self._start_ray(cpus)

    def _local_cpus(self, may_wait: bool) -> int:
        """A simulator may wait for another program, so each island's rows get a process even on few cores."""
        cpus = self._placement.cpus or max(own_cpus(), may_wait * len(self._work.workers))
        cpus = min(cpus, max(own_cpus(), ACTORS_ON_LOCAL_RAY))
        usable = self.rows_at_once if self.spreads_rows else self._work.lanes
        return math.ceil(max(min(cpus, usable * self._placement.cpus_each), self._placement.cpus_each))

    def _start_ray(self, local_cpus: int) -> "RayStart":
        from islands.execution.ray.start import RayStart

        own = None if self._has_cluster else local_cpus
        self._ray = RayStart(self._all_workers, self._placement, own, self._notify)
        return self._ray

    def _move_if_ready(self, ray: "RayStart") -> None:
        if not ray.is_up or not self.crew.has_room:
            return
        supervisor = ray.supervisor()
        if not supervisor.pool.actors:
            supervisor.staff(self.demand(self._work.lanes))
        supervisor.wait(0)
        if supervisor.size >= min(2, len(supervisor.pool.actors)):
            self._move_to_ray(ray)

    def _move_to_ray(self, ray: "RayStart") -> None:
        self.crew = ray.supervisor()
        self.ran_on = {"backend": "ray", "cpus": 0, "ray_from_evaluations": self._work.evaluations}
        self._note_cpus()

    def _note_cpus(self) -> None:
        self.ran_on["cpus"] = max(self.ran_on["cpus"], self.crew.size * self._placement.cpus_each)

    def _advise(self, seconds_left: float) -> None:
        """Say so, once, if it is the populations and not the CPUs that limit a long run."""
        if self._has_advised or not self._ray or time.monotonic() - self._advice_time < 10 * LOOK_SECONDS:
            return
        placement, islands, advice = self._placement, len(self._work.workers), None
        places = int((placement.cpus or own_cpus()) // placement.cpus_each)
        if self._has_cluster:
            places = int(min(self._ray.supervisor().pool.places, placement.most_actors))
        if self.spreads_rows:
            advice = self.widths.advice(places, self.rows_at_once / islands)
        elif self._work.lanes == islands > 1 and islands < places and seconds_left > _LONG_SECONDS:
            advice = (
                f"With quick evaluations each island uses one CPU, so at most {islands} of {places} work. To use them "
                f"all, set --islands {places} --budget equal."
            )
        self._has_advised, self._advice_time = advice is not None, time.monotonic()
        if advice:
            self._notify(advice)


@contextmanager
def running_engine(work: Work, placement: Placement, ledger: Ledger, notify: Callable[[str], None]) -> Iterator[Engine]:
    engine = Engine(work, placement, ledger, notify)
    try:
        with one_thread():
            engine.open()
            yield engine
    finally:
        engine.close()
