"""Dispatch on a network: an AC power flow gives the loss, and the slack unit takes up the balance."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.dispatch.curves import curve_totals
from systems.dispatch.feasibility import BALANCE_TOLERANCE_MW, violations_mw
from systems.dispatch.losses import KronLosses, losses_mw, no_losses
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.ranges import pack_ranges
from systems.dispatch.repair import repair_by_rdc, snap_to_ranges
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.network.flow import Flows, PowerFlow
from systems.network.grid import Grid
from systems.network.limits import Limits

_ROUNDS = 15
_PROBE_SHARE = 0.01  # of a unit's range: the step of the finite differences
_ROUGHLY_BALANCED = 0.01  # of the demand


class AcDispatchProblem(DispatchProblem):
    """`losses` is a quadratic fit to the flows. It only guides repair and `lagrange`; flows decide."""

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        grid: Grid,
        load_mw: float | None,
        limits: Limits,
        objectives: Sequence[str] | None,
        about: About,
    ) -> None:
        grid.refuse_cut_off_loads()
        self.grid, self.limits = grid, limits
        self._nodes = [grid.node(unit.bus, f"unit {unit.name}") for unit in units if unit.bus is not None]
        self._slack = _slack_unit(grid, self._nodes)
        own_mw = float(grid.loads_mva.real.sum())
        if own_mw <= 0 and load_mw not in (None, own_mw):
            raise InputError(f"{grid.name} has no load to scale to the demand.")
        self.load_mw = own_mw if load_mw is None else load_mw
        self._fixed_mva = grid.others_mva - grid.loads_mva * (1 if self.load_mw == own_mw else self.load_mw / own_mw)
        self._free = np.delete(np.arange(len(units)), self._slack)
        self._free_ranges = pack_ranges([units[index].ranges_mw for index in self._free.tolist()])
        super().__init__(name, units, -self._fixed_mva.real.sum(), no_losses(len(units)), objectives, about)

        share = (self.demand_mw - self.lower.sum()) / max((self.upper - self.lower).sum(), 1e-9)
        typical_mw = self.lower + share * (self.upper - self.lower)
        self._flow = PowerFlow(grid, self._injections_mva(typical_mw[np.newaxis])[0])
        self._solved: tuple[Matrix, Flows] | None = None
        self.losses = self._fit(typical_mw, self._curvature(typical_mw))

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        flows = self.flows(variables)
        values, loss_mw = curve_totals(self.curves, variables), self._loss_mw(variables, flows)
        if "loss" in self.objectives:
            values[:, self.objectives.index("loss")] = loss_mw
        violation = violations_mw(variables, self.ranges, no_losses(len(self.units)), self.demand_mw + loss_mw)
        return values, violation + self.limits.violation(flows.voltages_pu)  # NaN where the flow diverged

    def repair(self, variables: Matrix) -> Matrix:
        outputs_mw = snap_to_ranges(variables, self.ranges)
        # RDC would knock every unit off its valve point, so it only brings wild candidates within reach.
        guess_mw = outputs_mw.sum(axis=1) - self.demand_mw - losses_mw(self.losses, outputs_mw)
        wild = np.abs(guess_mw) > _ROUGHLY_BALANCED * abs(self.demand_mw)
        outputs_mw[wild] = super().repair(outputs_mw[wild])

        flows = self._flow.solve(self._injections_mva(outputs_mw))
        rows, free = np.arange(len(outputs_mw)), self._free
        for round_ in range(_ROUNDS + 1):
            needed_mw = outputs_mw[rows]
            needed_mw[:, self._slack] = np.where(
                flows.converged[rows], flows.slack_mva[rows].real, needed_mw[:, self._slack]
            )
            outputs_mw[rows] = snap_to_ranges(needed_mw, self.ranges)
            # What the slack unit may not supply is spread over the others, and the flow is solved again.
            beyond_mw = (needed_mw - outputs_mw[rows])[:, self._slack]
            open_ = np.abs(beyond_mw) > BALANCE_TOLERANCE_MW / 100
            rows = rows[open_]
            if not len(rows) or not len(free) or round_ == _ROUNDS:
                break
            outputs_mw[np.ix_(rows, free)] = self._spread(outputs_mw[rows], beyond_mw[open_])
            for whole, part in zip(flows, self._flow.solve(self._injections_mva(outputs_mw[rows])), strict=True):
                whole[rows] = part
        self._solved = outputs_mw.copy(), flows
        return outputs_mw

    def flows(self, outputs_mw: Matrix) -> Flows:
        if self._solved and np.array_equal(self._solved[0], outputs_mw):  # repair has just solved them
            return self._solved[1]
        return self._flow.solve(self._injections_mva(outputs_mw))

    def loss_mw(self, outputs_mw: Matrix) -> Vector:
        return self._loss_mw(outputs_mw, self.flows(outputs_mw))

    def losses_near(self, outputs_mw: Vector) -> KronLosses:
        return self._fit(outputs_mw, self.losses.b_per_mw)

    def notices(self, variables: Matrix) -> list[str]:
        notices = self.grid.notices + self.limits.notices(self.flows(variables).voltages_pu, len(variables))
        if abs(fixed_mw := self.load_mw - self.demand_mw) > BALANCE_TOLERANCE_MW:
            notices.append(f"Elements of the network other than the units and loads inject a fixed {fixed_mw:.6g} MW.")
        return notices

    def facts(self) -> dict[str, Any]:
        given = self._digest(self._fixed_mva.real, self._fixed_mva.imag, self._nodes, self.limits.binding_values)
        return {
            **super().facts(),
            "demand_mw": self.load_mw,
            "losses": "ac",
            "network": self.grid.name,
            "slack_unit": self.units[self._slack].name,
            "enforced": self.limits.enforced,
            "data_sha256": hashlib.sha256(self.grid.digest + given.encode()).hexdigest(),
        }

    def broken_network_limits(self, outputs_mw: Vector) -> dict[str, str]:
        return self.limits.breaches(self.flows(outputs_mw[np.newaxis]).voltages_pu)

    def explain_violation(self, variables: Vector) -> str:
        return " and ".join(self.broken_network_limits(variables).values()) or super().explain_violation(variables)

    def _injections_mva(self, outputs_mw: Matrix) -> np.ndarray:
        injections = np.tile(self._fixed_mva, (len(outputs_mw), 1))
        for unit in self._free:
            injections.real[:, self._nodes[unit]] += outputs_mw[:, unit]
        return injections

    def _loss_mw(self, outputs_mw: Matrix, flows: Flows) -> Vector:
        return flows.slack_mva.real + outputs_mw[:, self._free].sum(axis=1) - self.demand_mw

    def _spread(self, outputs_mw: Matrix, extra_mw: Vector) -> Matrix:
        """The other units' outputs once they deliver `extra_mw` more, by the fitted losses."""
        free, (b_per_mw, b0, b00_mw) = self._free, self.losses
        losses = KronLosses(np.ascontiguousarray(b_per_mw[np.ix_(free, free)]), b0[free], b00_mw)
        others_mw = outputs_mw.take(free, axis=1)
        delivered_mw = others_mw.sum(axis=1) - losses_mw(losses, others_mw)
        return repair_by_rdc(others_mw, self._free_ranges, losses, delivered_mw + extra_mw)

    def _probes_mw(self) -> Matrix:
        return np.diag(np.maximum(_PROBE_SHARE * (self.upper - self.lower), 1e-4 * self.grid.base_mva))

    def _curvature(self, anchor_mw: Vector) -> Matrix:
        """Half the Hessian of the loss. The slack unit's row is zero, as its output follows from the others'."""
        probes_mw = self._probes_mw()
        single = self.loss_mw(anchor_mw + probes_mw) - self.loss_mw(anchor_mw[np.newaxis])
        double = np.array([self.loss_mw(anchor_mw + probe + probes_mw) for probe in probes_mw])
        second = double - self.loss_mw(anchor_mw[np.newaxis]) - single - single[:, np.newaxis]
        b_per_mw = np.nan_to_num((second + second.T) / 4 / np.outer(probes_mw.diagonal(), probes_mw.diagonal()))
        b_per_mw[self._slack] = b_per_mw[:, self._slack] = 0.0
        return b_per_mw

    def _fit(self, anchor_mw: Vector, b_per_mw: Matrix) -> KronLosses:
        """Kron's formula with this B, and the flow's own loss and incremental losses at the anchor."""
        probes_mw = self._probes_mw()
        losses = self.loss_mw(np.concatenate([anchor_mw + probes_mw, anchor_mw - probes_mw, [anchor_mw]]))
        if np.isnan(losses).any():
            return self.losses
        above, below = losses[:-1].reshape(2, -1)
        pulled = (b_per_mw * anchor_mw).sum(axis=1)
        b0 = (above - below) / (2 * probes_mw.diagonal()) - 2 * pulled
        return KronLosses(b_per_mw, b0, float(losses[-1] - ((pulled + b0) * anchor_mw).sum()))


def _slack_unit(grid: Grid, nodes: list[int]) -> int:
    if len(grid.slack_nodes) != 1:
        buses = ", ".join(str(grid.bus_at(node)) for node in grid.slack_nodes)
        raise InputError(f"{grid.name} has slack buses {buses}, but dispatch needs exactly one.")
    if grid.slack_nodes[0] not in nodes:
        raise InputError(
            f"no unit is at bus {grid.bus_at(grid.slack_nodes[0])}, the slack of {grid.name}, to take up the balance."
        )
    return nodes.index(grid.slack_nodes[0])
