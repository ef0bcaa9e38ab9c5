"""Integer variables under operators that were made for real ones."""

from collections.abc import Callable

import numpy as np

from systems.arrays import Indices, Matrix


def round_at_random(variables: Matrix, integers: Indices, rng: np.random.Generator) -> Matrix:
    """Round 2.3 up three times in ten, so that a small step is not always lost."""
    rounded = variables.copy()
    values = variables[:, integers]
    whole = np.floor(values)
    rounded[:, integers] = whole + (rng.random(values.shape) < values - whole)
    return rounded


def mutate_in_whole_steps(
    variables: Matrix, *, mutate: Callable[[Matrix], Matrix], integers: Indices, lower: np.ndarray, upper: np.ndarray
) -> Matrix:
    """Mutate, and move each integer that was touched by at least one."""
    mutants = mutate(variables)
    before = variables[:, integers]
    steps = mutants[:, integers] - before
    stepped = np.rint(before) + np.sign(steps) * np.maximum(np.rint(np.abs(steps)), 1.0)
    mutants[:, integers] = np.where(steps == 0, before, stepped.clip(lower[integers], upper[integers]))
    return mutants
