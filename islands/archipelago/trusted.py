"""Designs whose values the user has given, so that they are never evaluated."""

from typing import NamedTuple

import numpy as np

from operators.population import Population
from systems.arrays import Matrix
from systems.errors import InputError
from systems.outcomes import Outcomes, RowOutcome
from systems.problem import BaseProblem


class Trusted(NamedTuple):
    variables: Matrix
    rows: list[RowOutcome]  # their limits are None where only the violation is known
    outcomes: Outcomes
    population: Population  # under any caps; the islands share the credit in turn
    widths: tuple[int, int] | None  # how many constraints and equalities they carry, if any row tells

    @classmethod
    def of(cls, problem: BaseProblem, variables: Matrix, rows: list[RowOutcome], islands: int) -> "Trusted":
        outcomes = Outcomes.of_rows(variables, rows)
        origin = np.column_stack([np.arange(len(rows)) % islands, np.zeros(len(rows), np.int64)])
        population = Population(*problem.with_excess(outcomes)[:3], origin, outcomes.extras or None)
        is_told = any(row.constraints is not None for row in rows)
        return cls(variables, rows, outcomes, population, _widths_of(outcomes) if is_told else None)

    def check_against(self, outcomes: Outcomes) -> None:
        """`evaluate` may return constraints that nothing has declared. Rows without them may be infeasible."""
        widths = _widths_of(outcomes)
        has_values = np.isfinite(outcomes.objectives).all(axis=1).any()
        if self.widths is not None and has_values and widths != self.widths:
            raise InputError(
                f"the problem gives {widths[0]} constraints and {widths[1]} equalities, but the rows of the start "
                f"carry {self.widths[0]} and {self.widths[1]}, so they cannot be trusted. Give them columns such as "
                "constraint_1 and equality_1, or one called violation, or leave out --trust-start."
            )


def _widths_of(outcomes: Outcomes) -> tuple[int, int]:
    constraints, residuals = (
        0 if each is None else each.shape[1] for each in (outcomes.constraints, outcomes.residuals)
    )
    return constraints, residuals
