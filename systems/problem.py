"""What an algorithm may know about a problem."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, Self, cast

import numpy as np

from systems.about import About, SystemFacts
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap
from systems.errors import InputError, check_plain_name, unknown_name
from systems.outcomes import Outcomes, RowOutcome
from systems.reading.sizes import OBJECTIVES, check_limit
from systems.space import Space
from systems.traits import ConstraintTraits, EvaluationTraits


class BaseProblem(ABC):
    """Objectives to minimise over a box. Every method takes a whole population, one row each."""

    name: str
    about: About
    objectives: tuple[str, ...]
    maximised: tuple[str, ...] = ()  # `evaluate` returns these negated
    space: Space
    traits = EvaluationTraits()
    constraints = ConstraintTraits()
    network_json: str | None = None  # a pandapower network to keep with the result
    specialists: tuple[str, ...] = ()  # structure-aware algorithms that join the default mix
    fixed_mix: tuple[str, ...] = ()  # in its place, where the default budget is paced for these in equal shares
    default_evaluations, default_archive = 300_000, 1_000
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
        return list(dict.fromkeys([*self.objectives, *self.other_objectives, *self.space.names]))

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

    def with_excess(self, outcomes: Outcomes) -> Outcomes:
        """With the excess over any caps added to the violation. Kept evaluations are stored without it."""
        if not self.caps:
            return outcomes
        excess = self.excess(outcomes.variables, outcomes.objectives, outcomes.extras)
        return outcomes._replace(violation=outcomes.violation + excess)

    def row_outcomes(self, variables: Matrix) -> Iterator[RowOutcome]:
        """The same again, each row as soon as it is known."""
        for batch in [variables] if self.traits.is_vectorised else variables[:, np.newaxis]:
            yield from self.outcomes(batch).rows()

    def release(self) -> None:  # noqa: B027  # most have nothing to end
        """End any process that evaluating has started. The problem can still be used."""

    def repair(self, variables: Matrix) -> Matrix:
        """Rows within the bounds, and as near to feasible as a rule can bring them. The argument is left unchanged."""
        return self.space.clipped(variables)

    @property
    def lower(self) -> Vector:
        return self.space.lower

    @property
    def upper(self) -> Vector:
        return self.space.upper

    @property
    def integers(self) -> Indices:
        return self.space.integers

    @property
    def signs(self) -> Vector:
        return signs_of(self.objectives, self.maximised)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """The named columns that describe these rows in a result."""
        return self.space.columns(variables)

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


def check_objective_names(names: Sequence[str], variables: Sequence[str] = (), kind: str = "objective") -> None:
    taken = {"algorithm", "island", "run", "row", "violation", *variables}
    for name in names:
        check_plain_name(kind, name)
        if name in taken:
            raise InputError(f"the {kind} cannot be called {name!r}: another column of the result has that name.")
        taken.add(name)
