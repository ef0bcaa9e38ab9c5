"""What a search should know of a problem's evaluations and constraints before it calls them."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector


class Precision(NamedTuple):
    """Two values of an objective are tied if they differ by no more than this."""

    relative: float = 1e-15
    absolute: Vector | float = 0.0  # by objective; it counts where terms cancel

    def snapped(self, objectives: Matrix) -> Matrix:
        """With each run of tied values replaced by its least, so that ties are exact."""
        snapped = np.empty(objectives.shape)
        for column, absolute in enumerate(np.broadcast_to(self.absolute, objectives.shape[1])):
            order = objectives[:, column].argsort()
            values = objectives[order, column]
            is_tied = np.diff(values, prepend=-np.inf) <= absolute + self.relative * np.abs(values)
            snapped[order, column] = np.maximum.accumulate(np.where(is_tied, -np.inf, values))
        return snapped


class EvaluationTraits(NamedTuple):
    may_be_slow: bool = False  # then its pace is measured, and the rows of a batch may be evaluated apart
    takes_long: bool = False  # whether a search is sure to outlast Ray's start, so that it may begin there
    is_vectorised: bool = True
    is_only_told: bool = False  # whether it has no function, so that only a Search can be given its values
    is_noisy: bool = False  # whether one row may give different values
    avoids_repeats: bool = False  # whether islands vary a candidate further if they know it
    most_row_seconds: float = 0.0  # where a timeout bounds them
    rounding: float = 0.0  # the relative change in an objective that is noise, not progress
    resolution: Vector | float = 0.0  # and the absolute one

    @property
    def precision(self) -> Precision:
        return Precision(max(self.rounding, Precision().relative), self.resolution)


class ConstraintTraits(NamedTuple):
    has_repair: bool = False  # that does more than clip and round
    has_inequalities: bool = False  # that `repair` does not see to
    has_equalities: bool = False
    tolerance: float = 0.0  # by how much an equality may be missed
    grades_failures: bool = False  # whether the violation still means something where the objectives are NaN
    are_signed: bool = False  # whether `outcomes` gives each one's own value, besides the total violation
