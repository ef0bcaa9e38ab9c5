"""The voltage set points that a dispatch may choose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.errors import InputError, some_of
from systems.network.grid import Grid
from systems.reading.session import current_reading

_NO_LIMIT_PU = 2.0  # what pandapower fills in for a bus without an upper limit


@dataclass(frozen=True)
class SetPoints:
    """A set point for each node at which a unit holds a voltage that is free, named after the first unit there."""

    units: Indices
    places: Indices  # among the grid's held nodes
    limits_pu: Matrix  # a row of least and a row of most
    usual_pu: Vector  # by held node: the network's own, brought within those limits

    @classmethod
    def of(cls, grid: Grid, unit_nodes: Sequence[int], voltage_limits_pu: Matrix) -> "SetPoints":
        holders = [each for each in grid.generators if each.holds_voltage]
        fixed = {each.node for each in holders if each.has_fixed_voltage}
        free = ({each.node for each in holders} & set(unit_nodes)) - fixed
        nodes = np.array([node for node in dict.fromkeys(unit_nodes) if node in free], np.int64)
        kept = [each.title for each in holders if each.node not in free]
        if kept:
            current_reading().note(
                f"{grid.name}: these keep their set points, because they are not units or not controllable: "
                f"{some_of(kept)}."
            )
        limits_pu = voltage_limits_pu[:, nodes]
        for node, (least, most) in zip(nodes.tolist(), limits_pu.T, strict=True):
            if not 0 < least <= most < _NO_LIMIT_PU:
                raise InputError(
                    f"{grid.name}: bus {grid.bus_at(node)} has voltage limits of {least:g} to {most:g} pu, which give "
                    "its set point no range. State them in the file, or pass --voltage-limits 0.95,1.05."
                )
        places = grid.held_nodes.searchsorted(nodes)
        usual_pu = np.abs(grid.no_load_pu[grid.held_nodes]).round(12)
        usual_pu[places] = usual_pu[places].clip(*limits_pu)
        return cls(np.array([unit_nodes.index(node) for node in nodes], np.int64), places, limits_pu, usual_pu)

    def by_held_node(self, chosen_pu: Matrix) -> Matrix:
        """The voltage of every held node. Rows without columns stand for the usual set points."""
        set_points_pu = np.tile(self.usual_pu, (len(chosen_pu), 1))
        if chosen_pu.size:
            set_points_pu[:, self.places] = chosen_pu
        return set_points_pu
