"""Read a front that another tool wrote: Parquet, or any table, with or without a header."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from systems import limits
from systems.arrays import Matrix, Vector
from systems.errors import InputError
from systems.reading.headers import IGNORED, HeaderReader
from systems.reading.matrices import read_numbers
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import find_table, missing_columns

_VARIABLE = re.compile(r"p_.+|(p|pg|x|bus|q)_?\d.*|(bus|q)_.+")
_BOOKKEEPING = ("algorithm", "island", "run", "row", "seed", "index", "id", "solution", "loss_mw", "unnamed:_0")
_MOST_NUMBERS = 50_000_000


@dataclass(frozen=True)
class FileFront:
    names: list[str]
    objectives: Matrix  # as the file has them
    variables: Matrix | None
    variable_columns: list[str]  # even if they could not be read, for want of a problem


def read_front(path: Path, objectives: Sequence[str] | None, variables: Sequence[str] = ()) -> FileFront:
    """Columns are matched by name; without a header they are the objectives in order, then any variables.

    Without `objectives`, every column is one, but for variables and bookkeeping.
    """
    # The first spelling is ours; papers and other tools number their variables.
    spellings = [list(variables), *([f"{stem}{at + 1}" for at in range(len(variables))] for stem in ("p", "pg", "x"))]
    known = [*(name for each in reversed(spellings) for name in each), *(objectives or ())]
    if path.suffix.lower() in (".parquet", ".pq"):
        names, column = _parquet_columns(path, known)
    else:
        sheets = sheets_of(path)
        table = find_table(
            sheets, known, lambda names: set(objectives) <= set(names) if objectives else _is_header(names)
        )
        if table is None:
            numbers = read_numbers(sheets, one_column=len(objectives or ()) == 1)
            if numbers.column_labels and objectives:
                raise missing_columns(sheets, objectives, known)
            return _by_position(path, numbers.values, objectives, len(variables))
        names = list(table.headers)

        def column(name: str) -> Vector:
            table.check_measure(name)
            return table.numbers(name)

    chosen = list(objectives or (name for name in names if not _VARIABLE.fullmatch(name) and name not in _BOOKKEEPING))
    if not chosen or not set(chosen) <= set(names):
        wanted = f"no column {next(name for name in chosen if name not in names)!r}" if chosen else "no objectives"
        raise InputError(f"{path}: it has {wanted}; found {', '.join(names):.300}. See --objectives and --columns.")
    others = [name for name in names if name not in chosen]
    carried = [name for name in others if _VARIABLE.fullmatch(name) or name in variables]
    values = np.column_stack(list(map(column, chosen)))
    if not (variables and carried):
        return FileFront(chosen, values, None, carried)
    own = _variable_columns(path, others, spellings)
    return FileFront(chosen, values, np.column_stack(list(map(column, own))), carried)


def _is_header(names: Sequence[str]) -> bool:
    return (
        len(names) > 1 and not any(map(is_number, names)) and not any(re.search(r"[,;\t|]|^\W", each) for each in names)
    )


def _variable_columns(path: Path, names: Collection[str], spellings: list[list[str]]) -> list[str]:
    best = max(spellings, key=lambda spelling: len(set(spelling) & set(names)))
    if missing := [name for name in best if name not in names]:
        raise InputError(f"{path}: it carries variables, but has no column {missing[0]!r}. Is it of this problem?")
    if surplus := [name for name in names if re.fullmatch(r"(p|pg|x)_?\d+", name) and name not in best]:
        raise InputError(f"{path}: the problem has no variable {surplus[0]!r}. Is the file of this problem?")
    return best


def _by_position(path: Path, values: Matrix, objectives: Sequence[str] | None, variable_count: int) -> FileFront:
    names = list(objectives or (f"f{at + 1}" for at in range(values.shape[1])))
    if values.shape[1] not in (len(names), len(names) + variable_count):
        more = f", or {len(names) + variable_count} with the variables" if variable_count else ""
        raise InputError(f"{path}: {values.shape[1]} columns, but {', '.join(names)} make {len(names)}{more}.")
    if objectives:
        current_reading().note(f"Files without a header are read as {', '.join(names)}, in that order.")
    variables = values[:, len(names) :] if values.shape[1] > len(names) else None
    return FileFront(names, values[:, : len(names)], variables, [])


def _parquet_columns(path: Path, known: Collection[str]) -> tuple[list[str], Callable[[str], Vector]]:
    try:
        file = pa.parquet.ParquetFile(path)
        limits.check_limit(path, file.metadata.num_rows * file.metadata.num_columns, _MOST_NUMBERS, "cells")
        header_of, written = (
            HeaderReader(known),
            [name for name in file.schema_arrow.names if not name.startswith("__")],
        )
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: not a readable Parquet file: {error}") from None
    columns = {name: text for text in written if (name := header_of(text).name) != IGNORED}

    def column(name: str) -> Vector:
        try:
            values = np.asarray(file.read([columns[name]])[0].cast(pa.float64()), float)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path}, column {columns[name]}: not numbers: {error}") from None
        if not np.isfinite(values).all():
            raise InputError(f"{path}, row {np.isfinite(values).argmin() + 1}, column {columns[name]}: not a number.")
        return values

    return list(columns), column
