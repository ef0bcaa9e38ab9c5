"""Read Kron's loss coefficients from a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.losses import KronLosses
from systems.errors import InputError, unknown_name
from systems.reading.headers import units_named_by
from systems.reading.matrices import read_numbers
from systems.reading.measures import PER_UNIT
from systems.reading.session import current_reading, how_to_set
from systems.reading.sheets import SUFFIXES, sheets_of, table_named

_STEMS = ("loss_b", "loss_b0", "loss_b00")
_SCALED = re.compile(r"(?i)[x\u00d7*] ?10|10 ?[\^\u207b]|\b1e-?\d|%|\b[kg]w\b")
_LIKE_LOSSES = re.compile(r"(?i)b([\W_].*|mat.*|coef.*|ij)?|.*(loss|kron).*")


def read_losses(folder: Path, units: Sequence[str], base_mva: float) -> KronLosses | None:
    _refuse_unknown_files(folder)
    b_path, b0_path, b00_path = (table_named(folder, stem) for stem in _STEMS)
    if not b_path:
        if b0_path or b00_path:
            raise InputError(f"{folder / 'loss_b.csv'}: missing, although the folder has other loss coefficients.")
        _note_likely_files(folder)
        return None
    count = len(units)
    b_per_mw = _read_shaped(b_path, (count, count), f"B for {count} units", units, base_mva != 1) / base_mva
    b0 = _read_shaped(b0_path, (1, count), f"B0 for {count} units", units, True)
    b00_mw = _read_shaped(b00_path, (1, 1), "B00", (), base_mva != 1) * base_mva
    # P' B P depends on the symmetric part alone.
    return KronLosses(np.ascontiguousarray((b_per_mw + b_per_mw.T) / 2), b0.ravel(), b00_mw.item())


def _refuse_unknown_files(folder: Path) -> None:
    for path in sorted(folder.glob("[Ll][Oo][Ss][Ss]*.*")):
        is_table = path.suffix.lower() in (*SUFFIXES, ".xls", ".ods")
        is_known = path.stem.lower() in _STEMS and path.suffix.lower() in SUFFIXES
        if is_table and not is_known:
            raise InputError(f"{folder}: {unknown_name('loss file', path.name, [f'{stem}.csv' for stem in _STEMS])}")


def _note_likely_files(folder: Path) -> None:
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in SUFFIXES and _LIKE_LOSSES.fullmatch(path.stem):
            current_reading().note(f"{path} is not read, so there are no losses. A B matrix is called loss_b.")


def _read_shaped(
    path: Path | None, shape: tuple[int, int], what: str, units: Sequence[str], is_per_unit: bool
) -> Matrix:
    if not path:
        return np.zeros(shape)
    sheets = sheets_of(path)
    is_column = shape == (1, 1) or (shape[0] == 1 and len(sheets[-1].head()) > 2)
    matrix, row_labels, column_labels, captions = read_numbers(sheets, one_column=is_column)
    _check_caption(path, " ".join([*captions, *row_labels]), is_per_unit)
    if matrix.shape not in (shape, shape[::-1]):
        raise InputError(
            f"{path}: {what} must be {shape[0]} x {shape[1]}, but the file has "
            f"{matrix.shape[0]} x {matrix.shape[1]} numbers."
        )
    if not all(_are_in_order(labels, units) for labels in (row_labels, column_labels)):
        raise InputError(f"{path}: its labels name the units in another order than the table of units. Use one order.")
    return matrix


def _check_caption(path: Path, caption: str, is_per_unit: bool) -> None:
    if _SCALED.search(caption):
        raise InputError(
            f"{path}: its title or labels state a factor or a unit of measure other than MW. Multiply the numbers by "
            f"that, and remove the label: {caption:.80}"
        )
    if PER_UNIT.search(caption) and not is_per_unit:
        mend = how_to_set({"base_mva": 100, "per_unit": "losses"})
        raise InputError(f"{path}: it says that it is per unit. Give the base: {mend}.")


def _are_in_order(labels: Sequence[str], units: Sequence[str]) -> bool:
    """Whether no label names another unit than the one in its place."""
    if len(labels) != len(units):
        return True
    return all(named in (None, unit) for named, unit in zip(units_named_by(labels, units), units, strict=True))
