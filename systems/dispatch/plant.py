"""What the dispatch of one hour and a schedule have in common: units, their curves, and the loss formula."""

import hashlib
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from systems.about import About
from systems.arrays import Cube, Indices, Vector
from systems.dispatch import curves
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import KronLosses, largest_incremental_losses, no_losses
from systems.dispatch.units import Unit, pack_ranges
from systems.errors import InputError
from systems.problem import BaseProblem, Cappable, chosen_objectives
from systems.reading.session import how_to_set
from systems.revisions import Rules
from systems.traits import ConstraintTraits, EvaluationTraits

_MOST_LOSS_SHARE = 0.5
FUEL = "fuel"  # a curve that, once it has prices, is an objective only if it is asked for


class PlantProblem(BaseProblem):
    """`demand_mw` is what the curves of the objective "loss" take off the generation."""

    traits = EvaluationTraits(rounding=1e-10)  # what the last traces of imbalance after repair can be worth
    constraints = ConstraintTraits(has_repair=True)

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        demand_mw: float,
        losses: KronLosses | None,
        objectives: Sequence[str] | None,
        about: About | None,
        rules: Rules,
    ) -> None:
        self._rules = rules
        self.name, self.about, self.units = name, about or About(), tuple(units)
        self.has_losses, self.losses = losses is not None, losses or no_losses(len(units))
        usual = [each for each in units[0].curves if not (each == FUEL and units[0].has_priced_fuel)]
        self.other_objectives, self._supplied_mw = (*units[0].curves, *["loss"] * self.has_losses), demand_mw
        self.ranges = pack_ranges([unit.ranges_mw for unit in units])
        self.box_mw = np.array(
            [self.ranges.low_mw[self.ranges.first[:-1]], self.ranges.high_mw[self.ranges.first[1:] - 1]]
        )
        self._take_objectives(objectives or usual)
        self._check_losses()

    def with_objectives(self, names: Sequence[str]) -> Self:
        twin = super().with_objectives(names)
        twin._take_objectives(names)
        return twin

    def cappable(self) -> Cappable:
        names = [*self.other_objectives, *self.columns_named(), *(f"p_{unit.name}" for unit in self.units)]
        totals = {"loss_mw": "loss", "loss_mwh": "loss"} if self.has_losses else {}
        outputs = {name for name in names if name.startswith("p_")}
        return Cappable(names, caseless=self.other_objectives, totals=totals, built_in=outputs)

    def columns_named(self) -> list[str]:
        return self.space.names

    @property
    def is_smooth(self) -> bool:
        """Whether every objective's curves are convex, and no unit has a prohibited zone."""
        has_valves = (self.curves[..., curves.VALVE_AMP] * self.curves[..., curves.VALVE_FREQ]).any()
        has_dents = (curves.hinges_of(self.curves)[1] < 0).any() or self.concavities.any()
        return not has_valves and not has_dents and len(self.ranges.low_mw) == len(self.units)

    @property
    def values_at_ends(self) -> Cube:
        """By end of the box, objective and unit."""
        units = range(len(self.units))
        by_unit = [[curves.values_at(own[unit], self.box_mw[:, unit]) for unit in units] for own in self.curves]
        return np.moveaxis(np.array(by_unit), 2, 0)

    @property
    def sizes(self) -> Vector:
        """Of each objective, for an hour. The units' parts are added without their signs, as they may cancel."""
        return np.abs(self.values_at_ends).max(axis=0).sum(axis=1) + 1e-100

    @property
    @abstractmethod
    def plant_horizon(self) -> Horizon:
        """What the units can do, whatever the limits on the search."""

    def outputs_named(self, column: str) -> Indices:
        """Among the variables. For a schedule, `p_<unit>` means every period."""
        periods = len(self.plant_horizon.hours)
        for index, unit in enumerate(self.units):
            if column == f"p_{unit.name}":
                return index * periods + np.arange(periods)
        return np.array([self.space.names.index(column)])

    def facts(self) -> dict[str, Any]:
        notes = {header: [unit.notes[header] for unit in self.units] for header in self.units[0].notes}
        return {
            "units": [unit.name for unit in self.units],
            **({"notes": notes} if notes else {}),
            "losses": "b" if self.has_losses else "none",
        }

    def _digest(self, *more: ArrayLike) -> str:
        """The same for any choice and order of objectives."""
        every_curve = np.concatenate([unit.curves[name] for unit in self.units for name in sorted(unit.curves)])
        digest = hashlib.sha256()
        for numbers in (every_curve, *self.ranges, *more):
            digest.update((np.asarray(numbers, dtype="<f8") + 0.0).tobytes())  # -0 is 0
        return digest.hexdigest()

    def _take_objectives(self, names: Sequence[str]) -> None:
        self.objectives = self._checked_objectives(names)
        self.curves = curves.stacked([[self._terms(unit, each) for unit in self.units] for each in self.objectives])
        # By objective and unit, the most that a curve bends down.
        self.concavities = np.maximum(-curves.least_curvatures(self.curves, self.box_mw), 0.0)
        self.concavities *= (self.box_mw[0] < self.box_mw[1]) & self._rules.sees_concave_curves
        self.offsets = np.zeros(len(self.objectives))  # what the objectives have beyond the sums of their curves
        self.traits = self.traits._replace(
            resolution=self._resolution(1e-9 + 1e-13 * abs(self._supplied_mw))
        )  # where repair stops

    def _checked_objectives(self, chosen: Sequence[str]) -> tuple[str, ...]:
        chosen = [name.lower() for name in chosen]  # as the unit table's header is read
        if "loss" in chosen and not self.has_losses:
            raise InputError(f"{self.name}: 'loss' cannot be an objective in a run without losses.")
        return chosen_objectives(self.name, chosen, self.other_objectives)

    def _terms(self, unit: Unit, objective: str) -> Vector:
        if objective != "loss":
            return unit.curves[objective]
        # In balance the loss is generation less demand, which is a sum over units like the others.
        terms = np.zeros(curves.TERM_COUNT)
        terms[curves.C0], terms[curves.C1] = -self._supplied_mw / len(self.units), 1.0
        return terms

    def _resolution(self, imbalance_mw: float) -> Vector:
        """What rounding the polynomials' terms, and that imbalance either way, can change each objective by."""
        degrees = np.arange(4)
        sizes, most_mw = np.abs(self.curves[..., : len(degrees)]), np.abs(self.box_mw).max(axis=0)[:, np.newaxis]
        slopes = (sizes[..., 1:] * degrees[1:] * most_mw ** degrees[:-1]).sum(axis=2).max(axis=1)
        slopes += np.abs(curves.hinges_of(self.curves)[1]).sum(axis=2).max(axis=1)
        return 1e-14 * (sizes * most_mw**degrees).sum(axis=(1, 2)) + 4 * imbalance_mw * slopes

    def _check_losses(self) -> None:
        slopes = largest_incremental_losses(self.losses, *self.box_mw)
        full_mw, full_loss_mw = np.abs(self.box_mw[1]).sum(), self._plain_loss_mw(self.box_mw[1])
        if slopes.max() >= 1.0:
            unit = self.units[slopes.argmax()].name
            absurdity = f"one more MW from unit {unit} can add {slopes.max():.3g} MW of loss"
        elif abs(full_loss_mw) > _MOST_LOSS_SHARE * full_mw:
            absurdity = f"a full output of {full_mw:.6g} MW loses {full_loss_mw:.6g} MW"
        else:
            return
        raise InputError(
            f"{self.name}: by the loss coefficients in loss_b, {absurdity}. B must be in 1/MW. If it is per unit, "
            f"say so: {how_to_set({'base_mva': 100, 'per_unit': 'losses'})}."
        )

    def _plain_loss_mw(self, outputs_mw: Vector) -> float:
        """In NumPy, so that bad input is refused without waiting for the compiler."""
        b_per_mw, b0, b00_mw = self.losses
        return float(outputs_mw @ b_per_mw @ outputs_mw + b0 @ outputs_mw + b00_mw) if b_per_mw.size else 0.0
