"""One call for each design, and what becomes of those that fail."""

import os
import subprocess
import sys
import tempfile
from collections import Counter

import numpy as np
import pandas as pd
import psutil
import pytest

import islands
from tests.traps import wait_for

BOTH_WAYS = pytest.mark.parametrize("vectorised", [False, True])


def run(evaluate, evaluations=600, start=None, **options):
    problem = islands.Problem(evaluate, [0, 0], 1, "a,b", **{"vectorised": False} | options)
    return islands.run(problem, backend="inline", evaluations=evaluations, start=start, lead=0)


def trade_off(x):
    return {"a": x[..., 0], "b": 1 - x[..., 0] + x[..., 1]}


@BOTH_WAYS
def test_one_call_gives_objectives_constraints_and_other_columns(vectorised):
    rows = []

    def simulate(x):
        rows.extend(np.atleast_2d(x).tolist())
        return {"heat": x.sum(axis=-1), "constraints": {"depth": 0.5 - x[..., 1]}, **trade_off(x)}

    front = run(simulate, vectorised=vectorised).front
    assert len(rows) <= 600
    assert 0.5 <= min(front["x2"].to_pylist()) < 0.51
    assert front["heat"].to_pylist() == (front["x1"].to_numpy() + front["x2"].to_numpy()).tolist()


def test_an_equality_that_only_the_dict_reveals_is_met_along_the_whole_front():
    def dispatch(x):
        cost = x @ [7.92, 7.85, 7.97] + x**2 @ [0.001562, 0.00194, 0.00482]
        return {"cost": cost, "emission": x**2 @ [3e-4, 1e-4, 2e-4], "equalities": x.sum(axis=1) - 850}

    result = islands.run(
        islands.Problem(dispatch, [100, 100, 50], [600, 400, 200], "cost,emission"),
        evaluations=20_000,
        backend="inline",
    )
    assert result.pick("cost")["cost"] == pytest.approx(7245.36, abs=0.05)  # by SLSQP
    assert result.pick("emission")["emission"] == pytest.approx(42.75, abs=0.01)


def test_a_designs_functions_are_called_together_and_in_order():
    calls = []
    options = {role: lambda x, role=role: calls.append((role, x[0])) or 0.0 for role in ("equalities", "constraints")}
    run(lambda x: calls.append(("evaluate", x[0])) or trade_off(x), **options)
    assert calls == [(role, x) for _, x in calls[::3] for role in ("evaluate", "constraints", "equalities")]


@BOTH_WAYS
def test_a_cheap_constraint_spares_the_simulator_and_leads_to_feasible_designs(vectorised):
    def simulate(x):
        assert (x[..., 1] >= 0.99).all()
        return trade_off(x)

    result = run(simulate, constraints=lambda x: 0.99 - x[..., 1], constraints_first=True, vectorised=vectorised)
    assert result.summary["spared_evaluations"] > result.summary["failed_evaluations"] == 0


@pytest.mark.parametrize("failed", [None, np.nan, (None, 1), {"a": None}, {"a": 0, "b": 0, "constraints": None}])
def test_nan_and_none_count_as_failed(failed):
    result = run(lambda x: failed if x[0] > 0.8 else trade_off(x) | {"constraints": [0, 0]})
    assert result.summary["failures"] == {"nan": result.summary["failed_evaluations"]}
    assert 0.78 < max(result.front["x1"].to_pylist()) <= 0.8


@BOTH_WAYS
def test_exceptions_are_counted_by_cause_with_the_first_traceback(vectorised):
    def fragile(x):
        if (x[..., 0] > 0.8).any():
            raise OverflowError("diverged")
        if (x[..., 0] < 0.2).any():
            sys.exit(3)
        return trade_off(x)

    def sturdy(x):
        works = (x[..., 0] >= 0.2) & (x[..., 0] <= 0.8)
        return {name: np.where(works, trade_off(x)[name], np.nan) for name in "ab"}

    summary = run(fragile, on_error="skip", vectorised=vectorised).summary
    twin = run(sturdy, vectorised=vectorised).summary
    assert summary["failures"].keys() == {"OverflowError", "SystemExit"}
    assert (sum(summary["failures"].values()), summary["extremes"]) == (twin["failed_evaluations"], twin["extremes"])
    assert "in fragile" in summary["first_traceback"]
    assert "The design was [0." in summary["first_traceback"]


def test_retries_outlast_a_passing_fault():
    attempts = Counter()

    def flaky(x):
        attempts[x.tobytes()] += 1
        return trade_off(x) if attempts[x.tobytes()] > 2 else 1 / 0

    assert run(flaky, retries=2).front == run(trade_off).front
    attempts.clear()
    with pytest.raises(islands.IslandError, match=r'(?s)ZeroDivisionError.*on_error="skip"'):
        run(flaky, retries=1)


@pytest.mark.parametrize("job", [islands.run, islands.compare])
def test_a_first_generation_that_fails_whole_ends_the_work_and_leaves_the_folder_free(job, tmp_path):
    problem = islands.Problem(lambda x: {}["licence"], [0], 1, "a", vectorised=False, on_error="skip")
    with pytest.raises(
        islands.NothingFeasibleError, match=r"(?s)the 20 .*stopped.*20 raised KeyError.*KeyError: 'licence'"
    ):
        job(problem, algorithms="nsga2", population=20, backend="inline", out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_timeout_ends_the_simulation_its_children_and_its_folder_and_a_crash_is_survived(tmp_path):
    def simulate(x):
        if x[0] == 0.25:
            os._exit(7)
        with tempfile.TemporaryDirectory(dir=tmp_path):
            if x[0] == 0.5:
                child = subprocess.Popen(["sleep", "600"], start_new_session=True)
                (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
                while True:
                    pass
        print("noise on the standard output")
        return trade_off(x)

    before = set(psutil.Process().children())
    result = run(simulate, 60, start=[[0.5, 0], [0.25, 0]], timeout=3, on_error="skip")
    assert result.summary["failures"] == {"timeout": 1, "crash": 1}
    assert [path.name for path in tmp_path.iterdir()] == ["pids"]
    for pid in map(int, (tmp_path / "pids").read_text().split()):
        wait_for(lambda pid=pid: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"a": 1, "B": 2}, "without the objective 'b'. Its keys are: 'a', 'B'"),
        ({"a": 1, "b": 2, "constraint": 0}, "key 'constraint'. Limits go under 'constraints'"),
        ({"a": 1, "b": 2, "Equality": 0}, "Limits go under 'equalities'"),
        ({"a": 1, "b": [2, 3]}, r"under 'b', returned shape \(2,\), but one real number"),
        ({"a": 1, "b": 2, "status": "ok"}, "under 'status', returned str 'ok'"),
        ({"a": 1, "b": 2, "x1": 0}, "cannot be called 'x1'"),
        ({"a": 1, "b": 2, "constraints": [True]}, "True or False"),
    ],
)
def test_a_wrong_key_kind_or_shape_is_named_and_never_skipped(returned, message):
    with pytest.raises(islands.InputError, match=message):
        run(lambda x: returned, on_error="skip")


@BOTH_WAYS
def test_the_labels_of_a_series_or_a_data_frame_decide(vectorised):
    kind = pd.DataFrame if vectorised else pd.Series
    assert (
        run(lambda x: kind(dict(reversed(trade_off(x).items()))), vectorised=vectorised).front == run(trade_off).front
    )
