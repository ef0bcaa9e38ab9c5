"""What a case file means, with PYPOWER or a hand calculation as the judge."""

import numpy as np
import pytest

import islands
from systems.catalogue import load_system
from systems.options import ProblemOptions
from tests.pypower_oracle import excesses, power_error_mw, solved_case, tables_of, written
from tests.reference import ROOT

CASES = ROOT / "tests/data/networks"


def run(system, **settings):
    return islands.run(system, **{"backend": "inline", "evaluations": 2000, **settings})


def odd_case(seed):
    """A ring of seven buses with chords, and with most of what a case may hold."""
    rng = np.random.default_rng(seed)
    numbers = rng.permutation(90)[:8] + 1
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1.2, 0.8], (8, 1))
    bus[:, 0], bus[:, 1], bus[:, 9] = numbers, [3, *rng.choice([1, 2, 2], 6), 4], rng.choice([0, 33, 110, 110], 8)
    bus[:, 2:6], bus[0, 8] = rng.uniform([-5, -5, 0, -5], [30, 10, 2, 5], (8, 4)), rng.uniform(-30, 30)
    bus[:, 8] = bus[0, 8]
    gen = np.tile([0, 0, 0, 200, -200, 1, 100, 1, 200, 0.0], (9, 1))
    gen[:, 0], gen[:, 7] = numbers[[0, 0, *rng.integers(8, size=7)]], [0, 1, *rng.choice([0, 1, 1], 7)]
    gen[:, [1, 2, 5]] = rng.uniform([0, -5, 0.99], [20, 5, 1.03], (9, 3))
    gen = gen[np.argsort(gen[:, 0], kind="stable")]
    branch = np.zeros((12, 13))
    ends = [*((at, (at + 1) % 7) for at in range(7)), *(rng.permutation(8)[:2] for _ in range(5))]
    branch[:, :2], branch[:, 10] = numbers[np.array(ends)], [*[1] * 7, *rng.integers(2, size=5)]
    branch[:, 2:6] = rng.uniform([-0.002, 0.04, 0, 20], [0.03, 0.15, 0.05, 60], (12, 4))
    branch[:, 8], branch[:, 9] = rng.choice([0, 0, 1, 0.96, 1.03], 12), rng.choice([0, 0, 0, 3, -2], 12)
    bus[3, 1] = 1  # a resistor between two held voltages could carry next to nothing
    branch[2, 2:4], branch[7, 3], branch[:, 11:] = (0.05, 0), -2.0, (-2, 3)
    dcline = np.array([[*numbers[[2, 5]], rng.integers(2), 12, 0, 1, -2, 1, 1, -50, 50, -9, 9, -9, 9, 0.5, 0.02]])
    gencost = np.tile([2, 0, 0, 2, 10.0, 0], (9, 1))
    return {"baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch, "gencost": gencost, "dcline": dcline}


@pytest.mark.parametrize("seed", range(12))
def test_flows_and_limits_of_odd_cases_are_pypowers(tmp_path, seed):
    case = odd_case(seed)
    problem = load_system(written(case, tmp_path / "odd.m"), ProblemOptions(enforce="all"))
    variables = problem.rebalance(case["gen"][[int(unit.name) - 1 for unit in problem.units], 1][None])
    point = {name: values[0] for name, values in problem.columns(variables).items()}
    oracle, flows = solved_case(case, point), problem.flows(variables)
    assert power_error_mw(oracle, point) < 1e-4
    live = oracle["bus"][:7]
    ours = flows.voltages_pu[0, [problem.network.grid.node_of[number] for number in live[:, 0]]]
    assert ours == pytest.approx(live[:, 7] * np.exp(1j * np.radians(live[:, 8])), abs=1e-6)
    for unit in problem.units:
        judge = case if unit.bus in live[live[:, 1] == 1, 0] else oracle  # at a load bus, QG stands
        assert point[f"q_{unit.name}"] == pytest.approx(judge["gen"][int(unit.name) - 1, 2], abs=1e-3)

    branch = oracle["branch"][np.isin(oracle["branch"][:, :2], live[:, 0]).all(axis=1)]
    loading = np.maximum(np.hypot(*branch[:, 13:15].T), np.hypot(*branch[:, 15:17].T)) / branch[:, 5]
    broken = problem.broken_network_limits(variables[0])
    assert f"at {100 * loading.max():.1f}%" in broken["loading"] if loading.max() > 1 else "loading" not in broken
    assert ("angle" in broken) == (excesses(oracle | {"branch": branch})["angle"] > 0)


@pytest.mark.parametrize(
    ("name", "cost", "loss_mw"),
    [("wrong-solution", 14400, 0), ("first-gen-off", 1856.56, 10.04), ("slack-without-gen", 1739.04, 1.079)],
)
def test_least_costs(name, cost, loss_mw):
    best = run(CASES / f"{name}.m").pick()
    assert (best["cost"], best["loss_mw"]) == pytest.approx((cost, loss_mw), abs=0.005)


@pytest.mark.parametrize(
    ("name", "loss_mw"),
    [("wrong-solution", 0), ("crash", 0.139), ("slack-first-gen-off", 4.325), ("zero-reactance", 5.265)],
)
def test_losses_of_the_files_own_dispatches(name, loss_mw):
    gen = tables_of(CASES / f"{name}.m")["gen"]
    problem = load_system(CASES / f"{name}.m")
    assert problem.loss_mw(gen[gen[:, 7] > 0, 1][None])[0] == pytest.approx(loss_mw, abs=5e-4)


def test_case39_runs():
    assert run("case39").pick()["cost"] == pytest.approx(41885, abs=1)


def test_a_rating_is_in_mva():
    """At 1.1 pu, the current of 100 MVA at 1 pu would carry 110."""
    point = run(CASES / "mva-rating.m", enforce="loading").pick()
    assert point["p_1"] == pytest.approx(100, abs=0.01)
    assert excesses(solved_case(tables_of(CASES / "mva-rating.m"), point))["loading"] < 1e-6


def test_an_idle_dc_line_is_no_obstacle():
    assert run(CASES / "idle-dc-line.m", losses="none").pick()["cost"] == pytest.approx(1725)


@pytest.fixture
def two_islands():
    """Two copies of one case. The second has twice the load, dearer units and no reference bus."""
    one = tables_of(CASES / "arithmetic.m")
    case = {name: np.vstack([table, table]) if np.ndim(table) else table for name, table in one.items()}
    case["bus"][2:, :3] = [[3, 2, 0], [4, 2, 350]]
    case["gen"][2:, 0], case["branch"][1, :2], case["gencost"][2:, 5] = [3, 4], [3, 4], [40, 60]
    return case


def test_each_island_balances_itself(tmp_path, two_islands):
    result = run(written(two_islands, tmp_path / "two.m"))
    assert "no reference bus, so the slack is bus 3, the first PV bus" in result.summary["notices"][0]
    point = result.pick()
    two_islands["bus"][2, 1] = 3
    assert power_error_mw(solved_case(two_islands, point), point) < 1e-5
    assert (point["p_2"], point["p_3"]) == pytest.approx((0, 300), abs=1e-3)
    crossed = [point["p_1"] + 5, 0, 295, point["p_4"]]  # the total is right
    assert not islands.check(tmp_path / "two.m", crossed)["feasible"]
    with pytest.raises(islands.InputError, match="2 islands, which cannot supply each other"):
        run(tmp_path / "two.m", losses="none")


def test_an_island_that_cannot_supply_itself_is_refused(tmp_path, two_islands):
    two_islands["gen"][3, 7] = 0
    with pytest.raises(islands.InputError, match=r"island of bus 3 has a demand of 350 MW, but .* sum to 300 MW"):
        run(written(two_islands, tmp_path / "two.m"))
    two_islands["gen"][2:, 7] = 0
    with pytest.raises(islands.InputError, match="the load at bus 4 is cut off"):
        run(written(two_islands, tmp_path / "two.m"), losses="none")


def test_losses_may_take_up_what_the_units_must_make(tmp_path):
    case = tables_of(CASES / "arithmetic.m")
    case["gen"][0, 9] = 151  # above the load of 150
    assert run(written(case, tmp_path / "a.m")).pick()["p_1"] == pytest.approx(152.229, abs=1e-3)


@pytest.mark.parametrize(
    ("statement", "notice"),
    [
        ("mpc.dcline = [1 2 1 10 0 0 0 1 1 -50 50 -9 9 -9 9 0 0];", "DC lines (mpc.dcline) are fixed injections"),
        ("mpc.reserves.req = 50;", "mpc.reserves is not read"),
        ("mpc.gencost = [2 0 0 2 1 0; 2 0 0 2 2 0; 2 0 0 2 3 0; 2 0 0 2 3 0];", "price reactive power"),
        ("mpc.gen(2, GEN_BUS) = 1; mpc.gen(2, VG) = 1.05;", "generators at bus 1 differ in VG"),
    ],
)
def test_what_is_passed_over_is_named(tmp_path, statement, notice):
    (tmp_path / "a.m").write_text((CASES / "arithmetic.m").read_text() + statement)
    assert notice in " ".join(run(tmp_path / "a.m", evaluations=500).summary["notices"])


def test_a_case_without_costs_serves_for_loss_or_with_a_table(tmp_path):
    (tmp_path / "a.m").write_text((CASES / "arithmetic.m").read_text() + "mpc.gencost = []; mpc.gen(1, PMAX) = Inf;")
    with pytest.raises(islands.InputError, match=r"mpc\.gencost is missing"):
        run(tmp_path / "a.m")
    assert run(tmp_path / "a.m", objectives="loss").pick()["p_2"] == pytest.approx(100)
    (tmp_path / "costs.csv").write_text("unit,cost_c1\n1,1\n2,9")
    assert run(tmp_path / "a.m", emissions=tmp_path / "costs.csv").pick()["cost"] == pytest.approx(152.229, abs=1e-3)
