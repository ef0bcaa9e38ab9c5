"""Dispatch as a problem: choose each unit's output so that generation meets demand plus loss."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.horizon import Horizon, Periods, horizon_of
from systems.dispatch.losses import KronLosses, losses_mw
from systems.dispatch.plant import PlantProblem
from systems.dispatch.repair import BALANCE_TOLERANCE_MW, repair_by_rdc, violations_mw
from systems.dispatch.units import Ranges, Unit, pack_ranges, reachable_totals
from systems.errors import InputError
from systems.reading.session import current_reading
from systems.revisions import LATEST_RULES, Rules
from systems.space import Space


class DispatchProblem(PlantProblem):
    """Variables are the units' outputs in MW; the violation is imbalance plus range excess, in MW."""

    most_unknown_loss = 0.0  # as a share of the demand, beyond what `losses` gives when the problem is made

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        demand_mw: float,
        losses: KronLosses | None = None,
        objectives: Sequence[str] | None = None,
        about: About | None = None,
        rules: Rules = LATEST_RULES,
    ) -> None:
        super().__init__(name, units, float(demand_mw), losses, objectives, about, rules)
        self.demand_mw = float(demand_mw)
        lower_mw, upper_mw = self.box_mw.copy()
        self.space = Space(lower_mw, upper_mw, names=[f"p_{unit.name}" for unit in units])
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

    def columns_named(self) -> list[str]:
        return list(self.columns(self.lower[np.newaxis]))

    @property
    def horizon(self) -> Horizon:
        """As a schedule of one period."""
        return self._horizon_within(self.ranges)

    @property
    def plant_horizon(self) -> Horizon:
        return self._horizon_within(pack_ranges([unit.uncapped.ranges_mw for unit in self.units]))

    def _horizon_within(self, ranges: Ranges) -> Horizon:
        periods = Periods(["1"], ["hour 1"], np.ones(1), np.array([self.demand_mw]), np.zeros(1))
        return horizon_of(self.units, self.curves, ranges, self.losses, periods, np.full((len(self.units), 1), np.inf))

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
        return {**dict(zip(self.space.names, variables.T, strict=True)), "loss_mw": self.loss_mw(variables)}

    def facts(self) -> dict[str, Any]:
        return {
            "kind": "dispatch",
            **super().facts(),
            "demand_mw": self.demand_mw,
            "data_sha256": self._digest(*self.losses),
        }

    def explain_violation(self, variables: Vector) -> str:
        surplus_mw = self.surplus_mw(variables[np.newaxis])[0]
        side = "over" if surplus_mw > 0 else "short of"
        return f"it is {abs(surplus_mw):.6g} MW {side} demand plus loss; limits and zones may allow no balance"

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
            is_capped = any(np.isfinite(unit.capped_mw).any() for unit in self.units)
            is_far = not least_mw / 10 <= self.demand_mw <= most_mw * 10
            hint = " Are the limits per unit? See base_mva and per_unit." if is_far else ""
            raise InputError(
                f"{problem}: {least_mw:.10g} to {most_mw:.10g} MW"
                f"{' after losses' if self.losses.b_per_mw.size else ''}"
                f"{' within their ramp windows' if ramps else ''}"
                f"{' under the limits on their outputs' if is_capped else ''}.{hint}"
            )
        if not self.has_losses:
            totals = reachable_totals([unit.ranges_mw for unit in self.units])
            for (_, below_mw), (above_mw, _) in pairwise(totals):
                if below_mw + slack_mw < self.demand_mw < above_mw - slack_mw:
                    raise InputError(
                        f"{problem}: prohibited zones leave nothing between {below_mw:.10g} and {above_mw:.10g} MW."
                    )
