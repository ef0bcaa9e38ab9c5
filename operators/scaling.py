"""Objectives on a common scale, so that cost does not swamp emission."""

import numpy as np

from systems.arrays import Matrix


def unit_scaled(objectives: Matrix) -> Matrix:
    """Each finite objective from 0 to 1 over the rows; a constant one is 0."""
    columns = np.ascontiguousarray(objectives.T)  # reducing down narrow columns is slow
    least = columns.min(axis=1)
    span = columns.max(axis=1) - least
    return (objectives - least) / np.where(span > 0.0, span, 1.0)
