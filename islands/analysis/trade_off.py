"""What avoiding one more unit of the other objective costs, along a front of two."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector

_JAGGED = 2e-3  # of the cost's range: how far above its convex hull a front may lie and count as smooth


class TradeOff(NamedTuple):
    prices: Vector  # by point, towards less; NaN at the end, where no more can be avoided
    is_jagged: bool


def trade_off(front: Matrix) -> TradeOff:
    """From the slopes of the convex hull. The columns are the cost and what it avoids; no point dominates another."""
    order = front[:, 1].argsort()
    costs, amounts = front[order].T
    hull: list[int] = []
    for at in range(len(costs)):
        while len(hull) > 1:
            first, middle = hull[-2:]
            if (costs[middle] - costs[first]) * (amounts[at] - amounts[first]) < (costs[at] - costs[first]) * (
                amounts[middle] - amounts[first]
            ):
                break
            hull.pop()
        hull.append(at)
    slopes = -np.diff(costs[hull]) / np.diff(amounts[hull])
    next_less = amounts[hull].searchsorted(front[:, 1]) - 1  # at a corner, the slope on its cleaner side
    above = costs - np.interp(amounts, amounts[hull], costs[hull])
    return TradeOff(np.append(slopes, np.nan)[next_less], bool(above.max() > _JAGGED * np.ptp(costs)))
