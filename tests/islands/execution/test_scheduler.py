"""On an executor whose clock is simulated, so that nothing here depends on real time."""

import math
import re
import threading

import numpy as np
import pytest

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.execution import auto_switch
from islands.execution.timing import Pace, Usage
from islands.jobs.run import Run
from islands.study.setup import read_run
from tests.simulated import in_turn, outcome, problem, simulated


class SlowBreeder(islands.algorithm_named("nsga2")):
    breeds_slowly = True


@pytest.mark.parametrize("vectorised", [True, False])
@pytest.mark.parametrize(("size", "row_seconds"), [(1, 0.2), (5, 0.01), (48, 0.2), (3, 1e-6)])
def test_the_front_does_not_depend_on_the_cpus_or_the_pace(vectorised, size, row_seconds):
    setup = read_run(problem(vectorised), evaluations=701, lead=0)
    expected = in_turn(setup)
    assert expected[0]
    assert outcome(simulated(setup, size, row_seconds)[0].coordinator) == expected


@pytest.mark.parametrize("vectorised", [True, False])
def test_islands_overlap_so_that_uneven_rows_keep_the_cpus_busy(vectorised):
    _, executor = simulated(
        read_run(problem(vectorised), evaluations=6000, population=24, budget="equal", lead=0), 32, 0.2
    )
    least_busy = 0.8 if vectorised else 0.95  # a vectorised one begins with whole batches
    assert executor.busy_seconds / (32 * executor.now) > least_busy


@pytest.mark.parametrize("forgets", [0.0, 0.3])
def test_rows_are_dealt_while_a_slow_model_breeds_and_a_lost_breeder_changes_nothing(forgets):
    settings = {"algorithms": [SlowBreeder, "nsga2"], "population": 10, "evaluations": 600, "migrate_every": 5}
    setup = read_run(problem(False), **settings)
    run, executor = simulated(setup, 2, 0.2, 1.0, forgets)
    assert outcome(run.coordinator) == in_turn(setup)
    assert executor.rows_dealt_while_breeding > 100


@pytest.mark.parametrize("algorithms", [None, "nsga2"])
def test_a_narrow_search_names_the_flag_that_fills_the_cpus(algorithms):
    def on_32_cpus(**more):
        setup = read_run(problem(False), evaluations=700, algorithms=algorithms, population=6, lead=0, **more)
        advice = Run(setup).advice(32, math.inf)  # before any evaluation has ended
        _, executor = simulated(setup, 32, 0.2)
        return executor.busy_seconds / (32 * executor.now), advice

    busy, advice = on_32_cpus()
    assert busy < 0.5
    busy, advice = on_32_cpus(parallel=int(re.search(r"--parallel (\d+)", advice)[1]))
    assert (busy > 0.9, advice) == (True, None)


def test_a_quick_vectorised_function_is_evaluated_by_its_islands_and_no_row_twice():
    setup = read_run(problem(True), evaluations=2000, algorithms="nsga2", islands=2, population=20)
    assert [rows for rows in simulated(setup, 2, 1e-6)[1].rows if rows] == [20, 20]


def test_a_function_that_is_mostly_nan_finds_the_same_front_however_slow_it_is():
    def evaluate(x):
        is_defined = (x[:, 2:] > 0.9).all(axis=1, keepdims=True)
        return np.where(is_defined, np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]], np.nan)

    settings = {"algorithms": "nsga2", "evaluations": 15000, "seed": 2, "migrate_every": 5}
    setup = read_run(islands.Problem(evaluate, [0] * 6, 1, "a,b"), **settings)
    slow = Coordinator(setup.archipelago, may_give_up=True)
    slow.seconds = 1e6  # as if its evaluations had taken days
    list(epochs_in_turn(slow))
    assert len(slow.archive.points) > 0
    assert outcome(slow) == in_turn(setup)


def test_an_error_in_a_chunk_names_its_island_and_the_users_line():
    failing = islands.Problem(lambda x: 1 / 0, [0], 1, ["a"], vectorised=False)
    with pytest.raises(islands.IslandError, match=r"(?s)^island 0 .nsga2. failed in epoch 0.*1 / 0"):
        simulated(read_run(failing, algorithms="nsga2"), 2, 0.1)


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
    assert usage.share_saved(8) == pytest.approx(saved, abs=0.001)


def test_the_default_stays_in_this_process_where_ray_cannot_pay(command, monkeypatch):
    monkeypatch.setattr(auto_switch, "LOOK_SECONDS", 0.0)
    monkeypatch.setattr(auto_switch, "RAY_START_SECONDS", -1e6)  # as if much work were left
    assert islands.run("zdt1", evaluations=3000, cpus=1).summary["ran_on"] == {
        "backend": "inline",
        "cpus": 1,
        "ray_from_evaluations": None,
    }


@pytest.mark.parametrize(("takes_long", "cpus", "tries_ray"), [(True, 2, True), (True, 1, False), (False, 2, False)])
def test_a_problem_known_to_take_long_tries_ray_at_once(monkeypatch, takes_long, cpus, tries_ray):
    monkeypatch.setattr(auto_switch, "LOOK_SECONDS", math.inf)  # so that its pace is never measured
    monkeypatch.setattr(auto_switch, "own_cpus", lambda: cpus)
    lock = threading.Lock()  # which cannot travel, so that the attempt shows without Ray
    problem = islands.Problem(lambda x: lock and x, [0, 0], 1, "a,b")
    problem.traits = problem.traits._replace(takes_long=takes_long)
    summary = islands.run(problem, evaluations=600, lead=0).summary
    assert summary["evaluations"] == 600
    assert any("stays in this process" in notice for notice in summary["notices"]) == tries_ray


def test_the_default_finishes_here_what_cannot_travel_and_says_why(command, monkeypatch):
    monkeypatch.setattr(auto_switch, "LOOK_SECONDS", 0.0)
    monkeypatch.setattr(auto_switch, "LEAST_GAIN_SECONDS", -math.inf)
    lock = threading.Lock()
    summary = islands.run(islands.Problem(lambda x: lock and x, [0, 0], 1, "a,b"), evaluations=3000, lead=0).summary
    assert summary["evaluations"] == 3000
    assert "stays in this process" in summary["notices"][0]
    assert "cannot be sent to Ray" in summary["notices"][0]
