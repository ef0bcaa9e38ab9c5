"""Bits and permutations, varied by DEAP's own operators, beside whatever varies the other variables."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from deap import tools

from operators.variation.deap_bridge import mate_pairs, mutate_rows, seeded_globals
from systems.arrays import Indices, Matrix
from systems.problem import BaseProblem

Genes = list[int]
_CHANCE_OF_CROSSING_BITS = 0.9
_CHANCE_OF_CROSSING_ORDERS = 0.5
_CHANCE_OF_INVERSION = 0.7  # which suits tours; otherwise an exchange, which suits assignments
_cross_bits = partial(tools.cxUniform, indpb=0.5)


def _mutate_order(order: Genes) -> tuple[Genes]:
    """Change a permutation, by inverting a stretch of it or by exchanging members."""
    before = order.copy()
    while order == before:
        if random.random() < _CHANCE_OF_INVERSION:
            order = tools.mutInversion([*order, -1])[0][:-1]  # DEAP never moves the last member
        else:
            tools.mutShuffleIndexes(order, 0.5 / len(order))
    return (order,)


@dataclass(frozen=True)
class Combinatorial:
    """Crossover and mutation for a problem with bits or permutations.

    Each method first lets the operator for numbers work, and then replaces the bits and permutations.
    """

    problem: BaseProblem
    rng: np.random.Generator
    cross_orders: Callable[..., Any] = tools.cxOrdered
    mutate_order: Callable[..., Any] = _mutate_order
    cross_bits: Callable[..., Any] = _cross_bits
    mutate_bits: Callable[..., Any] | None = None  # flips, at the rate of the other variables

    def cross(self, cross_numbers: Callable[[Matrix], Matrix], rate: float, parents: Matrix) -> Matrix:
        """Pairs are crossed with fixed chances, whatever the `rate` for numbers."""
        bits = self.problem.space.bits
        children = cross_numbers(parents)
        with seeded_globals(self.rng):
            if len(bits):
                children[:, bits] = mate_pairs(self.cross_bits, _as_integers(parents, bits), _CHANCE_OF_CROSSING_BITS)
            for positions in self.problem.space.permutations:
                orders = _as_integers(parents, positions)
                children[:, positions] = mate_pairs(self.cross_orders, orders, _CHANCE_OF_CROSSING_ORDERS)
        return children

    def mutate(self, mutate_numbers: Callable[[Matrix], Matrix], rate: float, variables: Matrix) -> Matrix:
        """Mutate every row. `rate` is per gene, so a longer permutation changes more often."""
        bits = self.problem.space.bits
        mutants = mutate_numbers(variables)
        with seeded_globals(self.rng):
            if len(bits):
                flip = self.mutate_bits or partial(tools.mutFlipBit, indpb=min(rate, 0.5))
                mutants[:, bits] = mutate_rows(flip, _as_integers(variables, bits))
            for positions in self.problem.space.permutations:
                mutate_order = partial(self._mutate_order_by_chance, rate * len(positions))
                mutants[:, positions] = mutate_rows(mutate_order, _as_integers(variables, positions))
        return mutants

    def _mutate_order_by_chance(self, chance: float, order: Genes) -> tuple[Genes]:
        return self.mutate_order(order) if random.random() < chance else (order,)


def _as_integers(variables: Matrix, positions: Indices) -> Any:
    return np.rint(variables[:, positions]).astype(np.int64)
