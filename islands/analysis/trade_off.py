"""What avoiding one more unit of the other objective costs, along a front of two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.hull import lower_hull

_JAGGED = 2e-3  # of the cost's range: how far above its convex hull a front may lie and count as smooth


class TradeOff(NamedTuple):
    prices: Vector  # by point, towards less; NaN at the end, where no more can be avoided
    is_jagged: bool


def trade_off(front: Matrix) -> TradeOff:
    """The price of avoiding more at each point of a front, from the slopes of its convex hull.

    The columns are the cost and what it avoids. No point may dominate another.
    """
    order = front[:, 1].argsort()
    costs, amounts = front[order].T
    hull = lower_hull(amounts, costs)
    slopes = -np.diff(costs[hull]) / np.diff(amounts[hull])
    next_less = amounts[hull].searchsorted(front[:, 1]) - 1  # at a corner, the slope on its cleaner side
    above = costs - np.interp(amounts, amounts[hull], costs[hull])
    return TradeOff(np.append(slopes, np.nan)[next_less], bool(above.max() > _JAGGED * np.ptp(costs)))


def leading_objective(objectives: Sequence[str]) -> str:
    """The one in which prices are counted, and from whose best point a report starts."""
    return "cost" if "cost" in objectives else objectives[0]
