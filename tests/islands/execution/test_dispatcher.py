"""On a crew whose clock is simulated, so that nothing here depends on real time."""

import heapq
import math
import re
import threading

import numpy as np
import pytest

import islands
from islands.archipelago.coordinator import Coordinator
from islands.execution import auto_switch
from islands.execution.local import InlineBackend
from islands.execution.scheduler import Dispatcher, with_evaluator
from islands.execution.tasks import Crew, Done
from islands.execution.timing import Pace
from islands.execution.usage import Usage
from islands.study.setup import read_run


class SimulatedCrew(Crew):
    def __init__(self, workers, size, row_seconds):
        self.workers, self.size, self.row_seconds = workers, size, row_seconds
        self.rng, self.running, self.rows = np.random.default_rng(size), [], []
        self.now = self.busy_seconds = 0.0

    @property
    def has_room(self):
        return len(self.running) < self.size

    def give(self, task):
        self.rows.append(len(task.arguments[0]) if len(task.arguments) == 1 else 0)
        seconds = self.row_seconds * self.rng.uniform(0.5, 1.5, max(self.rows[-1], 1)).sum()
        self.busy_seconds += seconds
        heapq.heappush(self.running, (self.now + seconds, seconds, task))

    def wait(self):
        self.now, seconds, task = heapq.heappop(self.running)
        return Done(task, self.workers[task.worker].step(*task.arguments, pulse=lambda: None), seconds)


def problem(vectorised):
    def evaluate(x):
        return np.stack([x[..., 0], 1 - x[..., 0] + x[..., 1]], axis=-1)

    def equalities(x):
        return x[..., 2] - x[..., 3]

    return islands.Problem(evaluate, [0] * 4, 1, "a,b", equalities=equalities, tolerance=0.01, vectorised=vectorised)


def search(archipelago, backend):
    run = Coordinator(archipelago)
    for _ in run.epochs_on(backend):
        pass
    return run.archive.points.variables.tolist(), [state.evaluations for state in run.states]


def on_crew(archipelago, size, row_seconds):
    crew = SimulatedCrew(workers := with_evaluator(archipelago.islands), size, row_seconds)
    crew.dispatcher = Dispatcher(workers, crew)
    return search(archipelago, crew.dispatcher), crew


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize(("size", "row_seconds"), [(1, 0.2), (5, 0.01), (48, 0.2), (3, 1e-6)])
def test_the_front_does_not_depend_on_the_cpus_or_the_pace(vectorised, size, row_seconds):
    archipelago = read_run(problem(vectorised), evaluations=2001).archipelago
    inline = search(archipelago, InlineBackend(archipelago.islands))
    assert inline[0]
    assert on_crew(archipelago, size, row_seconds)[0] == inline


@pytest.mark.parametrize("vectorised", [True, False])
def test_islands_overlap_so_that_uneven_rows_keep_the_cpus_busy(vectorised):
    archipelago = read_run(problem(vectorised), evaluations=6000, population=24, budget="equal").archipelago
    _, crew = on_crew(archipelago, 32, 0.2)
    assert crew.busy_seconds / (32 * crew.now) > (
        0.8 if vectorised else 0.95
    )  # a vectorised one begins with whole batches


@pytest.mark.parametrize("algorithms", [None, "nsga2", "nsga2,moead"])
def test_small_populations_are_named_as_the_limit_and_the_advice_fills_the_cpus(algorithms):
    def on_32_cpus(population, **more):
        setup = read_run(problem(False), evaluations=3000, algorithms=algorithms, population=population, **more)
        crew = on_crew(setup.archipelago, 32, 0.2)[1]
        return crew.busy_seconds / (32 * crew.now), crew.dispatcher.widths.advice(32, population)

    busy, advice = on_32_cpus(6)
    assert busy < 0.7
    busy, advice = on_32_cpus(int(re.search(r"--population (\d+)", advice)[1]), budget="equal")
    assert (busy > 0.8, advice) == (True, None)


def test_a_quick_vectorised_function_is_evaluated_by_its_islands_and_no_row_twice():
    archipelago = read_run(problem(True), evaluations=2000, algorithms="nsga2", islands=2, population=20).archipelago
    assert [rows for rows in on_crew(archipelago, 2, 1e-6)[1].rows if rows] == [20, 20]


def test_an_error_in_a_chunk_names_its_island_and_the_users_line():
    failing = islands.Problem(lambda x: 1 / 0, [0], 1, ["a"], vectorised=False)
    with pytest.raises(islands.IslandError, match=r"(?s)^island 0 .nsga2. failed in epoch 0.*1 / 0"):
        on_crew(read_run(failing, algorithms="nsga2").archipelago, 2, 0.1)


@pytest.mark.parametrize(
    ("vectorised", "calls", "rows"),
    [
        (False, [], 1),
        (False, [(1, 0.2)], 1),
        (False, [(1, 0.002), (3, 0.01)], 13),  # 3 ms a row
        (True, [(100, 0.01)], math.inf),
        (True, [(100, 5.0), (100, 0.01)], math.inf),  # its first call compiled
        (True, [(100, 20.0)], 1),
        (True, [(100, 11.05), (1, 1.15)], 31),  # 1.05 s a call and 0.1 s a row, so a quarter is for the call
    ],
)
def test_chunks_follow_the_pace(vectorised, calls, rows):
    pace = Pace(vectorised)
    for call in calls:
        pace.note(*call)
    assert pace.chunk_rows(0.04) == rows


@pytest.mark.parametrize(("seconds", "saved"), [((5.0, 5.0), 0.5), ((8.0, 2.0), 0.2), ((1.0, 1.0), 0.2)])
def test_more_cpus_save_no_more_than_the_busiest_island_and_the_coordinator_allow(monkeypatch, seconds, saved):
    monkeypatch.setattr(Usage, "seconds", 10.0)
    usage = Usage()
    for island, own in enumerate(seconds):
        usage.note_step(island, own)
    assert usage.share_saved(8, 0.04) == pytest.approx(saved, abs=0.001)


def test_the_default_stays_in_this_process_where_ray_cannot_pay(command, monkeypatch):
    monkeypatch.setattr(auto_switch, "LOOK_SECONDS", 0.0)
    monkeypatch.setattr(auto_switch, "RAY_START_SECONDS", -1e6)  # as if much work were left
    assert islands.run("zdt1", evaluations=3000, cpus=1).summary["ran_on"] == {
        "backend": "inline",
        "cpus": 1,
        "ray_from_evaluations": None,
    }


def test_the_default_finishes_here_what_cannot_travel_and_says_why(command, monkeypatch):
    monkeypatch.setattr(auto_switch, "LOOK_SECONDS", 0.0)
    monkeypatch.setattr(auto_switch, "LEAST_GAIN_SECONDS", -math.inf)
    lock = threading.Lock()
    summary = islands.run(islands.Problem(lambda x: lock and x, [0, 0], 1, "a,b"), evaluations=3000).summary
    assert summary["evaluations"] == 3000
    assert "stays in this process" in summary["notices"][0]
    assert "cannot be sent to Ray" in summary["notices"][0]
