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
_CHANCE_OF_CROSSING_BITS, _CHANCE_OF_CROSSING_ORDERS = 0.9, 0.5
_CHANCE_OF_INVERSION = 0.7  # which suits tours; otherwise an exchange, which suits assignments
_cross_bits = partial(tools.cxUniform, indpb=0.5)


def _mutate_order(order: Genes) -> tuple[Genes]:
    before = order.copy()
    while order == before:
        if random.random() < _CHANCE_OF_INVERSION:
            order = tools.mutInversion([*order, -1])[0][:-1]  # DEAP never moves the last member
        else:
            tools.mutShuffleIndexes(order, 0.5 / len(order))
    return (order,)


@dataclass(frozen=True)
class Combinatorial:
    """Each method first lets the operator for numbers work, and then replaces the bits and permutations."""

    problem: BaseProblem
    rng: np.random.Generator
    cross_orders: Callable[..., Any] = tools.cxOrdered
    mutate_order: Callable[..., Any] = _mutate_order
    cross_bits: Callable[..., Any] = _cross_bits
    mutate_bits: Callable[..., Any] | None = None  # flips, at the rate of the other variables

    def cross(self, cross_numbers: Callable[[Matrix], Matrix], parents: Matrix) -> Matrix:
        children = cross_numbers(parents)
        with seeded_globals(self.rng):
            if len(bits := self.problem.space.bits):
                children[:, bits] = mate_pairs(self.cross_bits, _whole(parents, bits), _CHANCE_OF_CROSSING_BITS)
            for run in self.problem.space.permutations:
                children[:, run] = mate_pairs(self.cross_orders, _whole(parents, run), _CHANCE_OF_CROSSING_ORDERS)
        return children

    def mutate(self, mutate_numbers: Callable[[Matrix], Matrix], rate: float, variables: Matrix) -> Matrix:
        """`rate` is per gene, so a longer permutation changes more often."""
        mutants = mutate_numbers(variables)
        with seeded_globals(self.rng):
            if len(bits := self.problem.space.bits):
                flip = self.mutate_bits or partial(tools.mutFlipBit, indpb=min(rate, 0.5))
                mutants[:, bits] = mutate_rows(flip, _whole(variables, bits))
            for run in self.problem.space.permutations:
                mutants[:, run] = mutate_rows(partial(self._now_and_then, rate * len(run)), _whole(variables, run))
        return mutants

    def _now_and_then(self, chance: float, order: Genes) -> tuple[Genes]:
        return self.mutate_order(order) if random.random() < chance else (order,)


def _whole(variables: Matrix, positions: Indices) -> Any:
    return np.rint(variables[:, positions]).astype(np.int64)
