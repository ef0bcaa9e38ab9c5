"""Move candidates onto a problem's equalities, knowing only the residuals of those evaluated so far.

A child first goes where a linear fit to the nearest of those says that the equalities hold. If it still misses, it
is tried again after a step of Broyden's method, at one evaluation a step. All of this is in the unit box.
"""

from typing import Any

import numpy as np

from systems.arrays import Cube, Indices, Matrix
from systems.problem import BaseProblem

_MOST_STEPS = 8
_MOST_HANDOVERS = 6  # rounds in which one step is passed from variables at their bounds to the others
_LEAST_REMEMBERED = 300
_MOST_VARIABLES_FOR_LOCAL_FITS = 60  # beyond, one fit serves all children
_RIDGE = 1e-9


class Corrector:
    """Moves an algorithm's children onto the equalities, and learns from their residuals.

    All of its state is in the algorithm's memory, under these keys:

    - `known`: the places and residuals of the latest evaluations.
    - `slopes`: one linear fit to all of those.
    - `asked`: for the candidates being evaluated, the places and residuals from which the second tries set out, and
      every candidate's slopes and count of steps.
    - `missed`: the places, residuals, slopes and counts of steps of those that are to be tried again.
    """

    def __init__(self, problem: BaseProblem, memory: dict[str, Any]) -> None:
        self._problem = problem
        self._memory = memory
        self._is_free = problem.lower < problem.upper
        self._is_free[problem.integers] = False

    def correct(self, children: Matrix) -> Matrix:
        """As many candidates as children: first those that are tried again, then the first children, moved."""
        problem = self._problem
        memory = self._memory
        if "known" not in memory:
            return children
        starts, residuals, slopes, steps = (part[: len(children)] for part in memory["missed"])
        fresh = problem.space.in_unit_box(children[: len(children) - len(starts)])
        expected, fresh_slopes = self._fitted(fresh)
        slopes = np.concatenate([slopes, fresh_slopes])
        memory["asked"] = starts, residuals, slopes, np.concatenate([steps, np.zeros(len(fresh), np.int64)])
        places = self._stepped(np.concatenate([starts, fresh]), np.concatenate([residuals, expected]), slopes)
        return problem.lower + places * (problem.upper - problem.lower)

    def learn(self, variables: Matrix, residuals: Matrix) -> None:
        """Learn from the evaluated candidates, which are in the order asked, and note those to try again."""
        places = self._problem.space.in_unit_box(variables)
        is_finite = np.isfinite(residuals).all(axis=1)
        if not is_finite.any() and "known" not in self._memory:
            return
        self._remember(places[is_finite], residuals[is_finite])
        slopes, steps = self._slopes_and_steps(places, residuals)
        is_off = (np.abs(residuals) > self._problem.constraints.tolerance).any(axis=1)
        retried = is_finite & is_off & (steps < _MOST_STEPS) & self._is_free.any()
        self._memory["missed"] = places[retried], residuals[retried], slopes[retried], steps[retried] + 1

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

    def _slopes_and_steps(self, places: Matrix, residuals: Matrix) -> tuple[Cube, Indices]:
        """Each evaluated candidate's slopes, updated by Broyden's rule if it took a step, and its count of steps."""
        if "asked" not in self._memory:
            return np.tile(self._memory["slopes"], (len(places), 1, 1)), np.zeros(len(places), np.int64)
        starts, before, slopes, steps = (part[: len(places)] for part in self._memory.pop("asked"))
        stepped = slice(len(starts))
        slopes = slopes.copy()
        moves = places[stepped] - starts
        surprises = np.nan_to_num(residuals[stepped], posinf=0, neginf=0) - before
        surprises -= _along(slopes[stepped], moves)
        squared_lengths = np.square(moves).sum(axis=1, keepdims=True) + 1e-100
        slopes[stepped] += surprises[:, :, np.newaxis] * (moves / squared_lengths)[:, np.newaxis]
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

    def _stepped(self, places: Matrix, residuals: Matrix, slopes: Cube) -> Matrix:
        """The places after the shortest step that cancels the residuals. What a bound stops, other variables take."""
        is_free = np.tile(self._is_free, (len(places), 1))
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
