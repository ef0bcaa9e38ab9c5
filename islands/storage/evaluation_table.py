"""Evaluations as the rows of a table that other programs can read. docs/reference/results.md has its columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from islands.common.columns import column_of, table_of
from systems.arrays import Matrix
from systems.outcomes import NAN, Evaluation, RowOutcome, Seat
from systems.problem import BaseProblem

KEY = "_key"
FAILURE = "_failure"
_SEAT = {"algorithm": pa.string(), "run": pa.int64(), "_number": pa.int64()}  # only in a comparison
_BOOKKEEPING = ("island", "violation", "_constraints", "_equalities", FAILURE, "_seconds", KEY)


def table_of_evaluations(problem: BaseProblem, evaluations: Sequence[Evaluation]) -> pa.Table:
    keys, islands, seconds, variables, outcomes, seats = zip(*evaluations, strict=True)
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
    seat_columns = zip(_SEAT.items(), zip(*seats, strict=True), strict=True) if seats[0] else ()
    return table_of(
        {
            **dict(zip(problem.objectives, objectives.T, strict=True)),
            **problem.columns(np.array(variables)),
            **{name: column_of([outcome.extras.get(name) for outcome in outcomes], pa.float64()) for name in extras},
            **{name: column_of(list(values), kind) for (name, kind), values in seat_columns},
            **dict(zip(_BOOKKEEPING, bookkeeping, strict=True)),
        }
    )


def evaluations_in(problem: BaseProblem, table: pa.Table | pa.RecordBatch) -> list[Evaluation]:
    """Without their variables, which are not needed to find them."""
    return [_evaluation_in(problem, row) for row in table.to_pylist()]


def _evaluation_in(problem: BaseProblem, row: dict[str, Any]) -> Evaluation:
    island, violation, constraints, residuals, failure, seconds, key = map(row.pop, _BOOKKEEPING)
    objectives = [-row.pop(name) if name in problem.maximised else row.pop(name) for name in problem.objectives]
    seat = Seat(*map(row.pop, _SEAT)) if "_number" in row else None
    extras = {name: value for name, value in row.items() if value is not None and name not in problem.space.names}
    outcome = RowOutcome(objectives, violation, residuals, constraints, extras, "" if failure == NAN else failure)
    return Evaluation(bytes.fromhex(key), island, seconds, (), outcome, seat)


def variables_in(problem: BaseProblem, table: pa.Table) -> Matrix:
    """The designs of its rows. On a log scale they are right to 13 digits, so their keys cannot be made from them."""
    designs = zip(*(table[name].to_pylist() for name in problem.space.names), strict=True)
    return np.array([problem.space.encoded(design) for design in designs]).reshape(-1, len(problem.lower))
