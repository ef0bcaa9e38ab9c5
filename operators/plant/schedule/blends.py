"""New schedules between known ones. With convex curves a blend is no worse than the same blend of their objectives."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from operators.population import Population
from systems.arrays import Indices, Matrix, Vector

_MOST_OBJECTIVES_FOR_HULL = 4


def hull_blends(front: Population, scale: Vector, count: int, rng: np.random.Generator) -> Matrix:
    """Blends that are spread evenly over the front's convex hull; none if it has no facets.

    Straight curves give a front with flat stretches, of which weighted sums find only the corners. Blends of mere
    neighbours would never mend a poor point between those.
    """
    points = (front.objectives - front.objectives.min(axis=0)) * scale
    facets = _lower_facets(points)
    if not len(facets):
        return front.variables[:0]
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1)))) + 1e-12
    corners = front.variables[facets[rng.choice(len(facets), count, p=areas / areas.sum())]]
    return np.einsum("bc,bcv->bv", rng.dirichlet(np.ones(len(scale)), count), corners)


def neighbour_blends(front: Population, scale: Vector, parents: Indices, rng: np.random.Generator) -> Matrix:
    """A blend of each parent with the next point of a sorted front."""
    others = parents + 1
    if len(scale) > 2:  # where the order says little, the nearest of a few
        others = rng.integers(len(front), size=(len(parents), 8))
        distances = np.abs((front.objectives[others] - front.objectives[parents, np.newaxis]) * scale).sum(axis=2)
        others = others[np.arange(len(parents)), np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    starts = front.variables[parents]
    return starts + rng.random((len(parents), 1)) * (front.variables[others] - starts)


def _lower_facets(points: Matrix) -> Indices:
    """The corners of each facet that faces the ideal, for points in the unit box."""
    count, objectives = points.shape
    none = np.zeros((0, objectives), np.int64)
    if not 2 <= objectives <= _MOST_OBJECTIVES_FOR_HULL:
        return none
    behind = 2 + np.vstack([np.zeros(objectives), np.eye(objectives)])  # so that a flat front has a volume too
    try:
        hull = ConvexHull(np.vstack([points, behind]))
    except QhullError:
        return none
    return hull.simplices[(hull.simplices < count).all(axis=1) & (hull.equations[:, :-1] <= 0).all(axis=1)]
