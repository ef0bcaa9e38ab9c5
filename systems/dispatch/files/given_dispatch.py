"""Read the dispatch that a user wants audited."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.dispatch.files.unit_columns import NAME_COLUMNS
from systems.errors import InputError, unknown_name
from systems.reading.headers import IGNORED, Header, split_measure, squashed, units_named_by
from systems.reading.matrices import Numbers, read_numbers
from systems.reading.numbers import is_number, parse_number
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import Cell, Table, find_table, scaled

Schedule = str | Path | Sequence[float] | Mapping[str, Any]
_VOLTAGE_COLUMNS = ("v", "v_pu", "vm", "vm_pu", "vg", "voltage", "voltage_pu", "set_point")
_NAME_COLUMNS = ("unit", *NAME_COLUMNS)
_OUTPUT_COLUMNS = ("p", "pg", "output", "power", "dispatch", "generation", "mw", "kw")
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
    outputs, voltages = ([(name[2:], given[name]) for name in given if name.startswith(part)] for part in ("p_", "v_"))
    if not outputs or set(given) == set(units):
        return Dispatch(_by_label(list(given.items()), units, source))
    return Dispatch(
        _by_label(outputs, units, source), _by_label(voltages, units, source, "voltage") if voltages else None
    )


def _from_bare(values: Sequence[Any], units: Sequence[str], source: str, takes_voltages: bool) -> Dispatch:
    if takes_voltages and len(values) == 2 * len(units):
        return Dispatch(*(_in_order(half, units, source) for half in (values[: len(units)], values[len(units) :])))
    return Dispatch(_in_order(values, units, source))


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip().strip("[]")) if word]


def _read_file(path: Path, units: Sequence[str], takes_voltages: bool) -> Dispatch:
    sheets, columns = sheets_of(path), [f"p_{unit}" for unit in units]
    known = [*_NAME_COLUMNS, *_OUTPUT_COLUMNS, *_VOLTAGE_COLUMNS, *columns, *(f"v_{unit}" for unit in units), "loss_mw"]
    table = find_table(sheets, known, lambda names: _is_listing(names) or _is_row(names, columns), without_units_text)
    if table is None:
        has_line_per_unit = sum(is_number(texts[-1]) for _, texts in sheets[-1].head()) >= len(units)
        return _from_numbers(path, read_numbers(sheets, has_line_per_unit), units, takes_voltages)
    if _is_listing(table.headers):
        return _from_listing(table, units)
    if len(table) > 1:
        raise InputError(
            f"{path}: give one dispatch, as bare numbers, as columns unit and p_mw, or as one row under "
            f"columns p_<unit>. This has {len(table)} rows."
        )
    names = [name for name in table.headers if name.startswith(("p_", "v_"))]
    for name in names:
        table.convert(name, "MW" if name.startswith("p_") else "pu", per_unit=name.startswith("v_"))
    return _from_labelled({name: table.numbers(name)[0] for name in names}, units, str(path))


def _from_listing(table: Table, units: Sequence[str]) -> Dispatch:
    key, output, voltage = (
        next((name for name in names if name in table.headers), "")
        for names in (_NAME_COLUMNS, _OUTPUT_COLUMNS, _VOLTAGE_COLUMNS)
    )
    is_our_sheet = keep_rows_of_units(table, key, units)
    if not is_our_sheet:
        table.note_unused([key, output, voltage])
    table.convert(output, "MW")
    if output == "kw":
        table.scale(output, Fraction(1, 1000), "MW")
    if voltage:
        table.convert(voltage, "pu", per_unit=True)
    outputs, voltages = ([(row[key].name(), row[name].number()) for row in table if name] for name in (output, voltage))
    outputs_mw = _by_label(outputs, units, table.place, label_cells=[row[key] for row in table])
    return Dispatch(outputs_mw, _by_label(voltages, units, table.place, "voltage") if voltage else None)


def without_units_text(headers: list[Header]) -> list[Header]:
    """The headers, with the units' own text ignored in a sheet that `pick` wrote. It may go by any name."""
    texts = [header.text for header in headers]
    if texts[-1] != "what binds" or not {"unit", "output (MW)"} <= set(texts):
        return headers
    of_text = range(texts.index("unit") + 1, len(texts) - 1 - texts[::-1].index("output (MW)"))
    return [header._replace(name=IGNORED) if at in of_text else header for at, header in enumerate(headers)]


def keep_rows_of_units(table: Table, key: str, units: Sequence[str]) -> bool:
    """Whether it is a sheet that `pick` wrote. If so, its totals and remarks are dropped."""
    is_ours = any(header.text == "what binds" for header in table.headers.values()) or "(loss)" in table.texts(key)
    if is_ours:
        rows = zip(table.texts(key), table.texts(next(iter(table.headers))), strict=True)
        table.drop_rows([name in ("Total", "(loss)") or first.startswith("stand-in data:") for name, first in rows])
    return is_ours


def _from_numbers(path: Path, numbers: Numbers, units: Sequence[str], takes_voltages: bool) -> Dispatch:
    """Labels decide where there are any, and a measure above or beside the numbers applies to all."""
    values, row_labels, column_labels, captions = numbers
    if values.shape == (len(units), 2) and not row_labels and (not takes_voltages or (values[:, 1] >= 2).any()):
        values, row_labels = values[:, 1:], [f"{number:g}" for number in values[:, 0]]  # the units' numbers
    labels = row_labels if len(values) > 1 or len(units) == 1 else column_labels
    others = [text for text in (*captions, *row_labels) if text not in labels]
    for text in others:
        if measure := re.search(r"(?i)\b([kg]we?|p\.?u|per.unit)\b|%|[x\u00d7*] ?10", text):
            values = scaled(values, Header(text, text, measure[0]).factor_to("MW", str(path)))
            break
    is_two_columns = takes_voltages and values.shape == (len(units), 2)
    if labels is column_labels and labels and not any(units_named_by(labels, units)):
        current_reading().note(
            f"{path}: the line above the numbers names no unit, so they are taken in the units' order."
        )
    elif labels and (is_two_columns or len(labels) == values.size):
        parts = [list(zip(labels, own, strict=True)) for own in (values.T if is_two_columns else [values.ravel()])]
        return Dispatch(*(_by_label(part, units, str(path)) for part in parts))
    elif row_labels and len(values) > 1:
        raise InputError(
            f"{path}: each label has {values.shape[1]} numbers. Head the outputs p_mw, and the labels unit."
        )
    return _from_bare(list((values.T if is_two_columns else values).flat), units, str(path), takes_voltages)


def _is_listing(names: Collection[str]) -> bool:
    return not set(names).isdisjoint(_NAME_COLUMNS) and not set(names).isdisjoint(_OUTPUT_COLUMNS)


def _is_row(names: Collection[str], columns: Collection[str]) -> bool:
    """A lone P1 beside a number is a row's label, not a header."""
    return sum(name in columns for name in names) >= min(2, len(columns))


def _by_label(
    given: Sequence[tuple[str, Any]],
    units: Sequence[str],
    source: str,
    what: str = "output",
    label_cells: Sequence[Cell] = (),
) -> Vector:
    """With `label_cells`, an error names the cell of the label at fault."""
    found: dict[str, tuple[Any, Fraction]] = {}
    for (label, value), unit in zip(given, units_named_by([label for label, _ in given], units), strict=True):
        if unit is None or unit in found:
            cause = f"unit {unit} appears twice." if unit else unknown_name("unit", label, units)
            raise label_cells[len(found)].error(cause) if label_cells else InputError(f"{source}: {cause}")
        measure = "" if what != "output" or squashed(label) == squashed(unit) else split_measure(label)[1]
        found[unit] = value, Header(label, unit, measure).factor_to("MW", source)
    if missing := [unit for unit in units if unit not in found]:
        raise InputError(f"{source}: no {what} for unit {missing[0]}.")
    values = _in_order([found[unit][0] for unit in units], units, source)
    return np.array([scaled(value, found[unit][1]) for value, unit in zip(values, units, strict=True)])


def _in_order(values: Sequence[Any], units: Sequence[str], source: str) -> Vector:
    numbers = [parse_number(str(value)) for value in values]
    for position, (value, number) in enumerate(zip(values, numbers, strict=True), 1):
        if number is None or math.fabs(number) > 1e9:
            raise InputError(f"{source}, value {position}: {value!r} is not a number of MW.")
    if len(numbers) != len(units):
        raise InputError(f"{source}: {len(numbers)} outputs, but the system has {len(units)} units.")
    return np.array(numbers, dtype=float)
