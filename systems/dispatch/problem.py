"""Dispatch as a problem: choose each unit's output so that generation meets demand plus loss."""

import hashlib
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.losses import KronLosses, largest_incremental_losses, losses_mw, no_losses
from systems.dispatch.repair import BALANCE_TOLERANCE_MW, repair_by_rdc, violations_mw
from systems.dispatch.units import Unit, pack_ranges, reachable_totals
from systems.errors import InputError
from systems.problem import BaseProblem, chosen_objectives
from systems.reading.session import current_reading, how_to_set

_MOST_LOSS_SHARE = 0.5


class DispatchProblem(BaseProblem):
    """Variables are the units' outputs in MW; the violation is imbalance plus range excess, in MW."""

    rounding = 1e-10  # what the last traces of imbalance after repair can be worth
    has_repair = True
    specialists: tuple[str, ...] = ("lagrange",)
    most_unknown_loss = 0.0  # as a share of the demand, beyond what `losses` gives when the problem is made

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        demand_mw: float,
        losses: KronLosses | None = None,
        objectives: Sequence[str] | None = None,
        about: About | None = None,
    ) -> None:
        self.name = name
        self.about = about or About()
        self.units = tuple(units)
        self.demand_mw = float(demand_mw)
        self.has_losses = losses is not None
        self.losses = losses or no_losses(len(units))
        self.objectives = self._checked_objectives(objectives or list(units[0].curves))
        self.curves = np.array([[self._terms(unit, each) for unit in units] for each in self.objectives])
        self.ranges = pack_ranges([unit.ranges_mw for unit in units])
        self.lower = self.ranges.low_mw[self.ranges.first[:-1]]
        self.upper = self.ranges.high_mw[self.ranges.first[1:] - 1]
        self.box_mw = np.array([self.lower, self.upper])
        self.resolution = self._resolution(1e-9 + 1e-13 * abs(self.demand_mw))  # where repair stops
        self._check_losses()
        self._check_demand()

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        values = curves.curve_totals(self.curves, variables)
        if "loss" in self.objectives:
            values[:, self.objectives.index("loss")] = self.loss_mw(variables)
        return values, violations_mw(variables, self.ranges, self.losses, np.full(len(variables), self.demand_mw))

    def repair(self, variables: Matrix) -> Matrix:
        return repair_by_rdc(variables, self.ranges, self.losses, np.full(len(variables), self.demand_mw))

    def rebalance(self, variables: Matrix) -> Matrix:
        """The repair for rows that are known to be all but balanced."""
        return self.repair(variables)

    @property
    def is_smooth(self) -> bool:
        """Whether no objective has valve points, and no unit a prohibited zone."""
        has_valves = (self.curves[..., curves.VALVE_AMP] * self.curves[..., curves.VALVE_FREQ]).any()
        return not has_valves and len(self.ranges.low_mw) == len(self.units)

    @property
    def variable_names(self) -> list[str]:
        """The columns of a front that hold the variables."""
        return [f"p_{unit.name}" for unit in self.units]

    def variables_of(self, outputs_mw: Vector, voltages_pu: Vector | None) -> Vector:
        """From a user's outputs and any voltages, both by unit."""
        if voltages_pu is not None:
            current_reading().note("The dispatch's voltages are not used. With --controls voltage they are set points.")
        return outputs_mw

    def outputs_mw(self, variables: Matrix) -> Matrix:
        return np.ascontiguousarray(variables[:, : len(self.units)])

    def loss_mw(self, variables: Matrix) -> Vector:
        return losses_mw(self.losses, variables) if self.has_losses else np.zeros(len(variables))

    def losses_near(self, outputs_mw: Vector) -> KronLosses:
        """Kron's formula, at its most accurate around this dispatch."""
        return self.losses

    def broken_network_limits(self, variables: Vector, is_rounded: bool = False) -> dict[str, str]:
        """The worst breach of each kind of enforced network limit."""
        return {}

    def surpluses_mw(self, variables: Matrix) -> Matrix:
        """Generation less demand and loss, with a column for each balance that must be met."""
        return (variables.sum(axis=1) - self.demand_mw - self.loss_mw(variables))[:, np.newaxis]

    def surplus_mw(self, variables: Matrix) -> Vector:
        """In the balance that is missed by most."""
        surpluses_mw = self.surpluses_mw(variables)
        return surpluses_mw[np.arange(len(variables)), np.abs(surpluses_mw).argmax(axis=1)]

    def columns(self, variables: Matrix) -> dict[str, Any]:
        return {**dict(zip(self.variable_names, variables.T, strict=True)), "loss_mw": self.loss_mw(variables)}

    def facts(self) -> dict[str, Any]:
        notes = {header: [unit.notes[header] for unit in self.units] for header in self.units[0].notes}
        return {
            "kind": "dispatch",
            "units": [unit.name for unit in self.units],
            **({"notes": notes} if notes else {}),
            "demand_mw": self.demand_mw,
            "losses": "b" if self.has_losses else "none",
            "data_sha256": self._digest(*self.losses),
        }

    def _digest(self, *more: ArrayLike) -> str:
        """The same for any choice and order of objectives."""
        every_curve = [unit.curves[name] for unit in self.units for name in sorted(unit.curves)]
        digest = hashlib.sha256()
        for numbers in (every_curve, *self.ranges, *more):
            digest.update((np.asarray(numbers, dtype="<f8") + 0.0).tobytes())  # -0 is 0
        return digest.hexdigest()

    def explain_violation(self, variables: Vector) -> str:
        surplus_mw = self.surplus_mw(variables[np.newaxis])[0]
        side = "over" if surplus_mw > 0 else "short of"
        return f"it is {abs(surplus_mw):.6g} MW {side} demand plus loss; limits and zones may allow no balance"

    def _checked_objectives(self, chosen: Sequence[str]) -> tuple[str, ...]:
        chosen = [name.lower() for name in chosen]  # as the unit table's header is read
        if "loss" in chosen and not self.has_losses:
            raise InputError(f"{self.name}: 'loss' cannot be an objective in a run without losses.")
        return chosen_objectives(self.name, chosen, [*self.units[0].curves, *["loss"] * self.has_losses])

    def _terms(self, unit: Unit, objective: str) -> Vector:
        if objective != "loss":
            return unit.curves[objective]
        # In balance the loss is generation less demand, which is a sum over units like the others.
        terms = np.zeros(curves.TERM_COUNT)
        terms[curves.C0], terms[curves.C1] = -self.demand_mw / len(self.units), 1.0
        return terms

    def _resolution(self, imbalance_mw: float) -> Vector:
        """What rounding the polynomials' terms, and that imbalance either way, can change each objective by."""
        degrees = np.arange(4)
        sizes, most_mw = np.abs(self.curves[..., : len(degrees)]), np.abs(self.box_mw).max(axis=0)[:, np.newaxis]
        slopes = (sizes[..., 1:] * degrees[1:] * most_mw ** degrees[:-1]).sum(axis=2).max(axis=1)
        return 1e-14 * (sizes * most_mw**degrees).sum(axis=(1, 2)) + 4 * imbalance_mw * slopes

    def _check_losses(self) -> None:
        slopes = largest_incremental_losses(self.losses, self.lower, self.upper)
        full_mw, full_loss_mw = np.abs(self.upper).sum(), self._plain_loss_mw(self.upper)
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

    def _check_demand(self) -> None:
        # Incremental losses are below one, so delivery rises with every output and peaks at the corners.
        least_mw, most_mw = (corner.sum() - self._plain_loss_mw(corner) for corner in (self.lower, self.upper))
        slack_mw = BALANCE_TOLERANCE_MW / 2
        problem = f"{self.name}: a demand of {self.demand_mw:.10g} MW is outside what the units can supply"
        if (
            not least_mw - slack_mw - self.most_unknown_loss * abs(self.demand_mw)
            <= self.demand_mw
            <= most_mw + slack_mw
        ):
            ramps = any(np.isfinite(unit.ramp_window_mw).any() for unit in self.units)
            is_far = not least_mw / 10 <= self.demand_mw <= most_mw * 10
            hint = " Are the limits per unit? See base_mva and per_unit." if is_far else ""
            raise InputError(
                f"{problem}: {least_mw:.10g} to {most_mw:.10g} MW"
                f"{' after losses' if self.losses.b_per_mw.size else ''}"
                f"{' within their ramp windows' if ramps else ''}.{hint}"
            )
        if not self.has_losses:
            totals = reachable_totals([unit.ranges_mw for unit in self.units])
            for (_, below_mw), (above_mw, _) in pairwise(totals):
                if below_mw + slack_mw < self.demand_mw < above_mw - slack_mw:
                    raise InputError(
                        f"{problem}: prohibited zones leave nothing between {below_mw:.10g} and {above_mw:.10g} MW."
                    )
