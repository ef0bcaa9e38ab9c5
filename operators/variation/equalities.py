"""Move candidates onto a problem's equalities, knowing only the residuals of those evaluated so far.

A child first goes where a linear fit to the nearest of those says that the equalities hold. If it still misses, it
is tried again after a step of Broyden's method, at one evaluation a step. All of this is in the unit box.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from systems.arrays import Cube, Indices, Mask, Matrix
from systems.problem import BaseProblem

_MOST_STEPS = 8
_MOST_HANDOVERS = 6  # rounds in which one step is passed from variables at their bounds to the others
_LEAST_REMEMBERED = 300
_MOST_OPEN = 10_000
_MOST_VARIABLES_FOR_LOCAL_FITS = 60  # beyond, one fit serves all children
_RIDGE = 1e-9


class Corrector:
    """Moves an algorithm's children onto the equalities, and learns from their residuals.

    All of its state is in the algorithm's memory, under these keys:

    - `known`: the places and residuals of the latest evaluations.
    - `slopes`: one linear fit to all of those.
    - `open`: for each candidate that is being evaluated, its number, the place and residuals from which it set out, its
      slopes and its count of steps.
    - `missed`: the places, residuals, slopes and counts of steps of those that are to be tried again.
    """

    def __init__(self, problem: BaseProblem, memory: dict[str, Any]) -> None:
        self._problem = problem
        self._memory = memory
        self._is_free = problem.lower < problem.upper
        self._is_free[problem.integers] = False

    def correct(self, children: Matrix, first_number: int) -> Matrix:
        """As many candidates as children: first those that are tried again, then the first children, moved."""
        problem = self._problem
        memory = self._memory
        if "known" not in memory:
            return children
        starts, residuals, slopes, steps = (part[: len(children)] for part in memory["missed"])
        memory["missed"] = tuple(part[len(children) :] for part in memory["missed"])
        fresh = problem.space.in_unit_box(children[: len(children) - len(starts)])
        expected, fresh_slopes = self._fitted(fresh)
        starts = np.concatenate([starts, fresh])
        residuals = np.concatenate([residuals, expected])
        slopes = np.concatenate([slopes, fresh_slopes])
        steps = np.concatenate([steps, np.zeros(len(fresh), np.int64)])
        self._open((first_number + np.arange(len(children)), starts, residuals, slopes, steps))
        places = stepped(starts, residuals, slopes, self._is_free)
        return problem.lower + places * (problem.upper - problem.lower)

    def learn(self, variables: Matrix, residuals: Matrix, numbers: Sequence[int] | Indices) -> None:
        """Learn from the evaluated candidates, and note those to try again."""
        places = self._problem.space.in_unit_box(variables)
        is_finite = np.isfinite(residuals).all(axis=1)
        if not is_finite.any() and "known" not in self._memory:
            return
        self._remember(places[is_finite], residuals[is_finite])
        slopes, steps = self._slopes_and_steps(places, residuals, numbers)
        is_off = (np.abs(residuals) > self._problem.constraints.tolerance).any(axis=1)
        retried = is_finite & is_off & (steps < _MOST_STEPS) & self._is_free.any()
        self._memory["missed"] = places[retried], residuals[retried], slopes[retried], steps[retried] + 1

    def _open(self, candidates: tuple[Any, ...]) -> None:
        """Those with the same numbers were cut from their generation, and will never be told."""
        earlier = self._memory.get("open", candidates)
        is_kept = (earlier[0] < candidates[0][0]) & (earlier[0] > candidates[0][0] - _MOST_OPEN)
        self._memory["open"] = tuple(
            np.concatenate([old[is_kept], new]) for old, new in zip(earlier, candidates, strict=True)
        )

    def _remember(self, places: Matrix, residuals: Matrix) -> None:
        """Add to the known evaluations, forget the oldest, and fit the slopes anew."""
        memory = self._memory
        variable_count = places.shape[1]
        kept = max(_LEAST_REMEMBERED, 3 * variable_count)
        old_places, old_residuals = memory.get("known", (places[:0], residuals[:0]))
        known_places = np.concatenate([old_places, places])[-kept:]
        known_residuals = np.concatenate([old_residuals, residuals])[-kept:]
        memory["known"] = known_places, known_residuals
        usual = memory.get("slopes", np.zeros((residuals.shape[1], variable_count)))
        memory["slopes"] = _fit(known_places[np.newaxis], known_residuals[np.newaxis], usual)[0]

    def _slopes_and_steps(
        self, places: Matrix, residuals: Matrix, numbers: Sequence[int] | Indices
    ) -> tuple[Cube, Indices]:
        """Each candidate's slopes, updated by Broyden's rule if it was tried again, and its count of steps."""
        slopes = np.tile(self._memory["slopes"], (len(places), 1, 1))
        steps = np.zeros(len(places), np.int64)
        if "open" not in self._memory:
            return slopes, steps
        open_numbers, starts, before, open_slopes, open_steps = self._memory["open"]
        _, rows, entries = np.intersect1d(numbers, open_numbers, return_indices=True)
        self._memory["open"] = tuple(np.delete(part, entries, axis=0) for part in self._memory["open"])
        slopes[rows] = open_slopes[entries]
        steps[rows] = open_steps[entries]

        is_retried = open_steps[entries] > 0
        rows, entries = rows[is_retried], entries[is_retried]
        moves = places[rows] - starts[entries]
        surprises = np.nan_to_num(residuals[rows], posinf=0, neginf=0) - before[entries]
        surprises -= _along(slopes[rows], moves)
        squared_lengths = np.square(moves).sum(axis=1, keepdims=True) + 1e-100
        slopes[rows] += surprises[:, :, np.newaxis] * (moves / squared_lengths)[:, np.newaxis]
        return slopes, steps

    def _fitted(self, places: Matrix) -> tuple[Matrix, Cube]:
        """The residuals to expect at each place, and their slopes there."""
        known, residuals = self._memory["known"]
        slopes = self._memory["slopes"]
        variable_count = places.shape[1]
        distances = np.square(known).sum(axis=1) - 2 * places @ known.T  # squared, less a constant for each place
        nearest = distances.argsort(axis=1, kind="stable")[:, : 2 * variable_count + 4]
        if variable_count <= _MOST_VARIABLES_FOR_LOCAL_FITS:
            slopes = _fit(known[nearest], residuals[nearest], slopes)
        slopes = np.broadcast_to(slopes, (len(places), residuals.shape[1], variable_count))
        return residuals[nearest[:, 0]] + _along(slopes, places - known[nearest[:, 0]]), slopes


def stepped(places: Matrix, residuals: Matrix, slopes: Cube, may_move: Mask) -> Matrix:
    """The places after the shortest step that cancels the residuals. What a bound stops, other variables take."""
    is_free = np.tile(may_move, (len(places), 1))
    norms = np.linalg.norm(slopes, axis=2) + 1e-100
    slopes = slopes / norms[:, :, np.newaxis]
    residuals = residuals / norms
    for _ in range(_MOST_HANDOVERS):
        usable = slopes * is_free[:, np.newaxis]
        normal = usable @ usable.mT + 1e-12 * np.eye(residuals.shape[1])
        wanted = places - (usable.mT @ np.linalg.solve(normal, residuals[:, :, np.newaxis]))[:, :, 0]
        reached = np.where(np.isfinite(wanted), wanted.clip(0, 1), places)
        residuals = residuals + _along(slopes, reached - places)
        places = reached
        if (reached == wanted).all():
            break
        is_free &= reached == wanted
    return places


def _along(slopes: Cube, moves: Matrix) -> Matrix:
    """The change in the residuals that each row's slopes predict for its move."""
    return (slopes @ moves[:, :, np.newaxis])[:, :, 0]


def _fit(places: Cube, residuals: Cube, usual: Matrix) -> Cube:
    """Least-squares slopes for each group of points. In directions that a group does not span, the usual ones."""
    offsets = places - places.mean(axis=1, keepdims=True)
    unexplained = residuals - residuals.mean(axis=1, keepdims=True) - offsets @ usual.T
    normal = offsets.mT @ offsets
    ridge = _RIDGE * np.trace(normal, axis1=1, axis2=2)[:, np.newaxis, np.newaxis] + 1e-24
    return usual + np.linalg.solve(normal + ridge * np.eye(places.shape[2]), offsets.mT @ unexplained).mT
