"""The one table reader: CSV, TSV, spaced text or xlsx, as cells that remember where they came from."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError, is_printable, unknown_name
from systems.reading.headers import IGNORED, Header, HeaderReader
from systems.reading.numbers import Numerals
from systems.reading.session import how_to_set
from systems.reading.sheets import Line, Sheet, sheets_of

_SUM_ROW = re.compile(r"(?i)(grand )?totals?:?|sum|summe|gesamt")


@dataclass(frozen=True)
class Cell:
    text: str
    place: str  # the file and the line
    column: str
    numerals: Numerals

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, column {self.column}: {cause}")

    def number(self, if_empty: float | None = None) -> float:
        if not self.text:
            if if_empty is None:
                raise self.error("the cell is empty, but needs a number.")
            return if_empty
        try:
            return self.numerals.value(self.text)
        except ValueError as cause:
            raise self.error(str(cause)) from None

    def name(self) -> str:
        """The text as the name of its row: on one line, and with accents composed however they were saved."""
        name = unicodedata.normalize("NFC", " ".join(self.text.split()))
        if not name or not is_printable(name):
            raise self.error("the row needs a name, of printable characters.")
        if _SUM_ROW.fullmatch(name):
            raise self.error(f"{name!r} looks like a row of totals. Delete it, or give it another name.")
        return name

    def whole_number(self) -> int:
        if (value := self.number()) % 1:
            raise self.error(f"{self.text!r} is not a whole number.")
        return int(value)


Row = dict[str, Cell]


class Table:
    """Lines of equal width under named columns. Iterating gives each as cells by name."""

    def __init__(self, sheet: Sheet, headers: Sequence[Header], lines: list[Line], width_is: str) -> None:
        self.place, self._lines = sheet.place, lines
        self._word = "row" if sheet.is_worksheet else "line"
        for number, texts in lines:
            if len(texts) != len(headers):
                raise InputError(f"{self._at(number)}: {len(texts)} cells, but {width_is} has {len(headers)}.")
        self._positions = {header.name: at for at, header in enumerate(headers) if header.name != IGNORED}
        self.headers = {name: headers[at] for name, at in self._positions.items()}
        # A worksheet's true numbers say nothing about how its text cells are meant.
        self._numerals = Numerals([] if sheet.is_worksheet else (texts for _, texts in lines), sheet.points_are_usual)

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[Row]:
        for line in self._lines:
            yield {name: self._cell(line, name) for name in self._positions}

    def numbers(self, name: str) -> Vector:
        """A whole column, quickly."""
        position = self._positions[name]
        texts = [texts[position] for _, texts in self._lines]
        if self._numerals.are_plain and "_" not in "".join(texts):  # Python alone reads 1_0 as ten
            with suppress(ValueError):
                if np.isfinite(values := np.array(texts, float)).all():
                    return values
        return np.array([self._cell(line, name).number() for line in self._lines])

    def refuse_unknown_columns(self, known: Collection[str]) -> None:
        for name, header in self.headers.items():
            if name not in known:
                raise InputError(
                    f"{self.place}, header: {unknown_name('column', name, known)} "
                    f"To rename it or leave it out: {_how_to_map(header.text, IGNORED)}."
                )

    def check_measure(self, name: str, per_unit: bool = False) -> None:
        self.headers[name].check_measure(self.place, per_unit)

    def refuse_other_measures(self) -> None:
        for name in self.headers:
            self.check_measure(name)

    def _at(self, number: int) -> str:
        return f"{self.place}, {self._word} {number}"

    def _cell(self, line: Line, name: str) -> Cell:
        return Cell(line[1][self._positions[name]], self._at(line[0]), self.headers[name].text, self._numerals)


def read_table(path: Path, required: Collection[str], optional: Collection[str] = ()) -> Table:
    """The rows, at least one, under the first line that has the required columns. Lines above it are a title."""
    sheets, known = sheets_of(path), [*required, *optional]
    if (table := find_table(sheets, known, lambda names: set(required) <= set(names))) is None:
        raise missing_columns(sheets, required, known)
    return table


def find_table(sheets: Sequence[Sheet], known: Collection[str], fits: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line whose column names fit, if there is one."""
    header_of = HeaderReader(known)
    found = []
    for sheet in sheets:
        fitting = (number for number, texts in sheet.head() if fits([header_of(text).name for text in texts if text]))
        if (number := next(fitting, None)) is not None:
            found.append((sheet, number))
            if not sheet.is_worksheet:
                break
    if not found:
        return None
    refuse_several([sheet for sheet, _ in found])
    sheet, number = found[0]
    (_, texts), *body = sheet.lines(first=number)
    headers, seen = [header_of(text) for text in texts], {IGNORED: ""}
    if not headers[0].name and all(texts[0].isdigit() for _, texts in body):  # the row numbers of pandas or R
        headers[0] = Header("", IGNORED, "")
    for position, header in enumerate(headers, 1):
        if not header.name:
            raise InputError(f"{sheet.place}, header: column {position} has no name.")
        if header.name != IGNORED and header.name in seen:
            spellings = f"as {seen[header.name]!r} and {header.text!r}"
            raise InputError(f"{sheet.place}, header: column {header.name!r} appears twice, {spellings}.")
        seen[header.name] = header.text
    if not body:
        raise InputError(f"{sheet.place}: there are no rows under the header.")
    return Table(sheet, headers, body, "the header")


def refuse_several(worksheets: Sequence[Sheet]) -> None:
    if len(worksheets) > 1:
        raise InputError(
            f"both {worksheets[0].place} and {worksheets[1].place} hold such a table. "
            f"Name one, as in {how_to_set({'sheet': 'Sheet1'})}."
        )


def missing_columns(sheets: Sequence[Sheet], required: Collection[str], known: Collection[str]) -> InputError:
    """The error about the line that is most like a header."""
    header_of = HeaderReader(known)
    lines = [(sheet, number, texts) for sheet in sheets for number, texts in sheet.head()]
    if not lines:
        return InputError(f"{sheets[0].place}: the file is empty.")
    sheet, number, texts = max(lines, key=lambda line: sum(header_of(text).name in known for text in line[2]))
    missing = next(name for name in required if name not in [header_of(text).name for text in texts])
    return InputError(
        f"{sheet.place}, line {number}: the header has no column {missing!r}; found "
        f"{', '.join(map(repr, texts)):.300}. If one of them is it: {_how_to_map('its name', missing)}."
    )


def _how_to_map(text: str, name: str) -> str:
    return f'--columns "{text}={name}" (in a study: columns = {{ "{text}" = "{name}" }})'
