"""The periods of a schedule, and all that limits the units in each, in the form that kernels take."""

from typing import TYPE_CHECKING, NamedTuple

from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.losses import KronLosses
from systems.dispatch.units import Ranges
from systems.kernels.compiled import kernel_part

if TYPE_CHECKING:
    from systems.reading.times.timeline import Timeline


class Periods(NamedTuple):
    names: list[str]  # in the columns of a front
    titles: list[str]  # for people: "hour 3", or a time stamp
    hours: Vector
    demand_mw: Vector
    reserve_mw: Vector
    timeline: "Timeline | None" = None  # of the table of demands, to which other tables are joined
    cut_from: "tuple[Periods, Indices] | None" = None  # while tables are read: all of the demand, and the chosen rows


class Horizon(NamedTuple):
    """A fleet, once it is settled who runs when. `horizon_for` builds one.

    Matrices are by unit and period. A schedule is one too, and a row of variables is a schedule laid flat.
    """

    curves: Cube
    ranges: Ranges
    losses: KronLosses
    hours: Vector
    demand_mw: Vector
    reserve_mw: Vector
    running_hours: Matrix  # 0 where a unit is off
    low_mw: Matrix  # where this exceeds `high_mw`, no output is allowed
    high_mw: Matrix
    rise_mw: Matrix  # the most, into each period and into one after the last
    fall_mw: Matrix
    available_mw: Matrix  # 0 where a unit is off
    reach_mw: Vector  # by unit, the most that counts as reserve


@kernel_part
def weighted_rate(horizon: Horizon, weights: Vector, unit: int, output_mw: float) -> float:
    """The weighted sum of a unit's curves, for an hour at this output."""
    rate = 0.0
    for objective in range(len(weights)):
        if weights[objective] != 0.0:
            rate += weights[objective] * curve_value(horizon.curves[objective, unit], output_mw)
    return rate
