"""A set of evaluated solutions, stored by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector


@dataclass(slots=True)  # frozen, it would take three times as long to make
class Population:
    """A set of evaluated designs, as an `Algorithm` sees them: arrays with one row for each design.

    `len(population)` is the number of designs, and `first + second` has the rows of both. Populations share their
    arrays, so never write into one. `take`, `where` and `replaced` make new populations.

    Attributes:
        variables: The designs, with a column for each variable.
        objectives: A column for each objective. All are minimised, so one that is to be maximised is negated.
            They are infinite where the evaluation failed.
        violation: By how much each design breaks the constraints, in total. It is zero for a feasible one, and
            large or infinite where the evaluation failed.
        origin: Two columns of integers: the island that evaluated the design, and in which epoch.
        extras: Any other numbers that the problem returned, by name, or None.
    """

    variables: Matrix
    objectives: Matrix
    violation: Vector
    origin: IndexMatrix
    extras: Mapping[str, Vector] | None = None

    @classmethod
    def empty(cls, variable_count: int, objective_count: int) -> "Population":
        """A population of no designs, with `variable_count` variables and `objective_count` objectives."""
        origin = np.empty((0, 2), np.int64)
        return cls(np.empty((0, variable_count)), np.empty((0, objective_count)), np.empty(0), origin)

    @classmethod
    def join(cls, parts: Sequence["Population"]) -> "Population":
        """A population with the rows of all `parts`, which are one or more populations, in order."""
        return cls(
            np.concatenate([part.variables for part in parts]),
            np.concatenate([part.objectives for part in parts]),
            np.concatenate([part.violation for part in parts]),
            np.concatenate([part.origin for part in parts]),
            joined_extras(parts),
        )

    def __len__(self) -> int:
        return len(self.violation)

    def __add__(self, other: "Population") -> "Population":
        return Population(  # spelt out, as every generation does this
            np.concatenate((self.variables, other.variables)),
            np.concatenate((self.objectives, other.objectives)),
            np.concatenate((self.violation, other.violation)),
            np.concatenate((self.origin, other.origin)),
            joined_extras((self, other)) if self.extras or other.extras else None,
        )

    def take(self, rows: Indices) -> "Population":
        """A population of the designs with the row numbers in `rows`, in that order. A row may be taken twice."""
        return Population(
            self.variables.take(rows, axis=0),
            self.objectives.take(rows, axis=0),
            self.violation.take(rows),
            self.origin.take(rows, axis=0),
            {name: values.take(rows) for name, values in self.extras.items()} if self.extras else None,
        )

    def where(self, kept: Mask) -> "Population":
        """A population of the designs for which `kept`, an array with a boolean for each row, is true."""
        return self.take(np.flatnonzero(kept))

    def replaced(self, where: Mask, others: "Population") -> "Population":
        """A copy in which each row for which the array `where` is true is taken from the population `others`."""
        return (self + others).take(np.arange(len(self)) + len(self) * where)

    @property
    def feasible(self) -> Mask:
        """An array of booleans: whether each design keeps all the constraints."""
        return self.violation == 0.0

    @property
    def island(self) -> Indices:
        """An array with the number of the island that evaluated each design."""
        return self.origin[:, 0]


def joined_extras(parts: Sequence[Population]) -> dict[str, Vector] | None:
    """The extras of several populations end to end, with NaN where a part lacks one. None if no part has any."""
    names = dict.fromkeys(name for part in parts for name in part.extras or ())
    if not names:
        return None
    return {name: np.concatenate([_extra_or_nan(part, name) for part in parts]) for name in names}


def _extra_or_nan(population: Population, name: str) -> Vector:
    if population.extras and name in population.extras:
        return population.extras[name]
    return np.full(len(population), np.nan)
