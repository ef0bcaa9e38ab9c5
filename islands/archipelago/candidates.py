"""Make what an algorithm asks for fit to be evaluated."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from operators.algorithm import Algorithm
from operators.variation.discrete import round_at_random
from systems.arrays import Indices, Mask, Matrix
from systems.errors import InputError
from systems.kernels.compiled import kernel, kernel_part
from systems.problem import BaseProblem
from systems.space import Space

Prints = Annotated[NDArray[np.uint64], "uint64[::1]"]  # one number for each design
Words = Annotated[NDArray[np.uint64], "uint64[:, ::1]"]
_MOST_DESIGNS_REMEMBERED = 5_000
_MOST_ATTEMPTS = 10


def checked(algorithm: Algorithm, asked: Matrix) -> Matrix:
    problem = algorithm.problem
    candidates = np.ascontiguousarray(asked, dtype=float)
    width = len(problem.lower)
    if candidates.shape[1:] != (width,) or not len(candidates):
        raise InputError(f"the algorithm gave candidates of shape {candidates.shape}, but (n, {width}) is needed.")
    if not has_true_permutations(problem.space, candidates):
        raise InputError("the algorithm gave a candidate whose permutation repeats or lacks an item.")
    if not len(problem.integers):
        return candidates
    # Rounding draws random numbers even where all is whole, and stored runs of the other operators count on that.
    may_skip = algorithm.operators == "compiled" and problem.space.is_combinatorial
    if may_skip and np.array_equal(candidates, np.rint(candidates)):
        return candidates
    return round_at_random(candidates, problem.integers, algorithm.rng)


def has_true_permutations(space: Space, candidates: Matrix) -> bool:
    return all(_holds_permutations(candidates, columns) for columns in space.permutations)


@kernel
def _holds_permutations(candidates: Matrix, columns: Indices) -> bool:
    last_seen_in = np.full(len(columns), -1)
    for row in range(len(candidates)):
        for column in columns:
            value = candidates[row, column]
            if not 0 <= value < len(columns) or value != int(value) or last_seen_in[int(value)] == row:
                return False
            last_seen_in[int(value)] = row
    return True


def without_repeats(algorithm: Algorithm, candidates: Matrix, tried: Prints) -> tuple[Matrix, Prints]:
    """Mutate those that the island knows, as they would teach it nothing. Also returns all that it has now tried."""
    known = np.concatenate([tried, prints_of(algorithm.population.variables)])
    candidates = candidates.copy()
    prints = prints_of(candidates)
    for _ in range(_MOST_ATTEMPTS if hasattr(algorithm.toolbox, "mutate") else 0):
        repeats = np.flatnonzero(repeats_among(prints, known))
        if not len(repeats):
            break
        candidates[repeats] = mutants = checked(algorithm, algorithm.toolbox.mutate(candidates[repeats]))
        prints[repeats] = prints_of(mutants)
    return candidates, np.concatenate([tried, prints])[-_MOST_DESIGNS_REMEMBERED:]


def repaired(problem: BaseProblem, candidates: Matrix, is_needed: bool = True) -> tuple[Matrix, Mask | None]:
    """And which rows the repair made NaN, if any. They count as failed, but stay numbers, as they are bred from."""
    variables = problem.repair(candidates) if is_needed else candidates
    if not math.isnan(np.vdot(variables, variables)):  # the quickest look at them all
        return variables, None
    lost = np.asarray(np.isnan(variables).any(axis=1))
    variables[lost] = problem.space.clipped(np.nan_to_num(candidates[lost]))
    return variables, lost


def prints_of(variables: Matrix) -> Prints:
    return _prints(np.add(variables, 0.0, order="C").view(np.uint64), _weights(variables.shape[1]))  # -0 is 0


@kernel
def _prints(words: Words, weights: Prints) -> Prints:
    prints = np.zeros(len(words), np.uint64)
    for row in range(len(words)):
        for column in range(len(weights)):
            prints[row] += (words[row, column] ^ (words[row, column] >> np.uint64(32))) * weights[column]
    return prints


@kernel
def repeats_among(prints: Prints, known: Prints) -> Mask:
    """Whether each is known, or equal to an earlier one. They are found in a table by their top bits."""
    bits = 5 + int(math.log2(len(prints) + 1))
    shift = np.uint64(64 - bits)
    table = np.full((1 << bits) + len(prints) + 1, -1)
    is_repeat = np.zeros(len(prints), np.bool_)
    for place in range(len(prints)):
        slot = _slot_of(prints[place], prints, table, shift)
        if table[slot] < 0:
            table[slot] = place
        else:
            is_repeat[place] = True
    for each in known:
        place = table[_slot_of(each, prints, table, shift)]
        if place >= 0:
            is_repeat[place] = True
    return is_repeat


@kernel_part
def _slot_of(value: np.uint64, prints: Prints, table: Indices, shift: np.uint64) -> int:
    slot = np.int64(value >> shift)
    while table[slot] >= 0 and prints[table[slot]] != value:
        slot += 1
    return int(slot)


@lru_cache(maxsize=4)
def _weights(count: int) -> Prints:
    return np.random.PCG64(0).random_raw(count) | np.uint64(1)
