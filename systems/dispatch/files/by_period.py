"""Tables with a number for each unit and period, such as the units' availability or a schedule to audit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.dispatch.files.given_dispatch import without_units_text
from systems.dispatch.horizon import Periods
from systems.errors import InputError, unknown_name
from systems.reading.headers import IGNORED, Header, split_measure, squashed, units_named_by
from systems.reading.numbers import is_number, parse_number
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, Table, find_table
from systems.reading.times.columns import DATE_COLUMNS, TIME_COLUMNS, TIMELINE_COLUMNS, may_give_times, time_columns
from systems.reading.times.joining import Overlap, overlap_of
from systems.reading.times.placing import Values
from systems.reading.times.reader import read_series_timeline

_BESIDE_UNITS = (*TIMELINE_COLUMNS, "demand", "loss", "total", "unit")
_BARE_MEASURES = ("kw", "gw", "kwh", "mwh", "gwh", "%", "pu", "percent")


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
