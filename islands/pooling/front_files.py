"""Read a front that another tool wrote: Parquet, or any table, with or without a header."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from systems.arrays import Matrix, Vector
from systems.errors import InputError, some_of
from systems.reading import sizes
from systems.reading.headers import IGNORED, Header, HeaderReader, squashed
from systems.reading.matrices import read_numbers
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.sheets import Line, Sheet, sheets_of
from systems.reading.tables import find_table, missing_columns, scaled

_VARIABLE = re.compile(r"(p|q|v|bus)_(?!loss).+|(p|pg|x|bus|q)_?\d.*")
_BOOKKEEPING = re.compile(r"algorithm|island|run|row|seed|index|id|solution|sol|point|rank|no|nr|number|#|unnamed:0")
_MOST_NUMBERS = 50_000_000
_IF_VARIABLES = "If some are variables, give pool their problem with --system."


@dataclass(frozen=True)
class FileFront:
    objectives: Matrix  # as the file has them
    variables: Matrix | None
    variable_columns: list[str]  # even if they could not be read, for want of a problem


def objectives_in(path: Path) -> list[str]:
    """Every column but variables, text and bookkeeping; f1, f2 and so on without a header."""
    others = []
    if _is_parquet(path):
        names = _parquet_columns(path, ["loss_mw"], {})[0]
    else:
        sheets = [replace(sheet, split=partial(_first_lines, sheet), most_cells=0) for sheet in sheets_of(path)]
        if (table := find_table(sheets, ["loss_mw"], _is_header)) is None:
            values = read_numbers(sheets).values
            if values.shape[1] > 2 and _counts_rows([f"{value:g}" for value in values[:, 0]]):
                raise InputError(
                    f"{path}: its first column may number the rows. Start the file with a header of names."
                )
            if values.shape[1] > sizes.OBJECTIVES:
                raise InputError(
                    f"{path}: its {values.shape[1]} columns would be objectives, but the limit is {sizes.OBJECTIVES}. "
                    + _IF_VARIABLES
                )
            if values.shape[1] > 3:
                current_reading().note(f"{path}: all its columns are taken for objectives. {_IF_VARIABLES}")
            return [f"f{at + 1}" for at in range(values.shape[1])]
        names = list(table.headers)
        others = [name for name in names if table.holds_words(name)]
        others += names[:1] * (len(names) > 2 and _counts_rows(table.texts(names[0])))
    others += [name for name in names if _VARIABLE.fullmatch(name) or _BOOKKEEPING.fullmatch(squashed(name))]
    others += [name for name in names if "cost" in names and name.startswith("price_") and name[6:] in names]
    if not (chosen := [name for name in names if name not in (*others, "loss_mw", "loss_mwh")]):
        raise InputError(f"{path}: none of its columns looks like an objective. Name them with --objectives.")
    if left_out := [name for name in names if name not in chosen and not _VARIABLE.fullmatch(name)]:
        current_reading().note(
            f"{path}: taken for labels, not objectives: {some_of(left_out)}. --objectives overrules that."
        )
    return chosen


def _counts_rows(texts: Sequence[str]) -> bool:
    return len(texts) > 2 and any(list(texts) == [*map(str, range(first, first + len(texts)))] for first in (0, 1))


def _factor(header: Header, name: str, measures: dict[str, str], file: str) -> Fraction:
    """To the measure that the problem or an earlier file has for this column. If none has, it keeps its own."""
    if _VARIABLE.fullmatch(name) and name not in measures:
        return header.factor_to({"p": "MW", "v": "pu"}.get(name[0]), file, per_unit=name[0] == "v")
    return header.factor_to(measures.setdefault(name, header.measure), file) if header.measure else Fraction(1)


def read_front(
    path: Path,
    objectives: Sequence[str],
    measures: dict[str, str],
    variables: Sequence[str] = (),
    unaudited_count: int = 0,
) -> FileFront:
    """Columns are matched by name; without a header they are the objectives in order, then any variables.

    Values are converted to `measures`, which gains those that it lacked. `unaudited_count` is how many variables a
    problem has that is not at hand.
    """
    # The first spelling is ours; papers and other tools number their variables.
    spellings = [list(variables), *([f"{stem}{at + 1}" for at in range(len(variables))] for stem in ("p", "pg", "x"))]
    known = [*(name for each in reversed(spellings) for name in each), *objectives]
    bare = [name.removeprefix("p_") for name in variables]  # the units' own names
    if _is_parquet(path):
        names, column = _parquet_columns(path, bare + known, measures)
        if missing := [name for name in objectives if name not in names]:
            raise InputError(f"{path}: it has no column {missing[0]!r}; found {', '.join(names):.300}. See --columns.")
    else:
        sheets = sheets_of(path)
        if any({"loss", "loss_mw"} <= {*texts} for sheet in sheets for _, texts in sheet.head()):
            known.append("loss_mw")  # as in our own fronts; alone, it is a spelling of loss
        if (table := find_table(sheets, bare + known, set(objectives).issubset)) is None:
            _refuse_numbered_header(sheets)
            numbers = read_numbers(sheets, one_column=len(objectives) == 1)
            if numbers.column_labels:
                raise missing_columns(sheets, objectives, known)
            return _by_position(path, numbers.values, objectives, len(variables) or unaudited_count)
        names = list(table.headers)

        def column(name: str) -> Vector:
            return scaled(table.numbers(name), _factor(table.headers[name], name, measures, table.place))

    others = [name for name in names if name not in objectives]
    carried = [name for name in others if _VARIABLE.fullmatch(name) or name in variables]
    values = np.column_stack(list(map(column, objectives)))
    if not carried and bare and set(bare) <= set(others):
        carried, spellings = bare, [bare]
    if not (variables and carried):
        return FileFront(values, None, carried)
    return FileFront(values, np.column_stack(list(map(column, _variable_columns(path, others, spellings)))), carried)


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def _first_lines(sheet: Sheet, strict: bool) -> Iterator[Line]:
    return iter(sheet.head())


def _is_header(names: Sequence[str]) -> bool:
    return (
        len(names) > 1
        and not any(map(is_number, names))
        and not any(re.search(r"[,;\t|]|^[^\w#]", each) for each in names)
    )


def _refuse_numbered_header(sheets: Sequence[Sheet]) -> None:
    """pandas heads unnamed columns 0, 1 and so on. Text in spaced columns comes from other tools."""
    for sheet in sheets if sheets[0].is_worksheet else sheets[:-1]:
        for number, texts in sheet.head()[:1]:
            if len(cells := [*filter(None, texts)]) > 1 and cells == [*map(str, range(len(cells)))]:
                raise InputError(
                    f"{sheet.place}, line {number}: {', '.join(cells)} may be column numbers or a point. "
                    "Start the file with a header of names."
                )


def _variable_columns(path: Path, names: Collection[str], spellings: list[list[str]]) -> list[str]:
    best = max(spellings, key=lambda spelling: len(set(spelling) & set(names)))
    if missing := [name for name in best if name not in names]:
        raise InputError(f"{path}: it carries variables, but has no column {missing[0]!r}. Do they count from 1?")
    if surplus := [name for name in names if re.fullmatch(r"(p|pg|x)_?\d+", name) and name not in best]:
        raise InputError(f"{path}: the problem has no variable {surplus[0]!r}. Is the file of this problem?")
    return best


def _by_position(path: Path, values: Matrix, objectives: Sequence[str], variable_count: int) -> FileFront:
    count, names = len(objectives), ", ".join(objectives)
    if values.shape[1] not in (count, count + variable_count):
        more = f", or {count + variable_count} with the variables" if variable_count else ""
        hint = f" {_IF_VARIABLES}" * (values.shape[1] > count and not variable_count)
        raise InputError(f"{path}: {values.shape[1]} columns, but {names} make {count}{more}.{hint}")
    current_reading().note(f"Files without a header are read as {names}, in that order.")
    return FileFront(values[:, :count], values[:, count:] if values.shape[1] > count else None, [])


def _parquet_columns(
    path: Path, known: Collection[str], measures: dict[str, str]
) -> tuple[list[str], Callable[[str], Vector]]:
    try:
        file = pa.parquet.ParquetFile(path)
        sizes.check_limit(path, file.metadata.num_rows * file.metadata.num_columns, _MOST_NUMBERS, "cells")
        header_of, written = (
            HeaderReader(known),
            [name for name in file.schema_arrow.names if not name.startswith("__")],
        )
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: not a readable Parquet file: {error}") from None
    columns = {name: text for text in written if (name := header_of(text).name) != IGNORED}

    def column(name: str) -> Vector:
        factor = _factor(header_of(columns[name]), name, measures, str(path))
        try:
            values = np.asarray(file.read([columns[name]])[0].cast(pa.float64()), float)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path}, column {columns[name]}: not numbers: {error}") from None
        if not np.isfinite(values).all():
            raise InputError(f"{path}, row {np.isfinite(values).argmin() + 1}, column {columns[name]}: not a number.")
        return scaled(values, factor)

    return list(columns), column
