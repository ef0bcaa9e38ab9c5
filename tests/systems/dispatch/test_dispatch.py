import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from systems.catalogue import load_system
from systems.dispatch.losses import KronLosses
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.units import Unit, allowed_ranges, reachable_totals
from systems.errors import InputError
from systems.options import ProblemOptions
from tests.reference import ONE_HOUR_SYSTEMS, OPTIMA, PUBLISHED


def plain_units(*limits, zones=None):
    cost = {"cost": np.eye(9)[1]}
    zones = zones or {}
    return [Unit(str(index), each, cost, zones_mw=zones.get(index, ())) for index, each in enumerate(limits)]


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: f"{row['system']} {row['label']}")
def test_published_dispatches_recompute(row):
    problem = load_system(row["system"], ProblemOptions(demand=float(row["demand_mw"])))
    outputs = np.array([row["dispatch"].split()], dtype=float)
    expected = [float(row[name]) for name in problem.objectives]
    assert problem.evaluate(outputs)[0][0] == pytest.approx(expected, abs=1e-6)
    assert problem.loss_mw(outputs)[0] == pytest.approx(float(row["loss_mw"] or 0), abs=1e-6)
    assert problem.surplus_mw(outputs)[0] == pytest.approx(float(row["balance_residual_mw"]), abs=1e-6)


def test_every_static_system_is_bundled_with_its_credit():
    assert set(ONE_HOUR_SYSTEMS) == {row["system"] for row in OPTIMA}
    abouts = {name: load_system(name).about for name in ONE_HOUR_SYSTEMS}
    assert all(about.credit for about in abouts.values())
    assert {name for name, about in abouts.items() if about.stand_in} == {"ieee57", "ieee118", "ieee118-19"}


def test_ramp_window_narrows_the_limits_but_keeps_the_valve_origin(tmp_path):
    table = tmp_path / "one.csv"
    table.write_text("p_min,p_max,cost_c0,valve_amp,valve_freq,p_prev,ramp_up,ramp_down\n10,90,1,2,0.1,50,5,20\n")
    problem = load_system(table, ProblemOptions(demand=40))
    assert (problem.lower[0], problem.upper[0]) == (30, 55)
    assert problem.evaluate(np.array([[40.0]]))[0][0, 0] == pytest.approx(1 + 2 * np.sin(3))


def test_violation_adds_imbalance_and_distance_from_the_ranges():
    problem = DispatchProblem("hand", plain_units((0, 50), (0, 50), zones={0: ((10, 20),)}), 60)
    outputs = np.array([[20, 40], [13, 47], [5, 55], [20, 38.0]])
    assert problem.evaluate(outputs)[1].tolist() == [0, 3, 5, 2]


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ([10, 20, 30], [20, 30, 40]),  # a shortfall raises all: the mismatch keeps its sign
        ([30, 40, 50], [20, 30, 40]),
        ([0, 10, 48], [15, 25, 50]),  # the third is clipped, and the others share the rest
    ],
)
def test_rdc_by_hand(outputs, expected):
    problem = DispatchProblem("hand", plain_units((0, 50), (0, 50), (0, 50)), 90)
    assert problem.repair(np.array([outputs], dtype=float))[0] == pytest.approx(expected)


def test_rdc_crosses_a_zone_when_it_must():
    problem = DispatchProblem("hand", plain_units((0, 100), (0, 20), zones={0: ((10, 80),)}), 85)
    assert problem.repair(np.array([[5.0, 5.0]]))[0] == pytest.approx([80, 5])


@pytest.mark.parametrize("name", ONE_HOUR_SYSTEMS)
def test_repair_balances_anything_and_then_changes_nothing(name):
    problem = load_system(name)
    wild = np.random.default_rng(1).uniform(problem.lower - 50, problem.upper + 50, (300, len(problem.lower)))
    before = wild.copy()
    repaired = problem.repair(wild)
    assert np.array_equal(wild, before)
    assert not problem.evaluate(repaired)[1].any()
    assert np.array_equal(problem.repair(repaired), repaired)


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_repair_meets_any_demand_in_range_with_losses_and_a_must_run_unit(seed, fraction):
    rng = np.random.default_rng(seed)
    lower = rng.uniform(0, 50, 5)
    upper = lower + rng.uniform(0, 200, 5) * [1, 1, 1, 1, 0]
    root = rng.uniform(-0.004, 0.004, (5, 5))
    losses = KronLosses(root @ root.T, rng.uniform(-0.01, 0.01, 5), 0.3)
    feasible = lower + fraction * (upper - lower)
    demand = feasible.sum() - feasible @ losses.b_per_mw @ feasible - losses.b0 @ feasible - 0.3
    problem = DispatchProblem("random", plain_units(*zip(lower, upper, strict=True)), demand, losses)
    repaired = problem.repair(rng.uniform(lower, upper, (20, 5)))
    assert np.abs(problem.surplus_mw(repaired)).max() < 1e-8
    assert ((lower <= repaired) & (repaired <= upper)).all()


INTERVALS = st.lists(st.integers(0, 20), min_size=2, max_size=2, unique=True).map(sorted).map(tuple)


@given(INTERVALS, st.lists(INTERVALS, max_size=4))
def test_allowed_ranges_match_brute_force(window, zones):
    ranges = allowed_ranges(window, zones)
    for p in np.arange(-1, 22, 0.5):
        allowed = window[0] <= p <= window[1] and not any(low < p < high for low, high in zones)
        assert sum(low <= p <= high for low, high in ranges) == allowed


@given(st.lists(st.lists(INTERVALS, min_size=1, max_size=3), min_size=1, max_size=3))
def test_reachable_totals_match_brute_force(units):
    totals = reachable_totals(units)
    sums = [np.sum(choice, axis=0) for choice in itertools.product(*units)]
    for p in np.arange(0, 61, 0.5):
        assert any(low <= p <= high for low, high in totals) == any(low <= p <= high for low, high in sums)


def test_demand_in_a_gap_between_zones_is_refused():
    with pytest.raises(InputError, match="nothing between 30 and 80 MW"):
        DispatchProblem("gap", plain_units((0, 100), (0, 20), zones={0: ((10, 80),)}), 50)
