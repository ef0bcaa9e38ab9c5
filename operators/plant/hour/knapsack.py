"""Dual starting points: put every unit on a local minimum of its reduced cost, so that they nearly balance.

A balanced dispatch exceeds the dual bound by the sum of its units' reduced costs. Choosing among the
local minima, mostly valve points, is then a knapsack problem, solved here on a grid of imbalances.
"""

import numpy as np

from operators.plant.cells import Cells
from operators.plant.hour.dual import Delivery, cell_minimum, delivered_mw
from operators.variation.draws import Stream, uniform
from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_routine, kernel_with_arrays

_BUCKETS = 1024


@kernel
def near_balanced_choices(
    cells: Cells, parabolas: Matrix, delivery: Delivery, price: float, gap: float, noise: float, stream: Stream
) -> Matrix:
    """Dispatches that trade imbalance against reduced cost, none of whose units costs more than `gap`.

    Each reduced cost is raised by up to `noise` times the gap, so that another call finds others.
    """
    units = len(delivery.gain)
    first = np.zeros(units + 1, np.int64)
    options_mw = np.empty(2 * len(parabolas))
    costs = np.empty(2 * len(parabolas))
    _list_options(cells, parabolas, delivery, price, gap, first, options_mw, costs)
    steps_mw = np.empty(first[units])
    start_mw = -delivery.demand_mw
    longest_mw = 1e-9
    for unit in range(units):
        base_mw = delivered_mw(delivery, unit, options_mw[first[unit]], price)
        start_mw += base_mw
        for option in range(first[unit], first[unit + 1]):
            steps_mw[option] = delivered_mw(delivery, unit, options_mw[option], price) - base_mw
            longest_mw = max(longest_mw, abs(steps_mw[option]))
            costs[option] += noise * gap * uniform(stream)

    totals, taken, came_from = _cheapest_ways(first, steps_mw, costs, start_mw, abs(start_mw) + 1.5 * longest_mw)
    buckets = np.empty(_BUCKETS, np.int64)
    choices_mw = np.empty((_list_buckets_worth_trying(totals, buckets), units))
    for row in range(len(choices_mw)):
        bucket = buckets[row]
        for unit in range(units - 1, -1, -1):
            option = first[unit]
            if first[unit + 1] - first[unit] > 1:
                option = taken[unit, bucket]
                bucket = came_from[unit, bucket]
            choices_mw[row, unit] = options_mw[option]
    return choices_mw


@kernel_with_arrays
def _cheapest_ways(
    first: Indices, steps_mw: Vector, costs: Vector, start_mw: float, reach_mw: float
) -> tuple[Vector, np.ndarray, np.ndarray]:
    """The least cost of an imbalance in each bucket; and by unit and bucket, the option taken and the bucket before.

    Each bucket keeps the cheapest way found so far to an imbalance within it, and that exact imbalance.
    """
    units = len(first) - 1
    per_mw = 0.5 * _BUCKETS / reach_mw
    totals = np.empty((2, _BUCKETS))
    imbalances_mw = np.zeros((2, _BUCKETS))
    taken = np.empty((units, _BUCKETS), np.int32)
    came_from = np.empty((units, _BUCKETS), np.int16)
    now = 0
    for bucket in range(_BUCKETS):
        totals[now, bucket] = np.inf
    start = min(int((start_mw + reach_mw) * per_mw), _BUCKETS - 1)
    totals[now, start] = 0.0
    imbalances_mw[now, start] = start_mw
    for unit in range(units):
        if first[unit + 1] - first[unit] == 1:
            continue
        for bucket in range(_BUCKETS):
            totals[1 - now, bucket] = np.inf
        for bucket in range(_BUCKETS):
            if totals[now, bucket] < np.inf:
                for option in range(first[unit], first[unit + 1]):
                    total = totals[now, bucket] + costs[option]
                    imbalance_mw = imbalances_mw[now, bucket] + steps_mw[option]
                    target = int(min(max((imbalance_mw + reach_mw) * per_mw, 0.0), _BUCKETS - 1.0))
                    if total < totals[1 - now, target]:
                        totals[1 - now, target] = total
                        imbalances_mw[1 - now, target] = imbalance_mw
                        taken[unit, target] = option
                        came_from[unit, target] = bucket
        now = 1 - now
    return totals[now], taken, came_from


@kernel_routine
def _list_buckets_worth_trying(totals: Vector, buckets: Indices) -> int:
    """Fill `buckets` with those that are cheaper than all which are nearer to balance, and count them."""
    count = 0
    for nearest, direction in ((_BUCKETS // 2, 1), (_BUCKETS // 2 - 1, -1)):
        cheapest = np.inf
        for distance in range(_BUCKETS // 2):
            bucket = nearest + direction * distance
            if totals[bucket] < cheapest:
                cheapest = totals[bucket]
                buckets[count] = bucket
                count += 1
    return count


@kernel_routine
def _list_options(
    cells: Cells,
    parabolas: Matrix,
    delivery: Delivery,
    price: float,
    gap: float,
    first: Indices,
    options_mw: Vector,
    costs: Vector,
) -> None:
    """Each unit's local minima with their reduced costs, the global one first."""
    for unit in range(len(delivery.gain)):
        start = end = first[unit]
        falling = True
        for cell in range(cells.first[unit], cells.first[unit + 1]):
            low, high = cells.low_mw[cell], cells.high_mw[cell]
            value, output = cell_minimum(cells, parabolas, delivery, price, unit, cell, low, high)
            range_ends = cell + 1 == cells.first[unit + 1] or cells.low_mw[cell + 1] > high
            if (output > low or falling) and (output < high or range_ends):
                options_mw[end] = output
                costs[end] = value
                if value < costs[start]:
                    options_mw[end] = options_mw[start]
                    costs[end] = costs[start]
                    options_mw[start] = output
                    costs[start] = value
                end += 1
            falling = output == high or range_ends
        least = costs[start]
        kept = start
        for option in range(start, end):
            if option == start or costs[option] - least <= gap:
                options_mw[kept] = options_mw[option]
                costs[kept] = costs[option] - least
                kept += 1
        first[unit + 1] = kept
