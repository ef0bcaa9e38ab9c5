"""What the numbers of an availability mean, and which tables are found. Right answers are by hand."""

import pytest

import islands
from islands import InputError
from tests.plants import cheapest, read_day, read_system, write_tables, write_workbook

DEMAND = "hour,demand|1,200|2,200"


def wind_of(folder, availability, p_max=200):
    units = f"unit,p_min,p_max,cost_c1|coal,0,1000,10|wind,0,{p_max},0"
    problem, notices = read_day(folder, units=units, demand=DEMAND, availability=availability)
    return problem.horizon.available_mw[1].tolist(), notices


@pytest.mark.parametrize(
    ("column", "value", "notice"),
    [
        ("availability_pct", 50, "percent"),
        ("Available percent", 50, "percent"),
        ("capacity_factor", 0.5, "share"),
        ("p_max_pu", 0.5, "share"),
        ("capacity_factor (%)", 50, ""),
        ("available_mw", 100, ""),
        ("bid", 100, "read as the most that each unit can supply"),
    ],
)
def test_one_column_for_all_units_is_read_by_its_name(tmp_path, column, value, notice):
    wind_mw, notices = wind_of(tmp_path, f"hour,unit,{column}|1,wind,{value}|2,wind,{value}")
    assert wind_mw == [100, 100]
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("availability", "message"),
    [
        ("hour,unit,outage_mw|1,wind,20", "'outage_mw'.*the most that each unit can supply"),
        ("hour,unit,Unavailable capacity (MW)|1,wind,20", "the most that each unit can supply"),
        ("hour,unit,min_mw|1,wind,20", "the most that each unit can supply"),
        ("hour,unit,value|1,wind,0.5", r"Head it value \(MW\) or value \(pu\)"),
        ("hour,wind|1,0.5|2,1.02", "in MW, or a share"),
    ],
)
def test_numbers_that_may_mean_something_else_are_refused(tmp_path, availability, message):
    with pytest.raises(InputError, match=message):
        wind_of(tmp_path, availability)


@pytest.mark.parametrize(
    ("availability", "p_max", "expected_mw", "notice"),
    [
        ("hour,wind|1,0.5|2,0.5", 4, [0.5, 0.5], "If they are shares of p_max, head it wind (pu)"),
        ("hour,wind|1,0|2,9999", 100, [0, 100], "counts only up to its p_max"),
        ("hour,wind|1,0|2,800", 100, [0, 100], "Is the column in kW?"),
        ("hour,wind,Remarks|1,0,2 blades iced|2,50,", 100, [0, 50], "not used: 'Remarks'"),
    ],
)
def test_what_is_read_in_doubt_gets_a_notice(tmp_path, availability, p_max, expected_mw, notice):
    wind_mw, notices = wind_of(tmp_path, availability, p_max)
    assert wind_mw == expected_mw
    assert notice in notices


UNIT_ROWS = [("unit", "p_min", "p_max", "cost_c1"), ("coal", 0, 300, 10), ("wind", 0, 100, 0)]
DEMAND_ROWS = [("hour", "demand"), (1, 150), (2, 250)]


@pytest.mark.parametrize(
    "name",
    [
        *(f"availability.{suffix}" for suffix in ("csv.gz", "zip", "xlsb", "numbers", "json")),
        *(f"{stem}.csv" for stem in ("avail", "pv", "maintenance", "forecast")),
    ],
)
def test_a_file_that_may_be_the_availability_is_named(tmp_path, name):
    for each in (name, "improve.csv", "availability.py"):
        (tmp_path / each).write_text("hour,wind\n1,0" if each == "forecast.csv" else "1")
    _, notices = read_system(write_workbook(tmp_path / "fleet.xlsx", Units=UNIT_ROWS, Demand=DEMAND_ROWS))
    assert f"{name} is not read" in notices
    assert notices.count("is not read") == 1


@pytest.mark.parametrize(
    ("title", "rows", "notice"),
    [
        ("Outages", [("unit", "from"), ("wind", "Monday")], "'Outages' is not read. If it is the table availability"),
        ("Works", [("unit", "from"), ("wind", "2025-01-01")], "'Works' holds numbers, but is not read"),
        ("loss_b", [(1e-4, 0), (0, 1e-4)], "Save it as loss_b.csv"),
    ],
)
def test_a_sheet_that_is_not_read_is_named_with_what_to_do(tmp_path, title, rows, notice):
    write_workbook(tmp_path / "units.xlsx", Units=UNIT_ROWS, Demand=DEMAND_ROWS, **{title: rows})
    assert notice in read_system(tmp_path)[1]


def test_a_sheet_load_is_the_demand_unless_a_file_overrules_it(tmp_path):
    book = write_workbook(tmp_path / "fleet.xlsx", Units=UNIT_ROWS, Load=DEMAND_ROWS)
    assert read_system(book)[0].periods.demand_mw.tolist() == [150, 250]
    write_tables(tmp_path, demand=DEMAND)
    problem, notices = read_system(book)
    assert problem.periods.demand_mw.tolist() == [200, 200]
    assert f"sheet 'Load' is not read, as {tmp_path / 'demand.csv'} comes first" in notices


def test_a_missing_demand_names_what_may_be_it(tmp_path):
    with pytest.raises(InputError, match=r"no demand is given.*'Demnd'"):
        read_system(write_workbook(tmp_path / "fleet.xlsx", Units=UNIT_ROWS, Demnd=DEMAND_ROWS))


@pytest.mark.parametrize("demand", ["demand|250", "hour,demand|6,250|7,260"])
def test_the_sheet_of_a_point_is_read_whatever_the_units_text_is_called(tmp_path, demand):
    units = "unit,p_min,p_max,cost_c1,Output,Period,Date|coal,0,300,10,steam,old,May|wind,0,100,0,air,new,June"
    plant = write_tables(tmp_path / "plant", units=units, demand=demand)
    point = cheapest(plant).pick(out=tmp_path / "sheet.csv")
    assert islands.check(plant, tmp_path / "sheet.csv")["objectives"]["cost"] == pytest.approx(point["cost"])
    assert cheapest(plant, start=tmp_path / "sheet.csv").pick()["cost"] == pytest.approx(point["cost"])
