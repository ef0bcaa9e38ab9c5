"""Read Kron's loss coefficients from a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.losses import KronLosses
from systems.errors import InputError, unknown_name
from systems.reading.matrices import read_numbers
from systems.reading.session import current_reading
from systems.reading.sheets import SUFFIXES, sheets_of, table_named

_STEMS = ("loss_b", "loss_b0", "loss_b00")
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
    b_per_mw = _read_shaped(b_path, (count, count), f"B for {count} units", units) / base_mva
    b0 = _read_shaped(b0_path, (1, count), f"B0 for {count} units", units)
    b00_mw = _read_shaped(b00_path, (1, 1), "B00", ()) * base_mva
    # P' B P depends on the symmetric part alone.
    return KronLosses(np.ascontiguousarray((b_per_mw + b_per_mw.T) / 2), b0.ravel(), b00_mw.item())


def _read_shaped(path: Path | None, shape: tuple[int, int], what: str, units: Sequence[str]) -> Matrix:
    if not path:
        return np.zeros(shape)
    sheets = sheets_of(path)
    matrix, *labels = read_numbers(sheets, one_column=shape == (1, 1) or (shape[0] == 1 and len(sheets[-1].head()) > 2))
    if matrix.shape not in (shape, shape[::-1]):
        raise InputError(
            f"{path}: {what} must be {shape[0]} x {shape[1]}, but the file has "
            f"{matrix.shape[0]} x {matrix.shape[1]} numbers."
        )
    if any(each != list(units) and sorted(each) == sorted(units) for each in labels):
        raise InputError(f"{path}: its labels name the units in another order than the table of units. Use one order.")
    return matrix
