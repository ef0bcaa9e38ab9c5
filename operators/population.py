"""A set of evaluated solutions, stored by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from systems.arrays import IndexMatrix, Indices, Mask, Matrix, Vector


@dataclass(slots=True)  # frozen, it would take three times as long to make
class Population:
    """One row per solution. The arrays are shared freely, so nothing may write into them."""

    variables: Matrix
    objectives: Matrix  # all minimised; infinite where the evaluation failed
    violation: Vector  # zero when feasible; where the evaluation failed, large or infinite
    origin: IndexMatrix  # the island and the epoch that evaluated it
    extras: Mapping[str, Vector] | None = None  # other numbers that the problem gave

    @classmethod
    def empty(cls, variable_count: int, objective_count: int) -> "Population":
        origin = np.empty((0, 2), np.int64)
        return cls(np.empty((0, variable_count)), np.empty((0, objective_count)), np.empty(0), origin)

    @classmethod
    def join(cls, parts: Sequence["Population"]) -> "Population":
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
            (self.extras or other.extras) and joined_extras((self, other)),
        )

    def take(self, rows: Indices) -> "Population":
        return Population(
            self.variables.take(rows, axis=0),
            self.objectives.take(rows, axis=0),
            self.violation.take(rows),
            self.origin.take(rows, axis=0),
            self.extras and {name: values.take(rows) for name, values in self.extras.items()},
        )

    def where(self, kept: Mask) -> "Population":
        return self.take(np.flatnonzero(kept))

    def replaced(self, where: Mask, others: "Population") -> "Population":
        """These rows, with those of `others` in their place where the mask says so."""
        return (self + others).take(np.arange(len(self)) + len(self) * where)

    @property
    def feasible(self) -> Mask:
        return self.violation == 0.0

    @property
    def island(self) -> Indices:
        return self.origin[:, 0]


def joined_extras(parts: Sequence[Population]) -> dict[str, Vector] | None:
    """With NaN where a part lacks one."""
    names = dict.fromkeys(name for part in parts for name in part.extras or ())
    return {
        name: np.concatenate([(part.extras or {}).get(name, np.full(len(part), np.nan)) for part in parts])
        for name in names
    } or None
