import itertools
import json

import numpy as np
import pyarrow.compute as pc
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD

import islands
from tests.reference import objectives_of

QUICK = {"backend": "inline", "evaluations": 1200, "population": 20}


@pytest.fixture(scope="module")
def compared():
    return islands.compare("zdt1", algorithms="nsga2,nsga,archipelago", runs=6, seed=10, **QUICK)


def front_of(result, label, run):
    table = result.fronts.filter((pc.field("algorithm") == label) & (pc.field("run") == run))
    return np.column_stack([table[name] for name in result.summary["objectives"]])


def test_each_run_is_an_isolated_run_with_its_own_seed_and_an_equal_budget(compared):
    assert compared.metrics["evaluations"].to_pylist() == [1200] * 18
    assert max(compared.metrics["points"].to_pylist()) <= 20
    for label, algorithms in (("nsga2", "nsga2"), ("archipelago", None)):
        alone = islands.run("zdt1", algorithms=algorithms, seed=13, archive=20, **QUICK)
        assert (front_of(compared, label, 3) == objectives_of(alone)).all()


def test_the_pooled_front_and_the_metrics_recompute_from_the_kept_fronts(compared):
    every = np.column_stack([compared.fronts["f1"], compared.fronts["f2"]])
    beaten = ((every[:, None] <= every).all(axis=2) & (every[:, None] < every).any(axis=2)).any(axis=0)
    pooled = objectives_of(compared)
    assert (np.unique(every[~beaten], axis=0) == pooled).all()
    assert sum(compared.summary["contribution"].values()) == pytest.approx(100)
    low, span = pooled.min(axis=0), np.ptp(pooled, axis=0)
    for row in compared.metrics.to_pylist():
        scaled = (front_of(compared, row["algorithm"], row["run"]) - low) / span
        assert row["hypervolume"] == pytest.approx(HV(ref_point=np.full(2, 1.1))(scaled))
        assert row["igd"] == pytest.approx(IGD((pooled - low) / span)(scaled))
    own = [row["hypervolume"] for row in compared.metrics.to_pylist() if row["algorithm"] == "nsga2"]
    expected = [max(own), min(own), np.mean(own), np.median(own), np.std(own, ddof=1), 6]
    assert list(compared.summary["comparison"]["statistics"]["hypervolume"]["nsga2"].values()) == pytest.approx(
        expected
    )


def test_the_verdict_names_the_better_one_and_the_folder_opens_whole(compared, tmp_path):
    assert any(line.startswith("nsga2 is better than nsga (") for line in compared.summary["comparison"]["verdict"])
    compared.save(tmp_path)
    assert islands.load(tmp_path) == compared
    islands.run("zdt1", out=tmp_path, overwrite=True, **QUICK)
    assert not (tmp_path / "metrics.parquet").exists()


def test_an_algorithm_does_not_beat_itself(command):
    outcome = command(
        "compare", "ieee14", "--algorithms", "nsga2,nsga2", "--runs", 8, "--evaluations", 500, "--backend", "inline"
    )
    assert "no significant difference between nsga2 and nsga2 (2)" in outcome.stdout
    assert outcome.stdout.count(" 50.0% ") == 2


def test_references_and_raw_units(tmp_path):
    settings = {"algorithms": "nsga2", "runs": 1, "raw": True, "front": "population", **QUICK}
    true = islands.compare("zdt1", reference="true", **settings)
    assert true.metrics["igd"][0].as_py() == pytest.approx(IGD(islands.true_front("zdt1"))(objectives_of(true)))
    (tmp_path / "best.csv").write_text("f2,f1\n1,0\n0,3\n5,5")
    from_file = islands.compare("zdt1", reference=tmp_path / "best.csv", **settings)
    assert from_file.metrics["igd"][0].as_py() == pytest.approx(IGD(np.array([[0, 1.0], [3, 0]]))(objectives_of(true)))
    by_rcga = islands.compare("ieee30", reference="rcga", **settings).summary
    assert by_rcga["comparison"]["reference"]["ideal"]["cost"] == pytest.approx(800.821, abs=0.5)
    assert list(by_rcga["contribution"]) == ["nsga2"]


def test_maximised_and_single_objectives_are_judged_the_right_way_round():
    hill = islands.Problem(lambda x: -(x**2).sum(axis=1), [-1] * 6, 1, ["height"], maximise=["height"])
    idle = {"algorithm": "nsga2", "label": "idle", "crossover_rate": 0, "mutation_rate": 0}
    comparison = islands.compare(hill, islands=[idle, {"algorithm": "nsga2"}], runs=5, **QUICK).summary["comparison"]
    assert comparison["verdict"][1].startswith("nsga2 is better than idle")
    heights = comparison["statistics"]["best_height"]["idle"]
    assert heights["worst"] < heights["best"] < 0


def test_runs_without_a_front_are_counted_and_ranked_last(tmp_path):
    tight = islands.Problem(lambda x: x[:, :2], [0] * 6, 1, ["a", "b"], constraints=lambda x: abs(x - 0.7) - 0.1)
    idle = {"algorithm": "nsga2", "label": "idle", "crossover_rate": 0, "mutation_rate": 0}
    result = islands.compare(tight, islands=[idle, {"algorithm": "nsga2"}], runs=5, out=tmp_path, **QUICK)
    verdict = " ".join(result.summary["comparison"]["verdict"])
    assert "idle has no feasible point in 5 of 5 runs" in verdict
    assert "nsga2 is better than idle" in verdict
    assert json.loads((tmp_path / "summary.json").read_text())["contribution"]["idle"] == 0
    with pytest.raises(islands.NothingFeasibleError):
        islands.compare(tight, islands=[idle], runs=2, **QUICK)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ieee30 --reference true", "only the bundled benchmarks"),
        ("zdt1 --reference ture", "Did you mean 'true'?"),
        ("zdt1 --algorithms archipelgo", "'archipelago'"),
        ("zdt1 --runs 0", "runs cannot be 0"),
    ],
)
def test_bad_settings_exit_2_before_ray_starts(command, arguments, message):
    outcome = command("compare", *arguments.split())
    assert outcome.exit_code == 2
    assert message in outcome.stderr


def test_a_later_run_whose_first_generation_fails_whole_gets_its_whole_budget():
    calls = itertools.count()

    def evaluate(x):
        return None if 40 <= next(calls) < 44 else [x[0], 1 - x[0]]  # the first generation of the second run

    problem = islands.Problem(evaluate, [0], 1, "a,b", vectorised=False)
    result = islands.compare(problem, algorithms="nsga2", runs=2, evaluations=40, population=4, backend="inline")
    assert result.summary["evaluations"] == 80
