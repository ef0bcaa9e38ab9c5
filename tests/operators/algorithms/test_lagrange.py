import moocore
import numpy as np
import pytest

import islands
from tests.random_systems import write_random_system
from tests.reference import OPTIMA, assert_front_is_true, objectives_of, optima_of

pytestmark = pytest.mark.full_proof
CASES = list(dict.fromkeys((row["system"], float(row["demand_mw"]), row["losses"].lower()) for row in OPTIMA))


def run(system, **settings):
    return islands.run(system, backend="inline", **settings)


@pytest.mark.parametrize(("system", "demand", "losses"), CASES)
def test_every_known_optimum_is_reached_and_bounded(system, demand, losses):
    result = run(system, demand=demand, losses=losses, algorithms="lagrange", evaluations=8000)
    for name, optimum in optima_of(system, demand, losses).items():
        assert result.summary["extremes"][name][name] == pytest.approx(optimum, rel=1e-5)
        assert optimum * (1 - 1e-4) < result.summary["bound"]["minimum"][name] <= optimum + 1e-6


@pytest.mark.parametrize(
    ("system", "ideal", "nadir", "least_volume", "most_gap"),
    [
        ("units40", [121412.5355, 176682.2647], [129995.27, 359901.38], 0.957, 0.8),
        ("units13", [17963.8292, 58.2407], [19145.57, 461.48], 1.183, 0.8),
    ],
)
def test_valve_point_fronts_at_default_settings(system, ideal, nadir, least_volume, most_gap):
    result = run(system, seed=1)
    front = objectives_of(result)
    assert moocore.hypervolume((front - ideal) / np.subtract(nadir, ideal), ref=[1.1, 1.1]) >= least_volume
    assert front.min(axis=0) == pytest.approx(ideal, abs=0.05)
    assert 0 < result.summary["bound"]["gap_percent"] <= most_gap
    # An island that only copies an immigrant, give or take rounding, gets no credit for it.
    assert result.front["algorithm"][0].as_py() == "lagrange"


@pytest.mark.parametrize(("seed", "count", "losses"), [(1, 25, False), (2, 12, True), (3, 80, False)])
def test_unseen_systems_come_close_to_their_bound(tmp_path, seed, count, losses):
    result = run(write_random_system(tmp_path, seed, count, losses), algorithms="lagrange", evaluations=15_000)
    assert_front_is_true(result, tmp_path)
    assert objectives_of(result).min(axis=0) == pytest.approx(
        list(result.summary["bound"]["minimum"].values()), rel=1e-4
    )
    assert result.summary["bound"]["gap_percent"] < 2


def test_its_migrants_lift_a_black_box_island():
    def best_cost_of_nsga2(topology):
        history = run("units40", algorithms="lagrange,nsga2", evaluations=8000, topology=topology).history
        return min(row["best_cost"] for row in history.to_pylist() if row["algorithm"] == "nsga2")

    assert best_cost_of_nsga2("ring") < 121413 < 122000 < best_cost_of_nsga2("none")
