"""Dispatch on a network: an AC power flow gives the loss, and the slack units take up the balance."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.ac.losses import LossFit
from systems.dispatch.ac.network import AcNetwork
from systems.dispatch.curves import curve_totals
from systems.dispatch.losses import KronLosses, losses_mw, no_losses
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.repair import BALANCE_TOLERANCE_MW, repair_by_rdc, snap_to_ranges
from systems.dispatch.units import Unit, pack_ranges
from systems.errors import InputError
from systems.network.flow import Flows
from systems.network.view import NetworkView, view_of
from systems.problem import check_objective_names
from systems.reading.session import current_reading
from systems.revisions import Rules
from systems.space import Space

_ROUNDS = 15
_PROBE_SHARE = 0.01  # of a unit's range: the step of the finite differences
_ROUGHLY_BALANCED = 0.01  # of the demand
_MOST_BUS_FLOWS_TO_FIT = 2e6  # buses x flows, for a dense B
_MOST_BUSES_FOR_FORMULA = 150  # beyond, flows for a whole default budget take too long
_MANY_BUSES = 1000


class AcDispatchProblem(DispatchProblem):
    """`losses` is a quadratic fit to the flows. It only guides repair and `lagrange`; flows decide."""

    most_unknown_loss = 0.25
    network_json: str | None = None  # the pandapower network, which results keep for `export`

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        network: AcNetwork,
        objectives: Sequence[str] | None,
        about: About,
        rules: Rules,
    ) -> None:
        self.network = network
        self._solved: tuple[Matrix, Flows] | None = None
        super().__init__(name, units, -network.fixed_mva.real.sum(), no_losses(len(units)), objectives, about, rules)
        self.traits = self.traits._replace(resolution=self._resolution(BALANCE_TOLERANCE_MW / 10))
        steps_mw = np.maximum(_PROBE_SHARE * (self.upper - self.lower), 1e-4 * network.grid.base_mva)
        if set_points := network.set_points:
            lower, upper = np.hstack([[self.lower, self.upper], set_points.limits_pu])
            names = [*self.space.names, *(f"v_{units[unit].name}" for unit in set_points.units)]
            self.space = Space(lower, upper, names=names)
            check_objective_names(self.objectives, [f"{part}_{unit.name}" for part in "vq" for unit in units])
        self._free_by_island = {
            island: (free, pack_ranges([units[index].ranges_mw for index in free]))
            for island in np.unique(network.islands)
            if len(free := network.free_units[network.islands[network.free_units] == island])
        }
        self._fit, buses = LossFit(self.loss_mw, steps_mw, network.slack_units), len(network.fixed_mva)
        is_dense = buses * len(units) ** 2 <= _MOST_BUS_FLOWS_TO_FIT
        fitted = self._fit.around(network.typical_mw, self._fit.curvature(network.typical_mw, is_dense))
        self.losses = fitted or self.losses
        self._has_fitted_losses = fitted is not None
        self.solver_effort = self._solver_effort()

    @property
    def bus_count(self) -> int:
        return len(self.network.fixed_mva)

    @property
    def is_large(self) -> bool:
        return self.bus_count > _MANY_BUSES

    @property
    def suits_loss_formula(self) -> bool:
        """Whether a search can plan its moves on the fitted losses, and afford a flow for each candidate."""
        has_only_outputs = not self.network.set_points and len(self.network.slack_units) == 1
        return self._has_fitted_losses and self.bus_count <= _MOST_BUSES_FOR_FORMULA and has_only_outputs

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        flows, outputs_mw = self.flows(variables), self.outputs_mw(variables)
        values, loss_mw = curve_totals(self.curves, outputs_mw), self._loss_mw(variables, flows)
        if "loss" in self.objectives:
            values[:, self.objectives.index("loss")] = loss_mw
        imbalances_mw = np.abs(self._slack_surpluses_mw(variables, flows))
        outside_mw = np.abs(outputs_mw - snap_to_ranges(outputs_mw, self.ranges)).sum(axis=1)
        violation = outside_mw + (imbalances_mw * (imbalances_mw > BALANCE_TOLERANCE_MW)).sum(axis=1)
        return values, violation + self.network.limits.violation(flows)  # NaN where the flow has no solution

    def repair(self, variables: Matrix) -> Matrix:
        outputs_mw = snap_to_ranges(self.outputs_mw(variables), self.ranges)
        if not self.network.islands.any():
            # RDC would knock every unit off its valve point, so it only brings wild candidates within reach.
            guess_mw = outputs_mw.sum(axis=1) - self.demand_mw - losses_mw(self.losses, outputs_mw)
            wild = np.abs(guess_mw) > _ROUGHLY_BALANCED * abs(self.demand_mw)
            outputs_mw[wild] = super().repair(outputs_mw[wild])
        return self.rebalance(np.hstack([outputs_mw, variables[:, len(self.units) :]]))

    def rebalance(self, variables: Matrix) -> Matrix:
        network, count, width = self.network, len(self.units), variables.shape[1]
        variables = np.ascontiguousarray(variables.clip(self.lower[:width], self.upper[:width]))
        variables[:, :count] = snap_to_ranges(self.outputs_mw(variables), self.ranges)
        flows, rows, slack = network.flows(variables), np.arange(len(variables)), network.slack_units
        for round_ in range(_ROUNDS + 1):
            needed_mw, from_slack_mw = variables[rows, :count], network.needed_mw(flows)[rows]
            needed_mw[:, slack] = np.where(np.isnan(from_slack_mw), needed_mw[:, slack], from_slack_mw)
            variables[rows, :count] = snap_to_ranges(np.ascontiguousarray(needed_mw), self.ranges)
            # What a slack unit may not supply is spread over the others in its island, and the flow is solved again.
            beyond_mw = needed_mw - variables[rows, :count]
            open_ = np.abs(beyond_mw[:, slack]).max(axis=1) > BALANCE_TOLERANCE_MW / 100
            rows = rows[open_]
            if not len(rows) or not self._free_by_island or round_ == _ROUNDS:
                break
            self._spread(variables, rows, beyond_mw[open_])
            for whole, part in zip(flows, network.flows(variables[rows], flows.voltages_pu[rows]), strict=True):
                whole[rows] = part
        self._solved = variables.copy(), flows
        return variables

    def flows(self, variables: Matrix) -> Flows:
        if self._solved and np.array_equal(self._solved[0], variables):  # repair has just solved them
            return self._solved[1]
        return self.network.flows(variables)

    def loss_mw(self, variables: Matrix) -> Vector:
        return self._loss_mw(variables, self.flows(variables))

    def surpluses_mw(self, variables: Matrix) -> Matrix:
        return self._slack_surpluses_mw(variables, self.flows(variables))

    def losses_near(self, outputs_mw: Vector) -> KronLosses:
        return self._fit.around(outputs_mw, self.losses.b_per_mw) or self.losses

    def variables_of(self, outputs_mw: Vector, voltages_pu: Vector | None) -> Vector:
        network, set_points = self.network, self.network.set_points
        if not set_points:
            return super().variables_of(outputs_mw, voltages_pu)
        if voltages_pu is None:
            current_reading().note("The dispatch has no voltages, so it is audited at the network's own set points.")
            voltages_pu = network.voltages_as_given_pu(outputs_mw)
        variables = np.concatenate([outputs_mw, voltages_pu[set_points.units]])
        taken_pu = network.voltages_pu(variables[np.newaxis], self.flows(variables[np.newaxis]))[0]
        for unit, node, given, taken in zip(self.units, network.nodes, voltages_pu, taken_pu, strict=True):
            if given <= 0 or given >= 2:
                raise InputError(f"the dispatch gives unit {unit.name} a voltage of {given:g}, which is not in pu.")
            if abs(given - taken) > 1e-4 and node in network.grid.held_nodes:
                raise InputError(
                    f"the dispatch gives unit {unit.name} {given:g} pu, but its bus is held at {taken:g} pu, by an "
                    "earlier unit there or by a generator that is not controllable."
                )
        return variables

    def columns(self, variables: Matrix) -> dict[str, Any]:
        network, flows = self.network, self.flows(variables)
        parts = {"p": self.outputs_mw(variables)}
        if network.set_points or "reactive" in network.limits.enforced:
            parts |= {"v": network.voltages_pu(variables, flows), "q": network.reactive_mvar(flows)}
        by_unit = {f"{part}_{unit.name}": parts[part][:, at] for part in parts for at, unit in enumerate(self.units)}
        return {**by_unit, "loss_mw": self._loss_mw(variables, flows)}

    def notices(self, variables: Matrix) -> list[str]:
        more_flags = "" if self.network.set_points else "--controls voltage "
        notices = self.network.limits.notices(self.flows(variables), len(variables), more_flags)
        if abs(fixed_mw := self.network.load_mw - self.demand_mw) > BALANCE_TOLERANCE_MW:
            notices.append(f"Elements of the network other than the units and loads inject a fixed {fixed_mw:.6g} MW.")
        return notices

    def network_view(self, variables: Matrix) -> NetworkView:
        sites = {unit.name: unit.bus for unit in self.units}
        return view_of(self.network.grid, self.network.limits, self.flows(variables), ["hour"], sites)

    def facts(self) -> dict[str, Any]:
        network, count = self.network, len(self.units)
        bounds = (network.limits.binding_values, self.lower[count:], self.upper[count:])
        given = self._digest(network.fixed_mva.real, network.fixed_mva.imag, network.nodes, *bounds)
        return {
            **super().facts(),
            "demand_mw": network.load_mw,
            "losses": "ac",
            "network": network.grid.name,
            "slack_unit": ", ".join(self.units[unit].name for unit in network.slack_units),
            "enforced": network.limits.enforced,
            **({"controls": ["voltage"]} if network.set_points else {}),
            "data_sha256": hashlib.sha256(network.grid.digest + given.encode()).hexdigest(),
        }

    def broken_network_limits(self, variables: Vector, is_rounded: bool = False) -> dict[str, str]:
        return self.network.limits.breaches(self.flows(variables[np.newaxis]), is_rounded)

    def explain_violation(self, variables: Vector) -> str:
        if not (broken := self.broken_network_limits(variables)):
            return super().explain_violation(variables)
        hint = "" if self.network.set_points else ". The set points are fixed; --controls voltage frees them"
        return " and ".join(broken.values()) + hint

    def _solver_effort(self) -> float:
        """The iterations of IPOPT that suit one evaluation of the default budget."""
        if self.suits_loss_formula and self.network.limits.enforced and not self.is_smooth:
            return 0.06  # other algorithms share a large budget with it
        return 1.0 if self.is_large else 0.5

    def _slack_surpluses_mw(self, variables: Matrix, flows: Flows) -> Matrix:
        return variables[:, self.network.slack_units] - self.network.needed_mw(flows)

    def _loss_mw(self, variables: Matrix, flows: Flows) -> Vector:
        others_mw = variables[:, self.network.free_units].sum(axis=1)
        return self.network.needed_mw(flows).sum(axis=1) + others_mw - self.demand_mw

    def _spread(self, variables: Matrix, rows: Indices, extra_mw: Matrix) -> None:
        """Have the free units deliver what `extra_mw` asks of each unit in their island, by the fitted losses."""
        b_per_mw, b0, b00_mw = self.losses
        for island, (free, ranges) in self._free_by_island.items():
            own_b = np.ascontiguousarray(b_per_mw[np.ix_(free, free)]) if b_per_mw.size else b_per_mw
            losses, outputs_mw = KronLosses(own_b, b0[free], b00_mw), variables[rows].take(free, axis=1)
            wanted_mw = outputs_mw.sum(axis=1) - losses_mw(losses, outputs_mw)
            wanted_mw += extra_mw[:, self.network.islands == island].sum(axis=1)
            variables[np.ix_(rows, free)] = repair_by_rdc(outputs_mw, ranges, losses, wanted_mw)
