"""Make what an algorithm asks for fit to be evaluated."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from operators.algorithm import Algorithm
from operators.variation.discrete import round_at_random
from systems.arrays import Mask, Matrix
from systems.errors import InputError
from systems.problem import BaseProblem

Prints = NDArray[np.uint64]  # one number for each design
_MOST_DESIGNS_REMEMBERED = 5_000
_MOST_ATTEMPTS = 10


def checked(algorithm: Algorithm, asked: Matrix) -> Matrix:
    problem = algorithm.problem
    candidates = np.ascontiguousarray(asked, dtype=float)
    width = len(problem.lower)
    if candidates.shape[1:] != (width,) or not len(candidates):
        raise InputError(f"the algorithm gave candidates of shape {candidates.shape}, but (n, {width}) is needed.")
    if problem.space.permutations and not problem.space.keeps_permutations(candidates):
        raise InputError("the algorithm gave a candidate whose permutation is none.")
    return round_at_random(candidates, problem.integers, algorithm.rng) if len(problem.integers) else candidates


def without_repeats(algorithm: Algorithm, candidates: Matrix, tried: Prints) -> tuple[Matrix, Prints]:
    """Mutate those that the island knows, as they would teach it nothing. Also returns all that it has now tried."""
    known = np.concatenate([tried, prints_of(algorithm.population.variables)])
    candidates = candidates.copy()
    for _ in range(_MOST_ATTEMPTS if hasattr(algorithm.toolbox, "mutate") else 0):
        prints = prints_of(candidates)
        is_first = np.zeros(len(prints), bool)
        is_first[np.unique(prints, return_index=True)[1]] = True
        is_repeat = ~is_first | np.isin(prints, known)
        if not is_repeat.any():
            break
        candidates[is_repeat] = checked(algorithm, algorithm.toolbox.mutate(candidates[is_repeat]))
    return candidates, np.concatenate([tried, prints_of(candidates)])[-_MOST_DESIGNS_REMEMBERED:]


def repaired(problem: BaseProblem, candidates: Matrix, is_needed: bool = True) -> tuple[Matrix, Mask | None]:
    """And which rows the repair made NaN, if any. They count as failed, but stay numbers, as they are bred from."""
    variables = problem.repair(candidates) if is_needed else candidates
    if not math.isnan(np.vdot(variables, variables)):  # the quickest look at them all
        return variables, None
    lost = np.asarray(np.isnan(variables).any(axis=1))
    variables[lost] = problem.space.clipped(np.nan_to_num(candidates[lost]))
    return variables, lost


def prints_of(variables: Matrix) -> Prints:
    words = (variables + 0.0).view(np.uint64)  # -0 is 0
    return ((words ^ (words >> np.uint64(32))) * _weights(variables.shape[1])).sum(axis=1)


@lru_cache(maxsize=4)
def _weights(count: int) -> Prints:
    return np.random.PCG64(0).random_raw(count) | np.uint64(1)
