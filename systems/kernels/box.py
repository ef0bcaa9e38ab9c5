"""Keep rows within their bounds."""

import numpy as np

from systems.arrays import Matrix, Vector
from systems.kernels.compiled import kernel


@kernel
def clipped(variables: Matrix, lower: Vector, upper: Vector) -> Matrix:
    """A copy of the rows within their bounds; NaN stays NaN. NumPy's clip takes five times as long on a population."""
    rows = np.empty(variables.shape)
    for row in range(len(variables)):
        for column in range(len(lower)):
            value = lower[column] if variables[row, column] < lower[column] else variables[row, column]
            rows[row, column] = upper[column] if value > upper[column] else value
    return rows
