"""Constrained domination: feasible beats infeasible, less violation beats more, then Pareto order."""

import moocore
import numpy as np

from operators.population import Population
from systems.arrays import IndexMatrix, Indices, Mask, Matrix


def constrained_ranks(population: Population) -> Indices:
    """Each row's front, counting from 0 without gaps. Equal rows share a front."""
    if not population.violation.any():
        return moocore.pareto_rank(population.objectives).astype(np.int64)
    feasible = population.feasible
    ranks = np.full(len(population), -1, np.int64)
    if feasible.any():
        ranks[feasible] = moocore.pareto_rank(population.objectives[feasible])
    ranks[~feasible] = ranks.max() + 1 + np.unique(population.violation[~feasible], return_inverse=True)[1]
    return ranks


def dominates(challengers: Population, holders: Population) -> Mask:
    """Row by row, whether the challenger beats the holder."""
    no_worse = (challengers.objectives <= holders.objectives).all(axis=1)
    better = (challengers.objectives < holders.objectives).any(axis=1)
    return (challengers.violation < holders.violation) | (challengers.feasible & no_worse & better)


def nondominated(objectives: Matrix, keep_equal: bool = False) -> Mask:
    """Which finite rows no other row dominates. Of equal rows the first counts, or all of them."""
    if len(objectives) == 0:
        return np.zeros(0, bool)
    if objectives.shape[1] == 1:
        least = objectives[:, 0] == objectives.min()
        return least if keep_equal else np.arange(len(least)) == least.argmax()
    kept = moocore.is_nondominated(objectives, keep_weakly=keep_equal)
    return np.asarray(kept, dtype=bool)


def feasible_front(population: Population) -> Population:
    """The feasible, non-dominated and distinct rows, in their order."""
    rows = np.flatnonzero(population.feasible)
    return population.take(rows[nondominated(population.objectives[rows])])


def sorted_rows(objectives: Matrix) -> IndexMatrix:
    """For each objective, the rows from its least value to its largest; equal values keep their order."""
    return np.ascontiguousarray(objectives.T).argsort(axis=1, kind="stable")
