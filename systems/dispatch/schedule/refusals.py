"""Say what stands in the way of a feasible schedule."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from systems.arrays import Mask, Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import losses_by_period_mw
from systems.dispatch.rules import rules_for
from systems.dispatch.rules.ramps import limits_by_ramps_mw
from systems.dispatch.switching import KEPT_RUNNING
from systems.dispatch.units import Interval
from systems.errors import InputError, some_of

MISS_MW = 2e-7  # the most by which a feasible schedule may miss a period
_EXPLAINED_RULES = ("balance", "limit", "ramp", "reserve", "zone")  # any other is only named


class NoScheduleError(InputError):
    """No feasible schedule was found. If that `is_proved`, there is none."""

    def __init__(self, message: str, shortfall: str = "", is_proved: bool = True) -> None:
        super().__init__(message)
        self.shortfall = shortfall or message.rstrip(".")
        self.is_proved = is_proved


class Nearest(NamedTuple):
    """A schedule that misses as little as a linear programme can make it."""

    schedule_mw: Matrix
    misses_mw: Matrix  # by period: the lack, the excess and the lack of reserve
    held_ramps: np.ndarray | None  # which ramps hold it back, if that is known: up and down, by unit and period
    sides: Vector  # by zone: 0 below it, and 1 above

    @property
    def is_feasible(self) -> bool:
        return bool(self.misses_mw.max() <= MISS_MW)


def check_each_unit(fleet: Fleet, horizon: Horizon) -> None:
    """Refuse a fleet in which some unit, even alone, has no path through the periods."""
    for index, unit in enumerate(fleet.units):
        ranges_mw = unit.ranges_mw
        reach = [(-np.inf, np.inf)]
        for period, title in enumerate(fleet.periods.titles):
            allowed = ranges_mw if horizon.running_hours[index, period] else [(0.0, 0.0)]
            reach = _reached(horizon, index, period, reach, allowed)
            if not reach:
                stuck = f"in {title}, unit {unit.name} can run at no output"
                raise NoScheduleError(
                    f"{stuck}: its limits and its availability of {horizon.available_mw[index, period]:.10g} MW allow "
                    f"no output that also fits its ramps{' and zones' if unit.zones_mw else ''}.",
                    stuck,
                )


def _reached(
    horizon: Horizon, unit: int, period: int, before: list[Interval], allowed: list[Interval]
) -> list[Interval]:
    """For each allowed range that a unit can reach from where it was before, the span that it can reach."""
    reached = []
    for low_mw, high_mw in allowed:
        low_mw = max(low_mw, horizon.low_mw[unit, period])
        high_mw = min(high_mw, horizon.high_mw[unit, period])
        pieces = [
            (max(low_mw, start - horizon.fall_mw[unit, period]), min(high_mw, end + horizon.rise_mw[unit, period]))
            for start, end in before
        ]
        pieces = [(start, end) for start, end in pieces if start <= end + 1e-9]
        if pieces:
            reached.append((min(start for start, _ in pieces), max(end for _, end in pieces)))
    return reached


def check_each_period(fleet: Fleet, horizon: Horizon) -> None:
    """Refuse a demand that is out of the units' reach in some period, whatever their ramps."""
    net = " after losses" if horizon.losses.b_per_mw.size else ""
    for sign, corner_mw, supply, limits in (
        (1, horizon.available_mw, "more than the units can supply", "upper limits and availability"),
        (-1, _lowest_mw(fleet, horizon), "less than the units must supply", "lower limits"),
    ):
        supply_mw = corner_mw.sum(axis=0) - losses_by_period_mw(horizon.losses, corner_mw)
        cases = [
            f"{fleet.periods.titles[period]} ({horizon.demand_mw[period]:.10g} MW against {supply_mw[period]:.10g})"
            for period in np.flatnonzero(sign * (horizon.demand_mw - supply_mw) > MISS_MW)
        ]
        if cases:
            cause = f"the demand is {supply}{net}, by their {limits}, in {some_of(cases)}"
            raise NoScheduleError(f"{cause}.{cure_of_surplus(fleet) if sign < 0 else ''}", cause)


def cure_of_surplus(fleet: Fleet) -> str:
    """A sentence after a space, if stopping units could help."""
    may_help = (fleet.least_mw > 0).any() and (fleet.floors_mw.clip(0).sum(axis=0) <= fleet.periods.demand_mw).all()
    return f" {KEPT_RUNNING}" if may_help and not fleet.chooses_commitment else ""


def why_not(fleet: Fleet, horizon: Horizon, nearest: Nearest, has_zones: bool, is_proved: bool) -> NoScheduleError:
    """The error for a fleet whose nearest schedule is not feasible."""
    others = [f"the rule {rule.name!r}" for rule in rules_for(fleet) if rule.name not in _EXPLAINED_RULES]
    causes = ["the prohibited zones, with the ramps"] if has_zones else []
    causes += [*_ramps_between_periods(fleet, nearest), *_ramps_at_ends(fleet, horizon, nearest), *others]
    if nearest.misses_mw[2].max() > MISS_MW or not causes:
        causes.append("the reserve (a unit counts with its unused availability, up to an hour's ramp_up)")

    misses = misses_in_words(fleet, nearest.misses_mw)
    if misses:
        shortfall = f"the nearest schedule is {some_of(misses)}"
    else:
        shortfall = "every schedule found breaks a rule" if others else "every schedule found enters a zone"
    verdict = "the demand cannot be met" if is_proved else "no schedule was found that meets the demand"
    cure = cure_of_surplus(fleet) if nearest.misses_mw[1].max() > MISS_MW else ""
    return NoScheduleError(f"{verdict}: {shortfall}. In the way: {'; and '.join(causes)}.{cure}", shortfall, is_proved)


def misses_in_words(fleet: Fleet, misses_mw: Matrix) -> list[str]:
    return [
        f"{by_period_mw[period]:.6g} {words} in {fleet.periods.titles[period]}"
        for by_period_mw, words in zip(misses_mw, ("MW short", "MW over", "MW short of reserve"), strict=True)
        for period in np.flatnonzero(by_period_mw > MISS_MW)
    ]


def _ramps_between_periods(fleet: Fleet, nearest: Nearest) -> Iterator[str]:
    if nearest.held_ramps is None:
        return
    titles = fleet.periods.titles
    for is_held, column in zip(nearest.held_ramps, ("ramp_up", "ramp_down"), strict=True):
        if is_held.any():
            steps = [f"from {titles[period - 1]} to {titles[period]}" for period in np.flatnonzero(is_held.any(axis=0))]
            yield f"{column} of {_units_in_words(fleet, is_held.any(axis=1))}, {some_of(steps, 4)}"


def _ramps_at_ends(fleet: Fleet, horizon: Horizon, nearest: Nearest) -> Iterator[str]:
    """The ramps that have narrowed a unit's own limits, in a period that is missed for want of that room."""
    short_mw, over_mw, _ = nearest.misses_mw
    low_mw, high_mw = limits_by_ramps_mw(fleet, horizon.running_hours > 0)
    is_lowered = high_mw < horizon.available_mw
    is_raised = low_mw > _lowest_mw(fleet, horizon)
    is_held = is_lowered * short_mw + is_raised * over_mw > MISS_MW
    for periods, words in ((is_held[:, :1], "from p_prev"), (is_held[:, 1:], "beside a period in which it is off")):
        if periods.any():
            yield f"the ramp {words}, for {_units_in_words(fleet, periods.any(axis=1))}"


def _lowest_mw(fleet: Fleet, horizon: Horizon) -> Matrix:
    """The least of each unit's ranges where it runs, or its minimum for the period."""
    return np.maximum(fleet.box_mw[0, :, np.newaxis] * (horizon.running_hours > 0), fleet.floors_mw)


def _units_in_words(fleet: Fleet, is_named: Mask) -> str:
    names = [fleet.units[index].name for index in np.flatnonzero(is_named).tolist()]
    return f"{'units' if len(names) > 1 else 'unit'} {some_of(names)}"
