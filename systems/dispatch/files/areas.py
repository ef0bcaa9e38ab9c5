"""Loads of several areas, in columns or in rows of their own, which add up to the demand."""

import re
from collections.abc import Sequence

import numpy as np

from systems.arrays import Vector
from systems.dispatch.files.edits import is_like
from systems.errors import InputError, some_of, unknown_name
from systems.reading.headers import IGNORED, Header, known_measure, squashed, words_of
from systems.reading.numbers import TrueNumber, is_number
from systems.reading.session import current_reading, how_to_set
from systems.reading.sheets import Sheet
from systems.reading.tables import Table, find_table
from systems.reading.times.columns import TIMELINE_COLUMNS, may_give_times, time_columns

_AREA = re.compile(r"(load|bidding|weather)?(area|zone|region|country|node|bus)(name|id|code)?")
_NO_LOAD = re.compile(r"\b(price|cost|temp\w*|wind|solar|pv|index|weights?|week\w*|reserves?)\b")
_LOAD = "load of "  # before the header of a column that may be an area's
_ROUNDING = 2e-3


def find_areas(sheets: Sequence[Sheet], most_rows: int | None) -> Table | None:
    """The table, with each column that gives no time and no reserve taken for a possible area."""

    def as_written(headers: list[Header]) -> list[Header]:
        return [each if _is_no_area(each.name) else each._replace(name=_LOAD + each.text) for each in headers]

    def has_times(names: list[str]) -> bool:
        return len(names) > 1 and any(map(may_give_times, names))

    def has_names(names: list[str]) -> bool:
        return bool(names) and not any(map(is_number, names))

    known = ["reserve", *TIMELINE_COLUMNS]
    return find_table(sheets, known, has_times, as_written, most_rows) or find_table(
        sheets, known, has_names, as_written, most_rows
    )


def _is_no_area(name: str) -> bool:
    return name in ("", IGNORED, "reserve", *TIMELINE_COLUMNS) or may_give_times(name)


def area_columns(table: Table) -> dict[str, str]:
    """By the area's name, each column of numbers that could be power."""
    columns = {}
    for name, header in table.headers.items():
        measure = known_measure(header.measure)
        is_power = not measure or (not measure.quantity and measure.power == 1)
        is_remark = any(table.texts(name)) and table.holds_words(name)  # an empty area is not to be passed over
        if name.startswith(_LOAD) and is_power and not is_remark and not _NO_LOAD.search(words_of(header.bare)):
            columns[header.bare if measure else header.text] = name
    return columns


def sum_columns(table: Table, areas: Sequence[str] | None) -> None:
    """Give the table a column `demand`, which is the sum of some areas' columns."""
    columns = area_columns(table)
    times = time_columns(table)
    if times.date and not times.time and len(columns) > 22:
        raise InputError(
            f"{table.place}: each row seems to be a day, with its hours across the table. The hours must run down, "
            "under the headers date, hour and demand_mw."
        )
    chosen = _chosen(table.place, list(columns), areas, "it has no column 'demand', but several that may be loads")
    headers = [table.headers[columns[area]] for area in chosen]
    measures = {header.measure if known_measure(header.measure) else "" for header in headers}
    if len({measure or "MW" for measure in measures}) > 1:
        raise InputError(
            f"{table.place}: the areas {some_of(chosen)} have different units of measure. Give them all the same."
        )
    total = _sum(table.place, {area: table.numbers(columns[area]) for area in chosen})
    table.drop_columns([columns[area] for area in chosen])
    _set_demand(table, Header(" + ".join(chosen), "demand", max(measures)), total)


def area_column(table: Table) -> str | None:
    """The column that says whose load each row is, if the rows are of several areas."""
    names = (name for name in table.headers if _AREA.fullmatch(squashed(name)))
    return next((name for name in names if len(set(table.texts(name))) > 1), None)


def sum_rows(table: Table, column: str, areas: Sequence[str] | None) -> Table:
    """The table with one row for each time, from one that has a row for each area and time."""
    rows_by_area: dict[str, list[int]] = {}
    for row, area in enumerate(table.texts(column)):
        rows_by_area.setdefault(area, []).append(row)
    chosen = _chosen(table.place, list(rows_by_area), areas, "its rows are of several areas")
    return sum_tables({area: table.take(rows_by_area[area]).without([column]) for area in chosen})


def sum_tables(tables: dict[str, Table]) -> Table:
    """The first table, with the sum of all their demands. They must have the same times."""
    first, *others = tables.values()

    def times(table: Table) -> list[tuple[str, ...]]:
        columns = [table.texts(name) for name in time_columns(table) if name]
        return list(zip(*columns, strict=True)) if columns else [()] * len(table)

    for name, table in tables.items():
        if "reserve" in table.headers and others:
            raise table.headers["reserve"].error(table.place, "give the reserve of all areas as a table of its own.")
        if times(table) != times(first) or table.headers["demand"].measure != first.headers["demand"].measure:
            raise InputError(
                f"{table.place}: the load of {name} cannot be added to that of {next(iter(tables))}. Give both the "
                "same times, in the same order, and the same unit of measure."
            )
    total = _sum(first.place, {name: table.numbers("demand") for name, table in tables.items()})
    _set_demand(first, first.headers["demand"], total)
    return first


def _chosen(place: str, known: list[str], areas: Sequence[str] | None, doubt: str) -> list[str]:
    if areas is None:
        setting = how_to_set({"areas": ",".join(known) if len(known) <= 12 else "all"})
        raise InputError(f"{place}: {doubt}: {some_of(known, 12)}. Name those that add up to the demand: {setting}.")
    if [area.lower() for area in areas] == ["all"] and known:
        return known
    for pattern in areas:
        if not any(is_like(area, pattern) for area in known):
            raise InputError(f"{place}: {unknown_name('area', pattern, known)}")
    chosen = [area for area in known if any(is_like(area, pattern) for pattern in areas)]
    if len(chosen) < len(known):
        current_reading().note(f"{place}: these are left out: {some_of([a for a in known if a not in chosen])}.")
    return chosen


def _sum(place: str, loads: dict[str, Vector]) -> Vector:
    total = np.sum(list(loads.values()), axis=0)
    for area, load in loads.items():
        is_total = len(loads) > 2 and load.any() and np.allclose(2 * load, total, rtol=_ROUNDING)
        if is_total or (len(loads) > 1 and re.search(r"(?i)(\b|_)(total|sum|system)(\b|_)", area.rpartition("/")[2])):
            raise InputError(
                f"{place}: {area} seems to be the total of the areas, and would be counted twice. Name it alone, or "
                f"only the others: {how_to_set({'areas': area})}."
            )
    current_reading().assume(f"The demand is the sum of the loads of {some_of(list(loads), 12)}, taken as one area.")
    return total


def _set_demand(table: Table, header: Header, values: Vector) -> None:
    table.set_column(header, [TrueNumber(repr(value)) for value in values.round(9).tolist()])
