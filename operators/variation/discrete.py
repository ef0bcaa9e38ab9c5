"""Integers and categories under operators that were made for real variables.

A category names one of several things, such as a bus. It is copied or exchanged, never averaged.
"""

from collections.abc import Callable

import numpy as np

from systems.arrays import Indices, Matrix
from systems.space import Categories

_CHANCE_OF_NEIGHBOUR = 0.7  # otherwise any category


def inherit_categories(children: Matrix, categories: Categories, rng: np.random.Generator, *donors: Matrix) -> Matrix:
    """Give each child, in place, each of its categories from the same row of a random donor."""
    columns = categories.positions
    if len(columns):
        values = np.array([donor[:, columns] for donor in donors])
        chosen_donors = rng.integers(len(donors), size=(1, *values.shape[1:]))
        children[:, columns] = np.take_along_axis(values, chosen_donors, axis=0)[0]
    return children


def cross_with_categories(
    parents: Matrix, *, cross: Callable[[Matrix], Matrix], categories: Categories, rng: np.random.Generator
) -> Matrix:
    """Cross as usual, but where that touched a category, the pair keep or swap theirs."""
    children = cross(parents)
    columns = categories.positions
    paired = len(parents) // 2 * 2
    before = parents[:paired, columns].reshape(-1, 2, len(columns))
    touched = (children[:paired, columns].reshape(before.shape) != before).any(axis=1, keepdims=True)
    swapped = touched & (rng.random(touched.shape) < 0.5)
    children[:paired, columns] = np.where(swapped, before[:, ::-1], before).reshape(paired, len(columns))
    return children


def mutate_with_categories(
    variables: Matrix,
    *,
    mutate: Callable[[Matrix], Matrix],
    rate: float,
    categories: Categories,
    upper: np.ndarray,
    rng: np.random.Generator,
) -> Matrix:
    """Mutate as usual, but move each category, with chance `rate`, to a neighbour or now and then anywhere."""
    mutants = mutate(variables)
    before = np.rint(variables[:, categories.positions]).astype(np.int64)
    category_count, neighbour_count = categories.neighbours.shape
    move_draws, near_draws, choice_draws = rng.random((3, *before.shape))
    if neighbour_count:
        neighbours = categories.neighbours[before, (choice_draws * neighbour_count).astype(np.int64)]
        moved = np.where(near_draws < _CHANCE_OF_NEIGHBOUR, neighbours, np.floor(choice_draws * category_count))
    else:  # to any of the others
        other_counts = upper[categories.positions]
        moved = (before + 1 + np.floor(choice_draws * other_counts)) % (other_counts + 1)
    mutants[:, categories.positions] = np.where(move_draws < rate, moved, before)
    return mutants


def round_at_random(variables: Matrix, integers: Indices, rng: np.random.Generator) -> Matrix:
    """Round the integer variables at random, 2.3 up three times in ten, so that a small step is not always lost."""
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
