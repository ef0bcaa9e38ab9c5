"""Slips that would otherwise give a confident, wrong front, or a misleading message."""

import shutil

import pytest

import islands
from islands.study.setup import read_run
from tests.reference import ROOT


@pytest.mark.parametrize("role", ["constraints", "equalities"])
def test_a_constraint_that_is_true_or_false(role):
    problem = islands.Problem(lambda x: x, [0, 0], 1, ["a", "b"], **{role: lambda x: x[:, 0] <= 0.5})
    with pytest.raises(islands.InputError, match=f"{role} returned True or False"):
        islands.run(problem, backend="inline")


@pytest.mark.parametrize(("measure", "most_mw"), [("MW/h", 6), ("MW/min", 65), ("MW/s", 3605)])
def test_ramps_are_converted_to_an_hour_or_refused(tmp_path, measure, most_mw):
    (tmp_path / "units.csv").write_text(f"p_min,p_max,cost_c1,p_prev,ramp_up ({measure})\n0,9000,1,5,1")
    assert read_run(tmp_path, demand=5).problem.upper.tolist() == [most_mw]
    (tmp_path / "units.csv").write_text("p_min,p_max,cost_c1,p_prev,ramp_up (MW per 15 min)\n0,10,1,5,1")
    with pytest.raises(islands.InputError, match="not converted"):
        read_run(tmp_path, demand=5)


def test_a_loss_matrix_under_another_name(tmp_path):
    (tmp_path / "units.csv").write_text("p_min,p_max,cost_c1\n0,10,1")
    (tmp_path / "B.csv").write_text("0.0001")
    assert "B.csv is not read" in read_run(tmp_path, demand=5).notices[0]


def test_growth_given_as_a_rate_in_a_folder_named_like_its_system(tmp_path, monkeypatch):
    study = shutil.copytree(ROOT / "examples/dg-planning", tmp_path / "dg") / "study.toml"
    study.write_text(study.read_text() + "load_growth = 0.03")
    monkeypatch.chdir(tmp_path)
    assert "3% growth is 1.03" in read_run("./dg").notices[0]


def test_an_algorithm_spelt_as_in_its_paper():
    for written, name in (("NSGA-II", "nsga2"), ("NSGA-III", "nsga3")):
        with pytest.raises(islands.InputError, match=f"Did you mean '{name}'"):
            read_run("zdt1", algorithms=written)
