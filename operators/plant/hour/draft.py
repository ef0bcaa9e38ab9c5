"""A dispatch under change. Moving a few units is priced from their curves alone, not the whole fleet's."""

import math
from typing import NamedTuple

import numpy as np

from operators.plant.cells import Stops
from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.losses import KronLosses, loss_and_slopes
from systems.dispatch.units import Ranges, distance_outside_mw
from systems.kernels.compiled import kernel_part, kernel_routine

MOST_UNITS_MOVED = 5


class Hour(NamedTuple):
    """A dispatch problem in the form that kernels take."""

    curves: Cube
    ranges: Ranges
    stops: Stops
    losses: KronLosses
    demand_mw: float


class Draft(NamedTuple):
    """Working space: the dispatch, and one move on trial."""

    outputs_mw: Vector
    values: Matrix  # unit x objective
    totals: Vector
    slopes: Vector  # incremental losses
    surplus_mw: Vector  # one number
    moved: Indices  # the units of the move; the last takes up the difference
    moved_to_mw: Vector
    moved_values: Matrix
    moved_totals: Vector


def new_draft(units: int, objectives: int) -> Draft:
    return Draft(
        outputs_mw=np.zeros(units),
        values=np.zeros((units, objectives)),
        totals=np.zeros(objectives),
        slopes=np.zeros(units),
        surplus_mw=np.zeros(1),
        moved=np.zeros(MOST_UNITS_MOVED, np.int64),
        moved_to_mw=np.zeros(MOST_UNITS_MOVED),
        moved_values=np.zeros((MOST_UNITS_MOVED, objectives)),
        moved_totals=np.zeros(objectives),
    )


@kernel_routine
def price_all(hour: Hour, draft: Draft) -> None:
    """Bring the draft up to date with outputs that were written into it."""
    draft.surplus_mw[0] = -hour.demand_mw - loss_and_slopes(hour.losses, draft.outputs_mw, draft.slopes)
    for objective in range(len(draft.totals)):
        total = 0.0
        for unit in range(len(draft.outputs_mw)):
            draft.values[unit, objective] = curve_value(hour.curves[objective, unit], draft.outputs_mw[unit])
            total += draft.values[unit, objective]
        draft.totals[objective] = total
    for output_mw in draft.outputs_mw:
        draft.surplus_mw[0] += output_mw


@kernel_routine
def price_move(hour: Hour, draft: Draft, count: int) -> bool:
    """Balance and price a move of `count` units by the last one's output; False if that is not allowed."""
    b_per_mw = hour.losses.b_per_mw
    last = draft.moved[count - 1]
    surplus_mw = draft.surplus_mw[0]
    gain = 1.0 - draft.slopes[last]
    for place in range(count - 1):
        unit = draft.moved[place]
        change_mw = draft.moved_to_mw[place] - draft.outputs_mw[unit]
        surplus_mw += (1.0 - draft.slopes[unit]) * change_mw
        for earlier in range(place):
            if draft.moved[earlier] == unit:
                return False
        if unit == last:
            return False
        if len(b_per_mw):
            gain -= 2.0 * b_per_mw[last, unit] * change_mw
            for other_place in range(count - 1):
                other = draft.moved[other_place]
                other_change_mw = draft.moved_to_mw[other_place] - draft.outputs_mw[other]
                surplus_mw -= b_per_mw[unit, other] * change_mw * other_change_mw
    # The smaller root of surplus + gain x - B x^2 = 0; NaN if there is none.
    bend = b_per_mw[last, last] if len(b_per_mw) else 0.0
    output_mw = draft.outputs_mw[last] - 2.0 * surplus_mw / (gain + math.sqrt(gain * gain + 4.0 * bend * surplus_mw))
    if not math.isfinite(output_mw) or distance_outside_mw(hour.ranges, last, output_mw) > 0.0:
        return False
    draft.moved_to_mw[count - 1] = output_mw
    for objective in range(len(draft.totals)):
        total = draft.totals[objective]
        for place in range(count):
            unit = draft.moved[place]
            draft.moved_values[place, objective] = curve_value(hour.curves[objective, unit], draft.moved_to_mw[place])
            total += draft.moved_values[place, objective] - draft.values[unit, objective]
        draft.moved_totals[objective] = total
    return True


@kernel_routine
def accept_move(hour: Hour, draft: Draft, count: int) -> None:
    b_per_mw = hour.losses.b_per_mw
    for place in range(count):
        unit = draft.moved[place]
        change_mw = draft.moved_to_mw[place] - draft.outputs_mw[unit]
        draft.outputs_mw[unit] = draft.moved_to_mw[place]
        for other in range(len(b_per_mw)):
            draft.slopes[other] += 2.0 * b_per_mw[unit, other] * change_mw
        for objective in range(len(draft.totals)):
            draft.values[unit, objective] = draft.moved_values[place, objective]
    for objective in range(len(draft.totals)):
        draft.totals[objective] = draft.moved_totals[objective]
    draft.surplus_mw[0] = 0.0


@kernel_part
def copy_into(target: Vector, source: Vector) -> None:
    for index in range(len(target)):
        target[index] = source[index]
