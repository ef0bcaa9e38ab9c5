import re

import pytest

import islands
from islands.study.setup import read_run

QUICK = ("--backend", "inline", "--evaluations")


@pytest.mark.parametrize(("system", "evaluations"), [("ieee57", 1000), ("dg-ieee34", 4000), ("zdt1", 500)])
def test_a_copy_gives_the_bundled_front_and_every_offered_setting_is_valid(command, tmp_path, system, evaluations):
    assert command("init", system, tmp_path / "mine").exit_code == 0
    for name, source in (("copy", tmp_path / "mine"), ("bundled", system)):
        command("run", source, *QUICK, evaluations, "--out", tmp_path / name)
    copy, bundled = islands.load(tmp_path / "copy"), islands.load(tmp_path / "bundled")
    assert copy.front == bundled.front
    assert copy.summary["system"]["stand_in"] == bundled.summary["system"]["stand_in"]

    study = tmp_path / "mine/study.toml"
    study.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", study.read_text()))
    assert read_run(tmp_path / "mine").settings.evaluations == read_run(system).settings.evaluations


def test_nothing_is_overwritten(command, tmp_path):
    (tmp_path / "units.csv").write_text("mine")
    assert "already holds units.csv" in command("init", "units3", tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert "Did you mean 'units3'" in command("init", "unit3", tmp_path).stderr
