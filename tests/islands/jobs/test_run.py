import numpy as np
import pytest

import islands
from systems.dispatch.problem import DispatchProblem
from systems.kernels.compiled import KERNELS
from tests.reference import BUNDLED, ONE_HOUR_SYSTEMS, assert_front_is_true, objectives_of, optima_of

ALGORITHMS = ["lagrange", "nsga2", "nsga2-dcd", "mnsga2", "mode-rdc"]


def run(system, **settings):
    return islands.run(system, backend="inline", **settings)


@pytest.mark.parametrize("name", ONE_HOUR_SYSTEMS)
def test_every_front_row_recomputes(name):
    assert_front_is_true(run(name, evaluations=3000, archive=60), BUNDLED / name)


@pytest.mark.parametrize(
    ("name", "demand"),
    [("ieee14", 200), ("ieee30", 350), ("ieee30-abido", 283.4)],
)
def test_both_extremes_are_within_a_hundredth_of_a_percent(name, demand):
    result = run(name, demand=demand)
    optima = optima_of(name, demand, "b")
    assert objectives_of(result).min(axis=0) == pytest.approx([optima["cost"], optima["emission"]], rel=1e-4)
    assert len(result.front) == 1000
    assert 0 < result.summary["bound"]["gap_percent"] <= 0.2


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("operators", ["compiled", "deap"])
def test_each_algorithm_alone_nears_both_extremes(algorithm, operators):
    result = run("ieee30", algorithms=algorithm, operators=operators, evaluations=10_000)
    assert objectives_of(result).min(axis=0) == pytest.approx([800.8208, 363.6611], rel=2e-3)
    assert result.summary["contribution"] == {algorithm: 100}


@pytest.mark.parametrize("objectives", ["nox", "nox,cost", "so2,nox,cost"])
def test_any_choice_of_objectives(objectives):
    result = run("units40-so2-nox", objectives=objectives, evaluations=3000, archive=30)
    assert result.front.column_names[: objectives.count(",") + 2] == [*objectives.split(","), "algorithm"]
    assert (len(result.front) == 1) == (objectives == "nox")
    assert_front_is_true(result, BUNDLED / "units40-so2-nox")


def test_loss_as_an_objective_and_losses_switched_off():
    assert_front_is_true(run("ieee30", objectives=["cost", "loss"], evaluations=3000), BUNDLED / "ieee30")
    lossless = run("ieee30-abido", losses="none", objectives="cost", evaluations=30_000)
    assert lossless.pick()["cost"] == pytest.approx(600.111408, rel=1e-5)


@pytest.mark.parametrize("operators", ["compiled", "deap"])
def test_a_users_folder_with_a_must_run_unit_and_own_pollutants(tmp_path, operators):
    (tmp_path / "units.csv").write_text(
        "unit,p_min,p_max,cost_c1,cost_c2,co2_c1,co2_c3,dust_c1,dust_exp_amp,dust_exp_rate\n"
        "Nord,10,90,2,0.01,3,1e-5,0.1,0.1,0.02\nSüd,10,90,3,0.01,1,2e-5,,,\nfixed,55,55,1,0,0,0,1,0,0\n",
        encoding="utf-8",
    )
    result = run(tmp_path, demand=150, operators=operators, evaluations=2000)
    assert result.summary["objectives"] == ["cost", "co2", "dust"]
    assert set(result.front["p_fixed"].to_pylist()) == {55}
    assert_front_is_true(result, tmp_path)


@pytest.mark.parametrize("demand", [250, 1200])
def test_a_demand_at_the_very_edge_has_one_answer(demand):
    result = run("units3", demand=demand, evaluations=500)
    assert np.ptp(objectives_of(result), axis=0) == pytest.approx(0, abs=1e-8)
    assert_front_is_true(result, BUNDLED / "units3")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("system", ["ieee30", "units40-so2-nox"])
def test_one_island_gives_one_front_however_the_epochs_are_cut(monkeypatch, algorithm, system):
    monkeypatch.setattr("islands.archipelago.finds.BLOCK_EVALUATIONS", 2000)  # after which the archive is pruned
    settings = {"algorithms": algorithm, "evaluations": 4567, "archive": 40}
    first, *others = (run(system, migrate_every=cut, **settings).front for cut in (3, 17, 1000))
    assert all(first.equals(other) for other in others)


@pytest.mark.parametrize("population", [5, 7, 10])
@pytest.mark.parametrize("evaluations", [5, 23, 1003])
def test_the_budget_is_spent_exactly(monkeypatch, population, evaluations):
    sizes, evaluate = [], DispatchProblem.evaluate
    monkeypatch.setattr(DispatchProblem, "evaluate", lambda self, x: sizes.append(len(x)) or evaluate(self, x))
    result = run("ieee14", population=population, evaluations=evaluations, migrate_every=2)
    assert sum(sizes) == result.summary["evaluations"] == evaluations
    assert max(sizes) <= population


def test_seconds_alone_end_a_run():
    result = run("ieee14", seconds=0.2)
    assert result.summary["settings"]["evaluations"] is None
    assert all(island["evaluations"] > 0 for island in result.summary["islands"])


def test_islands_that_take_turns_share_the_seconds(monkeypatch):
    calls = []  # each takes one second, on a clock that stands still otherwise

    def evaluate(x):
        calls.append(len(x))
        return x

    for clock in ("time.monotonic", "time.time"):
        monkeypatch.setattr(clock, lambda: float(len(calls)))
    result = run(islands.Problem(evaluate, [0, 0], 1, ["a", "b"]), algorithms="nsga2", islands=4, seconds=40)
    assert 40 <= len(calls) <= 44
    assert min(island["evaluations"] for island in result.summary["islands"]) >= 900


def test_the_stored_settings_repeat_a_run_and_another_seed_does_not():
    result = run("ieee14", evaluations=4000, seed=3, topology="random", migrant_choice="random", replacement="random")
    settings = result.summary["settings"]
    assert islands.run("ieee14", **settings).front.equals(result.front)
    assert not islands.run("ieee14", **settings | {"seed": 4}).front.equals(result.front)


def test_algorithms_are_dealt_in_turn():
    summary = run("ieee14", algorithms="mnsga2, nsga2", islands=3, evaluations=1000).summary
    assert [island["algorithm"] for island in summary["islands"]] == ["mnsga2", "nsga2", "mnsga2"]
    assert (
        "nsga2 will not run" in run("ieee14", algorithms="mnsga2,nsga2", islands=1, evaluations=9).summary["notices"][0]
    )


def test_failed_evaluations_are_counted_and_kept_out(monkeypatch):
    evaluate, failures = DispatchProblem.evaluate, []

    def failing(self, x):
        objectives, violation = evaluate(self, x)
        objectives[x[:, 0] > 140] = [np.nan, -np.inf]
        failures.append(np.count_nonzero(x[:, 0] > 140))
        return objectives, violation

    monkeypatch.setattr(DispatchProblem, "evaluate", failing)
    result = run("ieee14", evaluations=4000)
    assert result.summary["failed_evaluations"] == sum(failures) > 0
    assert max(result.front["p_1"].to_pylist()) <= 140


def test_no_kernel_is_compiled_for_a_second_signature():
    for system in ("units6", "units40", "units40-so2-nox"):
        run(system, evaluations=12_000, archive=10, migrate_every=2)
    assert {kernel.__name__ for kernel in KERNELS if len(kernel.signatures) > 1} == set()
