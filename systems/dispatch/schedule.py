"""Read the dispatch that a user wants audited."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError, unknown_name
from systems.reading.matrices import read_numbers
from systems.reading.numbers import parse_number
from systems.reading.sheets import sheets_of
from systems.reading.tables import find_table

Schedule = str | Path | Sequence[float] | Mapping[str, Any]
_SEPARATORS = re.compile(r"[\s,;]+")


def read_schedule(schedule: Schedule, units: Sequence[str]) -> Vector:
    """Outputs in MW in the units' order, from numbers, text, a file, outputs by name or a row of a front."""
    if hasattr(schedule, "items"):  # a mapping, or a pandas Series
        return _from_labelled({str(name): value for name, value in schedule.items()}, units, schedule)
    if isinstance(schedule, Path) or (isinstance(schedule, str) and os.path.exists(schedule)):  # noqa: PTH110
        return _read_file(Path(schedule), units)  # os.path, because a long list of numbers makes pathlib raise
    if isinstance(schedule, str):
        words = _words(schedule)
        if len(words) == 1 and parse_number(words[0]) is None:
            raise InputError(f"the dispatch {schedule!r} is neither a file nor a list of numbers.")
        return _in_order(words, units, "the dispatch")
    return _in_order(list(schedule), units, "the dispatch")


def _from_labelled(given: dict[str, Any], units: Sequence[str], schedule: object) -> Vector:
    if not isinstance(schedule, Mapping) and list(given) == [*map(str, range(len(given)))]:  # pandas' own row numbers
        return _in_order(list(given.values()), units, "the dispatch")
    prefixed = {name[2:]: value for name, value in given.items() if name.startswith("p_")}
    return _by_name(prefixed if prefixed and set(given) != set(units) else given, units, "the dispatch")


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip().strip("[]")) if word]


def _read_file(path: Path, units: Sequence[str]) -> Vector:
    sheets, columns = sheets_of(path), {f"p_{unit}": unit for unit in units}
    table = find_table(sheets, ["unit", "p", *columns], lambda names: _is_listing(names) or _is_row(names, columns))
    if table is None:
        values, *labels = read_numbers(sheets, one_column=len(sheets[-1].head()) >= len(units))
        for names in labels:
            if sorted(names) == sorted(units) and values.size == len(units):
                return _by_name(dict(zip(names, values.flat, strict=True)), units, str(path))
        return _in_order(list(values.flat), units, str(path))
    table.refuse_other_measures()
    if _is_listing(table.headers):
        outputs: dict[str, float] = {}
        for row in table:
            if (unit := row["unit"].name()) in outputs:
                raise row["unit"].error(f"unit {unit} appears twice.")
            outputs[unit] = row["p"].number()
        return _by_name(outputs, units, str(path))
    if len(table) > 1:
        raise InputError(
            f"{path}: give one dispatch, as bare numbers, as columns unit and p_mw, or as one row under "
            f"columns p_<unit>. This has {len(table)} rows."
        )
    outputs = {name[2:]: table.numbers(name)[0] for name in table.headers if name.startswith("p_")}
    return _by_name(outputs, units, str(path))


def _is_listing(names: Collection[str]) -> bool:
    return "unit" in names and "p" in names


def _is_row(names: Collection[str], columns: Collection[str]) -> bool:
    """A lone P1 beside a number is a row's label, not a header."""
    return sum(name in columns for name in names) >= min(2, len(columns))


def _by_name(outputs: Mapping[str, Any], units: Sequence[str], source: str) -> Vector:
    if strangers := outputs.keys() - set(units):
        raise InputError(f"{source}: {unknown_name('unit', min(strangers), units)}")
    if missing := [unit for unit in units if unit not in outputs]:
        raise InputError(f"{source}: no output for unit {missing[0]}.")
    return _in_order([outputs[unit] for unit in units], units, source)


def _in_order(values: Sequence[Any], units: Sequence[str], source: str) -> Vector:
    numbers = [parse_number(str(value)) for value in values]
    for position, (value, number) in enumerate(zip(values, numbers, strict=True), 1):
        if number is None or math.fabs(number) > 1e9:
            raise InputError(f"{source}, value {position}: {value!r} is not a number of MW.")
    if len(numbers) != len(units):
        raise InputError(f"{source}: {len(numbers)} outputs, but the system has {len(units)} units.")
    return np.array(numbers, dtype=float)
