"""Distances between the members of a population."""

import math

import numpy as np

from systems.arrays import Matrix
from systems.compiled import kernel


@kernel
def pairwise_distances(points: Matrix) -> Matrix:
    distances = np.zeros((len(points), len(points)))
    for first in range(len(points)):
        for second in range(first):
            total = 0.0
            for column in range(points.shape[1]):
                total += (points[first, column] - points[second, column]) ** 2
            distances[first, second] = distances[second, first] = math.sqrt(total)
    return distances
