"""The columns of a commitment, the tables minimum and storage, and PGLib-UC cases."""

import json

import numpy as np
import pytest

from islands import InputError
from systems.dispatch.switching import Switching
from systems.dispatch.units import Store
from tests.commitments import BY_HAND, STORE, as_pglib, random_day
from tests.plants import read_day, read_system, write_tables

DEMAND = "hour,demand|1,60|2,80"


def with_columns(folder, header, cells, **settings):
    units = f"unit,p_min,p_max,cost_c1 ($/MWh),co2_c1 (t/MWh),{header}|coal,10,100,10,1,{cells}"
    return read_system(write_tables(folder, units=units, demand=DEMAND), **settings)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("min_up_time,Min Down Time (min)", "3,90", Switching(min_up_h=3, min_down_h=1.5)),
        ("MUT,Initial status", "2,-4", Switching(min_up_h=2, initial_h=-4)),
        ("start_cost,shutdown_cost", "70,5", Switching(starts={"cost": (70,)}, stops={"cost": 5})),
        ("Startup cost (k$),co2_stop (kg)", "2,500", Switching(starts={"cost": (2000,)}, stops={"co2": 0.5})),
        ("start cost ($/MW)", "3", Switching(starts={"cost": (300,)})),
        (
            "cost_start,co2_start",
            "2:10 6:30,1:1 4:2",
            Switching(0, 0, (4, 6), {"cost": (10, 10, 30), "co2": (1, 2, 2)}),
        ),
        ("Must run,min_up_h", "yes,", Switching(must_run=True)),
    ],
)
def test_usual_spellings_and_measures_choose_the_commitment(tmp_path, header, cells, expected):
    problem, _ = with_columns(tmp_path, header, cells)
    assert problem.units[0].switching == expected
    assert problem.space.names[-2:] == ["on_coal_1", "on_coal_2"]


def test_the_fuel_of_a_start_is_priced_like_any_other(tmp_path):
    units = "unit,p_min,p_max,fuel_c1,cost_per_fuel,co2_per_fuel,fuel_start,cost_start|coal,10,100,9,2,0.1,50,7"
    problem, _ = read_day(tmp_path, units=units, demand=DEMAND)
    assert problem.units[0].switching.start_values(["cost", "co2"]).tolist() == [[107], [5]]


def test_the_flag_overrules_the_columns_and_says_what_is_then_unused(tmp_path):
    fixed, notices = with_columns(tmp_path, "Min up time", "3", commitment="fixed")
    assert fixed.space.names == ["p_coal_1", "p_coal_2"]
    assert "these columns are not used: 'Min up time'" in notices
    assert len(with_columns(tmp_path, "p_start,reserve", "70,1")[0].space.names) == 2
    assert len(with_columns(tmp_path, "p_start,reserve", "70,1", commitment="choose")[0].space.names) == 4


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("min_up_h", "-1", "line 2, column min_up_h: a least time must be a number from 0 up"),
        ("min_up_h (MW)", "1", "should be in hours, minutes or days"),
        ("min_up_h,MUT", "1,2", "the same column as 'min_up_h'"),
        ("cost_start", "4:10 2:30", "line 2, column cost_start: the hours off must .* rise"),
        ("cost_start", "-5", "from 0 up"),
        ("cost_start ($/h)", "5", "an amount for each start"),
        ("fuel_start", "5", "no curve of fuel"),
        ("initial_h", "0", "neither on nor off"),
        ("initial status", "1", "is it hours, or only on and off"),
        ("initial_h,p_prev,ramp_up", "-2,50,90", "has been off, but its p_prev is 50"),
        ("initial_h,p_prev,ramp_up", "2,0,90", "has been on, but its p_prev is 0"),
        ("must_run", "2", "1 for yes or 0 for no"),
        ("p_start", "5", "cannot run below 10 MW"),
    ],
)
def test_a_bad_cell_or_header_is_refused_with_its_place(tmp_path, header, cells, cause):
    with pytest.raises(InputError, match=rf"(?s)units\.csv.*{cause}"):
        with_columns(tmp_path, header, cells)


def test_stores_and_minimums_are_read_in_their_measures(tmp_path):
    storage = "Name,Power (kW),Capacity (kWh),SoC (%),Round-trip efficiency|battery,5000,20000,25,81%"
    problem, notices = read_day(tmp_path, demand=DEMAND, storage=storage, minimum="hour,gas (%)|2,10")
    assert problem.units[-1].limits_mw == (-5, 5)
    assert problem.units[-1].store == Store(20, 5, 0.81)
    assert problem.schedules_mw(problem.lower[np.newaxis])[0, 1].tolist() == [0, 30]
    assert "leaves out gas in 1 of the 2 periods" in notices


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        (
            "storage",
            f"{STORE},10,20,21,0.8",
            "line 2, column initial_mwh: .*between 0 and the storage unit's energy of 20",
        ),
        ("storage", f"{STORE},10,20,5,85", "line 2, column efficiency: .*at most 1"),
        ("storage", f"{STORE},0,20,5,0.8", "above 0"),
        ("storage", f"{STORE},10,20,5,0.8|coal,10,20,5,0.8", "line 3.*also called 'coal'"),
        ("storage", "unit,p_max,energy_mwh,efficiency|battery,10,20,0.8", "no column 'initial_mwh'"),
        ("storage", "unit,p_max,energy,soc,efficiency|battery,10,20,0.5,0.8", "in MWh, or a share"),
        ("storage", "unit,p_max,energy,e0,eta,leak|battery,10,20,5,0.8,0.01", "unknown column 'leak'"),
        ("minimum", "hour,wind|1,0|2,101", "in hour 2, unit wind must supply 101 MW, but its p_max is 100"),
        ("minimum", "hour,wind|1,-1|2,0", "line 2.*cannot go below 0"),
        ("minimum", "hour,wnd|1,1|2,1", "wnd"),
    ],
)
def test_a_bad_store_or_minimum_is_refused_with_its_place(tmp_path, table, text, cause):
    with pytest.raises(InputError, match=rf"(?s){table}\.csv.*{cause}"):
        read_day(tmp_path, demand=DEMAND, **{table: text})


def test_work_that_began_before_these_tables_were_known_goes_on_without_them(tmp_path):
    write_tables(tmp_path, units="unit,p_min,p_max,cost_c1,must_run|a,0,90,1,no", demand=DEMAND)
    problem, _ = read_system(write_tables(tmp_path, storage=f"{STORE},10,20,5,0.8"), revision=5)
    assert problem.space.names == ["p_a_1", "p_a_2"]


@pytest.fixture
def case():
    wind = {"power_output_minimum": [0, 2, 0, 0], "power_output_maximum": [5, 6, 0, 8]}
    return as_pglib(random_day(2, is_pglib=True)) | {"renewable_generators": {"wind farm": wind}}


def read_case(folder, case, **settings):
    (folder / "case.json").write_text(case if isinstance(case, str) else json.dumps(case))
    return read_system(folder / "case.json", **settings)


def test_a_pglib_case_keeps_its_names_and_its_renewables_are_clean_unless_listed(tmp_path, case):
    write_tables(tmp_path, co2="unit,co2_c1,co2_start|c,3,|a,1,9|b,2,")
    problem, notices = read_case(tmp_path, case, emissions=tmp_path / "co2.csv")
    assert problem.objectives == ("cost", "co2")
    assert [unit.name for unit in problem.units] == ["a", "b", "c", "wind farm"]
    assert problem.schedules_mw(np.array([problem.lower, problem.upper]))[:, 3].tolist() == [[0, 2, 0, 0], [5, 6, 0, 8]]
    assert set(problem.units[0].switching.starts["co2"]) == {9}
    assert "1 renewable units have no row" in notices


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"time_periods": 4', '"time_periods": 5', "demand has 4 values, but time_periods is 5"),
        ('"time_periods": 4', '"time_periods": 4, "storage": {}', "storage: PGLib-UC has no such entry"),
        ('"must_run": 0, ', "", "thermal_generators > b > must_run: it is missing"),
        ('"b": {', '"a": {', "'a' appears twice"),
        ("[0, 2, 0, 0]", "[0, 7, 0, 0]", "wind farm: in hour 2, its minimum is above its maximum"),
        ('"lag": 1', '"lag": 9', "thermal generator a: the lags in startup must rise"),
        ("}}}", "", "not valid JSON"),
    ],
)
def test_a_bad_pglib_case_is_refused_with_its_place(tmp_path, case, old, new, cause):
    with pytest.raises(InputError, match=rf"case\.json.*{cause}"):
        read_case(tmp_path, json.dumps(case).replace(old, new, 1))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("unit,co2_c1|a,1|b,1", "no row for c"),
        ("unit,co2_c1|a,1|b,1|c,1|d,1", "line 5.*'d'"),
        ("unit,co2_c1,cost_c1|a,1,1|b,1,1|c,1,1", "only pollutants are joined"),
    ],
)
def test_emissions_that_do_not_fit_the_case_are_refused(tmp_path, case, table, cause):
    with pytest.raises(InputError, match=rf"co2\.csv.*{cause}"):
        read_case(tmp_path, case, emissions=write_tables(tmp_path, co2=table) / "co2.csv")


@pytest.mark.parametrize(
    ("tables", "settings", "cause"),
    [
        ({}, {"commitment": "fixed"}, "in hour 4.* --commitment choose lets them stop"),
        ({}, {"commitment": "fixed", "demand": 30}, "--commitment choose lets them stop"),
        ({"demand": "hour,demand|1,150|2,10"}, {}, "10 MW over in hour 2. In the way: p_min"),
        ({"demand": "hour,demand|1,150|2,0"}, {}, "20 MW over in hour 2. In the way: p_min; and min_up_h"),
        ({"demand": "hour,demand|1,80|2,190"}, {}, "10 MW short in hour 2. In the way: the units' limits"),
        ({}, {"reserve": 40}, "10 MW short of reserve in hour 2.*the reserve"),
        ({}, {"limit": "on_gas_2<=0"}, "50 MW short in hour 2. In the way: the limit on_gas_2"),
        ({"minimum": "hour,coal|4,60"}, {}, "30 MW over in hour 4. In the way: .*the table minimum"),
        (  # by charging and discharging at once, it could waste the surplus
            {"minimum": "hour,coal|1,81|2,0", "demand": "hour,demand|1,80|2,80", "storage": f"{STORE},30,40,40,0.64"},
            {},
            "1 MW over in hour 1. In the way: the storage units' energy",
        ),
    ],
)
def test_an_impossible_day_is_refused_with_the_hours_and_the_rules(tmp_path, tables, settings, cause):
    with pytest.raises(InputError, match=cause):
        _ = read_system(write_tables(tmp_path, **BY_HAND | tables), **settings)[0].anchor


def test_a_unit_that_must_both_run_and_rest_is_named(tmp_path):
    with pytest.raises(InputError, match=r"in hour 1, unit coal must run because of must_run, but .* min_down_h"):
        with_columns(tmp_path, "must_run,min_down_h,initial_h", "1,3,-1")
