"""All that evaluating has told: by column for a batch, and as plain values for one row."""

import hashlib
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.errors import InputError

# The causes of a failure, besides the names of exceptions. A spared row has no values, but has not failed.
NAN, TIMEOUT, CRASH, SPARED = "nan", "timeout", "crash", "spared"


class RowOutcome(NamedTuple):
    objectives: Sequence[float]
    violation: float
    residuals: Sequence[float] | None = ()  # these two are None for a trusted row that has only its violation
    constraints: Sequence[float] | None = ()
    extras: Mapping[str, float] = {}
    failure: str = ""  # its cause and, from the second line on, the traceback

    @classmethod
    def failed(cls, objective_count: int, failure: str) -> "RowOutcome":
        return cls([math.nan] * objective_count, math.inf, failure=failure)

    @property
    def has_values(self) -> bool:
        return self.violation < math.inf and all(map(math.isfinite, self.objectives))


class Seat(NamedTuple):
    """Where in a comparison a design was asked for."""

    algorithm: str | None  # None for the run that finds the reference
    run: int
    number: int  # on its island


class Evaluation(NamedTuple):
    """A row that was paid for."""

    key: bytes  # by which it is found again
    island: int
    seconds: float
    variables: Sequence[float]
    outcome: RowOutcome
    seat: Seat | None = None


class Outcomes(NamedTuple):
    variables: Matrix
    objectives: Matrix
    violation: Vector
    residuals: Matrix | None = None  # each equality's signed miss
    constraints: Matrix | None = None
    extras: Mapping[str, Vector] = {}  # other numbers that the front shows
    failures: Mapping[int, str] = {}  # by row, but for those that only gave NaN

    @classmethod
    def of_rows(cls, variables: Matrix, rows: Sequence[RowOutcome]) -> "Outcomes":
        objectives, violation, _, _, extras, failures = zip(*rows, strict=True)
        names = dict.fromkeys(name for row in extras for name in row)
        return cls(
            variables,
            np.array(objectives),
            np.array(violation),
            _stacked("equalities", [row.residuals for row in rows], rows),
            _stacked("constraints", [row.constraints for row in rows], rows),
            {name: np.array([row.get(name, math.nan) for row in extras]) for name in names},
            {row: failure for row, failure in enumerate(failures) if failure},
        )

    def rows(self) -> list[RowOutcome]:
        count = len(self.violation)
        columns = [values.tolist() for values in self.extras.values()]
        extras = [dict(zip(self.extras, row, strict=True)) for row in zip(*columns, strict=True)] or [{}] * count
        limits = (repeat(()) if part is None else part.tolist() for part in (self.residuals, self.constraints))
        failures = (self.failures.get(row, "") for row in range(count))
        return list(map(RowOutcome, self.objectives.tolist(), self.violation.tolist(), *limits, extras, failures))


def design_keys(variables: Matrix, asker: int | str | None = None, numbers: Iterable[int] = ()) -> list[bytes]:
    """By which evaluations are found again. With an `asker`, each is known only where it was asked for.

    That is enough to replay a run, and lets a noisy problem evaluate a design again.
    """
    rows = [row.tobytes() for row in variables + 0.0]  # -0 is 0
    if asker is not None:
        rows = [f"{asker} {number} ".encode() + row for number, row in zip(numbers, rows, strict=True)]
    return [hashlib.blake2b(row, digest_size=16).digest() for row in rows]


def _stacked(role: str, values: list[Sequence[float] | None], rows: Sequence[RowOutcome]) -> Matrix | None:
    """With NaN for the rows that were not evaluated to the end."""
    if not any(values):
        return None
    pairs = zip(values, rows, strict=True)
    widths = sorted({len(limits) for limits, row in pairs if limits is not None and row.has_values})
    if len(widths) > 1:
        raise InputError(f"{role} returned {widths[0]} values for one row and {widths[1]} for another.")
    width = widths[0] if widths else max(len(limits or ()) for limits in values)
    return np.array([each if each and len(each) == width else [math.nan] * width for each in values]) if width else None
