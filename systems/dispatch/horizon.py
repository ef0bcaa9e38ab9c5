"""The periods of a schedule, and all that limits the units in each, in the form that kernels take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from systems.arrays import Cube, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.losses import KronLosses
from systems.dispatch.units import Ranges, Unit, distance_outside_mw
from systems.kernels.compiled import kernel_part

if TYPE_CHECKING:
    from systems.reading.times.timeline import Timeline

RAMP_TOLERANCE_MW = 1e-8


class Periods(NamedTuple):
    names: list[str]  # in the columns of a front
    titles: list[str]  # for people: "hour 3", or a time stamp
    hours: Vector
    demand_mw: Vector
    reserve_mw: Vector
    timeline: "Timeline | None" = None  # of the table of demands, to which other tables are joined


class Horizon(NamedTuple):
    """Matrices are by unit and period. A schedule is one too, and a row of variables is a schedule laid flat."""

    curves: Cube
    ranges: Ranges
    losses: KronLosses
    hours: Vector
    demand_mw: Vector
    reserve_mw: Vector
    running_hours: Matrix  # 0 where a unit is off
    low_mw: Matrix
    high_mw: Matrix
    rise_mw: Matrix  # the most, into each period and into one after the last
    fall_mw: Matrix
    available_mw: Matrix
    reach_mw: Vector  # by unit, the most that counts as reserve


def horizon_of(
    units: Sequence[Unit], curves: Cube, ranges: Ranges, losses: KronLosses, periods: Periods, available_mw: Matrix
) -> Horizon:
    """`available_mw` is infinite where it is not stated. Where the least output exceeds the most, none is allowed."""
    is_on, hours = available_mw != 0, periods.hours
    box_mw = np.array([ranges.low_mw[ranges.first[:-1]], ranges.high_mw[ranges.first[1:] - 1]])[..., np.newaxis]
    available_mw = np.minimum(available_mw, np.array([[unit.limits_mw[1]] for unit in units])) * is_on
    low_mw, high_mw = box_mw[0] * is_on, np.minimum(box_mw[1] * is_on, available_mw)
    rates = np.array([unit.ramps_mw_per_h for unit in units]).T
    fall_mw, rise_mw = rates[..., np.newaxis] * np.append(hours[0], hours)

    # A unit starts at, and stops from, no more than one ramp or else its least output.
    starts, stops = is_on[:, 1:] & ~is_on[:, :-1], is_on[:, :-1] & ~is_on[:, 1:]
    least_mw = np.array([[unit.least_mw] for unit in units])
    high_mw[:, 1:] = np.minimum(high_mw[:, 1:], np.where(starts, np.maximum(rise_mw[:, 1:-1], least_mw), np.inf))
    high_mw[:, :-1] = np.minimum(high_mw[:, :-1], np.where(stops, np.maximum(fall_mw[:, 1:-1], least_mw), np.inf))
    for index, unit in enumerate(units):
        if is_on[index, 0]:
            lowest_mw, highest_mw = unit.window_after(float(hours[0]))
            low_mw[index, 0] = max(low_mw[index, 0], lowest_mw)
            high_mw[index, 0] = min(high_mw[index, 0], highest_mw)

    is_linked = np.pad(is_on[:, 1:] & is_on[:, :-1], ((0, 0), (1, 1)))
    rise_mw, fall_mw = np.where(is_linked, rise_mw, np.inf), np.where(is_linked, fall_mw, np.inf)
    limits = low_mw + 0.0, high_mw + 0.0, rise_mw, fall_mw, available_mw + 0.0, rates[1].copy()
    return Horizon(curves, ranges, losses, hours, periods.demand_mw, periods.reserve_mw, hours * is_on, *limits)


@kernel_part
def is_in_zone(horizon: Horizon, unit: int, period: int, output_mw: float) -> bool:
    ranges = horizon.ranges
    has_zones = ranges.first[unit + 1] - ranges.first[unit] > 1
    return (
        has_zones and horizon.running_hours[unit, period] > 0.0 and distance_outside_mw(ranges, unit, output_mw) > 0.0
    )


@kernel_part
def spare_mw(horizon: Horizon, unit: int, period: int, output_mw: float) -> float:
    """What the unit adds to the spinning reserve."""
    return min(horizon.available_mw[unit, period] - output_mw, horizon.reach_mw[unit])


@kernel_part
def weighted_rate(horizon: Horizon, weights: Vector, unit: int, output_mw: float) -> float:
    """For an hour."""
    rate = 0.0
    for objective in range(len(weights)):
        if weights[objective] != 0.0:
            rate += weights[objective] * curve_value(horizon.curves[objective, unit], output_mw)
    return rate
