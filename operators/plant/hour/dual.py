"""The Lagrangian dual of a weighted dispatch.

At a price L, each unit alone minimises its weighted curve less L times the power that it delivers. Those
minima, plus L times the demand, are a lower bound on every balanced dispatch, whatever L is.
"""

from typing import NamedTuple

import numpy as np

from operators.plant.cells import ROUNDING, Cells
from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.losses import KronLosses, loss_and_slopes
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.kernels.compiled import kernel, kernel_part, kernel_routine


class Delivery(NamedTuple):
    """The balance with the loss split by unit: the sum of gain P - bend (P - anchor)^2 meets `demand_mw`.

    Kron's loss is its tangent at the anchor plus (P - anchor)' B (P - anchor). The bound holds if
    diag(bends[0]), used at positive prices, is at most B, and diag(bends[1]) is at least B.
    """

    gain: Vector
    anchor_mw: Vector
    bends: Matrix
    demand_mw: float


class Relaxation(NamedTuple):
    bound: float  # infinite if some unit has no allowed output in the box
    price: float
    outputs_mw: Vector  # balanced, between the minimisers just below and just above the price
    jumps_mw: Vector  # how far each unit's minimiser leaps there; the bound is tight if none does


def delivery_around(anchor_mw: Vector, losses: KronLosses, bends: Matrix, demand_mw: float) -> Delivery:
    gain, extra_mw = tangent(losses, anchor_mw)
    return Delivery(gain, anchor_mw, bends, demand_mw + extra_mw)


def relax(cells: Cells, parabolas: Matrix, box_mw: Matrix, delivery: Delivery, price: float = 0.0) -> Relaxation:
    """The best bound over prices, with each unit between its two rows of `box_mw`; `price` is a guess."""
    return Relaxation(*best_price(cells, parabolas, box_mw, delivery, price))


@kernel
def tangent(losses: KronLosses, anchor_mw: Vector) -> tuple[Vector, float]:
    """The loss's tangent at the anchor: what each unit delivers of a MW, and what is added to the demand."""
    gain = np.empty(len(anchor_mw))
    extra_mw = loss_and_slopes(losses, anchor_mw, gain)
    for unit in range(len(gain)):
        extra_mw -= gain[unit] * anchor_mw[unit]
        gain[unit] = 1.0 - gain[unit]
    return gain, extra_mw


@kernel_part
def delivered_mw(delivery: Delivery, unit: int, output_mw: float, price: float) -> float:
    away_mw = output_mw - delivery.anchor_mw[unit]
    return delivery.gain[unit] * output_mw - delivery.bends[int(price < 0.0), unit] * away_mw * away_mw


@kernel_part
def cell_minimum(
    cells: Cells, parabolas: Matrix, delivery: Delivery, price: float, unit: int, cell: int, low: float, high: float
) -> tuple[float, float]:
    """The least of parabola - price * delivery from `low` to `high` in one cell, and where it is."""
    origin = cells.low_mw[cell]
    bend = delivery.bends[int(price < 0.0), unit]
    c0 = parabolas[cell, 0] - price * delivered_mw(delivery, unit, origin, price)
    c1 = parabolas[cell, 1] - price * (delivery.gain[unit] - 2.0 * bend * (origin - delivery.anchor_mw[unit]))
    c2 = parabolas[cell, 2] + price * bend
    if c2 > 0.0:
        output = min(max(origin - 0.5 * c1 / c2, low), high)
    else:
        output = high if c1 + c2 * (low + high - 2.0 * origin) < 0.0 else low
    return c0 + (output - origin) * (c1 + c2 * (output - origin)), output


@kernel_routine
def _respond(
    cells: Cells,
    parabolas: Matrix,
    box_mw: Matrix,
    delivery: Delivery,
    price: float,
    first: Indices,
    last: Indices,
    chosen: Indices,
    outputs_mw: Vector,
) -> tuple[float, float]:
    """The dual value and the surplus at one price, over each unit's cells from `first` to `last`."""
    value = price * delivery.demand_mw
    magnitude = abs(value)
    surplus_mw = -delivery.demand_mw
    for unit in range(len(outputs_mw)):
        least = np.inf
        best_mw = 0.0
        best_cell = first[unit]
        for cell in range(first[unit], last[unit] + 1):
            low, high = max(cells.low_mw[cell], box_mw[0, unit]), min(cells.high_mw[cell], box_mw[1, unit])
            if low <= high:
                here, output = cell_minimum(cells, parabolas, delivery, price, unit, cell, low, high)
                if here < least:
                    least = here
                    best_mw = output
                    best_cell = cell
        if least == np.inf:
            return np.inf, 0.0
        outputs_mw[unit] = best_mw
        chosen[unit] = best_cell
        value += least
        magnitude += abs(least) + abs(price * best_mw)
        surplus_mw += delivered_mw(delivery, unit, best_mw, price)
    return value - abs(price) * BALANCE_TOLERANCE_MW - ROUNDING * magnitude, surplus_mw


@kernel
def best_price(
    cells: Cells, parabolas: Matrix, box_mw: Matrix, delivery: Delivery, price: float
) -> tuple[float, float, Vector, Vector]:
    """The fields of a Relaxation, by bisection from a guess of the price."""
    units = len(delivery.gain)
    # Row 0 of these is for the highest price known to give too little, row 1 for the lowest that gives
    # too much. Outputs rise with the price, so only the cells between the two need another look.
    brackets = np.empty((2, units), np.int64)
    bracket_mw = np.empty((2, units))
    everywhere = np.empty((2, units), np.int64)
    chosen = np.empty(units, np.int64)
    outputs_mw = np.empty(units)
    jumps_mw = np.zeros(units)
    steepest = 1e-30
    for unit in range(units):
        brackets[0, unit] = everywhere[0, unit] = cells.first[unit]
        brackets[1, unit] = everywhere[1, unit] = cells.first[unit + 1] - 1
        steepest = max(steepest, abs(parabolas[cells.first[unit], 1]), abs(parabolas[brackets[1, unit], 1]))
    cheap, dear = -np.inf, np.inf
    short_mw = over_mw = 0.0
    step = 0.02 * abs(price) + 1e-6 * steepest if price else steepest
    best_value = -np.inf
    chosen_price = price
    for _ in range(90):
        value, surplus_mw = _respond(
            cells, parabolas, box_mw, delivery, price, brackets[0], brackets[1], chosen, outputs_mw
        )
        if value > best_value:
            best_value = value
            chosen_price = price
        if abs(surplus_mw) <= 0.5 * BALANCE_TOLERANCE_MW:
            cheap = -np.inf
            break
        side = int(surplus_mw > 0.0)
        for unit in range(units):
            brackets[side, unit] = chosen[unit]
            bracket_mw[side, unit] = outputs_mw[unit]
        if side:
            dear = price
            over_mw = surplus_mw
        else:
            cheap = price
            short_mw = -surplus_mw
        if dear - cheap == np.inf:
            price += -step if side else step
            step *= 4.0
        elif (dear - cheap) * min(short_mw, over_mw) <= 1e-10 * abs(best_value):
            break
        else:
            price = 0.5 * (cheap + dear)

    # The bound comes from every cell, so that it rests on no shortcut of the search above.
    bound, _ = _respond(
        cells, parabolas, box_mw, delivery, chosen_price, everywhere[0], everywhere[1], chosen, outputs_mw
    )
    if dear - cheap < np.inf:
        for unit in range(units):
            jumps_mw[unit] = bracket_mw[1, unit] - bracket_mw[0, unit]
            outputs_mw[unit] = bracket_mw[0, unit] + jumps_mw[unit] * short_mw / (short_mw + over_mw)
    return bound, chosen_price, outputs_mw, jumps_mw
