"""What an algorithm may know about a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np

from systems.about import About, SystemFacts
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.errors import InputError, check_plain_name, unknown_name
from systems.reading.sizes import OBJECTIVES, check_limit


class Categories(NamedTuple):
    """Integer variables whose values, from 0, are names and not amounts."""

    positions: Indices
    neighbours: IndexMatrix  # for each value, some that are alike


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


class Outcomes(NamedTuple):
    """All that evaluating some rows has told."""

    variables: Matrix
    objectives: Matrix
    violation: Vector
    residuals: Matrix | None = None  # each equality's signed miss

    @classmethod
    def join(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        if len(parts) == 1:
            return parts[0]
        return cls(*(None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True)))  # type: ignore[arg-type]


class BaseProblem(ABC):
    """Objectives to minimise over a box. Every method takes a whole population, one row each."""

    name: str
    about: About
    objectives: tuple[str, ...]
    lower: Vector
    upper: Vector
    integers: Indices = np.empty(0, np.int64)  # positions of the variables that take whole values
    categories = Categories(np.empty(0, np.int64), np.empty((0, 0), np.int64))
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
    default_evaluations = 300_000
    may_be_slow = False  # then a backend measures its pace, and may evaluate a batch's rows apart
    is_vectorised = True

    @abstractmethod
    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Objective values, and each row's constraint violation: zero when it is feasible."""

    def outcomes(self, variables: Matrix) -> Outcomes:
        """The same, and whatever else the problem can tell."""
        return Outcomes(variables, *self.evaluate(variables))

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

    def in_unit_box(self, variables: Matrix) -> Matrix:
        return (variables - self.lower) / np.where(self.upper > self.lower, self.upper - self.lower, 1.0)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """The named columns that describe these rows in a result."""
        return {
            f"x{index + 1}": column.astype(np.int64) if index in self.integers else column
            for index, column in enumerate(variables.T)
        }

    def facts(self) -> dict[str, Any]:
        """Plain values that identify this instance in a result's summary."""
        return {}

    def notices(self, variables: Matrix) -> list[str]:
        """What a user should know about a front with these rows."""
        return []

    def description(self) -> SystemFacts:
        return cast(SystemFacts, {"name": self.name, **asdict(self.about), **self.facts()})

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


def check_objective_names(names: Sequence[str], variables: Sequence[str] = ()) -> None:
    taken = {"algorithm", "island", "run", "row", "violation", *variables}
    for name in names:
        check_plain_name("objective", name)
        if name in taken:
            raise InputError(f"an objective cannot be called {name!r}: another column of the result has that name.")
        taken.add(name)
