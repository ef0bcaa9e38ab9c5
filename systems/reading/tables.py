"""The one table reader: CSV, TSV, spaced text or xlsx, as cells that remember where they came from."""

import copy
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError, is_printable, some_of
from systems.reading.headers import IGNORED, Header, HeaderReader, known_measure
from systems.reading.measures import PER_UNIT
from systems.reading.numbers import Numerals, TrueNumber, is_date_or_time, is_number, without_currency
from systems.reading.session import current_reading, how_to_set
from systems.reading.sheets import Line, Sheet, sheets_of

ROW_TIMES = "row_times"  # the name of a column of times without a header, as pandas writes its index
_ONE = Fraction(1)
_SUM_ROW = re.compile(r"(?i)((grand |sub-? ?)?totals?|sum|summe|gesamt|\u03a3)( ?[(\[].*[)\]])?:?")
_STARTS_AS_NUMBER = re.compile(r"(?!\d{4}-\d\d-\d\d|\d\d?([./])\d\d?\1\d{2,4})\W{0,2}\d")  # a date is text


@dataclass(frozen=True)
class Cell:
    text: str
    place: str  # the file and the line
    column: str
    numerals: Numerals
    factor: Fraction = _ONE  # to the measure that its reader wants
    measure: str = ""  # that one, unless it wants a plain number
    stated: str = ""  # the measure that its header, or the setting `columns`, gives it

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, column {self.column}: {cause}")

    @property
    def is_percentage(self) -> bool:
        return self.text.endswith("%")

    def number(self, if_empty: float | None = None, whole: float | None = None) -> float:
        """The cell's value. A percentage is a share of `whole`; without that, it cannot stand for MW."""
        if not self.text:
            if if_empty is None:
                raise self.error("the cell is empty, but needs a number.")
            return if_empty
        try:
            value = self.numerals.value(without_currency(self.text, self.column))
        except ValueError as cause:
            raise self.error(str(cause)) from None
        if not self.is_percentage:
            return scaled(value, self.factor)
        if whole is None and self.measure:
            raise self.error(f"{self.text} is a percentage, but the column needs {self.measure}.")
        return value if whole is None else value * whole

    def refuse_total(self, advice: str = "Delete it") -> None:
        text = " ".join(self.text.split())
        if _SUM_ROW.fullmatch(text):
            raise self.error(f"{text!r} looks like a row of totals. {advice}.")

    def name(self) -> str:
        """The text as the name of its row: on one line, and with accents composed however they were saved."""
        name = unicodedata.normalize("NFC", " ".join(self.text.split()))
        if not name or not is_printable(name):
            raise self.error("the row needs a name, of printable characters.")
        self.refuse_total("Delete it, or give it another name")
        return name

    def whole_number(self) -> int:
        value = self.number()
        if value % 1:
            raise self.error(f"{self.text!r} is not a whole number.")
        return int(value)


Row = dict[str, Cell]


def scaled(values: Any, factor: Fraction) -> Any:
    """The values times the factor. That takes two steps, so that 100,000 kW are exactly 100 MW."""
    return values if factor == 1 else values * float(factor.numerator) / float(factor.denominator)


class Table:
    """Lines of equal width under named columns. Iterating gives each as cells by name."""

    def __init__(self, sheet: Sheet, headers: Sequence[Header], lines: list[Line], width_is: str) -> None:
        self.place = sheet.place
        self._lines = lines
        self._word = "row" if sheet.is_worksheet else "line"
        for number, texts in lines:
            if len(texts) != len(headers):
                raise InputError(f"{self._at(number)}: {len(texts)} cells, but {width_is} has {len(headers)}.")
        self._positions = {header.name: at for at, header in enumerate(headers) if header.name != IGNORED}
        self.headers = {name: headers[at] for name, at in self._positions.items()}
        self.ignored_headers = [header.text for header in headers if header.name == IGNORED and header.text]
        self._numerals = Numerals((texts for _, texts in lines), sheet.points_are_usual)
        self._factors: dict[str, Fraction] = {}
        self._measures: dict[str, str] = {}
        current_reading().used_sheets.add(sheet.place)

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[Row]:
        for line in self._lines:
            yield {name: self._cell(line, name) for name in self._positions}

    def numbers(self, name: str) -> Vector:
        """A whole column, quickly."""
        texts = self.texts(name)
        if self._numerals.are_plain and "_" not in "".join(texts):  # Python alone reads 1_0 as ten
            with suppress(ValueError):
                values = np.array(texts, float)
                if np.isfinite(values).all():
                    return scaled(values, self._factors.get(name, _ONE))
        return np.array([self._cell(line, name).number() for line in self._lines])

    def texts(self, name: str) -> list[str]:
        position = self._positions[name]
        return [texts[position] for _, texts in self._lines]

    def cells(self, name: str) -> list[Cell]:
        return [self._cell(line, name) for line in self._lines]

    def take(self, rows: Sequence[int]) -> "Table":
        """A table of these rows alone."""
        taken = copy.copy(self)
        taken._lines = [self._lines[row] for row in rows]
        return taken

    def without(self, names: Collection[str]) -> "Table":
        """A table of the other columns, which can be converted on its own."""
        rest = copy.copy(self)
        rest._factors, rest._measures = dict(self._factors), dict(self._measures)
        rest.drop_columns(names)
        return rest

    def drop_rows(self, is_dropped: Sequence[bool]) -> None:
        self._lines = [line for line, dropped in zip(self._lines, is_dropped, strict=True) if not dropped]

    def holds_words(self, name: str) -> bool:
        """Whether most of its filled cells are not even like numbers. Under a measure, they should be."""
        are_numbers = [bool(_STARTS_AS_NUMBER.match(text)) for text in self.texts(name) if text]
        is_measured = known_measure(self.headers[name].measure) is not None
        return not are_numbers or (
            not is_measured and not any(map(is_number, self.texts(name))) and 2 * sum(are_numbers) <= len(are_numbers)
        )

    def rename(self, old: str, new: str) -> None:
        self._positions = {new if name == old else name: at for name, at in self._positions.items()}
        self.headers = {new if name == old else name: header for name, header in self.headers.items()}

    def set_column(self, header: Header, texts: Sequence[str]) -> None:
        """Add a column, or replace the one of that name."""
        at = self._positions.get(header.name, len(self._lines[0][1]))
        self._positions = self._positions | {header.name: at}  # as new mappings, since a copy may share the old ones
        self.headers = self.headers | {header.name: header}
        pairs = zip(self._lines, texts, strict=True)
        self._lines = [(number, (*old[:at], text, *old[at + 1 :])) for (number, old), text in pairs]

    def drop_columns(self, names: Collection[str]) -> None:
        self._positions = {name: at for name, at in self._positions.items() if name not in names}
        self.headers = {name: header for name, header in self.headers.items() if name not in names}

    def convert(self, name: str, wanted: str | None, per_unit: bool = False) -> None:
        """Read a column in the wanted measure, or refuse the one that its header states."""
        self._factors[name] = self.headers[name].factor_to(wanted, self.place, per_unit)
        self._measures[name] = "" if wanted is None or per_unit else wanted

    def scale(self, name: str, factor: Fraction, wanted: str) -> None:
        self._factors[name] = factor
        self._measures[name] = wanted
        if factor != 1:
            current_reading().note(f"{self.place}, column {self.headers[name].text!r}: converted to {wanted}.")

    def as_percentages(self, name: str, percent_in_one: float) -> None:
        """Turn a column's bare numbers into percentages."""
        at = self._positions[name]
        for row, cell in enumerate(self.cells(name)):
            if cell.text and not cell.is_percentage:
                number, texts = self._lines[row]
                percentage = TrueNumber(f"{cell.number() * percent_in_one:.15g}%")
                self._lines[row] = number, (*texts[:at], percentage, *texts[at + 1 :])

    def note_unused(self, used: Collection[str]) -> None:
        unused = {name: repr(header.text) for name, header in self.headers.items() if name not in used}
        if unused:
            tell = current_reading().note if all(map(self.holds_words, unused)) else current_reading().assume
            tell(f"{self.place}: these columns are not used: {some_of(list(unused.values()))}.")

    def _at(self, number: int) -> str:
        return f"{self.place}, {self._word} {number}"

    def _cell(self, line: Line, name: str) -> Cell:
        number, texts = line
        factor = self._factors.get(name, _ONE)
        measure = self._measures.get(name, "")
        header = self.headers[name]
        text = texts[self._positions[name]]
        return Cell(text, self._at(number), header.text, self._numerals, factor, measure, header.measure)


def read_table(path: Path, required: Collection[str], optional: Collection[str] = ()) -> Table:
    """The rows, at least one, under the first line that has the required columns. Lines above it are a title."""
    sheets = sheets_of(path)
    known = [*required, *optional]
    table = find_table(sheets, known, lambda names: set(required) <= set(names))
    if table is None:
        raise missing_columns(sheets, required, known)
    return table


def find_table(
    sheets: Sequence[Sheet],
    known: Collection[str],
    fits: Callable[[list[str]], bool],
    interpret: Callable[[list[Header]], list[Header]] = list,
    most_rows: int | None = None,
) -> Table | None:
    """The table under the first line whose column names fit, if there is one. `interpret` may rename columns.

    Rows beyond `most_rows` are not read, so that the caller can refuse a table that is too long without waiting.
    """
    header_of = HeaderReader(known)
    found = []
    for sheet in sheets:
        number = _first_fitting_line(sheet, header_of, fits)
        if number is not None:
            found.append((sheet, number))
            if not sheet.is_worksheet:
                break
    if not found:
        return None
    refuse_several([sheet for sheet, _ in found])
    sheet, number = found[0]
    (_, texts), *body = sheet.lines(first=number, most=most_rows and most_rows + 2)  # the header, and its measures
    headers = _headers_in(texts, body[0][1] if body else (), header_of)
    if len(body) > 1 and _holds_measures(body[0][1], len(headers)):
        headers = [_under(header, text, sheet.place) for header, text in zip(headers, body.pop(0)[1], strict=True)]
    headers = interpret(headers)
    if not headers[0].name and all(texts[0].isdigit() for _, texts in body):  # the row numbers of pandas or R
        headers[0] = Header("", IGNORED, "")
    _check_names(headers, sheet.place)
    if not body:
        raise InputError(f"{sheet.place}: there are no rows under the header.")
    return Table(sheet, headers, body, "the header")


def _first_fitting_line(sheet: Sheet, header_of: HeaderReader, fits: Callable[[list[str]], bool]) -> int | None:
    for (number, texts), (_, below) in pairwise([*sheet.head(), (0, ())]):
        if fits([header.name for header in _headers_in(texts, below, header_of) if header.text]):
            return number
    return None


def _headers_in(texts: Sequence[str], below: Sequence[str], header_of: HeaderReader) -> list[Header]:
    """The headers of a line. The line below shows whether a first column without one holds times."""
    headers = [header_of(text) for text in texts]
    first = next((at for at, text in enumerate(below) if text), len(texts))
    is_unnamed = first < len(texts) and not any(texts[: first + 1])
    if is_unnamed and header_of.knows(ROW_TIMES) and is_date_or_time(below[first]):
        headers[first] = Header("without a name", ROW_TIMES)
    return headers


def _check_names(headers: Sequence[Header], place: str) -> None:
    seen: dict[str, str] = {}
    repeats = []
    for position, header in enumerate(headers, 1):
        if not header.name:
            raise InputError(f"{place}, header: column {position} has no name.")
        if header.name != IGNORED and header.name in seen:
            repeats.append(header)
        seen.setdefault(header.name, header.text)
    if repeats:
        text, name, _ = repeats[0]
        ignored = ",".join(f"{header.text}=ignore" for header in repeats)
        advice = "" if text == seen[name] else f' To keep only the first of each: --columns "{ignored}".'
        raise InputError(f"{place}, header: column {name!r} appears twice, as {seen[name]!r} and {text!r}.{advice}")


def _holds_measures(texts: Sequence[str], width: int) -> bool:
    if len(texts) != width or any(is_number(text) or is_date_or_time(text) for text in texts):
        return False
    return any(known_measure(text) or PER_UNIT.search(text) or "/" in text.strip("#nNaA/") for text in texts)


def _under(header: Header, text: str, place: str) -> Header:
    """The header with the measure that stands in the row below it."""
    measure = text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text
    if not measure.strip("-\u2013\u2014") or measure == header.measure:
        return header
    if header.measure and known_measure(header.measure) != known_measure(measure):
        raise header.error(place, f"the row under the header gives it another unit of measure, {measure!r}.")
    return Header(f"{header.bare} ({measure})", header.name, measure)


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
