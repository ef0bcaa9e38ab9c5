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
    for path in sorted(folder.glob("[Ll][Oo][Ss][Ss]*.*")):
        if path.suffix.lower() in (*SUFFIXES, ".xls", ".ods") and not (
            path.stem.lower() in _STEMS and path.suffix.lower() in SUFFIXES
        ):
            raise InputError(f"{folder}: {unknown_name('loss file', path.name, [f'{stem}.csv' for stem in _STEMS])}")
    b_path, b0_path, b00_path = (table_named(folder, stem) for stem in _STEMS)
    if not b_path:
        if b0_path or b00_path:
            raise InputError(f"{folder / 'loss_b.csv'}: missing, although the folder has other loss coefficients.")
        for path in sorted(folder.iterdir()):
            if path.suffix.lower() in SUFFIXES and _LIKE_LOSSES.fullmatch(path.stem):
                current_reading().note(f"{path} is not read, so there are no losses. A B matrix is called loss_b.")
        return None
    count = len(units)
    b_per_mw = _read_shaped(b_path, (count, count), f"B for {count} units", units, base_mva != 1) / base_mva
    b0 = _read_shaped(b0_path, (1, count), f"B0 for {count} units", units, True)
    b00_mw = _read_shaped(b00_path, (1, 1), "B00", (), base_mva != 1) * base_mva
    # P' B P depends on the symmetric part alone.
    return KronLosses(np.ascontiguousarray((b_per_mw + b_per_mw.T) / 2), b0.ravel(), b00_mw.item())


def _read_shaped(
    path: Path | None, shape: tuple[int, int], what: str, units: Sequence[str], is_per_unit: bool
) -> Matrix:
    if not path:
        return np.zeros(shape)
    sheets = sheets_of(path)
    is_column = shape == (1, 1) or (shape[0] == 1 and len(sheets[-1].head()) > 2)
    matrix, row_labels, column_labels, captions = read_numbers(sheets, one_column=is_column)
    caption = " ".join([*captions, *row_labels])
    if _SCALED.search(caption):
        raise InputError(
            f"{path}: its title or labels state a factor or a measure other than MW. Multiply that in: {caption:.80}"
        )
    if PER_UNIT.search(caption) and not is_per_unit:
        mend = how_to_set({"base_mva": 100, "per_unit": "losses"})
        raise InputError(f"{path}: it says that it is per unit. Give the base: {mend}.")
    if matrix.shape not in (shape, shape[::-1]):
        raise InputError(
            f"{path}: {what} must be {shape[0]} x {shape[1]}, but the file has "
            f"{matrix.shape[0]} x {matrix.shape[1]} numbers."
        )
    named = (units_named_by(labels, units) for labels in (row_labels, column_labels) if len(labels) == len(units))
    if any(own not in (None, unit) for each in named for own, unit in zip(each, units, strict=True)):
        raise InputError(f"{path}: its labels name the units in another order than the table of units. Use one order.")
    return matrix
