"""No evaluation of a slow simulator is lost or repeated."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pyarrow.parquet as pq
import pytest

import islands

SIMULATOR = """
import os, signal, time
from pathlib import Path
import islands

LOG = Path(__file__).with_name("log")

def simulate(x):
    time.sleep(0.003)
    if LOG.with_name("armed").exists() and len(LOG.read_text().splitlines()) == {calls}:
        LOG.with_name("armed").unlink()
        {fault}
    with LOG.open("a") as log:
        print(x, file=log)
    return None if x["x"] > 0.9 else {{"a": x["x"], "b": x["n"] * x["x"], "heat": 3 * x["x"], "constraints": -1}}

variables = {{"x": islands.Real(0, 1), "n": islands.Choice([1, 2])}}
problem = islands.Problem(simulate, variables=variables, objectives="a,b", maximise="b", vectorised=False)
"""
SETTINGS = {"backend": "inline", "evaluations": 200, "lead": 0}
FAULTS = {"exception": "1 / 0", "ctrl-c": "signal.raise_signal(2)", "kill": "os.kill(os.getpid(), 9)"}


def simulator(folder, fault="pass", calls=0):
    folder.mkdir(exist_ok=True)
    (folder / "sim.py").write_text(SIMULATOR.format(fault=fault, calls=calls))
    for name in ("armed", "log"):
        (folder / name).touch()
    return f"{folder}/sim.py:problem"


def calls_in(folder):
    return sorted((folder / "log").read_text().splitlines())


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    return islands.run(simulator(folder), **SETTINGS).front, calls_in(folder)


@pytest.mark.parametrize("calls", [3, 130])
@pytest.mark.parametrize("fault", FAULTS)
def test_resume_gives_the_undisturbed_front_from_the_same_simulations(tmp_path, command, undisturbed, fault, calls):
    out = tmp_path / "out"
    words = [
        "run",
        simulator(tmp_path, FAULTS[fault], calls),
        "--backend",
        "inline",
        "--evaluations",
        "200",
        "--lead=0",
        "--out",
        out,
    ]
    if fault == "kill":
        assert subprocess.run([sys.executable, "-m", "islands", *words], check=False).returncode == -9
    else:
        assert f"goes on from {calls} evaluations" in command(*words).stderr.replace("\n", " ") or calls > 100
        assert len(pq.read_table(out / "evaluations")) == calls
    assert (islands.resume(out).front, calls_in(tmp_path)) == undisturbed
    kept = pq.read_table(out / "evaluations").to_pylist()
    assert sorted(str({"x": row["x"], "n": row["n"]}) for row in kept) == undisturbed[1]
    assert all(row["_failure"] == "nan" if row["x"] > 0.9 else row["b"] == row["n"] * row["x"] for row in kept)
    assert len(list((out / "evaluations").iterdir())) == 1


def test_a_mended_simulator_goes_on_if_its_values_are_as_before(tmp_path, undisturbed):
    system, file, out = simulator(tmp_path, "1 / 0", 130), tmp_path / "sim.py", tmp_path / "out"
    with pytest.raises(islands.IslandError):
        islands.run(system, out=out, **SETTINGS)
    file.write_text(mended := file.read_text().replace("1 / 0", "pass"))
    with pytest.raises(islands.InputError, match="name the system with --system"):
        islands.resume(out)
    file.write_text(mended.replace('"a": x', '"a": 1 + x'))
    with pytest.raises(islands.InputError, match="other values for the same points"):
        islands.resume(out, system=system)
    file.write_text(mended)
    assert islands.resume(out, system=system).front == undisturbed[0]


def test_without_a_folder_they_are_saved_in_a_temporary_one(tmp_path, monkeypatch, undisturbed):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("islands.storage.ledger._MOST_NUMBERS_IN_MEMORY", 100)
    monkeypatch.setattr("islands.storage.evaluations.MOST_ROWS_IN_PART", 4)
    with pytest.raises(islands.IslandError, match="goes on from 10 evaluations"):
        islands.run(simulator(tmp_path, "1 / 0", 10), **SETTINGS)
    assert (islands.resume(next(tmp_path.glob("islands-*"))).front, calls_in(tmp_path)) == undisturbed


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_known_design_is_simulated_again_only_if_it_is_noisy(vectorised, noisy):
    seen = Counter()

    def knapsack(x):
        seen.update(map(tuple, np.atleast_2d(x)))
        return {"weight": x @ np.arange(1, 7), "value": x @ [4, 7, 1, 9, 3, 8]}

    options = {"integers": range(6), "maximise": "value", "vectorised": vectorised, "noisy": noisy}
    islands.run(
        islands.Problem(knapsack, [0] * 6, 1, "weight,value", **options), backend="inline", evaluations=1000, lead=0
    )
    assert seen.total() == (1000 if noisy else len(seen))


def test_overwriting_removes_the_earlier_evaluations_and_a_cheap_function_keeps_none(tmp_path):
    islands.run(simulator(tmp_path), out=tmp_path / "out", **SETTINGS)
    islands.run("zdt1", out=tmp_path / "out", overwrite=True, **SETTINGS)
    assert not (tmp_path / "out/evaluations").exists()


@pytest.mark.parametrize("problems", [1, 2])
def test_a_comparison_keeps_each_runs_evaluations_apart(tmp_path, problems):
    settings = {"algorithms": "nsga2,sms-emoa", "runs": 2, "evaluations": 24, "population": 8, "backend": "inline"}
    calm, cut, out = tmp_path / "calm", tmp_path / "cut", tmp_path / "out"
    undisturbed = islands.compare(simulator(calm), **settings)
    systems = ["zdt1", simulator(cut, "os.kill(os.getpid(), 9)", 61)][-problems:]
    # As for a dear simulator, each evaluation is handed back at once.
    script = f"""
import islands, islands.jobs.slices
islands.jobs.slices.MOST_SECONDS_UNSAVED = 0
islands.compare({systems!r}, out={str(out)!r}, **{settings!r})
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    resumed = islands.resume(out)
    result = resumed if problems == 1 else list(resumed.problems.values())[1]
    assert (result.fronts, calls_in(cut)) == (undisturbed.fronts, calls_in(calm))
    kept = pq.read_table(out / ("evaluations" if problems == 1 else "evaluations-2")).to_pylist()
    runs = Counter((row["algorithm"], row["run"]) for row in kept)
    assert runs == {(name, run): 24 for name in ("nsga2", "sms-emoa") for run in (0, 1)}


def test_a_quick_comparison_keeps_none(tmp_path):
    problem = islands.Problem(lambda x: x, [0, 0], 1, "a,b")
    islands.compare(problem, algorithms="nsga2", runs=2, evaluations=2000, backend="inline", out=tmp_path)
    assert not (tmp_path / "evaluations").exists()
