"""Starting and stopping: what it costs, how long a unit must then stay as it is, and when a commitment does it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from systems.arrays import Cube, IndexMatrix, Mask, Matrix, Vector

FUEL = "fuel"  # a curve that, once it has prices, is an objective only if it is asked for
Commitment = NDArray[np.bool_]  # by unit and period: whether it runs
KEPT_RUNNING = "Every unit is kept running; --commitment choose lets them stop."  # for a refusal that it may cure
SAME_H = 1e-6  # by which two times may differ through rounding, as 3 x 1/3 h does from 1 h


@dataclass(frozen=True)
class Switching:
    """One unit's data for starts and stops. The defaults let it start and stop at will, and for nothing."""

    min_up_h: float = 0.0
    min_down_h: float = 0.0
    lags_h: tuple[float, ...] = ()  # the hours off from which a start is of the second kind, of the third, and so on
    starts: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # by curve: the value of each kind of start
    stops: Mapping[str, float] = field(default_factory=dict)  # by curve
    initial_h: float | None = None  # on before the first period, or off if negative
    must_run: bool = False
    fuel_price_changes: tuple[float, ...] = ()  # by period, from the price at which their cost has their fuel

    def start_values(self, names: Sequence[str]) -> Matrix:
        """By curve and kind of start, from the hottest to the coldest."""
        none = (0.0,) * (len(self.lags_h) + 1)
        return np.array([self.starts.get(name, none) for name in names], float)

    def stop_values(self, names: Sequence[str]) -> Vector:
        return np.array([self.stops.get(name, 0.0) for name in names], float)

    def starts_by_period(self, names: Sequence[str], periods: int) -> Cube:
        """By curve, kind of start and period."""
        changes = self._price_changes(names, periods)[:, np.newaxis]
        return self.start_values(names)[..., np.newaxis] + changes * self.start_values([FUEL]).T

    def stops_by_period(self, names: Sequence[str], periods: int) -> Matrix:
        return self.stop_values(names)[:, np.newaxis] + self._price_changes(names, periods) * self.stops.get(FUEL, 0.0)

    def _price_changes(self, names: Sequence[str], periods: int) -> Matrix:
        changes = np.zeros((len(names), periods))
        if self.fuel_price_changes and "cost" in names:
            changes[list(names).index("cost")] = self.fuel_price_changes
        return changes

    def kinds_of_start(self, off_h: Vector) -> NDArray[np.int64]:
        return np.searchsorted(self.lags_h, off_h + SAME_H, side="right")

    @property
    def is_colder_dearer(self) -> bool:
        """Whether no curve's start gets cheaper with more hours off."""
        if self.fuel_price_changes and self.lags_h:
            values = self.starts_by_period(["cost", *self.starts], len(self.fuel_price_changes))
            return bool((np.diff(values, axis=1) >= 0).all())
        return all((np.diff(values) >= 0).all() for values in self.starts.values())

    @property
    def is_free(self) -> bool:
        """Whether starting and stopping cost nothing and bind nothing."""
        has_values = any(map(any, self.starts.values())) or any(self.stops.values())
        return not (has_values or self.min_up_h or self.min_down_h)


class Switches(NamedTuple):
    """Where a commitment starts and stops its units. All are by unit and period."""

    starts: Mask  # the unit runs, and did not in the period before
    stops: Mask  # the unit is off, and ran in the period before
    held_h: Matrix  # for how long it had been on, or off, as the period began

    @classmethod
    def of(cls, is_on: Commitment, initial_h: Vector, hours: Vector) -> "Switches":
        begins_h = beginnings_h(hours)
        was_on = np.column_stack([initial_h > 0, is_on[:, :-1]])
        changed_h = np.where(is_on != was_on, begins_h, -np.inf)
        last_change_h = np.maximum.accumulate(np.column_stack([-np.abs(initial_h), changed_h[:, :-1]]), axis=1)
        return cls(is_on & ~was_on, was_on & ~is_on, begins_h - last_change_h)

    def values(self, switchings: Sequence[Switching], names: Sequence[str]) -> Cube:
        """What the starts and stops cost and emit, by unit, period and curve."""
        values = np.zeros((*self.starts.shape, len(names)))
        for unit in np.flatnonzero((self.starts | self.stops).any(axis=1)).tolist():
            switching = switchings[unit]
            if switching.starts:
                kinds = switching.kinds_of_start(self.held_h[unit, self.starts[unit]])
                values[unit, self.starts[unit]] = switching.start_values(names).T[kinds]
            if switching.stops:
                values[unit, self.stops[unit]] = switching.stop_values(names)
            if switching.fuel_price_changes and "cost" in names:
                starts_fuel = switching.start_values([FUEL])[0, switching.kinds_of_start(self.held_h[unit])]
                fuel = starts_fuel * self.starts[unit] + switching.stops.get(FUEL, 0.0) * self.stops[unit]
                values[unit, :, list(names).index("cost")] += fuel * switching.fuel_price_changes
        return values


def beginnings_h(hours: Vector) -> Vector:
    """When each period begins, counted from the first."""
    return np.append(0.0, np.cumsum(hours[:-1]))


def ends_of_spells(least_h: Vector, hours: Vector) -> IndexMatrix:
    """By unit and period: the first period in which a unit may switch back, if it switches in this one."""
    begins_h = beginnings_h(hours)
    ends = np.searchsorted(begins_h, begins_h + least_h[:, np.newaxis] - SAME_H)
    return np.maximum(ends, np.arange(len(hours)) + 1)
