"""Runs on an executor whose clock is simulated, so that nothing depends on real time."""

import heapq
import itertools
import pickle
from collections import defaultdict

import numpy as np

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.execution.local import one_thread
from islands.execution.tasks import Done, Executor
from islands.jobs.run import Run


class SimulatedExecutor(Executor):
    """Each lane has its own copy of the workers, as a process would. It is lost with the chance `forgets`."""

    def __init__(self, workers, size, row_seconds, breeding_seconds=0.0, forgets=0.0, sigma=None):
        self.workers, self.size, self.row_seconds = workers, size, row_seconds
        self.breeding_seconds, self.forgets = breeding_seconds, forgets
        self.rng, self.running, self.rows = np.random.default_rng(size), [], []
        self.turns = itertools.count()
        self.sigma = sigma  # of log-normal times
        self.now = self.busy_seconds = 0.0
        self.lanes = defaultdict(lambda: type(workers["breeder"])(*workers["breeder"].__reduce__()[1]))
        self.rows_dealt_while_breeding = 0

    @property
    def has_room(self):
        return sum(task.lane is None for *_, task in self.running) < self.size

    def submit(self, task):
        if task.lane is None:
            self.rows.append(len(task.arguments[0]) if task.worker == "evaluator" else 0)
            seconds = self.row_seconds * self.rng.uniform(0.5, 1.5, max(self.rows[-1], 1)).sum()
            seconds *= self.rng.lognormal(0, self.sigma) if self.sigma else 1
            self.busy_seconds += seconds
            self.rows_dealt_while_breeding += any(other.lane is not None for *_, other in self.running)
        else:
            seconds = self.breeding_seconds * self.rng.uniform(0.5, 1.5)
        heapq.heappush(self.running, (self.now + seconds, next(self.turns), seconds, task))

    def wait(self):
        self.now, _, seconds, task = heapq.heappop(self.running)
        if self.rng.random() < self.forgets:
            self.lanes.pop(task.lane, None)
        worker = self.workers[task.worker] if task.lane is None else self.lanes[task.lane]
        return Done(task, worker.step(*pickle.loads(pickle.dumps(task.arguments)), pulse=lambda: None), seconds)


def problem(vectorised):
    def evaluate(x):
        return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)

    def equalities(x):
        return x[..., 2] - x[..., 3]

    return islands.Problem(evaluate, [0] * 4, 1, "a,b", equalities=equalities, tolerance=0.01, vectorised=vectorised)


def outcome(coordinator):
    return coordinator.archive.points.variables.tolist(), [state.evaluations for state in coordinator.states]


def in_turn(setup):
    coordinator = Coordinator(setup.archipelago)
    with one_thread():
        list(epochs_in_turn(coordinator))
    return outcome(coordinator)


def simulated(setup, *arguments, **options):
    run = Run(setup)
    run.scheduler.executor = SimulatedExecutor(run.scheduler.workers, *arguments, **options)
    with one_thread():
        list(run.steps())
    return run, run.scheduler.executor
