"""Tables with a number for each unit and period, such as the units' availability or a schedule to audit."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Vector
from systems.dispatch.files.given_dispatch import without_units_text
from systems.dispatch.horizon import Periods
from systems.errors import InputError, some_of, unknown_name
from systems.reading.headers import IGNORED, Header, known_measure, split_measure, squashed, units_named_by, words_of
from systems.reading.numbers import is_number, parse_number
from systems.reading.power import power_in_cells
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
from systems.reading.times.layouts import with_hours_down, with_months_dated
from systems.reading.times.placing import Values
from systems.reading.times.reader import read_series_timeline

_BESIDE_UNITS = (*TIMELINE_COLUMNS, "demand", "loss", "total", "unit")
_BARE_MEASURES = ("kw", "gw", "kwh", "mwh", "gwh", "%", "pu", "percent")
_LEAST_IN_A_SERIES = 24
_PERCENT = re.compile(r"pct|percent|%")
_SHARE = re.compile(r"factor|share|fraction|\b(cf|pu|ratio)\b")


class UnitSeries(NamedTuple):
    """One unit's numbers in such a table."""

    header: Header  # of the column that they are in
    cells: list[Cell]
    overlap: Overlap  # of the cells' rows with the periods
    rows: Sequence[int]  # of the cells, in the table


class _Column(NamedTuple):
    """One unit's numbers, before they are joined to the demand."""

    label: str  # by which the table names the unit
    header: Header
    name: str  # in the table
    rows: Sequence[int]
    values: Values


def read_unit_series(
    sheets: Sequence[Sheet],
    units: Sequence[str],
    periods: Periods,
    of_one_column: Callable[[str, Header], Header],
    measure: str = "",
    what: str = "unit",
) -> tuple[str, dict[str, UnitSeries]]:
    """The table's place, and its numbers by unit.

    `of_one_column` reads the header of one column for all units. `measure` is that of columns which state none.
    """

    def measured(header: Header) -> Header:
        return header._replace(measure=header.measure or measure)

    dropped = sorted(current_reading().dropped_units - set(units))
    known = [*units, *dropped]
    table = find_series_table(with_months_dated(sheets), known)
    if table is None:
        raise _without_times(sheets, units, what)
    if what != "unit" and "unit" not in table.headers:
        _name_key(table, known)
    _note_ignored(table, units)
    columns = value_columns(table, known)
    table.note_unused([*time_columns(table, is_series=True), "unit", *columns])
    if "unit" in table.headers and len(columns) == 1:
        table.headers[columns[0]] = of_one_column(table.place, measured(table.headers[columns[0]]))
    found = series_by_unit(table, columns, known, periods, what)
    if unused := [name for name in dropped if found.pop(name, None)]:
        current_reading().note(f"{table.place}: the numbers of {some_of(unused)} are not used.")
    return table.place, {name: series._replace(header=measured(series.header)) for name, series in found.items()}


def read_lone_series(sheets: Sequence[Sheet], periods: Periods) -> Vector:
    """The MW in each period, from a table with one column of numbers."""
    table = find_series_table(with_hours_down(sheets, "value"), [])
    if table is None:
        raise InputError(f"{sheets[0].place}: it needs a column of times, such as hour, and one of MW.")
    columns = value_columns(table, [])
    if len(columns) != 1:
        names = some_of([table.headers[name].text for name in columns])
        raise InputError(
            f"{table.place}: beside the times it needs one column of MW, but has {names or 'none'}. Ignore the "
            'others, as in --columns "Down=ignore".'
        )
    (column,) = _in_columns(table, columns)
    (series,) = _joined(table, [column._replace(rows=range(len(table)), values="varied")], periods)
    header, cells, overlap, _ = series
    if header.percent_in_one or any(cell.is_percentage for cell in cells):
        raise header.error(table.place, "give it in MW. A share of the demand is a setting, as in --reserve 5%.")
    in_each_period(table.place, header.text, series, periods)
    rows_mw = power_in_cells(table.place, header, cells, np.zeros(len(cells)), overlap.rows_h)
    for row in np.flatnonzero(rows_mw < 0):
        raise cells[row].error("it cannot be negative.")
    return overlap.shares @ np.nan_to_num(rows_mw)


def in_each_period(place: str, label: str, series: UnitSeries, periods: Periods) -> Vector:
    """The mean of a series in each period, none of which it may leave out."""
    numbers = np.array([cell.number(if_empty=np.nan) for cell in series.cells])
    shares = series.overlap.shares
    for period in np.flatnonzero(shares @ np.isfinite(numbers) < 1 - 1e-6):
        raise InputError(
            f"{place}: {label} has no value for {periods.titles[period]}. Add a row for it, or say for how long each "
            "row holds in a column duration_h."
        )
    return (shares @ np.nan_to_num(numbers)).round(10)


def _note_ignored(table: Table, units: Sequence[str]) -> None:
    """The setting applies to every table, so the user may have meant another table's column of that name."""
    ignored = list(filter(None, units_named_by(table.ignored_headers, units)))
    if ignored:
        current_reading().assume(f"{table.place}: the setting columns ignores the numbers of {some_of(ignored)} here.")


def _name_key(table: Table, known: Sequence[str]) -> None:
    """In a long table, take the column that names fuels for that of units."""
    for name in table.headers:
        if not _is_beside_units(name) and table.holds_words(name) and any(units_named_by(table.texts(name)[:1], known)):
            table.rename(name, "unit")
            return


def note_left_out(place: str, covered_by_unit: Mapping[str, Vector], periods: Periods, consequence: str) -> None:
    """Name the units for which the table covers less than the whole of some period."""
    counts = {unit: np.count_nonzero(covered < 1 - 1e-9) for unit, covered in covered_by_unit.items()}
    left_out = [f"{unit} in {count:,}" for unit, count in counts.items() if count]
    if left_out:
        current_reading().assume(
            f"{place} leaves out {some_of(left_out, 20)} of the {len(periods.names):,} periods. {consequence}"
        )


def with_implied_measure(place: str, header: Header) -> Header | None:
    """The header with the measure that it states, or that its name implies. None if there is neither."""
    if header.measure and (header.percent_in_one or known_measure(header.measure)):
        return header
    words = words_of(header.text)
    about = f"{place}, column {header.text!r}: its numbers are read as"
    if _PERCENT.search(words):
        current_reading().assume(f"{about} percent of p_max.")
        return header._replace(measure="%")
    if _SHARE.search(words):
        current_reading().assume(f"{about} shares of p_max, of which 1 is the whole.")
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
    table: Table, columns: Sequence[str], units: Sequence[str], periods: Periods, what: str = "unit"
) -> dict[str, UnitSeries]:
    """Each unit's numbers, from a column of its own, or from one column beside the units' names."""
    is_one_column = "unit" in table.headers
    found = _in_one_column(table, columns) if is_one_column else _in_columns(table, columns)
    if not found:
        return {}
    named = units_named_by([column.label for column in found], units)
    by_unit: dict[str, UnitSeries] = {}
    for column, unit, series in zip(found, named, _joined(table, found, periods), strict=True):
        if unit is None:
            label = split_measure(column.label)[0]
            advice = "" if is_one_column else f' If the column is not needed, say --columns "{label}=ignore".'
            raise InputError(f"{table.place}: {unknown_name(what, label, units)}{advice}")
        if unit in by_unit:
            raise InputError(f"{table.place}: {what} {unit} appears twice.")
        by_unit[unit] = series._replace(header=_with_its_measure(column, unit, is_one_column))
    return by_unit


def _joined(table: Table, columns: Sequence[_Column], periods: Periods) -> Iterator[UnitSeries]:
    """With some days chosen, a series is still joined to the whole demand, which shows best what its times mean."""
    whole, chosen = periods.cut_from or (periods, None)
    for column, overlap in zip(columns, _overlaps(table, columns, whole), strict=True):
        rows = column.rows
        if chosen is not None:
            _refuse_other_days(table.place, column, overlap, chosen, periods)
            shares = overlap.shares[chosen]
            kept = np.union1d(shares.indices, [_peak(table.take(rows).texts(column.name))])
            overlap = overlap._replace(shares=shares[:, kept], rows_h=overlap.rows_h[kept])
            rows = [rows[row] for row in kept.tolist()]
        yield UnitSeries(column.header, table.take(rows).cells(column.name), overlap, rows)


def _peak(texts: Sequence[str]) -> int:
    """The row with the largest number, which tells MW from shares where a calm day would not."""
    with suppress(ValueError):
        return int(np.array([text.replace(",", ".") or "0" for text in texts], float).argmax())
    return 0


def _refuse_other_days(place: str, column: _Column, overlap: Overlap, chosen: Indices, periods: Periods) -> None:
    """Refuse an unbroken series that ends before the chosen days do, or begins after them. Outages may be anywhere."""
    is_covered = overlap.shares.sum(axis=1) > 0
    covered = np.flatnonzero(is_covered)
    is_series = column.values == "varied" and len(covered) >= _LEAST_IN_A_SERIES and len(covered) > np.ptp(covered)
    if is_series and not is_covered[chosen].all():
        raise InputError(
            f"{place}: the series of {column.label} does not reach {periods.titles[is_covered[chosen].argmin()]}. "
            "Choose days that it covers, or add their rows."
        )


def _without_times(sheets: Sequence[Sheet], units: Sequence[str], what: str) -> InputError:
    """The error for a table without a known column of times, with any column that looks like one."""
    table: Table | None = None
    with suppress(InputError):
        table = find_table(sheets, ["unit"], lambda names: "unit" in names or any(units_named_by(names, units)))
    setting = likely_setting(table, table.headers) if table else ""
    advice = f' If this is right, say --columns "{setting}".' if setting else ""
    return InputError(
        f"{sheets[0].place}: it needs a column hour, with the hours running down, and a column for each {what} "
        f"that it is about, headed by its name.{advice}"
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
        found.append(_Column(header.text, header, name, rows, values))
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
        found.append(_Column(label, header, columns[0], rows, _kind_of_values(table.take(rows).texts(columns[0]))))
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
    time_names = [name for name in time_columns(table, is_series=True) if name]
    times_by_row = list(zip(*map(table.texts, time_names), strict=True))
    kinds = [(tuple(times_by_row[row] for row in column.rows), column.values) for column in columns]
    distinct: dict[Hashable, _Column] = {}
    for kind, column in zip(kinds, columns, strict=True):
        distinct.setdefault(kind, column)

    # A fleet's files often share a year of times, which takes a second to read.
    key = (
        demand.source,
        *demand.labels[:: len(demand) - 1 or 1],
        *(table.headers[name] for name in time_names),
        *distinct,
    )
    known = current_reading().overlaps
    if key not in known or any(overlap.remarks for overlap in known[key].values()):  # each file gets its notices
        rows = [row for column in distinct.values() for row in column.rows]
        groups = np.repeat(range(len(distinct)), [len(column.rows) for column in distinct.values()])
        timeline = read_series_timeline(table.take(rows), demand, groups.tolist(), periods.titles)
        names = [demand.labels, periods.names, periods.titles]
        known[key] = {}
        for group, (times, column) in enumerate(distinct.items()):
            series = timeline.take(np.flatnonzero(groups == group).tolist())
            known[key][times] = overlap_of(series, demand, periods.hours, names, column.values)
    overlaps = known[key]
    return [overlaps[kind] for kind in kinds]
