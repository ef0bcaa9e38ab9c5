"""The known designs that a search starts from, in any of the forms that `start` takes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.common.columns import FORMULA_SIGNS
from islands.common.parquet import ParquetReader
from islands.kinds import kind_of
from islands.kinds.kind import TEXT, Kind
from islands.storage.places import open_store
from islands.study.settings import Settings
from islands.study.start_values import BOOKKEEPING, Values, is_limit_column, start_values
from systems.arrays import Matrix
from systems.errors import InputError, some_of, unknown_name
from systems.problem import BaseProblem
from systems.reading import sizes
from systems.reading.matrices import read_numbers
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet, sheets_of
from systems.reading.tables import Cell, find_table, missing_columns

Design = list[Any]  # a value for each of the problem's variable names


def read_start(settings: Settings, problem: BaseProblem) -> dict[str, Any]:
    """The settings `start` and `start_values` as plain values, which a result stores. Misfits are named."""
    given = settings.start
    kind = kind_of(problem)
    if not kind.flags.takes_starts:
        raise InputError(
            f"{problem.name} is searched by a solver that takes no starting designs, so the setting 'start' does not "
            "apply."
        )
    is_place = isinstance(given, str | Path)
    place = str(given) if is_place else "start"
    listed = _in_place(given, kind) if is_place else _listed(given, problem)
    if not len(listed):
        raise InputError(f"{place}: it holds no design.")
    sizes.check_limit(place, len(listed) * len(problem.lower), sizes.NUMBERS_IN_POPULATIONS, "numbers")
    designs = []
    faults = []
    for number, each in enumerate(listed, 1):
        try:
            design = _values(each, kind)
            designs.append(problem.space.as_plain(design))
        except ValueError as cause:
            faults.append(f"design {number}: {str(cause).rstrip('.')}")
    if faults:
        more = f"; and {len(faults) - 5:,} more designs" if len(faults) > 5 else ""
        raise InputError(f"{place}: {'; '.join(faults[:5])}{more}.")
    is_read_already = settings.start_values is not None and not any(isinstance(each, Mapping) for each in listed)
    values = settings.start_values if is_read_already else start_values(listed, problem, settings.trust_start)
    if not is_place and not hasattr(given, "front"):
        _note_unused(listed, problem, values or [])
    return {"start": designs, "start_values": values}


def dealt_designs(
    designs: Sequence[Design], problem: BaseProblem, islands: int, evaluations: int | None
) -> list[Matrix]:
    """Each island's, in turn. With fewer designs than islands, every island still gets one."""
    rows = np.array([problem.space.encoded(design) for design in designs]).reshape(-1, len(problem.lower))
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    if evaluations and len(rows) > evaluations:
        kept = max(evaluations // 2, 1)
        current_reading().note(
            f"The {len(rows):,} known designs exceed the budget, so {kept:,} of them are used, evenly spaced."
        )
        rows = rows[np.linspace(0, len(rows) - 1, kept).round().astype(np.int64)]
    rows = rows[np.arange(max(len(rows), islands)) % len(rows)] if len(rows) else rows
    return [rows[index::islands] for index in range(islands)]


def _listed(given: Any, problem: BaseProblem) -> Sequence[Any]:
    """Each design as a mapping or a row."""
    given = getattr(given, "front", given)
    if isinstance(given, pa.Table):
        return _solutions(given, problem)
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame, which has NaN for what is missing
        is_named = any(isinstance(name, str) for name in given.columns)
        return _solutions(pa.table(given), problem) if is_named else given.to_numpy().tolist()
    if hasattr(given, "items"):
        return [given]
    if not isinstance(given, Iterable):
        raise InputError(f"start should be designs, a table or an earlier result, not {given!r:.60}.")
    listed = list(given)
    kind = kind_of(problem)
    names = problem.space.names
    holds_lists = any(kind.designs.column_measure(name) == TEXT for name in names)
    are_designs = [hasattr(each, "items") or (np.iterable(each) and not isinstance(each, str)) for each in listed]
    if all(are_designs) and holds_lists and len(names) == 1:  # permutations, say, without a row around each
        return [each if hasattr(each, "items") or len(each) == 1 else [each] for each in listed]
    if all(are_designs):
        return listed
    is_one_list = holds_lists and len(names) == 1 and len(listed) > 1
    return [[listed]] if is_one_list else [listed]


def _solutions(table: pa.Table, problem: BaseProblem) -> list[dict[str, Any]]:
    """Of a pool, only the points that came with their variables; of kept evaluations, those that did not fail."""
    rows = table.to_pylist()
    names = [name for name in problem.space.names if name in table.column_names]
    kept = [
        row for row in rows if not row.get("_failure") and (not names or any(row[name] is not None for name in names))
    ]
    if len(kept) < len(rows):
        current_reading().note(
            f"{len(rows) - len(kept):,} rows of the start have failed or have no variables, and are left out."
        )
    return kept


def _in_place(place: str | Path, kind: Kind) -> Sequence[Any]:
    path = Path(place).expanduser()
    if "://" in str(place) or path.is_dir():
        store = open_store(place)
        names = [name for name in store.names() if name.endswith(".parquet")]
        if "front.parquet" not in names and (not names or path.name != "evaluations"):
            raise InputError(f"{store}: not a result folder; it has no front.parquet.")
        files = [
            (f"{store}/{name}", store.opened(name))
            for name in (["front.parquet"] if "front.parquet" in names else names)
        ]
    elif path.suffix.lower() in (".parquet", ".pq") and path.is_file():
        files = [(str(path), path.open("rb"))]
    else:
        return _in_table(path, kind)
    designs = []
    for name, file in files:
        try:
            with file:
                designs += _solutions(ParquetReader(file).table(), kind.problem)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{name}: not a readable Parquet file: {error}") from None
    return designs


def _in_table(path: Path, kind: Kind) -> Sequence[Any]:
    sheets = sheets_of(path)
    names = kind.problem.space.names
    known = [*names, *_beside_variables(kind.problem)]
    table = find_table(sheets, known, set(names).issubset)
    if table is None:
        designs = _without_headers(path, sheets, kind)
        if designs is None:
            raise missing_columns(sheets, names, known)
        return designs
    carried = [name for name in table.headers if name in known or is_limit_column(name)]
    table.note_unused(carried)
    measures = {name: kind.designs.column_measure(name) for name in names}
    for name, measure in measures.items():
        if measure != TEXT:
            table.convert(name, measure, per_unit=measure == "pu")
    return [
        {name: _value_in(row[name], measures[name]) if name in measures else _number_in(row[name]) for name in carried}
        for row in table
    ]


def _number_in(cell: Cell) -> float:
    """NaN if it has none, as only `trust_start` needs one."""
    with suppress(InputError):
        return cell.number()
    return math.nan


def _without_headers(path: Path, sheets: Sequence[Sheet], kind: Kind) -> Sequence[Any] | None:
    """The designs in a sheet that `pick` wrote, in bare numbers, or in a form of the kind's own."""
    names = kind.problem.space.names
    cells = kind.cells_in_sheet(sheets)
    if cells is not None:
        return [
            [_value_in(cells[name], kind.designs.column_measure(name)) if name in cells else None for name in names]
        ]
    if not any(kind.designs.column_measure(name) == TEXT for name in names):
        with suppress(InputError):
            numbers = read_numbers(sheets)
            if not numbers.column_labels and not numbers.row_labels and numbers.values.shape[1] == len(names):
                return numbers.values.tolist()
    design = kind.designs.design_in(path)
    return [design] if design else None


def _value_in(cell: Cell, measure: str | None) -> Any:
    if measure == TEXT:
        return cell.text.removeprefix("'") if cell.text[1:].startswith(FORMULA_SIGNS) else cell.text
    return cell.number() if cell.text else None


def _values(given: Any, kind: Kind) -> Design:
    names = kind.problem.space.names
    if not hasattr(given, "items"):
        design = list(given)
        if len(design) != len(names):
            design = kind.designs.design_in(design) or []
        if not design:
            raise ValueError(f"it has {len(given)} values, but {len(names)} are needed: {some_of(names)}")
        return design
    by_name = {str(name): value for name, value in given.items()}
    missing = [name for name in names if name not in by_name]
    if not missing:
        return [by_name[name] for name in names]
    if design := kind.designs.design_in(given) or []:
        return design
    strangers = [name for name in by_name if name not in (*names, *_beside_variables(kind.problem))]
    hint = f", and an {unknown_name('variable', strangers[0], missing):.200}" if strangers else ""
    raise ValueError(f"it has no value for {some_of([*map(repr, missing)])}{hint}")


def _beside_variables(problem: BaseProblem) -> list[str]:
    """The other columns of a front."""
    return [*problem.objectives, *(f"price_{name}" for name in problem.objectives), *BOOKKEEPING]


def _note_unused(listed: Sequence[Any], problem: BaseProblem, values: Sequence[Values | None]) -> None:
    used = {*problem.space.names, *_beside_variables(problem), *(name for each in values if each for name in each[-1])}
    keyed = [each for each in listed if isinstance(each, Mapping) and problem.space.names[0] in each]
    others = dict.fromkeys(key for each in keyed for key in each if key not in used)
    unused = [repr(key) for key in others if not (values and is_limit_column(str(key)))]
    if unused:
        current_reading().note(f"start: these are not variables, and are not used: {some_of(unused)}.")
