"""Read a front that another tool wrote: Parquet, or any table, with or without a header."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from islands.common.parquet import ParquetReader
from systems.arrays import Matrix, Vector
from systems.errors import InputError, some_of
from systems.reading import sizes
from systems.reading.headers import IGNORED, Header, HeaderReader, squashed
from systems.reading.matrices import read_numbers
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.sheets import Line, Sheet, sheets_of
from systems.reading.tables import Table, find_table, missing_columns, scaled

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
    """The names of a file's objectives: every column but variables, text and bookkeeping.

    Without a header, they are f1, f2 and so on.
    """
    if _is_parquet(path):
        names, _ = _parquet_columns(path, ["loss_mw"], {})
        return _objectives_among(path, names, labels=[])
    sheets = [replace(sheet, split=partial(_first_lines, sheet), most_cells=0) for sheet in sheets_of(path)]
    table = find_table(sheets, ["loss_mw"], _is_header)
    if table is None:
        return _objectives_without_a_header(path, read_numbers(sheets).values)
    names = list(table.headers)
    labels = [name for name in names if table.holds_words(name)]
    if len(names) > 2 and _counts_rows(table.texts(names[0])):
        labels.append(names[0])
    return _objectives_among(path, names, labels)


def _objectives_without_a_header(path: Path, values: Matrix) -> list[str]:
    count = values.shape[1]
    if count > 2 and _counts_rows([f"{value:g}" for value in values[:, 0]]):
        raise InputError(f"{path}: its first column may number the rows. Start the file with a header of names.")
    if count > sizes.OBJECTIVES:
        raise InputError(
            f"{path}: its {count} columns would be objectives, but the limit is {sizes.OBJECTIVES}. {_IF_VARIABLES}"
        )
    if count > 3:
        current_reading().note(f"{path}: all its columns are read as objectives. {_IF_VARIABLES}")
    return [f"f{number}" for number in range(1, count + 1)]


def _objectives_among(path: Path, names: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The columns whose names may be those of objectives, but for the `labels`, whose contents rule them out."""
    others = {*labels, "loss_mw", "loss_mwh"}
    others |= {name for name in names if _VARIABLE.fullmatch(name) or _BOOKKEEPING.fullmatch(squashed(name))}
    if "cost" in names:
        others |= {f"price_{name}" for name in names}
    objectives = [name for name in names if name not in others]
    if not objectives:
        raise InputError(f"{path}: none of its columns looks like an objective. Name them with --objectives.")
    left_out = [name for name in names if name in others and not _VARIABLE.fullmatch(name)]
    if left_out:
        current_reading().note(
            f"{path}: read as labels, not objectives: {some_of(left_out)}. --objectives overrules that."
        )
    return objectives


def _counts_rows(texts: Sequence[str]) -> bool:
    """Whether a column's cells number the rows, from 0 or from 1."""
    numbers = [str(number) for number in range(len(texts) + 1)]
    return len(texts) > 2 and list(texts) in (numbers[:-1], numbers[1:])


def _factor(header: Header, name: str, measures: dict[str, str], file: str) -> Fraction:
    """The factor that converts a column to the measure that the problem or an earlier file has for it.

    If none has one, the column keeps its own, which `measures` gains.
    """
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
    """Read the objectives of a front from a file, and its variables if it carries them.

    Columns are matched by name; without a header they are the objectives in order, then any variables.

    Values are converted to `measures`, which gains those that it lacked. `unaudited_count` is how many variables a
    problem has that is not at hand.
    """
    # The first spelling is ours; papers and other tools number their variables.
    numbers = range(1, len(variables) + 1)
    spellings = [list(variables), *([f"{stem}{number}" for number in numbers] for stem in ("p", "pg", "x"))]
    known = [*(name for spelling in reversed(spellings) for name in spelling), *objectives]
    unit_names = [name.removeprefix("p_") for name in variables]
    if _is_parquet(path):
        names, read_column = _parquet_columns(path, unit_names + known, measures)
        for name in objectives:
            if name not in names:
                raise InputError(f"{path}: it has no column {name!r}; found {', '.join(names):.300}. See --columns.")
    else:
        sheets = sheets_of(path)
        if any({"loss", "loss_mw"} <= {*texts} for sheet in sheets for _, texts in sheet.head()):
            known.append("loss_mw")  # as in our own fronts; alone, it is a spelling of loss
        table = find_table(sheets, unit_names + known, set(objectives).issubset)
        if table is None:
            values = _numbers_without_a_header(sheets, objectives, known)
            return _by_position(path, values, objectives, len(variables) or unaudited_count)
        names = list(table.headers)
        read_column = partial(_table_column, table, measures)

    values = np.column_stack([read_column(name) for name in objectives])
    others = [name for name in names if name not in objectives]
    carried = [name for name in others if _VARIABLE.fullmatch(name) or name in variables]
    if not carried and unit_names and set(unit_names) <= set(others):
        carried = unit_names
        spellings = [unit_names]
    if not (variables and carried):
        return FileFront(values, None, carried)
    designs = np.column_stack([read_column(name) for name in _variable_columns(path, others, spellings)])
    return FileFront(values, designs, carried)


def _table_column(table: Table, measures: dict[str, str], name: str) -> Vector:
    return scaled(table.numbers(name), _factor(table.headers[name], name, measures, table.place))


def _numbers_without_a_header(sheets: Sequence[Sheet], objectives: Sequence[str], known: Sequence[str]) -> Matrix:
    """The numbers of a file in which no header names the objectives. Any other header is refused."""
    _refuse_numbered_header(sheets)
    numbers = read_numbers(sheets, one_column=len(objectives) == 1)
    if numbers.column_labels:
        raise missing_columns(sheets, objectives, known)
    return numbers.values


def _is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def _first_lines(sheet: Sheet, strict: bool) -> Iterator[Line]:
    return iter(sheet.head())


def _is_header(names: Sequence[str]) -> bool:
    """In `names`, a minus sign has become an underscore."""
    return (
        len(names) > 1
        and not any(is_number(name.replace("_", "-")) for name in names)
        and not any(re.search(r"[,;\t|]|^[^\w#]", name) for name in names)
    )


def _refuse_numbered_header(sheets: Sequence[Sheet]) -> None:
    """Refuse a first line of 0, 1 and so on, as pandas heads unnamed columns so.

    Text in spaced columns is exempt, as it comes from other tools.
    """
    for sheet in sheets if sheets[0].is_worksheet else sheets[:-1]:
        for number, texts in sheet.head()[:1]:
            cells = [text for text in texts if text]
            if len(cells) > 1 and cells == [str(column) for column in range(len(cells))]:
                raise InputError(
                    f"{sheet.place}, line {number}: {', '.join(cells)} may be column numbers or a point. "
                    "Start the file with a header of names."
                )


def _variable_columns(path: Path, names: Collection[str], spellings: list[list[str]]) -> list[str]:
    """The columns of the variables, in the spelling that the file comes nearest to. It must have exactly those."""
    best = max(spellings, key=lambda spelling: len(set(spelling) & set(names)))
    for name in best:
        if name not in names:
            raise InputError(f"{path}: it carries variables, but has no column {name!r}. Do they count from 1?")
    for name in names:
        if re.fullmatch(r"(p|pg|x)_?\d+", name) and name not in best:
            raise InputError(f"{path}: the problem has no variable {name!r}. Is the file of this problem?")
    return best


def _by_position(path: Path, values: Matrix, objectives: Sequence[str], variable_count: int) -> FileFront:
    count = len(objectives)
    names = ", ".join(objectives)
    if values.shape[1] not in (count, count + variable_count):
        more = f", or {count + variable_count} with the variables" if variable_count else ""
        hint = f" {_IF_VARIABLES}" if values.shape[1] > count and not variable_count else ""
        raise InputError(f"{path}: {values.shape[1]} columns, but {names} make {count}{more}.{hint}")
    current_reading().note(f"Files without a header are read as {names}, in that order.")
    return FileFront(values[:, :count], values[:, count:] if values.shape[1] > count else None, [])


def _parquet_columns(
    path: Path, known: Collection[str], measures: dict[str, str]
) -> tuple[list[str], Callable[[str], Vector]]:
    """The names of a Parquet file's columns, and a function that reads one of them in our measure."""
    try:
        file = ParquetReader(path)
        sizes.check_limit(path, file.cell_count, _MOST_NUMBERS, "cells")
        header_of = HeaderReader(known)
        written = [name for name in file.schema.names if not name.startswith("__")]
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: not a readable Parquet file: {error}") from None
    columns = {name: text for text in written if (name := header_of(text).name) != IGNORED}

    def column(name: str) -> Vector:
        factor = _factor(header_of(columns[name]), name, measures, str(path))
        try:
            values = np.asarray(file.table([columns[name]])[0].cast(pa.float64()), float)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path}, column {columns[name]}: not numbers: {error}") from None
        if not np.isfinite(values).all():
            raise InputError(f"{path}, row {np.isfinite(values).argmin() + 1}, column {columns[name]}: not a number.")
        return scaled(values, factor)

    return list(columns), column
