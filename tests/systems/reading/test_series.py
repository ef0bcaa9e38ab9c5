"""Times, and the joining of a series to the demand. Right answers are by hand."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands import InputError
from systems.catalogue import load_system
from tests.plants import MERIT_ORDER, cheapest, least_cost, notices_of, read_day, write_tables, write_workbook

DAY = "|".join(map(str, range(1, 25)))
CLOCK = "|".join(f"{hour:02}:00" for hour in range(24))


def demand_at(header, times):
    return "|".join([f"{header},demand_mw", *(f"{time},200" for time in times.split("|"))])


@pytest.mark.parametrize(
    ("header", "times", "hours"),
    [
        ("time", "0000|0100|0200", 1),
        ("hour", "2300|2330|2400", 0.5),
        ("time", "0|30|100|130", 0.5),
        ("timestamp", "1704412800|1704416400|1704420000", 1),
        ("timestamp", "1704412800000|1704413700000", 0.25),
        ("timestamp", "202501012300|202501020000|202501020100", 1),
        ("timestamp", "2025010123|2025010124|2025010201", 1),
        ("timestamp", "20250101T0000Z|20250101T0030Z", 0.5),
        ("date", "20250131|20250201", 24),
        ("date", "45658|45659", 24),
        ("day", "1|2|3", 24),
        ("time", "0|0.041667|0.083333", 1),
        ("time", "0.5|0.5208|0.5417", 0.5),
        ("time (days)", "0|0.25|0.5", 6),
        ("time (s)", "0|900|1800", 0.25),
        ("hour", "100|101|102", 1),
        ("hour", "0001|0002|0003", 1),
        ("hour", "22|23|24|1|2", 1),
        ("time", "2025-03-30 01:00 UTC+01:00|2025-03-30 03:00 UTC+02:00|2025-03-30 04:00 UTC+02:00", 1),
        ("time", "3/9/2025 1:00 AM GMT-5|3/9/2025 3:00 AM GMT-4", 1),
        ("time", "2025-10-26 02:00 CEST|2025-10-26 02:00 CET|2025-10-26 03:00 CET", 1),
        ("time", "2025-11-02 01:00 CDT|2025-11-02 01:00 CST", 1),
        ("time", "2025-03-30 01:00 Europe/Berlin|2025-03-30 03:00 Europe/Berlin", 1),
        ("time (CET/CEST)", "26.10.2025 01:00|26.10.2025 02:00|26.10.2025 02:00|26.10.2025 03:00", 1),
        ("time", "2025-01-01 00:00 IST|2025-01-01 00:15 IST", 0.25),
        ("time", "00:00-00:59|01:00-01:59", 1),
        ("time", "00:00-06:00|06:00-08:00|08:00-24:00", [6, 2, 16]),
        ("hour_ending", "6|8|12", [2, 2, 4]),
        ("day,hour", "15,23|15,24|196,1|196,2", 1),
        ("date,period", "2025-01-01,47|2025-01-01,48|2025-01-02,1", 0.5),
        ("time,duration", "00:00,0:30|00:30,1:00", [0.5, 1]),
    ],
)
def test_a_column_of_times_gives_each_periods_length(tmp_path, header, times, hours):
    problem, _ = read_day(tmp_path, demand=demand_at(header, times))
    np.testing.assert_allclose(problem.periods.hours, hours)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        (demand_at("hour", "|".join(sorted(DAY.split("|")))), "line 13, column hour: '2' is not later"),
        (demand_at("hour", "1|2|3|20|4|5"), "'4' is not later"),
        (demand_at("time", "2024-01-15 22:00|2024-01-15 23:00|2024-07-15 00:00"), "line 4.*gap of 4345 h"),
        (demand_at("time", "0|15|30|45|60"), "hours, minutes or seconds"),
        (demand_at("time", "0|0.25|0.5"), "hours, or fractions of a day"),
        (demand_at("time", "2025-01-01 00:00 XYZ|2025-01-01 01:00 ABC"), "zone 'XYZ' is not known"),
        (demand_at("time", "2025-01-01 00:00Z|2025-01-01 01:00"), "line 3.*no time zone"),
        (demand_at("hour", "1|2|Total"), "line 4, column hour: 'Total' looks like a row of totals"),
        (demand_at("time", "01:00|02:00|Peak"), "line 4, column time: 'Peak'"),
        ("hour,1,2,3|demand_mw,100,120,110", "hours must run down"),
        ("hour,demand_mw|1,50%|2,60%", "50% is a percentage, but the column needs MW"),
    ],
)
def test_times_that_could_be_misread_are_refused_by_name(tmp_path, demand, message):
    with pytest.raises(InputError, match=message):
        read_day(tmp_path, demand=demand)


HALVES = "00:00|00:30|01:00|01:30"
ISO = "2025-02-01 00:00|2025-02-01 01:00|2025-02-01 02:00"


@pytest.mark.parametrize(
    ("header", "times", "availability", "wind_mw", "notice"),
    [
        ("time", HALVES, "time,wind|00:00,10|01:00,20", [10, 10, 20, 20], "holds over"),
        ("time", HALVES, "hour,wind|1,10|2,20", [10, 10, 20, 20], "holds over"),
        ("time", HALVES, "hour,wind|0,10|1,20", [10, 10, 20, 20], "holds over"),
        ("time", HALVES, "period,wind|2,10", [100, 10, 100, 100], "wind in 3 of the 4 periods"),
        ("time", HALVES, "time,wind|00:30-01:30,0", [100, 0, 0, 100], "wind in 2 of the 4"),
        ("time", HALVES, "time,wind (MWh)|00:00,5|00:30,10|01:00,15|01:30,20", [10, 20, 30, 40], "divided by its"),
        ("time", HALVES, "time,wind_kwh|00:00,5000|01:00,10000", [5, 5, 10, 10], "converted"),
        ("time", "00:00|01:00", "time,wind|00:00,10|00:30,30|01:00,0|01:30,50", [20, 25], "averaged"),
        ("time", "00:00|01:00", "hour_ending,wind|00:30,10|01:00,30|01:30,0|02:00,50", [20, 25], "averaged"),
        ("hour", "0|3|6", "hour,wind|0,10|1,20|2,30|3,0|4,0|5,30|6,9|7,9|8,9", [20, 10, 9], "averaged"),
        ("hour", "0|1|2|3|4|5", "hour,wind|0,1.5|2,2|4,3", [1.5, 1.5, 2, 2, 3, 3], "holds over"),
        ("hour", "1|2|3|4|5|6", "hour,wind|4,0|1,0", [0, 100, 100, 0, 100, 100], "wind in 4 of the 6"),
        ("hour", "1|2|3", "hour_ending,wind|1,10|2,20|3,30", [10, 20, 30], ""),
        ("hour", "1|2|3", "time,wind|00:00,10|01:00,20|02:00,30", [10, 20, 30], "is read as"),
        ("time", "06:00|07:00", "hour,wind|" + "|".join(f"{h},{h + 10}" for h in range(24)), [16, 17], "not used"),
        ("time", "06:00|07:00", "hour,wind|" + "|".join(f"{h},{h + 10}" for h in range(1, 25)), [17, 18], "not used"),
        ("time", "22:00|23:00|00:00|01:00", "time,wind|01:00,0|22:00,5", [5, 100, 100, 0], "2 of the 4"),
        ("time", "22:00|23:00|24:00", "time,wind|23:00,0", [100, 0, 100], "2 of the 3"),
        ("time", "00:00|06:00|08:00", "time,wind|00:00,10|06:00,20|08:00,30", [10, 20, 30], ""),
        ("time", ISO, "time,wind|01/02/2025 02:00,7|01/02/2025 00:00,5", [5, 100, 7], "1 of the 3"),
        ("time", ISO, "date,wind|2025-01-31,5|2025-02-01,7", [7, 7, 7], "not used"),
        ("time", ISO, "date,hour,wind|2025-02-01,1,5|2025-02-01,2,6|2025-02-01,3,7", [5, 6, 7], ""),
        ("time", ISO, "time,wind|01:00,0", [100, 0, 100], "2 of the 3"),
        ("time (UTC+01:00)", ISO, "timestamp,wind|1738364400,5|1738368000,6|1738371600,7", [5, 6, 7], ""),
        ("time (UTC)", ISO, "time,wind|2025-01-31T20:00-05:00,0", [100, 0, 100], "2 of the 3"),
        ("time", "00:00|01:00", "time,unit,kW|01:00,wind,5000|00:00,wind,7000|00:00,gas,9000", [7, 5], "gas in 1"),
        ("period,duration_h", "1,0.5|2,0.5|3,0.5|4,0.5", "hour,wind|1,10|2,20", [10, 10, 20, 20], "holds over"),
        ("hour,duration_h", "1,91|2,91|3,91", "hour,wind|2,0", [100, 0, 100], "2 of the 3"),
        ("period,duration_h", "night,8|day,16", "period,wind|day,5", [100, 5], "1 of the 2"),
        ("hour", "1|2|3", "hour,wind|1,50%|2,20 %|3,7", [50, 20, 7], ""),
        ("hour", "1|2", "hour,wind (%)|1,50%|2,20", [50, 20], ""),
        ("hour", "1|2", "hour,wind (%)|1,0.5|2,0.2", [0.5, 0.2], "no value is above 1%"),
        ("hour", "1|2", "hour,wind|1,50|2,20000", [50, 100], "Is the column in kW"),
    ],
)
def test_a_series_is_joined_by_instant(tmp_path, header, times, availability, wind_mw, notice):
    problem, notices = read_day(tmp_path, demand=demand_at(header, times), availability=availability)
    np.testing.assert_allclose(problem.horizon.available_mw[2], wind_mw)
    assert notice in notices


@pytest.mark.parametrize(
    ("header", "times", "availability", "message"),
    [
        ("time", "06:00|07:00|08:00|09:00", "hour,wind|7,0|8,0", "'7' cannot be placed"),
        ("time", CLOCK, "hour,wind|3,0", "'3' cannot be placed"),
        ("hour", DAY, "time,wind|03:00,0|04:00,0|05:00,0|09:00,0|09:00,0", "comes again"),
        ("hour", "1|2|3", "hour,wind|0,5|1,5|2,5", "'0' is not a period"),
        ("time", ISO, "time,wind|2024-02-01 00:00,5|2024-02-01 01:00,5|2024-02-01 02:00,5", "is not a period"),
        ("time", ISO, "time,wind|2025-01-31 23:00Z,5|2025-02-01 00:00Z,5", "Give both an offset"),
        ("time", "01/02/2025 00:00|01/02/2025 01:00", "date,wind|2025-01-02,5|2025-02-01,7", "day first or month"),
        ("time", "2025-02-01 00:00|2025-02-02 00:00", "time,wind|00:00,5", "several days"),
        ("time", "00:00|12:00", "time,wind|2025-02-01 00:00,5|2025-02-02 12:00,5", "several days"),
        ("hour", "1|2", "hour,wind|1,50000|2,20000", "far above the p_max of 100 MW. Is it in kW"),
        ("hour", "1|2", "hour,wind (pu)|1,50|2,20", r"For percent, head it wind \(%\)"),
        ("hour", "1|2", "hour,wind (MW)|1,50%|2,20%", "the header says MW"),
        ("hour", "1|2", "unit,1,2|wind,50,20", "hours running down"),
    ],
)
def test_a_series_that_could_land_on_the_wrong_hour_is_refused(tmp_path, header, times, availability, message):
    with pytest.raises(InputError, match=message):
        read_day(tmp_path, demand=demand_at(header, times), availability=availability)


@given(st.sampled_from([15, 30, 60, 120]), st.sampled_from([15, 30, 60, 120]), st.integers(-8, 8), st.integers(0, 99))
def test_joining_keeps_each_periods_energy_in_any_zone(tmp_path_factory, demand_min, wind_min, ahead_h, seed):
    start = datetime.datetime(2025, 6, 30, 21, tzinfo=datetime.UTC)
    zone = datetime.timezone(datetime.timedelta(hours=ahead_h))
    times = [(start + datetime.timedelta(minutes=at)).isoformat() for at in range(0, 360, demand_min)]
    winds = np.random.default_rng(seed).integers(2, 100, 360 // wind_min)
    rows = [
        f"{(start + datetime.timedelta(minutes=at * wind_min)).astimezone(zone)},{mw}" for at, mw in enumerate(winds)
    ]
    tables = {"demand": demand_at("time", "|".join(times)), "availability": "|".join(["time,wind", *rows])}
    problem, _ = read_day(tmp_path_factory.mktemp("day"), **tables)
    by_minute = winds.repeat(wind_min)
    np.testing.assert_allclose(problem.horizon.available_mw[2], by_minute.reshape(-1, demand_min).mean(axis=1))


@pytest.mark.parametrize(
    ("demand", "cost"),
    [
        ("time,demand (MWh)|00:00,150|00:30,150", 2000),
        ("time,demand_kwh|00:00,75000|00:15,75000", 1000),
        ("time,demand (MWh/h)|00:00,300|00:30,300", 2000),
        ("hour,Load (GW)|1,0.2|2,0.2", 2000),
    ],
)
def test_energy_per_period_becomes_power(tmp_path, demand, cost):
    assert least_cost(write_tables(tmp_path, units=MERIT_ORDER, demand=demand)) == pytest.approx(cost)


def test_a_reserve_as_a_percentage_is_a_share_of_the_demand(tmp_path):
    problem, _ = read_day(tmp_path, demand="hour,demand_mw,reserve|1,200,5%|2,100,7")
    assert problem.periods.reserve_mw.tolist() == [10, 7]


@pytest.mark.parametrize(
    ("header", "values", "number_format"),
    [("wind", [0.5, 0.2, 0.8], "0%"), ("wind (%)", [0.5, 0.2, 0.8], "0.0%"), ("wind", [50, 20, 80], '0"%"')],
)
def test_a_cell_that_shows_a_percentage_is_that_percentage(tmp_path, header, values, number_format):
    write_tables(tmp_path, units=MERIT_ORDER, demand=demand_at("hour", "1|2|3"))
    write_workbook(tmp_path / "availability.xlsx", {"B": number_format}, A=[("hour", header), *enumerate(values, 1)])
    assert least_cost(tmp_path) == pytest.approx(4500)


UNIT_ROWS = [("unit", "p_min", "p_max", "cost_c1"), ("coal", 0, 300, 10), ("wind", 0, 100, 0)]


def test_a_workbooks_other_sheets_are_read_or_named(tmp_path):
    sheets = {"Fleet": UNIT_ROWS, "Availability": [("hour", "wind"), (1, 50), (2, 20)], "Read me": [("words",)]}
    book = write_workbook(tmp_path / "fleet.xlsx", **sheets, **{"Demnd": [("hour", "demand"), (1, 5)]})
    result = cheapest(write_tables(tmp_path, demand=demand_at("hour", "1|2"), holiday="day|1") / book.name)
    assert result.pick()["cost"] == pytest.approx(3300)
    assert result.summary["notices"] == [
        f"{book}, sheet 'Demnd' holds numbers, but is not read. If it is the table demand, call it that."
    ]


def test_files_beside_the_units_that_are_not_read_are_named(tmp_path):
    others = dict.fromkeys(("availabilty", "solar_profile", "budget"), "hour,wind|1,5")
    notices = notices_of(cheapest(write_tables(tmp_path, units=MERIT_ORDER, demand="demand|100|100", **others)))
    assert "availabilty.csv is not read. If it is the table availability" in notices
    assert "solar_profile.csv is not read. If it is the table availability" in notices
    assert "these files are not read: budget.csv" in notices


def test_a_run_opens_with_what_was_read(tmp_path, command):
    write_tables(tmp_path, units=MERIT_ORDER, demand="time,demand_mw|06:00,100|06:30,250|07:00,150")
    outcome = command("run", tmp_path, "--backend", "inline", "--evaluations", 100)
    opening = "Read 3 periods of 30 min, from 06:00 to 07:00.\nThe demand is 250 MWh, with a peak of 250 MW at 06:30.\n"
    assert outcome.stderr.startswith(f"{opening}Every unit is kept running")
    assert opening in outcome.stdout


def test_too_many_periods_are_refused_before_the_rest_is_read(tmp_path):
    write_tables(tmp_path, units=MERIT_ORDER, demand="hour,demand_mw" + "|1,100" * 70_000 + '|"never closed')
    with pytest.raises(InputError, match="more than 66,666 periods"):
        load_system(tmp_path)
