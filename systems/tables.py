"""Users' text files, read into cells that remember where they came from."""

import csv
import io
import math
import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Matrix
from systems.errors import InputError


@dataclass(frozen=True)
class Cell:
    text: str
    path: Path
    line: int
    column: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, column {self.column}: {cause}")

    def number(self, if_empty: float | None = None) -> float:
        if not self.text:
            if if_empty is None:
                raise self.error("the cell is empty, but needs a number.")
            return if_empty
        value = parse_number(self.text)
        if value is None:
            raise self.error(f"{self.text!r} is not a number.")
        return value

    def whole_number(self) -> int:
        if (value := self.number()) % 1:
            raise self.error(f"{self.text!r} is not a whole number.")
        return int(value)


Row = dict[str, Cell]


def parse_number(text: str) -> float | None:
    """The finite number that the text spells, if it spells one."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and "_" not in text else None  # Python alone reads 1_0 as ten


def read_table(path: Path, required: Collection[str]) -> list[Row]:
    """The rows under a header, at least one, each keyed by lower-case column name."""
    (header_line, header), *body = _read_lines(path)
    names = [name.lower() for name in header]
    place = f"{path}, line {header_line}"
    if missing := [name for name in required if name not in names]:
        raise InputError(
            f"{place}: the header has no column {missing[0]!r}. It must be the first line, with commas "
            f"between the names; found {', '.join(map(repr, header))}."
        )
    for position, name in enumerate(names):
        if not name:
            raise InputError(f"{place}: column {position + 1} has no name.")
        if name in names[:position]:
            raise InputError(f"{place}: column {name!r} appears twice.")
    if not body:
        raise InputError(f"{path}: there are no rows under the header.")
    for line, texts in body:
        if len(texts) != len(names):
            raise InputError(f"{path}, line {line}: {len(texts)} cells, but the header has {len(names)}.")
    return [
        {name: Cell(text, path, line, name) for name, text in zip(names, texts, strict=True)} for line, texts in body
    ]


def read_matrix(path: Path) -> Matrix:
    """A rectangle of numbers without a header."""
    lines = _read_lines(path)
    first_line, first = lines[0]
    for line, texts in lines:
        if len(texts) != len(first):
            raise InputError(f"{path}, line {line}: {len(texts)} numbers, but line {first_line} has {len(first)}.")
    return np.array(
        [
            [Cell(text, path, line, str(position)).number() for position, text in enumerate(texts, 1)]
            for line, texts in lines
        ]
    )


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def _read_lines(path: Path) -> list[tuple[int, list[str]]]:
    """Line number and trimmed cells of each line that is not blank, less columns that are all blank."""
    reader = csv.reader(io.StringIO(read_text(path)), strict=True, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [text.strip() for text in texts]) for texts in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}.") from None
    lines = [(line, texts) for line, texts in lines if any(texts)]
    if not lines:
        raise InputError(f"{path}: the file is empty.")
    used = {position for _, texts in lines for position, text in enumerate(texts) if text}
    return [(line, [text for position, text in enumerate(texts) if position in used]) for line, texts in lines]


def read_text(path: Path, encoding: str = "utf-8-sig") -> str:
    try:
        text = path.read_text(encoding=encoding)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path}: not UTF-8 text. Save the file as UTF-8.")
    return text.removeprefix("\xef\xbb\xbf")  # a byte-order mark, as a one-byte encoding reads it
