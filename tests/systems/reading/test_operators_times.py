"""Times as system operators publish them, and lists of outages. Right answers are by hand."""

import datetime

import numpy as np
import pytest

from islands import InputError
from tests.plants import read_day, write_workbook


def table(header, times, values=200):
    values = values if isinstance(values, list) else [values] * len(times)
    return "|".join([header, *map("{},{}".format, times, values)])


def stamps(first, count, minutes=60, form="%Y-%m-%d %H:%M"):
    start = datetime.datetime.fromisoformat(first)
    return [f"{start + datetime.timedelta(minutes=minutes * at):{form}}" for at in range(count)]


def numbered(*days):
    """From pairs of a day and its count of rows."""
    return [f"{day},{number}" for day, count in days for number in range(1, count + 1)]


def limited(problem):
    """The wind's availability by row of the demand, counted from 1, wherever it is below p_max."""
    return {row: mw for row, mw in enumerate(problem.horizon.available_mw[2].tolist(), 1) if mw < 100}


def off(*rows):
    return dict.fromkeys(rows, 0)


def held(values, rows_each):
    return dict(enumerate(np.repeat(values, rows_each).tolist(), 1))


HOURS = table("hour,demand", range(1, 25))
WEEK = table("hour,demand", range(1, 169))
CLOCK = table("time,demand", stamps("2025-01-15", 24, form="%H:%M"))
HALVES = table("time,demand", stamps("2025-01-15", 48, 30, "%H:%M"))
DATED = table("time,demand", stamps("2025-01-15", 24))
TWO_DAYS = table("time,demand", stamps("2025-01-15", 48))
SETTLED = table("date,period,demand", numbered(("2025-01-15", 48)))
AUTUMN = table("date,period,demand", numbered(("2025-10-26", 50), ("2025-10-27", 48)))
ENDING = table("time,demand", stamps("2025-01-15 00:30", 48, 30))
REPEATED_SPANS = ["26.10.2025 02:00 - 26.10.2025 03:00"] * 2
SPRING_SPANS = ["30.03.2025 00:00 - 30.03.2025 01:00", "30.03.2025 01:00 - 30.03.2025 03:00"]


@pytest.mark.parametrize(
    ("header", "times", "hours", "notice"),
    [
        ("Hours", range(1, 25), 1, "is read as the time"),
        ("Minutes", [15, 30, 45, 60], 0.25, "is read as the time"),
        ("Hours", ["22 - 23", "23 - 00", "00 - 01"], 1, ""),
        ("date,Hours", numbered(("2025-01-15", 24), ("2025-01-16", 24)), 1, "is read as the time"),
        ("hours", [8, 16], [8, 16], "each period's length"),
        ("hours", [1000, 2000, 3000], [1000, 2000, 3000], "each period's length"),
        ("period,hours", ["a,1", "b,2", "c,3"], [1, 2, 3], ""),
        ("date,period", numbered(("2025-03-30", 46)), 0.5, "clocks"),
        ("date,period", numbered(("2025-10-26", 50)), 0.5, "clocks"),
        ("date,period", numbered(("2025-03-30", 92)), 0.25, "clocks"),
        ("date,period", numbered(("2025-10-25", 48), ("2025-10-26", 50), ("2025-10-27", 3)), 0.5, "clocks"),
        ("date,period", numbered(("2025-03-30", 46), ("2025-03-31", 48)), 0.5, "clocks"),
        ("date,period", [f"2025-01-15,{number}" for number in range(48)], 0.5, ""),
        ("date,period", numbered(("2025-01-15", 30)), 0.5, "taken to last 30 min"),
        ("date,period", numbered(("2025-01-15", 12)), 1, "taken to last 1 h"),
        ("date,hour", numbered(("2025-10-26", 25), ("2025-10-27", 24)), 1, "clocks"),
        ("date,hour", numbered(("2025-03-30", 23), ("2025-03-31", 24)), 1, "clocks"),
        ("day,period", [f"{1 + at // 24},{at + 1}" for at in range(48)], 1, "taken to last 1 h"),
        ("Year,Month,Day,Hour", numbered(("2020,1,31", 24), ("2020,2,1", 24)), 1, ""),
        ("Month,Day,Hour", numbered(("2,28", 24), ("3,1", 24)), 1, ""),
        ("Month,Day,Hour", numbered(("1,15", 24), ("7,15", 24)), 1, "typical days"),
        ("Hour,Minute", ["0,30", "0,45", "1,0"], 0.25, ""),
        ("day,hour", numbered(("Sun", 24), ("Mon", 24)), 1, ""),
        ("Time (CET/CEST)", SPRING_SPANS, 1, ""),
        ("Time (CET/CEST)", ["26.10.2025 02:45 - 26.10.2025 02:00", "26.10.2025 02:00 - 26.10.2025 02:15"], 0.25, ""),
        ("Time", [*SPRING_SPANS, "30.03.2025 03:00 - 30.03.2025 04:00"], [1, 2, 1], "If the clocks change"),
        ("date", [f"01/{month:02}/2025" for month in range(1, 13)], 24, "month first"),
        ("date", ["1/1/2025", "2/1/2025", "3/1/2025"], 24, "day first"),
        ("date", ["01.01.2025", "01.02.2025", "01.03.2025"], [744, 672, 672], "unevenly"),
        ("start,end", ["00:00,00:30", "00:30,01:30"], [0.5, 1], ""),
        ("", stamps("2025-01-15", 3, 30), 0.5, ""),
        ("hour_beginning", range(3), 1, ""),
        ("time_utc", stamps("2025-01-15", 3, 15), 0.25, ""),
    ],
)
def test_each_periods_length(tmp_path, header, times, hours, notice):
    problem, notices = read_day(tmp_path, demand=table(f"{header},demand", times))
    np.testing.assert_allclose(problem.periods.hours, hours)
    assert notice in notices if notice else not notices


@pytest.mark.parametrize(
    ("demand", "availability", "wind_mw", "notice"),
    [
        (HOURS, table("hour,wind", [8, 16, 24], 0), off(8, 16, 24), "each of its rows is taken to last 1 h"),
        (HOURS, table("hour,wind", [8, 16, 24], 50), {8: 50, 16: 50, 24: 50}, "taken to last 1 h"),
        (HOURS, table("hour,wind", [1, 11, 21], 0), off(1, 11, 21), "taken to last 1 h"),
        (CLOCK, table("time,wind", ["08:00", "10:00", "12:00"], 0), off(9, 11, 13), "taken to last 1 h"),
        (CLOCK, table("time,wind", ["08:00", "10:00", "12:00"], [5, 6, 7]), {9: 5, 11: 6, 13: 7}, "taken to last 1 h"),
        (DATED, table("time,wind", stamps("2025-01-15 06:00", 3, 360), 0), off(7, 13, 19), "taken to last 1 h"),
        (HALVES, table("time,wind", ["08:00", "09:00", "10:00"], 0), off(17, 19, 21), "taken to last 30 min"),
        (CLOCK, "time,wind,gas|00:00,0,|08:00,,0|16:00,0,", off(1, 17), ""),
        (HALVES, table("time,wind", ["08:00", "09:00"], [5, 6]), {17: 5, 18: 5, 19: 6, 20: 6}, "lasts 1 h"),
        (HALVES, table("time,wind", stamps("2025-01-15", 24, form="%H:%M"), 0), held([0], 48), "lasts 1 h"),
        (HALVES, table("time,wind", ["01:00", "05:00", "06:00"], [5, 6, 7]), {3: 5, 11: 6, 13: 7}, ""),
        (HOURS, table("hour,wind", [1, 9, 17], [5, 6, 7]), held([5, 6, 7], 8), "lasts 8 h"),
        (HOURS, table("hour,wind", [8, 16, 24], [5, 6, 7]), held([5, 6, 7], 8), "lasts 8 h"),
        (HOURS, table("hour_ending,wind", [8, 16, 24], 5), held([5], 24), "lasts 8 h"),
        (DATED, table("time,wind", stamps("2025-01-14 12:00", 4, 720), [4, 5, 6, 7]), held([5, 6], 12), "lasts 12 h"),
    ],
)
def test_rows_hold_until_the_next_only_if_they_make_a_series(tmp_path, demand, availability, wind_mw, notice):
    problem, notices = read_day(tmp_path, demand=demand, availability=availability)
    assert limited(problem) == wind_mw
    assert notice in notices


@pytest.mark.parametrize(
    ("demand", "availability", "wind_mw", "notice"),
    [
        # Numbers that are the demand's own.
        (WEEK, "hour,wind|30,0|100,0", off(30, 100), ""),
        (WEEK, "hour,wind|100,0|110,0", off(100, 110), ""),
        (table("hour,demand", [*range(1, 25)] * 7), "hour,wind|100,0|130,0", off(100, 130), ""),
        (table("time,demand", range(1, 25)), "time,wind|3,0|10,0", off(3, 10), ""),
        (table("time,demand", [0, 30, 100, 130]), "time,wind|30,0", off(2), ""),
        (table("Hours,demand", range(1, 25)), "Hours,wind|3,0|10,0", off(3, 10), ""),
        (table("hour,demand", [0, 0.5, 1, 1.5]), "hour,wind|1,5", {3: 5}, ""),
        (table("time,demand", [45672, 45672.5, 45673]), "time,wind|45672,0", off(1), ""),
        (table("period,duration_h,demand", ["1,0.5", "2,0.5", "3,0.5"]), "time,wind|2,0", off(2), ""),
        (table("hour,demand", ["0-1", "1-2", "2-3", "3-4"]), "hour,wind|0-1,0|2-3,0", off(1, 3), ""),
        (table("day,duration_h,demand", ["winter,90", "summer,90"]), "time,wind|summer,0", off(2), ""),
        # Periods within days.
        (SETTLED, "date,period,wind|2025-01-15,17,0|2025-01-15,18,0", off(17, 18), ""),
        (SETTLED, table("date,period,wind", numbered(("15/01/2025", 24)), 0), held([0], 24), "the demand's periods"),
        (SETTLED, table("date,period,wind", numbered(("2025-01-15", 96)), [10, 20] * 48), held([15], 48), "averaged"),
        (AUTUMN, "date,period,wind|2025-10-26,5,0|2025-10-26,50,0|2025-10-27,1,0", off(5, 50, 51), ""),
        (AUTUMN, "time,wind|2025-10-26 12:00,0|2025-10-27 00:00,0", off(27, 51), ""),
        (AUTUMN, "date,wind|2025-10-26,0", held([0], 50), ""),
        (table("date,period,demand", numbered(("2025-01-15", 48))[4:]), "period,wind|7,0", off(3), ""),
        (table("time,demand", stamps("2025-01-15", 48, 30)), "date,period,wind|2025-01-15,24,0", off(24), "30 min"),
        (
            table("period,duration_h,demand", [f"{number},0.5" for number in range(1, 49)]),
            table("hour,wind", range(1, 25), list(range(10, 34))),
            held(range(10, 34), 2),
            "lasts 1 h",
        ),
        # Stamps at the ends of intervals.
        (ENDING, table("time,wind", stamps("2025-01-15 01:00", 24), [0] + [100] * 23), off(1, 2), "ends"),
        (ENDING, table("time,wind", stamps("2025-01-15 00:05", 576, 5), [0] * 6 + [100] * 570), off(1), "ends"),
        (ENDING, "time,wind|2025-01-16 00:00,0", off(48), ""),
        (
            table("time,demand", stamps("2025-01-15 06:30", 2, 30)),
            table("time,wind", stamps("2025-01-15 06:05", 12, 5), [0] * 6 + [100] * 6),
            off(1),
            "ends",
        ),
        (table("hour_ending,demand", ["07:00", "08:00"]), "hour_beginning,wind|07:00,0", off(2), ""),
        # Spans and whole days.
        (HOURS, "hour,wind|7-10,0|15,0", off(7, 8, 9, 10, 15), "'7-10' is taken to include its end, and so lasts 4 h"),
        (table("hour,demand", ["1-6", "7-12", "13-18", "19-24"]), "hour,wind|7-12,0", off(2), ""),
        (table("hour,demand", ["0-6", "6-12", "12-24"]), "hour,wind|6-12,0", off(2), ""),
        (HOURS, "unit,start,end,mw|wind,2,4,0", off(2, 3, 4), "include its end"),
        (HOURS, "start,duration_h,wind|5,3,0", off(5, 6, 7), "lasts 3 h"),
        (ENDING, "time,duration_h,wind|2025-01-15 01:00,1,0", off(3, 4), "lasts 1 h"),
        (HOURS, table("time,wind", stamps("2025-01-15", 24, form="%H:%M"), [0] + [100] * 23), off(1), "is read as"),
        (table("time,demand", REPEATED_SPANS), table("time,wind", REPEATED_SPANS, [5, 6]), {1: 5, 2: 6}, ""),
        (HOURS, table("time,wind", stamps("2025-01-15 01:00", 24, form="%H:%M"), [100] * 23 + [0]), off(24), ""),
        (HOURS, table("day,hour,wind", numbered((15, 24)), [0] + [100] * 23), off(1), "the demand's first"),
        (CLOCK, "hour,wind|7-10,0", off(8, 9, 10), "lasts 3 h"),
        (CLOCK, "time,wind|06:00-07:59,0", off(7, 8), ""),
        (DATED, "start,end,wind|2025-01-15 06:00,2025-01-15 08:00,0", off(7, 8), ""),
        (DATED, "unit,from,to,mw,reason|wind,2025-01-15 06:00,2025-01-15 08:00,0,ice", off(7, 8), "'reason'"),
        (TWO_DAYS, "start,end,wind|2025-01-15,2025-01-16,0", held([0], 48), "include its end"),
        (TWO_DAYS, "date,wind|2025-01-15 00:00:00,0", held([0], 24), "lasts 24 h"),
        (table("date,demand", stamps("2025-01-15", 48)), "date,wind|2025-01-15 00:00,0", off(1), ""),
        (table("day,hour,demand", numbered((1, 24), (2, 24))), "day,wind|1,0", held([0], 24), ""),
        (table("day,hour,demand", numbered(("Sun", 24), ("Mon", 24))), "day,hour,wind|Mon,3,0", off(27), ""),
        (table("day,hour,demand", numbered((15, 24), (196, 24))), "hour,wind|27,0", off(27), ""),
        (table("Year,Month,Day,Hour,demand", numbered(("2025,1,15", 24))), "time,wind|2025-01-15 02:00,0", off(3), ""),
        # Zones in headers, and other ordinary forms.
        (
            table("time (EPT),demand", stamps("2025-01-15 01:00", 2)),
            table("time (CPT),wind", stamps("2025-01-15", 4), [5, 6, 7, 8]),
            {1: 5, 2: 6},
            "",
        ),
        (table("time_utc,demand", stamps("2025-01-15 05:00", 2)), "time_est,wind|2025-01-15 01:00,0", off(2), ""),
        (table("time (CST),demand", stamps("2025-01-15", 3)), "time,wind|2025-01-15 01:00,0", off(2), "same time zone"),
        (DATED, ",wind|2025-01-15 01:00:00,0", off(2), ""),
        (
            table("date,demand", stamps("2025-01-01", 90, 1440, "%d/%m/%Y")),
            "date,wind|01/02/2025,0|01/03/2025,0",
            off(32, 60),
            "",
        ),
    ],
)
def test_rows_land_on_their_periods(tmp_path, demand, availability, wind_mw, notice):
    problem, notices = read_day(tmp_path, demand=demand, availability=availability)
    assert limited(problem) == wind_mw
    assert notice in notices


def test_a_repeated_hour_is_told_apart_for_each_unit(tmp_path):
    times = [f"2025-10-26 {hour:02}:00" for hour in (1, 2, 2, 3)]
    rows = [f"{time},{unit},{10 + at}" for at, time in enumerate(times) for unit in ("gas", "wind")]
    availability = "|".join(["time (CET/CEST),unit,mw", *rows])
    problem, _ = read_day(tmp_path, demand=table("time (CET/CEST),demand", times), availability=availability)
    assert limited(problem) == {1: 10, 2: 11, 3: 12, 4: 13}


def test_a_workbooks_date_is_a_whole_day(tmp_path):
    rows = [("time", "wind"), (datetime.date(2025, 1, 15), 0)]
    write_workbook(tmp_path / "availability.xlsx", Outages=rows)
    assert limited(read_day(tmp_path, demand=TWO_DAYS)[0]) == held([0], 24)


@pytest.mark.parametrize(
    ("demand", "availability", "message"),
    [
        (DATED.replace("time", "time (IST)"), "time (CST),wind|2025-01-15 00:00,0", "has CST, and the demand has IST"),
        (DATED, "start,end,wind|2025-01-15 08:00,2025-01-15 06:00,0", "ends before it begins"),
        (CLOCK, "start,end,wind|06:00,09:00,0|08:00,10:00,50", "overlaps"),
        (table("hour,demand", ["0-1", "1-2", "2-3"]), "hour,wind|2,0", "'2' cannot be placed"),
        (WEEK, "time,wind|2025-01-17 06:00,0", "Give the demand its dates"),
        (AUTUMN, "time,wind|2025-10-26 00:00Z,0", "Give both an offset"),
        (table("date,demand", stamps("2025-01-01", 90, 1440)), "date,wind|01/02/2025,0|01/03/2025,0", "day first or"),
        (table("day,hour,demand", numbered(("Sun", 24))), "day,hour,wind|Mon,3,0", "'Mon' is not one of the demand's"),
        ("REGION,SETTLEMENTDATE,demand|NSW1,2025/01/15 00:30,5|NSW1,2025/01/15 01:00,5", "", "SETTLEMENTDATE=time"),
        ("SD,SP,demand|2025-01-15,1,5|2025-01-15,2,5", "", "SD=date,SP=period"),
        ("REGION,demand|NSW1,5|NSW1,5", "", "no column gives the time.*REGION=ignore"),
        (DATED, "snapshot,wind|2025-01-15 00:00,5", "snapshot=time"),
        ("hour,interval,demand|1,1,5|1,2,5", "", "the same time as the row before.*13:15"),
        ('"Time (CET)","Peak Load Forecast"|"00:00","5"', "", r"found 'Time \(CET\)', 'Peak Load Forecast'"),
    ],
)
def test_what_is_left_in_doubt_is_refused_with_advice_that_can_be_followed(tmp_path, demand, availability, message):
    with pytest.raises(InputError, match=message):
        read_day(tmp_path, demand=demand, **({"availability": availability} if availability else {}))


@pytest.mark.parametrize(
    ("header", "demand_mw"),
    [
        ('"Time (CET/CEST)","Actual Total Load [MW]"', 50),
        ('"MTU (CET/CEST)","Actual Total Load [GW] - Germany (DE)"', 50_000),
        ("time,demand (MWh/hh)", 100),
        ("time,demand (MWh per half hour)", 100),
        ("time,demand (MWh/30min)", 100),
        ("time,demand (MWh per period)", 100),
    ],
)
def test_a_demand_as_it_is_published(tmp_path, header, demand_mw):
    spans = ['"15.01.2025 00:00 - 15.01.2025 00:30"', '"15.01.2025 00:30 - 15.01.2025 01:00"']
    units = "unit,p_min,p_max,cost_c1|coal,0,90000,10"
    problem, _ = read_day(tmp_path, units=units, demand=table(header, spans, '"50"'))
    assert problem.periods.demand_mw.tolist() == [demand_mw] * 2
