import json
import re

import moocore
import numpy as np
import pytest

import islands
from operators.hypervolume import Scale
from operators.plant.cells import outline_of
from operators.plant.proof.bound import area_of, region_above
from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.hour import prove_bound
from systems.caps import as_capped
from systems.catalogue import load_system
from tests.random_systems import brute_force, write_random_system
from tests.reference import assert_front_is_true, objectives_of, rows_of, unit_value

pytestmark = pytest.mark.full_proof


@pytest.mark.parametrize("seed", range(12))
def test_parabolas_lie_under_the_curves_and_close_to_them(tmp_path, seed):
    units = rows_of(write_random_system(tmp_path, seed, 3, losses=False) / "units.csv")
    _, cells, parabolas = outline_of(load_system(tmp_path))
    for unit, first, last in zip(units, cells.first, cells.first[1:], strict=False):
        for cell in range(first, last):
            offsets = np.linspace(0, cells.high_mw[cell] - cells.low_mw[cell], 9)
            for name, parabola in zip(("cost", "emission"), parabolas[:, cell], strict=True):
                curve = [unit_value(unit, name, cells.low_mw[cell] + offset) for offset in offsets]
                excess = curve - np.polyval(parabola[::-1], offsets)
                assert -1e-9 < excess.min() <= excess.max() < 0.5


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_never_above_brute_force_and_the_front_never_behind_it(tmp_path, seed):
    count = 2 + seed % 3
    write_random_system(tmp_path, seed, count, losses=seed % 2, twins=seed % 4 == 0)
    points = brute_force(tmp_path, {2: 2000, 3: 50, 4: 10}[count])
    result = islands.run(tmp_path, algorithms="lagrange", evaluations=2500, backend="inline")
    assert_front_is_true(result, tmp_path)
    front, bound = objectives_of(result), result.summary["bound"]
    minimum, scale = np.array(list(bound["minimum"].values())), Scale.of(front)
    everything = np.concatenate([points, front])
    assert (minimum <= everything.min(axis=0)).all()
    assert moocore.hypervolume(scale(everything), ref=[1.1, 1.1]) <= bound["hypervolume"]
    assert (front.min(axis=0) <= points.min(axis=0) + 1e-4).all()
    assert minimum == pytest.approx(front.min(axis=0), rel=2e-2)

    # With a wild guess and no target, every cut and every twin rule must hold by itself.
    problem, rng = load_system(tmp_path), np.random.default_rng(seed)
    for weights in (*np.eye(2), rng.random(2)):
        guess = rng.uniform(problem.lower, problem.upper)
        assert BranchAndBound(problem).lower_bound(weights, guess, np.inf, 150) <= (everything @ weights).min()


@pytest.mark.parametrize("difference", ["ramp window", "losses"])
def test_units_with_equal_curves_are_not_twins_if_anything_else_differs(tmp_path, difference):
    # Concave cost: one unit should take all 60 MW, and only the first may, or does so with less loss.
    ramps = ("100", "40" if difference == "ramp window" else "100")
    rows = "".join(f"0,100,10,-0.04,0,{ramp}\n" for ramp in ramps)
    (tmp_path / "units.csv").write_text(f"p_min,p_max,cost_c1,cost_c2,p_prev,ramp_up\n{rows}")
    (tmp_path / "demand.csv").write_text("demand_mw\n60")
    if difference == "losses":
        (tmp_path / "loss_b.csv").write_text("0,0\n0,0.001")
    bound = BranchAndBound(load_system(tmp_path)).lower_bound(np.ones(1), np.full(2, 30.0), np.inf, 200)
    assert 455 < bound <= 600 - 0.04 * 60**2


def test_a_poor_front_gets_the_same_true_bound():
    problem = load_system("units13")
    outputs = problem.repair(np.random.default_rng(0).uniform(problem.lower, problem.upper, (5, 13)))
    scale = Scale(np.array([17963.8292, 58.2407]), np.array([19145.57, 461.48]))
    bound = prove_bound(as_capped(problem), outputs, problem.evaluate(outputs)[0], scale)
    assert 17960 < bound["minimum"]["cost"] <= 17963.8292  # the dual alone gives about 17936
    assert 1.184 < bound["hypervolume"] < 1.2
    assert bound["gap_percent"] > 30


def test_area_by_hand():
    diagonal = np.array([[1.0, 1.0]])
    assert area_of(region_above(np.zeros(2), diagonal, np.array([1.0]))) == pytest.approx(1.21 - 0.5)
    assert area_of(region_above(np.array([0.1, -0.1]), diagonal, np.array([-5.0]))) == pytest.approx(1.0 * 1.2)


@pytest.mark.parametrize("objectives", ["loss", "cost,loss", "loss,emission,cost"])
def test_loss_as_an_objective_is_bounded_closely(objectives):
    result = islands.run("ieee30", objectives=objectives, algorithms="lagrange", evaluations=4000, backend="inline")
    least, found = result.summary["bound"]["minimum"]["loss"], min(result.front["loss"].to_pylist())
    assert found * (1 - 1e-4) < least <= found
    assert (result.summary["bound"]["gap_percent"] is None) == (objectives != "cost,loss")


def test_an_indefinite_b_gets_a_front_but_no_proof(command, own_folder):
    b = np.loadtxt(own_folder / "loss_b.csv", delimiter=",")
    b[3, 3] *= -1
    np.savetxt(own_folder / "loss_b.csv", b, delimiter=",")
    outcome = command("run", own_folder, "--backend", "inline", "--evaluations", 3000, "--out", own_folder / "out")
    assert "No proof" in outcome.stdout
    assert "not positive semidefinite" in outcome.stdout
    assert "Proved" not in outcome.stdout
    assert json.loads((own_folder / "out/summary.json").read_text())["bound"] is None
    assert_front_is_true(islands.load(own_folder / "out"), own_folder)


def test_printed_bounds_are_rounded_to_the_safe_side(command, tmp_path):
    text = command("run", "units3", "--backend", "inline", "--evaluations", 3000, "--out", tmp_path).stdout
    bound = islands.load(tmp_path).summary["bound"]
    for name, least in bound["minimum"].items():
        assert least * (1 - 1e-7) < float(re.search(rf"has {name} below ([\d.]+)", text)[1]) <= least
    assert float(re.search(r"within ([\d.]+)%", text)[1]) >= bound["gap_percent"]
    assert re.search(r"lagrange .* structure-aware", text)
