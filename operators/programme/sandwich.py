"""Which weighted sums to solve next on a convex front.

The front lies between the convex hull of its known points and the planes that touch it there. A solve at the normal of
a face of that hull either proves the face, or finds the point that lies farthest beyond it. Here all is scaled to the
front's spans, and an island's band is a range of the weights' angle from the first axis.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from systems.arrays import IndexMatrix, Matrix, Vector

MOST_OBJECTIVES_FOR_HULL = 4
_SAME_ANGLE = 1e-10
_SAME_NORMAL = 1e-6
_LEAST_WEIGHT = 1e-5  # which keeps a point no worse in an objective than it need be
_FAR = 10.0  # spans


class Tolerance(NamedTuple):
    area: float  # of the triangle between a chord and the lines at its ends
    share: float  # of an objective's own size, which counts where one end of the front dwarfs the rest


def angles_of(weights: Matrix) -> Vector:
    return np.arctan2(np.linalg.norm(weights[:, 1:], axis=1), weights[:, 0])


def next_in_plane(weights: Matrix, values: Matrix, band: tuple[float, float], tolerance: Tolerance) -> Matrix:
    """For two objectives: an edge of the band, or else the normal of the chord that is most in doubt, or nothing."""
    angles = angles_of(weights)
    for edge in sorted(band, key=lambda edge: np.abs(angles - edge).min(initial=np.inf)):
        if not (np.abs(angles - edge) <= _SAME_ANGLE).any():
            return np.array([[np.cos(edge), np.sin(edge)]])
    order = angles.argsort(kind="stable")
    order = order[(band[0] - _SAME_ANGLE <= angles[order]) & (angles[order] <= band[1] + _SAME_ANGLE)]
    angles, values = angles[order], values[order]

    rises, drops = (np.diff(values, axis=0) * [1, -1]).clip(0).T
    normals = np.arctan2(rises, drops)
    before, after = normals - angles[:-1], angles[1:] - normals
    is_open = np.minimum(before, after) > _SAME_ANGLE
    if not is_open.any():
        return np.empty((0, 2))
    normals, before, after, lengths = (each[is_open] for each in (normals, before, after, np.hypot(rises, drops)))
    depths = lengths * np.sin(before) * np.sin(after) / np.sin(before + after)
    firsts = np.abs(values[:-1, 0][is_open]).clip(1e-6)
    shares = depths / (firsts * np.cos(normals) + np.sin(normals))
    for doubts, allowed in ((lengths * depths / 2, tolerance.area), (shares, tolerance.share)):
        if doubts.max() > allowed:
            normal = normals[doubts.argmax()]
            return np.array([[np.cos(normal), np.sin(normal)]])
    return np.empty((0, 2))


def next_in_space(
    weights: Matrix, values: Matrix, band: tuple[float, float], count: int, rng: np.random.Generator
) -> Matrix:
    """For more objectives: the normals of the largest faces that are not yet proved, or without a hull any weights."""
    faces, normals = faces_of(values)
    if len(faces):
        corners = values[faces]
        sizes = np.linalg.norm(corners - corners.mean(axis=1, keepdims=True), axis=2).max(axis=1)
        normals = normals[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > _SAME_NORMAL)]]
    else:
        normals = rng.dirichlet(np.full(values.shape[1], 0.7), 50 * count)
    normals = _of_unit_length(normals.clip(_LEAST_WEIGHT))
    angles = angles_of(normals)
    known = _of_unit_length(weights)
    for normal in normals[(band[0] <= angles) & (angles <= band[1])]:
        if np.abs(known - normal).max(axis=1).min() > _SAME_NORMAL:
            known = np.vstack([known, normal])
            if len(known) == len(weights) + count:
                break
    return known[len(weights) :]


def faces_of(points: Matrix) -> tuple[IndexMatrix, Matrix]:
    """The faces of the convex hull of all that some points dominate: their corners, and their normals as weights.

    At the rim of a front, a face has fewer corners than there are objectives, and so one is repeated.
    """
    count, objectives = points.shape
    none = np.empty((0, objectives), np.int64), np.empty((0, objectives))
    if not 2 <= objectives <= MOST_OBJECTIVES_FOR_HULL:
        return none
    shifts = np.vstack([np.zeros(objectives), _FAR * np.eye(objectives)])
    try:
        hull = ConvexHull((shifts[:, np.newaxis] + points - points.min(axis=0)).reshape(-1, objectives), False, "QJ")
    except QhullError:
        return none
    normals = -hull.equations[:, :-1]
    is_lower = (normals > -_SAME_NORMAL).all(axis=1)
    return hull.simplices[is_lower] % count, normals[is_lower].clip(0)


def _of_unit_length(weights: Matrix) -> Matrix:
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
