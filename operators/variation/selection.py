"""Choosing parents."""

import numpy as np

from operators.population import Population
from operators.variation.draws import Stream, below, new_stream
from systems.arrays import Indices, Vector
from systems.kernels.compiled import kernel


def binary_tournament(population: Population, count: int, *, rng: np.random.Generator) -> Indices:
    """The better of two rows, `count` times. Survival leaves the best first, so the earlier row wins.

    Pairs come from shuffles, as in Deb's code: for `count` = size, every row competes twice.
    """
    return _tournament(len(population), count, new_stream(rng))


def roulette(fitness: Vector, count: int, rng: np.random.Generator) -> Indices:
    """Rows drawn in proportion to their fitness, by one spin of a wheel with evenly spaced pointers."""
    edges = fitness.cumsum()
    pointers = (rng.random() + np.arange(count)) * (edges[-1] / count)
    return rng.permutation(edges[:-1].searchsorted(pointers, side="right"))


@kernel
def _tournament(size: int, count: int, stream: Stream) -> Indices:
    deck = np.arange(size)
    winners = np.empty(count, np.int64)
    left = 0  # the rows not yet drawn in this shuffle are deck[:left]
    for match in range(count):
        winner = size
        if left < 2:
            left = size
        for _ in range(min(2, size)):
            drawn = below(stream, left)
            left -= 1
            deck[drawn], deck[left] = deck[left], deck[drawn]
            winner = min(winner, deck[left])
        winners[match] = winner
    return winners
