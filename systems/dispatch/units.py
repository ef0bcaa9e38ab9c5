"""A generating unit, as its owner describes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from systems.arrays import Vector
from systems.dispatch.ranges import Interval, allowed_ranges


@dataclass(frozen=True)
class Unit:
    name: str
    limits_mw: Interval
    curves: Mapping[str, Vector]  # cost and each pollutant -> the terms of systems.dispatch.curves
    ramp_window_mw: Interval = (-math.inf, math.inf)
    zones_mw: tuple[Interval, ...] = ()
    bus: int | None = None

    @property
    def ranges_mw(self) -> list[Interval]:
        low = max(self.limits_mw[0], self.ramp_window_mw[0])
        high = min(self.limits_mw[1], self.ramp_window_mw[1])
        return allowed_ranges((low, high), self.zones_mw)
