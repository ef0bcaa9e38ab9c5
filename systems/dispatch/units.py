"""A generating unit, and where it may run: its limits, narrowed by the ramp window, less its prohibited zones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.curves import values_at, values_by_row
from systems.dispatch.switching import Switching
from systems.kernels.compiled import kernel_part

Interval = tuple[float, float]


class Ranges(NamedTuple):
    """Closed ranges of all units, ascending; unit i owns those from first[i] up to first[i + 1]."""

    low_mw: Vector
    high_mw: Vector
    first: Indices


def allowed_ranges(window_mw: Interval, zones_mw: Sequence[Interval]) -> list[Interval]:
    """What is left of a closed window without the open zones; empty if nothing is."""
    low, high = window_mw
    pieces = []
    for zone_low, zone_high in sorted(zones_mw):
        if low <= min(zone_low, high):
            pieces.append((low, min(zone_low, high)))
        low = max(low, zone_high)
    return [*pieces, (low, high)] if low <= high else pieces


def pack_ranges(units: Sequence[Sequence[Interval]]) -> Ranges:
    low, high = ([piece[end] for pieces in units for piece in pieces] for end in (0, 1))
    first = np.cumsum([0, *map(len, units)], dtype=np.int64)
    return Ranges(np.array(low, dtype=float), np.array(high, dtype=float), first)


def reachable_totals(units: Sequence[Sequence[Interval]], most_pieces: int = 1000) -> list[Interval]:
    """Intervals that hold every total the units can make; exact unless there are over `most_pieces`."""
    totals = [(0.0, 0.0)]
    for pieces in units:
        sums = sorted((low + add_low, high + add_high) for low, high in totals for add_low, add_high in pieces)
        totals = [sums[0]]
        for low, high in sums[1:]:
            if low <= totals[-1][1] or len(totals) == most_pieces:
                totals[-1] = (totals[-1][0], max(high, totals[-1][1]))
            else:
                totals.append((low, high))
    return totals


@kernel_part
def nearest_range(ranges: Ranges, unit: int, output_mw: float) -> int:
    piece = ranges.first[unit]
    last = ranges.first[unit + 1] - 1
    while piece < last and output_mw > 0.5 * (ranges.high_mw[piece] + ranges.low_mw[piece + 1]):
        piece += 1
    return piece


@kernel_part
def distance_outside_mw(ranges: Ranges, unit: int, output_mw: float) -> float:
    piece = nearest_range(ranges, unit, output_mw)
    return max(ranges.low_mw[piece] - output_mw, output_mw - ranges.high_mw[piece], 0.0)


class Store(NamedTuple):
    """What a unit that stores energy has beyond its limits. Its output is its net discharge."""

    energy_mwh: float
    initial_mwh: float
    efficiency: float  # of a round trip

    @property
    def one_way(self) -> float:
        """The efficiency of charging, and that of discharging."""
        return math.sqrt(self.efficiency)

    def levels_mwh(self, outputs_mw: Vector, hours: Vector) -> Vector:
        """What it holds at the end of each period."""
        drawn_mw = np.where(outputs_mw > 0, outputs_mw / self.one_way, outputs_mw * self.one_way)
        return self.initial_mwh - np.cumsum(drawn_mw * hours, axis=-1)


@dataclass(frozen=True)
class Unit:
    name: str
    limits_mw: Interval
    curves: Mapping[str, Vector]  # cost and each pollutant -> the terms of systems.dispatch.curves
    ramp_window_mw: Interval = (-math.inf, math.inf)
    zones_mw: tuple[Interval, ...] = ()
    bus: int | None = None
    notes: Mapping[str, str] = field(default_factory=dict)  # the user's columns of text, by their headers
    ramps_mw_per_h: Interval = (math.inf, math.inf)  # down and up
    previous_mw: float | None = None
    has_priced_fuel: bool = False
    capped_mw: Interval = (-math.inf, math.inf)  # by limits on the search, which are no property of the unit
    start_limits_mw: Interval = (math.inf, math.inf)  # p_start and p_stop
    gives_reserve: bool = True
    switching: Switching = field(default_factory=Switching)
    store: Store | None = None
    # The cost's terms by period, where they change. `curves` then has the dearest, which serves only as a guide.
    costs_by_period: Matrix | None = None

    def values_in(self, periods: Indices, name: str, outputs_mw: np.ndarray) -> np.ndarray:
        """A curve's values for an hour. The last axis of the outputs runs along these periods."""
        if name == "cost" and self.costs_by_period is not None:
            return values_by_row(self.costs_by_period[periods], outputs_mw)
        return values_at(self.curves[name], outputs_mw)

    @property
    def every_curve(self) -> list[Vector]:
        """Its curves, and each other cost that it has in some period."""
        others = [] if self.costs_by_period is None else list(np.unique(self.costs_by_period, axis=0))
        return [*self.curves.values(), *others]

    @property
    def initial_h(self) -> float:
        """For how long it has been on before the first period, or off if negative."""
        if self.switching.initial_h is not None:
            return self.switching.initial_h
        return -math.inf if self.previous_mw == 0 else math.inf

    @property
    def ranges_mw(self) -> list[Interval]:
        """The ranges in which a search may put it."""
        lows_mw, highs_mw = zip(self.limits_mw, self.ramp_window_mw, self.capped_mw, strict=True)
        return allowed_ranges((max(lows_mw), min(highs_mw)), self.zones_mw)

    @property
    def has_ramp_window(self) -> bool:
        return any(map(math.isfinite, self.ramp_window_mw))

    @property
    def is_capped(self) -> bool:
        return any(map(math.isfinite, self.capped_mw))

    @property
    def uncapped(self) -> "Unit":
        return replace(self, capped_mw=(-math.inf, math.inf)) if self.is_capped else self

    @property
    def least_mw(self) -> float:
        """The least output at which it can run."""
        return allowed_ranges(self.limits_mw, self.zones_mw)[0][0]

    def window_after(self, hours: float) -> Interval:
        """What its ramps let it reach from p_prev. From off, it can always start at its least output."""
        if self.previous_mw is None:
            return -math.inf, math.inf
        fall_mw, rise_mw = (ramp * hours for ramp in self.ramps_mw_per_h)
        if self.previous_mw == 0:
            rise_mw = max(rise_mw, self.least_mw)
        return self.previous_mw - fall_mw, self.previous_mw + rise_mw
