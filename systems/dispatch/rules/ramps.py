"""From one period to the next, a unit's output changes by no more than its ramps allow.

A unit starts at, and stops from, no more than one ramp or else its least output. The first period follows p_prev.
A p_start or a p_stop takes the place of that limit. By PGLib's rules it is one ramp above the least output, and holds
beside those.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Cube, Matrix
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.rule import Audit, Entries, LinearRows, Miss, PlantRule, UnitPath, finite_or_none, is_at
from systems.dispatch.units import Unit
from systems.kernels.compiled import kernel_part

RAMP_TOLERANCE_MW = 1e-8


class Ramps(PlantRule):
    name = "ramp"

    def applies_to(self, fleet: Fleet) -> bool:
        if fleet.is_one_hour and any(unit.has_ramp_window for unit in fleet.units):
            return True
        return bool(np.isfinite(fleet.ramps_mw_per_h).any())

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        is_on = horizon.running_hours > 0
        is_linked = np.pad(is_on[:, 1:] & is_on[:, :-1], ((0, 0), (1, 1)))
        fall_mw, rise_mw = steps_mw(fleet)
        low_mw, high_mw = limits_by_ramps_mw(fleet, is_on)
        return horizon._replace(
            low_mw=np.maximum(horizon.low_mw, low_mw),
            high_mw=np.minimum(horizon.high_mw, high_mw),
            rise_mw=np.where(is_linked, rise_mw, np.inf),
            fall_mw=np.where(is_linked, fall_mw, np.inf),
        )

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        if audit.fleet.is_one_hour:
            yield from audit.misses_of_window("ramp limit", lambda unit: unit.ramp_window_mw)
            return
        horizon = audit.horizon
        is_on = horizon.running_hours > 0
        low_mw, high_mw = limits_by_ramps_mw(audit.fleet.uncapped, is_on)
        # Where the unit's own limits are as tight, the breach is theirs.
        lowest_mw, highest_mw = audit.fleet.uncapped.box_mw[..., np.newaxis]
        over_mw = np.where(high_mw < np.minimum(horizon.available_mw, highest_mw), audit.outputs_mw - high_mw, 0)
        under_mw = np.where(low_mw > lowest_mw * is_on, low_mw - audit.outputs_mw, 0)
        moves_mw = np.diff(audit.outputs_mw, prepend=0)
        above_mw = np.maximum(moves_mw - horizon.rise_mw[:, :-1], over_mw)
        below_mw = np.maximum(-moves_mw - horizon.fall_mw[:, :-1], under_mw)
        yield from audit.misses_of_units(above_mw, "above what its ramps allow")
        yield from audit.misses_of_units(below_mw, "below what its ramps allow")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """One row for each step that has a limit, with the period into which it leads."""
        fall_mw = horizon.fall_mw[:, :-1].ravel()
        rise_mw = horizon.rise_mw[:, :-1].ravel()
        outputs = np.flatnonzero(np.isfinite(fall_mw) | np.isfinite(rise_mw))
        moves_mw = near_mw.ravel()[outputs] - near_mw.ravel()[outputs - 1]
        units, periods = np.divmod(outputs, near_mw.shape[1])
        rows = np.arange(len(outputs))
        on_steps = Entries(np.tile(rows, 2), np.append(outputs, outputs - 1), np.repeat([1.0, -1.0], len(rows)))
        return LinearRows(-fall_mw[outputs] - moves_mw, rise_mw[outputs] - moves_mw, periods, units, on_steps)

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        return {"ramps_mw_per_h": finite_or_none(unit.ramps_mw_per_h), "previous_mw": unit.previous_mw}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        output_mw = path.outputs_mw[period]
        before_mw = _running_output_mw(path, period - 1) if period else path.facts["previous_mw"]
        after_mw = _running_output_mw(path, period + 1)
        for sign, word, ramp in zip((-1, 1), ("down", "up"), path.facts["ramps_mw_per_h"], strict=True):
            if ramp is None:
                continue
            if before_mw is not None and is_at(sign * (output_mw - before_mw), ramp * path.hours[max(period - 1, 0)]):
                yield f"ramp {word}"
            if after_mw is not None and is_at(sign * (after_mw - output_mw), ramp * path.hours[period]):
                yield f"ramp {word} to the next period"


def limits_by_ramps_mw(fleet: Fleet, is_on: Commitment) -> tuple[Matrix, Matrix]:
    """The least and the most that ramps allow after p_prev, and beside a period off. Elsewhere they are infinite."""
    before_stop_mw = switching_limits_mw(fleet)[0]
    high_mw = most_from_before_mw(fleet, is_on)
    is_last = is_on[:, :-1] & ~is_on[:, 1:]
    high_mw[:, :-1] = np.where(is_last, np.minimum(high_mw[:, :-1], before_stop_mw[:, 1:]), high_mw[:, :-1])

    # An outage stops a unit from any output, but a commitment cannot. A unit that is too high to stop keeps its least
    # output, which leaves it none while it is off.
    previous_mw = np.array([unit.previous_mw or 0.0 for unit in fleet.units])
    cannot_stop = fleet.is_available[:, 0] & (previous_mw > before_stop_mw[:, 0] + RAMP_TOLERANCE_MW)
    low_mw = np.full(is_on.shape, -np.inf)
    low_mw[:, 0] = np.where(is_on[:, 0] | cannot_stop, fleet.first_window_mw[0], -np.inf)
    return low_mw, high_mw


def most_from_before_mw(fleet: Fleet, is_on: Commitment) -> Matrix:
    """The most that a unit can rise to from p_prev, and from being off. It is infinite elsewhere."""
    is_first = is_on & ~np.column_stack([fleet.initial_h > 0, is_on[:, :-1]])
    most_mw = np.full(is_on.shape, np.inf)
    most_mw[:, 0] = np.where(is_on[:, 0], fleet.first_window_mw[1], np.inf)
    return np.where(is_first, switching_limits_mw(fleet)[1], most_mw)


def steps_mw(fleet: Fleet) -> Cube:
    """The most fall and rise into each period, and after the last. A step takes as long as the period before it."""
    hours = fleet.periods.hours
    return fleet.ramps_mw_per_h[..., np.newaxis] * np.append(hours[0], hours)


def switching_limits_mw(fleet: Fleet) -> Cube:
    """By unit and period: the most output from which ramps let it stop then, and the most at which it may start."""
    ramps_mw = steps_mw(fleet)[..., :-1]
    if fleet.has_pglib_ramps:
        return fleet.least_mw + ramps_mw
    is_replaced = np.isfinite(fleet.start_limits_mw[::-1, :, np.newaxis])
    return np.where(is_replaced, np.inf, np.maximum(ramps_mw, fleet.least_mw))


def _running_output_mw(path: UnitPath, period: int) -> float | None:
    return path.outputs_mw[period] if period < len(path.hours) and path.is_on[period] else None


@kernel_part
def beyond_ramps_mw(horizon: Horizon, unit: int, period: int, step_mw: float) -> float:
    """By how much a step into a period exceeds the unit's ramps; below 0 if it keeps them."""
    return max(step_mw - horizon.rise_mw[unit, period], -step_mw - horizon.fall_mw[unit, period])


@kernel_part
def ramp_violation_mw(horizon: Horizon, unit: int, period: int, step_mw: float) -> float:
    beyond_mw = beyond_ramps_mw(horizon, unit, period, step_mw)
    return beyond_mw if beyond_mw > RAMP_TOLERANCE_MW else 0.0


@kernel_part
def reach_from_before_mw(
    horizon: Horizon, unit: int, period: int, low_mw: float, high_mw: float
) -> tuple[float, float]:
    """The least and the most in a period, for a unit that is between these two in the one before."""
    return low_mw - horizon.fall_mw[unit, period], high_mw + horizon.rise_mw[unit, period]


@kernel_part
def reach_from_after_mw(horizon: Horizon, unit: int, period: int, low_mw: float, high_mw: float) -> tuple[float, float]:
    """The least and the most in a period, for a unit that must be between these two in the next."""
    return low_mw - horizon.rise_mw[unit, period + 1], high_mw + horizon.fall_mw[unit, period + 1]
