"""Fronts and proofs against enumeration, on fleets and on a programme that is no fleet."""

import itertools

import numpy as np
import pytest

import islands
from islands.archipelago.pipeline import epochs_in_turn
from islands.jobs.run import Run
from islands.study.setup import read_run
from systems.about import About
from systems.programme import ProgrammeBuilder, ProgrammeProblem
from systems.space import Space
from tests.commitments import BY_HAND, STORE, every_commitment, least_of, random_day, true_values, write_day
from tests.plants import write_tables
from tests.reference import objectives_of


def searched(system, **settings):
    return islands.run(system, **{"backend": "inline", "islands": 2, "evaluations": 1600} | settings)


def bound_under(result, most_co2):
    costs, emissions = np.array(result.summary["bound"]["curve"])[::-1].T
    return np.interp(most_co2, emissions, costs)


@pytest.mark.parametrize(("seed", "is_pglib"), [(50, False), (28, True)])
def test_the_true_front_lies_between_the_found_one_and_its_bound(tmp_path, seed, is_pglib):
    day = random_day(seed, is_pglib)
    system, settings = write_day(day, tmp_path)
    result = searched(system, **settings, evaluations=2800)
    front = objectives_of(result)
    models = list(every_commitment(day))
    least = [least_of(models, axis) for axis in np.eye(2)]
    assert front.min(axis=0) == pytest.approx(least, rel=1e-5)
    assert list(result.summary["bound"]["minimum"].values()) == pytest.approx(least, rel=1e-4)
    for most_co2 in np.linspace(least[1], front[:, 1].max(), 6)[1:-1]:
        cost = least_of(models, (1, 0), most_co2)
        assert bound_under(result, most_co2) <= cost + 1e-6
        assert front[front[:, 1] <= most_co2, 0].min() == pytest.approx(cost, abs=0.01 * np.ptp(front[:, 0]))
    for point in result.front.to_pylist()[:: len(front) // 3]:
        assert true_values(day, point) == pytest.approx([point["cost"], point["co2"]], abs=0.01)


def test_the_ten_units_reach_their_published_optimum_with_a_proof():
    summary = islands.run("commit10", backend="inline").summary
    assert summary["extremes"]["cost"]["cost"] == pytest.approx(563_937.69, abs=0.005)
    assert 563_937.69 * (1 - 1e-4) <= summary["bound"]["minimum"]["cost"] <= 563_937.69


def test_more_evaluations_tighten_the_gap_and_one_seed_gives_one_front(tmp_path):
    write_tables(tmp_path, **BY_HAND)
    short, again, long = (searched(tmp_path, evaluations=evaluations) for evaluations in (200, 200, 1600))
    assert short.front.equals(again.front)
    assert long.summary["bound"]["gap_percent"] < short.summary["bound"]["gap_percent"] / 2


def test_three_objectives_each_reach_their_own_optimum_and_points_lie_between(tmp_path):
    units = (
        "unit,p_min,p_max,cost_c1,co2_c1,nox_c1,cost_start,initial_h|a,10,60,1,5,5,7,-1|b,0,60,5,1,5,,|c,0,60,5,5,1,,"
    )
    result = searched(write_tables(tmp_path, units=units, demand="demand|50|40"), evaluations=800)
    front = objectives_of(result)
    assert front.min(axis=0) == pytest.approx([97, 90, 90])
    assert list(result.summary["bound"]["minimum"].values()) == pytest.approx([97, 90, 90], rel=1e-4)
    assert (front < 400).all(axis=1).any()


def test_valve_points_zones_and_losses_are_valued_truly_and_the_bound_holds(tmp_path):
    """Of two units, the output of one settles the other's, so a fine grid finds the optimum."""
    header = "unit,p_min,p_max,cost_c0,cost_c1,cost_c2,valve_amp,valve_freq,zones,min_up_h"
    units = f"{header}|a,20,100,60,10,0.02,40,0.1,70-85,|b,20,100,90,12,0.01,0,0,,"
    write_tables(tmp_path, units=units, demand="demand|120|50", loss_b="0.0003,0|0,0.0002")
    least = 0
    for demand_mw in (120, 50):
        alone_mw = (1 - np.sqrt(1 - 12e-4 * demand_mw)) / 6e-4
        a = np.append(np.linspace(20, 100, 80_001), [0, alone_mw])
        b = ((1 - np.sqrt(1 - 8e-4 * (demand_mw - a + 3e-4 * a**2))) / 4e-4).round(9)
        cost = (a > 0) * (60 + 10 * a + 0.02 * a**2 + np.abs(40 * np.sin(0.1 * (20 - a))))
        cost += (b > 0) * (90 + 12 * b + 0.01 * b**2)
        least += cost[(np.abs(a - 77.5) >= 7.5) & (a <= 100) & ((b == 0) | (np.abs(b - 60) <= 40))].min()
    summary = searched(tmp_path, islands=1, evaluations=300).summary
    assert summary["extremes"]["cost"]["cost"] == pytest.approx(least, abs=0.01)
    assert 0.97 * least < summary["bound"]["minimum"]["cost"] <= least


@pytest.mark.parametrize(
    ("cheap", "demands", "store", "cost", "discharges"),
    [
        (10, "50|150", "30,40,10,0.64", 800 + 1000 + 30.8 * 50, [-30, 19.2]),  # 80% is kept each way
        (10, "50|150", "30,26,10,0.64", 700 + 1000 + 37.2 * 50, [-20, 12.8]),
        (10, "150|50", "30,40,10,0.64", 1000 + 42 * 50 + 625, [8, -12.5]),
        (-10, "50|50", "30,40,40,0.64", -1108, [19.2, -30]),  # doing both at once would pay
    ],
)
def test_a_store_by_hand(tmp_path, cheap, demands, store, cost, discharges):
    units = f"unit,p_min,p_max,cost_c1|base,0,100,{cheap}|peak,0,100,50"
    write_tables(tmp_path, units=units, demand=f"demand|{demands}", storage=f"{STORE},{store}")
    result = searched(tmp_path, islands=1, evaluations=200)
    point = result.pick()
    assert [point["cost"], point["p_battery_1"], point["p_battery_2"]] == pytest.approx([cost, *discharges])
    assert result.summary["bound"]["minimum"]["cost"] == pytest.approx(cost)
    assert "on_base_1" not in point


class Knapsack(ProgrammeProblem):
    name = "knapsack"
    about = About()
    objectives = ("first", "second")

    def __init__(self):
        rng = np.random.default_rng(0)
        self.sizes = rng.integers(1, 20, 10)
        self.values = rng.integers(1, 30, (2, 10))
        self.space = Space(np.zeros(10), np.ones(10), np.arange(10), [f"x{item}" for item in range(10)])

    @property
    def programme(self):
        builder = ProgrammeBuilder(2)
        items = builder.columns(np.zeros(10), 1, self.values, is_whole=True)
        builder.rows([(items[[item]], size) for item, size in enumerate(self.sizes)], least=45)
        return builder.built(np.zeros(2))

    def evaluate(self, variables):
        return variables @ self.values.T, (45 - variables @ self.sizes).clip(0)

    def facts(self):
        return {"kind": "knapsack"}

    def designs_of(self, solutions):
        return np.rint(solutions)

    def wholes_in(self, design):
        return design


def test_a_programme_that_is_no_fleet_gets_its_whole_front():
    problem = Knapsack()
    values, violation = problem.evaluate(np.array(list(itertools.product((0.0, 1.0), repeat=10))))
    values = values[violation == 0]
    true_front = {
        tuple(each) for each in values if not ((values <= each).all(axis=1) & (values < each).any(axis=1)).any()
    }
    result = searched(problem, algorithms=["bands"], evaluations=2800, topology="archive")
    assert set(map(tuple, objectives_of(result))) == true_front


def test_large_designs_are_kept_in_smaller_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("operators.programme.pace._MOST_NUMBERS_KEPT", 16 * 12)
    result = searched(write_tables(tmp_path, **BY_HAND), evaluations=400)
    assert (result.summary["evaluations"], result.summary["settings"]["migrants"]) == (400, 12)
    assert 12 < len(result.front) <= 4 * 12


def test_islands_own_their_bands_and_trade_commitments(tmp_path):
    write_tables(tmp_path, **BY_HAND)

    def islands_of(**settings):
        run = Run(read_run(tmp_path, backend="inline", islands=2, evaluations=600, migrate_every=1, **settings))
        list(epochs_in_turn(run.coordinator))
        return [state.population for state in run.coordinator.states]

    cheap, clean = islands_of(topology="none")
    assert cheap.objectives[:, 0].min() == pytest.approx(6250)
    assert clean.objectives[:, 0].min() > 6251
    assert [set(population.island) for population in islands_of()] == [{0, 1}, {0, 1}]
