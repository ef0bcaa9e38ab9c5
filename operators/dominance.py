"""Constrained domination between every pair of two populations."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.compiled import kernel

MaskMatrix = Annotated[NDArray[np.bool_], "boolean[:, ::1]"]


def domination_table(rivals: Population, points: Population) -> MaskMatrix:
    """Entry (i, j) says whether rival i dominates point j."""
    return _table(rivals.objectives, rivals.violation, points.objectives, points.violation)


@kernel
def _table(rivals: Matrix, rival_violation: Vector, points: Matrix, violation: Vector) -> MaskMatrix:
    table = np.empty((len(rivals), len(points)), np.bool_)
    for rival in range(len(rivals)):
        for point in range(len(points)):
            no_worse, better = rival_violation[rival] == 0.0, False
            for objective in range(points.shape[1]):
                no_worse &= rivals[rival, objective] <= points[point, objective]
                better |= rivals[rival, objective] < points[point, objective]
            table[rival, point] = (rival_violation[rival] < violation[point]) | (no_worse & better)
    return table
