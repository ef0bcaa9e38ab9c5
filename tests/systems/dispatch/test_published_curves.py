"""Curves in numbered columns and in long tables, the table of fuels, and edits. The values are worked out by hand."""

import re

import numpy as np
import pytest

from islands import InputError
from systems.dispatch.curves import values_at
from tests.plants import read_system, write_tables, write_workbook

LIMITS = "unit,p_min,p_max"
OUTPUTS_MW = np.array([40.0, 70, 100])
BY_BLOCKS = [400, 400 + 30 * 20, 400 + 30 * 20 + 30 * 35]  # 40 MW at 10, 30 more at 20 and 30 more at 35


def read(folder, header, cells, settings=None, **tables):
    units = f"{LIMITS},{header}|A,40,100,{cells}" if header else f"{LIMITS}|A,40,100"
    return read_system(write_tables(folder, units=units, **tables), **{"demand": 50} | (settings or {}))[0]


def curve_of(problem, name="cost", unit=0):
    return pytest.approx(values_at(problem.units[unit].curves[name], OUTPUTS_MW))


def offered(error):
    """Each setting of `columns` that a refusal offers, by its comment."""
    return {comment: line for line, comment in re.findall(r'(?m)^  --columns "(.*)"(?:  # (.*))?$', str(error.value))}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("MW1,Price1,MW2,Price2,MW3,Price3", "40,10,70,20,100,35"),
        ("Q1,Q2,Q3,Q4,P1 ($/MWh),P2 ($/MWh),P3 ($/MWh),P4 ($/MWh)", "40,30,30,0,10,20,35,0"),
        ("Offer MW 1,Offer price 1,Offer MW 2,Offer price 2,Offer MW 3,Offer price 3", "0,10,40,20,70,35"),
        ("Band 1 (kW),Band 2 (kW),Band 3 (kW),Price 1,Price 2,Price 3", "40000,70000,100000,10,20,35"),
        (
            "Output_pct_1,Output_pct_2,Output_pct_3,Output_pct_4,price_1,price_2,price_3,price_4",
            "40,70,100,NA,10,20,35,NA",
        ),
        ("MW1,Price1,MW2,Price2,Min load cost ($/h)", "30,20,30,35,400"),
        ("MW1,Price1,MW2,Price2,Min load cost ($/h)", "40,20,70,35,400"),
        ("MW1,Cost1 ($/h),MW2,Cost2 ($/h),MW3,Cost3 (k$/h)", "40,400,70,1000,100,2.05"),
        ("up_to_1,up_to_2,up_to_3,cost_step_1,cost_step_2,cost_step_3,cost_c0", "40,70,100,5,20,35,200"),
    ],
)
def test_one_offer_as_different_markets_write_it(tmp_path, header, cells):
    assert curve_of(read(tmp_path, header, cells)) == BY_BLOCKS


def test_an_average_heat_rate_and_incremental_ones(tmp_path):
    header = "Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,Fuel Price $/MMBTU,CO2 (lb/MMBtu)"
    cells = "0.4,0.7,1,12000,8000,9000,2,100"
    with pytest.raises(InputError, match="'HR_avg_#' states no unit of measure") as error:
        read(tmp_path, header, cells)
    problem = read(tmp_path, header, cells, {"columns": offered(error)[""], "measures": "co2=kg"})
    fuel_mmbtu = np.cumsum([40 * 12, 30 * 8, 30 * 9])
    assert curve_of(problem) == 2 * fuel_mmbtu
    assert curve_of(problem, "co2") == 45.359237 * fuel_mmbtu
    assert problem.about.measures == {"cost": "$/h", "co2": "kg/h", "fuel": "MMBtu/h"}


@pytest.mark.parametrize(
    ("header", "cells", "by_answer"),
    [
        (
            "MW1,Cost1,MW2,Cost2",
            "40,10,100,20",
            {"further MWh": [400, 1000, 1600], "average": [400, 1200, 2000], "for an hour": [10, 15, 20]},
        ),
        (
            "MW1,Heat rate 1 (GJ/MWh),MW2,Heat rate 2 (GJ/MWh),Fuel price (EUR/GJ)",
            "40,10,100,9,1",
            {"further MWh": [400, 670, 940], "average": [400, 650, 900]},
        ),
        ("MW1,Price1,MW2,Price2", "60,10,110,20", {"ends": [400, 800, 1400], "size": [400, 800, 1400]}),
        (
            "MW1,Price1,MW2,Price2,Marginal cost ($/MWh)",
            "40,10,100,20,3",
            {"counted": [400, 1000, 1600], "added": [520, 1210, 1900]},
        ),
        ("MW1,Price1,Min load cost", "60,20,10", {"for an hour": [10, 610, 1210], "each MWh": [400, 1000, 1600]}),
        (
            "MW1,HR incr 1 (GJ/MWh),MW2,HR incr 2 (GJ/MWh),Heat rate (GJ/MWh),Fuel price (EUR/GJ)",
            "70,8,100,9,10,1",
            {"counted": [320, 560, 830], "average at p_min": [400, 640, 910]},
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_a_line_for_each_meaning(tmp_path, header, cells, by_answer):
    with pytest.raises(InputError, match=r"units\.csv") as error:
        read(tmp_path, header, cells)
    for words, expected in by_answer.items():
        (line,) = [line for comment, line in offered(error).items() if words in comment]
        assert curve_of(read(tmp_path, header, cells, {"columns": line})) == expected


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("MW1,Price1,MW2,Price2", "30,20,30,35", "None of these takes every unit"),  # the way to p_min has no price
        ("MW1,Price1,MW2,Price2,MW3,Price3", "0,10,50,20,100,35", "None of these"),  # one price would go unused
        ("up_to_1,cost_step_1,up_to_2,cost_step_2", "40,10,90,20", "line 2.*must cover the unit's limits"),
        ("up_to_1,cost_step_1,up_to_2,cost_step_2", "100,10,,20", "line 2: a value has no output"),
        ("up_to_1,cost_step_1,up_to_2,cost_step_2", "40,,100,20", "nothing gives the cost from 0 to 40"),
        ("up_to_1,cost_step_1 ($/h)", "100,10", "an amount per MWh"),
        ("up_to_1,cost_at_1,up_to_2,cost_at_2,cost_step_2", "40,400,100,1000,20", "its steps add up to 1600"),
        ("up_to_1,cost_step_1", "0,0", "needs a cost"),
        ("MW1,Q1,Price1", "100,100,5", "give the same thing"),
        ("MW1,Price1,cost_points", "100,5,0:0 100:9", "gives that curve too"),
        ("cost_c1,hot start cost,cold start cost", "1,5,9", "needs cold_after_h"),
    ],
)
def test_blocks_that_make_no_curve_are_refused(tmp_path, header, cells, cause):
    with pytest.raises(InputError, match=f"(?s){cause}"):
        read(tmp_path, header, cells)


def test_a_line_that_settles_one_doubt_hides_no_other(tmp_path):
    header, cells = "MW1,HR_incr_1,Heat rate (Btu/kWh),Fuel price ($/MMBtu)", "100,8000,10000,1"
    with pytest.raises(InputError, match="counted in 'HR_incr_#' already"):
        read(tmp_path, header, cells, {"columns": "HR_incr_#=fuel_step_# (Btu/kWh)"})
    with pytest.raises(InputError, match="is 'cost_c1' counted in 'cost_step' already"):
        read(tmp_path, "cost_c1", "9", curves="unit,up_to,cost_step|A,100,9")


def test_without_p_max_the_blocks_give_it_if_they_can_mean_one_thing(tmp_path):
    units = "unit,p_min,Q1,Price1,Q2,Price2,Q3,Price3|A,40,40,10,{},20,{},35"
    problem, _ = read_system(write_tables(tmp_path, units=units.format(35, 25)), demand=50)
    assert problem.units[0].limits_mw == (40, 100)
    with pytest.raises(InputError, match="More than one of these fits"):
        read_system(write_tables(tmp_path, units=units.format(70, 100)), demand=50)


@pytest.mark.parametrize(
    "curves",
    [
        "Generator,Segment,MW,Price ($/MWh),CO2 (t/h)|A,3,100,35,90|A,1,40,10,40|A,2,70,20,65",
        "unit,Output (%),Cost ($/h),co2_step|a,40,400,1|a,70,1000,0.8333333333|a,100,2050,0.8333333333",
        "unit,To (MW),Price,co2_at|A,40,10,40|A,70,20,65|A,100,35,90",
        "unit;width;cost_step;co2_step|A;40;10;1|A;30;20;0,8333333333|A;30;35;0,8333333333",
    ],
)
def test_a_long_table_has_a_row_for_each_point(tmp_path, curves):
    problem = read(tmp_path, "", "", curves=curves)
    assert curve_of(problem) == BY_BLOCKS
    assert curve_of(problem, "co2") == [40, 65, 90]


@pytest.mark.parametrize(
    ("curves", "cause"),
    [
        ("unit,up_to,cost_step|B,100,5", r"curves\.csv, line 2.*unknown unit 'B'"),
        ("unit,up_to,cost_step,tax|A,100,5,2", "'tax' cannot be placed"),
        ("unit,point,up_to,cost_step|A,1,50,5|A,1,100,6", "two rows with one number"),
        ("hour,unit,up_to,cost_step|1,A,100,5", "Call the table offers"),
    ],
)
def test_a_long_table_that_cannot_be_joined(tmp_path, curves, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "", "", curves=curves)


def test_a_workbook_with_curves_and_fuels_on_their_own_sheets(tmp_path):
    book = write_workbook(
        tmp_path / "fleet.xlsx",
        Generators=[["Name", "Fuel", "Pmin", "Pmax"], ["A", "Coal", 40, 100]],
        Rates=[
            ["Name", "MW", "Avg heat rate (GJ/MWh)", "Incremental heat rate (GJ/MWh)"],
            ["A", 40, 10],
            ["A", 100, None, 8],
        ],
        Fuels=[["Fuel", "Price (EUR/MWh)", "CO2 (t/GJ)"], ["gas", 36, 0.05], ["coal", 7.2, 0.1]],
    )
    problem, _ = read_system(book, demand=50, tables="curves=Rates")
    assert curve_of(problem) == [800, 1280, 1760]
    assert curve_of(problem, "co2") == [40, 64, 88]


def test_a_fuel_that_the_table_of_fuels_lacks_is_not_taken_for_clean(tmp_path):
    with pytest.raises(InputError, match=r"line 2, column fuel: .*unknown fuel 'nat gas'"):
        read(tmp_path, "fuel,cost_c1,fuel_c1", "nat gas,5,8", fuels="fuel,CO2 (t/GJ)|gas,0.05")


def test_kinds_of_start_and_ramps_as_they_are_published(tmp_path):
    header = "cost_c1,Hot start cost,Warm start cost,Cold start cost,warm_after_h,cold_after_h (d),Ramp rate (%/min)"
    (unit,) = read(tmp_path, header, "1,100,200,300,8,2,0.5").units
    assert (unit.switching.lags_h, unit.switching.starts["cost"]) == ((8, 48), (100, 200, 300))
    assert unit.ramps_mw_per_h == (30, 30)


def test_the_line_for_a_wide_table_takes_no_share_for_mw_and_leaves_what_may_matter(tmp_path):
    units = "name,Existing_Cap_MW,Min_power,cost_c1,DR,cluster,MTTF,Latitude,num_units|A,100,0.4,5,0,1,900,50,3"
    with pytest.raises(InputError, match="That leaves 'DR', 'num_units'") as error:
        read_system(write_tables(tmp_path, units=units), demand=50)
    columns = f"{offered(error)['']},DR=ignore,num_units=ignore"
    assert read_system(tmp_path, demand=50, columns=columns)[0].units[0].limits_mw == (40, 100)


FLEET = "Type,p_min,p_max,cost_c1,Min Up Time|coal,20,100,10,4|gas,10,50,30,1|gas,10,60,31,1|sun,0,30,0,"


def test_edits_change_and_drop_units_and_are_told(tmp_path):
    edits = ["1: drop", "Type=G*|sun: min_up_h=3, p_prev=p_min", "all: co2 (t/MWh)=0.5", "Min Up Time=3: must_run=1"]
    problem, notices = read_system(write_tables(tmp_path, units=FLEET), demand=50, edit=edits)
    assert [(unit.name, unit.switching.min_up_h, unit.previous_mw) for unit in problem.units] == [
        ("2", 3, 10),
        ("3", 3, 10),
        ("4", 3, 0),
    ]
    assert curve_of(problem, "co2") == OUTPUTS_MW / 2
    assert "These units are left out: 1." in notices


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ("Type=gas|cole: drop", "no unit has 'cole' under type"),
        ("Typ=gas: drop", "unknown column 'Typ'"),
        ("all: drop", "leaves no unit"),
        ("all must_run=1", "a colon"),
        ("all: p_max (kW)=5", "that column's own unit of measure"),
        ("all: mustrun_=1, speed=3", "unknown column 'speed'"),
    ],
)
def test_an_edit_that_misses_is_refused(tmp_path, edit, cause):
    with pytest.raises(InputError, match=cause):
        read_system(write_tables(tmp_path, units=FLEET), demand=50, edit=edit)
