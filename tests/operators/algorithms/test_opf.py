"""Dispatch within every network limit, with PYPOWER's flow and its own optimal power flow as the judges."""

import json
import warnings

import numpy as np
import pandapower as pp
import pandapower.networks
import pypower.api
import pytest

import islands
from islands.archipelago.island import Orders
from islands.study.setup import read_run
from operators.population import Population
from tests.networks import solved
from tests.pypower_oracle import excesses, power_error_mw, solved_case, tables_of, written
from tests.reference import ROOT, objectives_of, step

OPERABLE = {"controls": "voltage", "enforce": "all"}
HOLDS = {"holds_voltages": True}


def run(system, **settings):
    return islands.run(system, **{"backend": "inline", "evaluations": 1000, **OPERABLE, **settings})


def pypower_case(name):
    return {
        key: np.array(value, float) if np.ndim(value) else value for key, value in getattr(pypower.api, name)().items()
    }


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A front of the 30-bus case, whose line limits bind."""
    folder = tmp_path_factory.mktemp("case30")
    path = written(pypower_case("case30"), folder / "case30.m")
    return path, run(path, objectives="cost,loss", evaluations=2000, out=folder / "out")


@pytest.mark.parametrize(("name", "cost"), [("case9", 5296.69), ("case30", 576.89), ("case24_ieee_rts", 63352.21)])
def test_matpowers_published_optima_are_reached_within_every_limit(tmp_path, name, cost):
    case = pypower_case(name)
    result = run(written(case, tmp_path / "case.m"))
    point = result.pick()
    assert point["cost"] == pytest.approx(cost, abs=0.01)
    oracle = solved_case(case, point | HOLDS)
    assert power_error_mw(oracle, point) < 1e-5
    assert max(excesses(oracle).values()) < 1e-4
    assert [point[f"q_{row + 1}"] for row in range(len(case["gen"]))] == pytest.approx(oracle["gen"][:, 2], abs=1e-4)
    assert (result.summary["bound"], result.summary["notices"]) == (None, [])


def test_an_angle_limit_binds_by_hand(tmp_path):
    """Without resistance, P = V^2 sin(angle) / x."""
    case = tables_of(ROOT / "tests/data/networks/mva-rating.m")
    case["branch"][0, [2, 5, 11, 12]] = 0, 0, -360, 2
    point = run(written(case, tmp_path / "a.m"), enforce="angle").pick()
    assert (point["v_1"], point["v_2"]) == pytest.approx((1.1, 1.1))
    assert point["p_1"] == pytest.approx(100 * 1.21 * np.sin(np.radians(2)) / 0.05, abs=1e-3)


def test_generators_at_load_buses_and_without_a_reactive_range_are_operated(tmp_path):
    case = pypower_case("case9")
    case["bus"][1, 1], case["gen"][2, 3:5] = 1, (-5, -5)
    point = run(written(case, tmp_path / "a.m")).pick()
    assert point["q_3"] == pytest.approx(-5, abs=1e-4)
    assert point["q_2"] != pytest.approx(case["gen"][1, 2], abs=1)
    assert max(excesses(solved_case(case, point | HOLDS)).values()) < 1e-4


def test_every_point_of_a_front_keeps_every_limit(swept):
    path, result = swept
    assert len(result.front) >= 50
    assert result.summary["contribution"]["opf"] > 90
    for point in result.front.to_pylist()[:: len(result.front) // 8]:
        oracle = solved_case(tables_of(path), point | HOLDS)
        assert power_error_mw(oracle, point) < 1e-5
        assert max(excesses(oracle).values()) < 1e-4
    front = objectives_of(result)
    assert (np.abs(np.diff(front, axis=0)) / np.ptp(front, axis=0)).max() < 0.1


def test_a_front_is_exported_pooled_shown_and_resumed(swept, command, tmp_path):
    path, result = swept
    out, point = path.parent / "out", result.pick()
    assert command("export", out, "--out", tmp_path / "net.json").exit_code == 0
    oracle = solved(pp.from_json(str(tmp_path / "net.json")))
    assert oracle.res_ext_grid.iloc[0].tolist() == pytest.approx([point["p_1"], point["q_1"]], abs=1e-5)
    assert f"{point['v_2']:.6f}" in command("pick", out).stdout
    pooled = islands.pool([out, out / "front.csv"])
    assert "all feasible and as stated" in " ".join(pooled.summary["notices"])
    assert islands.resume(out, evaluations=2400).front["cost"][0].as_py() <= result.front["cost"][0].as_py()


def test_check_takes_set_points_in_every_form(swept, command, tmp_path):
    path, result = swept
    point, settings = result.pick(), {"objectives": "cost,loss", **OPERABLE}
    outputs, voltages = ([point[f"{part}_{unit}"] for unit in range(1, 7)] for part in "pv")
    listing = "".join(f"{at + 1},{outputs[at]:.4f},{voltages[at]:.6f}\n" for at in range(6))
    (tmp_path / "listed.csv").write_text(f"unit,P (MW),V (pu)\n{listing}")
    for dispatch in (point, outputs + voltages, tmp_path / "listed.csv"):
        audit = islands.check(path, dispatch, **settings)
        assert audit["feasible"]
        assert audit["reactive_mvar"]["2"] == pytest.approx(point["q_2"], abs=0.01)

    flags = ("--controls", "voltage", "--enforce", "all", "--dispatch", " ".join(map(str, outputs)))
    audit = json.loads(command("check", path, *flags, "--json").stdout)
    assert "network's own set points" in audit["notices"][0]
    assert [breach["rule"] for breach in audit["breaches"]] == ["balance", "loading"]
    assert audit["better"]["objectives"]["cost"] == pytest.approx(576.89, abs=0.01)
    assert "unit 6 (Mvar)" in command("check", path, *flags).stdout
    assert "voltages are not used" in islands.check(path, point)["notices"][0]
    too_high = islands.check(path, point | {"v_1": 1.07}, controls="voltage")
    assert "set point of unit 1 is 1.07 pu" in too_high["breaches"][-1]["text"]


def test_fixed_set_points_that_cannot_keep_the_limits_are_explained(tmp_path):
    case = pypower_case("case9")
    case["gen"][0, 3] = 1
    with pytest.raises(islands.NothingFeasibleError, match=r"generator 1 at bus 1 gives .* --controls voltage"):
        run(written(case, tmp_path / "a.m"), controls=None, enforce="reactive")


def test_a_pandapower_network_reaches_runopps_optimum():
    net = pandapower.networks.case30()
    result = run(net)
    assert (
        "keep their set points, because they are not units or not controllable: ext_grid 0 at bus 0"
        in result.summary["notices"][0]
    )
    with warnings.catch_warnings(action="ignore"):
        pp.runopp(net, numba=False)
    assert result.pick()["cost"] == pytest.approx(net.res_cost, rel=1e-5)


def test_valve_points_and_zones_reach_the_best_of_a_fine_grid(tmp_path):
    """The loss hardly depends on the set points, which both stay at their upper limit."""
    path = ROOT / "tests/data/networks/mva-rating.m"
    (tmp_path / "more.csv").write_text("unit,valve_amp,valve_freq,zones\n1,3000,0.07,85-95\n2,900,0.11,")
    best = run(path, emissions=tmp_path / "more.csv", evaluations=3000).pick()
    first = np.linspace(0, 99.99, 200_001)
    first = first[(first <= 85) | (first >= 95)]
    second = 200 - first + 0.001 * first**2 / 121
    costs = 10 * first + 50 * second + 3000 * np.abs(np.sin(0.07 * first)) + 900 * np.abs(np.sin(0.11 * second))
    assert best["cost"] == pytest.approx(costs.min(), rel=1e-4)


def test_a_migrant_is_polished_between_its_valve_points():
    island = read_run("ieee57", losses="ac", algorithms="opf", population=20, **OPERABLE).archipelago.islands[0]
    state, _ = step(island, island.first_state(), Orders(1, island.first_state().population))
    rough = island.problem.rebalance(state.population.variables.mean(axis=0, keepdims=True))
    migrant = Population(rough, *island.problem.evaluate(rough), np.array([[7, 0]]))
    state, news = step(island, state, Orders(600, migrant))
    assert not len(state.memory["waiting"])
    assert (Population.join(news.finds).objectives < migrant.objectives).all(axis=1).any()


def test_an_optimum_beyond_the_nose_is_approached_from_the_physical_side(tmp_path):
    """The unit at bus 2 is paid to run, and the one at bus 1 may absorb any power."""
    case = tables_of(ROOT / "tests/data/networks/wrong-solution.m")
    case["bus"][1, 2], case["gen"][:, 8:10], case["gencost"][:, 4:6] = 0, [[2000, -2000], [2000, 0]], [[0, 9], [0, -1]]
    point = run(written(case, tmp_path / "a.m"), enforce=None, controls=None, algorithms="opf").pick()
    bus = solved_case(case, point)["bus"]
    assert 80 < bus[1, 8] < 95.8  # the nose lies at 90 degrees plus atan(r / x)


def test_one_island_gives_one_front_however_the_epochs_are_cut():
    settings = {
        "algorithms": "opf",
        "objectives": "cost,emission,loss",
        "losses": "ac",
        "evaluations": 600,
        "population": 20,
    }
    assert run("ieee57", migrate_every=2, **settings).front == run("ieee57", migrate_every=50, **settings).front


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ieee30 --algorithms opf", "needs a dispatch system with AC losses"),
        ("ieee30 --controls voltage", "runs without AC losses"),
        ("case9 --controls voltage --algorithms lagrange", "cannot choose voltage set points"),
        ("case9 --controls taps", "Choose from: voltage"),
        ("dg-ieee34 --controls voltage", "is a planning study"),
    ],
)
def test_bad_settings_exit_2(command, arguments, message):
    outcome = command("run", *arguments.split())
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)
