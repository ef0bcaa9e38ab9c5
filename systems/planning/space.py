"""A plan as a row of numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from systems.arrays import IndexMatrix, Matrix, Vector
from systems.designs import bounded, each_checked
from systems.errors import InputError
from systems.planning.inputs import Candidate, Capacitor, Level
from systems.space import Categories, Space


class PlanSpace(Space):
    """The space of plans, in which each candidate unit has a run of numbers.

    They are: built (0 or 1), its site, P at each level, and Q / P at each level.
    A capacitor's P is 0, and its last numbers are Q itself. `neighbours` has some nearby sites for each of `buses`.
    """

    def __init__(
        self, units: Sequence[Candidate], levels: Sequence[Level], buses: list[int], neighbours: IndexMatrix
    ) -> None:
        self._units = units
        self._levels = levels
        self._buses = buses
        self._is_capacitor = np.array([isinstance(unit, Capacitor) for unit in units])
        boxes = [[(0, 1), (0, len(buses) - 1), *np.repeat(_box_of(unit), len(levels), axis=0)] for unit in units]
        lower, upper = np.array(boxes, float).reshape(-1, 2).T.copy()
        positions = np.arange(len(lower)).reshape(len(units), -1)
        super().__init__(lower, upper, positions[:, :2].ravel(), list(self.columns(lower[np.newaxis])))
        self.categories = Categories(positions[:, 1].copy(), neighbours)
        if len(self.names) < len(units) * (1 + 2 * len(levels)):
            raise InputError("the names of the units and levels give two columns of the result one name; rename one.")

    def encoded(self, values: Sequence[Any]) -> Vector:
        """The row for a plan that is given as in a result: each unit's bus, then its MW and Mvar at each level."""
        genes = self.lower.reshape(len(self._units), -1).copy()
        width = 1 + 2 * len(self._levels)
        for unit, first in enumerate(range(0, len(self.names), width)):
            bus = values[first]
            if bus is None or bus != bus:  # not built; NaN is how pandas says so
                continue
            if bus not in self._buses:
                raise ValueError(f"{self.names[first]} = {bus!r} is not a candidate bus")
            outputs = slice(first + 1, first + width)
            genes[unit] = 1, self._buses.index(bus), *self._encoded_outputs(unit, self.names[outputs], values[outputs])
        return genes.ravel()

    def _encoded_outputs(self, unit: int, names: Sequence[str], values: Sequence[Any]) -> Vector:
        """A unit's numbers after its site, from values that alternate between its MW and its Mvar at each level."""
        p_low, q_low = self.lower.reshape(len(self._units), -1)[unit, 2:].reshape(2, -1)
        p_high, q_high = self.upper.reshape(len(self._units), -1)[unit, 2:].reshape(2, -1)
        p_mw = np.array(each_checked(names[0::2], bounded, values[0::2], p_low, p_high))
        scale = p_mw + self._is_capacitor[unit]  # P, or 1 for a capacitor
        q_mvar = each_checked(names[1::2], bounded, values[1::2], q_low * scale, q_high * scale)
        return np.concatenate([p_mw, q_mvar / np.where(scale > 0, scale, 1)])

    def decode(self, variables: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By candidate and unit: whether it is built, its site, and its P + jQ at each level."""
        genes = variables.reshape(len(variables), len(self._units), -1)
        count = len(self._levels)
        built = genes[..., 0] > 0.5
        p_mw = genes[..., 2 : 2 + count] * built[..., np.newaxis]
        scale = p_mw + (built & self._is_capacitor)[..., np.newaxis]
        q_mvar = scale * genes[..., 2 + count :]
        sites = np.nan_to_num(genes[..., 1]).astype(np.int64)
        return built, sites, p_mw + 1j * q_mvar

    def columns(self, variables: Matrix) -> dict[str, Any]:
        built, sites, powers_mva = self.decode(variables)
        columns: dict[str, Any] = {}
        for index, unit in enumerate(self._units):
            columns[f"bus_{unit.unit}"] = np.ma.array(np.array(self._buses)[sites[:, index]], mask=~built[:, index])
            for level, power_mva in zip(self._levels, powers_mva[:, index].T, strict=True):
                columns[f"p_{unit.unit}_{level.level}"] = power_mva.real
                columns[f"q_{unit.unit}_{level.level}"] = power_mva.imag + 0.0  # no negative zero
        return columns


def _box_of(unit: Candidate) -> tuple[tuple[float, float], ...]:
    """The range of a unit's P, and that of its Q / P or, for a capacitor, its Q."""
    if isinstance(unit, Capacitor):
        return (0, 0), (unit.q_min_mvar, unit.q_max_mvar)
    return (unit.p_min_mw, unit.p_max_mw), unit.q_per_p
