"""Columns of a unit table under other tools' names, and what is said of them. Right answers are by hand."""

import re

import numpy as np
import pytest

from islands import InputError
from tests.plants import read_system, write_tables

LIMITS = "unit,p_min,p_max"


def read(folder, units, **options):
    return read_system(write_tables(folder, units=units), demand=100, **options)


def refusal_of(folder, units):
    with pytest.raises(InputError) as refusal:
        read(folder, units)
    return str(refusal.value)


def costs_at(problem, *outputs_mw):
    return problem.evaluate(np.array([outputs_mw], float))[0][0, 0]


@pytest.mark.parametrize(
    ("units", "limits_mw", "cost"),
    [
        ("name,p_nom,p_min_pu,marginal_cost|A,200,0.3,30", (60, 200), 3000),
        ("name,p_nom,p_min_pu,p_max_pu,marginal_cost|A,200,0.3,1,30", (60, 200), 3000),
        ("Unit,Capacity (MW),MSL (MW),SRMC ($/MWh)|A,200,60,30", (60, 200), 3000),
        ("Unit,Capacity (MW),Min stable level (%),SRMC ($/MWh)|A,200,30,30", (60, 200), 3000),
        ("Unit,EcoMax,EcoMin,Price ($/MWh)|A,200,60,30", (60, 200), 3000),
        ("Unit,HSL,LSL,cost_c1|A,200,60,30", (60, 200), 3000),
        (f"{LIMITS},cost_c1,NL_cost|A,60,200,30,500", (60, 200), 3500),
        ("unit,p_max,q_min,cost_c1|A,200,-50,30", (0, 200), 3000),
        (f"{LIMITS},cost_c1,Year built,Latitude,Capex ($),Start time|A,0,200,30,1990,5,9,4", (0, 200), 3000),
    ],
)
def test_the_mend_on_offer_gives_the_right_unit(tmp_path, units, limits_mw, cost):
    (mend,) = re.findall(r'--columns "(.*?)"', refusal_of(tmp_path, units))
    problem, _ = read(tmp_path, units, columns=mend)
    assert problem.units[0].limits_mw == pytest.approx(limits_mw)
    assert costs_at(problem, 100) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("columns", "row", "advice"),
    [
        ("cost_c1,p_max_pu", "20,0.2", "Multiply it into p_max"),
        ("cost_c1,Availability (%)", "20,40", "Multiply it into p_max"),
        ("cost_c1,Number of units", "20,3", "its own row"),
        ("cost_c1,status", "20,0", "units that are off"),
        ("cost_c1,ramp_limit_up", "20,0.5", "ramp_up.*ramp_down"),
        ("cost_c1,Summer (MW)", "20,150", "bear on the unit's limits"),
        ("cost_c1,cost_co2", "20,5", "bear on the cost"),
        ("cost_c1,O&M", "20,2", "Add it into 'cost_c1'"),
        ("cost_c1 ($/MWh),VOM ($/MWh)", "20,2", r"Add it into 'cost_c1 \(\$/MWh\)'"),
        ("cost_c1,eta", "20,0.4", "Call it fuel_efficiency"),
        ("Efficiency (%),Fuel price (EUR/MWh_th)", "50,30", "Call it fuel_efficiency"),
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM (mills/kWh)", "10000,3,2", "A mill per kWh is a dollar per MWh"),
        ("Incremental heat rate (Btu/kWh),Fuel price ($/MMBtu)", "9000,3", "fuel_c1.*fuel_c0"),
        ("Heat rate (MBtu/MWh),Fuel price ($/MBtu)", "10,3", "Write MMBtu or kBtu"),
        ("Heat rate (Btu/kWh),Fuel price ($/Mcf)", "10000,3", "heat in one Mcf"),
        ("cost_c1,Heat rate (Btu/K Wh)", "20,10000", "'Btu/K Wh' is not understood"),
        ("cost_c1,CO2 (t/MWh),CO2 price ($/t)", "20,0.9,50", "--price co2="),
    ],
)
def test_a_column_that_bears_on_the_answer_gets_advice_and_no_mend(tmp_path, columns, row, advice):
    message = refusal_of(tmp_path, f"{LIMITS},{columns}|A,50,200,{row}")
    assert re.search(advice, message)
    assert "--columns" not in message
    assert "Give it its unit of measure" not in message


@pytest.mark.parametrize(
    ("columns", "row", "cost", "notice"),
    [
        ("cost_points", "50:20 100:25 200:40", 25, "If the values are per MWh"),
        ("cost_points", "0:20 100:21 200:22", 21, "If the values are per MWh"),
        ("fuel_points,cost_per_fuel", "50:9 100:10 200:11,3", 30, "If the values are per MWh"),
        ("fuel_points,cost_per_fuel", "0:0 100:9000 200:9500,3", 27_000, "If the values are per MWh"),
        ("Heat rate (Btu/kWh),VOM ($/MWh)", "10000,2", 200, "has no effect on the cost"),
        ("Heat rate (kJ/kWh),Fuel cost (EUR/MWh)", "9000,30", 3000, "(EUR/MWh_th)"),
    ],
)
def test_a_curve_that_may_be_meant_otherwise_gets_a_notice(tmp_path, columns, row, cost, notice):
    problem, notices = read(tmp_path, f"{LIMITS},{columns}|A,50,200,{row}")
    assert costs_at(problem, 100) == pytest.approx(cost)
    assert notice in notices


def test_ordinary_points_get_no_notice(tmp_path):
    assert not read(tmp_path, f"{LIMITS},cost_points|A,50,200,50:1900 100:2900 200:5000")[1]


@pytest.mark.parametrize(
    ("columns", "rows", "cost"),
    [
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu)", ["50:12000 100:10000 200:9000,3", "15000,3"], 7500),
        ("Heat rate points (%:Btu/kWh),Fuel price ($/MMBtu)", ["25%:12000 50%:10000 100%:9000,3"], 3000),
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu)", ["25%:12000 50%:10000 100%:9000,3"], 3000),
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu)", ["10500,$3.00"], 3150),
        ("cost_c1 (EUR/MWh)", ["-20 \u20ac"], -2000),
    ],
)
def test_cells_as_engineers_fill_them(tmp_path, columns, rows, cost):
    units = "|".join([f"{LIMITS},{columns}", *(f"u{at},50,200,{row}" for at, row in enumerate(rows))])
    assert costs_at(read(tmp_path, units)[0], *[100] * len(rows)) == pytest.approx(cost)


def test_a_sign_of_another_currency_is_refused(tmp_path):
    assert "'$20' is not a number" in refusal_of(tmp_path, f"{LIMITS},cost_c1 (EUR/MWh)|A,0,200,$20")


def test_a_measure_in_the_setting_columns_is_used(tmp_path):
    problem, _ = read(tmp_path, "unit,p_min,size,cost_c1|A,0,200000,30", columns="size=p_max (kW)")
    assert problem.units[0].limits_mw == (0, 200)


def test_a_least_output_below_one_percent_gets_a_notice(tmp_path):
    problem, notices = read(tmp_path, "unit,p_min (%),p_max,cost_c1|A,0.3,200,30")
    assert problem.units[0].limits_mw == pytest.approx((0.6, 200))
    assert "no value is above 1%" in notices


@pytest.mark.parametrize("rows", ["A,0,100,10|B,0,200,20|C,0,300,30", "wind,0,100,0|hydro,0,100,0|solar,0,200,0"])
def test_a_unit_that_happens_to_be_the_sum_of_two_is_kept(tmp_path, rows):
    problem, notices = read(tmp_path, f"{LIMITS},cost_c1|{rows}")
    assert len(problem.units) == 3
    assert "if it is a row of totals, delete it" in notices


@pytest.mark.parametrize("rows", ["A,0,100,10|B,0,200,20|All,0,300,30", "A,0,100,1|B,0,50,2|C,0,20,4|D,0,170,7"])
def test_a_row_of_totals_is_still_refused(tmp_path, rows):
    assert "Delete this row of totals" in refusal_of(tmp_path, f"{LIMITS},cost_c1|{rows}")
