"""Differential evolution's variation, with partners that may be chosen for being near."""

import math

import numpy as np

from operators.variation.draws import Stream, below, uniform
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part

_RIVALS = 3  # a near partner is the nearest of so many


@kernel
def choose_partners(objectives: Matrix, rows: Indices, chance_of_near: float, stream: Stream) -> IndexMatrix:
    """Three other rows for each of `rows`, all different if there are enough.

    With `chance_of_near` they are near it in scaled objectives; otherwise they come from anywhere.
    """
    size, objective_count = objectives.shape
    weights = np.empty(objective_count)
    for objective in range(objective_count):
        weights[objective] = _inverse_span(objectives, objective)
    partners = np.empty((len(rows), 3), np.int64)
    for child, row in enumerate(rows):
        draws = _RIVALS if uniform(stream) < chance_of_near else 1
        first = second = row  # the partners so far, latest first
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


@kernel_part
def _inverse_span(objectives: Matrix, objective: int) -> float:
    """One over the range of an objective's finite values, or 0 if they do not vary."""
    least, most = np.inf, -np.inf
    for row in range(len(objectives)):
        if math.isfinite(objectives[row, objective]):
            least, most = min(least, objectives[row, objective]), max(most, objectives[row, objective])
    return 1.0 / (most - least) if most > least else 0.0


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
    """A child of each of `rows`, by binomial crossover with the mutant base + scale (plus - minus).

    One variable comes from the mutant, and each other one with chance `rate`.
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


@kernel
def children_of_means(variables: Matrix, objectives: Matrix, rows: Indices, stream: Stream) -> Matrix:
    """For each of `rows`, the mean of its nearest rows in scaled objectives, plus a random sum of their deviations.

    The number of neighbours and the length of the step are log-uniform, as no one value suits all of a run.
    """
    size, objective_count = objectives.shape
    weights = np.empty(objective_count)
    for objective in range(objective_count):
        weights[objective] = _inverse_span(objectives, objective)
    children = np.zeros((len(rows), variables.shape[1]))
    for child, row in enumerate(rows):
        distances = np.zeros(size)
        for other in range(size):
            for objective in range(objective_count):
                gap = objectives[other, objective] - objectives[row, objective]
                distances[other] += (gap * weights[objective]) ** 2
        count = min(int(_log_uniform(stream, 3.0, max(0.7 * size, 3.0) + 1.0)), size)
        factors = np.empty(count)
        total = 0.0
        for neighbour in range(count):
            factors[neighbour] = uniform(stream) - 0.5
            total += factors[neighbour]
        # With sqrt(12 / count), a step of length 1 has the spread of the neighbours themselves.
        scale = _log_uniform(stream, 0.1, 1.4) * math.sqrt(12.0 / count)
        shift = 1.0 / count - scale * (total / count)
        for neighbour, other in enumerate(distances.argsort()[:count]):
            share = shift + scale * factors[neighbour]
            for gene in range(variables.shape[1]):
                children[child, gene] += share * variables[other, gene]
    return children


@kernel_part
def _log_uniform(stream: Stream, least: float, most: float) -> float:
    return least * math.exp(uniform(stream) * math.log(most / least))
