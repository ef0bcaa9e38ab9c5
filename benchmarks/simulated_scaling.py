"""A simulation: the time to 99% of the default run's final hypervolume on 1 to 1,024 CPUs, and what limits it.

The real coordinator and scheduler run against an executor with a simulated clock. Their time, that of each step, and
Ray's cost per task are measured here. The slow objective's 0.1 to 0.3 s a row are drawn. Ray's start is left out.
"""

import heapq
import itertools
import math
import time
from typing import Any

import numpy as np
from black_box import ellipsoids
from common import prepare
from coordinator_load import ray_seconds_per_step
from slow_objective import MEAN_ROW_SECONDS, simulator

from islands.archipelago.pipeline import epochs_in_turn
from islands.execution.local import one_thread
from islands.execution.tasks import Done, Executor, Task
from islands.jobs.run import Run
from islands.study.setup import read_run
from operators.hypervolume import Scale, hypervolume

CPUS, SEEDS = (1, 4, 16, 64, 256, 1024), 3


class SimulatedExecutor(Executor):
    def __init__(self, workers: Any, size: int, row_seconds: float, task_seconds: float) -> None:
        self.size, self.now, self.busy_seconds, self.driver_seconds = size, 0.0, 0.0, 0.0
        self._workers, self._row_seconds, self._task_seconds = workers, row_seconds, task_seconds * (size > 1)
        self._rng, self._running, self._turns = np.random.default_rng(size), [], itertools.count()
        self.mark = time.perf_counter()  # since when the driver has been working

    @property
    def has_room(self) -> bool:
        return len(self._running) < self.size

    def submit(self, task: Task) -> None:
        self.count_driver(self._task_seconds)
        outcome = self._workers[task.worker].step(*task.arguments, pulse=lambda: None)
        seconds = time.perf_counter() - self.mark
        if task.worker == "evaluator":
            seconds += self._row_seconds * self._rng.uniform(0.5, 1.5, len(task.arguments[0])).sum()
        heapq.heappush(self._running, (self.now + seconds, next(self._turns), Done(task, outcome, seconds)))
        self.mark = time.perf_counter()

    def wait(self) -> Done:
        self.count_driver()
        end, _, done = heapq.heappop(self._running)
        self.now, self.busy_seconds = max(self.now, end), self.busy_seconds + done.seconds
        return done

    def count_driver(self, more_seconds: float = 0.0) -> None:
        before, self.mark = self.mark, time.perf_counter()
        self.now += self.mark - before + more_seconds
        self.driver_seconds += self.mark - before + more_seconds


class Trial:
    """One seed of one problem."""

    def __init__(self, is_slow: bool, seed: int, task_seconds: float) -> None:
        self._problem, self._evaluations = (simulator(sleeps=False), 10_000) if is_slow else (ellipsoids(), 1_000_000)
        self._row_seconds, self._seed, self._task_seconds = MEAN_ROW_SECONDS * is_slow, seed, task_seconds
        run = self._run({}).coordinator
        list(epochs_in_turn(run))
        self._default, self._scale = run.archipelago.islands, Scale.of(front := run.archive.pruned().points.objectives)
        self._target = 0.99 * hypervolume(front, self._scale)

    def widened(self, cpus: int) -> dict[str, Any]:
        """What a run's notice advises, with the budget to give each island as many generations."""
        count, size = len(self._default), self._default[0].size
        growth = max(2 * cpus / (count * size) if self._row_seconds else cpus / count, 1)
        wider = {"population": round(growth * size)} if self._row_seconds else {"islands": max(cpus, count)}
        return wider | {"budget": "equal", "evaluations": round(growth * self._evaluations)}

    def time_to_target(self, cpus: int, settings: dict[str, Any], most_seconds: float) -> list[float]:
        """With the share of it in which the CPUs worked, and the coordinator."""
        run, reached = self._run(settings), math.inf
        executor = SimulatedExecutor(run.scheduler.workers, cpus, self._row_seconds, self._task_seconds)
        run.scheduler.executor = executor
        for _ in run.steps():
            executor.count_driver()
            if hypervolume(run.sample().objectives, self._scale) >= self._target:
                reached = executor.now
            if executor.now >= min(reached, most_seconds):
                break
            executor.mark = time.perf_counter()
        return [reached, executor.busy_seconds / cpus / executor.now, executor.driver_seconds / executor.now]

    def _run(self, settings: dict[str, Any]) -> Run:
        settings = {"evaluations": self._evaluations, "seed": self._seed} | settings
        return Run(read_run(self._problem, **settings))


if __name__ == "__main__":
    prepare()
    task_seconds = ray_seconds_per_step()
    print(
        f"Simulated, with {1e3 * task_seconds:.2f} ms a task. Seconds, then how busy the CPUs and the coordinator are."
    )
    with one_thread():
        for title, is_slow in (("cheap", False), ("slow", True)):
            trials, most_seconds = [Trial(is_slow, seed, task_seconds) for seed in range(SEEDS)], math.inf
            for cpus in CPUS:
                default = np.median([trial.time_to_target(cpus, {}, math.inf) for trial in trials], axis=0)
                most_seconds = 1.5 * default[0] if cpus == 1 else most_seconds
                wide = np.median(
                    [each.time_to_target(cpus, each.widened(cpus), most_seconds) for each in trials], axis=0
                )
                cells = ("{:8.2f} s {:4.0%} {:4.0%}".format(*each) for each in (default, wide))
                print("{:5} {:5} CPUs  default {}  widened {}".format(title, cpus, *cells), flush=True)
