"""Tables with a number for each unit and period, such as the units' availability or a schedule to audit."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.dispatch.files.given_dispatch import without_units_text
from systems.dispatch.horizon import Periods
from systems.errors import InputError, some_of, unknown_name
from systems.reading.headers import IGNORED, Header, known_measure, split_measure, squashed, units_named_by, words_of
from systems.reading.numbers import is_number, parse_number
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, Table, find_table
from systems.reading.times.columns import (
    DATE_COLUMNS,
    TIME_COLUMNS,
    TIMELINE_COLUMNS,
    likely_setting,
    may_give_times,
    time_columns,
)
from systems.reading.times.joining import Overlap, overlap_of
from systems.reading.times.placing import Values
from systems.reading.times.reader import read_series_timeline

_BESIDE_UNITS = (*TIMELINE_COLUMNS, "demand", "loss", "total", "unit")
_BARE_MEASURES = ("kw", "gw", "kwh", "mwh", "gwh", "%", "pu", "percent")
_PERCENT = re.compile(r"pct|percent|%")
_SHARE = re.compile(r"factor|share|fraction|\b(cf|pu|ratio)\b")


class UnitSeries(NamedTuple):
    """One unit's numbers in such a table."""

    header: Header  # of the column that they are in
    cells: list[Cell]
    overlap: Overlap  # of the cells' rows with the periods


class _Column(NamedTuple):
    """One unit's numbers, before they are joined to the demand."""

    label: str  # by which the table names the unit
    header: Header
    cells: list[Cell]
    rows: Sequence[int]
    values: Values


def read_unit_series(
    sheets: Sequence[Sheet], units: Sequence[str], periods: Periods, of_one_column: Callable[[str, Header], Header]
) -> tuple[str, dict[str, UnitSeries]]:
    """The table's place, and its numbers by unit. `of_one_column` reads the header of one column for all units."""
    table = find_series_table(sheets, units)
    if table is None:
        raise _without_times(sheets, units)
    columns = value_columns(table, units)
    table.note_unused([*time_columns(table, is_series=True), "unit", *columns])
    if "unit" in table.headers and len(columns) == 1:
        table.headers[columns[0]] = of_one_column(table.place, table.headers[columns[0]])
    return table.place, series_by_unit(table, columns, units, periods)


def note_left_out(place: str, covered_by_unit: Mapping[str, Vector], periods: Periods, consequence: str) -> None:
    """Name the units for which the table covers less than the whole of some period."""
    counts = {unit: np.count_nonzero(covered < 1 - 1e-9) for unit, covered in covered_by_unit.items()}
    left_out = [f"{unit} in {count:,}" for unit, count in counts.items() if count]
    if left_out:
        current_reading().note(
            f"{place} leaves out {some_of(left_out, 20)} of the {len(periods.names):,} periods. {consequence}"
        )


def with_implied_measure(place: str, header: Header) -> Header | None:
    """The header with the measure that it states, or that its name implies. None if there is neither."""
    if header.measure and (header.percent_in_one or known_measure(header.measure)):
        return header
    words = words_of(header.text)
    about = f"{place}, column {header.text!r}: its numbers are taken for"
    if _PERCENT.search(words):
        current_reading().note(f"{about} percent of p_max.")
        return header._replace(measure="%")
    if _SHARE.search(words):
        current_reading().note(f"{about} shares of p_max, of which 1 is the whole.")
        return header._replace(measure="pu")
    return None


def find_series_table(sheets: Sequence[Sheet], units: Sequence[str]) -> Table | None:
    """The table with a column of times. Any column that may be a unit's is named by its header's own spelling."""
    spellings_of_units = {squashed(unit) for unit in units}

    def has_times(names: list[str]) -> bool:
        return len(names) > 1 and any(map(may_give_times, names))

    def as_written(header: Header) -> Header:
        if header.name in (*TIME_COLUMNS, *DATE_COLUMNS, "unit", IGNORED, ""):
            return header
        is_ours = _is_beside_units(header.name) and squashed(header.bare) not in spellings_of_units
        return header if is_ours else header._replace(name=f"values of {header.text}")

    return find_table(sheets, _BESIDE_UNITS, has_times, lambda headers: [*map(as_written, without_units_text(headers))])


def value_columns(table: Table, units: Sequence[str]) -> list[str]:
    """The columns that may hold the units' numbers. Remarks are not among them."""
    columns = [name for name in table.headers if not _is_beside_units(name) or name in units]
    named = units_named_by([table.headers[name].text for name in columns], units)
    with_numbers = [
        name for name, unit in zip(columns, named, strict=True) if unit or any(map(is_number, table.texts(name)))
    ]
    return with_numbers or columns


def series_by_unit(
    table: Table, columns: Sequence[str], units: Sequence[str], periods: Periods
) -> dict[str, UnitSeries]:
    """Each unit's numbers, from a column of its own, or from one column beside the units' names."""
    is_one_column = "unit" in table.headers
    found = _in_one_column(table, columns) if is_one_column else _in_columns(table, columns)
    if not found:
        return {}
    named = units_named_by([column.label for column in found], units)
    by_unit: dict[str, UnitSeries] = {}
    for column, unit, overlap in zip(found, named, _overlaps(table, found, periods), strict=True):
        if unit is None:
            raise InputError(f"{table.place}: {unknown_name('unit', split_measure(column.label)[0], units)}")
        if unit in by_unit:
            raise InputError(f"{table.place}: unit {unit} appears twice.")
        by_unit[unit] = UnitSeries(_with_its_measure(column, unit, is_one_column), column.cells, overlap)
    return by_unit


def _without_times(sheets: Sequence[Sheet], units: Sequence[str]) -> InputError:
    """The error for a table without a known column of times, with any column that looks like one."""
    table: Table | None = None
    with suppress(InputError):
        table = find_table(sheets, ["unit"], lambda names: "unit" in names or any(units_named_by(names, units)))
    setting = likely_setting(table, table.headers) if table else ""
    advice = f' If this is right, say --columns "{setting}".' if setting else ""
    return InputError(
        f"{sheets[0].place}: it needs a column hour, with the hours running down, and a column for each unit that "
        f"it limits, headed by its name.{advice}"
    )


def _is_beside_units(name: str) -> bool:
    return name in _BESIDE_UNITS or may_give_times(name)


def _in_columns(table: Table, columns: Sequence[str]) -> list[_Column]:
    """The units of a table with a column for each. In a list of outages, each has only the rows that it fills."""
    values = _kind_of_values([text for name in columns for text in table.texts(name)])
    found = []
    for name in columns:
        header = table.headers[name]
        filled = [row for row, text in enumerate(table.texts(name)) if text]
        rows = filled if filled and values == "all 0" else range(len(table))
        found.append(_Column(header.text, header, table.take(rows).cells(name), rows, values))
    return found


def _in_one_column(table: Table, columns: Sequence[str]) -> list[_Column]:
    if len(columns) != 1:
        raise InputError(f"{table.place}: beside the time and the unit it needs one column, of MW.")
    header = table.headers[columns[0]]
    if not header.measure and squashed(header.text) in _BARE_MEASURES:
        header = header._replace(measure=header.text)
    rows_by_text: dict[str, list[int]] = {}
    for row, text in enumerate(table.texts("unit")):
        rows_by_text.setdefault(text, []).append(row)
    found = []
    for rows in rows_by_text.values():
        label = table.take(rows[:1]).cells("unit")[0].name()
        cells = table.take(rows).cells(columns[0])
        found.append(_Column(label, header, cells, rows, _kind_of_values([cell.text for cell in cells])))
    return found


def _kind_of_values(texts: Sequence[str]) -> Values:
    different = set(texts) - {""}
    if all(parse_number(text.removesuffix("%").replace(",", ".")) == 0 for text in different):
        return "all 0"
    return "all alike" if len(different) == 1 else "varied"


def _with_its_measure(column: _Column, unit: str, is_one_column: bool) -> Header:
    """The column's header. Brackets after a unit's name hold a measure, unless they are a part of that name."""
    if squashed(column.label) == squashed(unit):
        return column.header if is_one_column else column.header._replace(measure="")
    return column.header._replace(measure=column.header.measure or split_measure(column.label)[1])


def _overlaps(table: Table, columns: Sequence[_Column], periods: Periods) -> list[Overlap]:
    """Each column's overlap with the periods. Columns with the same times are read and joined only once."""
    demand = periods.timeline
    assert demand is not None
    time_texts = [table.texts(name) for name in time_columns(table, is_series=True) if name]
    times_by_row = list(zip(*time_texts, strict=True))
    kinds = [(tuple(times_by_row[row] for row in column.rows), column.values) for column in columns]
    distinct: dict[object, _Column] = {}
    for kind, column in zip(kinds, columns, strict=True):
        distinct.setdefault(kind, column)

    rows = [row for column in distinct.values() for row in column.rows]
    groups = np.repeat(range(len(distinct)), [len(column.rows) for column in distinct.values()])
    timeline = read_series_timeline(table.take(rows), demand, groups.tolist(), periods.titles)
    names = [demand.labels, periods.names, periods.titles]
    overlaps = {}
    for group, (key, column) in enumerate(distinct.items()):
        series = timeline.take(np.flatnonzero(groups == group).tolist())
        overlaps[key] = overlap_of(series, demand, periods.hours, names, column.values)
    return [overlaps[kind] for kind in kinds]
