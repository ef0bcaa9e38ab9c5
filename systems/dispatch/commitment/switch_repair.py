"""Make a commitment keep each unit's least times, and start or stop units until every period can be met."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Cube, IndexCube, IndexMatrix, Indices, Matrix, Vector
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.fleet import Fleet
from systems.dispatch.rules.reserve import reaches_mw
from systems.dispatch.schedule.refusals import NoScheduleError
from systems.kernels.compiled import kernel, kernel_routine

_ROUNDS = 3
_MET_MW = 1e-7
_STUCK = 1e3  # what each MW counts for by which a unit's own limits cross
LEAST, MOST, SPARE, CROSSED = range(4)  # the rows of an envelope, each by period


class Courses(NamedTuple):
    """Which switches leave each unit a way to the last period. A cube has a matrix for off, and then one for on."""

    was_on: Indices
    may_stay: IndexCube  # 1 if a unit that is free to leave this state may keep it for this period
    may_enter: IndexCube
    reach_mw: Vector  # the most that counts as reserve
    merit_order: Indices  # the units that have a choice, the best first


def courses_of(fleet: Fleet, freedom: Freedom, merits: Vector) -> Courses:
    """`merits` are less for a better unit. Raises a NoScheduleError if some unit has no course."""
    is_allowed = freedom.is_allowed.astype(bool)
    _, count, periods = is_allowed.shape
    barred = np.pad(np.cumsum(~is_allowed, axis=2), ((0, 0), (0, 0), (1, 0)))
    may_hold = np.take_along_axis(barred, freedom.spell_ends, axis=2) == barred[..., :-1]
    may_stay = np.zeros_like(is_allowed)
    may_enter = np.zeros_like(is_allowed)
    has_course = np.ones((2, count, periods + 1), bool)
    for period in reversed(range(periods)):
        after_spell = np.take_along_axis(has_course, freedom.spell_ends[..., period, np.newaxis], axis=2)[..., 0]
        may_enter[..., period] = may_hold[..., period] & after_spell
        may_stay[..., period] = is_allowed[..., period] & has_course[..., period + 1]
        has_course[..., period] = may_stay[..., period] | may_enter[::-1, :, period]

    was_on = (fleet.initial_h > 0).astype(np.int64)
    for unit in np.flatnonzero(~has_course[was_on, np.arange(count), 0]).tolist():
        period = _first_unreached(is_allowed[:, unit], freedom.spell_ends[:, unit], was_on[unit])
        must = "run" if is_allowed[1, unit, period] else "be off"
        raise NoScheduleError(
            f"in {fleet.periods.titles[period]}, unit {fleet.units[unit].name} must {must}, but its "
            f"{'min_down_h' if must == 'run' else 'min_up_h'} does not allow that after the periods before. Its "
            "availability, must_run and minimum, and any limits on the search, settle when it runs."
        )
    order = np.argsort(merits, kind="stable")
    order = order[freedom.has_choice[order]]
    return Courses(was_on, may_stay.astype(np.int64), may_enter.astype(np.int64), reaches_mw(fleet), order)


def _first_unreached(is_allowed: np.ndarray, spell_ends: IndexMatrix, was_on: int) -> int:
    """The first period that one unit cannot get through."""
    free_from = {was_on: 0}  # for each state that it can be in, the soonest that it may leave
    for period in range(is_allowed.shape[1]):
        entered = {1 - state: spell_ends[1 - state, period] for state, first in free_from.items() if first <= period}
        free_from = {state: first for state, first in (entered | free_from).items() if is_allowed[state, period]}
        if not free_from:
            break
    return period


@kernel
def mended_commitment(
    freedom: Freedom, courses: Courses, wishes: IndexMatrix, demand_mw: Vector, reserve_mw: Vector, room_mw: Vector
) -> tuple[IndexMatrix, Cube]:
    """A commitment near the wished one, and each unit's envelope under it. `room_mw` is wanted beyond the reserve."""
    units, periods = wishes.shape
    is_on = np.empty((units, periods), np.int64)
    envelopes = np.empty((units, 4, periods))
    totals = np.zeros((4, periods))
    for unit in range(units):
        _follow(freedom, courses, unit, wishes[unit], is_on[unit])
        _fill_envelope(freedom, courses, unit, is_on[unit], envelopes[unit])
        _add(totals, envelopes[unit], 1.0)

    wish = np.empty(periods, np.int64)
    trial = np.empty(periods, np.int64)
    envelope = np.empty((4, periods))
    miss_mw = _miss_mw(totals, demand_mw, reserve_mw, room_mw, 0, periods)
    for visit in range(_ROUNDS * periods):
        period = visit % periods
        state = 0 if totals[LEAST, period] > demand_mw[period] else 1
        for rank in range(len(courses.merit_order)):
            if _miss_mw(totals, demand_mw, reserve_mw, room_mw, period, period + 1) <= _MET_MW:
                break
            unit = courses.merit_order[rank if state else -1 - rank]
            for way in range(5):
                if not _widen(is_on[unit], period, state, way, wish):
                    continue
                _follow(freedom, courses, unit, wish, trial)
                _fill_envelope(freedom, courses, unit, trial, envelope)
                _add(totals, envelope, 1.0)
                _add(totals, envelopes[unit], -1.0)
                new_miss_mw = _miss_mw(totals, demand_mw, reserve_mw, room_mw, 0, periods)
                if new_miss_mw < miss_mw - _MET_MW:
                    miss_mw = new_miss_mw
                    _follow(freedom, courses, unit, wish, is_on[unit])
                    _fill_envelope(freedom, courses, unit, trial, envelopes[unit])
                    break
                _add(totals, envelope, -1.0)
                _add(totals, envelopes[unit], 1.0)
    return is_on, envelopes


@kernel_routine
def _follow(freedom: Freedom, courses: Courses, unit: int, wish: Indices, is_on: Indices) -> None:
    """Fill in a unit's commitment: it switches when it is wished to and may, or when it must."""
    state = courses.was_on[unit]
    free_from = 0
    for period in range(len(wish)):
        would_leave = wish[period] != state or not courses.may_stay[state, unit, period]
        if period >= free_from and would_leave and courses.may_enter[1 - state, unit, period]:
            state = 1 - state
            free_from = freedom.spell_ends[state, unit, period]
        is_on[period] = state


@kernel_routine
def _widen(is_on: Indices, period: int, state: int, way: int, wish: Indices) -> bool:
    """Fill in a wish for this state in or around one period, in one of five ways. False if that changes nothing."""
    periods = len(is_on)
    first = period
    last = period
    while first > 0 and is_on[first - 1] == is_on[period]:
        first -= 1
    while last < periods - 1 and is_on[last + 1] == is_on[period]:
        last += 1
    if is_on[period] == state:  # a longer run gives its ramps more time
        first = max(first - (1, 0, 2, 0, 0)[way], 0)
        last = min(last + (0, 1, 0, 2, periods)[way], periods - 1)
    else:
        first = (period, max(period - 1, 0), first, period, first)[way]
        last = (period, min(period + 1, periods - 1), period, last, last)[way]
    is_changed = False
    for each in range(periods):
        wish[each] = state if first <= each <= last else is_on[each]
        is_changed |= wish[each] != is_on[each]
    return is_changed


@kernel_routine
def _fill_envelope(freedom: Freedom, courses: Courses, unit: int, is_on: Indices, envelope: Matrix) -> None:
    """The least and the most that a unit can reach under its commitment, and the most reserve that it can give."""
    periods = len(is_on)
    for period in range(periods):
        least_mw = freedom.low_mw[unit, period] * is_on[period]
        most_mw = freedom.high_mw[unit, period] * is_on[period]
        was_on = is_on[period - 1] if period else courses.was_on[unit]
        if is_on[period] and not was_on:
            most_mw = min(most_mw, freedom.switch_mw[1, unit, period])
        elif is_on[period] and period:
            least_mw = max(least_mw, envelope[LEAST, period - 1] - freedom.steps_mw[0, unit, period])
            most_mw = min(most_mw, envelope[MOST, period - 1] + freedom.steps_mw[1, unit, period])
        envelope[LEAST, period] = least_mw
        envelope[MOST, period] = most_mw
    for period in range(periods - 1, -1, -1):
        least_mw = envelope[LEAST, period]
        most_mw = envelope[MOST, period]
        if period < periods - 1 and is_on[period] and is_on[period + 1]:
            least_mw = max(least_mw, envelope[LEAST, period + 1] - freedom.steps_mw[1, unit, period + 1])
            most_mw = min(most_mw, envelope[MOST, period + 1] + freedom.steps_mw[0, unit, period + 1])
        elif period < periods - 1 and is_on[period]:
            most_mw = min(most_mw, freedom.switch_mw[0, unit, period + 1])
        envelope[LEAST, period] = least_mw
        envelope[MOST, period] = most_mw
        envelope[SPARE, period] = min(most_mw - least_mw, courses.reach_mw[unit])
        envelope[CROSSED, period] = max(least_mw - most_mw, 0.0)


@kernel_routine
def _add(totals: Matrix, envelope: Matrix, sign: float) -> None:
    for row in range(len(totals)):
        for period in range(totals.shape[1]):
            totals[row, period] += sign * envelope[row, period]


@kernel_routine
def _miss_mw(totals: Matrix, demand_mw: Vector, reserve_mw: Vector, room_mw: Vector, first: int, end: int) -> float:
    miss_mw = 0.0
    for period in range(first, end):
        miss_mw += max(demand_mw[period] + reserve_mw[period] + room_mw[period] - totals[MOST, period], 0.0)
        miss_mw += max(totals[LEAST, period] - demand_mw[period], 0.0)
        miss_mw += max(reserve_mw[period] - totals[SPARE, period], 0.0) + _STUCK * totals[CROSSED, period]
    return miss_mw
