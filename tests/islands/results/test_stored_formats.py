"""What users stored with an earlier release. The folders in tests/data/format-* must never be written anew."""

import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

import islands
from tests.reference import ROOT, objectives_of, rows_of
from tests.stored_runs import RESUMPTIONS, pinned_path, resumed_front

STORED = ROOT / "tests/data/format-1"


@pytest.mark.parametrize("name", ["run", "compare", "pool", "dg"])
def test_a_folder_opens_whole_and_gives_its_report(tmp_path, name):
    stored = islands.load(STORED / name)
    assert stored.summary["format_version"] == 1
    assert stored.front["cost"].to_pylist() == [float(row["cost"]) for row in rows_of(STORED / name / "front.csv")]
    assert stored.pick()["cost"] == stored.summary["compromise"]["cost"]
    stored.save(tmp_path)
    assert islands.load(tmp_path) == stored
    assert stored.summary["system"]["name"] in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("stored", RESUMPTIONS)
def test_a_stored_run_resumes_to_its_pinned_front(tmp_path, stored):
    pinned = np.loadtxt(pinned_path(stored), delimiter=",", ndmin=2)
    np.testing.assert_allclose(resumed_front(stored, tmp_path), pinned, rtol=1e-9)


def test_a_plan_is_exported():
    stored = islands.load(STORED / "dg")
    built = [bus for name, bus in stored.pick().items() if name.startswith("bus_") and bus is not None]
    assert sorted(stored.to_pandapower().sgen.bus) == sorted(built)


def test_folders_are_pooled():
    pooled = islands.pool([STORED / "run", STORED / "compare"])
    least = min(islands.load(STORED / name).front["cost"][0].as_py() for name in ("run", "compare"))
    assert pooled.front["cost"][0].as_py() == least


def test_a_checkpoint_of_every_algorithm_is_resumed(tmp_path):
    stored = islands.load(STORED / "run")
    resumed = islands.resume(shutil.copytree(STORED / "run", tmp_path / "run"), evaluations=6800)
    assert resumed.summary["evaluations"] == 6800
    assert set(stored.history["seconds"].to_pylist()) < set(resumed.history["seconds"].to_pylist())
    assert (objectives_of(resumed).min(axis=0) <= objectives_of(stored).min(axis=0) + 1e-6).all()  # or tied


def test_a_first_release_run_keeps_equal_shares_and_an_adaptive_one_its_course(tmp_path):
    first = islands.resume(shutil.copytree(STORED / "run", tmp_path / "run"), evaluations=5100)
    assert {island["evaluations"] for island in first.summary["islands"]} == {300}
    assert first.summary["settings"]["topology"] == "ring"
    adaptive = islands.resume(shutil.copytree(STORED.with_name("format-2") / "adaptive", tmp_path / "adaptive"))
    spent = {island["algorithm"]: island["evaluations"] for island in adaptive.summary["islands"]}
    assert list(spent) == ["sms-wide", "de-high", "relaxed", "de-low", "moead"]
    assert sum(spent.values()) == 3000
    assert max(spent, key=spent.get) == "relaxed"


def test_a_killed_run_of_a_simulator_keeps_its_evaluations(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED.with_name("format-3"), tmp_path / "copy"))
    before = pq.read_table("killed/evaluations").to_pylist()
    resumed = islands.resume("killed", system="model.py:problem")
    after = pq.read_table("killed/evaluations")
    assert str(after.to_pylist()[: len(before)]) == str(before)  # as text, where NaN equals itself
    assert 90 < len(after) == len(set(after["_key"].to_pylist())) <= resumed.summary["evaluations"] == 150
    assert resumed.summary["failures"].keys() == {"OverflowError"}
    assert resumed.front["volume"].to_pylist() == [2 * depth for depth in resumed.front["depth"].to_pylist()]


def test_a_checkpoint_of_a_comparison_gets_more_runs(tmp_path):
    resumed = islands.resume(shutil.copytree(STORED / "compare", tmp_path / "compare"), runs=3)
    assert len(resumed.metrics) == 6
    kept = [row for row in resumed.fronts.to_pylist() if row["run"] < 2]
    assert kept == islands.load(STORED / "compare").fronts.to_pylist()


@pytest.fixture
def network_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/data/networks", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests/data/format-1-networks", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("network_runs")
def test_an_ac_run_is_the_same_problem_today():
    today = islands.run("ieee57", losses="ac", backend="inline", evaluations=500)
    assert islands.pool(["ieee57", today]).summary["system"] == today.summary["system"]
    with pytest.raises(islands.InputError, match="stored without its network"):
        islands.load("ieee57").to_pandapower()
    assert islands.resume("ieee57", evaluations=600).front["cost"][0].as_py() == pytest.approx(3849.511, abs=1e-3)


@pytest.mark.usefixtures("network_runs")
def test_a_run_keeps_the_ratings_that_it_began_with():
    for evaluations in (600, 800):
        resumed = islands.resume("rated", evaluations=evaluations)
        assert 109 < resumed.pick()["p_1"] <= 110
        assert "RATE_A limits current" in resumed.summary["notices"][0]


@pytest.mark.usefixtures("network_runs")
def test_a_run_on_a_misread_network_opens_but_does_not_go_on():
    assert islands.load("misread").pick()["cost"] == pytest.approx(2000.17, abs=0.01)
    with pytest.raises(islands.InputError, match="misread them"):
        islands.resume("misread", evaluations=600)


def test_a_suite_opens_whole_and_is_extended(tmp_path):
    folder = shutil.copytree(STORED.with_name("format-4") / "suite", tmp_path / "suite")
    stored, extended = islands.load(folder), islands.resume(folder, add_algorithms="spea2")
    assert (stored.summary["format_version"], list(stored.problems)) == (2, ["bnh", "ieee14"])
    assert set(stored.metrics["seconds"].to_pylist()) < set(extended.metrics["seconds"].to_pylist())


def test_a_first_release_comparison_gains_a_problem(tmp_path):
    stored = islands.load(STORED / "compare")
    suite = islands.resume(shutil.copytree(STORED / "compare", tmp_path / "compare"), add_problems="bnh")
    assert suite.problems[stored.summary["system"]["name"]].metrics["seconds"] == stored.metrics["seconds"]
    assert len(suite.problems["bnh"].metrics) > 1
