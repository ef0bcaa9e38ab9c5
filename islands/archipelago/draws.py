"""The evaluations of a noisy problem, pooled by design, and which designs to evaluate again.

A front of single draws shows the luckiest. So part of the budget repeats the designs whose means are on the front,
those with the fewest draws first, as in Fieldsend and Everson's rolling tide (2015).
"""

import heapq
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import TypedDict

from operators.hypervolume import Scale
from operators.population import Population
from operators.survival.crowding import survive_by_crowding
from operators.survival.ranking import nondominated
from systems.arrays import Indices, Mask, Matrix
from systems.caps import as_capped
from systems.outcomes import Outcomes
from systems.problem import BaseProblem

_SHARE_FOR_REPEATS = 0.2  # of the evaluations, until the last stage, in which all are repeats
_LAST_STAGE_FROM = 0.85  # as a share of the run
_NO_NEWCOMERS_FROM = 0.95
_MOST_SPREAD_OUT = 100
_MOST_DESIGNS = 2_000  # that have been repeated, and as many that have not
_CONSTRAINT, _RESIDUAL = "\0constraint", "\0residual"  # extras that no user can name


def repeat_share(progress: float) -> float:
    return 1.0 if progress >= _LAST_STAGE_FROM else _SHARE_FOR_REPEATS


def draws_in(outcomes: Outcomes, origin: Indices) -> Population:
    """A copy of those fresh outcomes that have values, with each signed constraint as an extra."""
    signed = {_CONSTRAINT: outcomes.constraints, _RESIDUAL: outcomes.residuals}
    extras = dict(outcomes.extras)
    for kind, matrix in signed.items():
        extras |= {f"{kind} {at}": column for at, column in enumerate(() if matrix is None else matrix.T)}
    draws = Population(outcomes.variables + 0.0, outcomes.objectives, outcomes.violation, origin, extras)  # -0 is 0
    return draws.where(np.isfinite(outcomes.objectives).all(axis=1) & np.isfinite(outcomes.violation))


class NoiseFacts(TypedDict):
    """How sure a front of means is, and which of its columns say so."""

    draws: str
    standard_errors: dict[str, str]  # by objective
    least_and_most_draws: list[int]


class Draws(NamedTuple):
    """One row for each design."""

    means: Population
    counts: Indices
    squares: Matrix  # of each objective's deviations from its mean, summed

    @classmethod
    def of(cls, draws: Population) -> "Draws":
        return cls(draws, np.ones(len(draws), np.int64), np.zeros(draws.objectives.shape))

    def with_draws(self, draws: Population, problem: BaseProblem) -> "Draws":
        """Designs far from the front are forgotten, once there are too many."""
        new = Draws.of(draws)
        pool = self.means + draws
        weights = np.concatenate([self.counts, new.counts])
        _, firsts, design = np.unique(pool.variables, axis=0, return_index=True, return_inverse=True)
        design = design.ravel()
        counts = np.bincount(design, weights, len(firsts))

        def summed(values: Matrix) -> Matrix:
            totals = np.zeros((len(firsts), values.shape[1]))
            np.add.at(totals, design, values)
            return totals

        # About the first value, so that the mean of a constant is exact.
        values = np.column_stack([pool.objectives, pool.violation, *(pool.extras or {}).values()])
        averages = values[firsts] + summed((values - values[firsts][design]) * weights[:, None]) / counts[:, None]
        width = pool.objectives.shape[1]
        objectives = averages[:, :width].copy()
        extras = dict(zip(pool.extras or (), averages.T[width + 1 :].copy(), strict=True))
        means = Population(pool.variables[firsts], objectives, averages[:, width].copy(), pool.origin[firsts], extras)
        deviations = weights[:, None] * (pool.objectives - objectives[design]) ** 2
        squares = summed(np.concatenate([self.squares, new.squares]) + deviations)
        return Draws(means, counts.astype(np.int64), squares)._pruned(problem)

    def to_repeat(self, count: int, progress: float, problem: BaseProblem) -> Matrix:
        """So many designs, which may recur. Near the end, no lucky newcomer is looked into."""
        judged = _judged(self.means, problem)
        rows = _front_rows(judged, self.counts > 1)
        if progress < _NO_NEWCOMERS_FROM or not len(rows):
            rows = np.union1d(rows, _front_rows(judged, self.counts > 0))
        rows = rows[_spread_first(judged.objectives[rows], self.counts[rows] > 1, count)]
        queue = sorted(zip(self.counts[rows].tolist(), range(len(rows)), strict=True))
        chosen = [heapq.heapreplace(queue, (queue[0][0] + 1, queue[0][1]))[1] for _ in range(count if queue else 0)]
        return self.means.variables[rows[chosen]]

    def front(self, problem: BaseProblem) -> Population:
        """By the means. A design with under half the usual draws may still be there by luck, and is left out."""
        judged = _judged(self.means, problem)
        least_draws = min(self.counts.max(initial=1), 2)
        usual = self.counts[_front_rows(judged, self.counts >= least_draws)]
        least_draws = max(least_draws, np.median(usual) / 2 if len(usual) else 0)
        rows = _front_rows(judged, self.counts >= least_draws)
        counts = self.counts[rows]
        errors = np.sqrt(self.squares[rows] / np.where(counts > 1, counts * (counts - 1), np.nan)[:, np.newaxis])
        front = judged.take(rows)
        names = self._column_names(problem)
        columns: list[Any] = [counts, *errors.T]
        return replace(front, extras={**(front.extras or {}), **dict(zip(names, columns, strict=True))})

    def facts(self, front: Population, problem: BaseProblem) -> NoiseFacts:
        draws, *errors = self._column_names(problem)
        counts = (front.extras or {})[draws]
        return {
            "draws": draws,
            "standard_errors": dict(zip(problem.objectives, errors, strict=True)),
            "least_and_most_draws": [int(counts.min()), int(counts.max())],
        }

    def _column_names(self, problem: BaseProblem) -> list[str]:
        """Of the count, and of each objective's standard error. The user's own names come first."""
        taken = {*problem.objectives, *problem.space.names, *(self.means.extras or ())}

        def free(name: str) -> str:
            return free(f"{name}_") if name in taken else name

        return [free("draws"), *(free(f"{name}_se") for name in problem.objectives)]

    def _pruned(self, problem: BaseProblem) -> "Draws":
        if len(self.counts) <= _MOST_DESIGNS:
            return self
        judged = _judged(self.means, problem)
        groups = np.flatnonzero(self.counts > 1), np.flatnonzero(self.counts == 1)
        kept = [
            rows[survive_by_crowding(judged.take(rows), _MOST_DESIGNS)] if len(rows) > _MOST_DESIGNS else rows
            for rows in groups
        ]
        rows = np.concatenate(kept)
        return Draws(self.means.take(rows), self.counts[rows], self.squares[rows])


def _judged(means: Population, problem: BaseProblem) -> Population:
    """With the violation of each constraint's mean and of any caps, and with only the user's own extras."""
    extras = dict(means.extras or {})
    misses = [extras.pop(name) for name in list(extras) if name.startswith(_CONSTRAINT)]
    residuals = [extras.pop(name) for name in list(extras) if name.startswith(_RESIDUAL)]
    misses += [np.abs(each) - problem.constraints.tolerance for each in residuals]
    violation = np.sum(np.maximum(misses, 0), axis=0) if misses else means.violation
    violation = np.where(np.isnan(violation), means.violation, violation)  # a trusted front has no signed values
    violation = violation + as_capped(problem).excess(means.variables, means.objectives, extras)
    return replace(means, violation=violation, extras=extras or None)


def _front_rows(judged: Population, is_eligible: Mask) -> Indices:
    rows = np.flatnonzero(judged.feasible & is_eligible)
    return rows[nondominated(judged.objectives[rows])]


def _spread_first(objectives: Matrix, is_repeated: Mask, count: int) -> Indices:
    """An order in which each newcomer is the farthest from all that come before it or have been repeated."""
    if not len(objectives):
        return np.empty(0, np.int64)
    points = Scale.of(objectives)(objectives)
    gaps = np.square(points[:, np.newaxis] - points[is_repeated][:: len(points) // _MOST_SPREAD_OUT + 1]).sum(axis=2)
    gaps = np.where(is_repeated, -1.0, gaps.min(axis=1, initial=np.inf))
    ranks = np.full(len(points), len(points))
    for rank in range(min(count, _MOST_SPREAD_OUT, int((~is_repeated).sum()))):
        farthest = gaps.argmax()
        ranks[farthest] = rank
        gaps = np.minimum(gaps, np.square(points - points[farthest]).sum(axis=1))
        gaps[farthest] = -1.0
    return ranks.argsort(kind="stable")
