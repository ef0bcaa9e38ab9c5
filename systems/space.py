"""The variables of a problem: their bounds, kinds and names. A design is one row of numbers."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.designs import bounded, each_checked, plain

_NOWHERE = np.empty(0, np.int64)


class Categories(NamedTuple):
    """Integer variables whose values, from 0, are names and not amounts."""

    positions: Indices = _NOWHERE
    neighbours: IndexMatrix = np.empty(
        (0, 0), np.int64
    )  # for each value, some that are alike; none if all differ alike


class Space:
    """A box of numbers, of which each is one named variable. A subclass may give a variable several numbers."""

    categories = Categories()
    bits: Indices = _NOWHERE  # integers that are switches
    permutations: tuple[Indices, ...] = ()  # runs of integers, each of which holds 0, 1, 2 ... in some order

    def __init__(self, lower: Vector, upper: Vector, integers: Indices = _NOWHERE, names: Sequence[str] = ()) -> None:
        self.lower, self.upper = lower, upper
        self.integers = integers  # positions of the numbers that take whole values
        self.names = list(names) or [f"x{index + 1}" for index in range(len(lower))]

    @property
    def is_discrete(self) -> bool:
        is_free = self.lower < self.upper
        return bool(is_free.sum() == is_free[self.integers].sum())

    @property
    def is_combinatorial(self) -> bool:
        """Whether it has only bits and permutations."""
        return len(self.bits) + sum(map(len, self.permutations)) == len(self.lower)

    def clipped(self, variables: Matrix) -> Matrix:
        """A copy within the bounds, with the integers rounded."""
        variables = _clipping_kernel()(variables, self.lower, self.upper)
        if len(self.integers) == len(self.lower):
            np.rint(variables, out=variables)
        elif len(self.integers):
            variables[:, self.integers] = np.rint(variables[:, self.integers])
        return variables

    def encoded(self, values: Sequence[Any]) -> Vector:
        """The row that has these values, one for each name. A ValueError names each value that does not fit."""
        are_whole = (index in self.integers for index in range(len(self.lower)))
        return np.array(each_checked(self.names, bounded, values, self.lower, self.upper, are_whole))

    def as_plain(self, values: Sequence[Any]) -> list[Any]:
        """The values as JSON can hold them, and as `encoded` takes them back. It raises as that does."""
        self.encoded(values)
        return list(map(plain, values))

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """The values of some rows, by name."""
        return {
            name: column.astype(np.int64) if index in self.integers else column
            for index, (name, column) in enumerate(zip(self.names, variables.T, strict=True))
        }

    def in_unit_box(self, variables: Matrix) -> Matrix:
        return (variables - self.lower) / np.where(self.upper > self.lower, self.upper - self.lower, 1.0)


@cache
def _clipping_kernel() -> Callable[[Matrix, Vector, Vector], Matrix]:
    """Imported late, so that a process which only evaluates does without Numba."""
    from systems.kernels.box import clipped

    return clipped
