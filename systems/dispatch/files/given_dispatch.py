"""Read the dispatch that a user wants audited."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.files.column_names import NAME_COLUMNS
from systems.errors import InputError, unknown_name
from systems.reading.headers import IGNORED, Header, split_measure, squashed, units_named_by
from systems.reading.matrices import Numbers, read_numbers
from systems.reading.numbers import is_number, parse_number
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet, sheets_of
from systems.reading.tables import Cell, Table, find_table, scaled

_VOLTAGE_COLUMNS = ("v", "v_pu", "vm", "vm_pu", "vg", "voltage", "voltage_pu", "set_point")
_NAME_COLUMNS = ("unit", *NAME_COLUMNS)
_OUTPUT_COLUMNS = ("p", "pg", "output", "power", "dispatch", "generation", "mw", "kw")
_MEASURE = re.compile(r"(?i)\b([kg]we?|p\.?u|per.unit)\b|%|[x\u00d7*] ?10")
_SEPARATORS = re.compile(r"[\s,;]+")


class GivenDispatch(NamedTuple):
    """A user's outputs and any voltages, in the units' order."""

    outputs_mw: Vector
    voltages_pu: Vector | None = None


def read_given_dispatch(given: Any, units: Sequence[str], takes_voltages: bool = False) -> GivenDispatch:
    """A dispatch from numbers, text, a file, outputs by name or a row of a front. Bare voltages follow the outputs."""
    if hasattr(given, "items"):  # a mapping, or a pandas Series
        by_name = {str(name): value for name, value in given.items()}
        if isinstance(given, Mapping) or list(by_name) != [*map(str, range(len(by_name)))]:
            return _from_labelled(by_name, units, "the dispatch")
        given = list(by_name.values())  # under pandas' own row numbers
    if path := as_file(given):
        return _read_file(path, units, takes_voltages)
    words = _words(given) if isinstance(given, str) else list(given)
    if isinstance(given, str) and len(words) == 1 and parse_number(words[0]) is None:
        raise InputError(f"the dispatch {given!r} is neither a file nor a list of numbers.")
    return _from_bare(words, units, "the dispatch", takes_voltages)


def given_sheets(path: Path) -> list[Sheet]:
    """The grids of a file. Of a workbook that `pick` wrote, only the first sheet counts unless another is named."""
    sheets = sheets_of(path)
    own = [sheet for sheet in sheets if sheet.place.endswith("sheet 'Schedule'")]
    if own and any(sheet.place.endswith("sheet 'Grid'") for sheet in sheets):
        current_reading().note(f"{own[0].place} is read. If you have changed the grid instead, say --sheet Grid.")
        return own
    return sheets


def as_file(given: Any) -> Path | None:
    """The file that a user means, if any."""
    is_file = isinstance(given, str) and os.path.exists(given)  # noqa: PTH110  # a long text makes pathlib raise
    return Path(given) if is_file or isinstance(given, Path) else None


def _from_labelled(given: Mapping[str, Any], units: Sequence[str], source: str) -> GivenDispatch:
    outputs = [(name.removeprefix("p_"), value) for name, value in given.items() if name.startswith("p_")]
    voltages = [(name.removeprefix("v_"), value) for name, value in given.items() if name.startswith("v_")]
    if not outputs or set(given) == set(units):
        return GivenDispatch(_by_label(list(given.items()), units, source))
    outputs_mw = _by_label(outputs, units, source)
    return GivenDispatch(outputs_mw, _by_label(voltages, units, source, "voltage") if voltages else None)


def _from_bare(values: Sequence[Any], units: Sequence[str], source: str, takes_voltages: bool) -> GivenDispatch:
    count = len(units)
    if takes_voltages and len(values) == 2 * count:
        return GivenDispatch(_in_order(values[:count], units, source), _in_order(values[count:], units, source))
    return GivenDispatch(_in_order(values, units, source))


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(text.strip().strip("[]")) if word]


def _read_file(path: Path, units: Sequence[str], takes_voltages: bool) -> GivenDispatch:
    sheets = sheets_of(path)
    columns = [f"p_{unit}" for unit in units]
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


def _from_listing(table: Table, units: Sequence[str]) -> GivenDispatch:
    """The dispatch in a table with a row for each unit."""
    key = _first_present(table, _NAME_COLUMNS)
    output = _first_present(table, _OUTPUT_COLUMNS)
    voltage = _first_present(table, _VOLTAGE_COLUMNS)
    is_our_sheet = keep_rows_of_units(table, key, units)
    if not is_our_sheet:
        table.note_unused([key, output, voltage])
    table.convert(output, "MW")
    if output == "kw":
        table.scale(output, Fraction(1, 1000), "MW")
    if voltage:
        table.convert(voltage, "pu", per_unit=True)
    outputs = [(row[key].name(), row[output].number()) for row in table]
    voltages = [(row[key].name(), row[voltage].number()) for row in table] if voltage else []
    outputs_mw = _by_label(outputs, units, table.place, label_cells=[row[key] for row in table])
    return GivenDispatch(outputs_mw, _by_label(voltages, units, table.place, "voltage") if voltage else None)


def _first_present(table: Table, names: Sequence[str]) -> str:
    return next((name for name in names if name in table.headers), "")


def without_units_text(headers: list[Header]) -> list[Header]:
    """The headers, with the units' own text ignored in a sheet that `pick` wrote. It may go by any name."""
    texts = [header.text for header in headers]
    if texts[-1] != "what binds" or not {"unit", "output (MW)"} <= set(texts):
        return headers
    of_text = range(texts.index("unit") + 1, len(texts) - 1 - texts[::-1].index("output (MW)"))
    return [header._replace(name=IGNORED) if at in of_text else header for at, header in enumerate(headers)]


def keep_rows_of_units(table: Table, key: str, units: Sequence[str]) -> bool:
    """Drop the totals and remarks from a sheet that `pick` wrote, and say whether it is one."""
    is_ours = any(header.text == "what binds" for header in table.headers.values()) or "(loss)" in table.texts(key)
    if is_ours:
        rows = zip(table.texts(key), table.texts(next(iter(table.headers))), strict=True)
        table.drop_rows([name in ("Total", "(loss)") or first.startswith("stand-in data:") for name, first in rows])
    return is_ours


def _from_numbers(path: Path, numbers: Numbers, units: Sequence[str], takes_voltages: bool) -> GivenDispatch:
    """The dispatch in a block of numbers. Any labels decide, and a measure above or beside them applies to all."""
    values, row_labels, column_labels, captions = numbers
    if values.shape == (len(units), 2) and not row_labels and (not takes_voltages or (values[:, 1] >= 2).any()):
        row_labels = [f"{number:g}" for number in values[:, 0]]  # the units' numbers
        values = values[:, 1:]
    labels = row_labels if len(values) > 1 or len(units) == 1 else column_labels
    values = _in_mw(path, values, [text for text in (*captions, *row_labels) if text not in labels])
    is_two_columns = takes_voltages and values.shape == (len(units), 2)
    if labels is column_labels and labels and not any(units_named_by(labels, units)):
        current_reading().note(
            f"{path}: the line above the numbers names no unit, so they are taken in the units' order."
        )
    elif labels and (is_two_columns or len(labels) == values.size):
        parts = [
            list(zip(labels, column, strict=True)) for column in (values.T if is_two_columns else [values.ravel()])
        ]
        return GivenDispatch(*(_by_label(part, units, str(path)) for part in parts))
    elif row_labels and len(values) > 1:
        raise InputError(
            f"{path}: each label has {values.shape[1]} numbers. Head the outputs p_mw, and the labels unit."
        )
    return _from_bare(list((values.T if is_two_columns else values).flat), units, str(path), takes_voltages)


def _in_mw(path: Path, values: Matrix, captions: Sequence[str]) -> Matrix:
    """The values, scaled by the first measure that any caption names."""
    for text in captions:
        if measure := _MEASURE.search(text):
            return scaled(values, Header(text, text, measure[0]).factor_to("MW", str(path)))
    return values


def _is_listing(names: Collection[str]) -> bool:
    return not set(names).isdisjoint(_NAME_COLUMNS) and not set(names).isdisjoint(_OUTPUT_COLUMNS)


def _is_row(names: Collection[str], columns: Collection[str]) -> bool:
    """Whether these are the headers of a front. A lone P1 beside a number is a row's label, not a header."""
    return sum(name in columns for name in names) >= min(2, len(columns))


def _by_label(
    given: Sequence[tuple[str, Any]],
    units: Sequence[str],
    source: str,
    what: str = "output",
    label_cells: Sequence[Cell] = (),
) -> Vector:
    """Labelled values in the units' order. With `label_cells`, an error names the cell of the label at fault."""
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
