"""Tables with a number for each unit and period, such as the units' availability or a schedule to audit."""

from collections.abc import Sequence
from typing import NamedTuple

from systems.dispatch.horizon import Periods
from systems.errors import InputError, unknown_name
from systems.reading.headers import IGNORED, Header, split_measure, squashed, units_named_by
from systems.reading.joining import Overlap, overlap_of
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, Table, find_table
from systems.reading.timeline import DATE_COLUMNS, TIME_COLUMNS, read_timeline, timeline_columns

_TIMES = (*TIME_COLUMNS, *DATE_COLUMNS)
_BESIDE_UNITS = (*_TIMES, "duration", "duration_h", "duration_min", "demand", "loss", "total", "unit")


class UnitSeries(NamedTuple):
    """One unit's numbers in such a table."""

    header: Header
    cells: list[Cell]
    overlap: Overlap  # of the cells' rows with the periods


def find_series_table(sheets: Sequence[Sheet]) -> Table | None:
    """One with a column of times. Any column that may be a unit's keeps its header's own spelling as its name."""

    def has_times(names: list[str]) -> bool:
        return len(names) > 1 and not set(names).isdisjoint(_TIMES)

    def as_written(headers: list[Header]) -> list[Header]:
        ours = (*_BESIDE_UNITS, IGNORED, "")
        return [header if header.name in ours else header._replace(name=header.text) for header in headers]

    return find_table(sheets, _BESIDE_UNITS, has_times, as_written)


def value_columns(table: Table, units: Sequence[str]) -> list[str]:
    return [name for name in table.headers if name not in _BESIDE_UNITS or name in units]


def series_by_unit(
    table: Table, columns: Sequence[str], units: Sequence[str], periods: Periods
) -> dict[str, UnitSeries]:
    """From a column for each unit, or from one column beside the units' names."""
    found = _in_one_column(table, columns, periods) if "unit" in table.headers else _in_columns(table, columns, periods)
    by_unit: dict[str, UnitSeries] = {}
    for series, unit in zip(found, units_named_by([each.header.text for each in found], units), strict=True):
        if unit is None:
            raise InputError(f"{table.place}: {unknown_name('unit', split_measure(series.header.text)[0], units)}")
        if unit in by_unit:
            raise InputError(f"{table.place}: unit {unit} appears twice.")
        is_only_its_name = "unit" not in table.headers and squashed(series.header.text) == squashed(unit)
        by_unit[unit] = series._replace(header=series.header._replace(measure="")) if is_only_its_name else series
    return by_unit


def _in_columns(table: Table, columns: Sequence[str], periods: Periods) -> list[UnitSeries]:
    (overlap,) = _overlaps(table, [range(len(table))], periods)
    return [UnitSeries(table.headers[name], table.cells(name), overlap) for name in columns]


def _in_one_column(table: Table, columns: Sequence[str], periods: Periods) -> list[UnitSeries]:
    if len(columns) != 1:
        raise InputError(f"{table.place}: beside the time and the unit it needs one column, of MW.")
    rows_by_unit: dict[str, list[int]] = {}
    for row, cell in enumerate(table.cells("unit")):
        rows_by_unit.setdefault(cell.name(), []).append(row)
    measure, cells = table.headers[columns[0]].measure, table.cells(columns[0])
    if not measure and squashed(columns[0]) in ("kw", "gw", "kwh", "mwh", "gwh", "%", "pu", "percent"):
        measure = columns[0]
    overlaps = _overlaps(table, list(rows_by_unit.values()), periods)
    return [
        UnitSeries(Header(unit, unit, measure), [cells[row] for row in rows], overlap)
        for (unit, rows), overlap in zip(rows_by_unit.items(), overlaps, strict=True)
    ]


def _overlaps(table: Table, groups_of_rows: Sequence[Sequence[int]], periods: Periods) -> list[Overlap]:
    demand = periods.timeline
    assert demand is not None
    names = [demand.labels, periods.names, periods.titles]
    first_time = table.texts(next(filter(None, timeline_columns(table))))[0]
    has_titles = first_time in periods.titles and first_time.endswith(")")
    timeline = read_timeline(table, may_be_names=demand.form is None or has_titles)
    if first_time in periods.titles and set(timeline.labels) <= set(periods.titles):
        timeline = timeline.as_names()
    return [overlap_of(timeline.take(rows), demand, periods.hours, names) for rows in groups_of_rows]
