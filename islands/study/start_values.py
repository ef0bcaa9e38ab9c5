"""The objectives and constraints that the rows of a start carry, which `trust_start` takes in place of evaluating."""

import math
import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from islands.archipelago.trusted import Trusted
from islands.common.phrases import counted
from systems.outcomes import RowOutcome
from systems.problem import BaseProblem
from systems.reading.session import current_reading

Values = list[Any]  # the fields of a RowOutcome, as a result stores them
_CONSTRAINT = re.compile(r"_?constraints?([_ ]?\d+)?")
_EQUALITY = re.compile(r"_?equalit(y|ies)([_ ]?\d+)?")
BOOKKEEPING = ("algorithm", "island", "run", "row", "violation", "loss_mw", "loss_mwh")


def is_limit_column(name: str) -> bool:
    return bool(_CONSTRAINT.fullmatch(name) or _EQUALITY.fullmatch(name))


def start_values(rows: Sequence[Any], problem: BaseProblem, is_trusted: bool) -> list[Values | None] | None:
    """One entry for each row, which is None if it must be evaluated. The user is told of what is not used."""
    note = current_reading().note
    if not problem.traits.may_be_slow:
        if is_trusted:
            note(
                f"--trust-start has no effect: {problem.name} is quick to evaluate, so the designs of --start are "
                "evaluated again."
            )
        return None
    values = [_values_in(row, problem) if isinstance(row, Mapping) else None for row in rows]
    known = sum(each is not None for each in values)
    if not is_trusted:
        if known:
            note(
                f"The start has values for {counted(known, 'design')}, but they are evaluated again, within the "
                "budget. --trust-start takes them as they are."
            )
        return None
    if known < len(values):
        note(
            f"The start lacks an objective or a constraint for {counted(len(values) - known, 'design')}. Those are "
            "evaluated, within the budget."
        )
    return values


def trusted_rows(
    designs: Sequence[Any], values: Sequence[Values | None], problem: BaseProblem, islands: int
) -> Trusted | None:
    known = [(design, each) for design, each in zip(designs, values, strict=False) if each]
    if not known:
        return None
    variables = np.array([problem.space.encoded(design) for design, _ in known])
    return Trusted.of(problem, variables, [RowOutcome(*each) for _, each in known], islands)


def _values_in(row: Mapping[Any, Any], problem: BaseProblem) -> Values | None:
    objectives = [row.get(name) for name in problem.objectives]
    constraints, residuals = (_numbers_under(pattern, row) for pattern in (_CONSTRAINT, _EQUALITY))
    is_of_a_front = "algorithm" in row and "island" in row  # so it is feasible
    violation = row.get("violation", 0.0 if is_of_a_front else None)
    if not all(map(_is_number, [*objectives, *constraints, *residuals, violation or 0.0])):
        return None
    minimised = (np.array(objectives, float) * problem.signs).tolist()
    others = set(row).difference(problem.objectives, problem.space.names, BOOKKEEPING)
    extras = {
        name: float(value)
        for name, value in row.items()
        if name in others and _is_number(value) and not str(name).startswith("_") and not is_limit_column(str(name))
    }
    traits = problem.constraints
    if violation is not None and not constraints and not residuals:
        return [minimised, max(float(violation), 0.0), None, None, extras]
    has_inequalities = traits.has_inequalities or traits.grades_failures or not traits.are_signed
    if (has_inequalities and not constraints) or (traits.has_equalities and not residuals):
        return None
    misses = [*constraints, *(abs(residual) - traits.tolerance for residual in residuals)]
    limits = [[float(each) for each in part] for part in (residuals, constraints)]
    return [minimised, float(sum(max(miss, 0.0) for miss in misses)), *limits, extras]


def _numbers_under(pattern: re.Pattern[str], row: Mapping[Any, Any]) -> list[Any]:
    """Of all columns with such a name. Each has one number, a list of them, or a dict."""
    cells = [value for name, value in row.items() if pattern.fullmatch(str(name))]
    listed = [list(cell.values()) if isinstance(cell, Mapping) else np.ravel(cell).tolist() for cell in cells]
    return [number for numbers in listed for number in numbers]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
