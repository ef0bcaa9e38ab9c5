"""Prices against finite differences of linear programmes that sit on corners."""

import re

import numpy as np
import pytest

import islands
from tests.plants import LinearDay, cheapest, write_tables
from tests.reference import ROOT

STEP = 0.01
TWO_UNITS = "unit,p_min,p_max,cost_c1,co2_c1|A,20,100,10,1|B,30,100,30,0"


def slope(before, after):
    return None if after is None else pytest.approx((after - before) / STEP, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_each_price_is_that_of_one_step_in_its_own_direction(tmp_path, seed):
    day = LinearDay(seed, periods=1 + seed % 4)
    limits, rules = [], {}
    if seed % 3:
        rules["cap"] = float(day.co2 @ day.outputs.sum(axis=1))
        limits.append(f"co2<={rules['cap']}")
    if seed % 3 == 2:
        rules["most_of_a"] = float(day.outputs[0].max())
        limits.append(f"p_a<={rules['most_of_a']}")
    result, least = cheapest(day.write(tmp_path), limit=limits or None), day.least(**rules)
    prices = result.summary["prices"]
    assert result.pick()["cost"] == pytest.approx(least, abs=0.01)
    steps = STEP * np.eye(len(day.demands))
    assert np.ravel(prices["demand"]).tolist() == [slope(least, day.least(step, **rules)) for step in steps]
    for name, rule in (("co2", "cap"), ("p_a", "most_of_a")):
        if rule in rules:
            assert -prices[name] == slope(least, day.least(**rules | {rule: rules[rule] + STEP}))


def test_prices_by_hand_at_corners_and_where_there_is_none(tmp_path, command):
    write_tables(tmp_path, units=TWO_UNITS, demand="hour,demand_mw|1,50|2,130|3,200")
    assert cheapest(tmp_path).summary["prices"] == {"demand": [10, 30, None]}
    assert "More demand has no price in hour 3" in command("run", tmp_path, "--evaluations", 100).stdout
    write_tables(tmp_path, units=TWO_UNITS.replace("A,20", "A,0"))
    assert cheapest(tmp_path, demand=80, limit="co2<=0").summary["prices"] == {"co2": 20, "demand": 30}


def test_the_price_at_a_kink_of_a_curve_and_under_a_reserve(tmp_path):
    write_tables(tmp_path, units="unit,p_min,p_max,cost_points|A,0,100,0:0 50:500 100:1500")
    assert cheapest(tmp_path, demand=50).summary["prices"] == {"demand": 20}
    units = "unit,p_min,p_max,cost_c1,ramp_up|A,0,100,10,30|B,0,100,30,10"
    write_tables(tmp_path, units=units, demand="demand_mw,reserve_mw|70,40|70,0")
    assert cheapest(tmp_path).summary["prices"] == {"demand": [30, 10]}  # A must keep its 30 MW spare in hour 1


def test_the_price_along_a_front_is_that_of_the_next_tonne(tmp_path, command):
    islands.run(ROOT / "examples/fleet.xlsx", demand=800, backend="inline", evaluations=20_000, out=tmp_path)
    shown = command("pick", tmp_path, "--price", "co2=30").stdout
    price = float(re.search(r"avoiding more co2 costs ([\d.]+)", shown)[1])
    assert price == pytest.approx((42.8 - 19.64) / 0.4, rel=0.02)  # the chord to the next point may cut the kink
    assert "avoiding more has no price" in command("pick", tmp_path, "--rule", "co2").stdout


def test_a_limit_on_the_loss_of_a_plant_without_losses_saves_nothing(tmp_path):
    result = cheapest(write_tables(tmp_path, units=TWO_UNITS), demand=80, limit="loss_mw<=5")
    assert result.summary["prices"] == {"loss_mw": 0, "demand": 10}


@pytest.mark.parametrize("scale", [1e-4, 1.0])
def test_a_plant_of_a_few_kilowatts_has_the_prices_of_a_large_one(tmp_path, scale):
    write_tables(tmp_path, units=f"unit,p_min,p_max,cost_c1|A,0,{100 * scale},10|B,0,{100 * scale},30")
    assert cheapest(tmp_path, demand=99.5 * scale).summary["prices"] == {"demand": pytest.approx(10)}
