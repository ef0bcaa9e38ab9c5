"""A simulation: how soon 16 to 1,024 workers reach 95% of the true hypervolume, and how busy they are until then.

The real coordinator and scheduler run against an executor with a virtual clock. Each evaluation takes a log-normal
time, whose mean is the unit of time. The driver's own work takes none; `real_workers.py` measures that.
With --quick there is one seed, and it ends within ten minutes.
"""

import heapq
import itertools
import math
import sys
from typing import Any

import numpy as np
from common import prepare

import islands
from islands.execution.local import one_thread
from islands.execution.tasks import Done, Executor, Task
from islands.jobs.run import Run
from islands.study.setup import read_run
from operators.hypervolume import Scale, hypervolume
from systems.benchmarks import BENCHMARKS
from systems.kernels.warm_up import compile_kernels

PROBLEMS = ("zdt1", "zdt4", "dtlz2")
LEAST_EVALUATIONS = 40_000
LEAST_ROUNDS = 100


class SimulatedExecutor(Executor):
    def __init__(self, workers: Any, size: int, sigma: float, seed: int) -> None:
        self.size = size
        self.now = 0.0
        self.busy_time = 0.0
        self._workers = workers
        self._sigma = sigma
        self._rng = np.random.default_rng(seed)
        self._running: list[tuple[float, int, Done]] = []
        self._busy_count = 0
        self._turns = itertools.count()

    @property
    def has_room(self) -> bool:
        return self._busy_count < self.size

    def submit(self, task: Task) -> None:
        outcome = self._workers[task.worker].step(*task.arguments, pulse=lambda: None)
        rows = len(task.arguments[0]) if task.lane is None else 0
        time = self._rng.lognormal(-(self._sigma**2) / 2, self._sigma, rows).sum()
        self._busy_count += task.lane is None
        heapq.heappush(self._running, (self.now + time, next(self._turns), Done(task, outcome, 60 * time)))

    def wait(self) -> Done:
        end, _, done = heapq.heappop(self._running)
        self.busy_time += self._busy_count * (end - self.now)
        self.now = end
        self._busy_count -= done.task.lane is None
        return done


def as_simulator(name: str) -> islands.Problem:
    benchmark = BENCHMARKS[name]

    def evaluate(x: np.ndarray) -> np.ndarray:
        return benchmark.evaluate(x[np.newaxis])[0][0]

    return islands.Problem(evaluate, benchmark.lower, benchmark.upper, benchmark.objectives, vectorised=False)


def time_and_busy_share(name: str, workers: int, sigma: float, seed: int, **settings: Any) -> tuple[float, float]:
    true_front = islands.true_front(name)
    scale = Scale.of(true_front)
    target = 0.95 * hypervolume(true_front, scale)
    run = Run(read_run(as_simulator(name), seed=seed, **settings))
    compile_kernels()
    executor = run.scheduler.executor = SimulatedExecutor(run.scheduler.workers, workers, sigma, seed)
    for _ in run.steps():
        if hypervolume(run.sample().objectives, scale) >= target:
            return executor.now, executor.busy_time / workers / executor.now
    return math.inf, executor.busy_time / workers / executor.now


def mean_of_cases(workers: int, sigma: float, seeds: int, **settings: Any) -> np.ndarray:
    cases = itertools.product(PROBLEMS, range(seeds))
    return np.mean([time_and_busy_share(name, workers, sigma, seed, **settings) for name, seed in cases], axis=0)


if __name__ == "__main__":
    prepare()
    seeds = 1 if "--quick" in sys.argv else 3
    print("Simulated. The time to the front, its share of the default's, and how busy the workers are.")
    with one_thread():
        for sigma, workers in itertools.product((0.3, 1.0), (16, 64, 256, 1024)):
            wide = {"evaluations": max(LEAST_EVALUATIONS, LEAST_ROUNDS * workers), "parallel": workers}
            searches = {"default": {"evaluations": LEAST_EVALUATIONS}, "parallel": wide}
            searches["arrival"] = wide | {"order": "arrival"}
            figures = {label: mean_of_cases(workers, sigma, seeds, **each) for label, each in searches.items()}
            usual = figures["default"][0]
            cells = [f"{label} {time:4.0f} {time / usual:5.2f} {busy:5.1%}" for label, (time, busy) in figures.items()]
            print(f"sigma {sigma}, {workers:4} workers  {'   '.join(cells)}", flush=True)
