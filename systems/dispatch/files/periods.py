"""The table of demands, which with several rows makes a schedule."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from systems.arrays import Vector
from systems.dispatch.horizon import Periods
from systems.errors import InputError
from systems.reading.headers import squashed
from systems.reading.numbers import is_number, parse_number
from systems.reading.session import current_reading
from systems.reading.tables import Cell, Row, Table, read_table
from systems.reading.times import hours_of

TIME_COLUMNS = ("hour", "time", "timestamp", "datetime", "hour_ending", "hr", "start", "period", "t")
DATE_COLUMNS = ("date", "day")
_LENGTH_COLUMNS = ("duration", "duration_h", "duration_min", "hours", "minutes")
_HOURS_IN = {"h": 1.0, "hr": 1.0, "hour": 1.0, "hours": 1.0, "min": 1 / 60, "minutes": 1 / 60, "s": 1 / 3600}


def read_demands(path: Path) -> Table:
    table = read_table(path, ["demand"], [*TIME_COLUMNS, *DATE_COLUMNS, *_LENGTH_COLUMNS, "reserve"])
    table.convert("demand", "MW")
    if len(table) == 1:
        table.note_unused(["demand", "hour"])
    return table


def time_cells(table: Table, rows: Sequence[Row]) -> tuple[list[Cell], list[Cell]]:
    """Those of the time and those of the date; either may be empty."""
    names = (next((name for name in own if name in table.headers), None) for own in (TIME_COLUMNS, DATE_COLUMNS))
    times, dates = ([row[name] for row in rows] if name else [] for name in names)
    if times and all((is_number(cell.text) and len(cell.text) < 8) or ":" in cell.text for cell in dates):
        dates = []  # days by number, or a date that the time repeats: the clock shows where a day begins
    elif times and re.search(r"\d[-/.]\d+[-/.]\d", times[0].text):
        dates = []
    return times, dates


def periods_of(table: Table, reserve: str | float | None) -> Periods:
    rows, demand_mw = list(table), table.numbers("demand")
    times, dates = time_cells(table, rows)
    length = next((name for name in _LENGTH_COLUMNS if name in table.headers), None)
    used = {
        name for name, header in table.headers.items() for own in (times, dates) if own and own[0].column == header.text
    }
    if not used and not length and (others := [name for name in table.headers if name not in ("demand", "reserve")]):
        text = table.headers[others[0]].text
        raise InputError(
            f'{table.place}: if the column {text!r} gives the time, say --columns "{text}=hour". Otherwise say '
            f'"{text}=ignore", and each row is taken for an hour.'
        )
    table.note_unused([*used, "demand", length or "", *["reserve"] * (reserve is None)])
    if length:
        hours = _lengths_h(table, length, rows)
    else:
        hours = np.diff(hours_of(times, dates) if used else np.arange(len(rows)))
        if times and all(is_number(cell.text) for cell in times):
            hours = hours * _hours_in(table, next(name for name in TIME_COLUMNS if name in used))
        hours = np.append(hours, hours[-1]).round(12)
        _note_lengths(table.place, hours, "period" in used and len(rows) in (48, 96, 288))

    texts = [" ".join(cell.text for cell in own) for own in zip(*filter(None, (dates, times)), strict=True)]
    are_numbers = all(text.isascii() and text.isdigit() for text in texts) and len(set(texts)) == len(rows)
    names = [str(int(text)) for text in texts] if are_numbers else [str(at + 1) for at in range(len(rows))]
    word = "hour" if (hours == 1).all() or (are_numbers and "hour" in used) else "period"
    titles = [f"{word} {name}" for name in names]
    if texts and not are_numbers:
        titles = [f"{title} ({text})" for title, text in zip(titles, texts, strict=True)]
    return Periods(names, titles, hours.astype(float), demand_mw, _reserve_mw(table, reserve, demand_mw))


def _hours_in(table: Table, name: str) -> float:
    header = table.headers[name]
    measure = squashed(header.measure) or ("min" if "min" in name else "h")
    if measure not in _HOURS_IN and name in _LENGTH_COLUMNS:
        raise header.error(table.place, f"it should be in hours or minutes, not in {header.measure!r}.")
    return _HOURS_IN.get(measure, 1.0)


def _lengths_h(table: Table, name: str, rows: Sequence[Row]) -> Vector:
    for row in rows:
        if row[name].number() <= 0:
            raise row[name].error("a period must last longer than 0.")
    return table.numbers(name) * _hours_in(table, name)


def _note_lengths(place: str, hours: Vector, may_be_shorter: bool) -> None:
    note = current_reading().note
    if np.ptp(hours) > 1e-6:
        note(
            f"{place}: the times are unevenly spaced, so each period lasts until the next, from {hours.min():g} to "
            f"{hours.max():g} h, and the last as long as the one before. Is a row missing? "
            "A column duration_h overrules this."
        )
    elif may_be_shorter:
        note(f"{place}: each period is taken for {hours[0]:g} h. If it is shorter, add a column duration_h.")


def _reserve_mw(table: Table, given: str | float | None, demand_mw: Vector) -> Vector:
    """A setting overrules the table's column."""
    if given is not None:
        amount, measure = re.fullmatch(r"(?is)(.*?)\s*(%|MW|)", str(given).strip()).groups()  # type: ignore[union-attr]
        if (number := parse_number(amount)) is None or number < 0:
            raise InputError(f"reserve cannot be {given!r}: it should be MW, such as 50, or a share, such as 5%.")
        return number * np.abs(demand_mw) / 100 if measure == "%" else np.full(len(demand_mw), number)
    if "reserve" not in table.headers:
        return np.zeros(len(demand_mw))
    if not (is_share := table.headers["reserve"].measure == "%"):
        table.convert("reserve", "MW")
    for cell in (row["reserve"] for row in table):
        if cell.number() < 0:
            raise cell.error("a reserve cannot be negative.")
    return table.numbers("reserve") * (np.abs(demand_mw) / 100 if is_share else 1)
