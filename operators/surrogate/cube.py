"""A problem's space as the unit cube, and the ways to draw and vary points in it."""

import numpy as np

from systems.arrays import Matrix
from systems.space import Space

_STEP_DECADES = (-2, -0.4)  # between which the size of a mutation's steps is drawn
_LEAP_CHANCE = 0.15  # that a mutation draws its values afresh instead
_MOST_OPTIONS = 64  # of a choice, that the model tells apart


class UnitCube:
    """Only free variables are axes. One with k whole values has k equal cells, and its points lie in their middles."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self._space = space
        self._rng = rng
        is_free = space.lower < space.upper
        self._axes = np.flatnonzero(is_free) if is_free.any() else np.arange(1)
        self.dimension = len(self._axes)
        self.is_whole = np.isin(self._axes, space.integers)
        self._is_choice = np.isin(self._axes, space.categories.positions)
        self._lower = space.lower[self._axes]
        self._widths = np.maximum(space.upper[self._axes] - self._lower + self.is_whole, 1e-300)

    def points_of(self, variables: Matrix) -> Matrix:
        return (variables[:, self._axes] - self._lower + 0.5 * self.is_whole) / self._widths

    def variables_of(self, points: Matrix) -> Matrix:
        variables = np.tile(self._space.lower, (len(points), 1))
        variables[:, self._axes] += points * self._widths - 0.5 * self.is_whole
        return self._space.clipped(variables)

    def features(self, points: Matrix) -> Matrix:
        """Coordinates around 0 in which distance has a meaning: a choice gets one for each of its options."""
        columns = [points[:, ~self._is_choice] - 0.5]
        for axis in np.flatnonzero(self._is_choice):
            options = (points[:, [axis]] * self._widths[axis]).astype(np.int64) % _MOST_OPTIONS
            columns.append(0.5 * (options == np.arange(min(self._widths[axis], _MOST_OPTIONS))))
        return np.hstack(columns)

    def latin_hypercube(self, count: int) -> Matrix:
        shape = count, self.dimension
        return self._snapped((self._rng.random(shape).argsort(axis=0) + self._rng.random(shape)) / count)

    def children(self, ranked: Matrix, count: int) -> Matrix:
        """Of some points, best first: half by differential steps and half by uniform crossover, then mutated."""
        rng = self._rng
        base, mate, other = ranked[rng.integers(len(ranked), size=(2, 3, count)).min(axis=0)]  # binary tournaments
        is_step = (rng.random((count, 1)) < 0.5) & ~self._is_choice
        donor = np.where(is_step, base + 0.5 * (mate - other), mate)
        is_taken = rng.random(base.shape) < rng.choice([0.3, 0.9], (count, 1))
        return self._mutated(np.where(is_taken, donor, base), 1 / self.dimension)

    def mutants(self, parents: Matrix, count: int) -> Matrix:
        """Each differs from one of the parents in one variable, or a few."""
        chosen = parents[self._rng.integers(len(parents), size=count)]
        is_certain = self._rng.integers(self.dimension, size=(count, 1)) == np.arange(self.dimension)
        return self._mutated(chosen, is_certain + 0.5 / self.dimension)

    def _mutated(self, points: Matrix, chance: Matrix | float) -> Matrix:
        rng = self._rng
        steps = rng.standard_normal(points.shape) * 10 ** rng.uniform(*_STEP_DECADES, (len(points), 1))
        leaps = rng.random(points.shape) - points
        steps = np.where(rng.random((len(points), 1)) < _LEAP_CHANCE, leaps, steps)
        if self.is_whole.any():
            steps = np.where(self.is_whole, np.copysign(np.maximum(np.abs(steps), 1 / self._widths), steps), steps)
            steps = np.where(self._is_choice, leaps, steps)
            steps = np.where(self.is_whole & (self._widths == 2), 1 - 2 * points, steps)  # a bit flips
        return self._snapped(points + steps * (rng.random(points.shape) < chance))

    def _snapped(self, points: Matrix) -> Matrix:
        points = points.clip(0, 1)
        if not self.is_whole.any():
            return points
        cells = np.minimum(np.floor(points * self._widths), self._widths - 1)
        return np.where(self.is_whole, (cells + 0.5) / self._widths, points)
