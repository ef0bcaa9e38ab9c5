"""Dispatch as a problem: choose each unit's output so that generation meets demand plus loss."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.breaches import breaches_in
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import KronLosses, loss_in_numpy_mw, losses_mw
from systems.dispatch.plant import PlantProblem
from systems.dispatch.repair import SUPPORT, repair_by_rdc, violations_mw
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.running import horizon_for
from systems.dispatch.units import Unit, reachable_totals
from systems.errors import InputError
from systems.reading.session import current_reading
from systems.revisions import LATEST_RULES, Rules
from systems.space import Space

_SLACK_MW = BALANCE_TOLERANCE_MW / 2  # by which the demand may lie outside what the units can supply


class DispatchProblem(PlantProblem):
    """The dispatch of one hour. The variables are the units' outputs, and the violation is in MW too."""

    compiled_rules = ("balance", "limit", "ramp", "zone")  # the last three make up the units' ranges
    most_unknown_loss = 0.0  # as a share of the demand, beyond what `losses` gives when the problem is made

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        demand_mw: float,
        losses: KronLosses | None = None,
        objectives: Sequence[str] | None = None,
        about: About | None = None,
        revision_rules: Rules = LATEST_RULES,
    ) -> None:
        self.demand_mw = float(demand_mw)
        super().__init__(name, Fleet.for_one_hour(units, self.demand_mw, losses), objectives, about, revision_rules)
        lower_mw, upper_mw = self.box_mw.copy()
        self.space = Space(lower_mw, upper_mw, names=self.fleet.output_names)
        self._check_demand()

    @property
    def horizon(self) -> Horizon:
        """The hour as a schedule of one period."""
        return horizon_for(self.fleet, curves=self.curves)

    @property
    def plant_horizon(self) -> Horizon:
        return horizon_for(self.fleet.uncapped, curves=self.curves)

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        values = curves.curve_totals(self.curves, variables)
        if "loss" in self.objectives:
            values[:, self.objectives.index("loss")] = self.loss_mw(variables)
        violation = violations_mw(variables, self.ranges, self.losses, np.full(len(variables), self.demand_mw))
        return values, self._with_uncompiled_rules(variables, violation)

    def repair(self, variables: Matrix) -> Matrix:
        SUPPORT.require(self.rules)
        return repair_by_rdc(variables, self.ranges, self.losses, np.full(len(variables), self.demand_mw))

    def rebalance(self, variables: Matrix) -> Matrix:
        """The repair for rows that are known to be all but balanced."""
        return self.repair(variables)

    def variables_of(self, outputs_mw: Vector, voltages_pu: Vector | None) -> Vector:
        """The row for a user's outputs and any voltages, both by unit."""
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

    def surpluses_mw(self, variables: Matrix) -> Matrix:
        """Generation less demand and loss, with a column for each balance that must be met."""
        return (variables.sum(axis=1) - self.demand_mw - self.loss_mw(variables))[:, np.newaxis]

    def surplus_mw(self, variables: Matrix) -> Vector:
        """The surplus in the balance that each row misses by most."""
        surpluses_mw = self.surpluses_mw(variables)
        return surpluses_mw[np.arange(len(variables)), np.abs(surpluses_mw).argmax(axis=1)]

    def surpluses_by_period_mw(self, variables: Matrix) -> Matrix:
        return self.surplus_mw(variables)[:, np.newaxis]

    def columns(self, variables: Matrix) -> dict[str, Any]:
        return {**dict(zip(self.space.names, variables.T, strict=True)), "loss_mw": self.loss_mw(variables)}

    def column_names(self) -> list[str]:
        return list(self.columns(self.lower[np.newaxis]))

    def facts(self) -> dict[str, Any]:
        return {
            "kind": "dispatch",
            **super().facts(),
            "demand_mw": self.demand_mw,
            "data_sha256": self._digest(*self.losses),
        }

    def explain_violation(self, variables: Vector) -> str:
        """Why a repaired row is still infeasible."""
        (audit,) = self.audits(variables[np.newaxis], BALANCE_TOLERANCE_MW)
        unrepaired = breaches_in(audit, self._uncompiled_rules)
        if unrepaired:
            return unrepaired[0].text
        surplus_mw = self.surplus_mw(variables[np.newaxis])[0]
        side = "over" if surplus_mw > 0 else "short of"
        return f"it is {abs(surplus_mw):.6g} MW {side} demand plus loss; limits and zones may allow no balance"

    def _check_demand(self) -> None:
        cause = self._why_out_of_range() or self._why_between_zones()
        if cause:
            raise InputError(
                f"{self.name}: a demand of {self.demand_mw:.10g} MW is outside what the units can supply: {cause}"
            )

    def _why_out_of_range(self) -> str | None:
        # Incremental losses are below one, so delivery rises with every output and peaks at the corners.
        least_mw, most_mw = (corner.sum() - loss_in_numpy_mw(self.losses, corner) for corner in self.box_mw)
        unknown_loss_mw = self.most_unknown_loss * abs(self.demand_mw)
        if least_mw - _SLACK_MW - unknown_loss_mw <= self.demand_mw <= most_mw + _SLACK_MW:
            return None
        words = f"{least_mw:.10g} to {most_mw:.10g} MW"
        if self.losses.b_per_mw.size:
            words += " after losses"
        if any(unit.has_ramp_window for unit in self.units):
            words += " within their ramp windows"
        if any(unit.is_capped for unit in self.units):
            words += " under the limits on their outputs"
        is_near = least_mw / 10 <= self.demand_mw <= most_mw * 10
        return f"{words}." if is_near else f"{words}. Are the limits per unit? See base_mva and per_unit."

    def _why_between_zones(self) -> str | None:
        if self.has_losses:
            return None
        totals = reachable_totals([unit.ranges_mw for unit in self.units])
        for (_, below_mw), (above_mw, _) in pairwise(totals):
            if below_mw + _SLACK_MW < self.demand_mw < above_mw - _SLACK_MW:
                return f"prohibited zones leave nothing between {below_mw:.10g} and {above_mw:.10g} MW."
        return None
