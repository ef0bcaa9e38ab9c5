import pytest

import islands
from tests.reference import ROOT

STUDY = ROOT / "examples/study.toml"
QUICK = {"backend": "inline", "evaluations": 1500}


def test_islands_get_their_own_labels_and_parameters():
    result = islands.run(STUDY, **QUICK)
    summary = result.summary
    rows = [(each["algorithm"], each["population"], each["parameters"]["crossover_eta"]) for each in summary["islands"]]
    assert rows == [("fine", 100, 30), ("coarse", 40, 2), ("Blend", 100, 15)]
    assert (summary["system"]["demand_mw"], summary["settings"]["topology"], summary["evaluations"]) == (
        350,
        "star",
        1500,
    )
    assert list(summary["contribution"]) == ["fine", "coarse", "Blend"]
    assert islands.run("ieee30", **summary["settings"]).front.equals(result.front)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"algorithms": "spea2"}, [("spea2", 100)]),
        ({"islands": 4, "population": 10}, [("fine", 10), ("coarse", 10), ("Blend", 10), ("fine", 10)]),
    ],
)
def test_flags_override_the_study(flags, expected):
    summary = islands.run(STUDY, **QUICK, **flags).summary
    assert [(each["algorithm"], each["population"]) for each in summary["islands"]] == expected


def test_parameters_reach_the_algorithm_and_unlabelled_variants_are_told_apart():
    frozen = {"algorithm": "nsga2", "crossover_rate": 0, "mutation_rate": 0}
    result = islands.run("zdt1", islands=[{"algorithm": "nsga2"}, frozen], topology="none", **QUICK)
    assert len({row["best_f2"] for row in result.history.to_pylist() if row["algorithm"] == "nsga2 (2)"}) == 1
    assert len({row["best_f2"] for row in result.history.to_pylist() if row["algorithm"] == "nsga2"}) > 1


def test_paths_start_from_the_studys_folder(own_folder):
    (own_folder.parent / "study.toml").write_text('system = "plant"')
    assert len(islands.run(own_folder.parent / "study.toml", **QUICK).summary["system"]["units"]) == 6


ISLAND = 'system = "zdt1"\n[[islands]]\nalgorithm = "nsga2"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('sistem = "zdt1"', "unknown key 'sistem'. Did you mean 'system'?"),
        ("seed = 1", "name the system"),
        ('system = "zdt1"\n[[island]]', "Did you mean 'islands'?"),
        ('system = "zdt1"\nseed = -1', "seed cannot be -1"),
        ('system = "zdt1"\ndemand = 5', "not a dispatch system"),
        ('system = "zdt1"\nformat_version = 2', "format version 2"),
        ('system = "zdt1"\nalgorithms = ["lagrange"]', "lagrange cannot run on zdt1"),
        ('system = "zdt1"\n[[islands]]\nlabel = "a"', "island 0: it needs an algorithm"),
        (ISLAND + "crosover_eta = 2", "island 0: unknown nsga2 setting 'crosover_eta'. Did you mean 'crossover_eta'?"),
        (ISLAND + "crossover_rate = 2", "crossover_rate cannot be 2"),
        (ISLAND + 'label = "=1+1"', "must start with a letter"),
        (ISLAND + 'label = "a"\n[[islands]]\nalgorithm = "spea2"\nlabel = "a"', "island 1: the label 'a' is taken"),
        ("system = ", "not valid TOML"),
    ],
)
def test_a_bad_study_exits_2_and_names_itself(command, tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    outcome = command("run", tmp_path / "study.toml")
    assert outcome.exit_code == 2
    assert f"{tmp_path / 'study.toml'}: " in outcome.stderr
    assert message in outcome.stderr


def test_a_study_of_a_bundled_system_is_resumed_beside_a_folder_of_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ieee14").mkdir()
    (tmp_path / "ieee14/study.toml").write_text('system = "ieee14"\nbackend = "inline"\nevaluations = 500')
    islands.run("./ieee14", out="out")
    assert islands.resume("out", evaluations=600).summary["notices"] == []
