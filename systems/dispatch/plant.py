"""What the dispatch of one hour and a schedule have in common: a fleet, its rules, and the curves of the objectives."""

import hashlib
from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from systems.about import About
from systems.arrays import Cube, Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.breaches import Breach, breaches_in
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import largest_incremental_losses, loss_in_numpy_mw, no_losses
from systems.dispatch.rules import rules_for
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.rule import Audit
from systems.dispatch.switching import FUEL as FUEL
from systems.errors import InputError
from systems.problem import BaseProblem, Cappable, chosen_objectives
from systems.reading.session import how_to_set
from systems.revisions import Rules
from systems.traits import ConstraintTraits, EvaluationTraits

_MOST_LOSS_SHARE = 0.5


class PlantProblem(BaseProblem):
    """A fleet's outputs as variables, and sums of its units' curves as objectives.

    curves       by objective, unit and term.
    offsets      what the objectives have beyond the sums of their curves.
    concavities  by objective and unit, the most that a curve bends down.
    is_smooth    whether every objective's curves are convex, and no unit has a prohibited zone.
    """

    traits = EvaluationTraits(rounding=1e-10)  # what the last traces of imbalance after repair can be worth
    constraints = ConstraintTraits(has_repair=True)
    compiled_rules: ClassVar[Collection[str]]  # those whose violation the kernels of `evaluate` give

    def __init__(
        self, name: str, fleet: Fleet, objectives: Sequence[str] | None, about: About | None, revision_rules: Rules
    ) -> None:
        self.name = name
        self.about = about or About()
        self.fleet = fleet
        self.rules = rules_for(fleet)
        self._uncompiled_rules = [rule for rule in self.rules if rule.name not in self.compiled_rules]
        self._revision_rules = revision_rules

        self.units = fleet.units
        self.ranges = fleet.ranges
        self.box_mw = fleet.box_mw
        self.has_losses = fleet.losses is not None
        self.losses = fleet.losses or no_losses(len(fleet.units))

        first = fleet.units[0]
        self.other_objectives = (*first.curves, "loss") if self.has_losses else tuple(first.curves)
        self._set_objectives(objectives or [each for each in first.curves if each != FUEL or not first.has_priced_fuel])
        self._check_losses()

    @property
    @abstractmethod
    def plant_horizon(self) -> Horizon:
        """What the units can do, whatever the limits on the search."""

    @abstractmethod
    def surpluses_by_period_mw(self, variables: Matrix) -> Matrix:
        """Generation less demand and loss, by row and period."""

    @abstractmethod
    def column_names(self) -> list[str]:
        """The names of those `columns` on which a user may put limits."""

    def with_objectives(self, names: Sequence[str]) -> Self:
        twin = super().with_objectives(names)
        twin._set_objectives(names)
        return twin

    def cappable(self) -> Cappable:
        names = [*self.other_objectives, *self.column_names(), *(f"p_{unit.name}" for unit in self.units)]
        totals = {"loss_mw": "loss", "loss_mwh": "loss"} if self.has_losses else {}
        outputs = {name for name in names if name.startswith("p_")}
        return Cappable(names, caseless=self.other_objectives, totals=totals, built_in=outputs)

    def facts(self) -> dict[str, Any]:
        notes = {header: [unit.notes[header] for unit in self.units] for header in self.units[0].notes}
        of_rules = {name: value for rule in self.rules for name, value in rule.facts(self.fleet).items()}
        return {
            "units": [unit.name for unit in self.units],
            **({"notes": notes} if notes else {}),
            **({"rules": of_rules} if of_rules else {}),
            "losses": "b" if self.has_losses else "none",
        }

    def breaches(self, variables: Vector, tolerance_mw: float) -> list[Breach]:
        """Every rule that one row misses by more than the tolerance."""
        allowed_mw = tolerance_mw + 1e-9  # 0.2 printed is 0.2 allowed
        if not self.fleet.is_one_hour:
            allowed_mw = max(allowed_mw, BALANCE_TOLERANCE_MW)
        (audit,) = self.audits(variables[np.newaxis], allowed_mw)
        return breaches_in(audit, self.rules)

    def audits(self, variables: Matrix, allowed_mw: float) -> Iterator[Audit]:
        """Each row, as the rules examine it."""
        horizon = self.plant_horizon
        for row, surpluses_mw in zip(variables, self.surpluses_by_period_mw(variables), strict=True):
            outputs_mw = row[: horizon.low_mw.size].reshape(horizon.low_mw.shape)
            yield Audit(self.fleet, horizon, outputs_mw, surpluses_mw, allowed_mw)

    @property
    def values_at_ends(self) -> Cube:
        """The curves' values by end of the box, objective and unit."""
        by_objective = [
            [curves.values_at(terms, ends_mw) for terms, ends_mw in zip(by_unit, self.box_mw.T, strict=True)]
            for by_unit in self.curves
        ]
        return np.moveaxis(np.array(by_objective), 2, 0)

    @property
    def curves_by_output(self) -> Cube:
        """By objective and output: all of the first unit's periods, then the next unit's."""
        return self.curves.repeat(len(self.fleet.periods.hours), axis=1)

    @property
    def sizes(self) -> Vector:
        """The size of each objective, for an hour. The units' parts are added without signs, as they may cancel."""
        return np.abs(self.values_at_ends).max(axis=0).sum(axis=1) + 1e-100

    def _with_uncompiled_rules(self, variables: Matrix, violation: Vector) -> Vector:
        """The kernels' violation, plus that of any rule which they lack."""
        if not self._uncompiled_rules:
            return violation
        audits = self.audits(variables, BALANCE_TOLERANCE_MW)
        return violation + [sum(rule.violation_mw(audit) for rule in self._uncompiled_rules) for audit in audits]

    def _digest(self, *more: ArrayLike) -> str:
        """A hash of the plant's numbers, which is the same for any choice and order of objectives."""
        every_curve = np.concatenate([unit.curves[name] for unit in self.units for name in sorted(unit.curves)])
        digest = hashlib.sha256()
        for numbers in (every_curve, *self.ranges, *more):
            digest.update((np.asarray(numbers, dtype="<f8") + 0.0).tobytes())  # -0 is 0
        return digest.hexdigest()

    def _set_objectives(self, names: Sequence[str]) -> None:
        """Set all that follows from the choice of objectives."""
        names = [name.lower() for name in names]  # as the unit table's header is read
        if "loss" in names and not self.has_losses:
            raise InputError(f"{self.name}: 'loss' cannot be an objective in a run without losses.")
        self.objectives = chosen_objectives(self.name, names, self.other_objectives)
        by_unit, offsets = zip(*(_curves_and_offset(self.fleet, name) for name in names), strict=True)
        self.curves = curves.stacked(by_unit)
        self.offsets = np.array(offsets)

        self.concavities = np.maximum(-curves.least_curvatures(self.curves, self.box_mw), 0.0)
        self.concavities *= (self.box_mw[0] < self.box_mw[1]) & self._revision_rules.sees_concave_curves
        has_valves = (self.curves[..., curves.VALVE_AMP] * self.curves[..., curves.VALVE_FREQ]).any()
        has_dents = (curves.hinges_of(self.curves)[1] < 0).any() or self.concavities.any()
        self.is_smooth = not has_valves and not has_dents and len(self.ranges.low_mw) == len(self.units)

        left_by_repair_mw = 1e-9 + 1e-13 * np.abs(self.fleet.periods.demand_mw).max()
        self.traits = self.traits._replace(resolution=self._resolution(left_by_repair_mw))

    def _resolution(self, imbalance_mw: float) -> Vector:
        """What rounding the polynomials' terms, and this imbalance either way, can change each objective by."""
        degrees = np.arange(4)
        sizes = np.abs(self.curves[..., : len(degrees)])
        most_mw = np.abs(self.box_mw).max(axis=0)[:, np.newaxis]
        slopes = (sizes[..., 1:] * degrees[1:] * most_mw ** degrees[:-1]).sum(axis=2).max(axis=1)
        slopes += np.abs(curves.hinges_of(self.curves)[1]).sum(axis=2).max(axis=1)
        per_hour = 1e-14 * (sizes * most_mw**degrees).sum(axis=(1, 2)) + 4 * imbalance_mw * slopes
        return per_hour * self.fleet.periods.hours.sum()

    def _check_losses(self) -> None:
        slopes = largest_incremental_losses(self.losses, *self.box_mw)
        full_mw = np.abs(self.box_mw[1]).sum()
        full_loss_mw = loss_in_numpy_mw(self.losses, self.box_mw[1])
        if slopes.max() >= 1.0:
            unit = self.units[int(slopes.argmax())].name
            absurdity = f"one more MW from unit {unit} can add {slopes.max():.3g} MW of loss"
        elif abs(full_loss_mw) > _MOST_LOSS_SHARE * full_mw:
            absurdity = f"a full output of {full_mw:.6g} MW loses {full_loss_mw:.6g} MW"
        else:
            return
        raise InputError(
            f"{self.name}: by the loss coefficients in loss_b, {absurdity}. B must be in 1/MW. If it is per unit, "
            f"say so: {how_to_set({'base_mva': 100, 'per_unit': 'losses'})}."
        )


def _curves_and_offset(fleet: Fleet, objective: str) -> tuple[list[Vector], float]:
    """An objective's curve for each unit, and what it has beyond their sum.

    In balance the loss is generation less demand, which is a sum over units like the others. The curves of one hour
    share the demand between them. A schedule's cannot, as its demand varies.
    """
    if objective != "loss":
        return [unit.curves[objective] for unit in fleet.units], 0.0
    terms = np.zeros(curves.TERM_COUNT)
    terms[curves.C1] = 1.0
    offset = 0.0
    if fleet.is_one_hour:
        terms[curves.C0] = -fleet.periods.demand_mw[0] / len(fleet.units)
    else:
        offset -= float(fleet.periods.hours @ fleet.periods.demand_mw)
    return [terms] * len(fleet.units), offset
