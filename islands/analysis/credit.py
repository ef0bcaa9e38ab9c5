"""One front out of many, with credit to those who found each point."""

import numpy as np
from numpy.typing import NDArray

from operators.survival.ranking import nondominated
from systems.arrays import Indices, Matrix, Vector

Finders = NDArray[np.bool_]  # point x maker


def pooled(objectives: Matrix, finders: Finders) -> tuple[Indices, Finders]:
    """Rows of the distinct non-dominated points, sorted by objectives, and everyone who found each.

    Of equal points, the first row stands for all.
    """
    rows = np.flatnonzero(nondominated(objectives, keep_equal=True))
    if not len(rows):
        return rows, finders[rows]
    rows = rows[np.lexsort(objectives[rows].T[::-1])]
    front = objectives[rows]
    starts = np.flatnonzero(np.r_[True, (front[1:] != front[:-1]).any(axis=1)])
    return rows[starts], np.logical_or.reduceat(finders[rows], starts, axis=0)


def shares_percent(finders: Finders) -> Vector:
    """Each maker's percent of the points; a point that several found is split evenly."""
    worth = 1 / finders.sum(axis=1)
    return np.array([100 * worth[found].sum() / max(len(finders), 1) for found in finders.T])
