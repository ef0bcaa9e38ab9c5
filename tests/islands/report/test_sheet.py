import shlex

import numpy as np
import openpyxl
import pytest

import islands
from islands.analysis.trade_off import trade_off
from tests.plants import write_tables
from tests.reference import ROOT, objectives_of

QUICK = {"backend": "inline", "evaluations": 3000}
UNITS = """unit,p_min,p_max,cost_c1 (EUR/MWh),cost_c2 (EUR/MW^2h),co2_c1 (t/MWh),p_prev,ramp_up,fuel
=1+1,0,100,10,0.05,1,,,@coal
gas,0,200,20,0.05,0.5,,,gas
oil,10,50,90,0,0.8,,,oil
sun,0,50,0,0,0,0,30,none
"""


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "units.csv").write_text(UNITS)
    return tmp_path


def cells_of(path, sheet):
    return list(openpyxl.load_workbook(path)[sheet].values)


def test_the_sheet_of_an_hour_by_hand(plant):
    islands.run(plant, demand=200, objectives="cost", limit="co2<=118", **QUICK).pick(out=plant / "sheet.xlsx")
    header, *rows = cells_of(plant / "sheet.xlsx", "Schedule")
    assert header == (
        "unit",
        "fuel",
        "output (MW)",
        "least (MW)",
        "most (MW)",
        "cost (EUR/h)",
        "co2 (t/h)",
        "what binds",
    )
    assert [row[2:7] for row in rows] == [
        pytest.approx(each, abs=1e-3)
        for each in (
            (60, 0, 100, 780, 60),
            (100, 0, 200, 2500, 50),
            (10, 10, 50, 900, 8),
            (30, 0, 50, 0, 0),
            (200, 10, 400, 4180, 118),
        )
    ]
    assert [row[7] for row in rows[:4]] == [None, None, "lower limit", "ramp up"]
    assert openpyxl.load_workbook(plant / "sheet.xlsx")["Schedule"]["A2"].data_type == "s"
    assert "is at that limit. At the least cost, easing it saves 28 EUR/t" in str(
        cells_of(plant / "sheet.xlsx", "Summary")
    )


def test_prices_along_the_front_and_the_choice_for_a_price(plant, command):
    result = islands.run(plant, demand=200, out=plant / "out", **QUICK)
    gas_mw = result.front["p_gas"].to_numpy()[5:-5]
    by_hand = (20 + 0.1 * gas_mw - 10 - 0.1 * (160 - gas_mw)) / 0.5
    assert result.front["price_co2"].to_numpy()[5:-5] == pytest.approx(by_hand, abs=0.5)
    assert result.pick(price={"co2": 28})["p_gas"] == pytest.approx(100, abs=0.5)
    assert command("pick", plant / "out", "--row", 7, "--out", plant / "row.csv").exit_code == 0
    assert f"'=1+1,'@coal,{result.pick(row=7)['p_=1+1']!r}," in (plant / "row.csv").read_text()
    for flags, message in (
        (["--row", 10**6], "no row"),
        (["--price", "co2"], "like co2=80"),
        (["--out", plant / "row.csv"], "exists"),
    ):
        assert message in command("pick", plant / "out", *flags).stderr
    assert islands.pool([plant / "out", plant / "out/front.csv"]).front.column_names.count("price_co2") == 1


def test_pick_gives_the_command_that_optimises_under_its_limit(plant, command):
    islands.run(plant, demand=200, archive=5, out=plant / "out", **QUICK)
    printed = command("pick", plant / "out", "--limit", "p_gas>=101").stdout
    assert "Among the front's 5 points" in printed
    assert (
        command(*shlex.split(printed.splitlines()[-1])[1:], "--evaluations", 1000, "--out", plant / "exact").exit_code
        == 0
    )
    assert islands.load(plant / "exact").pick()["p_gas"] == pytest.approx(101)


def test_a_jagged_front_is_priced_by_its_hull():
    prices, is_jagged = trade_off(np.array([[0.0, 4], [3, 3], [4, 2], [10, 0]]))
    np.testing.assert_array_equal(prices, [2, 2, 3, np.nan])  # each is that of the next unit avoided
    assert is_jagged


@pytest.mark.parametrize(
    ("system", "sheet", "evaluations"), [("dynamic5", "Schedule", 600), ("dg-ieee34", "Plan", 8000)]
)
def test_a_day_goes_by_hour_and_a_plan_by_level(tmp_path, system, sheet, evaluations):
    result = islands.run(system, backend="inline", algorithms="nsga2", evaluations=evaluations)
    point, rows = result.pick(out=tmp_path / "sheet.xlsx"), cells_of(tmp_path / "sheet.xlsx", sheet)
    at = rows[0].index("cost ($)")
    assert sum(row[at] for row in rows[1:] if row[1] != "Total") == pytest.approx(point["cost"])
    assert len({row[0] for row in rows[1:]}) == {"Schedule": 25, "Plan": 5}[sheet]


def test_a_result_of_the_first_release_gives_its_outputs(tmp_path):
    stored = islands.load(ROOT / "tests/data/format-1/run")
    assert stored.pick(row=0, out=tmp_path / "old.xlsx")["cost"] == objectives_of(stored)[0, 0]
    assert "Run it again" in str(cells_of(tmp_path / "old.xlsx", "Summary"))


def test_the_grid_and_the_totals_of_a_day_by_hand(tmp_path):
    """Under the cap, gas is the margin, and one more MWh also turns one of coal into gas: 30 + 20 for each."""
    header = "unit,fuel,p_min,p_max,cost_c1 ($/MWh),co2_c1 (t/MWh),cost_start,initial_h,ramp_up"
    folder = write_tables(
        tmp_path / "day",
        units=f"{header}|=A,coal,20,100,10,1,0,5,|B,gas,10,200,30,0.5,7,-5,150|C,oil,10,50,90,1,0,-5,",
        demand="hour,demand_mw,reserve_mw|1,80,0|2,170,10",
        storage="unit,p_max,energy_mwh,initial_mwh,efficiency|S,5,10,4,0.25",
    )
    result = islands.run(folder, backend="inline", evaluations=600)
    (folder / "units.csv").rename(tmp_path / "moved.csv")  # a sheet needs none of the user's files
    point = result.pick(limit="co2<=170", out=tmp_path / "plan.xlsx")
    header, *rows = cells_of(tmp_path / "plan.xlsx", "Grid")
    grid = dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))
    coal_mw, gas_mw = (np.array([point[f"p_{unit}_{hour}"] for hour in "12"]) for unit in ("=A", "B"))
    assert grid["=A (MW)"] == grid["all coal (MW)"] == pytest.approx(coal_mw)
    assert grid["price ($/MWh)"] == pytest.approx([50, 50], abs=1e-4)
    assert grid["reserve held (MW)"] == pytest.approx(100 - coal_mw + np.minimum(200 - gas_mw, 150))
    assert grid["level of S (MWh)"] == pytest.approx([4, 4])
    assert cells_of(tmp_path / "plan.xlsx", "Commitment")[1:] == [("hour 1", 1, 1, 0), ("hour 2", 1, 1, 0)]
    totals = {row[0]: row[2:] for row in cells_of(tmp_path / "plan.xlsx", "By fuel")}
    energy_mwh = gas_mw.sum()
    assert totals["gas"] == pytest.approx((energy_mwh, energy_mwh / 250, 400, 30 * energy_mwh + 7, energy_mwh / 2, 1))
    assert totals["Total"][3:5] == pytest.approx((point["cost"], point["co2"]))
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Grid"][1]} == {"s"}

    (tmp_path / "moved.csv").rename(folder / "units.csv")
    for sheet in (None, "Grid"):
        audit = islands.check(folder, tmp_path / "plan.xlsx", sheet=sheet)
        assert audit["objectives"]["cost"] == pytest.approx(point["cost"])


def test_a_grid_is_checked_against_a_fleet_in_a_workbook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tables = {
        "units": [["unit", "p_min", "p_max", "cost_c1"], ["A", 0, 100, 10], ["B", 0, 100, 30]],
        "demand": [["hour", "demand_mw"], [1, 80], [2, 150]],
    }
    plans = {"Notes": [["none"]], "Grid": [["hour", "A", "B"], [1, 80, 0], [2, 90, 60]]}
    for name, sheets in (("fleet.xlsx", tables), ("plan.xlsx", plans)):
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(name)
    (tmp_path / "grid.csv").write_text("hour,A,B\n1,80,0\n2,90,60")

    assert islands.check("fleet.xlsx", "plan.xlsx", sheet="Grid")["objectives"] == {"cost": 3500}
    assert "grid.csv" not in str(islands.check("fleet.xlsx", "grid.csv")["notices"])
    with pytest.raises(islands.InputError, match="unknown sheet 'Gird'"):
        islands.check("fleet.xlsx", "plan.xlsx", sheet="Gird")
