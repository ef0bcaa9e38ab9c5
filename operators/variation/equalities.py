"""Move candidates onto a problem's equalities, knowing only the residuals of those evaluated so far.

A child first goes where a linear fit to the nearest of those says that the equalities hold. If it still misses, it
is tried again after a step of Broyden's method, at one evaluation a step. All of this is in the unit box.
"""

from typing import Any

import numpy as np

from systems.arrays import Cube, Matrix
from systems.problem import BaseProblem

_MOST_STEPS = 8
_LEAST_REMEMBERED = 300
_MOST_VARIABLES_FOR_LOCAL_FITS = 60  # beyond, one fit serves all children
_RIDGE = 1e-9


class Corrector:
    """Keeps all of its state in an algorithm's memory."""

    def __init__(self, problem: BaseProblem, memory: dict[str, Any]) -> None:
        self._problem, self._memory = problem, memory
        self._is_free = problem.lower < problem.upper
        self._is_free[problem.integers] = False

    def correct(self, children: Matrix) -> Matrix:
        """As many candidates: those that are tried again, then the first of the children, moved."""
        problem, memory = self._problem, self._memory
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
        """From the evaluated candidates, in the order asked."""
        memory, places = self._memory, self._problem.space.in_unit_box(variables)
        is_finite = np.isfinite(residuals).all(axis=1)
        if not is_finite.any() and "known" not in memory:
            return
        known = memory.get("known", (places[:0], residuals[:0]))
        kept = max(_LEAST_REMEMBERED, 3 * places.shape[1])
        memory["known"] = tuple(
            np.concatenate([old, new[is_finite]])[-kept:] for old, new in zip(known, (places, residuals), strict=True)
        )
        usual = memory.get("slopes", np.zeros((residuals.shape[1], places.shape[1])))
        memory["slopes"] = _fit(memory["known"][0][np.newaxis], memory["known"][1][np.newaxis], usual)[0]

        if "asked" in memory:
            starts, before, slopes, steps = (part[: len(places)] for part in memory.pop("asked"))
            moves, slopes = places[: len(starts)] - starts, slopes.copy()
            surprises = np.nan_to_num(residuals[: len(starts)], posinf=0, neginf=0) - before
            surprises -= _along(slopes[: len(starts)], moves)
            lengths = np.square(moves).sum(axis=1, keepdims=True) + 1e-100
            slopes[: len(starts)] += surprises[:, :, np.newaxis] * (moves / lengths)[:, np.newaxis]  # Broyden
        else:
            slopes, steps = np.tile(memory["slopes"], (len(places), 1, 1)), np.zeros(len(places), np.int64)
        misses = (
            is_finite & (np.abs(residuals) > self._problem.constraints.tolerance).any(axis=1) & (steps < _MOST_STEPS)
        )
        misses &= self._is_free.any()
        memory["missed"] = places[misses], residuals[misses], slopes[misses], steps[misses] + 1

    def _fitted(self, places: Matrix) -> tuple[Matrix, Cube]:
        """The residuals to expect at each place, and their slopes there."""
        (known, residuals), slopes, width = self._memory["known"], self._memory["slopes"], places.shape[1]
        distances = np.square(known).sum(axis=1) - 2 * places @ known.T
        nearest = distances.argsort(axis=1, kind="stable")[:, : 2 * width + 4]
        if width <= _MOST_VARIABLES_FOR_LOCAL_FITS:
            slopes = _fit(known[nearest], residuals[nearest], slopes)
        slopes = np.broadcast_to(slopes, (len(places), residuals.shape[1], width))
        return residuals[nearest[:, 0]] + _along(slopes, places - known[nearest[:, 0]]), slopes

    def _stepped(self, places: Matrix, residuals: Matrix, slopes: Cube) -> Matrix:
        """The shortest step that cancels the residuals; what a bound stops is handed to the other variables."""
        is_free = np.tile(self._is_free, (len(places), 1))
        norms = np.linalg.norm(slopes, axis=2) + 1e-100
        slopes, residuals = slopes / norms[:, :, np.newaxis], residuals / norms
        for _ in range(6):
            usable = slopes * is_free[:, np.newaxis]
            normal = usable @ usable.mT + 1e-12 * np.eye(residuals.shape[1])
            wanted = places - (usable.mT @ np.linalg.solve(normal, residuals[:, :, np.newaxis]))[:, :, 0]
            reached = np.where(np.isfinite(wanted), wanted.clip(0, 1), places)
            places, residuals = reached, residuals + _along(slopes, reached - places)
            if (reached == wanted).all():
                break
            is_free &= reached == wanted
        return places


def _along(slopes: Cube, moves: Matrix) -> Matrix:
    return (slopes @ moves[:, :, np.newaxis])[:, :, 0]


def _fit(places: Cube, residuals: Cube, usual: Matrix) -> Cube:
    """Least-squares slopes for each group of points. In directions that a group does not span, the usual ones."""
    offsets = places - places.mean(axis=1, keepdims=True)
    unexplained = residuals - residuals.mean(axis=1, keepdims=True) - offsets @ usual.T
    normal = offsets.mT @ offsets
    ridge = _RIDGE * np.trace(normal, axis1=1, axis2=2)[:, np.newaxis, np.newaxis] + 1e-24
    return usual + np.linalg.solve(normal + ridge * np.eye(places.shape[2]), offsets.mT @ unexplained).mT
