"""islands.Search, held against islands.run."""

import numpy as np
import pyarrow.parquet
import pytest

import islands

pytestmark = pytest.mark.usefixtures("brief_surrogate")
VARIABLES = {
    "bore": islands.Real(0.1, 1),
    "turns": islands.Integer(1, 9),
    "metal": islands.Choice(["steel", "pvc", "tin"]),
}
SETTINGS = [
    {"evaluations": 100, "seed": 1},
    {"evaluations": 240, "algorithms": "nsga2,moead", "population": 10, "migrate_every": 2, "limit": "mass<=4"},
    {"evaluations": 900, "stall": 2, "objectives": "cost", "lead": 0},
]


def simulate(design):
    if design["turns"] == 7:
        return None
    mass = design["bore"] * design["turns"]
    flow = design["bore"] ** 0.5 + len(design["metal"]) / 10
    return {"cost": mass + 1 / design["turns"], "flow": flow, "mass": mass, "constraints": [0.3 - mass]}


def pipe(evaluate=None, **more):
    names = {"objectives": ["cost", "flow"], "maximise": ["flow"]}
    return islands.Problem(evaluate, variables=VARIABLES, vectorised=False, **names, **more)


def finished(search, evaluate=simulate):
    while not search.is_over:
        for trial in search.ask():
            search.tell(trial.id, evaluate(trial.design))
    return search.result()


@pytest.mark.parametrize("settings", SETTINGS)
def test_answers_in_any_order_give_the_front_of_run(settings):
    search, rng, held = islands.Search(pipe(), **settings), np.random.default_rng(0), []
    while not search.is_over:
        held += search.ask()
        trial = held.pop(rng.integers(len(held)))
        search.tell(trial.id, simulate(trial.design))
    told, ran = search.result(), islands.run(pipe(simulate), backend="inline", **settings)
    assert told.front.equals(ran.front)
    for key in ("evaluations", "failures", "ended_by", "contribution"):
        assert told.summary[key] == ran.summary[key]


@pytest.mark.parametrize("noisy", [False, True])
def test_a_save_and_a_load_between_any_two_calls_change_nothing_and_repeat_no_trial(tmp_path, noisy):
    search, rng, told = islands.Search(pipe(noisy=noisy), evaluations=60, seed=3), np.random.default_rng(1), []
    while not search.is_over:
        waiting = search.open_trials
        search.save(tmp_path / str(len(told) // 20))
        search = islands.Search.load(tmp_path / str(len(told) // 20), system=pipe(noisy=noisy))
        assert {trial.id: trial.design for trial in search.ask()} == {trial.id: trial.design for trial in waiting}
        for trial in rng.permutation(waiting)[:3]:
            search.tell(trial.id, simulate(trial.design))
            told.append(trial.id)
    assert len(set(told)) == len(told)
    search.save(tmp_path / "end")
    expected = islands.run(pipe(simulate, noisy=noisy), evaluations=60, seed=3).front
    assert islands.load(tmp_path / "end").front.equals(expected)
    assert len(pyarrow.parquet.read_table(tmp_path / "end/evaluations")) == len(told)


def test_two_copies_that_save_in_one_folder_lose_no_answer(tmp_path):
    islands.Search(pipe(), evaluations=60).save(tmp_path)
    copies = [islands.Search.load(tmp_path, system=pipe()) for _ in range(2)]
    trials = copies[0].ask()
    for search, trial in zip(copies, trials, strict=False):
        search.tell(trial.id, simulate(trial.design))
        search.save(tmp_path)
    assert islands.Search.load(tmp_path, system=pipe()).ask() == trials[2:]


def test_resume_finishes_a_saved_search_and_pays_for_no_told_design(tmp_path):
    search, seen = islands.Search(pipe(), evaluations=90), []
    told = search.open_trials[:5]
    for trial in told:
        search.tell(trial.id, simulate(trial.design))
    search.save(tmp_path)
    with pytest.raises(islands.InputError, match=r"no evaluate function.*islands\.Search"):
        islands.resume(tmp_path, system=pipe())
    resumed = islands.resume(tmp_path, system=pipe(lambda design: seen.append(design) or simulate(design)))
    assert resumed.front.equals(finished(search).front)
    assert not [trial for trial in told if trial.design in seen]


def test_a_finished_search_can_be_extended(tmp_path):
    search = islands.Search(pipe(), evaluations=60)
    finished(search)
    search.save(tmp_path)
    longer = islands.Search.load(tmp_path, system=pipe(), evaluations=120)
    longer.save(tmp_path)
    assert not (tmp_path / "summary.json").exists()
    assert finished(longer).summary["evaluations"] == 120


def test_a_vectorised_problem_keeps_its_constraints_and_is_spared_what_they_rule_out():
    def evaluate(x):
        return np.c_[x[:, 0], 1 - x[:, 0] + x[:, 1]]

    def for_one(design):
        assert design[0] >= 0.4
        return evaluate(design[np.newaxis])

    problem = islands.Problem(evaluate, [0, 0], 1, "a,b", constraints=lambda x: 0.4 - x[:, 0], constraints_first=True)
    told = finished(islands.Search(problem, evaluations=100), for_one)
    assert told.front.equals(islands.run(problem, evaluations=100).front)
    assert told.summary["spared_evaluations"] > 0


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0], r"shape \(1,\)"),
        ({"cost": 1.0, "flw": 2.0}, "without the objective 'flow'"),
        ({"cost": 1.0, "flow": 2.0, "mass": 1.0, "constraints": [0, 0]}, "1 values for one row and 2 for another"),
        ({"cost": 1.0, "flow": 2.0, "constraints": [0]}, "the limit mass<=4"),
    ],
)
def test_values_that_do_not_fit_are_refused_and_the_trial_stays_open(values, message):
    search = islands.Search(pipe(), evaluations=60, limit="mass<=4")
    first, second, *_ = search.ask()
    search.tell(first.id, {"cost": 1.0, "flow": 2.0, "mass": 1.0, "constraints": [0]})
    with pytest.raises(islands.InputError, match=f"trial {second.id}: .*{message}"):
        search.tell(second.id, values)
    assert search.open_trials[0] == second
    with pytest.raises(islands.InputError, match="told already"):
        search.tell(first.id, None)


def test_an_exception_counts_as_a_failure_by_its_name():
    search = islands.Search(pipe(), evaluations=60)
    first, *others = search.ask()
    assert search.ask() == []
    search.tell(first.id, OSError("the rig broke"))
    for trial in others:
        search.tell(trial.id, simulate(trial.design))
    summary = finished(search).summary
    assert summary["failures"]["OSError"] >= 1
    assert "the rig broke" in summary["first_traceback"]


def test_what_cannot_be_told_or_cannot_be_run_is_refused(tmp_path):
    with pytest.raises(islands.InputError, match=r"use islands\.run"):
        islands.Search("ieee30")
    for function in (islands.run, islands.compare):
        with pytest.raises(islands.InputError, match="no evaluate function"):
            function(pipe(), out=tmp_path / "out")
    islands.Search(pipe()).save(tmp_path / "out")
    with pytest.raises(islands.InputError, match="unfinished work"):
        islands.Search(pipe()).save(tmp_path / "out")
    with pytest.raises(islands.InputError, match="Pass it again: load"):
        islands.Search.load(tmp_path / "out")


def test_a_loop_that_has_lost_its_trials_is_told_where_to_find_them(caplog):
    search = islands.Search(pipe(), evaluations=60)
    lost = search.ask()
    assert not any(search.ask() for _ in range(100_000))
    assert "`open_trials` lists them" in caplog.text
    assert search.open_trials == lost
