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
from systems.planning.inputs import BUNDLED_FILES, Candidate, DgUnit, Level, PlanningSettings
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
        planning: PlanningSettings,
        limits: Limits,
        objectives: Sequence[str] | None,
        about: About,
    ) -> None:
        self.name = name
        self.grid = grid
        self.units = tuple(units)
        self.levels = tuple(levels)
        self.planning = planning
        self.limits = limits
        self.network_json = network_json
        self.about = replace(about, measures={"loss": "MWh", "cost": "$", "emission": "t", "voltage_deviation": "pu"})
        self.objectives = chosen_objectives(name, objectives or OBJECTIVES, self.other_objectives)
        self._check_prices(self.objectives)
        self.buses = _candidate_buses(grid, planning)
        self._nodes = np.array([grid.node(bus, "a candidate site") for bus in self.buses])

        self.space = PlanSpace(self.units, self.levels, self.buses, neighbouring_sites(grid, self._nodes))
        self._bus_nodes = np.array(list(grid.node_of.values()))

        self._load_factors = planning.load_growth * np.array([level.demand_factor for level in levels])  # eq. 5
        self._fixed_mva = grid.others_mva - np.outer(self._load_factors, grid.loads_mva)
        self._hours, self._price_factors = np.array([(level.hours_per_year, level.price_factor) for level in levels]).T
        self._source_places = grid.held_nodes.searchsorted(grid.slack_nodes)
        # Units relieve the feeder, so half its load is nearer to a typical plan than all of it.
        self._flow = PowerFlow(grid, grid.others_mva - self._load_factors.mean() * grid.loads_mva / 2)

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        built, _, powers_mva = self.space.decode(variables)
        injections_mva = self._injections_mva(variables)
        flows = self._flow.solve(injections_mva)
        bought_mva = self._bought_mva(flows)

        by_level = (len(variables), len(self.levels))  # there is a flow for each candidate and level
        loss_mw = self._loss_mw(flows, injections_mva, bought_mva).reshape(by_level)
        cost_usd, emission_t = self._cost_and_emission(built, powers_mva, bought_mva.reshape(by_level))
        values = {"loss": (loss_mw * self._hours).sum(axis=1), "cost": cost_usd, "emission": emission_t}  # eq. 9
        if "voltage_deviation" in self.objectives:
            deviations_pu = np.abs(np.abs(flows.voltages_pu[:, self._bus_nodes]) - 1).sum(axis=1)
            values["voltage_deviation"] = deviations_pu.reshape(by_level) @ self._hours / self._hours.sum()

        violation = self._flow_violation(flows, injections_mva, bought_mva).reshape(by_level).sum(axis=1)
        if self.planning.one_unit_per_bus:
            violation += self._crowded(variables).sum(axis=1)
        return np.column_stack([values[name] for name in self.objectives]), violation

    def with_objectives(self, names: Sequence[str]) -> Self:
        self._check_prices(names)
        return super().with_objectives(names)

    def repair(self, variables: Matrix) -> Matrix:
        """Keep the bounds, and move a unit that may not share its bus to a free one nearby, or leave it unbuilt."""
        variables = super().repair(variables)
        if self.planning.one_unit_per_bus:
            genes = variables.reshape(len(variables), len(self.units), -1)
            is_crowded = self._crowded(variables)
            for row, unit in zip(*np.nonzero(is_crowded), strict=True):
                self._move_to_a_free_site(genes[row], unit)
        return variables

    def notices(self, variables: Matrix) -> list[str]:
        return self.limits.notices(self._flow.solve(self._injections_mva(variables)), len(variables))

    def network_view(self, variables: Matrix) -> NetworkView:
        flows = self._flow.solve(self._injections_mva(variables))
        levels = [level.level for level in self.levels]
        return view_of(self.grid, self.limits, flows, levels, dict.fromkeys(unit.unit for unit in self.units))

    def facts(self) -> dict[str, Any]:
        unsaid = set(BUNDLED_FILES)
        if not self.planning.one_unit_per_bus:
            unsaid.add("one_unit_per_bus")  # as in stored digests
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

    def _loss_mw(self, flows: Flows, injections_mva: ComplexMatrix, bought_mva: ComplexVector) -> Vector:
        """The loss in the branches, for each flow: all that goes into the network, less what its shunts consume."""
        loss_mw = bought_mva.real + injections_mva.real.sum(axis=1)
        if self.grid.shunt_mw.any():
            loss_mw -= (np.abs(flows.voltages_pu) ** 2 * self.grid.shunt_mw).sum(axis=1)
        return loss_mw

    def _cost_and_emission(
        self, built: np.ndarray, powers_mva: np.ndarray, bought_mva: ComplexMatrix
    ) -> tuple[Vector, Vector]:
        """Each candidate's $ and tonnes in a year, of its units and of what it buys at each level."""
        planning = self.planning
        hours = self._hours
        made_mwh = (powers_mva.real * hours).sum(axis=2)
        invest_usd, usd_per_mwh, kg_per_mwh = np.array([prices_of(unit) for unit in self.units]).T

        grid_usd = bought_mva.real * (planning.grid_usd_per_mwh or 0) + bought_mva.imag * planning.grid_usd_per_mvarh
        units_usd = built * invest_usd * planning.investment_share + made_mwh * usd_per_mwh  # eq. 11 and 12
        cost_usd = (grid_usd * hours * self._price_factors).sum(axis=1) + units_usd.sum(axis=1)  # eq. 10 and 13

        grid_kg = bought_mva.real * (planning.grid_kg_per_mwh or 0)
        emission_t = ((grid_kg * hours).sum(axis=1) + (made_mwh * kg_per_mwh).sum(axis=1)) / 1000  # eq. 14
        return cost_usd, emission_t

    def _flow_violation(self, flows: Flows, injections_mva: ComplexMatrix, bought_mva: ComplexVector) -> Vector:
        """How far each flow exceeds the limits of the network and the substation, or is from having a solution."""
        violation = self.limits.violation(flows)
        if self.planning.substation_mva:
            violation += np.maximum(np.abs(bought_mva) / self.planning.substation_mva - 1, 0)  # eq. 4
        if not flows.converged.all():
            violation[~flows.converged] = self._distance_from_solving(injections_mva[~flows.converged])
        return violation

    def _move_to_a_free_site(self, plan: Matrix, unit: int) -> None:
        """Move a unit to the nearest free site, in place, or leave it unbuilt. `plan` has a row for each unit."""
        built = plan[:, 0]
        sites = plan[:, 1]
        taken = sites[built > 0.5]
        nearby = self.space.categories.neighbours[int(sites[unit])]
        free = [site for site in nearby.tolist() if site not in taken]
        if free:
            built[unit] = 1
            sites[unit] = free[0]
        else:
            built[unit] = 0

    def _crowded(self, variables: Matrix) -> np.ndarray:
        """By candidate and unit: whether it is built at the bus of an earlier one."""
        built, sites, _ = self.space.decode(variables)
        is_shared = (sites[:, :, np.newaxis] == sites[:, np.newaxis]) & built[:, np.newaxis]
        return built & np.tril(is_shared, -1).any(axis=2)

    def _bought_mva(self, flows: Flows) -> ComplexVector:
        return flows.supplied_mva[:, self._source_places].sum(axis=1)

    def _injections_mva(self, variables: Matrix) -> ComplexMatrix:
        """The power injected at each node, with one row for each candidate and level."""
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


def _candidate_buses(grid: Grid, planning: PlanningSettings) -> list[int]:
    """The buses that the study names, or else all but the sources."""
    if planning.candidate_buses:
        return list(dict.fromkeys(planning.candidate_buses))
    return [bus for bus, node in grid.node_of.items() if node not in grid.slack_nodes]


def prices_of(unit: Candidate) -> tuple[float, float, float]:
    """A unit's investment in $, and its $ and kg for each MWh."""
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
        queue = [node]
        seen = {node}
        found = []
        for reached in queue:  # breadth first; the queue grows as it is read
            found += [other for other in sites_at.get(reached, ()) if other != site]
            if len(found) >= _NEIGHBOURS:
                break
            further = [other for other in adjacent.get(reached, ()) if other not in seen]
            queue += further
            seen.update(further)
        table[site] = np.resize(found or [site], _NEIGHBOURS)
    return table
