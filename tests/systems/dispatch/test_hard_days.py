"""Days and limits that were once refused or misjudged. Right answers are by hand, or built in."""

import numpy as np
import pytest

import islands
from systems.catalogue import load_system
from tests.plants import MERIT_ORDER, cheapest, least_cost, write_tables
from tests.reference import BUNDLED, rows_of

TWO_HOURS = "hour,demand_mw|1,100|2,100"


@pytest.mark.parametrize(("name", "seed"), [("units6", 0), ("units6", 1), ("units6", 5), ("units15", 0)])
def test_a_day_that_was_built_from_a_feasible_schedule_is_not_refused(tmp_path, name, seed):
    islands.init(name, folder := tmp_path / "day")
    rng, units, (b, b0, b00) = (
        np.random.default_rng(seed),
        rows_of(BUNDLED / name / "units.csv"),
        load_system(name).losses,
    )
    shape = rng.uniform(0.45, 0.65) - rng.uniform(0.15, 0.35) * np.cos(np.arange(24) * np.pi / 12)
    outputs = np.empty((24, len(units)))
    for index, unit in enumerate(units):
        output, low, high, up, down = (float(unit[key]) for key in ("p_prev", "p_min", "p_max", "ramp_up", "ramp_down"))
        for hour, share in enumerate(shape + rng.normal(0, 0.05, 24)):
            allowed = np.arange(max(low, output - down), min(high, output + up) + 0.5)
            for start, end in (map(float, zone.split("-")) for zone in unit["zones"].split()):
                allowed = allowed[(allowed <= start) | (allowed >= end)]
            outputs[hour, index] = output = allowed[np.abs(allowed - low - (high - low) * share).argmin()]
    demands = outputs.sum(axis=1) - (outputs @ b * outputs).sum(axis=1) - outputs @ b0 - b00
    problem = load_system(write_tables(folder, demand="|".join(["demand_mw", *map(str, demands)])))
    assert problem.evaluate(problem.repair(problem.anchor_mw.reshape(1, -1)))[1] == 0


def test_a_small_miss_is_not_preferred_to_crossing_a_zone(tmp_path):
    units = "unit,p_min,p_max,cost_c1,zones|A,0,500,10,100-480|B,0,400,20,"
    assert least_cost(write_tables(tmp_path, units=units, demand="demand|500.002|500.002")) == pytest.approx(10_000.08)


@pytest.mark.parametrize(
    ("losses", "verdict"), [({}, "cannot be met"), ({"loss_b": "1e-5,0|0,1e-5"}, "no schedule was found")]
)
def test_only_a_proof_says_that_the_demand_cannot_be_met(tmp_path, losses, verdict):
    units = "unit,p_min,p_max,cost_c1,zones|A,0,500,10,100-480|B,0,100,20,"
    with pytest.raises(islands.InputError, match=verdict):
        load_system(write_tables(tmp_path, units=units, demand="demand|300|300", **losses))


@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        ({"demand": "demand|250|250|250"}, 20_700),
        ({"demand": "demand|250|250|250", "availability": "hour,coal|1,0"}, 27_900),
        ({"demand": "hour,demand|0,250|3,250|6,250"}, 39_300),
        ({"demand": "demand|250"}, 8_500),
    ],
)
def test_a_unit_that_is_off_before_the_day_starts_at_its_least_output(tmp_path, tables, cost):
    units = "unit,p_min,p_max,cost_c1,ramp_up,ramp_down,p_prev|coal,100,300,10,40,40,0|gas,0,400,50,,,"
    assert least_cost(write_tables(tmp_path, units=units, **tables)) == pytest.approx(cost)


@pytest.mark.parametrize("terms", ["20,-0.05,0", "20,0,-0.0005"])
def test_concave_costs_load_one_unit(tmp_path, terms):
    units = f"unit,p_min,p_max,cost_c1,cost_c2,cost_c3|A,0,100,{terms}|B,0,100,{terms}"
    result = cheapest(write_tables(tmp_path, units=units, demand=TWO_HOURS), evaluations=600)
    assert result.summary["bound"]["minimum"]["cost"] <= result.pick()["cost"] == pytest.approx(3000)


@pytest.mark.parametrize(("demand", "cap", "least"), [("demand|120", 10, 6700), ("demand|120|120", 0, 14_400)])
def test_a_unit_that_takes_up_what_others_emit_leaves_a_tight_bound(tmp_path, demand, cap, least):
    write_tables(tmp_path, units="unit,p_min,p_max,cost_c1,co2_c1|gas,0,200,40,0.4|air,0,100,100,-0.8", demand=demand)
    assert least - 1 < cheapest(tmp_path, limit=f"co2<={cap}").summary["bound"]["minimum"]["cost"] <= least


def test_a_limit_of_zero_is_kept_exactly_and_one_at_the_least_possible_within_rounding(tmp_path):
    units = "unit,p_min,p_max,cost_c1,co2_c1|gas,0,200,40,0.4|hydro,0,200,70,0|atom,0,50,60,0"
    best = cheapest(write_tables(tmp_path, units=units, demand="demand|120|150"), limit="co2<=0").pick()
    assert (best["co2"], best["cost"]) == (0, pytest.approx(17_900))
    best = cheapest(write_tables(tmp_path, demand="demand|251.7|250.6"), limit="co2<=0.92").pick()
    assert (best["co2"], best["cost"]) == pytest.approx((0.92, 34_092), abs=1e-3)


def test_only_a_proof_says_that_a_limit_cannot_be_met(tmp_path):
    write_tables(tmp_path, units="unit,p_min,p_max,cost_c1,co2_c1|gas,0,200,40,0.4|hydro,0,50,70,0", demand=TWO_HOURS)
    with pytest.raises(islands.NothingFeasibleError, match=r"cannot be met.*proved to be at least 39\.99"):
        cheapest(tmp_path, limit="co2<=0")
    with pytest.raises(islands.InputError, match=r"p_gas<=40 cannot be met, though the demand can.*10 MW short"):
        cheapest(tmp_path, limit="p_gas<=40")
    with pytest.raises(islands.NothingFeasibleError, match="no point was found that keeps the limit f1<=-1"):
        islands.run("zdt1", limit="f1<=-1", evaluations=200, backend="inline")


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_narrows_the_search_and_leaves_the_plant_as_it_is(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("islands.jobs.better_dispatch._EVALUATIONS", 10)
    rng = np.random.default_rng(seed)
    units = (
        "unit,p_min,p_max,cost_c1,co2_c1,ramp_up,ramp_down|coal,40,200,10,1,60,60|gas,0,300,50,0.4,,|wind,0,100,0,0,,"
    )
    rows = map("{},{},{}".format, range(1, 5), rng.integers(20, 55, 4), ["0", "", "", ""])
    demand = "|".join(["demand", *map(str, rng.integers(150, 220, 4))])
    write_tables(tmp_path, units=units, demand=demand, availability="|".join(["hour,wind (%),coal", *rows]))
    free = cheapest(tmp_path, reserve=120)
    most = {unit: max(free.pick()[f"p_{unit}_{hour}"] for hour in range(1, 5)) for unit in ("coal", "gas", "wind")}
    loose = cheapest(tmp_path, reserve=120, limit=[f"p_{unit}<={mw + 1}" for unit, mw in most.items()])
    assert loose.pick()["cost"] == pytest.approx(free.pick()["cost"])
    assert loose.summary["plant"] == free.summary["plant"]

    limited = cheapest(tmp_path, reserve=120, limit=["p_wind<=30", "p_gas>=20"], objectives=None, archive=4)
    for point in limited.front.to_pylist():
        assert islands.check(tmp_path, point, reserve=120, tolerance=0)["feasible"]
    breaches = islands.check(tmp_path, free.pick(), reserve=120, limit="p_wind<=10")["breaches"]
    assert {(each["rule"], each["unit"]) for each in breaches} == {("limit", "wind")}


def test_a_lower_limit_does_not_let_a_unit_start_higher(tmp_path):
    units = "unit,p_min,p_max,cost_c1,ramp_up,ramp_down,p_prev|coal,40,200,10,30,30,0|gas,0,300,50,,,"
    with pytest.raises(islands.InputError, match="p_coal>=90 cannot be met"):
        cheapest(write_tables(tmp_path, units=units, demand=TWO_HOURS), limit="p_coal>=90")


def test_a_limit_at_the_least_total_of_many_outputs_is_met(tmp_path):
    units = "unit,p_min,p_max,cost_points,co2_c1,ramp_up,ramp_down|U0,20,60,20:100 40:200 60:300,-0.3,,"
    units += "|U1,0,100,0:100 20:200 100:1160,-0.3,,|U2,0,60,0:100 20:300 60:980,0.4,40,40"
    units += "|U3,20,60,20:100 40:300 60:640,-0.3,,"
    availability = "hour,U0,U1,U2,U3|1,40,100,60,60|2,60,80,60,40|3,60,100,60,40"
    write_tables(tmp_path, units=units, availability=availability, demand="hour,demand|1,200|2,220|3,200")
    assert cheapest(tmp_path, limit="co2<=-158", reserve=20).pick()["cost"] == pytest.approx(6120, abs=0.01)


def test_evenly_spaced_outages_last_one_period_each(tmp_path):
    demand = "hour,demand" + "".join(f"|{hour},100" for hour in range(1, 25))
    write_tables(tmp_path, units=MERIT_ORDER, demand=demand, availability="hour,wind|1,0|9,0|17,0")
    assert cheapest(tmp_path).pick()["cost"] == pytest.approx(3 * 100 * 10, abs=0.01)


def test_a_least_output_holds_where_the_unit_is_available(tmp_path):
    write_tables(tmp_path, units=MERIT_ORDER, demand="hour,demand|1,200|2,200", availability="hour,gas|1,0")
    point = cheapest(tmp_path, limit="p_gas>=10").pick()
    assert (point["p_gas_1"], point["p_gas_2"]) == pytest.approx((0, 10), abs=1e-4)
