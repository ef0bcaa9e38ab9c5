"""Objective space: a common scale, so that cost does not swamp emission, and evenly spread directions."""

import itertools
import math
from functools import lru_cache

import numpy as np

from systems.arrays import Matrix


def simplex_lattice(objectives: int, divisions: int) -> Matrix:
    """All vectors of multiples of 1 / divisions that add up to 1 (Das and Dennis)."""
    slots = divisions + objectives - 1
    bars = np.array([(-1, *inner, slots) for inner in itertools.combinations(range(slots), objectives - 1)])
    return (np.diff(bars, axis=1) - 1) / divisions


@lru_cache(maxsize=8)
def spread_directions(count: int, objectives: int) -> Matrix:
    """Exactly `count` weight vectors, spread evenly: the finest lattice that fits, with its largest gaps filled."""
    if objectives == 1:
        return np.ones((count, 1))
    divisions = 1
    while math.comb(divisions + objectives, objectives - 1) <= count:
        divisions += 1
    lattice = simplex_lattice(objectives, divisions)[:count]
    return lattice if len(lattice) == count else _with_gaps_filled(lattice, count)


def _with_gaps_filled(lattice: Matrix, count: int) -> Matrix:
    """Add directions until there are `count`, each time the one of a fixed sample that is farthest from all so far."""
    chosen = list(lattice)
    spares = np.random.default_rng(0).dirichlet(np.ones(lattice.shape[1]), 10 * count)
    distance = np.full(len(spares), np.inf)  # squared, to the nearest of the chosen
    for index in range(count - 1):
        distance = np.minimum(distance, np.square(spares - chosen[index]).sum(axis=1))
        if index + 1 == len(chosen):
            chosen.append(spares[distance.argmax()])
    return np.array(chosen)


def unit_scaled(objectives: Matrix) -> Matrix:
    """Scale each column of finite objectives to run from 0 to 1. A constant one becomes 0."""
    columns = np.ascontiguousarray(objectives.T)  # reducing down narrow columns is slow
    least = columns.min(axis=1)
    span = columns.max(axis=1) - least
    return (objectives - least) / np.where(span > 0.0, span, 1.0)


def squared_distances(points: Matrix, others: Matrix) -> Matrix:
    """A row for each point, and a column for each of the others."""
    return (np.square(points).sum(axis=1)[:, np.newaxis] + np.square(others).sum(axis=1) - 2 * points @ others.T).clip(
        0
    )
