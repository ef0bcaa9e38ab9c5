"""Evaluations as the rows of a table that other programs can read. docs/results.md describes its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from islands.common.columns import column_of, table_of
from systems.outcomes import NAN, Evaluation, RowOutcome
from systems.problem import BaseProblem

KEY = "_key"
_BOOKKEEPING = ("island", "violation", "_constraints", "_equalities", "_failure", "_seconds", KEY)


def table_of_evaluations(problem: BaseProblem, evaluations: Sequence[Evaluation]) -> pa.Table:
    keys, islands, seconds, variables, outcomes = zip(*evaluations, strict=True)
    objectives = np.array([outcome.objectives for outcome in outcomes]) * problem.signs
    extras = dict.fromkeys(name for outcome in outcomes for name in outcome.extras)
    numbers = pa.list_(pa.float64())
    bookkeeping = (
        np.array(islands, np.int64),
        np.array([outcome.violation for outcome in outcomes]),
        column_of([outcome.constraints for outcome in outcomes], numbers),
        column_of([outcome.residuals for outcome in outcomes], numbers),
        [outcome.failure or ("" if outcome.has_values else NAN) for outcome in outcomes],
        np.array(seconds),
        [key.hex() for key in keys],
    )
    return table_of(
        {
            **dict(zip(problem.objectives, objectives.T, strict=True)),
            **problem.columns(np.array(variables)),
            **{name: column_of([outcome.extras.get(name) for outcome in outcomes], pa.float64()) for name in extras},
            **dict(zip(_BOOKKEEPING, bookkeeping, strict=True)),
        }
    )


def evaluations_in(problem: BaseProblem, table: pa.Table | pa.RecordBatch) -> list[Evaluation]:
    """Without their variables, which are not needed to find them."""
    return [_evaluation_in(problem, row) for row in table.to_pylist()]


def _evaluation_in(problem: BaseProblem, row: dict[str, Any]) -> Evaluation:
    island, violation, constraints, residuals, failure, seconds, key = map(row.pop, _BOOKKEEPING)
    objectives = [-row.pop(name) if name in problem.maximised else row.pop(name) for name in problem.objectives]
    extras = {name: value for name, value in row.items() if value is not None and name not in problem.space.names}
    outcome = RowOutcome(objectives, violation, residuals, constraints, extras, "" if failure == NAN else failure)
    return Evaluation(bytes.fromhex(key), island, seconds, (), outcome)
