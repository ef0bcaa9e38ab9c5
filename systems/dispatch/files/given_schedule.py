"""Read the schedule that a user wants audited, or a search to start from."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.files.by_period import find_series_table, series_by_unit, value_columns
from systems.dispatch.files.given_dispatch import as_file, given_sheets, keep_rows_of_units
from systems.dispatch.schedule.problem import PlantOverPeriods
from systems.errors import InputError, unknown_name
from systems.reading.headers import Header, split_measure, units_named_by
from systems.reading.matrices import read_numbers
from systems.reading.power import power_in_cells
from systems.reading.session import current_reading
from systems.reading.tables import Table, find_table, scaled

_BESIDE_OUTPUTS = re.compile(r"(price|reserve|all|level of) ")  # in the grid that `pick` writes


def read_given_schedule(given: Any, problem: PlantOverPeriods) -> Vector:
    """The variables of a schedule in a file, a row of a front, outputs by the units' names, or rows of numbers."""
    if path := as_file(given):
        return _in_file(path, problem).ravel()
    place = "the schedule"
    if isinstance(given, str):
        lines = filter(str.strip, re.split(r"[;\n]", given.strip("[] \n")))
        given = [re.split(r"[\s,]+", line.strip(" \t\r[],")) for line in lines]
    if not hasattr(given, "items"):
        return _by_position(place, _numbers(place, given), problem).ravel()
    by_name = {str(name): values for name, values in given.items()}
    if any(name in by_name for name in problem.fleet.output_names):
        if missing := [name for name in problem.fleet.output_names if name not in by_name]:
            raise InputError(f"{place}: it has no {missing[0]}.")
        return _numbers(place, [by_name[name] for name in problem.fleet.output_names])
    return _by_label(place, {name: values for name, values in by_name.items() if name != "hour"}, problem).ravel()


def is_status(header: Header) -> bool:
    """Whether a column beside the units' names says if each runs."""
    return header.bare.lower() in ("on", "status", "committed", "online")


def _in_file(path: Path, problem: PlantOverPeriods) -> Matrix:
    sheets = given_sheets(path)
    names = problem.fleet.output_names
    if table := find_table(sheets, names, set(names).issubset):
        if len(table) > 1:
            raise InputError(f"{table.place}: give one schedule. This has {len(table)} rows.")
        for name in names:
            table.convert(name, "MW")
        return np.array([table.numbers(name) for name in names])
    if table := find_series_table(sheets, [unit.name for unit in problem.units]):
        return _by_time(table, problem)
    values, row_labels, column_labels, _ = read_numbers(sheets)
    for labels, paths in ((row_labels, values), (column_labels, values.T)):
        if len(labels) == len(problem.units) and any(units_named_by(labels, [unit.name for unit in problem.units])):
            return _by_label(str(path), dict(zip(labels, paths, strict=True)), problem)
    return _by_position(str(path), values, problem)


def _by_time(table: Table, problem: PlantOverPeriods) -> Matrix:
    """The schedule in a table with a row for each period, or for each unit and period as `pick` writes it."""
    names = [unit.name for unit in problem.units]
    periods = problem.periods
    columns = value_columns(table, names)
    if "unit" in table.headers:
        keep_rows_of_units(table, "unit", names)
        if problem.fleet.chooses_commitment:
            columns = [name for name in columns if not is_status(table.headers[name])]
        columns = [name for name in columns if table.headers[name].bare == "output"] or columns
    else:
        beside = [name for name in columns if _BESIDE_OUTPUTS.match(table.headers[name].text)]
        columns = [name for name in columns if name not in beside or table.headers[name].bare in names]
    by_unit = series_by_unit(table, columns, names, periods)
    paths_mw = []
    for unit in problem.units:
        if unit.name not in by_unit:
            raise InputError(f"{table.place}: no output for unit {unit.name} in {periods.titles[0]}.")
        header, cells, (shares, rows_h, _), _ = by_unit[unit.name]
        for period in np.flatnonzero(shares.max(axis=1).toarray().ravel() < 1 - 1e-9):
            raise InputError(f"{table.place}: no output for unit {unit.name} in {periods.titles[period]}, or several.")
        rows_mw = power_in_cells(table.place, header, cells, np.full(len(cells), unit.limits_mw[1]), rows_h)
        for row in np.flatnonzero(np.isnan(rows_mw)):
            raise cells[row].error("the cell is empty, but needs a number.")
        paths_mw.append(shares @ rows_mw)
    return np.array(paths_mw)


def _by_label(place: str, paths: Mapping[str, Any], problem: PlantOverPeriods) -> Matrix:
    units = [unit.name for unit in problem.units]
    found = {}
    count = len(problem.periods.names)
    for (label, values), unit in zip(paths.items(), units_named_by(list(paths), units), strict=True):
        if unit is None or unit in found:
            cause = f"unit {unit} appears twice." if unit else unknown_name("unit", label, units)
            raise InputError(f"{place}: {cause}")
        outputs = _numbers(place, values)
        if outputs.shape != (count,):
            raise InputError(f"{place}: unit {unit} has {outputs.size} outputs, but there are {count} periods.")
        measure = "" if label == unit else split_measure(label)[1]
        found[unit] = scaled(outputs, Header(label, unit, measure).factor_to("MW", place))
    if missing := [unit for unit in units if unit not in found]:
        raise InputError(f"{place}: no outputs for unit {missing[0]}.")
    return np.array([found[unit] for unit in units])


def _by_position(place: str, values: Matrix, problem: PlantOverPeriods) -> Matrix:
    units, periods = problem.fleet.available_mw.shape
    if values.shape == (periods, units):
        if units == periods:
            current_reading().note(f"{place}: each row is read as a period.")
        return values.T
    if values.shape == (units, periods):
        return values
    if values.shape in ((units * periods,), (1, units * periods), (units * periods, 1)):
        current_reading().note(f"{place}: the numbers are taken as in a front: all of the first unit's come first.")
        return values
    raise InputError(
        f"{place}: it has {' x '.join(map(str, values.shape))} numbers, but a row of {units} outputs is needed for "
        f"each of {periods} periods. Columns headed by hour and by the units' names work too."
    )


def _numbers(place: str, values: Any) -> Matrix:
    with suppress(TypeError, ValueError):
        numbers = np.array(values, float)
        if np.isfinite(numbers).all() and np.abs(numbers).max() <= 1e9:
            return numbers
    raise InputError(f"{place} is neither a file nor rows of MW of one length: {values!r:.60}.")
