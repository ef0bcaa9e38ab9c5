"""Heat rates, points and mends, for 100 MW. Right answers are by hand."""

import re

import pytest

from islands import InputError
from tests.plants import cheapest, notices_of, write_tables

LIMITS = "unit,p_min,p_max"


def run(folder, columns, /, *rows, **settings):
    write_tables(
        folder, units="|".join([f"{LIMITS},{columns}", *(f"u{at},50,150,{row}" for at, row in enumerate(rows))])
    )
    return cheapest(folder, demand=100, **settings)


@pytest.mark.parametrize(
    ("columns", "row", "cost"),
    [
        ("fuel_points (Btu/kWh),cost_per_fuel ($/MMBtu)", "50:11000 100:10000 150:9500,2", 2000),
        ("Heat rate (kJ/kWh),Fuel price (EUR/GJ)", "50:11000 100:10000 150:9500,2", 2000),
        ("Heat rate (GJ/MWh),Fuel price (EUR/MWh)", "9,10", 2500),
        ("heat rate (kcal/kWh),fuel cost (Rs/Gcal)", "2500,1000", 250_000),
        ("fuel_c1 (MWh_th/MWh),cost_per_fuel (EUR/MWh_th)", "2.5,10", 2500),
        ("fuel_c1 (MWh/MWh),cost_per_fuel (EUR/MWh)", "2.5,10", 2500),
        ("fuel_c1 (MWhth/MWhe),cost_per_fuel (ct/kWh thermal)", "2.5,1", 250_000),
        ("fuel_efficiency,Fuel price (EUR/MWh)", "0.4,10", 2500),
        ("Fuel efficiency (%),Fuel price (EUR/GJ),VOM (EUR/MWh)", "50,10,1", 7300),
        ("fuel_efficiency,cost_per_fuel,cost_c1", ",,3", 300),
        ("fuel_points (MW_th),cost_per_fuel ($/GJ)", "50:140 100:250 150:390,2", 1800),
        ("cost_points ($/MWh)", "50:24 100:21 150:22", 2100),
        ("cost_points (kW:$/h)", "50000:1200 100000:2100 150000:3300", 2100),
        ("cost_points (%:$/h)", "0:0 100:3000", 2000),
    ],
)
def test_curves_follow_their_measures(tmp_path, columns, row, cost):
    assert run(tmp_path, columns, row).pick()["cost"] == pytest.approx(cost)


def test_a_table_as_agencies_publish_it(tmp_path):
    header = f"{LIMITS},Heat rate (Btu/kWh),Fuel price ($/MMBtu),VOM ($/MWh),CO2 (lb/MMBtu)"
    write_tables(tmp_path, units=f"{header}|A,0,300,10000,2,4,205|B,0,300,7000,4,2,117")
    result = cheapest(tmp_path, demand=100, objectives=None)
    assert (result.pick("cost")["cost"], result.pick("cost")["co2"]) == pytest.approx((2400, 205_000))
    assert result.summary["system"]["measures"] | {"fuel": ""} == {"cost": "$/h", "co2": "lb/h", "fuel": ""}


@pytest.mark.parametrize(("header", "cell"), [("p_min", "40%"), ("p_min (%)", "40")])
def test_a_least_output_may_be_a_share(tmp_path, header, cell):
    write_tables(tmp_path, units=f"unit,{header},p_max,cost_c1|dear,{cell},200,30|cheap,0,200,10")
    assert cheapest(tmp_path, demand=100).pick()["p_dear"] == pytest.approx(80)


@pytest.mark.parametrize(
    ("columns", "row", "notice"),
    [
        ("fuel_c1,cost_per_fuel ($/MMBtu)", "10000,2", r"efficiency at full output is unlikely for u0 \(0.0341%\)"),
        ("cost_points", "50:24 100:21 150:22", r"If the values are per MWh.*cost_points \(\$/MWh\)"),
        ("cost_c1,co2_points", "10,50:0.9 150:0.85", r"co2_points \(t/MWh\)"),
        ("fuel_points,cost_per_fuel", "50:9 100:9.5 150:10,2", "hardly rises"),
    ],
)
def test_an_unlikely_curve_gets_a_notice_with_the_likely_cause(tmp_path, columns, row, notice):
    assert re.search(notice, notices_of(run(tmp_path, columns, row)))


@pytest.mark.parametrize(
    ("columns", "row", "message"),
    [
        ("fuel_points,cost_per_fuel ($/MMBtu)", "50:11 100:10 150:9.5,2", r"less fuel.*fuel_points \(MMBtu/MWh\)"),
        ("cost_points", "0:0 150000:3300", r"far beyond.*kW:"),
        ("x1,y1,x2,y2,x3,y3", "50,1200,100,2100,150,3300", "numbered columns.*cost_points"),
        ("cost_c1,heat_rate,fuel_price", "4,10000,2", "'heat_rate'. It seems to bear on the cost"),
        ("fuel_efficiency,cost_per_fuel", "40,10", "line 2, column fuel_efficiency: .* at most 1"),
        ("fuel_efficiency,cost_per_fuel", "0,10", "above 0"),
        ("fuel_efficiency (MW),cost_per_fuel", "0.4,10", "a share or a percentage"),
        ("fuel_efficiency,Heat rate (GJ/MWh),cost_per_fuel", "0.4,9,10", "Keep one of them"),
        ("marginal_cost,efficiency", "20,0.4", "'efficiency'. It seems to bear on the cost"),
    ],
)
def test_no_mend_is_offered_that_would_give_a_wrong_answer(tmp_path, columns, row, message):
    with pytest.raises(InputError, match=message) as refusal:
        run(tmp_path, columns, row)
    assert "--columns" not in str(refusal.value)


@pytest.mark.parametrize("row", ["500,10,0.01", "0.01,10,500"])
def test_only_the_order_of_letters_that_gives_a_likely_curve_is_offered(tmp_path, row):
    with pytest.raises(InputError) as refusal:
        run(tmp_path, "a,b,c", row)
    (mend,) = re.findall(r'--columns "(.*?)"', str(refusal.value))
    assert run(tmp_path, "a,b,c", row, columns=mend).pick()["cost"] == pytest.approx(1600)
