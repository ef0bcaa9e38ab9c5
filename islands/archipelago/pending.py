"""The designs that an island has asked for and not been told of, when its broods overlap."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Mask, Matrix


class Pending(NamedTuple):
    """They are in the order asked, and stay pending from one epoch into the next."""

    variables: Matrix = np.empty((0, 0))
    numbers: Indices = np.empty(0, np.int64)  # an island numbers its designs from 0 as it asks for them
    is_unrepaired: Mask = np.empty(0, bool)
    first_since_restart: int = 0  # the number at which the present population began
    repeats: Indices = np.empty(0, np.int64)  # the numbers of those that the coordinator has asked for

    def with_rows(self, variables: Matrix, first_number: int, is_unrepaired: Mask | None) -> "Pending":
        count = len(variables)
        return self._replace(
            variables=np.concatenate([self.variables.reshape(-1, variables.shape[1]), variables]),
            numbers=np.append(self.numbers, first_number + np.arange(count)),
            is_unrepaired=np.append(
                self.is_unrepaired, np.zeros(count, bool) if is_unrepaired is None else is_unrepaired
            ),
        )

    def with_repeats(self, variables: Matrix, first_number: int) -> "Pending":
        repeats = np.append(self.repeats, first_number + np.arange(len(variables)))
        return self.with_rows(variables, first_number, None)._replace(repeats=repeats)

    def are_bred_here(self, rows: Indices) -> Mask:
        """Whether the present population has asked for them."""
        numbers = self.numbers[rows]
        is_recent = numbers >= self.first_since_restart
        return is_recent & ~np.isin(numbers, self.repeats) if len(self.repeats) else is_recent

    def without(self, rows: Indices) -> "Pending":
        return self._replace(
            variables=np.delete(self.variables, rows, axis=0),
            numbers=np.delete(self.numbers, rows),
            is_unrepaired=np.delete(self.is_unrepaired, rows),
            repeats=np.setdiff1d(self.repeats, self.numbers[rows]) if len(self.repeats) else self.repeats,
        )
