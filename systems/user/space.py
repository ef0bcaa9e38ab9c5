"""Named variables side by side, as the columns of one matrix of genes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.designs import each_checked, plain
from systems.errors import InputError
from systems.problem import check_objective_names
from systems.space import Categories, Space
from systems.user.variables import Binary, Choice, Permutation, Real, Variable


class NamedSpace(Space):
    def __init__(self, variables: Mapping[str, Variable]) -> None:
        if not isinstance(variables, Mapping) or not variables or not all(isinstance(name, str) for name in variables):
            raise InputError(f"variables should be like {{'bore': islands.Real(0.1, 1)}}, not {variables!r:.60}.")
        for name, variable in variables.items():
            if not isinstance(variable, Variable):
                raise InputError(
                    f"the variable {name!r} is {variable!r:.60}, but should be made by islands.Real, Integer, Choice, "
                    "Binary or Permutation, as in islands.Real(0.1, 1)."
                )
        check_objective_names(list(variables), kind="variable")
        self.variables = dict(variables)
        sizes = [variable.size for variable in variables.values()]
        self._parts = [
            (name, variable, slice(end - variable.size, end))
            for (name, variable), end in zip(variables.items(), np.cumsum(sizes).tolist(), strict=True)
        ]
        lower, upper = np.repeat(np.array([each.box for each in variables.values()], float), sizes, axis=0).T.copy()
        integers = np.flatnonzero(np.repeat([variable.has_whole_genes for variable in variables.values()], sizes))
        super().__init__(lower, upper, integers, list(variables))
        self.bits = self._positions_of(Binary)
        self.permutations = self.runs_of(Permutation)
        self.categories = Categories(self._positions_of(Choice))

    @property
    def is_discrete(self) -> bool:
        return all(variable.is_discrete for variable in self.variables.values())

    def facts(self) -> dict[str, Any]:
        """For a result's summary."""
        facts: dict[str, Any] = {"variables": {name: repr(each) for name, each in self.variables.items()}}
        literals = {name: each.literals for name, each in self.variables.items() if each.literals}
        return facts | {"options": literals} if literals else facts

    def runs_of(self, kind: type[Variable]) -> tuple[Indices, ...]:
        """The positions of each variable of this kind."""
        return tuple(
            np.arange(part.start, part.stop) for _, variable, part in self._parts if isinstance(variable, kind)
        )

    def _positions_of(self, kind: type[Variable]) -> Indices:
        return np.concatenate([np.empty(0, np.int64), *self.runs_of(kind)])

    def batch(self, genes: Matrix) -> dict[str, Any]:
        return {name: variable.decoded(genes[:, part]) for name, variable, part in self._parts}

    def design(self, genes: Vector) -> dict[str, Any]:
        return {name: variable.values(genes[np.newaxis, part])[0] for name, variable, part in self._parts}

    def columns(self, variables: Matrix) -> dict[str, Any]:
        return {name: variable.column(variables[:, part]) for name, variable, part in self._parts}

    def encoded(self, values: Sequence[Any]) -> Vector:
        kinds = self.variables.values()
        return np.concatenate(each_checked(self.variables, lambda value, kind: kind.encoded(value), values, kinds))

    def as_plain(self, values: Sequence[Any]) -> list[Any]:
        """Options may be any objects, so they go by their labels."""
        genes = self.encoded(values)[np.newaxis]
        return [
            variable.column(genes[:, part])[0] if isinstance(variable, Choice | Permutation) else plain(value)
            for (_, variable, part), value in zip(self._parts, values, strict=True)
        ]

    def within_bounds(self, design: Mapping[str, Any]) -> list[Any]:
        """The values in order, with numbers clipped and rounded as a repair's are."""
        values = [design[name] for name in self.variables]
        for at, kind in enumerate(self.variables.values()):
            if isinstance(kind, Real) and isinstance(values[at], int | float | np.number):
                values[at] = np.clip(np.rint(values[at]) if kind.is_discrete else values[at], kind.low, kind.high)
        return values

    def snap(self, genes: Matrix) -> None:
        """In place: give each whole number on a log scale one gene, so that equal designs are equal rows."""
        for _, variable, part in self._parts:
            if variable.is_discrete and not variable.has_whole_genes:
                for row in np.flatnonzero(np.isfinite(genes[:, part.start])):
                    genes[row, part] = variable.encoded(variable.values(genes[row : row + 1, part])[0])
