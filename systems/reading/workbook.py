"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from systems.errors import InputError, UnknownSheetError, look_up
from systems.reading import sizes
from systems.reading.headers import squashed
from systems.reading.numbers import TrueNumber, is_date_or_time, is_number
from systems.reading.session import Worksheet, current_reading

_ROWS_TO_GLANCE_AT = 50
_LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format


def worksheets(path: Path, content: bytes, title: str | None) -> list[tuple[str, Callable[[bool], Iterator[Any]]]]:
    """Each visible worksheet's place for messages, and a function that yields its numbered rows."""
    try:
        is_uncalculated = _check_archive(path, content)
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a file that is not its own
        raise InputError(f"{path}: not a readable xlsx workbook: {error}") from None
    places = {sheet.title: f"{path}, sheet {sheet.title!r}" for sheet in values.worksheets}
    rows = {
        name: partial(_rows, place, values[name], formulas[name], is_uncalculated) for name, place in places.items()
    }
    for name, place in places.items():
        _record(place, name, rows[name](False))
    return [(places[name], rows[name]) for name in _titles_wanted(path, values.worksheets, title)]


def _check_archive(path: Path, content: bytes) -> bool:
    """Refuse a workbook that is too large. Returns whether its formulas were never calculated."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    sizes.check_limit(path, unpacked, sizes.FILE_BYTES, "bytes when unpacked")
    for name in archive.namelist():
        if "worksheets/" in name:
            sizes.check_limit(path, _cell_count(archive, name), sizes.TABLE_CELLS, "cells")
    # Programs that cannot calculate store 0 for each formula, and ask the spreadsheet to calculate it.
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)


def _record(place: str, title: str, rows: Iterator[tuple[int, tuple[str, ...]]]) -> None:
    """Remember a sheet that holds anything, so that it can be named if it is not read."""
    texts = [text for _, line in islice(rows, _ROWS_TO_GLANCE_AT) for text in line if text]
    sheet = Worksheet(place, title, any(is_number(text) or is_date_or_time(text) for text in texts))
    if texts and sheet not in current_reading().sheets:
        current_reading().sheets.append(sheet)


def _titles_wanted(path: Path, sheets: Sequence[Any], title: str | None) -> list[str]:
    visible = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    if title:
        return [name for name in visible if squashed(name) == squashed(title)]
    chosen = current_reading().options.sheet
    if chosen and len(sheets) > 1:
        try:
            return [look_up("sheet", chosen, {sheet.title: sheet.title for sheet in sheets})]
        except InputError as error:
            raise UnknownSheetError(f"{path}: {error}") from None
    return visible


def _rows(
    place: str, values: Any, formulas: Any, is_uncalculated: bool, strict: bool
) -> Iterator[tuple[int, tuple[str, ...]]]:
    values.reset_dimensions()  # some programs state them wrongly
    formulas.reset_dimensions()
    try:
        for number, (cells, written) in enumerate(zip(values.rows, formulas.values, strict=True), 1):
            for cell, formula in zip(cells, written, strict=True):
                # A formula that gives "" has the type of text; one that was never calculated has none.
                is_blank = cell.value is None or (is_uncalculated and cell.value == 0)
                if strict and is_blank and formula != cell.value and cell.data_type == "n":
                    raise InputError(
                        f"{place}, cell {cell.coordinate}: the formula has no stored value. "
                        "Open the workbook in a spreadsheet program, recalculate it and save it."
                    )
            yield number, tuple(_as_shown(cell, place if strict else None) for cell in cells)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{place}: damaged: {error}") from None


def _as_shown(cell: Any, place: str | None) -> str:
    """The cell's text: 50% where it holds 0.5 and shows that. With a place, a measure in its format gets a notice."""
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        return str(value.date())
    if not isinstance(value, float | int) or isinstance(value, bool):
        return "" if value is None else str(value).strip()
    number_format = cell.number_format or ""
    if "%" in number_format:
        is_scaled = "%" in _LITERAL.sub("", number_format)
        return TrueNumber(f"{100 * value if is_scaled else value:.15g}%")
    shown = re.search(r"\b([kG]Wh?|MWh)\b", number_format.replace("\\", ""))
    if place and shown and "/" not in number_format:
        current_reading().note(
            f"{place}: some cells are formatted to show {shown[0]}. Only the unit of measure in a header is read."
        )
    return TrueNumber(repr(value).removesuffix(".0"))


def _cell_count(archive: zipfile.ZipFile, name: str) -> int:
    """The cells in a sheet's XML. Counting takes a hundredth of the time and none of the memory of reading."""
    with archive.open(name) as file:
        return sum(len(re.findall(rb"<(?:\w+:)?c[ >]", chunk)) for chunk in iter(partial(file.read, 1 << 20), b""))
