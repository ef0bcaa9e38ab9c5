"""Units on a network: the power flow of a dispatch, and what each unit supplies in it."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, Matrix, Vector
from systems.dispatch.ac.set_points import SetPoints
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.network.flow import Flows, PowerFlow
from systems.network.grid import Grid
from systems.network.limits import Limits
from systems.options import ProblemOptions


class AcNetwork:
    """Units at the buses of a grid. A row of variables holds their outputs in MW, and then any set points in pu."""

    def __init__(self, grid: Grid, units: Sequence[Unit], load_mw: float | None, options: ProblemOptions) -> None:
        self.nodes = [grid.node(unit.bus, f"unit {unit.name}") for unit in units if unit.bus is not None]
        self._grid_as_given = grid
        self.grid = grid.with_voltage_held({*self.nodes}) if options.controls else grid
        self.limits = Limits(self.grid, options.enforce or (), options.voltage_limits)
        self.set_points = SetPoints.of(self.grid, self.nodes, self.limits.voltage_pu) if options.controls else None
        self.slack_units = np.array([self._slack_unit(node) for node in grid.slack_nodes.tolist()])
        self.free_units = np.delete(np.arange(len(units)), self.slack_units)
        self._slack_places = self.grid.held_nodes.searchsorted(grid.slack_nodes)
        self.generators = _generators_of_units(grid, units)

        self.load_mw, self.load_factor = _scaled_load(grid, load_mw)
        self.fixed_mva = grid.others_mva - grid.loads_mva * self.load_factor

        lower_mw, upper_mw = np.array([(unit.ranges_mw[0][0], unit.ranges_mw[-1][1]) for unit in units]).T
        self.islands = grid.islands[self.nodes]  # by unit
        if grid.islands.any():
            self._check_each_island(upper_mw)
        self.typical_mw = self._pro_rata_mw(lower_mw, upper_mw)
        sizes_mw = np.bincount(self.nodes, upper_mw - lower_mw + 1e-6, len(self.fixed_mva))
        self._shares = sizes_mw / sizes_mw.sum()
        self._flow = self._power_flow(self.grid, self.set_points.usual_pu if self.set_points else None)

    def flows(self, variables: Matrix, near_pu: ComplexMatrix | None = None) -> Flows:
        set_points_pu = self.set_points.by_held_node(variables[:, len(self.nodes) :]) if self.set_points else None
        return self._flow.solve(self._injections_mva(variables), set_points_pu, near_pu)

    @property
    def operating_point_pu(self) -> ComplexVector:
        """The voltages from which every flow starts."""
        return self._flow.start_pu

    def needed_mw(self, flows: Flows) -> Matrix:
        """The power that each flow needs from each slack unit."""
        return flows.supplied_mva.real[:, self._slack_places] + self.typical_mw[self.slack_units]

    def voltages_pu(self, variables: Matrix, flows: Flows) -> Matrix:
        """The voltage at each unit's bus; a set point exactly as it was chosen."""
        magnitudes_pu = np.abs(flows.voltages_pu)
        if self.set_points:
            magnitudes_pu[:, self.grid.held_nodes] = self.set_points.by_held_node(variables[:, len(self.nodes) :])
        return magnitudes_pu[:, self.nodes]

    def voltages_as_given_pu(self, outputs_mw: Vector) -> Vector:
        """The voltage at each unit's bus, with the network's own set points and bus types."""
        flows = self._power_flow(self._grid_as_given, None).solve(self._injections_mva(outputs_mw[np.newaxis]))
        return np.abs(flows.voltages_pu[0, self.nodes])

    def reactive_mvar(self, flows: Flows) -> Matrix:
        """The reactive power from each unit."""
        by_generator = self.limits.reactive.outputs_mvar(flows.supplied_mva)
        return np.column_stack([by_generator[:, places].sum(axis=1) for places in self.generators])

    def _pro_rata_mw(self, lower_mw: Vector, upper_mw: Vector) -> Vector:
        """The dispatch, without losses, in which all units of an island use the same share of their range."""
        grid = self._grid_as_given
        demands_mw = np.bincount(grid.islands, grid.shunt_mw - self.fixed_mva.real)
        missing_mw = demands_mw - np.bincount(self.islands, lower_mw)
        shares = missing_mw / np.maximum(np.bincount(self.islands, upper_mw - lower_mw), 1e-9)
        return lower_mw + shares[self.islands] * (upper_mw - lower_mw)

    def _power_flow(self, grid: Grid, set_points_pu: Vector | None) -> PowerFlow:
        return PowerFlow(grid, self._injections_mva(self.typical_mw[np.newaxis])[0], set_points_pu, self._shares)

    def _injections_mva(self, variables: Matrix) -> ComplexMatrix:
        """The injection at each node. A slack unit has its typical output, whatever a candidate asks of it."""
        injections = np.tile(self.fixed_mva, (len(variables), 1))
        injections.real[:, self.grid.slack_nodes] += self.typical_mw[self.slack_units]
        for unit in self.free_units:
            injections.real[:, self.nodes[unit]] += variables[:, unit]
        return injections

    def _check_each_island(self, upper_mw: Vector) -> None:
        demands_mw = np.bincount(self.grid.islands, -self.fixed_mva.real)
        most_mw = np.bincount(self.islands, upper_mw)
        for island in np.flatnonzero(demands_mw > most_mw)[:1]:
            bus = self.grid.bus_at(self.nodes[(self.islands == island).argmax()])
            raise InputError(
                f"{self.grid.name}: the island of bus {bus} has a demand of {demands_mw[island]:.10g} MW, but the "
                f"upper limits of its units sum to {most_mw[island]:.10g} MW."
            )

    def _slack_unit(self, node: int) -> int:
        if node not in self.nodes:
            raise InputError(
                f"no unit is at bus {self.grid.bus_at(node)}, the slack of {self.grid.name}, to take up the balance."
            )
        return self.nodes.index(node)


def _scaled_load(grid: Grid, wanted_mw: float | None) -> tuple[float, float]:
    """The load in MW, which by default is the grid's own, and the factor that brings the grid's to it."""
    given_mw = float(grid.loads_mva.real.sum())
    if wanted_mw is None or wanted_mw == given_mw:
        return given_mw, 1.0
    if given_mw <= 0:
        raise InputError(f"{grid.name} has no load to scale to the demand.")
    return wanted_mw, wanted_mw / given_mw


def _generators_of_units(grid: Grid, units: Sequence[Unit]) -> list[list[int]]:
    """Each unit's generators. Those at a bus are dealt in turn, and its last unit stands for all that are left."""
    waiting: dict[int | None, list[int]] = {}
    for place, generator in enumerate(grid.generators):
        waiting.setdefault(generator.bus, []).append(place)
    last_at = {unit.bus: unit.name for unit in units}
    chosen = []
    for unit in units:
        left = waiting.get(unit.bus, [])
        count = len(left) if last_at[unit.bus] == unit.name else 1
        chosen.append(left[:count])
        del left[:count]
    return chosen
