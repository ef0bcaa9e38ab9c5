"""What a rule of a plant must give, and how a solver says which rules it knows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from systems.arrays import Indices, Mask, Matrix, Vector
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.units import Unit
from systems.errors import InputError

WHOLE_FLEET = -1  # in place of a unit's index
AT_MW = 1e-4  # how near to a limit an output must be for it to bind

_NO_INDICES = np.empty(0, np.int64)


class UnknownRuleError(InputError):
    """A plant has a rule that a solver, a prover or a repair would ignore."""


class Miss(NamedTuple):
    """One place where a schedule breaks a rule."""

    period: int
    unit: int  # or WHOLE_FLEET
    by_mw: float
    words: str  # a whole clause for the fleet; for a unit, what follows "unit A at 50 MW is 3 MW"
    is_in_mw: bool = True  # if not, `by_mw` is in the rule's own measure, and the words follow "unit A"


class Audit(NamedTuple):
    """One schedule under examination. The dispatch of one hour is a schedule of one period."""

    fleet: Fleet
    horizon: Horizon  # without any limits on the search
    outputs_mw: Matrix  # by unit and period
    surpluses_mw: Vector  # by period: generation less demand and loss
    allowed_mw: float  # by which a rule may be missed

    @property
    def is_on(self) -> Commitment:
        return self.horizon.running_hours > 0

    def misses_of_fleet(self, misses_mw: Vector, words: str) -> Iterator[Miss]:
        """The misses beyond what is allowed, from one number for each period. `words` has a field for it."""
        for period in np.flatnonzero(misses_mw > self.allowed_mw).tolist():
            yield Miss(period, WHOLE_FLEET, float(misses_mw[period]), words.format(misses_mw[period]))

    def misses_of_units(self, misses_mw: Matrix, words: str | Callable[[Unit], str]) -> Iterator[Miss]:
        """The misses beyond what is allowed, from one number for each unit and period."""
        for unit, period in np.argwhere(misses_mw > self.allowed_mw).tolist():
            text = words if isinstance(words, str) else words(self.fleet.units[unit])
            yield Miss(period, unit, float(misses_mw[unit, period]), text)

    def misses_of_window(self, name: str, window_of: Callable[[Unit], tuple[float, float]]) -> Iterator[Miss]:
        """The outputs outside each unit's own least and most, in words that name those."""
        low_mw, high_mw = np.array([window_of(unit) for unit in self.fleet.units]).T[..., np.newaxis]
        yield from self.misses_of_units(
            low_mw - self.outputs_mw, lambda unit: f"below its lower {name} of {window_of(unit)[0]:.10g} MW"
        )
        yield from self.misses_of_units(
            self.outputs_mw - high_mw, lambda unit: f"above its upper {name} of {window_of(unit)[1]:.10g} MW"
        )


class UnitPath(NamedTuple):
    """One unit through the periods of a stored result, which has no problem at hand."""

    facts: Mapping[str, Any]  # what the rules' `unit_facts` gave
    outputs_mw: Vector
    available_mw: Vector
    is_on: Mask
    hours: Vector


class Entries(NamedTuple):
    """The numbers of a sparse matrix."""

    rows: Indices = _NO_INDICES
    columns: Indices = _NO_INDICES
    values: Vector = np.empty(0)

    @classmethod
    def joined(cls, parts: Iterable["Entries"]) -> "Entries":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def as_matrix(self, row_count: int, column_count: int) -> Any:
        from scipy.sparse import csr_array  # only here, as a process that only evaluates does without SciPy

        return csr_array((self.values, (self.rows, self.columns)), shape=(row_count, column_count))


class LinearRows(NamedTuple):
    """A rule near some schedule: least <= on_steps . (outputs - near) + on_unknowns . unknowns <= most.

    The outputs are laid flat, and lie within the horizon's least and most. The unknowns are the rule's own.
    """

    least_mw: Vector = np.empty(0)
    most_mw: Vector = np.empty(0)
    periods: Indices = _NO_INDICES  # that each row is about
    units: Indices = _NO_INDICES  # likewise, or WHOLE_FLEET
    on_steps: Entries = Entries()
    on_unknowns: Entries = Entries()
    unknown_bounds: Matrix = np.empty((2, 0))  # a row of least and a row of most
    has_whole_unknowns: bool = False
    are_equalities: bool = False

    @property
    def row_count(self) -> int:
        return len(self.periods)

    @property
    def unknown_count(self) -> int:
        return self.unknown_bounds.shape[1]


class PlantRule(ABC):
    """One thing that a plant's outputs must keep. A rule holds no data; the fleet does.

    Evaluation, `check`, sheets, the first feasible schedule and prices all work from these methods. Any other solver,
    prover or repair refuses a plant with the rule, until it is taught the rule and its `Support` names it.
    """

    name: ClassVar[str]  # in a breach, in a refusal and in a `Support`
    reads_outputs: ClassVar[bool] = True  # if not, it is evaluated once for all schedules with one commitment
    moves_with_demand: ClassVar[bool] = False  # if so, a result has no prices, as their model holds each rule still

    @abstractmethod
    def applies_to(self, fleet: Fleet) -> bool:
        """Whether this plant has the rule."""

    @abstractmethod
    def breaches(self, audit: Audit) -> Iterator[Miss]:
        """Where a schedule breaks the rule, by how much, and in which words."""

    def violation_mw(self, audit: Audit) -> float:
        """What the rule adds to a schedule's violation. Evaluation asks only the rules that its kernel lacks."""
        return sum(miss.by_mw for miss in self.breaches(audit))

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """The rule as rows of a linear programme, which are exact at least near this schedule."""
        raise UnknownRuleError(f"a linear programme cannot keep the rule {self.name!r}, which has no linear rows")

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        """The horizon with whatever the rule says of single outputs and steps.

        Solvers of schedules read these limits. Those of one hour read `Fleet.ranges` instead.
        """
        return horizon

    def facts(self, fleet: Fleet) -> dict[str, Any]:
        """The rule's own data, as plain values. Results that differ in them are neither pooled nor resumed."""
        return {}

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        """What a result must keep of a unit for `binding`, as plain values."""
        return {}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        """What holds a running unit where it is, for the sheet. A result of an earlier release may lack some facts."""
        return iter(())


class Support(NamedTuple):
    """The rules that a solver, a prover or a repair knows."""

    who: str
    names: Collection[str]

    def refusal(self, rules: Iterable[PlantRule]) -> str | None:
        """Why it cannot take a plant with these rules, if it cannot."""
        unknown = [repr(rule.name) for rule in rules if rule.name not in self.names]
        return f"{self.who} does not know the rule {' or '.join(unknown)}" if unknown else None

    def require(self, rules: Iterable[PlantRule]) -> None:
        if reason := self.refusal(rules):
            raise UnknownRuleError(reason)


def is_at(value_mw: float, limit_mw: float) -> bool:
    return abs(value_mw - limit_mw) <= AT_MW


def finite_or_none(values: Iterable[float]) -> list[float | None]:
    """Limits as JSON can hold them."""
    return [float(value) if np.isfinite(value) else None for value in values]
