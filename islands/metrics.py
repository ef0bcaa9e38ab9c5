"""Quality indicators, as plain functions on arrays with one row per point and all objectives minimised.

They measure in the units that they are given, so scale first where cost would swamp emission. Points are
taken as they are, duplicates and dominated ones included, and inputs are never changed. An empty front is
an array of shape (0, m). NaN, infinity, unequal widths and an empty reference are an InputError.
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
    """The volume that the points dominate, up to the reference point; 0 for none. Beyond five objectives, an estimate.

    >>> hypervolume([[1, 3], [2, 1]], [4, 4])
    7.0
    """
    points, (corner,) = _pair(points, np.expand_dims(reference_point, 0))
    check_limit("a front", len(corner), OBJECTIVES, "objectives")
    return dominated_volume(points, corner)


def convergence(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from a point to the nearest of the reference (MNSGA-II paper, eq. 11); infinite for none.

    >>> convergence([[3, 4], [0, 1]], [[0, 0]])
    3.0
    """
    points, reference = _pair(points, reference)
    return float(_nearest(points, reference).mean()) if len(points) else math.inf


def generational_distance(points: ArrayLike, reference: ArrayLike) -> float:
    """sqrt(sum d^2) / n over those distances (MODE-RDC paper, eq. 24); infinite for none. pymoo's GD is `convergence`.

    >>> generational_distance([[3, 0], [0, 4]], [[0, 0]])
    2.5
    """
    points, reference = _pair(points, reference)
    return float(np.linalg.norm(_nearest(points, reference)) / len(points)) if len(points) else math.inf


def igd(points: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from the reference to the nearest point (MNSGA-II paper, eq. 13); infinite for none.

    >>> igd([[0, 0]], [[3, 4], [0, 1]])
    3.0
    """
    points, reference = _pair(points, reference)
    return float(_nearest(reference, points).mean()) if len(points) else math.inf


def igd_plus(points: ArrayLike, reference: ArrayLike) -> float:
    """IGD that counts only the objectives in which a point is worse (Ishibuchi et al., 2015); infinite for none.

    >>> igd_plus([[3, 0]], [[0, 4]])
    3.0
    """
    points, reference = map(_at_least_two_wide, _pair(points, reference))
    return float(moocore.igd_plus(points, reference)) if len(points) else math.inf


def additive_epsilon(points: ArrayLike, reference: ArrayLike) -> float:
    """The least shift by which the points weakly dominate the reference (Zitzler et al., 2003); infinite for none.

    >>> additive_epsilon([[1, 3], [3, 1]], [[1, 2], [3, 1]])
    1.0
    """
    points, reference = (np.tile(each, 2) if each.shape[1] == 1 else each for each in _pair(points, reference))
    return float(moocore.epsilon_additive(points, reference)) if len(points) else math.inf


def spacing(points: ArrayLike, ddof: int = 1) -> float:
    """The standard deviation of Manhattan distances to the nearest other point; NaN for fewer than two.

    The MODE-RDC paper (eq. 25) divides by n - 1; `ddof=0` divides by n, as the NSGA-II/EDA paper does (eq. 8).

    >>> spacing([[0, 3], [1, 2], [2, 1], [5, -2]])
    2.0
    """
    points = _checked(points)
    return float(_nearest(points, points, rank=2, norm=1).std(ddof=ddof)) if len(points) > 1 else math.nan


def spread(points: ArrayLike, reference: ArrayLike) -> float:
    """Deb's Delta (MODE-RDC paper, eq. 26): 0 for even gaps that reach the reference's ends; NaN for no points.

    (ends + sum |gap - mean gap|) / (ends + sum of gaps), where 0 / 0 is 0. For two objectives, gaps lie between
    sorted points. For more (Zhou et al., 2006), a gap leads to the nearest other point, and an end is the distance
    from the reference's largest point in an objective to the nearest point.

    >>> spread([[0, 16], [3, 12], [12, 0]], [[0, 16], [12, 0]])
    0.5
    """
    points, reference = _pair(points, reference)
    if not len(points):
        return math.nan
    if points.shape[1] == 2:
        points, reference = (each[np.lexsort(each.T[::-1])] for each in (points, reference))
        ends = np.linalg.norm(points[[0, -1]] - reference[[0, -1]], axis=1).sum()
        gaps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    else:
        ends = _nearest(reference[reference.argmax(axis=0)], points).sum()
        gaps = _nearest(points, points, rank=2) if len(points) > 1 else np.empty(0)
    unevenness = np.abs(gaps - gaps.mean()).sum() if len(gaps) else 0.0
    return float((ends + unevenness) / (ends + gaps.sum() or 1.0))


def extent(points: ArrayLike) -> float:
    """The diagonal of the box around the points (NSGA-II/EDA paper, eq. 11); 0 for none.

    >>> extent([[0, 4], [3, 0]])
    5.0
    """
    points = _checked(points)
    return float(np.linalg.norm(np.ptp(points, axis=0))) if len(points) else 0.0


def coverage(points: ArrayLike, others: ArrayLike) -> float:
    """The share of `others` that a point dominates or equals (NSGA-II/EDA paper, eq. 7); NaN for no others.

    >>> coverage([[1, 1]], [[1, 1], [2, 2], [0, 3], [3, 0]])
    0.5
    """
    points, others = _pair(points, others, may_be_empty=True)
    count, covered = len(others), 0
    if points.shape[1] == 2 and count:
        points = points[points[:, 0].argsort()]
        lowest = np.minimum.accumulate(np.r_[np.inf, points[:, 1]])
        return float((lowest[points[:, 0].searchsorted(others[:, 0], side="right")] <= others[:, 1]).mean())
    while len(others):  # front by front, so that whatever falls behind has fallen behind one of `points`
        ahead = nondominated(others)
        covered += int((~nondominated(np.concatenate([points, others[ahead]]))[len(points) :]).sum())
        others = others[~ahead]
    return covered / count if count else math.nan


def contribution(fronts: Mapping[str, ArrayLike]) -> dict[str, float]:
    """Each name's percent of the pooled non-dominated points (NSGA-II/EDA paper, section 2.3.4).

    Equal points count once, split evenly between those who have them. Dense fronts gain, so compare at equal sizes.

    >>> contribution({"a": [[0, 2], [1, 1]], "b": [[1, 1], [3, 3]]})
    {'a': 75.0, 'b': 25.0}
    """
    points, finders = _stacked(fronts)
    if not len(points):
        raise InputError("every front is empty, so there is nothing to contribute to.")
    return dict(zip(fronts, shares_percent(pooled(points, finders)[1]).tolist(), strict=True))


def hypervolume_lost(fronts: Mapping[str, ArrayLike], reference_point: ArrayLike) -> dict[str, float]:
    """The hypervolume that the pool would lose without each name's points.

    >>> hypervolume_lost({"a": [[1, 3]], "b": [[2, 1]]}, [4, 4])
    {'a': 1.0, 'b': 4.0}
    """
    points, finders = _stacked(fronts)
    whole, needed = hypervolume(points, reference_point), pooled(points, finders)[1]
    is_needed = needed[needed.sum(axis=1) == 1].any(axis=0)
    return {
        name: max(whole - hypervolume(points[~own], reference_point), 0.0) if matters else 0.0
        for name, own, matters in zip(fronts, finders.T, is_needed, strict=True)
    }


def _checked(points: ArrayLike, width: int = 1) -> Matrix:
    try:
        array = np.array(points, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"a front must be rows of numbers of one length, not {points!r:.60}.") from None
    array = array.reshape(0, width) if array.shape == (0,) else array
    if array.ndim != 2 or not array.shape[1]:
        raise InputError(f"a front needs one row per point and one column per objective, not shape {array.shape}.")
    check_limit("a front", array.shape[1], _MOST_COLUMNS, "objectives")
    if not np.isfinite(array).all():
        raise InputError(f"row {np.argwhere(~np.isfinite(array))[0, 0]} of a front holds NaN or infinity.")
    return array


def _pair(points: ArrayLike, reference: ArrayLike, may_be_empty: bool = False) -> tuple[Matrix, Matrix]:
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
    parts = [_pair(front, longest[:1], may_be_empty=True)[0] for front in fronts.values()]
    return np.concatenate(parts), np.eye(len(parts), dtype=bool).repeat([len(part) for part in parts], axis=0)


def _at_least_two_wide(points: Matrix) -> Matrix:
    return np.pad(points, ((0, 0), (0, 1))) if points.shape[1] == 1 else points


def _nearest(points: Matrix, others: Matrix, rank: int = 1, norm: int = 2) -> Vector:
    """Each point's distance to the nearest of the others, or to the next but one."""
    from scipy.spatial import KDTree

    return KDTree(others, balanced_tree=False).query(points, k=[rank], p=norm)[0][:, 0]
