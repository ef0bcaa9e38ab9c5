"""Limits on what a result shows, such as co2<=1150: for a search to keep, or for a choice among its points."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Self, TypeVar, cast

import numpy as np

from systems.about import SystemFacts
from systems.arrays import Matrix, Vector
from systems.errors import InputError, unknown_name
from systems.outcomes import Outcomes, RowOutcome
from systems.problem import BaseProblem, Cappable
from systems.reading.numbers import parse_number

Inner = TypeVar("Inner", bound=BaseProblem)

_LIMIT = re.compile(r"\s*(.+?)\s*(<=|>=|<|>)\s*([^<>=]+?)\s*")


class Cap(NamedTuple):
    name: str
    relation: str
    value: float
    room: float = 0.0  # by which rounding may pass it

    @classmethod
    def read(cls, text: Any) -> "Cap":
        match = _LIMIT.fullmatch(str(text).replace("\u2264", "<=").replace("\u2265", ">="))
        if match and not re.search("[<>]", match[1]) and not re.search("[, ]", match[3]):
            value = parse_number(match[3])
            if value is not None:
                return cls(match[1], match[2], value)
        raise InputError(f"the limit {text!r} should be like 'emission<=380.5', in quotes.")

    def __str__(self) -> str:
        return f"{self.name}{self.relation}{self.value:.15g}"

    @property
    def is_upper(self) -> bool:
        return self.relation.startswith("<")

    @property
    def edge(self) -> float:
        """The last value that keeps the limit."""
        value = self.value + self.room if self.is_upper else self.value - self.room
        return value if "=" in self.relation else float(np.nextafter(value, -np.inf if self.is_upper else np.inf))

    def beyond(self, values: Vector) -> Vector:
        """How far each value is beyond the limit, as a share of it. It is negative within."""
        return (values - self.edge if self.is_upper else self.edge - values) / (abs(self.value) or 1.0)

    def excess(self, values: Vector) -> Vector:
        """The same, but 0 within the limit, and infinite where there is no value."""
        beyond = self.beyond(values)
        return np.where(np.isnan(beyond), np.inf, np.maximum(beyond, 0.0))


class CappedProblem(BaseProblem, Generic[Inner]):
    """A problem under a user's limits. Only `with_excess` and `excess` know of them; `evaluate` does not.

    inner     the problem without the limits.
    wide      that problem with every capped total among its objectives, after those that it had.
    ceilings  for each objective of `wide`, the most that the limits allow.
    """

    def __init__(self, problem: Inner, caps: Sequence[Cap]) -> None:
        self.inner = problem
        self.about = problem.about
        self.objectives = problem.objectives
        self.other_objectives = problem.other_objectives
        self.maximised = problem.maximised
        self.space = problem.space
        self.traits = problem.traits
        self.constraints = problem.constraints

        cappable = problem.cappable() if caps else Cappable(None)
        self._totals = cappable.totals
        self.caps = tuple(_checked(cap, cappable) for cap in caps)
        self.open_caps = tuple(cap for cap in self.caps if cap.name not in cappable.built_in)
        totals = [name for name in map(self.total_under, self.caps) if name in problem.other_objectives]
        self.has_capped_totals = bool(totals)
        self.wide = problem.with_objectives(list(dict.fromkeys([*self.objectives, *totals]))) if totals else problem
        self.ceilings = np.array([self._ceiling_of(name) for name in self.wide.objectives])

    def __getattr__(self, name: str) -> Any:
        """Whatever else the problem has, since a user's algorithm may read it with or without limits."""
        if name == "inner" or name.startswith("__"):  # pickle asks before there is an inner problem
            raise AttributeError(name)
        return getattr(self.inner, name)

    @property
    def name(self) -> str:
        return self.inner.name

    @name.setter
    def name(self, name: str) -> None:
        self.inner.name = name

    @property
    def has_ceilings(self) -> bool:
        return bool(np.isfinite(self.ceilings).any())

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        return self.inner.evaluate(variables)

    def outcomes(self, variables: Matrix) -> Outcomes:
        """The inner problem's outcomes, with any capped totals that are not objectives among the extras."""
        if self.wide.objectives == self.objectives:
            return self.inner.outcomes(variables)
        values, violation = self.wide.evaluate(variables)
        count = len(self.objectives)
        extras = dict(zip(self.wide.objectives[count:], values.T[count:].copy(), strict=True))
        return Outcomes(variables, values[:, :count].copy(), violation, extras=extras)

    def row_outcomes(self, variables: Matrix) -> Iterator[RowOutcome]:
        if self.wide.objectives == self.objectives:
            return self.inner.row_outcomes(variables)
        return super().row_outcomes(variables)

    def with_excess(self, outcomes: Outcomes) -> Outcomes:
        excess = self.excess(outcomes.variables, outcomes.objectives, outcomes.extras)
        return outcomes._replace(violation=outcomes.violation + excess)

    def with_objectives(self, names: Sequence[str]) -> Self:
        return type(self)(self.inner.with_objectives(names), self.caps)

    def release(self) -> None:
        self.inner.release()

    def repair(self, variables: Matrix) -> Matrix:
        return self.inner.repair(variables)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        return self.inner.columns(variables)

    def facts(self) -> dict[str, Any]:
        return self.inner.facts()

    def description(self) -> SystemFacts:
        limits = {"limits": list(map(str, self.caps))} if self.caps else {}
        return cast(SystemFacts, {**self.inner.description(), **limits})

    def excess(self, variables: Matrix, objectives: Matrix, extras: Mapping[str, Vector]) -> Vector:
        """How far some outcomes are beyond the caps. It is 0 where they have no values, as that failure says more."""
        excesses = [cap.excess(self.values_under(cap, variables, objectives, extras)) for cap in self.open_caps]
        return np.where(np.isfinite(objectives).all(axis=1), np.sum(excesses, axis=0), 0.0)

    def beyond_caps(self, variables: Matrix, objectives: Matrix, extras: Mapping[str, Vector]) -> list[Vector]:
        """For each cap that `excess` counts, how far some outcomes are beyond it, with a sign."""
        return [cap.beyond(self.values_under(cap, variables, objectives, extras)) for cap in self.open_caps]

    def total_under(self, cap: Cap) -> str:
        """The objective that gives the values which a cap is on. If none does, this is the name in the cap."""
        return self._totals.get(cap.name, cap.name)

    def values_under(self, cap: Cap, variables: Matrix, objectives: Matrix, extras: Mapping[str, Vector]) -> Vector:
        """The values that a cap is on, for some outcomes."""
        name = self.total_under(cap)
        if name in self.objectives:
            return (objectives * self.signs)[:, self.objectives.index(name)]
        if name in extras:
            return extras[name]
        columns = self.columns(variables)
        if name not in columns:
            if not np.isfinite(objectives).any():  # rows that failed have given no other numbers either
                return np.full(len(variables), np.nan)
            known = [*self.objectives, *extras, *columns]
            raise InputError(f"the limit {cap}: {unknown_name('name', name, known):.400}")
        try:
            return np.ma.filled(np.ma.asarray(columns[name], float), cap.edge).reshape(len(variables))
        except (TypeError, ValueError):
            raise InputError(f"the limit {cap}: {name} is not one number.") from None

    def _ceiling_of(self, objective: str) -> float:
        edges = [cap.edge for cap in self.caps if cap.is_upper and self.total_under(cap) == objective]
        return min(edges, default=np.inf)


def uncapped(problem: BaseProblem) -> Any:
    """The problem inside any caps."""
    return problem.inner if isinstance(problem, CappedProblem) else problem


def as_capped(problem: BaseProblem) -> CappedProblem[Any]:
    """The problem with its caps, which may be none."""
    return problem if isinstance(problem, CappedProblem) else CappedProblem(problem, ())


def _checked(cap: Cap, cappable: Cappable) -> Cap:
    """The cap with its name as the problem spells it."""
    if cap.name.lower() in cappable.caseless:
        cap = cap._replace(name=cap.name.lower())
    if cappable.names is not None and cap.name not in cappable.names:
        raise InputError(f"the limit {cap}: {unknown_name('name', cap.name, cappable.names):.400}")
    return cap
