"""Choose a job's executor: this process or Ray. By default the work moves to Ray when its pace says that this pays."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal, Protocol

from typing_extensions import TypedDict

from islands.errors import IslandError
from islands.execution.local import one_thread
from islands.execution.ray.placement import Placement, own_cpus
from islands.execution.scheduler import Scheduler
from islands.execution.tasks import Demand
from islands.execution.timing import Usage
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.problem import BaseProblem
from systems.reading.sizes import ACTORS_ON_LOCAL_RAY

if TYPE_CHECKING:
    from islands.execution.ray.start import RayStart

LOOK_SECONDS = 0.5  # between looks at the pace
FIRST_ADVICE_SECONDS = 3.0  # by when a quick function has shown itself
RAY_START_SECONDS = 4.0  # during which the work goes on here
LEAST_GAIN_SECONDS = 1.5  # what starting and stopping Ray take from that work


class Work(Protocol):
    """What the switch needs to know of a job."""

    scheduler: Scheduler

    @property
    def problems(self) -> Sequence[BaseProblem]: ...

    @property
    def evaluations(self) -> int: ...

    def fraction_done(self, evaluations: int = 0) -> float: ...

    def demand(self) -> Demand: ...

    def advice(self, cpus: int, seconds_left: float) -> str | None: ...


class RanOn(TypedDict):
    backend: Literal["inline", "ray"]
    cpus: float  # the most that worked at once
    ray_from_evaluations: int | None


class AutoSwitch:
    """Watches a job's scheduler, and replaces or resizes its executor."""

    def __init__(self, work: Work, placement: Placement, notify: Callable[[str], None]) -> None:
        self._work = work
        self._scheduler = work.scheduler
        self._placement = placement
        self._notify = notify
        self._ray: RayStart | None = None
        self._has_cluster = placement.has_cluster  # before a Ray of our own is open
        self._may_move = placement.backend == "auto"
        self._looks = 0
        # At the last look:
        self._evaluations = work.evaluations
        self._fraction = work.fraction_done()
        self._process_seconds = time.process_time()
        self._next_advice_time = -math.inf
        self._first_advice = threading.Timer(FIRST_ADVICE_SECONDS, self._advise, [0.0])  # an evaluation may take hours
        self.ran_on: RanOn = {"backend": "inline", "cpus": 1, "ray_from_evaluations": None}

    def open(self) -> None:
        if self._placement.starts_on_ray:
            self._open_on_ray(self._local_cpus(may_wait=True))
        elif self._may_move and self._is_sure_to_pay():
            with self._staying_here_on_failure():
                self._open_on_ray(self._local_cpus(may_wait=False))
        compile_kernels()
        self._scheduler.usage = Usage()
        self._scheduler.watchers.append(self._watch)
        if self._placement.backend != "inline":
            self._first_advice.start()

    def release(self) -> None:
        """Give the CPUs back, and let Ray stop in the background."""
        self._stop_advising()
        if self._ray:
            self._ray.release()

    def close(self) -> None:
        self._stop_advising()
        if self._ray:
            self._ray.close()

    def _stop_advising(self) -> None:
        self._first_advice.cancel()
        if self._first_advice.is_alive():
            self._first_advice.join()

    def _open_on_ray(self, local_cpus: int) -> None:
        ray = self._start_ray(local_cpus)
        compile_kernels()  # while Ray starts, and so that its actors find them cached
        ray.executor().start(self._work.demand())
        self._move_to_ray(ray)

    def _is_sure_to_pay(self) -> bool:
        if not any(problem.traits.takes_long for problem in self._work.problems):
            return False
        return min(self._local_cpus(may_wait=False), self._work.demand().actors, own_cpus()) > 1

    def _watch(self) -> None:
        is_local = self._scheduler.executor.is_local
        if is_local and not self._may_move:
            return
        with self._staying_here_on_failure():
            if is_local and self._ray:
                self._move_if_ready(self._ray)
            elif self._scheduler.usage.seconds >= LOOK_SECONDS:
                self._look()

    @contextmanager
    def _staying_here_on_failure(self) -> Iterator[None]:
        """The user did not ask for Ray, so work that has not yet moved goes on without it."""
        try:
            yield
        except (InputError, IslandError) as error:
            if not self._scheduler.executor.is_local:
                raise
            self._may_move = False
            self._notify(f"The work stays in this process, on one CPU, because {error}")
            self.release()

    def _look(self) -> None:
        usage, executor = self._scheduler.usage, self._scheduler.executor
        fraction = self._work.fraction_done(self._evaluations + usage.rows)
        if fraction <= self._fraction:
            return
        looks_left = (1 - fraction) / (fraction - self._fraction)
        is_waiting = time.process_time() - self._process_seconds < usage.seconds / 2
        self._evaluations = max(self._evaluations + usage.rows, self._work.evaluations)
        self._fraction = fraction
        self._process_seconds = time.process_time()
        self._looks += 1
        self._scheduler.usage = Usage()
        if executor.is_local:
            self._start_ray_if_it_pays(usage, usage.seconds * looks_left, is_waiting)
        else:
            executor.staff(self._work.demand()._replace(seconds_left=usage.busy_seconds * looks_left))
            self._note_cpus()
            self._advise(usage.seconds * looks_left)

    def _start_ray_if_it_pays(self, usage: Usage, seconds_left: float, is_waiting: bool) -> None:
        cpus = self._local_cpus(may_wait=is_waiting)
        usable = min(cpus, self._work.demand().actors, math.inf if is_waiting else own_cpus())
        saved_seconds = (seconds_left - RAY_START_SECONDS) * max(usage.share_saved(int(usable)), 0.0)
        caution = 4 if self._looks == 1 else 1  # first generations are often the slowest
        if saved_seconds > caution * LEAST_GAIN_SECONDS:
            self._start_ray(cpus)

    def _local_cpus(self, may_wait: bool) -> int:
        """For a Ray of our own. A simulator may wait for another program, and then wants more than there are cores."""
        demand, placement = self._work.demand(), self._placement
        cpus = placement.cpus or max(own_cpus(), demand.least_if_waiting if may_wait else 0)
        cpus = min(cpus, max(own_cpus(), ACTORS_ON_LOCAL_RAY))
        return math.ceil(max(min(cpus, demand.most_ever * placement.cpus_each), placement.cpus_each))

    def _start_ray(self, local_cpus: int) -> "RayStart":
        from islands.execution.ray.start import RayStart

        cpus = None if self._has_cluster else local_cpus
        is_noisy = any(problem.traits.is_noisy for problem in self._work.problems)
        self._ray = RayStart(self._scheduler.workers, self._placement, cpus, self._notify, is_noisy)
        return self._ray

    def _move_if_ready(self, ray: "RayStart") -> None:
        if not ray.is_up or not self._scheduler.executor.has_room:
            return
        executor = ray.executor()
        if not executor.actors:
            executor.staff(self._work.demand())
        executor.wait(0)
        if executor.size >= min(2, len(executor.actors)):
            self._move_to_ray(ray)

    def _move_to_ray(self, ray: "RayStart") -> None:
        self._scheduler.executor = ray.executor()
        self.ran_on = {"backend": "ray", "cpus": 0, "ray_from_evaluations": self._work.evaluations}
        self._note_cpus()

    def _note_cpus(self) -> None:
        self.ran_on["cpus"] = max(self.ran_on["cpus"], self._scheduler.executor.size * self._placement.cpus_each)

    def _advise(self, seconds_left: float) -> None:
        """Say so, once, if it is the search and not the CPUs that limits a long run."""
        if time.monotonic() < self._next_advice_time:
            return
        placement = self._placement
        cpus = int((placement.cpus or own_cpus()) // placement.cpus_each)
        if self._has_cluster and self._ray:
            cpus = int(min(self._ray.executor().actors.places, placement.most_actors))
        advice = self._work.advice(cpus, seconds_left)
        self._next_advice_time = math.inf if advice else time.monotonic() + 4 * LOOK_SECONDS
        if advice:
            self._notify(advice)


@contextmanager
def placed(work: Work, placement: Placement, notify: Callable[[str], None]) -> Iterator[AutoSwitch]:
    """Within, the job's scheduler has an executor that is ready for tasks."""
    switch = AutoSwitch(work, placement, notify)
    try:
        with one_thread():
            switch.open()
            yield switch
    finally:
        switch.close()
