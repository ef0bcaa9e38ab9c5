"""Read the dispatch that a user wants audited."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError, unknown_name
from systems.tables import parse_number, read_table, read_text

Schedule = str | Path | Sequence[float] | Mapping[str, Any]
_SEPARATORS = re.compile(r"[\s,;]+")


def read_schedule(schedule: Schedule, units: Sequence[str]) -> Vector:
    """Outputs in MW in the units' order, from numbers, text, a file or a row of a front."""
    if isinstance(schedule, Mapping):
        outputs = {name[2:]: value for name, value in schedule.items() if name.startswith("p_")}
        return _by_name(outputs, units, "the dispatch")
    if isinstance(schedule, Path) or (isinstance(schedule, str) and os.path.exists(schedule)):  # noqa: PTH110
        return _read_file(Path(schedule), units)  # os.path, because a long list of numbers makes pathlib raise
    if isinstance(schedule, str):
        words = _words(schedule)
        if len(words) == 1 and parse_number(words[0]) is None:
            raise InputError(f"the dispatch {schedule!r} is neither a file nor a list of numbers.")
        return _in_order(words, units, "the dispatch")
    return _in_order(list(schedule), units, "the dispatch")


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip().strip("[]")) if word]


def _read_file(path: Path, units: Sequence[str]) -> Vector:
    words = _words(read_text(path))
    if not words or parse_number(words[0]) is not None:
        return _in_order(words, units, str(path))
    rows = read_table(path, required=())
    columns = rows[0].keys()
    if "unit" in columns and (output := next((name for name in ("p", "p_mw") if name in columns), None)):
        outputs: dict[str, float] = {}
        for row in rows:
            if row["unit"].text in outputs:
                raise row["unit"].error(f"unit {row['unit'].text} appears twice.")
            outputs[row["unit"].text] = row[output].number()
        return _by_name(outputs, units, str(path))
    if len(rows) > 1 or not any(name.startswith("p_") for name in columns):
        raise InputError(
            f"{path}: give one dispatch, as bare numbers, as columns unit and p_mw, or as one row under "
            f"columns p_<unit>. This has {len(rows)} under {', '.join(list(columns)[:5])}."
        )
    spelling = {unit.lower(): unit for unit in units}
    cells = {spelling.get(name[2:], name[2:]): cell for name, cell in rows[0].items() if name.startswith("p_")}
    return _by_name({unit: cell.number() for unit, cell in cells.items()}, units, str(path))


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
