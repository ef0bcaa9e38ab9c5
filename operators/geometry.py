"""Objective space: a common scale, so that cost does not swamp emission, and evenly spread directions."""

import itertools
import math
from functools import lru_cache

import numpy as np

from systems.arrays import Matrix


def simplex_lattice(objectives: int, divisions: int) -> Matrix:
    """All vectors of multiples of 1 / divisions that add up to 1 (Das and Dennis)."""
    slots = divisions + objectives - 1
    bars = np.array([(-1, *each, slots) for each in itertools.combinations(range(slots), objectives - 1)])
    return (np.diff(bars, axis=1) - 1) / divisions


@lru_cache(maxsize=8)
def spread_directions(count: int, objectives: int) -> Matrix:
    """Exactly `count`: the finest lattice that fits, then the points farthest from those so far."""
    if objectives == 1:
        return np.ones((count, 1))
    divisions = 1
    while math.comb(divisions + objectives, objectives - 1) <= count:
        divisions += 1
    chosen = list(simplex_lattice(objectives, divisions)[:count])
    if len(chosen) < count:
        spares = np.random.default_rng(0).dirichlet(np.ones(objectives), 10 * count)
        distance = np.full(len(spares), np.inf)
        for index in range(count - 1):
            distance = np.minimum(distance, np.square(spares - chosen[index]).sum(axis=1))
            if index + 1 == len(chosen):
                chosen.append(spares[distance.argmax()])
    return np.array(chosen)


def unit_scaled(objectives: Matrix) -> Matrix:
    """Each finite objective from 0 to 1 over the rows; a constant one is 0."""
    columns = np.ascontiguousarray(objectives.T)  # reducing down narrow columns is slow
    least = columns.min(axis=1)
    span = columns.max(axis=1) - least
    return (objectives - least) / np.where(span > 0.0, span, 1.0)
