"""The front that a structure-aware island keeps in place of a population."""

import numpy as np

from operators.population import Population
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import nondominated
from systems.arrays import Indices, Vector


def best_under(weights: Vector, front: Population) -> Vector:
    """The variables of the point with the least weighted sum."""
    return front.variables[(front.objectives * weights).sum(axis=1).argmin()]


def scale_of(front: Population) -> Vector:
    """The weights that make each objective's range on the front 1, or as near to that as its digits allow."""
    return 1.0 / np.maximum(np.ptp(front.objectives, axis=0), 1e-9 * np.abs(front.objectives[0]) + 1e-100)


def keep_front(pool: Population, size: int) -> Indices:
    """The feasible front, sorted by the first objective; the least violating row if nothing is feasible."""
    rows = np.flatnonzero(pool.feasible)
    if not len(rows):
        return pool.violation.argmin(axis=0, keepdims=True)
    rows = rows[nondominated(pool.objectives.take(rows, axis=0))]
    if len(rows) > 1.25 * size:  # pruning in bulk is much cheaper per point
        rows = rows[prune_by_hypervolume(pool.objectives.take(rows, axis=0), size)]
    return rows[pool.objectives[rows, 0].argsort(kind="stable")]
