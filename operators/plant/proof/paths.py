"""The Lagrangian dual of a schedule. Once the balances are priced, each unit alone finds its cheapest path.

A path goes through cells, each at a proved minimum of its reduced curve. It may step between two cells if any of
their points keep the ramps, so every true path is among these, and costs no less.
"""

from typing import NamedTuple

import numpy as np

from operators.plant.cells import Cells
from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW, reach_from_after_mw
from systems.kernels.compiled import kernel, kernel_part, kernel_routine


class Market(NamedTuple):
    """A unit is paid for delivering gain P - bend (P - anchor)^2, and for its spare power. Prices are per MW."""

    cells: Cells
    parabolas: Matrix  # by cell, for an hour
    prices: Vector  # by period
    reserve_prices: Vector
    tolls: Matrix  # by unit and period, on each MW: from prices on the ramps
    gains: Matrix
    anchor_mw: Matrix
    bends: Matrix  # under B for prices above 0, and over it for those below, as in hour/dual.py


@kernel_part
def delivered_mw(market: Market, unit: int, period: int, output_mw: float) -> float:
    away_mw = output_mw - market.anchor_mw[unit, period]
    return market.gains[unit, period] * output_mw - market.bends[int(market.prices[period] < 0.0), unit] * away_mw**2


@kernel_routine
def price_cells(horizon: Horizon, market: Market, unit: int, period: int, values: Vector, outputs_mw: Vector) -> None:
    """For each of the unit's cells, the least of its reduced curve and where that is. Infinite if it is not allowed."""
    hours = horizon.running_hours[unit, period]
    first = market.cells.first[unit]
    price = market.prices[period]
    least_mw, most_mw = horizon.low_mw[unit, period], horizon.high_mw[unit, period]
    bend = market.bends[int(price < 0.0), unit]
    anchor_mw = market.anchor_mw[unit, period]
    toll = market.tolls[unit, period]
    reserve_price = market.reserve_prices[period]
    available_mw = horizon.available_mw[unit, period]
    reach_mw = horizon.reach_mw[unit]
    for cell in range(market.cells.first[unit + 1] - first):
        origin_mw, end_mw = market.cells.low_mw[first + cell], market.cells.high_mw[first + cell]
        low_mw, high_mw = max(origin_mw, least_mw), min(end_mw, most_mw)
        # Spare power is the lesser of two lines, so neither understates it.
        is_sloped = available_mw - 0.5 * (low_mw + high_mw) < reach_mw
        c0 = hours * market.parabolas[first + cell, 0] - price * delivered_mw(market, unit, period, origin_mw)
        c0 += toll * origin_mw - reserve_price * (available_mw - origin_mw if is_sloped else reach_mw)
        c1 = hours * market.parabolas[first + cell, 1] + toll + reserve_price * is_sloped
        c1 -= price * (market.gains[unit, period] - 2.0 * bend * (origin_mw - anchor_mw))
        c2 = hours * market.parabolas[first + cell, 2] + price * bend
        if c2 > 0.0:
            output_mw = min(max(origin_mw - 0.5 * c1 / c2, low_mw), high_mw)
        else:
            output_mw = high_mw if c1 + c2 * (low_mw + high_mw - 2.0 * origin_mw) < 0.0 else low_mw
        value = c0 + (output_mw - origin_mw) * (c1 + c2 * (output_mw - origin_mw))
        values[cell] = value if low_mw <= high_mw else np.inf
        outputs_mw[cell] = output_mw
        if hours == 0.0:  # off, in any cell
            values[cell] = -price * delivered_mw(market, unit, period, 0.0)
            outputs_mw[cell] = 0.0


@kernel_routine
def least_within_reach(
    cells: Cells, unit: int, up_mw: float, down_mw: float, values: Vector, least: Vector, queue: Indices
) -> None:
    """For each cell, the least value among those from which a step can lead to it."""
    first = cells.first[unit]
    count = cells.first[unit + 1] - cells.first[unit]
    low_mw, high_mw = cells.low_mw[first : first + count], cells.high_mw[first : first + count]
    head = tail = entering = 0
    for cell in range(count):
        while entering < count and low_mw[entering] <= high_mw[cell] + down_mw + RAMP_TOLERANCE_MW:
            while tail > head and values[queue[tail - 1]] >= values[entering]:
                tail -= 1
            queue[tail] = entering
            tail += 1
            entering += 1
        while high_mw[queue[head]] < low_mw[cell] - up_mw - RAMP_TOLERANCE_MW:
            head += 1
        least[cell] = values[queue[head]]


@kernel
def cheapest_paths(horizon: Horizon, market: Market) -> tuple[float, Matrix]:
    """Each unit's cheapest path: the sum of their reduced costs, and their outputs."""
    units, periods = horizon.low_mw.shape
    cells = market.cells
    most = 0
    for unit in range(units):
        most = max(most, cells.first[unit + 1] - cells.first[unit])
    tables: Cube = np.empty((2, periods, most))
    totals = tables[0]
    outputs_mw = tables[1]
    paths_mw = np.empty((units, periods))
    least = np.empty(most)
    queue = np.empty(most, np.int64)
    total = 0.0
    for unit in range(units):
        first = cells.first[unit]
        count = cells.first[unit + 1] - cells.first[unit]
        for period in range(periods):
            price_cells(horizon, market, unit, period, totals[period], outputs_mw[period])
            if period:
                rise_mw, fall_mw = horizon.rise_mw[unit, period], horizon.fall_mw[unit, period]
                least_within_reach(cells, unit, rise_mw, fall_mw, totals[period - 1], least, queue)
                for cell in range(count):
                    totals[period, cell] += least[cell]
        later = 0
        for period in range(periods - 1, -1, -1):
            low_mw, high_mw = cells.low_mw[first + later], cells.high_mw[first + later]
            low_mw, high_mw = reach_from_after_mw(horizon, unit, period, low_mw, high_mw)
            low_mw -= RAMP_TOLERANCE_MW
            high_mw += RAMP_TOLERANCE_MW
            for cell in range(count):
                is_linked = cells.high_mw[first + cell] >= low_mw and cells.low_mw[first + cell] <= high_mw
                later = cell if is_linked and totals[period, cell] < totals[period, later] else later
            paths_mw[unit, period] = outputs_mw[period, later]
            total += totals[period, later] if period == periods - 1 else 0.0
    return total, paths_mw
