"""The table of demands, which with several rows makes a schedule."""

import re
from collections.abc import Sequence

import numpy as np

from systems.arrays import Vector
from systems.dispatch.files.areas import area_column, area_columns, find_areas, sum_columns, sum_rows, sum_tables
from systems.dispatch.horizon import Periods
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.headers import Header
from systems.reading.numbers import is_number, parse_number
from systems.reading.power import as_power_mw, power_in_cells
from systems.reading.session import current_reading
from systems.reading.sheets import Line, Sheet
from systems.reading.tables import Table, find_table, missing_columns
from systems.reading.times.chosen_days import rows_in_days
from systems.reading.times.columns import TIMELINE_COLUMNS, likely_setting, time_columns
from systems.reading.times.doubts import note_doubts
from systems.reading.times.layouts import with_hours_down
from systems.reading.times.reader import read_demands_timeline
from systems.reading.times.timeline import Timeline

_ALSO_DEMAND = ("load", "total_load", "system_load", "total_demand", "consumption", "actual_total_load")
_KNOWN = ("demand", "reserve", *_ALSO_DEMAND, *TIMELINE_COLUMNS)
_OF_AN_AREA = re.compile(r"(?i)actual[ _]total[ _]load[ _]\[(\w+)\][ _]")  # as ENTSO-E heads it


def read_demands(parts: Sequence[Sequence[Sheet]], unit_count: int, options: ProblemOptions) -> Table:
    """The table with a column `demand`, which may be the sum of several areas or files."""
    most_rows = None if options.days or options.areas else sizes.OUTPUTS_IN_SCHEDULE // unit_count + 1
    tables = {sheets[0].place: _one_file(sheets, most_rows, options) for sheets in parts}
    table = sum_tables(tables) if len(tables) > 1 else next(iter(tables.values()))
    if measure := (options.measures or {}).get("demand"):
        header = table.headers["demand"]
        table.headers["demand"] = header._replace(measure=header.measure or measure)
    table.convert("demand", "MW")
    if len(table) == 1:
        table.note_unused(["demand", "hour"])
    return table


def _one_file(sheets: Sequence[Sheet], most_rows: int | None, options: ProblemOptions) -> Table:
    if options.revision_rules.reads_published_tables:
        sheets = with_hours_down(sheets, "demand")
    _refuse_hours_across(sheets)
    table = find_table(sheets, _KNOWN, _has_demand, _with_demand_named, most_rows)
    if table and options.revision_rules.reads_published_tables and (column := area_column(table)):
        return sum_rows(table, column, options.areas)
    if table and not options.areas:
        return table
    table = find_areas(sheets, most_rows)
    if table is None or not (options.areas or len(area_columns(table)) > 1):
        raise missing_columns(sheets, ["demand"], _KNOWN)
    sum_columns(table, options.areas)
    return table


def periods_of(table: Table, unit_count: int, options: ProblemOptions) -> Periods:
    """The periods of a table of demands, or those in the chosen days, with their lengths, names and reserves."""
    if not options.days:
        _refuse_too_many(table, unit_count)
    _account_for_columns(table, reads_reserve=options.reserve is None)
    timeline = read_demands_timeline(table)
    hours = timeline.lengths_h()
    names, titles = _names_and_titles(timeline, hours)
    cut_from = None
    if options.days:
        rows = rows_in_days(timeline, hours, options.days)
        cut_from = Periods(names, titles, hours, 0 * hours, 0 * hours, timeline), rows
        table, timeline, hours = table.take(rows.tolist()), timeline.take(rows.tolist()), hours[rows]
        names, titles = _names_and_titles(timeline, hours, shows_dates=True)
        _refuse_too_many(table, unit_count)
    note_doubts(timeline, hours)

    demand_mw = as_power_mw(table.place, table.headers["demand"], table.numbers("demand"), hours)
    _note_last_row_of_totals(table, demand_mw)
    reserve = options.reserve
    reserve_mw = _reserve_in_table(table, demand_mw, hours) if reserve is None else _reserve_given(reserve, demand_mw)
    return Periods(names, titles, hours, demand_mw, reserve_mw, timeline, cut_from)


def _refuse_too_many(table: Table, unit_count: int) -> None:
    most_periods = sizes.OUTPUTS_IN_SCHEDULE // unit_count
    if len(table) > most_periods:
        raise InputError(
            f"{table.place}: it has more than {most_periods:,} periods, the most for {unit_count:,} units. "
            f"The limit is {sizes.OUTPUTS_IN_SCHEDULE:,} outputs (units x periods). Choose some days, as in "
            "--days 2020-07-06..2020-07-08, or as in --days 188..190 if it has no dates."
        )


def hourly_periods(
    place: str, demands_mw: Sequence[float], reserves_mw: Sequence[float], reserve: str | float | None
) -> Periods:
    """The periods of demands that came in no table, as hours 1, 2, 3 and so on. `reserve` overrules their own."""
    lines: list[Line] = [(hour, (str(hour), "0", "1")) for hour in range(1, len(demands_mw) + 1)]
    headers = [Header(name, name) for name in ("hour", "demand", "duration_h")]
    timeline = read_demands_timeline(Table(Sheet(place, lambda _: iter(lines), True), headers, lines, "the header"))
    demand_mw = np.array(demands_mw, float)
    reserve_mw = np.array(reserves_mw, float) if reserve is None else _reserve_given(reserve, demand_mw)
    hours = np.ones(len(lines))
    return Periods(*_names_and_titles(timeline, hours), hours, demand_mw, reserve_mw, timeline)


def _has_demand(names: Sequence[str]) -> bool:
    return "demand" in names or sum(name in _ALSO_DEMAND or bool(_OF_AN_AREA.match(name)) for name in names) == 1


def _with_demand_named(headers: list[Header]) -> list[Header]:
    if any(header.name == "demand" for header in headers):
        return headers
    return [_as_demand(header) for header in headers]


def _as_demand(header: Header) -> Header:
    if of_an_area := _OF_AN_AREA.match(header.text):
        return Header(header.text, "demand", of_an_area[1])
    return header._replace(name="demand") if header.name in _ALSO_DEMAND else header


def _refuse_hours_across(sheets: Sequence[Sheet]) -> None:
    for sheet in sheets:
        for number, (first, *others) in sheet.head():
            filled = [text for text in others if text]
            is_demand = re.match(r"(?i)(demand|load)", first) and len(filled) > 1 and all(map(is_number, filled))
            if is_demand and len(sheet.head()) < len(filled) + 4:
                raise InputError(
                    f"{sheet.place}, line {number}: the demands run across the table, but the hours must run down. "
                    "Give each its own row, under the headers hour and demand_mw."
                )


def _account_for_columns(table: Table, reads_reserve: bool) -> None:
    used = [name for name in time_columns(table) if name]
    others = [name for name in table.headers if name not in ("demand", "reserve")]
    if others and not used:
        setting = likely_setting(table, others)
        advice = f'If this is right, say --columns "{setting}". ' if setting else ""
        ignored = ",".join(f"{table.headers[name].bare}=ignore" for name in others)
        raise InputError(
            f"{table.place}: no column gives the time by a name that is known, such as hour or time. {advice}With "
            f'--columns "{ignored}", each row is read as an hour.'
        )
    table.note_unused([*used, "demand", "reserve"] if reads_reserve else [*used, "demand"])


def _names_and_titles(timeline: Timeline, hours: Vector, shows_dates: bool = False) -> tuple[list[str], list[str]]:
    labels = timeline.labels
    if shows_dates and timeline.columns.year:  # 2020 7 6 15 is hard to read
        labels = [_with_iso_date(label, timeline) for label in labels]
    are_counts = timeline.form in ("number", None) and all(label.isascii() and label.isdigit() for label in labels)
    are_counts = are_counts and len(set(map(int, labels))) == len(labels)
    word = "hour" if (hours == 1).all() or (are_counts and timeline.columns.time == "hour") else "period"
    if are_counts:
        names = [str(int(label)) for label in labels]
        return names, [f"{word} {name}" for name in names]
    names = [str(number) for number in range(1, len(labels) + 1)]
    return names, [f"{word} {name} ({label})" for name, label in zip(names, labels, strict=True)]


def _with_iso_date(label: str, timeline: Timeline) -> str:
    year, month, day, *time = label.split(" ", 3)
    date = f"{year}-{month:0>2}-{day:0>2}"
    return f"{date}, {timeline.columns.time} {time[0]}" if time and time[0].isdigit() else " ".join([date, *time])


def _note_last_row_of_totals(table: Table, demand_mw: Vector) -> None:
    if len(demand_mw) > 2 and demand_mw[-1] > 0 and np.isclose(demand_mw[-1], demand_mw[:-1].sum(), rtol=1e-4):
        place = table.cells("demand")[-1].place
        current_reading().note(f"{place}: its demand is the sum of those above. If it is a row of totals, delete it.")


def _reserve_given(given: str | float, demand_mw: Vector) -> Vector:
    text = str(given).strip()
    number = parse_number(re.sub(r"(?i)(%|MW)$", "", text))
    if number is None or number < 0:
        raise InputError(f"reserve cannot be {given!r}: it should be MW, such as 50, or a share, such as 5%.")
    return number * np.abs(demand_mw) / 100 if text.endswith("%") else np.full(len(demand_mw), number)


def _reserve_in_table(table: Table, demand_mw: Vector, hours: Vector) -> Vector:
    """The column of reserves, in which shares are of each period's demand."""
    if "reserve" not in table.headers:
        return np.zeros(len(demand_mw))
    cells = table.cells("reserve")
    reserve_mw = power_in_cells(table.place, table.headers["reserve"], cells, np.abs(demand_mw), hours)
    for cell, amount_mw in zip(cells, reserve_mw, strict=True):
        if not amount_mw >= 0:
            raise cell.error("a reserve cannot be negative." if cell.text else "the cell is empty, but needs a number.")
    return reserve_mw
