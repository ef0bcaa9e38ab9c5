"""Differential evolution's variation, with partners that may be chosen for being near."""

import math

import numpy as np

from operators.variation.draws import Stream, below, uniform
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.kernels.compiled import kernel

_RIVALS = 3  # a near partner is the nearest of so many


@kernel
def choose_partners(objectives: Matrix, rows: Indices, chance_of_near: float, stream: Stream) -> IndexMatrix:
    """Three other rows for each of `rows`, all different if there are enough."""
    size, objective_count = objectives.shape
    weights = np.empty(objective_count)
    for objective in range(objective_count):
        least, most = np.inf, -np.inf
        for row in range(size):
            if math.isfinite(objectives[row, objective]):
                least, most = min(least, objectives[row, objective]), max(most, objectives[row, objective])
        weights[objective] = 1.0 / (most - least) if most > least else 0.0
    partners = np.empty((len(rows), 3), np.int64)
    for child, row in enumerate(rows):
        draws = _RIVALS if uniform(stream) < chance_of_near else 1
        first = second = row
        for seat in range(3):
            nearest, least = -1, np.inf
            for _ in range(draws):
                other = below(stream, size)
                while size >= 4 and other in (row, first, second):
                    other = below(stream, size)
                distance = 0.0
                for objective in range(objective_count):
                    distance += ((objectives[other, objective] - objectives[row, objective]) * weights[objective]) ** 2
                if nearest < 0 or distance < least:
                    nearest, least = other, distance
            partners[child, seat] = nearest
            first, second = nearest, first
    return partners


@kernel
def differential_children(
    variables: Matrix,
    rows: Indices,
    partners: IndexMatrix,
    scales: Vector,
    rate: float,
    lower: Vector,
    upper: Vector,
    stream: Stream,
) -> Matrix:
    """Each of `rows` takes one variable, and each other with chance `rate`, from base + scale (plus - minus).

    `partners` has the rows of base, plus and minus.
    """
    children = np.empty((len(rows), len(lower)))
    for child, row in enumerate(rows):
        base, plus, minus = partners[child, 0], partners[child, 1], partners[child, 2]
        forced = below(stream, len(lower))
        for gene in range(len(lower)):
            value = variables[row, gene]
            if rate == 1.0 or gene == forced or uniform(stream) < rate:
                value = variables[base, gene] + scales[child] * (variables[plus, gene] - variables[minus, gene])
            children[child, gene] = min(max(value, lower[gene]), upper[gene])
    return children
