"""Which units to build, where, and how to run them at each demand level (DG-planning paper, section 3)."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from systems.about import About
from systems.arrays import ComplexMatrix, ComplexVector, IndexMatrix, Indices, Matrix, Vector
from systems.errors import InputError
from systems.network.flow import Flows, PowerFlow
from systems.network.grid import Grid
from systems.network.limits import Limits
from systems.network.view import NetworkView, view_of
from systems.planning.inputs import BUNDLED_FILES, Candidate, DgUnit, Level, Planning
from systems.planning.space import PlanSpace
from systems.problem import BaseProblem, chosen_objectives
from systems.traits import ConstraintTraits

_NEIGHBOURS = 4

OBJECTIVES = ("loss", "cost", "emission")
_DIVERGED = 100.0  # a violation beyond that of any solved flow
_EASED_SHARES = (0.5, 0.2, 0.05)


class PlanningProblem(BaseProblem):
    """The loss, cost and emission of a year, from a power flow at each demand level."""

    space: PlanSpace
    other_objectives = (*OBJECTIVES, "voltage_deviation")
    constraints = ConstraintTraits(has_inequalities=True, grades_failures=True)

    def __init__(
        self,
        name: str,
        grid: Grid,
        network_json: str,
        units: Sequence[Candidate],
        levels: Sequence[Level],
        planning: Planning,
        limits: Limits,
        objectives: Sequence[str] | None,
        about: About,
    ) -> None:
        self.name, self.grid, self.units, self.levels = name, grid, tuple(units), tuple(levels)
        self.planning, self.limits, self.network_json = planning, limits, network_json
        self.about = replace(about, measures={"loss": "MWh", "cost": "$", "emission": "t", "voltage_deviation": "pu"})
        self.objectives = chosen_objectives(name, objectives or OBJECTIVES, self.other_objectives)
        self._check_prices(self.objectives)
        self.buses = list(dict.fromkeys(planning.candidate_buses or ())) or [
            bus for bus, node in grid.node_of.items() if node not in grid.slack_nodes
        ]
        self._nodes = np.array([grid.node(bus, "a candidate site") for bus in self.buses])

        self.space = PlanSpace(self.units, self.levels, self.buses, neighbouring_sites(grid, self._nodes))
        self._bus_nodes = np.array(list(grid.node_of.values()))

        self._load_factors = planning.load_growth * np.array([level.demand_factor for level in levels])  # eq. 5
        self._fixed_mva = grid.others_mva - np.outer(self._load_factors, grid.loads_mva)
        self._source_places = grid.held_nodes.searchsorted(grid.slack_nodes)
        # Units relieve the feeder, so half its load is nearer to a typical plan than all of it.
        self._flow = PowerFlow(grid, grid.others_mva - self._load_factors.mean() * grid.loads_mva / 2)

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        planning, (built, _, powers_mva) = self.planning, self.space.decode(variables)
        injections_mva = self._injections_mva(variables)
        flows = self._flow.solve(injections_mva)
        voltages, bought_mva, converged = flows.voltages_pu, self._bought_mva(flows), flows.converged
        loss_mw = bought_mva.real + injections_mva.real.sum(axis=1)
        if self.grid.shunt_mw.any():
            loss_mw -= (np.abs(voltages) ** 2 * self.grid.shunt_mw).sum(axis=1)
        violation = self.limits.violation(flows)
        if planning.substation_mva:
            violation += np.maximum(np.abs(bought_mva) / planning.substation_mva - 1, 0)  # eq. 4
        if not converged.all():
            violation[~converged] = self._distance_from_solving(injections_mva[~converged])

        hours, prices = np.array([(level.hours_per_year, level.price_factor) for level in self.levels]).T
        by_level = (len(variables), len(hours))
        bought_mva, loss_mw = bought_mva.reshape(by_level), loss_mw.reshape(by_level)
        made_mwh = (powers_mva.real * hours).sum(axis=2)
        invest_usd, usd_per_mwh, kg_per_mwh = np.array([*map(prices_of, self.units)]).T
        grid_usd = bought_mva.real * (planning.grid_usd_per_mwh or 0) + bought_mva.imag * planning.grid_usd_per_mvarh
        units_usd = built * invest_usd * planning.investment_share + made_mwh * usd_per_mwh  # eq. 11 and 12
        grid_kg = bought_mva.real * (planning.grid_kg_per_mwh or 0)
        values = {
            "loss": (loss_mw * hours).sum(axis=1),  # eq. 9
            "cost": (grid_usd * hours * prices).sum(axis=1) + units_usd.sum(axis=1),  # eq. 10 and 13
            "emission": ((grid_kg * hours).sum(axis=1) + (made_mwh * kg_per_mwh).sum(axis=1)) / 1000,  # eq. 14
        }
        if "voltage_deviation" in self.objectives:
            deviations_pu = np.abs(np.abs(voltages[:, self._bus_nodes]) - 1).sum(axis=1)
            values["voltage_deviation"] = deviations_pu.reshape(by_level) @ hours / hours.sum()
        violation = violation.reshape(by_level).sum(axis=1)
        if planning.one_unit_per_bus:
            violation += self._crowded(variables).sum(axis=1)
        return np.column_stack([values[name] for name in self.objectives]), violation

    def with_objectives(self, names: Sequence[str]) -> Self:
        self._check_prices(names)
        return super().with_objectives(names)

    def repair(self, variables: Matrix) -> Matrix:
        """A unit that may not share its bus moves to a free one nearby, or else is not built."""
        variables = super().repair(variables)
        if self.planning.one_unit_per_bus:
            genes, is_crowded = variables.reshape(len(variables), len(self.units), -1), self._crowded(variables)
            for row, unit in zip(*np.nonzero(is_crowded), strict=True):
                taken, near = (
                    genes[row, genes[row, :, 0] > 0.5, 1],
                    self.space.categories.neighbours[int(genes[row, unit, 1])],
                )
                free = [site for site in near.tolist() if site not in taken]
                genes[row, unit, :2] = (1, free[0]) if free else (0, genes[row, unit, 1])
        return variables

    def notices(self, variables: Matrix) -> list[str]:
        return self.limits.notices(self._flow.solve(self._injections_mva(variables)), len(variables))

    def network_view(self, variables: Matrix) -> NetworkView:
        flows, levels = self._flow.solve(self._injections_mva(variables)), [level.level for level in self.levels]
        return view_of(self.grid, self.limits, flows, levels, dict.fromkeys(unit.unit for unit in self.units))

    def facts(self) -> dict[str, Any]:
        unsaid = {*BUNDLED_FILES, *["one_unit_per_bus"] * (not self.planning.one_unit_per_bus)}  # as in stored digests
        given = (self.units, self.levels, self.buses, self.planning.model_dump(exclude=unsaid))
        digest = hashlib.sha256(self.grid.digest + repr(given).encode() + self.limits.binding_values.tobytes())
        return {
            "kind": "planning",
            "network": self.grid.name,
            "units": [unit.unit for unit in self.units],
            "technologies": [unit.technology for unit in self.units],
            "load_factors": dict(zip((level.level for level in self.levels), self._load_factors.tolist(), strict=True)),
            "enforced": self.limits.enforced,
            "data_sha256": digest.hexdigest(),
        }

    def explain_violation(self, variables: Vector) -> str:
        flows = self._flow.solve(self._injections_mva(variables[np.newaxis]))
        if not flows.converged.all():
            return "its power flow has no solution: the feeder cannot carry the load"
        overload = f"the substation carries {np.abs(self._bought_mva(flows)).max():.6g} MVA, which is over its capacity"
        return " and ".join(self.limits.breaches(flows).values()) or overload

    def _check_prices(self, objectives: Sequence[str]) -> None:
        for objective, setting in (("cost", "grid_usd_per_mwh"), ("emission", "grid_kg_per_mwh")):
            if objective in objectives and getattr(self.planning, setting) is None:
                raise InputError(f"the objective {objective} needs {setting} under [planning].")

    def _crowded(self, variables: Matrix) -> np.ndarray:
        """By candidate and unit: whether it is built at the bus of an earlier one."""
        built, sites, _ = self.space.decode(variables)
        is_shared = (sites[:, :, np.newaxis] == sites[:, np.newaxis]) & built[:, np.newaxis]
        return built & np.tril(is_shared, -1).any(axis=2)

    def _bought_mva(self, flows: Flows) -> ComplexVector:
        return flows.supplied_mva[:, self._source_places].sum(axis=1)

    def _injections_mva(self, variables: Matrix) -> ComplexMatrix:
        """One row for each candidate and level."""
        _, sites, powers_mva = self.space.decode(variables)
        injections = np.tile(self._fixed_mva, (len(variables), 1, 1))
        rows = np.arange(len(variables))
        for unit in range(len(self.units)):
            injections[rows, :, self._nodes[sites[:, unit]]] += powers_mva[:, unit]
        return injections.reshape(-1, injections.shape[2])

    def _distance_from_solving(self, injections_mva: ComplexMatrix) -> Vector:
        """A slope for the search where there is no flow: how far voltages sag under a part of the injections."""
        grades = np.full(len(injections_mva), _DIVERGED * (len(_EASED_SHARES) + 1))
        rows = np.arange(len(grades))
        for tier, share in enumerate(_EASED_SHARES, 1):
            voltages, _, converged = self._flow.solve(share * injections_mva[rows])
            sag_pu = np.abs(np.abs(voltages[converged]) - self.grid.nominal_pu).max(axis=1)
            grades[rows[converged]] = _DIVERGED * tier + sag_pu
            rows = rows[~converged]
        return grades


def prices_of(unit: Candidate) -> tuple[float, float, float]:
    """The investment in $, and $ and kg for each MWh."""
    if isinstance(unit, DgUnit):
        return 1000 * unit.p_max_mw * unit.invest_usd_per_kw, unit.operating_usd_per_mwh, unit.emission_kg_per_mwh
    return 1000 * max(unit.q_max_mvar, -unit.q_min_mvar) * unit.invest_usd_per_kvar, 0.0, 0.0


def neighbouring_sites(grid: Grid, nodes: Indices) -> IndexMatrix:
    """For each site, the few others that are the fewest branches away; itself where there are no more."""
    adjacent: dict[int, list[int]] = {}
    for start, end in grid.links.tolist():
        adjacent.setdefault(start, []).append(end)
        adjacent.setdefault(end, []).append(start)
    sites_at: dict[int, list[int]] = {}
    for site, node in enumerate(nodes.tolist()):
        sites_at.setdefault(node, []).append(site)

    table = np.empty((len(nodes), _NEIGHBOURS), np.int64)
    for site, node in enumerate(nodes.tolist()):
        queue, seen, found = [node], {node}, []
        for reached in queue:  # breadth first; the queue grows as it is read
            found += [other for other in sites_at.get(reached, ()) if other != site]
            if len(found) >= _NEIGHBOURS:
                break
            queue += (further := [other for other in adjacent.get(reached, ()) if other not in seen])
            seen.update(further)
        table[site] = np.resize(found or [site], _NEIGHBOURS)
    return table
