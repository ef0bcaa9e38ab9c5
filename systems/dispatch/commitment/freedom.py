"""What each unit is free to do in each period, taken alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Cube, IndexCube, Mask, Matrix
from systems.caps import Cap
from systems.dispatch import curves
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.rules.limits import capped_limits_mw
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW, steps_mw, switching_limits_mw
from systems.dispatch.schedule.refusals import NoScheduleError
from systems.dispatch.switching import SAME_H, beginnings_h, ends_of_spells
from systems.dispatch.units import Unit

Reasons = dict[str, Commitment]  # by the rule in words, where it holds


class Freedom(NamedTuple):
    """Each unit's limits under any commitment. A cube has a matrix by unit and period for off, and then one for on."""

    is_allowed: IndexCube  # 1 if the unit may be in that state
    spell_ends: IndexCube  # the first period in which it may leave that state, if it enters it in this one
    low_mw: Matrix  # while it runs
    high_mw: Matrix
    switch_mw: Cube  # the most output from which it can stop in this period, and the most at which it can start
    steps_mw: Cube  # the most fall and the most rise into this period

    @property
    def has_choice(self) -> Mask:
        """By unit, whether it may be either on or off in some period."""
        return self.is_allowed.min(axis=0).max(axis=1) > 0


def freedom_of(fleet: Fleet, status_caps: Sequence[Cap] = ()) -> Freedom:
    """`status_caps` are a user's limits on the columns on_<unit>_<period>. Raises a NoScheduleError in a conflict."""
    capped_low_mw, capped_high_mw = capped_limits_mw(fleet)
    floor_mw = np.maximum(fleet.floors_mw, capped_low_mw)
    low_mw = np.maximum(fleet.box_mw[0, :, np.newaxis], floor_mw)
    high_mw = np.minimum(np.minimum(fleet.box_mw[1, :, np.newaxis], fleet.most_mw), capped_high_mw)
    was_on = fleet.initial_h > 0
    low_mw[was_on, 0] = np.maximum(low_mw[:, 0], fleet.first_window_mw[0])[was_on]
    high_mw[was_on, 0] = np.minimum(high_mw[:, 0], fleet.first_window_mw[1])[was_on]
    switch_mw = np.minimum(switching_limits_mw(fleet), fleet.start_limits_mw[::-1, :, np.newaxis])
    moves_mw = np.ascontiguousarray(steps_mw(fleet)[..., :-1])

    held_on, held_off = _held_by_caps(fleet, status_caps)
    must_be_on = _held_from_before(fleet, switch_mw[0], moves_mw[0]) | {
        "must_run": fleet.must_run,
        "its minimum": fleet.floors_mw > 0,
        "the limits on the search": held_on | (capped_low_mw > 0) | (capped_high_mw < 0),
        "the fixed commitment": fleet.is_available & (not fleet.chooses_commitment),
    }
    begins_h = beginnings_h(fleet.periods.hours)
    is_resting = begins_h - fleet.initial_h[:, np.newaxis] < fleet.least_times_h[1, :, np.newaxis] - SAME_H
    must_be_off = {
        "its availability of 0": ~fleet.is_available,
        "its min_down_h and initial_h": is_resting & ~was_on[:, np.newaxis],
        "the limits on the search": held_off | (capped_high_mw < low_mw),
        "its limits, its availability and its ramps from p_prev": low_mw > high_mw + RAMP_TOLERANCE_MW,
    }
    _refuse_conflicts(fleet, must_be_on, must_be_off)

    may_be_on = ~np.any(list(must_be_off.values()), axis=0)
    # Running is never worse than being off for these, so they need no choice.
    is_idle_free = np.array([[_idles_for_nothing(unit)] for unit in fleet.units]) & (low_mw <= 0)
    may_be_off = ~np.any(list(must_be_on.values()), axis=0) & ~(is_idle_free & may_be_on)
    spell_ends = [ends_of_spells(least_h, fleet.periods.hours) for least_h in fleet.least_times_h[::-1]]
    return Freedom(
        np.array([may_be_off, may_be_on], np.int64),
        np.array(spell_ends),
        np.ascontiguousarray(low_mw),
        np.ascontiguousarray(np.where(may_be_on, np.maximum(high_mw, low_mw), low_mw)),
        np.ascontiguousarray(switch_mw),
        moves_mw,
    )


def _held_from_before(fleet: Fleet, stop_mw: Matrix, fall_mw: Matrix) -> Reasons:
    """Why a unit that was running must go on. An outage ends that."""
    is_first_run = np.logical_and.accumulate(fleet.is_available, axis=1) & (fleet.initial_h > 0)[:, np.newaxis]
    on_h = beginnings_h(fleet.periods.hours) + fleet.initial_h[:, np.newaxis]
    previous_mw = np.array([[unit.previous_mw or 0.0] for unit in fleet.units])
    least_before_mw = previous_mw - np.pad(np.cumsum(fall_mw[:, :-1], axis=1), ((0, 0), (1, 0)))
    is_too_high = np.logical_and.accumulate(least_before_mw > stop_mw + RAMP_TOLERANCE_MW, axis=1)
    return {
        "its min_up_h and initial_h": is_first_run & (on_h < fleet.least_times_h[0, :, np.newaxis] - SAME_H),
        "its p_prev, from which it cannot yet stop": is_first_run & is_too_high,
    }


def _held_by_caps(fleet: Fleet, caps: Sequence[Cap]) -> tuple[Commitment, Commitment]:
    held = np.zeros((2, *fleet.available_mw.shape), bool)
    for cap in caps:
        place = fleet.status_names.index(cap.name)
        forbids_off, forbids_on = cap.excess(np.array([0.0, 1.0])) > 0
        held[0].flat[place] |= forbids_off
        held[1].flat[place] |= forbids_on
    return held[0], held[1]


def _idles_for_nothing(unit: Unit) -> bool:
    if unit.store:
        return True
    is_idle_free = not any(curves.values_at(terms, np.zeros(1))[0] for terms in unit.every_curve)
    is_unlimited = unit.start_limits_mw == (np.inf, np.inf)
    return unit.least_mw == 0 and is_idle_free and is_unlimited and unit.switching.is_free


def _refuse_conflicts(fleet: Fleet, must_be_on: Reasons, must_be_off: Reasons) -> None:
    conflicts = np.any(list(must_be_on.values()), axis=0) & np.any(list(must_be_off.values()), axis=0)
    for period, unit in np.argwhere(conflicts.T).tolist():
        why_on, why_off = (
            next(reason for reason, holds in reasons.items() if holds[unit, period])
            for reasons in (must_be_on, must_be_off)
        )
        raise NoScheduleError(
            f"in {fleet.periods.titles[period]}, unit {fleet.units[unit].name} must run because of {why_on}, but "
            f"cannot because of {why_off}."
        )
