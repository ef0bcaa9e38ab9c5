"""Read the dispatch that a user wants audited."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError, unknown_name
from systems.reading.matrices import read_numbers
from systems.reading.numbers import parse_number
from systems.reading.sheets import sheets_of
from systems.reading.tables import find_table

Schedule = str | Path | Sequence[float] | Mapping[str, Any]
_VOLTAGE_COLUMNS = ("v", "v_pu", "vm", "vm_pu", "vg", "voltage", "voltage_pu", "set_point")
_SEPARATORS = re.compile(r"[\s,;]+")


class Dispatch(NamedTuple):
    """In the units' order."""

    outputs_mw: Vector
    voltages_pu: Vector | None = None


def read_schedule(schedule: Schedule, units: Sequence[str], takes_voltages: bool = False) -> Dispatch:
    """From numbers, text, a file, outputs by name or a row of a front. Bare voltages follow the outputs."""
    if hasattr(schedule, "items"):  # a mapping, or a pandas Series
        given = {str(name): value for name, value in schedule.items()}
        if isinstance(schedule, Mapping) or list(given) != [*map(str, range(len(given)))]:
            return _from_labelled(given, units, "the dispatch")
        schedule = list(given.values())  # under pandas' own row numbers
    if isinstance(schedule, Path) or (isinstance(schedule, str) and os.path.exists(schedule)):  # noqa: PTH110
        return _read_file(Path(schedule), units, takes_voltages)  # os.path, as a long text makes pathlib raise
    words = _words(schedule) if isinstance(schedule, str) else list(schedule)
    if isinstance(schedule, str) and len(words) == 1 and parse_number(str(words[0])) is None:
        raise InputError(f"the dispatch {schedule!r} is neither a file nor a list of numbers.")
    return _from_bare(words, units, "the dispatch", takes_voltages)


def _from_labelled(given: Mapping[str, Any], units: Sequence[str], source: str) -> Dispatch:
    outputs, voltages = ({name[2:]: given[name] for name in given if name.startswith(part)} for part in ("p_", "v_"))
    if not outputs or set(given) == set(units):
        return Dispatch(_by_name(given, units, source))
    return Dispatch(
        _by_name(outputs, units, source), _by_name(voltages, units, source, "voltage") if voltages else None
    )


def _from_bare(values: Sequence[Any], units: Sequence[str], source: str, takes_voltages: bool) -> Dispatch:
    if takes_voltages and len(values) == 2 * len(units):
        return Dispatch(*(_in_order(half, units, source) for half in (values[: len(units)], values[len(units) :])))
    return Dispatch(_in_order(values, units, source))


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip().strip("[]")) if word]


def _read_file(path: Path, units: Sequence[str], takes_voltages: bool) -> Dispatch:
    sheets, columns = sheets_of(path), [f"p_{unit}" for unit in units]
    known = ["unit", "p", *_VOLTAGE_COLUMNS, *columns, *(f"v_{unit}" for unit in units)]
    table = find_table(sheets, known, lambda names: _is_listing(names) or _is_row(names, columns))
    if table is None:
        values, *labels = read_numbers(sheets, one_column=len(sheets[-1].head()) >= len(units))
        for names in labels:
            if sorted(names) == sorted(units) and values.size == len(units):
                return Dispatch(_by_name(dict(zip(names, values.flat, strict=True)), units, str(path)))
        is_two_columns = takes_voltages and values.shape == (len(units), 2) and (values[:, 1] < 2).all()
        return _from_bare(list((values.T if is_two_columns else values).flat), units, str(path), takes_voltages)
    for name in table.headers:
        table.check_measure(name, per_unit=name in _VOLTAGE_COLUMNS or name.startswith("v_"))
    given: dict[str, float] = {}
    if _is_listing(table.headers):
        for row in table:
            if f"p_{(unit := row['unit'].name())}" in given:
                raise row["unit"].error(f"unit {unit} appears twice.")
            given[f"p_{unit}"] = row["p"].number()
            given |= {f"v_{unit}": row[name].number() for name in _VOLTAGE_COLUMNS if name in row}
    elif len(table) > 1:
        raise InputError(
            f"{path}: give one dispatch, as bare numbers, as columns unit and p_mw, or as one row under "
            f"columns p_<unit>. This has {len(table)} rows."
        )
    else:
        given = {name: table.numbers(name)[0] for name in table.headers if name.startswith(("p_", "v_"))}
    return _from_labelled(given, units, str(path))


def _is_listing(names: Collection[str]) -> bool:
    return "unit" in names and "p" in names


def _is_row(names: Collection[str], columns: Collection[str]) -> bool:
    """A lone P1 beside a number is a row's label, not a header."""
    return sum(name in columns for name in names) >= min(2, len(columns))


def _by_name(outputs: Mapping[str, Any], units: Sequence[str], source: str, what: str = "output") -> Vector:
    if strangers := outputs.keys() - set(units):
        raise InputError(f"{source}: {unknown_name('unit', min(strangers), units)}")
    if missing := [unit for unit in units if unit not in outputs]:
        raise InputError(f"{source}: no {what} for unit {missing[0]}.")
    return _in_order([outputs[unit] for unit in units], units, source)


def _in_order(values: Sequence[Any], units: Sequence[str], source: str) -> Vector:
    numbers = [parse_number(str(value)) for value in values]
    for position, (value, number) in enumerate(zip(values, numbers, strict=True), 1):
        if number is None or math.fabs(number) > 1e9:
            raise InputError(f"{source}, value {position}: {value!r} is not a number of MW.")
    if len(numbers) != len(units):
        raise InputError(f"{source}: {len(numbers)} outputs, but the system has {len(units)} units.")
    return np.array(numbers, dtype=float)
