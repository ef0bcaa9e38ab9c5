"""What an algorithm may know about a problem."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple, Self, cast

import numpy as np

from systems.about import About, SystemFacts
from systems.arrays import Indices, Matrix, Vector
from systems.errors import InputError, check_plain_name, unknown_name
from systems.outcomes import Outcomes, RowOutcome
from systems.reading.sizes import OBJECTIVES, check_limit
from systems.space import Space
from systems.traits import ConstraintTraits, EvaluationTraits


class Cappable(NamedTuple):
    """The names on which a user may put limits."""

    names: Sequence[str] | None  # None if only the evaluations can tell
    caseless: Collection[str] = ()  # those that may be written in any case
    totals: Mapping[str, str] = {}  # for a column, the objective that has the same values
    built_in: Collection[str] = ()  # those whose limits the problem was built with, so that `evaluate` sees to them


class BaseProblem(ABC):
    """Objectives to minimise over a space. Every method takes a whole population, one row each."""

    name: str
    about: About
    objectives: tuple[str, ...]
    other_objectives: tuple[str, ...] = ()  # all that `with_objectives` can give
    maximised: tuple[str, ...] = ()  # `evaluate` returns these negated
    space: Space
    traits = EvaluationTraits()
    constraints = ConstraintTraits()

    @abstractmethod
    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Objective values, and each row's constraint violation: zero when it is feasible."""

    def outcomes(self, variables: Matrix) -> Outcomes:
        """What `evaluate` gives, and whatever else the problem can tell of these rows."""
        return Outcomes(variables, *self.evaluate(variables))

    def row_outcomes(self, variables: Matrix) -> Iterator[RowOutcome]:
        """The outcomes one by one, each as soon as it is known."""
        for batch in [variables] if self.traits.is_vectorised else variables[:, np.newaxis]:
            yield from self.outcomes(batch).rows()

    def with_excess(self, outcomes: Outcomes) -> Outcomes:
        """Fresh outcomes, with the excess over any caps in their violation. Kept evaluations are stored without it."""
        return outcomes

    def with_objectives(self, names: Sequence[str]) -> Self:
        """The same problem with other objectives, from among `other_objectives`."""
        twin = copy.copy(self)
        twin.objectives = tuple(names)
        return twin

    def cappable(self) -> Cappable:
        return Cappable(list(dict.fromkeys([*self.objectives, *self.other_objectives, *self.space.names])))

    def release(self) -> None:  # noqa: B027  # most have nothing to end
        """End any process that evaluating has started. The problem can still be used."""

    def repair(self, variables: Matrix) -> Matrix:
        """Rows within the bounds, and as near to feasible as a rule can bring them. The argument is left unchanged."""
        return self.space.clipped(variables)

    @property
    def lower(self) -> Vector:
        """The lower bound of each number in a design, as an array."""
        return self.space.lower

    @property
    def upper(self) -> Vector:
        """The upper bound of each number in a design, as an array."""
        return self.space.upper

    @property
    def integers(self) -> Indices:
        """The positions, from 0, of the numbers in a design that must be whole."""
        return self.space.integers

    @property
    def signs(self) -> Vector:
        return signs_of(self.objectives, self.maximised)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """Describe designs as a result does, with the names and the values of their variables.

        Args:
            variables: An array with a row for each design, as an algorithm sees them.

        Returns:
            A dict from each column's name to its values.
        """
        return self.space.columns(variables)

    def facts(self) -> dict[str, Any]:
        """Plain values that identify this instance in a result's summary."""
        return {}

    def description(self) -> SystemFacts:
        return cast(SystemFacts, {"name": self.name, **asdict(self.about), **self.facts()})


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
