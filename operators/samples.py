"""Evaluations in full, with each constraint's signed value, as a model of the problem needs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Matrix
from systems.caps import as_capped
from systems.outcomes import Outcomes
from systems.problem import BaseProblem


class Samples(NamedTuple):
    """One row for each evaluation. A value that it did not give is not finite."""

    variables: Matrix
    objectives: Matrix
    constraints: Matrix  # each is met at 0 or below
    residuals: Matrix  # of the equalities

    @classmethod
    def join(cls, parts: Sequence["Samples"]) -> "Samples":
        """The rows of one or more parts. A part whose evaluations all failed may lack some columns."""
        return cls(*(_stacked(matrices) for matrices in zip(*parts, strict=True)))

    def take(self, rows: Indices) -> "Samples":
        return Samples(*(matrix[rows] for matrix in self))


def _stacked(matrices: Sequence[Matrix]) -> Matrix:
    width = max(matrix.shape[1] for matrix in matrices)
    return np.concatenate(
        [each if each.shape[1] == width else np.full((len(each), width), np.nan) for each in matrices]
    )


def samples_of(problem: BaseProblem, outcomes: Outcomes) -> Samples:
    """Of fresh outcomes. A user's limits count as constraints, and so does a violation that has no signed parts."""
    nothing = np.empty((len(outcomes.violation), 0))
    constraints = nothing if outcomes.constraints is None else outcomes.constraints
    residuals = nothing if outcomes.residuals is None else outcomes.residuals
    if not problem.constraints.are_signed:
        constraints = outcomes.violation[:, np.newaxis]
    beyond = as_capped(problem).beyond_caps(outcomes.variables, outcomes.objectives, outcomes.extras)
    objectives = np.where(outcomes.violation[:, np.newaxis] < np.inf, outcomes.objectives, np.nan)
    return Samples(outcomes.variables, objectives, np.column_stack([constraints, *beyond]), residuals)
