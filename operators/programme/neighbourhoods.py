"""Which choices a step frees. It holds the others wherever some known solutions agree on them."""

import numpy as np

from operators.programme.relaxation import Relaxation
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.programme import Programme

_LEAST_WIDTH = 8  # of a window, in periods
_MOST_SHARE = 0.25  # of all choices, beyond which a step is as slow as a solve of the whole
_SHORT_ROW = 4  # entries, as in one that ties a start and a stop to two choices
_WHOLE = 1e-6


def choices_of(programme: Programme) -> IndexMatrix:
    """By thing and period. Without a hint, each whole column is a thing of its own."""
    return np.flatnonzero(programme.is_whole)[:, np.newaxis] if programme.choices is None else programme.choices


def bounds_between(programme: Programme, parents: Matrix, free: Indices) -> Matrix:
    """Bounds that keep each whole column within the range of its values in some solutions.

    The free columns keep their own bounds. So do the modes, and whatever a short row ties to a choice that may move.
    """
    bounds = np.array([np.floor(parents.min(axis=0) + _WHOLE), np.ceil(parents.max(axis=0) - _WHOLE)])
    bounds[:, free] = programme.bounds[:, free]
    is_choice = np.zeros(len(programme.is_whole), bool)
    is_choice[choices_of(programme)] = True
    ties = abs(programme.matrix[np.diff(programme.matrix.indptr) <= _SHORT_ROW])
    is_tied = ties.T @ (ties @ (is_choice & (bounds[0] < bounds[1]))) > 0
    is_held = programme.is_whole & (is_choice | ~is_tied)
    is_held[programme.modes] = False
    return np.where(is_held, bounds.clip(*programme.bounds), programme.bounds)


class Neighbourhoods:
    """Each method draws about the wanted number of choices, from among those that are not settled anyway."""

    def __init__(self, relaxation: Relaxation, rng: np.random.Generator) -> None:
        self._objectives = relaxation.programme.objectives
        choices = choices_of(relaxation.programme)
        is_open = np.isin(choices, relaxation.part.columns)
        self._choices = choices[is_open.any(axis=1)]
        self._is_open = is_open[is_open.any(axis=1)]
        self._rng = rng

    def small(self, weights: Vector, wanted: int) -> Indices:
        """Mostly those that cost little. They make up for a large one's move, which no relaxation shows."""
        wanted = min(wanted, int(_MOST_SHARE * self._is_open.sum()))
        costs = np.abs(weights @ self._objectives)[self._choices]
        costs += 0.01 * costs.max(initial=0.0) or 1.0
        costs *= self._rng.lognormal(0, 1, (len(costs), 1)) * self._rng.lognormal(0, 0.3, costs.shape)
        return self._choices[self._is_open][np.argsort(costs[self._is_open], kind="stable")[:wanted]]

    def things(self, solutions: Matrix, wanted: int) -> Indices:
        """All choices of a few things."""
        return self._doubtful_first(solutions)[: max(wanted // self._choices.shape[1], 1)].ravel()

    def window(self, solutions: Matrix, wanted: int) -> Indices:
        """Those of some consecutive periods."""
        things, periods = self._choices.shape
        width = min(max(wanted // max(things, 1), _LEAST_WIDTH), periods)
        first = np.clip(self._rng.integers(periods) - width // 2, 0, periods - width)
        return self._doubtful_first(solutions)[: wanted // width, first : first + width].ravel()

    def _doubtful_first(self, solutions: Matrix) -> IndexMatrix:
        """The things in a random order, but with those first on which these solutions differ."""
        differs = (np.ptp(solutions[:, self._choices], axis=0) > _WHOLE).any(axis=1)
        return self._choices[np.argsort(self._rng.random(len(differs)) - differs, kind="stable")]
