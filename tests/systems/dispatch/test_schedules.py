import datetime
import re

import numpy as np
import openpyxl
import pytest
from scipy.optimize import linprog

import islands
from islands.archipelago.island import Orders
from islands.study.setup import read_run
from systems.catalogue import load_system
from systems.options import ProblemOptions
from tests.random_systems import write_random_system
from tests.reference import BUNDLED, rows_of, step
from tests.schedules import assert_schedules_are_true, least_on_a_grid, outputs_of, tables_of

QUICK = {"backend": "inline", "evaluations": 1500}
UNITS = """unit,p_min,p_max,cost_c0,cost_c1,ramp_up,ramp_down,p_prev
coal,50,200,100,10,40,40,80
gas,10,150,20,30,60,60,
wind,0,80,0,0,,,
"""


def plant(folder, demand, units=UNITS, availability=None):
    for name, text in {"units": units, "demand": demand, "availability": availability}.items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return folder


def random_day(folder, seed, count, losses):
    write_random_system(folder, seed, count, losses)
    demand = float(rows_of(folder / "demand.csv")[0]["demand_mw"])
    demands = demand + np.append(0, np.random.default_rng(seed).uniform(-45, 45, 3).cumsum())
    return plant(folder, "demand_mw\n" + "\n".join(map(str, demands)), units=None)


@pytest.mark.parametrize("seed", range(8))
def test_against_brute_force_with_zones_losses_and_initial_outputs(tmp_path, seed):
    count = 2 + seed % 4 // 3
    folder, steps = random_day(tmp_path, seed, count, losses=seed % 2), {2: 400, 3: 22}[count]
    try:
        result = islands.run(folder, **QUICK | {"evaluations": 3000 if seed < 2 else 800, "archive": 60})
    except islands.InputError as error:
        assert re.search(r"hour \d", str(error))  # noqa: PT017  # brute force must agree that there is none
        assert least_on_a_grid(folder, {"cost": 1}, steps) == np.inf
        return
    assert_schedules_are_true(result, folder, every=5)
    bound, front = result.summary["bound"], np.column_stack([result.front["cost"], result.front["emission"]])
    for at, name in enumerate(("cost", "emission")):
        least = least_on_a_grid(folder, {name: 1}, steps)
        assert bound["minimum"][name] <= front[:, at].min() <= least + 1e-7 * abs(least)
    assert bound["gap_percent"] >= 0
    assert (np.interp(front[:, 0], *np.transpose(bound["curve"])) <= front[:, 1] + 1e-6).all()


@pytest.mark.parametrize("seed", [1, 3, 4, 7])
def test_repair_makes_any_row_feasible_and_leaves_a_feasible_one(tmp_path, seed):
    problem = load_system(random_day(tmp_path, seed, 6, losses=seed % 2), ProblemOptions(reserve="2%"))
    rows = problem.repair(np.random.default_rng(seed).uniform(-50, 400, (200, len(problem.lower))))
    assert not problem.evaluate(rows)[1].any()
    assert len(np.unique(rows, axis=0)) > 150
    assert np.array_equal(problem.repair(rows), rows)


def test_the_bundled_day_reaches_its_known_ends_and_black_box_algorithms_run_on_it():
    result = islands.run("dynamic5", backend="inline", evaluations=4000, archive=40)
    assert_schedules_are_true(result, BUNDLED / "dynamic5")
    assert result.pick("emission")["emission"] == pytest.approx(17852.96, abs=0.01)
    assert 42984.47 < result.pick("cost")["cost"] < 43020
    assert 42400 < result.summary["bound"]["minimum"]["cost"] < 42984.48
    assert_schedules_are_true(
        islands.run("dynamic10", algorithms="nsga2,mopso,de-high", **QUICK), BUNDLED / "dynamic10"
    )
    assert islands.run("dynamic5", demand=410, **QUICK).summary["system"]["kind"] == "dispatch"


def test_a_stalled_attempt_begins_afresh_and_the_best_schedule_is_kept(tmp_path):
    folder = random_day(tmp_path, 1, 2, losses=0)
    (island,) = read_run(folder, objectives="cost", islands=1, evaluations=3000).archipelago.islands
    first = island.first_state()
    state, _ = step(island, first, Orders(3000, first.population))
    own_best, *_ = state.memory["attempt 0"]
    assert own_best is not None
    assert state.population.objectives.min() <= least_on_a_grid(folder, {"cost": 1}, 400) * (1 + 1e-7)


@pytest.mark.parametrize("pollutants", [["co2"], ["co2", "nox"]])
def test_the_flat_stretches_of_a_linear_days_front_are_the_linear_programmes(tmp_path, pollutants):
    slopes = {"cost": [10, 24, 30, 45], "co2": [1, 0.8, 0.4, 0.3], "nox": [3, 1, 2, 0.5]}
    rows = map("{},0,200,60,60,{},{},{}".format, "abcd", *slopes.values())
    header = "unit,p_min,p_max,ramp_up,ramp_down,cost_c1,co2_c1,nox_c1"
    plant(tmp_path, "demand_mw\n300\n420\n350", "\n".join([header, *rows]))
    front = islands.run(tmp_path, objectives=["cost", *pollutants], backend="inline", evaluations=6000).front
    steps, excesses = np.kron(np.eye(4), np.diff(np.eye(3), axis=0)), []
    for point in front.to_pylist()[::20]:
        least = linprog(
            np.repeat(slopes["cost"], 3),
            np.vstack([steps, -steps, *(np.repeat(slopes[name], 3) for name in pollutants)]),
            [60] * 16 + [point[name] + 1e-6 for name in pollutants],
            np.tile(np.eye(3), 4),
            [300, 420, 350],
            (0, 200),
        )
        excesses.append(point["cost"] / least.fun - 1)
    assert len(excesses) >= 20
    assert np.median(excesses) < 1e-6
    assert np.quantile(excesses, 0.9) < (1e-4 if len(pollutants) == 1 else 0.01)


def test_a_population_that_its_solves_fill_needs_no_splices():
    result = islands.run("dynamic5", algorithms="lagrange", population=4, evaluations=1000, backend="inline")
    assert result.summary["evaluations"] == 1000


def test_half_hours_availability_an_outage_and_a_reserve_give_the_linear_programmes_optimum(tmp_path):
    demands, wind = [120, 150, 190, 160, 130], [80, 20, 0, 40, 80]
    demand = "time,demand_mw\n" + "\n".join(map("{},{}".format, ["23:00", "23:30", "00:00", "00:30", "01:00"], demands))
    units = UNITS.replace(",60,60,", ",160,160,")
    plant(
        tmp_path,
        demand,
        units,
        "hour,Wind,gas\n" + "\n".join(map("{},{},{}".format, range(1, 6), wind, ["", "", "", "", 0])),
    )
    result = islands.run(tmp_path, reserve=30, **QUICK)
    steps, sums = np.diff(np.eye(5), axis=0), np.tile(np.eye(5), 3)
    ramps = np.hstack([np.kron(np.eye(2, 3), steps), np.zeros((8, 15))])
    tops, limits = [200] * 5 + [150] * 4 + [0] + wind, [20] * 4 + [80] * 4
    bounds = [(60, 100), *[(50, 200)] * 4, *[(10, 150)] * 4, (0, 0), *((0, most) for most in wind)]
    least = linprog(
        np.repeat([5, 15, 0, 0], [5, 5, 5, 15]),
        np.vstack([ramps, -ramps, np.tile(np.eye(15), 2), np.hstack([0 * sums, -sums])]),
        [*limits, *limits, *tops, *[-30] * 5],
        np.hstack([sums, 0 * sums]),
        demands,
        [*bounds, *((0, most) for most in np.repeat([40, 160, 80], 5))],
    )
    assert result.pick()["cost"] == pytest.approx(least.fun + 5 * 50 + 4 * 10, rel=1e-7)
    assert result.summary["bound"]["minimum"]["cost"] == pytest.approx(result.pick()["cost"], rel=1e-6)
    assert (result.pick()["p_gas_5"], result.pick()["p_wind_3"]) == (0, 0)


@pytest.mark.parametrize(
    ("header", "times", "hours"),
    [
        ("hour", "0|1|2", [1, 1, 1]),
        ("Hour", "0.5|0.75|1", [0.25] * 3),
        ("time (min)", "0|15|30", [0.25] * 3),
        ("timestamp", "2024-03-31T01:00+01:00|2024-03-31T03:00+02:00|2024-03-31T04:00+02:00", [1, 1, 1]),
        ("Time", "01/02/2024 23:00|02/02/2024 00:00|02/02/2024 01:00", [1, 1, 1]),
        ("Time", "1/2/2024 11:30 PM|1/3/2024 12:00 AM|1/3/2024 12:30 AM", [0.5] * 3),
        ("time", "22:00-23:00|23:00-24:00|00:00-01:00", [1, 1, 1]),
        ("time", "45292.958333|45293|45293.041667", [1, 1, 1]),
        ("date,hour", "31.12.2023,23|31.12.2023,24|01.01.2024,1", [1, 1, 1]),
        ("period,duration (min)", "night,480|day,720|evening,240", [8, 12, 4]),
        ("hour", "0|6|8", [6, 2, 2]),
    ],
)
def test_times_as_people_write_them(tmp_path, header, times, hours):
    plant(tmp_path, f"{header},demand_mw\n" + "".join(f"{time},120\n" for time in times.split("|")))
    assert load_system(tmp_path).periods.hours.tolist() == hours


def test_times_in_a_workbook(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2024, 1, 1, 23)
    for row in [("Time", "Demand (GW)"), *((start + datetime.timedelta(minutes=20 * at), 0.12) for at in range(4))]:
        book.active.append(row)
    book.save(plant(tmp_path, None) / "demand.xlsx")
    assert load_system(tmp_path).periods.hours == pytest.approx([1 / 3] * 4)


@pytest.mark.parametrize(
    ("demands", "availability", "settings", "message"),
    [
        (
            "120 440 120",
            None,
            {},
            r"more than the units can supply, by their upper limits and availability, in hour 2 \(440 MW against 430",
        ),
        ("120 120 40", None, {}, "by their lower limits, in hour 3"),
        ("120 120 400", None, {}, "short in hour 3.*ramp_up of units coal, gas, from .*hour 2 to hour 3"),
        ("400 400 400", None, {}, "50 MW short in hour 1.*p_prev"),
        ("120 120 120", None, {"reserve": "200%"}, "short of reserve in hour 1"),
        ("120 120 120", "hour,coal\n1,200\n2,20", {}, "line 3, column coal: unit coal cannot run below 50"),
        ("120 120 120", "hour,wnid\n1,20", {}, "unknown unit 'wnid'. Did you mean 'wind'"),
        ("120 120 120", "hour,wind\n1,0.3\n2,0.9", {}, "in MW, or a share of p_max"),
        ("120 120 120", "hour,wind\n0,30\n1,30\n2,30", {}, "'0' is not a period of the demand"),
        ("120 120 120", None, {"losses": "ac"}, "AC losses are for one hour"),
        ("120", None, {"reserve": 5}, "'reserve' does not apply"),
    ],
)
def test_a_day_that_cannot_be_met_or_read_is_refused_with_its_cause(tmp_path, demands, availability, settings, message):
    demand = "hour,demand_mw\n" + "".join(f"{at},{mw}\n" for at, mw in enumerate(demands.split(), 1))
    with pytest.raises(islands.InputError, match=message):
        islands.run(plant(tmp_path, demand, availability=availability), **QUICK, **settings)


def test_check_pick_init_compare_and_pool_take_a_schedule(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("islands.jobs.better_dispatch._EVALUATIONS", 500)
    islands.init("dynamic5", "day")
    demand = tmp_path / "day/demand.csv"
    demand.write_text("\n".join(demand.read_text().splitlines()[:9]))  # eight hours, whose proofs are quicker
    islands.compare("day", algorithms="nsga2,lagrange", runs=1, archive=10, out="both", **QUICK | {"evaluations": 600})
    crude = islands.run("day", algorithms="nsga2", archive=5, out="crude", **QUICK)
    assert "hour 8" in command("pick", "crude").stdout
    assert "5 points audited: all feasible" in " ".join(islands.pool(["both", "crude/front.csv"]).summary["notices"])
    outputs = outputs_of(crude.pick(), tables_of(tmp_path / "day")[0])
    audit = islands.check("day", outputs)
    assert audit["feasible"]
    assert audit["objectives"]["cost"] == pytest.approx(crude.pick()["cost"])
    assert min(audit["better"]["saving"].values()) >= 0 < audit["better"]["saving"]["cost"]
    outputs[6, 4] += 200
    np.savetxt(
        "given.csv",
        np.column_stack([range(1, 9), outputs[:, ::-1]]),
        "%.12g",
        ",",
        header="hour,P5,P4,P3,P2,P1",
        comments="",
    )
    checked = command("check", "day", "--dispatch", "given.csv")
    assert checked.exit_code == 1
    assert re.search(r"in hour 7, unit 5 at .* above what its ramps allow", checked.stdout)
