"""The default operators for bits and permutations, compiled. Each kernel varies some columns in place."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from operators.variation.draws import Stream, below, new_stream, uniform
from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.problem import BaseProblem

Move = Literal["invert", "insert", "exchange"]  # which suit tours, schedules and assignments
# The shares of inversions and of insertions among the mutations of a permutation. The rest are exchanges.
_SHARES: dict[Move | None, tuple[float, float]] = {
    None: (0.6, 0.2),
    "invert": (1.0, 0.0),
    "insert": (0.0, 1.0),
    "exchange": (0.0, 0.0),
}
_BITS_IN_A_DRAW = 48


@dataclass(frozen=True)
class CompiledCombinatorial:
    """Crossover and mutation for a problem with bits or permutations. Any other variables go to the given operator."""

    problem: BaseProblem
    rng: np.random.Generator
    move: Move | None = None  # None flips bits, and mixes the three moves in a permutation

    def cross(self, cross_numbers: Callable[[Matrix], Matrix], rate: float, parents: Matrix) -> Matrix:
        """`rate` is per pair. Crossing disturbs a permutation much, so it gets half of that."""
        space = self.problem.space
        children = self._with_numbers_varied(cross_numbers, parents)
        if len(space.bits):
            cross_bits(children, space.bits, float(rate), new_stream(self.rng))
        for columns in space.permutations:
            cross_orders(children, columns, rate / 2, new_stream(self.rng))
        return children

    def mutate(self, mutate_numbers: Callable[[Matrix], Matrix], rate: float, variables: Matrix) -> Matrix:
        """`rate` is per gene, so a longer permutation changes more often."""
        space = self.problem.space
        mutants = self._with_numbers_varied(mutate_numbers, variables)
        if len(space.bits) and self.move == "exchange":
            exchange_bits(mutants, space.bits, float(rate) * len(space.bits), new_stream(self.rng))
        elif len(space.bits):
            flip_bits(mutants, space.bits, min(float(rate), 0.5), new_stream(self.rng))
        for columns in space.permutations:
            mutate_orders(mutants, columns, float(rate) * len(columns), *_SHARES[self.move], new_stream(self.rng))
        return mutants

    def _with_numbers_varied(self, vary: Callable[[Matrix], Matrix], variables: Matrix) -> Matrix:
        space = self.problem.space
        if space.is_combinatorial:
            return np.rint(variables, dtype=float, order="C")  # differential evolution makes fractions of bits
        varied = np.ascontiguousarray(vary(variables))
        for columns in (space.bits, *space.permutations):
            varied[:, columns] = np.rint(variables[:, columns])
        return varied


@kernel
def cross_bits(children: Matrix, columns: Indices, rate: float, stream: Stream) -> None:
    """DEAP's cxUniform with even chances, on rows 0 and 1, 2 and 3, and so on, each pair with chance `rate`."""
    for row in range(0, len(children) - 1, 2):
        if uniform(stream) < rate:
            first, second = children[row], children[row + 1]
            coins = 0
            for at, column in enumerate(columns):
                coins = coins >> 1 if at % _BITS_IN_A_DRAW else below(stream, 1 << _BITS_IN_A_DRAW)
                moved = (second[column] - first[column]) * (coins & 1)
                first[column] += moved
                second[column] -= moved


@kernel
def flip_bits(mutants: Matrix, columns: Indices, rate: float, stream: Stream) -> None:
    """DEAP's mutFlipBit. The gaps between flips are geometric, so only those are drawn."""
    count = len(mutants) * len(columns)
    place = -1.0
    while rate > 0.0:
        place += 1.0 + np.floor(math.log(1.0 - uniform(stream)) / math.log1p(-rate))
        if place >= count:
            break
        row, column = int(place) // len(columns), columns[int(place) % len(columns)]
        mutants[row, column] = 1.0 - mutants[row, column]


@kernel
def exchange_bits(mutants: Matrix, columns: Indices, rate: float, stream: Stream) -> None:
    """With chance `rate`, clear one bit of a row and set another, which keeps a full knapsack nearly full."""
    for bits in mutants:
        if uniform(stream) < rate:
            first = columns[below(stream, len(columns))]
            for _ in range(4 * len(columns)):
                second = columns[below(stream, len(columns))]
                if bits[second] != bits[first]:
                    bits[second] = bits[first]
                    break
            bits[first] = 1.0 - bits[first]


@kernel
def cross_orders(children: Matrix, columns: Indices, rate: float, stream: Stream) -> None:
    """DEAP's cxOrdered. A child has a stretch of the other parent, and the rest in its own parent's order."""
    size = len(columns)
    parents = np.empty((2, size), np.int64)
    is_in_stretch = np.empty(size, np.bool_)
    for row in range(0, len(children) - 1, 2):
        if uniform(stream) < rate:
            low, high = _two_places(stream, size)
            for at in range(size):
                parents[0, at] = children[row, columns[at]]
                parents[1, at] = children[row + 1, columns[at]]
            for side in range(2):
                is_in_stretch[:] = False
                for at in range(low, high + 1):
                    children[row + side, columns[at]] = parents[1 - side, at]
                    is_in_stretch[parents[1 - side, at]] = True
                filled = high + 1
                for at in range(high + 1, high + 1 + size):
                    member = parents[side, at if at < size else at - size]
                    if not is_in_stretch[member]:
                        children[row + side, columns[filled if filled < size else filled - size]] = member
                        filled += 1


@kernel
def mutate_orders(
    mutants: Matrix, columns: Indices, rate: float, inversions: float, insertions: float, stream: Stream
) -> None:
    """With chance `rate`, invert a stretch, insert one member elsewhere, or else exchange two."""
    for order in mutants:
        if uniform(stream) >= rate:
            continue
        low, high = _two_places(stream, len(columns))
        kind = uniform(stream)
        if kind < inversions:
            for step in range((high - low + 1) // 2):
                _exchange(order, columns[low + step], columns[high - step])
        elif kind < inversions + insertions / 2:
            for at in range(low, high):
                _exchange(order, columns[at], columns[at + 1])
        elif kind < inversions + insertions:
            for at in range(high, low, -1):
                _exchange(order, columns[at], columns[at - 1])
        else:
            _exchange(order, columns[low], columns[high])


@kernel_part
def _two_places(stream: Stream, size: int) -> tuple[int, int]:
    first = below(stream, size)
    second = below(stream, size - 1)
    return (first, second + 1) if second >= first else (second, first)


@kernel_part
def _exchange(order: Vector, first: int, second: int) -> None:
    order[first], order[second] = order[second], order[first]
