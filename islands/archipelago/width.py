"""How many designs the islands have open at once, to keep a number of evaluations under way."""

import math
from typing import NamedTuple

_BROODS_UNDER_WAY = 8
_SPARE_BY_ARRIVAL = 0.05
_STRAGGLERS = 4
_SPARE_PER_DOUBLING = 0.13  # enough where the times vary by about 30%


class Window(NamedTuple):
    """An island asks for designs until `rows` are pending, and goes on when `brood` of them have been answered."""

    rows: int
    brood: int


class Width(NamedTuple):
    parallel: int
    is_by_arrival: bool  # otherwise the answers are taken in the order asked

    def window(self, share: float, least_brood: int) -> Window:
        """For an island with this share of the evaluations.

        It has more designs open than are under way, since one stays pending until the island is told of it.
        """
        under_way = share * self.parallel
        brood = max(round(under_way / _BROODS_UNDER_WAY), min(least_brood, round(under_way / 2)), 1)
        if self.is_by_arrival:
            # A few stragglers must not fill a small island's window, as the others would soon wait for its epoch.
            spare = _SPARE_BY_ARRIVAL * under_way + _STRAGGLERS * (1 - share)
        else:
            # It also waits for all that were asked before it. The more there are, the slower is the slowest of them.
            spare = _SPARE_PER_DOUBLING * math.log2(self.parallel) * under_way
        return Window(max(round(under_way + spare), 1) + brood - 1, brood)
