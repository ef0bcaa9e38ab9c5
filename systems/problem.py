"""What an algorithm may know about a problem."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, NamedTuple, Self, cast

import numpy as np

from systems.about import About, SystemFacts
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.caps import Cap
from systems.designs import bounded, each_checked
from systems.errors import InputError, check_plain_name, unknown_name
from systems.outcomes import Outcomes, RowOutcome
from systems.reading.sizes import OBJECTIVES, check_limit


class Categories(NamedTuple):
    """Integer variables whose values, from 0, are names and not amounts."""

    positions: Indices
    neighbours: IndexMatrix  # for each value, some that are alike; none if all differ alike


class Precision(NamedTuple):
    """Two values of an objective are tied if they differ by no more than this."""

    relative: float = 1e-15
    absolute: Vector | float = 0.0

    def snapped(self, objectives: Matrix) -> Matrix:
        """With each run of tied values replaced by its least, so that ties are exact."""
        snapped = np.empty(objectives.shape)
        for column, absolute in enumerate(np.broadcast_to(self.absolute, objectives.shape[1])):
            values = objectives[order := objectives[:, column].argsort(), column]
            is_tied = np.diff(values, prepend=-np.inf) <= absolute + self.relative * np.abs(values)
            snapped[order, column] = np.maximum.accumulate(np.where(is_tied, -np.inf, values))
        return snapped


class BaseProblem(ABC):
    """Objectives to minimise over a box. Every method takes a whole population, one row each."""

    name: str
    about: About
    objectives: tuple[str, ...]
    lower: Vector
    upper: Vector
    integers: Indices = np.empty(0, np.int64)  # positions of the variables that take whole values
    categories = Categories(np.empty(0, np.int64), np.empty((0, 0), np.int64))
    bits: Indices = np.empty(0, np.int64)  # integers that are switches
    permutations: tuple[Indices, ...] = ()  # runs of integers, each of which holds 0, 1, 2 ... in some order
    maximised: tuple[str, ...] = ()  # `evaluate` returns these negated
    rounding = 0.0  # the relative change in an objective that is noise, not progress
    resolution: Vector | float = 0.0  # and the absolute one, by objective, which counts where terms cancel
    grades_failures = False  # whether the violation still means something where objectives are NaN
    has_repair = False  # that does more than clip and round
    has_inequalities = has_equalities = False  # that `repair` does not see to
    tolerance = 0.0  # by how much an equality may be missed
    network_json: str | None = None  # a pandapower network to keep with the result
    specialists: tuple[str, ...] = ()  # structure-aware algorithms that join the default mix
    fixed_mix: tuple[str, ...] = ()  # in its place, where the default budget is paced for these in equal shares
    default_evaluations, default_archive = 300_000, 1_000
    may_be_slow = False  # then a backend measures its pace, and may evaluate a batch's rows apart
    is_vectorised = True
    is_noisy = False  # whether one row may give different values
    avoids_repeats = False  # whether islands vary a candidate further if they know it
    most_row_seconds = 0.0  # where a timeout bounds them
    other_objectives: tuple[str, ...] = ()  # all that `with_objectives` can give
    caps: tuple[Cap, ...] = ()  # `evaluate` knows nothing of them; `excess` does
    wide: "BaseProblem | None" = None  # the same without caps, and with every capped total among its objectives

    @abstractmethod
    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Objective values, and each row's constraint violation: zero when it is feasible."""

    def outcomes(self, variables: Matrix) -> Outcomes:
        """The same, and whatever else the problem can tell."""
        if not self.wide or self.wide.objectives == self.objectives:
            return Outcomes(variables, *self.evaluate(variables))
        (values, violation), count = self.wide.evaluate(variables), len(self.objectives)
        extras = dict(zip(self.wide.objectives[count:], values.T[count:].copy(), strict=True))
        return Outcomes(variables, values[:, :count].copy(), violation, extras=extras)

    def with_objectives(self, names: Sequence[str]) -> Self:
        twin = copy.copy(self)
        twin.objectives = tuple(names)
        return twin

    def with_caps(self, caps: Sequence[Cap]) -> Self:
        capped, known = copy.copy(self), self.cappable_names()
        capped.caps = tuple(cap._replace(name=self.spelt(cap.name)) for cap in caps)
        for cap in capped.caps:
            if known is not None and cap.name not in known:
                raise InputError(f"the limit {cap}: {unknown_name('name', cap.name, known):.400}")
        capped.wide = None
        if totals := [
            self.total_named(cap.name) for cap in capped.caps if self.total_named(cap.name) in self.other_objectives
        ]:
            capped.wide = self.with_objectives(list(dict.fromkeys([*self.objectives, *totals])))
            capped.wide.caps, capped.wide.wide = (), None
        return capped

    @property
    def open_caps(self) -> list[Cap]:
        """Those that `evaluate` does not see to."""
        return list(self.caps)

    def cappable_names(self) -> list[str] | None:
        """None if only the evaluations can tell."""
        return list(dict.fromkeys([*self.objectives, *self.other_objectives, *self.variable_names]))

    def spelt(self, name: str) -> str:
        """A user's name for a column, as the problem spells it."""
        return name

    def total_named(self, name: str) -> str:
        """The objective that gives a column's values, if any does."""
        return name

    def capped_values(self, cap: Cap, variables: Matrix, objectives: Matrix, extras: Mapping[str, Vector]) -> Vector:
        if (name := self.total_named(cap.name)) in self.objectives:
            return (objectives * self.signs)[:, self.objectives.index(name)]
        if name in extras:
            return extras[name]
        columns = self.columns(variables)
        if name not in columns and not np.isfinite(objectives).any():  # nor have they given any other number
            return np.full(len(variables), np.nan)
        try:
            return np.ma.filled(np.ma.asarray(columns[name], float), cap.edge).reshape(len(variables))
        except KeyError:
            raise InputError(
                f"the limit {cap}: {unknown_name('name', name, [*self.objectives, *extras, *columns]):.400}"
            ) from None
        except (TypeError, ValueError):
            raise InputError(f"the limit {cap}: {name} is not one number.") from None

    def excess(self, variables: Matrix, objectives: Matrix, extras: Mapping[str, Vector]) -> Vector:
        """Over the caps, for some outcomes. It is 0 where those have no values, which says more."""
        excesses = [cap.excess(self.capped_values(cap, variables, objectives, extras)) for cap in self.open_caps]
        return np.where(np.isfinite(objectives).all(axis=1), np.sum(excesses, axis=0), 0.0)

    def row_outcomes(self, variables: Matrix) -> Iterator[RowOutcome]:
        """The same again, each row as soon as it is known."""
        for batch in [variables] if self.is_vectorised else variables[:, np.newaxis]:
            yield from self.outcomes(batch).rows()

    def release(self) -> None:  # noqa: B027  # most have nothing to end
        """End any process that evaluating has started. The problem can still be used."""

    def repair(self, variables: Matrix) -> Matrix:
        """Rows within the bounds, and as near to feasible as a rule can bring them. The argument is left unchanged."""
        variables = _clipping()(variables, self.lower, self.upper)
        if len(self.integers):
            variables[:, self.integers] = np.rint(variables[:, self.integers])
        return variables

    @property
    def signs(self) -> Vector:
        return signs_of(self.objectives, self.maximised)

    @property
    def precision(self) -> Precision:
        return Precision(max(self.rounding, Precision().relative), self.resolution)

    @property
    def is_discrete(self) -> bool:
        return bool(np.isin(np.flatnonzero(self.lower < self.upper), self.integers).all())

    @property
    def variable_names(self) -> list[str]:
        """The columns of a front that say which solution a row is."""
        return [f"x{index + 1}" for index in range(len(self.lower))]

    def encoded(self, values: Sequence[Any]) -> Vector:
        """The variables that give these values, one for each name. A ValueError names each that does not fit."""
        kinds = (index in self.integers for index in range(len(self.lower)))
        return np.array(each_checked(self.variable_names, bounded, values, self.lower, self.upper, kinds))

    def keeps_permutations(self, variables: Matrix) -> bool:
        return all((np.sort(variables[:, run]) == np.arange(len(run))).all() for run in self.permutations)

    def in_unit_box(self, variables: Matrix) -> Matrix:
        return (variables - self.lower) / np.where(self.upper > self.lower, self.upper - self.lower, 1.0)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """The named columns that describe these rows in a result."""
        return {
            name: column.astype(np.int64) if index in self.integers else column
            for index, (name, column) in enumerate(zip(self.variable_names, variables.T, strict=True))
        }

    def facts(self) -> dict[str, Any]:
        """Plain values that identify this instance in a result's summary."""
        return {}

    def notices(self, variables: Matrix) -> list[str]:
        """What a user should know about a front with these rows."""
        return []

    def network_view(self, variables: Matrix) -> Any:
        """A systems.network.view.NetworkView of these rows, if the problem has a network."""
        return None

    def description(self) -> SystemFacts:
        limits = {"limits": list(map(str, self.caps))} if self.caps else {}
        return cast(SystemFacts, {"name": self.name, **asdict(self.about), **self.facts(), **limits})

    def explain_violation(self, variables: Vector) -> str:
        """Why one row is infeasible, in the problem's own terms."""
        return "it breaks the constraints"


def signs_of(names: Sequence[str], maximised: Sequence[str]) -> Vector:
    """What turns the user's objectives into minimised ones, and back."""
    return np.array([-1.0 if name in maximised else 1.0 for name in names])


def chosen_objectives(system: str, chosen: Sequence[str], available: Sequence[str]) -> tuple[str, ...]:
    check_limit(system, len(chosen), OBJECTIVES, "objectives (choose some with --objectives)")
    for objective in chosen:
        if objective not in available:
            raise InputError(f"{system}: {unknown_name('objective', objective, available)}")
        if chosen.count(objective) > 1:
            raise InputError(f"{system}: the objective {objective!r} is named twice.")
    return tuple(chosen)


@cache
def _clipping() -> Callable[[Matrix, Vector, Vector], Matrix]:
    """Imported late, so that a process which only evaluates does without Numba."""
    from systems.kernels.box import clipped

    return clipped


def check_objective_names(names: Sequence[str], variables: Sequence[str] = (), kind: str = "objective") -> None:
    taken = {"algorithm", "island", "run", "row", "violation", *variables}
    for name in names:
        check_plain_name(kind, name)
        if name in taken:
            raise InputError(f"the {kind} cannot be called {name!r}: another column of the result has that name.")
        taken.add(name)
