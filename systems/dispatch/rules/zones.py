"""A running unit stays out of its prohibited zones, whose edges are allowed."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.rule import Audit, Entries, LinearRows, Miss, PlantRule, UnitPath, is_at
from systems.dispatch.units import Ranges, Unit, distance_outside_mw
from systems.kernels.compiled import kernel_part

_ON_EDGE_MW = 1e-9


class Zone(NamedTuple):
    """A prohibited zone of one unit in one period."""

    unit: int
    period: int
    low_mw: float
    high_mw: float


class Zones(PlantRule):
    name = "zone"

    def applies_to(self, fleet: Fleet) -> bool:
        return any(unit.zones_mw for unit in fleet.units)

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        depths_mw = np.zeros(audit.outputs_mw.shape)
        for index, unit in enumerate(audit.fleet.units):
            for low_mw, high_mw in unit.zones_mw:
                depth_mw = np.minimum(audit.outputs_mw[index] - low_mw, high_mw - audit.outputs_mw[index])
                depths_mw[index] = np.maximum(depths_mw[index], depth_mw)
                if audit.fleet.is_one_hour and depth_mw[0] > audit.allowed_mw:
                    words = f"inside its prohibited zone {low_mw:.10g}-{high_mw:.10g} MW"
                    yield Miss(0, index, float(depth_mw[0]), words)
        if not audit.fleet.is_one_hour:
            yield from audit.misses_of_units(depths_mw * (audit.horizon.running_hours > 0), "inside a prohibited zone")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        zones = [
            Zone(index, period, *edges_mw)
            for index, unit in enumerate(fleet.units)
            for edges_mw in unit.zones_mw
            for period in np.flatnonzero(horizon.running_hours[index]).tolist()
        ]
        return rows_of_zones(zones, horizon, near_mw)

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        return {"zones_mw": list(map(list, unit.zones_mw))}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        if any(is_at(path.outputs_mw[period], edge_mw) for zone in path.facts["zones_mw"] for edge_mw in zone):
            yield "edge of a prohibited zone"


def rows_of_zones(zones: Sequence[Zone], horizon: Horizon, near_mw: Matrix) -> LinearRows:
    """The linear rows of some zones only. Each has a whole unknown, its side: 0 below it, and 1 above."""
    count = len(zones)
    units, periods = np.array([zone[:2] for zone in zones], np.int64).reshape(count, 2).T
    starts_mw, ends_mw = np.array([zone[2:] for zone in zones], float).reshape(count, 2).T
    floors_mw = np.minimum(horizon.low_mw[units, periods], starts_mw)
    ceilings_mw = np.maximum(horizon.high_mw[units, periods], ends_mw)
    # output <= start + side (ceiling - start), and output >= floor + side (end - floor).
    rows = np.arange(2 * count)
    side_factors = np.append(starts_mw - ceilings_mw, floors_mw - ends_mw)
    return LinearRows(
        least_mw=np.append(np.full(count, -np.inf), floors_mw - near_mw[units, periods]),
        most_mw=np.append(starts_mw - near_mw[units, periods], np.full(count, np.inf)),
        periods=np.tile(periods, 2),
        units=np.tile(units, 2),
        on_steps=Entries(rows, np.tile(units * near_mw.shape[1] + periods, 2), np.ones(2 * count)),
        on_unknowns=Entries(rows, np.tile(np.arange(count), 2), side_factors),
        unknown_bounds=np.tile([[0.0], [1.0]], count),
        has_whole_unknowns=True,
    )


def entered_zones(fleet: Fleet, horizon: Horizon, schedule_mw: Matrix) -> list[Zone]:
    """The zones that a schedule is in, by more than rounding."""
    entered = []
    for index, unit in enumerate(fleet.units):
        for low_mw, high_mw in unit.zones_mw:
            is_inside = (low_mw + _ON_EDGE_MW < schedule_mw[index]) & (schedule_mw[index] < high_mw - _ON_EDGE_MW)
            periods = np.flatnonzero(is_inside & (horizon.running_hours[index] > 0))
            entered += [Zone(index, period, low_mw, high_mw) for period in periods.tolist()]
    return entered


def onto_edges(fleet: Fleet, horizon: Horizon, schedule_mw: Matrix) -> Matrix:
    """A schedule taken out of the zones where rounding has left it just inside."""
    schedule_mw = schedule_mw.copy()
    for path_mw, hours, unit in zip(schedule_mw, horizon.running_hours, fleet.units, strict=True):
        for edge_mw in np.ravel(unit.zones_mw):
            path_mw[(np.abs(path_mw - edge_mw) <= _ON_EDGE_MW) & (hours > 0)] = edge_mw
    return schedule_mw


@kernel_part
def zone_violation_mw(horizon: Horizon, unit: int, output_mw: float) -> float:
    """How far a running unit is from its nearest range. Beyond its outer limits, that is the limits' violation too."""
    return distance_outside_mw(horizon.ranges, unit, output_mw)


@kernel_part
def is_in_zone(horizon: Horizon, unit: int, period: int, output_mw: float) -> bool:
    has_zones = horizon.ranges.first[unit + 1] - horizon.ranges.first[unit] > 1
    return has_zones and horizon.running_hours[unit, period] > 0.0 and zone_violation_mw(horizon, unit, output_mw) > 0.0


@kernel_part
def cross_zone(outputs_mw: Vector, ranges: Ranges, pieces: Indices, upwards: bool, last_crossed: int) -> int:
    """Move one unit over the narrowest zone in its way, and name it; -1 if there is none.

    `pieces` are the units' ranges. The unit that crossed last is the last choice, as it may only undo its overshoot.
    """
    step = 1 if upwards else -1
    entries_mw = ranges.low_mw if upwards else ranges.high_mw
    chosen = -1
    narrowest_mw = np.inf
    for unit in range(len(outputs_mw)):
        target = pieces[unit] + step
        if ranges.first[unit] <= target < ranges.first[unit + 1]:
            width_mw = np.inf if unit == last_crossed else abs(entries_mw[target] - outputs_mw[unit])
            if chosen < 0 or width_mw < narrowest_mw:
                chosen = unit
                narrowest_mw = width_mw
    if chosen >= 0:
        pieces[chosen] += step
        outputs_mw[chosen] = entries_mw[pieces[chosen]]
    return chosen
