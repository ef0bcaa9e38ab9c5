"""A network as plain arrays, which is all that a power flow and an actor need."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from systems.arrays import ComplexMatrix, ComplexVector, IndexMatrix, Indices, Matrix, Vector
from systems.errors import InputError
from systems.network.newton import Equations


@dataclass(frozen=True)
class RatedEnds:
    """Branch ends with a rating. One row each: the current is admittances . voltages[nodes]."""

    names: list[str]
    nodes: IndexMatrix  # this end, then the other
    admittances: ComplexMatrix  # divided by the rating, so that 1 is full load
    in_mva: bool  # whether the ratings limit apparent power, not current


@dataclass(frozen=True)
class AngleLimits:
    """Limits on the angle of a branch's first node less that of its second."""

    names: list[str]
    nodes: IndexMatrix
    limits_rad: Matrix  # a row of least and a row of most


@dataclass(frozen=True)
class Generator:
    """A generator that holds a voltage, or whose output may be chosen."""

    name: str  # as a unit: its row in mpc.gen, or pandapower's table and index
    title: str  # in messages
    element: tuple[str, int]  # pandapower's table and index
    bus: int
    node: int
    holds_voltage: bool  # then it takes a part of the reactive power that its node needs
    has_fixed_voltage: bool  # its set point is not ours to choose
    fixed_mvar: float  # its part of the grid's fixed injections
    limits_mvar: tuple[float, float]


@dataclass(frozen=True)
class Grid:
    """An electrical network, as the arrays that a power flow needs.

    Nodes are what the equations see: buses joined by closed switches share one, and dead buses have none.
    """

    name: str
    base_mva: float
    equations: Equations
    nominal_pu: Vector  # the set point where a voltage is held, and elsewhere their mean
    no_load_pu: ComplexVector  # voltages as taps, phase shifts and set points alone would make them
    loads_mva: ComplexVector
    others_mva: ComplexVector  # every other fixed injection, generation positive
    shunt_mw: Vector  # consumed at 1 pu
    node_of: Mapping[int, int]  # the user's bus numbers
    links: IndexMatrix  # pairs of nodes that a branch joins
    generators: list[Generator]
    voltage_limits_pu: Matrix  # least and most, by node
    rated_ends: RatedEnds
    angle_limits: AngleLimits

    @property
    def slack_nodes(self) -> Indices:
        return np.flatnonzero(self.equations.balances_p == 0)

    @property
    def held_nodes(self) -> Indices:
        """The nodes whose voltage is held, the slack nodes among them."""
        return np.flatnonzero(self.equations.balances_q == 0)

    @property
    def adjacency(self) -> csr_array:
        """A sparse matrix of which nodes are joined, with each branch in one direction only."""
        count = len(self.nominal_pu)
        return coo_array((np.ones(len(self.links)), self.links.T), shape=(count, count)).tocsr()

    @property
    def islands(self) -> Indices:
        """For each node, the number of its connected part of the network."""
        return connected_components(self.adjacency, directed=False)[1]

    @property
    def digest(self) -> bytes:
        """A hash of every number that a power flow depends on. Stored results hold it, so its recipe stays."""
        *numbers, _ = self.equations
        arrays = (*numbers, self.nominal_pu.round(12), self.loads_mva, self.others_mva)
        return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in arrays)).digest()

    def node(self, bus: int, what: str) -> int:
        """The node of one of the user's buses. If it has none, the InputError names `what` is there."""
        if bus not in self.node_of:
            raise InputError(
                f"{what} is at bus {bus}, but {self.name} has no such bus in service and supplied. Its numbers "
                f"run from {min(self.node_of)} to {max(self.node_of)}."
            )
        return self.node_of[bus]

    def bus_at(self, node: int) -> int:
        """The first of the user's buses at a node."""
        return next(bus for bus, its_node in self.node_of.items() if its_node == node)

    def with_voltage_held(self, nodes: Collection[int]) -> "Grid":
        """A copy in which each generator at these nodes holds the voltage, unless its reactive range is unknown."""
        generators = []
        for generator in self.generators:
            takes_part = generator.node in nodes and np.isfinite(generator.limits_mvar).any()
            generators.append(replace(generator, holds_voltage=True) if takes_part else generator)
        balances_q = self.equations.balances_q.copy()
        balances_q[[generator.node for generator in generators if generator.holds_voltage]] = 0.0
        return replace(self, generators=generators, equations=self.equations._replace(balances_q=balances_q))
