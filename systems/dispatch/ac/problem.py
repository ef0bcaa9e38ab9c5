"""Dispatch on a network: an AC power flow gives the loss, and the slack units take up the balance."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.ac.losses import LossFit
from systems.dispatch.ac.network import AcNetwork
from systems.dispatch.breaches import Breach
from systems.dispatch.curves import curve_totals
from systems.dispatch.losses import KronLosses, losses_mw, no_losses
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.repair import SUPPORT, repair_by_rdc, snap_to_ranges
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.units import Ranges, Unit, pack_ranges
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
_PRINTED_PU = 5e-5  # what rounding a voltage can change


class AcDispatchProblem(DispatchProblem):
    """The dispatch of one hour on a network. Its `losses` are a fit, which guides repair and search; flows decide."""

    most_unknown_loss = 0.25
    network_json: str | None = None  # the pandapower network, which results keep for `export`

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        network: AcNetwork,
        objectives: Sequence[str] | None,
        about: About,
        revision_rules: Rules,
    ) -> None:
        self.network = network
        self._solved: tuple[Matrix, Flows] | None = None
        demand_mw = -network.fixed_mva.real.sum()
        super().__init__(name, units, demand_mw, no_losses(len(units)), objectives, about, revision_rules)
        self.traits = self.traits._replace(resolution=self._resolution(BALANCE_TOLERANCE_MW / 10))
        if network.set_points:
            lower, upper = np.hstack([self.box_mw, network.set_points.limits_pu])
            names = [*self.space.names, *(f"v_{units[unit].name}" for unit in network.set_points.units)]
            self.space = Space(lower, upper, names=names)
            check_objective_names(self.objectives, [f"{part}_{unit.name}" for part in "vq" for unit in units])
        self._free_by_island = _free_by_island(network, units)

        steps_mw = np.maximum(_PROBE_SHARE * np.ptp(self.box_mw, axis=0), 1e-4 * network.grid.base_mva)
        self._fit = LossFit(self.loss_mw, steps_mw, network.slack_units)
        is_dense = self.bus_count * len(units) ** 2 <= _MOST_BUS_FLOWS_TO_FIT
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
        flows = self.flows(variables)
        outputs_mw = self.outputs_mw(variables)
        values = curve_totals(self.curves, outputs_mw)
        if "loss" in self.objectives:
            values[:, self.objectives.index("loss")] = self._loss_mw(variables, flows)
        imbalances_mw = np.abs(self._slack_surpluses_mw(variables, flows))
        outside_mw = np.abs(outputs_mw - snap_to_ranges(outputs_mw, self.ranges)).sum(axis=1)
        violation = outside_mw + (imbalances_mw * (imbalances_mw > BALANCE_TOLERANCE_MW)).sum(axis=1)
        violation = violation + self.network.limits.violation(flows)  # NaN where the flow has no solution
        return values, self._with_uncompiled_rules(variables, violation)

    def repair(self, variables: Matrix) -> Matrix:
        outputs_mw = snap_to_ranges(self.outputs_mw(variables), self.ranges)
        if not self.network.islands.any():
            # RDC would knock every unit off its valve point, so it only brings wild candidates within reach.
            guess_mw = outputs_mw.sum(axis=1) - self.demand_mw - losses_mw(self.losses, outputs_mw)
            wild = np.abs(guess_mw) > _ROUGHLY_BALANCED * abs(self.demand_mw)
            outputs_mw[wild] = super().repair(outputs_mw[wild])
        return self.rebalance(np.hstack([outputs_mw, variables[:, len(self.units) :]]))

    def rebalance(self, variables: Matrix) -> Matrix:
        """Let the slack units take up the balance. What they may not supply is spread over their island."""
        SUPPORT.require(self.rules)
        width = variables.shape[1]
        variables = np.ascontiguousarray(variables.clip(self.lower[:width], self.upper[:width]))
        variables[:, : len(self.units)] = snap_to_ranges(self.outputs_mw(variables), self.ranges)
        flows = self.network.flows(variables)
        rows = np.arange(len(variables))
        for round_ in range(_ROUNDS + 1):
            beyond_mw = self._set_slack_units(variables, rows, flows)
            is_open = np.abs(beyond_mw[:, self.network.slack_units]).max(axis=1) > BALANCE_TOLERANCE_MW / 100
            rows = rows[is_open]
            if not len(rows) or not self._free_by_island or round_ == _ROUNDS:
                break
            self._spread(variables, rows, beyond_mw[is_open])
            for whole, part in zip(flows, self.network.flows(variables[rows], flows.voltages_pu[rows]), strict=True):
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
        network = self.network
        if not network.set_points:
            return super().variables_of(outputs_mw, voltages_pu)
        if voltages_pu is None:
            current_reading().note("The dispatch has no voltages, so it is audited at the network's own set points.")
            voltages_pu = network.voltages_as_given_pu(outputs_mw)
        variables = np.concatenate([outputs_mw, voltages_pu[network.set_points.units]])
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
        network = self.network
        flows = self.flows(variables)
        parts = {"p": self.outputs_mw(variables)}
        if network.set_points or "reactive" in network.limits.enforced:
            parts |= {"v": network.voltages_pu(variables, flows), "q": network.reactive_mvar(flows)}
        by_unit = {f"{part}_{unit.name}": parts[part][:, at] for part in parts for at, unit in enumerate(self.units)}
        return {**by_unit, "loss_mw": self._loss_mw(variables, flows)}

    def notices(self, variables: Matrix) -> list[str]:
        more_flags = "" if self.network.set_points else "--controls voltage "
        notices = self.network.limits.notices(self.flows(variables), len(variables), more_flags)
        fixed_mw = self.network.load_mw - self.demand_mw
        if abs(fixed_mw) > BALANCE_TOLERANCE_MW:
            notices.append(f"Elements of the network other than the units and loads inject a fixed {fixed_mw:.6g} MW.")
        return notices

    def network_view(self, variables: Matrix) -> NetworkView:
        sites = {unit.name: unit.bus for unit in self.units}
        return view_of(self.network.grid, self.network.limits, self.flows(variables), ["hour"], sites)

    def facts(self) -> dict[str, Any]:
        network = self.network
        count = len(self.units)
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

    def breaches(self, variables: Vector, tolerance_mw: float) -> list[Breach]:
        """The plant's breaches, then those of the set points and of the network's limits."""
        found = super().breaches(variables, tolerance_mw)
        leeway_pu = _PRINTED_PU if tolerance_mw else 0.0
        for at in range(len(self.units), len(variables)):
            if not self.lower[at] - leeway_pu <= variables[at] <= self.upper[at] + leeway_pu:
                name = self.space.names[at].removeprefix("v_")
                outside = f"outside {self.lower[at]:g} to {self.upper[at]:g}"
                text = f"the set point of unit {name} is {variables[at]:.10g} pu, {outside}"
                found.append(Breach("set point", name, None, text))
        network_limits = self.broken_network_limits(variables, is_rounded=tolerance_mw > 0)
        return found + [Breach(rule, None, None, text) for rule, text in network_limits.items()]

    def broken_network_limits(self, variables: Vector, is_rounded: bool = False) -> dict[str, str]:
        """The worst breach of each kind of enforced network limit."""
        return self.network.limits.breaches(self.flows(variables[np.newaxis]), is_rounded)

    def explain_violation(self, variables: Vector) -> str:
        broken = self.broken_network_limits(variables)
        if not broken:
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

    def _set_slack_units(self, variables: Matrix, rows: Indices, flows: Flows) -> Matrix:
        """Bring the slack units of some rows as near as they may come to what the flows need. Returns what is left."""
        count = len(self.units)
        slack = self.network.slack_units
        needed_mw = variables[rows, :count]
        from_slack_mw = self.network.needed_mw(flows)[rows]
        needed_mw[:, slack] = np.where(np.isnan(from_slack_mw), needed_mw[:, slack], from_slack_mw)
        variables[rows, :count] = snap_to_ranges(np.ascontiguousarray(needed_mw), self.ranges)
        return needed_mw - variables[rows, :count]

    def _spread(self, variables: Matrix, rows: Indices, extra_mw: Matrix) -> None:
        """Have the free units deliver what `extra_mw` asks of each unit in their island, by the fitted losses."""
        b_per_mw, b0, b00_mw = self.losses
        for island, (free, ranges) in self._free_by_island.items():
            among_free = np.ascontiguousarray(b_per_mw[np.ix_(free, free)]) if b_per_mw.size else b_per_mw
            losses = KronLosses(among_free, b0[free], b00_mw)
            outputs_mw = variables[rows].take(free, axis=1)
            wanted_mw = outputs_mw.sum(axis=1) - losses_mw(losses, outputs_mw)
            wanted_mw += extra_mw[:, self.network.islands == island].sum(axis=1)
            variables[np.ix_(rows, free)] = repair_by_rdc(outputs_mw, ranges, losses, wanted_mw)


def _free_by_island(network: AcNetwork, units: Sequence[Unit]) -> dict[int, tuple[Indices, Ranges]]:
    """For each island that has units besides its slack: those units, and their ranges."""
    found = {}
    for island in np.unique(network.islands[network.free_units]).tolist():
        free = network.free_units[network.islands[network.free_units] == island]
        found[island] = free, pack_ranges([units[index].ranges_mw for index in free])
    return found
