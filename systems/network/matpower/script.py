"""Read a .m file. It is a program: its tables and arithmetic are understood, and the rest is refused."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Matrix
from systems.errors import InputError
from systems.network.matpower.arithmetic import NotArithmeticError, assign, cells_of, value_of
from systems.network.matpower.columns import NAMES
from systems.reading import sizes
from systems.reading.numbers import parse_number
from systems.reading.text import read_text

_STATEMENT = re.compile(r"(?:[^\[{;\n']|'[^'\n]*'|\[[^\]]*\]|\{[^}]*\})+|[\[{']")
_HARMLESS = re.compile(r"end|endfunction|define_constants|\[[\w,~]*\]=idx_\w+")
_PLAIN_ROW = re.compile(r"[-+\d.eE\s,]*")
_CONSTANTS = {
    **{name: column for table in NAMES if table != "dcline" for column, name in enumerate(NAMES[table], 1)},
    **{"PQ": 1, "PV": 2, "REF": 3, "NONE": 4},
}


def read_fields(path: Path) -> dict[str, Any]:
    """The fields of the case by name. Those other than its tables and baseMVA are None."""
    names: dict[str, Any] = dict(_CONSTANTS)
    struct = "mpc"
    fields = list[str]()
    for position, (line, statement) in enumerate(_statements(path)):
        if statement == "return" or (position and re.match(r"function\b", statement)):
            break
        try:
            if header := re.match(r"function\b\s*(?:\[?\s*(\w+)\s*\]?\s*=)?", statement):
                struct = header[1] or struct
            elif assignment := re.fullmatch(rf"(?s){struct}\.(\w+)([\w.]*)\s*=\s*(.*)", statement):
                field, subfield, text = assignment.groups()
                fields.append(field)
                if field in NAMES and not subfield:
                    names[f"{struct}.{field}"] = _table(path, line, field, text, names)
                elif field == "baseMVA":
                    names[f"{struct}.{field}"] = _number(text, names)
            elif not _HARMLESS.fullmatch(re.sub(r"\s", "", statement)):
                target, _, text = statement.partition("=")
                assign(target, value_of(text, names), names)
        except NotArithmeticError:
            raise InputError(
                f"{path}, line {line}: the statement {statement[:60]!r} is not understood, and may change the "
                "network. Run the file in MATPOWER and give what savecase writes."
            ) from None
    return {field: names.get(f"{struct}.{field}") for field in fields}


def _statements(path: Path) -> Iterator[tuple[int, str]]:
    """The statements of a file, each with the number of its first line."""
    text = _without_comments(read_text(path, "latin-1"))
    text = re.sub(r"\.\.\..*\n", "\r", text)  # a continued line, still counted below
    line = 1
    counted_to = 0
    for match in _STATEMENT.finditer(text):
        statement = match[0].strip()
        if statement:
            start = match.end() - len(match[0].lstrip())
            line += text.count("\n", counted_to, start) + text.count("\r", counted_to, start)
            counted_to = start
            yield line, statement


def _without_comments(text: str) -> str:
    """The text with as many lines, but no block comments and no comments to the end of a line."""
    text = re.sub(r"(?ms)^\s*?%\{\s*?$.*?^\s*?%\}\s*?$", lambda block: "\n" * block[0].count("\n"), text)
    return re.sub(r"('[^'\n]*')|[%#].*", lambda match: match[1] or "", text)


def _table(path: Path, line: int, name: str, text: str, names: dict[str, Any]) -> Matrix:
    if not re.fullmatch(r"\[[^\[\]]*\]", text):
        raise NotArithmeticError
    if len(text) > 2 * sizes.TABLE_CELLS:
        cell_count = sum(1 for _ in re.finditer(r"[^\s,;]+", text))
        sizes.check_limit(path, cell_count, sizes.TABLE_CELLS, f"cells in mpc.{name}")
    rows: list[list[float]] = []
    for text_line in text[1:-1].split("\n"):
        place = f"{path}, line {line}"
        for row_text in text_line.split(";"):
            values = _row(place, name, row_text, names)
            if not values:
                continue
            if rows and len(values) != len(rows[0]):
                raise InputError(f"{place}: {len(values)} numbers, but the first row of mpc.{name} has {len(rows[0])}.")
            rows.append(values)
        line += 1 + text_line.count("\r")
    return np.array(rows, ndmin=2) + 0.0  # -0 is 0


def _row(place: str, table: str, text: str, names: dict[str, Any]) -> list[float]:
    if _PLAIN_ROW.fullmatch(text):
        with suppress(ValueError):
            return [float(word) for word in text.replace(",", " ").split()]
    values = []
    for cell in cells_of(text):
        try:
            values.append(np.nan if cell.lower() == "nan" else _number(cell, names))
        except NotArithmeticError:
            raise InputError(f"{place}: {cell!r} in mpc.{table} is not a number.") from None
    return values


def _number(text: str, names: dict[str, Any]) -> float:
    try:
        value = value_of(text, names)
    except NotArithmeticError:
        value = parse_number(text)  # such as with a typeset minus sign
    if value is None or np.size(value) != 1:
        raise NotArithmeticError
    return float(np.ravel(value)[0])
