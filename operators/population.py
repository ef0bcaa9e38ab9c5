"""A set of evaluated solutions, stored by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector


@dataclass(slots=True)  # frozen, it would take three times as long to make
class Population:
    """A set of evaluated solutions, held as arrays with one row for each solution.

    `len(population)` is the number of solutions, and `first + second` has the rows of both. Populations share their
    arrays freely, so never write into one: `take`, `where` and `replaced` make new populations.

    Attributes:
        variables: The designs, with a column for each variable.
        objectives: A column for each objective. All are minimised, so one that is to be maximised is negated.
            They are infinite where the evaluation failed.
        violation: By how much each solution breaks the constraints, in total. It is zero for a feasible one, and
            large or infinite where the evaluation failed.
        origin: Two columns of integers: the island that evaluated the solution, and in which epoch.
        extras: Any other numbers that the problem returned, by name.
    """

    variables: Matrix
    objectives: Matrix
    violation: Vector
    origin: IndexMatrix
    extras: Mapping[str, Vector] | None = None

    @classmethod
    def empty(cls, variable_count: int, objective_count: int) -> "Population":
        """A population of no solutions, which can be joined to others with as many variables and objectives."""
        origin = np.empty((0, 2), np.int64)
        return cls(np.empty((0, variable_count)), np.empty((0, objective_count)), np.empty(0), origin)

    @classmethod
    def join(cls, parts: Sequence["Population"]) -> "Population":
        """The rows of one or more populations, in order."""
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
        """The solutions at these row numbers, in the order given. A row may be taken more than once."""
        return Population(
            self.variables.take(rows, axis=0),
            self.objectives.take(rows, axis=0),
            self.violation.take(rows),
            self.origin.take(rows, axis=0),
            {name: values.take(rows) for name, values in self.extras.items()} if self.extras else None,
        )

    def where(self, kept: Mask) -> "Population":
        """The solutions for which the mask is true."""
        return self.take(np.flatnonzero(kept))

    def replaced(self, where: Mask, others: "Population") -> "Population":
        """A copy in which each row where the mask is true gives way to the same row of `others`."""
        return (self + others).take(np.arange(len(self)) + len(self) * where)

    @property
    def feasible(self) -> Mask:
        """Whether each solution meets all the constraints."""
        return self.violation == 0.0

    @property
    def island(self) -> Indices:
        """The number of the island that evaluated each solution."""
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
