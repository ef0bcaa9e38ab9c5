"""A network as plain arrays, which is all that a power flow and an actor need."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, IndexMatrix, Indices, Matrix, Vector
from systems.errors import InputError
from systems.network.newton import Equations


@dataclass(frozen=True)
class RatedEnds:
    """Branch ends with a current rating. One row each: the current is admittances . voltages[nodes]."""

    names: list[str]
    nodes: IndexMatrix
    admittances: ComplexMatrix  # divided by the rating, so that 1 is full load


@dataclass(frozen=True)
class Grid:
    """Nodes are what the equations see: buses joined by closed switches share one, and dead buses have none."""

    name: str
    base_mva: float
    equations: Equations
    start: ComplexVector  # voltages in per unit: the set points, and angles from a DC flow
    loads_mva: ComplexVector
    others_mva: ComplexVector  # every other fixed injection, generation positive
    shunt_mw: Vector  # consumed at 1 pu
    node_of: Mapping[int, int]  # the user's bus numbers
    links: IndexMatrix  # pairs of nodes that a branch joins
    voltage_limits_pu: Matrix  # least and most, by node
    rated_ends: RatedEnds
    cut_off_loads: list[int]  # buses
    notices: list[str]

    @property
    def slack_nodes(self) -> Indices:
        return np.flatnonzero(self.equations.balances_p == 0)

    @property
    def digest(self) -> bytes:
        """Changes with any number that a power flow depends on."""
        *numbers, _ = self.equations
        arrays = (*numbers, np.abs(self.start).round(12), self.loads_mva, self.others_mva)
        return hashlib.sha256(b"".join(np.asarray(each).tobytes() for each in arrays)).digest()

    def node(self, bus: int, what: str) -> int:
        if bus not in self.node_of:
            raise InputError(
                f"{what} is at bus {bus}, but {self.name} has no such bus in service and supplied. Its numbers "
                f"run from {min(self.node_of)} to {max(self.node_of)}."
            )
        return self.node_of[bus]

    def bus_at(self, node: int) -> int:
        return next(bus for bus, own in self.node_of.items() if own == node)

    def refuse_cut_off_loads(self) -> None:
        """No candidate can reconnect one, so each would be infeasible."""
        if self.cut_off_loads:
            raise InputError(
                f"{self.name}: the load at bus {self.cut_off_loads[0]} is cut off from every source, so no "
                "solution is feasible. Reconnect it, or take it out of service."
            )
