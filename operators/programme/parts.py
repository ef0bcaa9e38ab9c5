"""What is left of a programme when some of its columns are held."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from systems.arrays import Indices, Matrix, Vector
from systems.programme import Programme

_PASSES = 6
_HELD = 1e-9
_BROKEN = 1e-6


class Part(NamedTuple):
    programme: Programme  # of the free columns, with the others' share of the objectives in its offsets
    columns: Indices  # their places in the whole
    held: Vector  # the value of each column of the whole, or 0 for a free one

    def in_whole(self, values: Vector) -> Vector:
        solution = self.held.copy()
        solution[self.columns] = values
        return solution


def part_within(programme: Programme, bounds: Matrix) -> Part | None:
    """The programme under tighter bounds, or None if those plainly leave it no solution.

    HiGHS would shrink it as well, but only for one solve, and a front takes many.
    """
    least, most = bounds.copy()
    columns = np.arange(len(least))
    matrix = programme.matrix
    limits = programme.limits
    is_priced = np.isin(np.arange(matrix.shape[0]), programme.priced)  # as a bound, a row would lose its price
    for _ in range(_PASSES):
        is_held = most[columns] - least[columns] <= _HELD
        limits = limits - matrix @ np.where(is_held, least[columns], 0.0)
        matrix = matrix[:, ~is_held]
        columns = columns[~is_held]

        lowest, highest = _reaches(matrix, least[columns], most[columns])
        if (lowest > limits[1] + _BROKEN).any() or (highest < limits[0] - _BROKEN).any():
            return None
        can_bind = (lowest < limits[0] - _HELD) | (highest > limits[1] + _HELD)
        is_single = (np.diff(matrix.indptr) == 1) & ~is_priced
        _tighten(matrix[can_bind & is_single], limits[:, can_bind & is_single], columns, least, most)
        least[programme.is_whole] = np.ceil(least[programme.is_whole] - _BROKEN)
        most[programme.is_whole] = np.floor(most[programme.is_whole] + _BROKEN)
        if (least > most + _BROKEN).any():
            return None
        most = np.maximum(least, most)
        stays = (can_bind & ~is_single) | is_priced
        matrix = matrix[stays]
        limits = limits[:, stays]
        is_priced = is_priced[stays]
        if not (most[columns] - least[columns] <= _HELD).any():
            break

    held = least.copy()
    held[columns] = 0.0
    left = Programme(
        matrix,
        limits,
        np.array([least[columns], most[columns]]),
        programme.is_whole[columns],
        programme.objectives[:, columns],
        programme.values(held),
        priced=np.flatnonzero(is_priced),
        is_retuned=programme.is_retuned,
    )
    return Part(left, columns, held)


def under_ceilings(programme: Programme, ceilings: Vector) -> Programme:
    """With a row for each objective that has a finite most."""
    is_capped = np.isfinite(ceilings)
    if not is_capped.any():
        return programme
    rows = programme.objectives[is_capped]
    sizes = np.abs(rows).max(axis=1, initial=1e-100)
    most = (ceilings - programme.offsets)[is_capped] / sizes
    return replace(
        programme,
        matrix=sparse.vstack([programme.matrix, sparse.csr_array(rows / sizes[:, np.newaxis])], format="csr"),
        limits=np.hstack([programme.limits, [np.full(len(most), -np.inf), most]]),
    )


def _reaches(matrix: sparse.csr_array, least: Vector, most: Vector) -> tuple[Vector, Vector]:
    """The least and the most that each row can come to."""
    ends = matrix.data * np.array([least[matrix.indices], most[matrix.indices]])
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    lowest, highest = (np.bincount(rows, each, matrix.shape[0]).astype(float) for each in (ends.min(0), ends.max(0)))
    return lowest, highest


def _tighten(singles: sparse.csr_array, limits: Matrix, columns: Indices, least: Vector, most: Vector) -> None:
    """Turn rows of one column each into bounds."""
    ends = limits / singles.data
    np.maximum.at(least, columns[singles.indices], ends.min(axis=0))
    np.minimum.at(most, columns[singles.indices], ends.max(axis=0))
