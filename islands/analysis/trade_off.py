"""What avoiding one more unit of the other objective costs, along a front of two."""

from typing import Literal, NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector

_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")  # which differ at a corner
_JAGGED = 2e-3  # of the cost's range: how far above its convex hull a front may lie and count as smooth


class TradeOff(NamedTuple):
    prices: Vector  # by point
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
    sides = [(amounts[hull].searchsorted(front[:, 1], side) - 1).clip(0, len(slopes) - 1) for side in _SIDES]
    above = costs - np.interp(amounts, amounts[hull], costs[hull])
    return TradeOff((slopes[sides[0]] + slopes[sides[1]]) / 2, bool(above.max() > _JAGGED * np.ptp(costs)))
