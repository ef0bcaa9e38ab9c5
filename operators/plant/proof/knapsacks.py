"""Tighten the dual by letting each period insist on its balance.

In each period a knapsack over the imbalance finds, for each unit and cell, at least what all units together must pay
if that unit is in that cell. Each of N units is charged an Nth of that, and the sum of their cheapest paths is again a
bound. The knapsacks run on small integers, rounded down and capped, which only lowers them.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from operators.plant.proof.paths import Market, delivered_mw, least_within_reach, price_cells
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.kernels.compiled import kernel, kernel_part, kernel_routine, kernel_with_arrays

Counts = Annotated[NDArray[np.int16], "int16[::1]"]
CAP = 16_000  # so that a sum of two still fits


class Lattice(NamedTuple):
    """The whole numbers on which the knapsacks run."""

    step_mw: float
    quantum: float  # of value
    wanted_mw: Vector  # by period: what the units must deliver, with the loss's tangent
    unseen_mw: Vector  # and the most by which the true loss can differ from that of the deliveries


@kernel
def reduced_costs(horizon: Horizon, market: Market) -> Matrix:
    """The reduced costs by period and cell, for all units side by side."""
    first = market.cells.first
    units, periods = horizon.low_mw.shape
    costs = np.empty((periods, first[units]))
    outputs_mw = np.empty(first[units])
    for unit in range(units):
        for period in range(periods):
            price_cells(horizon, market, unit, period, costs[period, first[unit] : first[unit + 1]], outputs_mw)
    return costs


@kernel
def futures_of(horizon: Horizon, market: Market, charges: Matrix) -> tuple[float, Matrix]:
    """The sum of the cheapest paths under these charges; and from each cell, the least that later periods add."""
    first = market.cells.first
    units, periods = horizon.low_mw.shape
    futures = np.zeros(charges.shape)
    ahead = np.empty(first[units])
    queue = np.empty(first[units], np.int64)
    total = 0.0
    for unit in range(units):
        start, end = first[unit], first[unit + 1]
        for period in range(periods - 1, -1, -1):
            least = np.inf
            for cell in range(start, end):
                ahead[cell] = charges[period, cell] + futures[period, cell]
                least = min(least, ahead[cell])
            if period:
                rise_mw, fall_mw = horizon.rise_mw[unit, period], horizon.fall_mw[unit, period]
                least_within_reach(
                    market.cells, unit, fall_mw, rise_mw, ahead[start:end], futures[period - 1, start:end], queue
                )
            else:
                total += least
    return total, futures


@kernel
def recharged(horizon: Horizon, market: Market, lattice: Lattice, costs: Matrix, futures: Matrix) -> Matrix:
    """New charges, period by period, each from the paths before it and the futures after it."""
    first = market.cells.first
    units, periods = horizon.low_mw.shape
    size = first[units]
    charges = np.empty(costs.shape)
    past = np.zeros(size)
    so_far = np.empty(size)
    margins = np.empty(size)
    floors = np.empty(units)
    queue = np.empty(size, np.int64)
    for period in range(periods):
        free = 0
        for unit in range(units):
            start = first[unit]
            end = first[unit + 1]
            floors[unit] = np.inf
            if period:
                rise_mw, fall_mw = horizon.rise_mw[unit, period], horizon.fall_mw[unit, period]
                least_within_reach(market.cells, unit, rise_mw, fall_mw, so_far[start:end], past[start:end], queue)
            for cell in range(start, end):
                margins[cell] = costs[period, cell] + past[cell] + futures[period, cell]
                floors[unit] = min(floors[unit], margins[cell])
            for cell in range(start, end):
                margins[cell] -= floors[unit]
            free += horizon.low_mw[unit, period] < horizon.high_mw[unit, period]
        _add_the_others(horizon, market, lattice, period, margins)
        for unit in range(units):
            share = 1.0 / free if horizon.low_mw[unit, period] < horizon.high_mw[unit, period] else 0.0
            for cell in range(first[unit], first[unit + 1]):
                is_open = margins[cell] < np.inf
                so_far[cell] = share * margins[cell] + floors[unit] - futures[period, cell] if is_open else np.inf
                charges[period, cell] = so_far[cell] - past[cell] if is_open else np.inf
    return charges


@kernel_with_arrays
def _add_the_others(horizon: Horizon, market: Market, lattice: Lattice, period: int, margins: Vector) -> None:
    """Add to each cell's margin the least that the other units and the imbalance cost."""
    first = market.cells.first
    units = len(horizon.low_mw)
    places = np.empty(len(margins), np.int64)
    ends = np.zeros(units + 1, np.int64)
    low_mw = high_mw = -lattice.wanted_mw[period]  # the surplus, less the steps that the places count
    for unit in range(units):
        least_mw, most_mw, width = _place_cells(horizon, market, lattice, unit, period, margins, places)
        low_mw += least_mw
        high_mw += most_mw
        ends[unit + 1] = ends[unit] + width

    # by_steps[u, s]: the least for unit u to deliver s steps.
    by_steps = np.full((units, ends[units] + 1), CAP, np.int16)
    for unit in range(units):
        for cell in range(first[unit], first[unit + 1]):
            if places[cell] >= 0:
                by_steps[unit, places[cell]] = min(by_steps[unit, places[cell]], int(margins[cell] / lattice.quantum))

    # before[u, s]: the least for the units before u to make s steps. after[u, s]: for the rest, from there.
    before = np.full((units + 1, ends[units] + 1), CAP, np.int16)
    after = np.full((units + 1, ends[units] + 1), CAP, np.int16)
    spans = _fill_last(market, lattice, period, low_mw, high_mw, ends, after[units])
    before[0, 0] = 0
    for unit in range(units):
        back = units - 1 - unit
        for step in range(ends[unit + 1] - ends[unit] + 1):
            start, end = _overlap(spans, unit, step)
            if by_steps[unit, step] < CAP:
                _relax(before[unit + 1, start + step : end + step], before[unit, start:end], by_steps[unit, step])
        for step in range(ends[back + 1] - ends[back] + 1):
            start, end = _overlap(spans, back, step)
            if by_steps[back, step] < CAP:
                _relax(after[back, start:end], after[back + 1, start + step : end + step], by_steps[back, step])

    # From here on, by_steps[u, s] is the least for all the others if unit u delivers s steps.
    for unit in range(units):
        for step in range(ends[unit + 1] - ends[unit] + 1):
            start, end = _overlap(spans, unit, step)
            if by_steps[unit, step] < CAP:
                by_steps[unit, step] = _least_sum(before[unit, start:end], after[unit + 1, start + step : end + step])
        for cell in range(first[unit], first[unit + 1]):
            margins[cell] += lattice.quantum * by_steps[unit, places[cell]] if places[cell] >= 0 else 0.0


@kernel_routine
def _place_cells(
    horizon: Horizon, market: Market, lattice: Lattice, unit: int, period: int, margins: Vector, places: Indices
) -> tuple[float, float, int]:
    """Give each cell under the cap its delivery in steps, and the rest -1.

    Returns the least and the most that a delivery is beyond its steps, and the most steps.
    """
    cells = market.cells
    origin_mw = np.nan
    least_mw = np.inf
    most_mw = -np.inf
    width = 0
    bend = abs(market.bends[int(market.prices[period] < 0.0), unit])
    for cell in range(cells.first[unit], cells.first[unit + 1]):
        places[cell] = -1
        if margins[cell] < lattice.quantum * CAP:
            floor_mw, ceiling_mw = horizon.low_mw[unit, period], horizon.high_mw[unit, period]
            low_mw = min(max(cells.low_mw[cell], floor_mw), ceiling_mw)
            high_mw = max(min(cells.high_mw[cell], ceiling_mw), floor_mw)
            one_mw, other_mw = delivered_mw(market, unit, period, low_mw), delivered_mw(market, unit, period, high_mw)
            origin_mw = one_mw if math.isnan(origin_mw) else origin_mw
            bulge_mw = bend * (high_mw - low_mw) ** 2 + 1e-9
            place = places[cell] = max(int((one_mw - origin_mw) / lattice.step_mw + 1e-6), 0)
            least_mw = min(least_mw, min(one_mw, other_mw) - bulge_mw - place * lattice.step_mw)
            most_mw = max(most_mw, max(one_mw, other_mw) + bulge_mw - place * lattice.step_mw)
            width = max(width, place)
    return least_mw, most_mw, width


@kernel_with_arrays
def _fill_last(
    market: Market, lattice: Lattice, period: int, low_mw: float, high_mw: float, ends: Indices, last: Counts
) -> IndexMatrix:
    """Fill `last` with the price of each total's surplus. Returns, before each unit, the totals that can balance."""
    price = market.prices[period]
    start = len(last)
    end = 0
    for total in range(len(last)):
        least_mw, most_mw = low_mw + total * lattice.step_mw, high_mw + total * lattice.step_mw
        least_mw, most_mw = (least_mw, most_mw) if price >= 0.0 else (-most_mw, -least_mw)
        if most_mw >= -BALANCE_TOLERANCE_MW and least_mw <= lattice.unseen_mw[period] + BALANCE_TOLERANCE_MW:
            last[total] = int(min(abs(price) * max(least_mw, 0.0) / lattice.quantum, CAP))
            start, end = min(start, total), total + 1
    spans = np.empty((len(ends), 2), np.int64)
    for unit in range(len(ends)):
        spans[unit, 0] = max(start - (ends[-1] - ends[unit]), 0)
        spans[unit, 1] = min(end, ends[unit] + 1)
    return spans


@kernel_part
def _overlap(spans: IndexMatrix, unit: int, step: int) -> tuple[int, int]:
    start = max(spans[unit, 0], spans[unit + 1, 0] - step)
    return start, max(min(spans[unit, 1], spans[unit + 1, 1] - step), start)


@kernel_part
def _relax(target: Counts, source: Counts, added: int) -> None:
    for at in range(len(source)):
        target[at] = min(target[at], np.int16(source[at] + added))


@kernel_part
def _least_sum(one: Counts, other: Counts) -> int:
    least = np.int16(CAP)
    for at in range(len(one)):
        least = min(least, np.int16(one[at] + other[at]))
    return least  # type: ignore[return-value]
