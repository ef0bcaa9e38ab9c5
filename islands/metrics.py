"""Measures of the quality of a front, as plain functions on arrays.

Each front, such as `points` or `reference`, has a row for each point and a column for each objective. All objectives
are minimised. An empty front is an array of shape (0, m). The functions do not scale the objectives, so scale them
first if cost would swamp emission. Duplicate and dominated points count like any others, and no argument is changed.

The functions raise `InputError` for NaN, infinity, fronts of unequal widths and an empty reference. For the papers that
they name, and the way in which `compare` uses them, see docs/reference/metrics.md.
"""

import math
from collections.abc import Mapping

import moocore
import numpy as np
from numpy.typing import ArrayLike

from islands.analysis.credit import pooled, shares_percent
from operators.hypervolume import dominated_volume
from operators.survival.ranking import nondominated
from systems.arrays import Matrix, Vector
from systems.errors import InputError
from systems.reading.sizes import OBJECTIVES, check_limit

__all__ = [
    "additive_epsilon",
    "contribution",
    "convergence",
    "coverage",
    "extent",
    "generational_distance",
    "hypervolume",
    "hypervolume_lost",
    "igd",
    "igd_plus",
    "spacing",
    "spread",
]
_MOST_COLUMNS = 255  # that moocore compares


def hypervolume(points: ArrayLike, reference_point: ArrayLike) -> float:
    """The volume of objective space that the points dominate, up to a reference point. More is better.

    `points` has a row for each point and a column for each objective, all minimised. A point adds nothing unless it
    is below `reference_point` in every objective, and no points give 0. Beyond five objectives it is an estimate.

    >>> islands.metrics.hypervolume([[1, 3], [2, 1]], [4, 4])
    7.0
    """
    points, (corner,) = _checked_pair(points, np.expand_dims(reference_point, 0))
    check_limit("a front", len(corner), OBJECTIVES, "objectives")
    return dominated_volume(points, corner)


def convergence(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean Euclidean distance from each of `points` to the nearest point of a `reference` front. Less is better.

    It is infinite if there are no points. This is eq. 11 of the MNSGA-II paper, and what pymoo calls GD.

    >>> islands.metrics.convergence([[3, 4], [0, 1]], [[0, 0]])
    3.0
    """
    points, reference = _checked_pair(points, reference)
    return float(_nearest(points, reference).mean()) if len(points) else math.inf


def generational_distance(points: ArrayLike, reference: ArrayLike) -> float:
    """The generational distance (GD) of the `points` from a `reference` front. Less is better.

    It is sqrt(sum d^2) / n, where d is the Euclidean distance from each of the n points to the nearest point of the
    reference (MODE-RDC paper, eq. 24). It is infinite if there are no points. For pymoo's GD, see `convergence`.

    >>> islands.metrics.generational_distance([[3, 0], [0, 4]], [[0, 0]])
    2.5
    """
    points, reference = _checked_pair(points, reference)
    return float(np.linalg.norm(_nearest(points, reference)) / len(points)) if len(points) else math.inf


def igd(points: ArrayLike, reference: ArrayLike) -> float:
    """The inverted generational distance (IGD) of the `points` from a `reference` front. Less is better.

    It is the mean Euclidean distance from each point of the reference to the nearest of the points (MNSGA-II paper,
    eq. 13), so gaps count as well as distance. It is infinite if there are no points.

    >>> islands.metrics.igd([[0, 0]], [[3, 4], [0, 1]])
    3.0
    """
    points, reference = _checked_pair(points, reference)
    return float(_nearest(reference, points).mean()) if len(points) else math.inf


def igd_plus(points: ArrayLike, reference: ArrayLike) -> float:
    """The IGD+ of the `points` from a `reference` front (Ishibuchi et al., 2015). Less is better.

    It is the mean distance from each point of the reference to the nearest of the points, where a distance counts only
    the objectives in which the point is worse. All are minimised. It is infinite if there are no points.

    >>> islands.metrics.igd_plus([[3, 0]], [[0, 4]])
    3.0
    """
    points, reference = map(_at_least_two_wide, _checked_pair(points, reference))
    return float(moocore.igd_plus(points, reference)) if len(points) else math.inf


def additive_epsilon(points: ArrayLike, reference: ArrayLike) -> float:
    """The additive epsilon indicator of `points` against a `reference` front (Zitzler et al., 2003). Less is better.

    It is the least amount to take off every objective, so that each point of the reference is dominated or equalled
    by one of the points. All objectives are minimised. It is infinite if there are no points.

    >>> islands.metrics.additive_epsilon([[1, 3], [3, 1]], [[1, 2], [3, 1]])
    1.0
    """
    points, reference = _checked_pair(points, reference)
    if points.shape[1] == 1:  # moocore needs two objectives, and a copy of the one changes nothing
        points = np.tile(points, 2)
        reference = np.tile(reference, 2)
    return float(moocore.epsilon_additive(points, reference)) if len(points) else math.inf


def spacing(points: ArrayLike, ddof: int = 1) -> float:
    """How unevenly the `points` are spaced; 0 is perfectly even.

    It is the standard deviation of each point's Manhattan distance to the nearest other, and NaN for fewer than two.
    The MODE-RDC paper (eq. 25) divides by n - 1; `ddof=0` divides by n, as the NSGA-II/EDA paper does (eq. 8).

    >>> islands.metrics.spacing([[0, 3], [1, 2], [2, 1], [5, -2]])
    2.0
    """
    points = _checked(points)
    return float(_nearest(points, points, rank=2, norm=1).std(ddof=ddof)) if len(points) > 1 else math.nan


def spread(points: ArrayLike, reference: ArrayLike) -> float:
    """Deb's Delta: how unevenly the `points` cover a `reference` front. It is 0 for even gaps that reach both ends.

    It is (ends + sum |gap - mean gap|) / (ends + sum of gaps), where 0 / 0 is 0 (MODE-RDC paper, eq. 26). For two
    objectives, gaps lie between sorted points, and the ends are the distances between the first points of the two
    fronts and between their last. For more (Zhou et al., 2006), a gap leads to the nearest other point, and an end
    is the distance from the reference's largest point in an objective to the nearest point. It is NaN for no points.

    >>> islands.metrics.spread([[0, 16], [3, 12], [12, 0]], [[0, 16], [12, 0]])
    0.5
    """
    points, reference = _checked_pair(points, reference)
    if not len(points):
        return math.nan
    if points.shape[1] == 2:
        points, reference = (front[np.lexsort(front.T[::-1])] for front in (points, reference))
        ends = np.linalg.norm(points[[0, -1]] - reference[[0, -1]], axis=1).sum()
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    else:
        ends = _nearest(reference[reference.argmax(axis=0)], points).sum()
        gaps = _nearest(points, points, rank=2) if len(points) > 1 else np.empty(0)
    unevenness = np.abs(gaps - gaps.mean()).sum() if len(gaps) else 0.0
    return float((ends + unevenness) / (ends + gaps.sum() or 1.0))


def extent(points: ArrayLike) -> float:
    """The length of the diagonal of the smallest box around the `points`. More is better.

    It is 0 if there are no points. This is eq. 11 of the NSGA-II/EDA paper.

    >>> islands.metrics.extent([[0, 4], [3, 0]])
    5.0
    """
    points = _checked(points)
    return float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0


def coverage(points: ArrayLike, others: ArrayLike) -> float:
    """The share of `others`, from 0 to 1, that at least one of `points` dominates or equals.

    All objectives are minimised. It is NaN if there are no others. This is set coverage (NSGA-II/EDA paper, eq. 7).

    >>> islands.metrics.coverage([[1, 1]], [[1, 1], [2, 2], [0, 3], [3, 0]])
    0.5
    """
    points, others = _checked_pair(points, others, may_be_empty=True)
    if not len(others):
        return math.nan
    count_covered = _count_covered_in_the_plane if points.shape[1] == 2 else _count_covered
    return count_covered(points, others) / len(others)


def contribution(fronts: Mapping[str, ArrayLike]) -> dict[str, float]:
    """The percentage of the non-dominated points that each front supplies, when all are pooled.

    `fronts` is a dict from names to fronts, and the result is a dict with the same names.
    All objectives are minimised, and the percentages add up to 100 (NSGA-II/EDA paper, section 2.3.4).
    Equal points count once, split evenly between those who have them. Dense fronts gain, so compare at equal sizes.

    >>> islands.metrics.contribution({"a": [[0, 2], [1, 1]], "b": [[1, 1], [3, 3]]})
    {'a': 75.0, 'b': 25.0}
    """
    points, finders = _stacked(fronts)
    if not len(points):
        raise InputError("every front is empty, so there is nothing to contribute to.")
    return dict(zip(fronts, shares_percent(pooled(points, finders)[1]).tolist(), strict=True))


def hypervolume_lost(fronts: Mapping[str, ArrayLike], reference_point: ArrayLike) -> dict[str, float]:
    """For each front, the hypervolume up to `reference_point` that all fronts together would lose without it.

    `fronts` is a dict from names to fronts, and the result is a dict with the same names.
    All objectives are minimised. It is 0 for a front whose every point another front dominates or shares.

    >>> islands.metrics.hypervolume_lost({"a": [[1, 3]], "b": [[2, 1]]}, [4, 4])
    {'a': 1.0, 'b': 4.0}
    """
    points, finders = _stacked(fronts)
    whole = hypervolume(points, reference_point)
    _, front_finders = pooled(points, finders)
    is_needed = front_finders[front_finders.sum(axis=1) == 1].any(axis=0)  # it alone found a non-dominated point
    return {
        name: max(whole - hypervolume(points[~is_theirs], reference_point), 0.0) if matters else 0.0
        for name, is_theirs, matters in zip(fronts, finders.T, is_needed, strict=True)
    }


def _count_covered_in_the_plane(points: Matrix, others: Matrix) -> int:
    points = points[points[:, 0].argsort()]
    lowest = np.minimum.accumulate(np.r_[np.inf, points[:, 1]])  # the least second objective of the first k points
    return int((lowest[points[:, 0].searchsorted(others[:, 0], side="right")] <= others[:, 1]).sum())


def _count_covered(points: Matrix, others: Matrix) -> int:
    covered = 0
    while len(others):  # front by front, so that whatever falls behind has fallen behind one of `points`
        ahead = nondominated(others)
        stays_ahead = nondominated(np.concatenate([points, others[ahead]]))[len(points) :]
        covered += int((~stays_ahead).sum())
        others = others[~ahead]
    return covered


def _checked(points: ArrayLike, width: int = 1) -> Matrix:
    """A copy of the points as a matrix of finite numbers. An empty list gets `width` columns."""
    try:
        array = np.array(points, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"a front must be rows of numbers of one length, not {points!r:.60}.") from None
    if array.shape == (0,):
        array = array.reshape(0, width)
    if array.ndim != 2 or not array.shape[1]:
        raise InputError(f"a front needs one row per point and one column per objective, not shape {array.shape}.")
    check_limit("a front", array.shape[1], _MOST_COLUMNS, "objectives")
    if not np.isfinite(array).all():
        raise InputError(f"row {np.argwhere(~np.isfinite(array))[0, 0]} of a front holds NaN or infinity.")
    return array


def _checked_pair(points: ArrayLike, reference: ArrayLike, may_be_empty: bool = False) -> tuple[Matrix, Matrix]:
    """Two checked fronts with as many objectives. The reference must have points, unless it `may_be_empty`."""
    points = _checked(points, _checked(reference).shape[1])
    reference = _checked(reference, points.shape[1])
    if not len(reference) and not may_be_empty:
        raise InputError("the reference front is empty.")
    if points.shape[1] != reference.shape[1]:
        raise InputError(f"one front has {points.shape[1]} objectives and the other {reference.shape[1]}.")
    return points, reference


def _stacked(fronts: Mapping[str, ArrayLike]) -> tuple[Matrix, np.ndarray]:
    """All points, and for each a mask of its owner."""
    if not fronts:
        raise InputError("there are no fronts.")
    longest = max(map(_checked, fronts.values()), key=len)
    parts = [_checked_pair(front, longest[:1], may_be_empty=True)[0] for front in fronts.values()]
    return np.concatenate(parts), np.eye(len(parts), dtype=bool).repeat([len(part) for part in parts], axis=0)


def _at_least_two_wide(points: Matrix) -> Matrix:
    return np.pad(points, ((0, 0), (0, 1))) if points.shape[1] == 1 else points


def _nearest(points: Matrix, others: Matrix, rank: int = 1, norm: int = 2) -> Vector:
    """Each point's distance to the nearest of the others, or to the next but one."""
    from scipy.spatial import KDTree

    return KDTree(others, balanced_tree=False).query(points, k=[rank], p=norm)[0][:, 0]
