"""Series as fleets publish them: some days of a year, several areas, and prices that change by period."""

import re
import shutil
from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

import islands
from islands import InputError
from islands.study.setup import read_run
from tests.plants import MERIT_ORDER, cheapest, read_system, write_tables
from tests.reference import ROOT

DAYS = [date(2020, 2, 27) + timedelta(count) for count in range(5)]


def by_hour(header, time_of, values_of, days=DAYS):
    """A table over the days, whose hours count on from 0 for the values."""
    hours = [(day, hour) for day in days for hour in range(24)]
    rows = (f"{time_of(day, hour)},{values_of(24 * (day - DAYS[0]).days + hour)}" for day, hour in hours)
    return "|".join([header, *rows])


def in_parts(day, hour):
    return f"{day.year},{day.month},{day.day},{hour + 1}"


def at_its_end(day, hour):
    return f"{day + timedelta(hour == 23)} {(hour + 1) % 24:02}:00"


def read(folder, settings, **tables):
    return read_system(write_tables(folder, **{"units": MERIT_ORDER} | tables), **settings)[0]


@pytest.mark.parametrize(
    ("header", "time_of", "days"),
    [
        ("Year,Month,Day,Period", in_parts, "2020-02-29..2020-03-01"),
        ("time", at_its_end, "2020-02-29..2020-03-01"),
        ("time", lambda day, hour: f"{day} {hour:02}:00", "2020-2-29 .. 2020-3-1"),
        ("hour", lambda day, hour: 24 * DAYS.index(day) + hour + 1, "3..4"),
    ],
)
def test_the_chosen_days_are_cut_from_every_series_alike(tmp_path, header, time_of, days):
    demand = by_hour(f"{header},North,South", time_of, lambda count: f"{100 + count},{count}")
    wind = by_hour(f"{header},wind", time_of, lambda count: 90 if count == 0 else count / 100)  # calm on those days
    problem = read(tmp_path, {"days": days, "areas": "all"}, demand=demand, availability=wind)
    counts = np.arange(48, 96)
    assert problem.periods.demand_mw.tolist() == (100 + 2 * counts).tolist()
    assert problem.fleet.available_mw[2] == pytest.approx(counts / 100)


DEMAND = by_hour("Year,Month,Day,Period,load", in_parts, lambda count: 100 + count)


@pytest.mark.parametrize(
    ("settings", "tables", "cause"),
    [
        ({"days": "2020-03-02..2020-03-03"}, {}, "runs from 2020-02-27 to 2020-03-02"),
        ({"days": "2020-03-01..2020-02-28"}, {}, "days cannot be"),
        ({"days": "03/01/2020"}, {}, "days cannot be"),
        ({"days": "2020-03-01", "demand": 50}, {}, "'days' does not apply"),
        (
            {"days": "2020-03-01"},
            {"availability": by_hour("Year,Month,Day,Period,wind", in_parts, lambda count: count, DAYS[:2])},
            r"the series of wind does not reach hour 1 \(2020-03-01, period 1\)",
        ),
        ({}, {"demand": "hour,N,S|1,10,20|2,30,40"}, "--areas N,S"),
        ({}, {"demand": "zone,hour,load|N,1,10|N,24,30|S,1,20|S,24,40"}, "--areas N,S"),
        ({"areas": "all"}, {"demand": "hour,N,S,Both|1,10,20,30|2,30,40,70"}, "Both seems to be the total"),
        ({"areas": "all"}, {"demand": "hour,N,S|1,10,|2,30,"}, "line 2, column S: the cell is empty"),
        ({"areas": "N,W"}, {"demand": "hour,N,S|1,10,20|2,30,40"}, "unknown area 'W'"),
        ({"areas": "all"}, {"demand": "zone,hour,load|N,1,10|N,2,30|S,2,20|S,3,40"}, "the same times"),
        ({}, {"reserve": "Year,Month,Day,Period,up,down|2020,2,27,1,5,5"}, "one column of MW"),
        ({}, {"reserve": "Year,Month,Day,Period,up|2020,2,27,1,5"}, "up has no value for hour 2"),
        (
            {},
            {"units": "unit,type,p_min,p_max,cost_c1|A,coal,0,300,10|B,Battery,0,50,0"},
            "B seems to be a storage unit",
        ),
        ({"measures": "costs=EUR"}, {}, "Did you mean 'cost'"),
    ],
)
def test_series_that_could_be_misread_are_refused(tmp_path, settings, tables, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, settings, **{"demand": DEMAND} | tables)


def test_areas_in_rows_in_files_and_with_their_hours_across(tmp_path):
    in_rows = "hour,Region,Load (GW)|1,N,0.1|1,S,0.2|1,X,9|2,N,0.15|2,S,0.25|2,X,9"
    assert read(tmp_path, {"areas": "n,s"}, demand=in_rows).periods.demand_mw.tolist() == [300, 400]
    files = {"demand": [tmp_path / "a.csv", tmp_path / "b.csv"]}
    problem = read(tmp_path, {"tables": files}, a="hour,load|1,10|2,20", b="hour,load|1,1|2,2")
    assert problem.periods.demand_mw.tolist() == [11, 22]
    hours = ",".join(f"HE{hour}" for hour in range(1, 25))
    across = "|".join(
        [f"Date,Zone,{hours}", *(f"{day},{zone},{','.join(map(str, range(24)))}" for day in DAYS for zone in "NS")]
    )
    problem = read(tmp_path, {"areas": "all", "days": DAYS[1]}, demand=across)
    assert problem.periods.demand_mw.tolist() == list(range(0, 48, 2))


def test_wind_without_a_series_is_an_assumption_and_shares_need_one_setting(tmp_path):
    units = "unit,type,p_min,p_max,cost_c1|A,coal,0,300,10|B,Wind,0,50,0|C,Solar PV,0,40,0"
    folder = write_tables(tmp_path, units=units, demand="hour,load|1,50|2,60", availability="hour,B|1,0.5|2,0.1")
    problem, notices = read_system(folder, measures="availability=pu")
    assert problem.fleet.available_mw[1].tolist() == [25, 5]
    assert "No availability is given for C," in notices


BURNING = "unit,fuel,p_min,p_max,Heat rate (GJ/MWh),Fuel price (EUR/GJ)|A,coal,0,100,10,2|B,gas,0,100,8,9"


@pytest.mark.parametrize(
    "fuel_prices",
    [
        "date,Gas (EUR/MWh)|2020-02-28,7.2|2020-02-29,14.4|2020-03-01,3.6",
        "date,fuel,price (EUR/GJ)|2020-02-29,gas,4|2020-03-01,gas,1",
        "date,B (EUR/GJ)|2020-01-01,3|2020-02-01,4|2020-03-01,1|2020-04-01,7",
        "Year,Month,gas (EUR/GJ)|2020,2,4|2020,3,1",
    ],
)
def test_fuel_prices_by_day_or_month_change_the_merit_order(tmp_path, fuel_prices):
    demand = by_hour("Year,Month,Day,Period,load", in_parts, lambda _: 120)
    problem = read(tmp_path, {"days": "2020-02-29..2020-03-01"}, units=BURNING, demand=demand, fuel_prices=fuel_prices)
    outputs_mw = np.repeat([100.0, 20, 20, 100], 24)
    cost, violation = problem.evaluate(outputs_mw[np.newaxis])
    assert (cost[0, 0], violation[0]) == (pytest.approx(24 * (2000 + 20 * 32 + 400 + 100 * 8)), 0)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"fuel_prices": "hour,gas (EUR/GJ)|1,4"}, "gas has no value for hour 2"),
        ({"fuel_prices": "hour,gas|1,4|2,5"}, "fuel_prices=EUR/GJ"),
        ({"fuel_prices": "hour,gas ($/GJ)|1,4|2,5"}, "cannot be converted to EUR"),
        ({"fuel_prices": "hour,oil (EUR/GJ)|1,4|2,5"}, "unknown fuel or unit 'oil'.*oil=ignore"),
        ({"fuel_prices": "gas,coal|4,2"}, "a column for each fuel or unit"),
        (
            {"fuel_prices": "hour,gas (EUR/GJ)|1,4|2,5", "units": BURNING.replace(",2|", ",|")},
            r"no price for the fuel of A\..*'A: cost_per_fuel \(EUR/GJ\)=0'",
        ),
        ({"offers": "hour,unit,up_to,cost_step ($/MWh)|1,A,100,4"}, "cannot be converted"),
        ({"offers": "hour,unit,MW|1,A,100"}, "cannot be placed|needs columns|needs a price"),
        ({"offers": "hour,A|1,4|2,", "units": "unit,p_min,p_max|A,0,100"}, "A has no offer for hour 2"),
        (
            {"offers": "hour,unit,up_to,cost_step|1,A,20,4|2,A,90,4", "units": "unit,p_min,p_max|A,30,100"},
            "offers 20 MW",
        ),
    ],
)
def test_prices_by_period_that_leave_something_open(tmp_path, tables, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, {}, **{"units": BURNING, "demand": "hour,load|1,50|2,60"} | tables)


def least_by_enumeration(demands_mw, blocks_of, starts_of, least_mw=10):
    """Over every commitment of three units, with each hour's whole MW dealt in every way. All begin on."""
    grids = np.ix_(*[np.arange(0, 61, 10)] * 3)

    def hour_cost(hour, states):
        total = 0.0
        for unit, (grid, is_on) in enumerate(zip(grids, states, strict=True)):
            idle, blocks = blocks_of(unit, hour)
            costs = np.append(0, np.cumsum(10 * np.array([*blocks, *[np.inf] * (6 - len(blocks))])))[grid // 10]
            total = total + (np.where(grid >= least_mw, idle + costs, np.inf) if is_on else np.where(grid, np.inf, 0))
        return np.where(sum(grids) == demands_mw[hour], total, np.inf).min()

    best = {(1, 1, 1): 0.0}
    for hour in range(len(demands_mw)):
        best = {
            now: hour_cost(hour, now)
            + min(
                cost + sum(starts_of(unit, hour) for unit in range(3) if now[unit] > before[unit])
                for before, cost in best.items()
            )
            for now in product((0, 1), repeat=3)
        }
    return min(best.values())


@pytest.mark.parametrize("seed", range(4))
def test_offers_and_fuel_prices_by_period_beside_enumeration(tmp_path, seed):
    """A and B are twins that burn gas, even to start. C offers blocks, which need not rise nor reach its p_max."""
    rng = np.random.default_rng(seed)
    demands_mw, gas = 10 * rng.integers(1, 15, 5), rng.integers(1, 9, 5)
    offers = [rng.integers(5, 60, rng.integers(3, 7)).tolist() for _ in range(4)] + [[30] * 6]
    rows = [f"{hour + 1},C,10,{price}" for hour, prices in enumerate(offers) for price in prices]
    folder = write_tables(
        tmp_path / "day",
        units="unit,fuel,p_min,p_max,cost_c0,fuel_points,fuel_start,co2_c1|"
        + "|".join([*(f"{name},gas,10,60,0,0:20 30:110 60:290,30,1" for name in "AB"), "C,,10,60,50,,,0"]),
        demand="|".join(["load", *map(str, demands_mw)]),
        fuel_prices="|".join(["hour,gas", *(f"{hour + 1},{price}" for hour, price in enumerate(gas))]),
        offers="|".join(["hour,unit,width,price", *rows]),
    )
    expected = least_by_enumeration(
        demands_mw,
        lambda unit, hour: (
            (20 * gas[hour], [3 * gas[hour]] * 3 + [6 * gas[hour]] * 3) if unit < 2 else (50, offers[hour])
        ),
        lambda unit, hour: 30 * gas[hour] * (unit < 2),
    )
    result = cheapest(folder)
    assert result.pick(out=tmp_path / "plan.csv")["cost"] == pytest.approx(expected)
    assert result.summary["bound"]["minimum"]["cost"] == pytest.approx(expected, rel=1e-4)
    assert float((tmp_path / "plan.csv").read_text().splitlines()[-1].split(",")[6]) == pytest.approx(expected)


def test_one_price_for_each_unit_and_period_gives_its_cost_and_the_price_of_demand(tmp_path):
    units = "unit,p_min,p_max,cost_c1 (EUR/MWh),cost_c2 (EUR/MW^2h)|own,0,100,10,0.25|import,0,100,,"
    folder = write_tables(tmp_path, units=units, demand="load|80|80", offers="hour,import (ct/kWh)|1,2|2,4")
    result = cheapest(folder)
    assert result.pick()["cost"] == pytest.approx((200 + 100 + 60 * 20) + (600 + 900 + 20 * 40))  # 20 and 60 MW
    assert result.summary["prices"]["demand"] == pytest.approx([20, 40], rel=1e-3)


def stand_in_for_rts_gmlc(folder, study):
    """Made-up numbers in files that are named and headed as RTS-GMLC's are."""
    numbered = [*(f"Output_pct_{n}" for n in range(5)), "HR_avg_0", *(f"HR_incr_{n}" for n in range(1, 5))]
    named = re.findall(r'(?m)^"([^#"]+)" =', study)
    named = [f"{name} Lbs/MMBTU" if name.startswith("Emissions") else name for name in named]
    usual = ["GEN UID", "Unit Type", "Category", "Fuel", "PMax MW", "PMin MW", "Ramp Rate MW/Min", "Fuel Price $/MMBTU"]
    header = [*usual, *numbered, *named]
    starts = {f"Start Heat {kind} MBTU": heat for kind, heat in (("Hot", 10), ("Warm", 20), ("Cold", 30))}
    starts |= {"Start Time Warm Hr": 4, "Start Time Cold Hr": 9, "Emissions CO2 Lbs/MMBTU": 200, "VOM": 1}
    curve = [0.4, 0.6, 0.8, 1, "NA", 12000, 8000, 9000, 10000, "NA"]
    kinds = [("STEAM", "Coal", "Coal"), ("CC", "Gas CC", "NG"), ("CT", "Oil CT", "Oil"), ("NUCLEAR", *["Nuclear"] * 2)]
    rows = [dict(zip(header, [kind[0], *kind, 100, 40, 2, 2, *curve], strict=False)) | starts for kind in kinds]
    for kind, fuel in {"HYDRO": "Hydro", "WIND": "Wind", "PV": "Solar", "RTPV": "Solar", "CSP": "Solar"}.items():
        rows.append(dict(zip(usual, [kind, kind, kind, fuel, 50, 0, 50], strict=False)))
    rows.append(dict(zip(usual, ["SYNC_COND"] * 4, strict=False)))
    rows.append(dict(zip(usual, ["STORAGE"] * 4 + [50], strict=False)) | {"Storage Roundtrip Efficiency": 85})
    lines = [",".join(header), *(",".join(str(row.get(name, 0)) for name in header) for row in rows)]
    write_tables(folder / "SourceData", gen="|".join(lines), storage="GEN UID,Storage,Max Volume GWh|STORAGE,head,0.15")
    for name in set(re.findall(r'"(timeseries.*?)"', study)):
        kind = name.split("/")[1]
        columns = {"Load": "1,2,3", "Reserves": "Spin_Up"}.get(kind, kind.upper())
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        values = {"Load": lambda count: f"50,60,{count}", "Reserves": lambda _: 2}.get(
            kind, lambda count: count % 7 + 2
        )
        (folder / name).write_text(by_hour(f"Year,Month,Day,Period,{columns}", in_parts, values).replace("|", "\n"))


def test_the_study_for_rts_gmlc_reads_files_of_that_form(tmp_path):
    study = shutil.copy(ROOT / "examples/rts-gmlc.toml", tmp_path)
    stand_in_for_rts_gmlc(tmp_path, (tmp_path / "rts-gmlc.toml").read_text())
    fleet = read_run(study, days="2020-02-28").problem.fleet
    steam, *_, store = fleet.units
    assert [unit.name for unit in fleet.units[4:]] == ["HYDRO", "WIND", "PV", "RTPV", "STORAGE"]
    assert (fleet.periods.demand_mw[0], fleet.periods.reserve_mw[0], fleet.floors_mw[4, 0]) == (134, 6, 5)
    assert steam.values_in([0], "cost", np.array([100.0])) == pytest.approx(100 + 2 * (480 + 160 + 180 + 200))
    assert (steam.switching.lags_h, steam.switching.starts["cost"]) == ((4, 9), (20, 40, 60))
    assert steam.switching.starts["co2"][0] == pytest.approx(10 * 200 * 0.00045359237)
    assert (steam.previous_mw, steam.ramps_mw_per_h, store.store) == (40, (120, 120), (150, 75, 0.85))


def test_a_run_with_these_settings_is_resumed_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_tables(tmp_path / "data", fleet=MERIT_ORDER, load=DEMAND))
    first = cheapest("fleet.csv", tables="demand=load.csv", days="2020-02-28", edit="wind: drop", out=tmp_path / "run")
    monkeypatch.chdir(tmp_path)
    again = islands.resume(tmp_path / "run", evaluations=400)
    assert again.pick()["cost"] == first.pick()["cost"] == pytest.approx(10 * sum(range(124, 148)))
    assert again.summary["assumptions"] == ["These units are left out: wind."]


def test_work_of_an_earlier_release_reads_none_of_the_new_tables(tmp_path):
    tables = {"demand": "load|50|60", "offers": "hour,coal|1,99|2,99", "reserve": "hour,up|1,5|2,5"}
    problem = read(tmp_path, {"revision": 6}, **tables)
    assert not problem.fleet.changing_costs
    assert not problem.periods.reserve_mw.any()


def test_ignoring_a_column_that_is_a_units_own_in_another_table_gets_a_notice(tmp_path):
    folder = write_tables(
        tmp_path,
        units="unit,p_min,p_max,cost_c1|Biomass,0,100,5|gas,0,100,30",
        demand="hour,load,biomass|1,50,7|2,60,7",
        availability="hour,Biomass (MW),gas (MW)|1,20,100|2,30,100",
    )
    _, notices = read_system(folder, columns="biomass=ignore")
    assert "availability.csv: the setting columns ignores the numbers of Biomass here" in notices
