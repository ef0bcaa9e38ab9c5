"""Identical units share one count of how many run, which spares a solver from trying every order of them.

That is exact where their ramps cannot bind (Knueven, Ostrowski and Watson, 2018).
"""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from systems.arrays import Cube, Indices, Matrix
from systems.dispatch.commitment.estimates import dents_in_mw
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.rules.reserve import reaches_mw
from systems.dispatch.switching import SAME_H, beginnings_h

_BARRED = 1e9


def groups_of(fleet: Fleet, freedom: Freedom, names: Sequence[str], curves: Cube) -> list[list[int]]:
    """The units by group, but for the stores. Most groups are of one. `names` and `curves` are the objectives'."""
    spans_mw = np.ptp(fleet.limits_mw, axis=0)
    is_nimble = (freedom.steps_mw >= spans_mw[:, np.newaxis]).all(axis=(0, 2))
    is_nimble &= (reaches_mw(fleet) >= spans_mw) | ~fleet.gives_reserve
    is_plain = (freedom.low_mw <= fleet.box_mw[0, :, np.newaxis]).all(axis=1)
    may_group = is_nimble & is_plain & freedom.has_choice & (fleet.losses is None)
    groups: dict[Hashable, list[int]] = {}
    for index, unit in enumerate(fleet.units):
        if not unit.store:
            switching = unit.switching
            has_plain_starts = switching.is_colder_dearer and not (switching.lags_h and switching.fuel_price_changes)
            is_alike = may_group[index] and has_plain_starts and _is_convex(fleet, index, names, curves[:, index])
            groups.setdefault(_all_about(fleet, freedom, index) if is_alike else index, []).append(index)
    return list(groups.values())


def _is_convex(fleet: Fleet, index: int, names: Sequence[str], curves: Matrix) -> bool:
    if fleet.units[index].zones_mw:
        return False
    every_curve = np.unique(np.vstack(list(fleet.curves_by_period(index, names, curves))), axis=0)
    return not len(dents_in_mw(every_curve, *fleet.box_mw[:, index]))


def _all_about(fleet: Fleet, freedom: Freedom, index: int) -> Hashable:
    unit = fleet.units[index]
    arrays = [fleet.curves[:, index], fleet.most_mw[index], *(each[..., index, :] for each in freedom)]
    arrays.append(fleet.changing_costs.get(index, np.empty(0)))
    plain = unit.switching, unit.start_limits_mw, unit.gives_reserve, unit.previous_mw
    return repr(plain), *(each.tobytes() for each in arrays)


def dealt_commitment(
    fleet: Fleet, freedom: Freedom, group: Sequence[int], starts: Indices, stops: Indices
) -> Commitment:
    """Who runs when in a group, given how many start and stop in each period."""
    first = group[0]
    was_on = fleet.initial_h[first] > 0
    stop_periods = np.repeat(np.arange(len(stops)), stops)
    start_periods = np.repeat(np.arange(len(starts)), starts)
    resting = [] if was_on else list(range(len(group)))  # the units, in the order in which they went off
    follows = _stops_before_starts(fleet, first, len(resting), stop_periods, start_periods)

    is_on = np.full((len(group), len(starts)), was_on)
    started = np.full(len(group), -1)
    may_stop_from = np.zeros(len(group), np.int64)
    for period in np.flatnonzero(starts + stops).tolist():
        # The latest to start are the first to stop, so that one unit bears both its limits of starting and stopping.
        free = [
            unit
            for unit in np.argsort(-started, kind="stable")
            if is_on[unit, period] and may_stop_from[unit] <= period
        ]
        stopping = free[: stops[period]]
        is_on[stopping, period:] = False
        resting += stopping
        starting = [resting[place] for place in follows[start_periods == period]]
        is_on[starting, period:] = True
        started[starting] = period
        may_stop_from[starting] = freedom.spell_ends[1, first, period]
    return is_on


def _stops_before_starts(
    fleet: Fleet, unit: int, resting: int, stop_periods: Indices, start_periods: Indices
) -> Indices:
    """For each start, the stop that it follows, such that the starts are as warm as can be.

    So many units are `resting` before the first period. They count as the first stops.
    """
    switching = fleet.units[unit].switching
    begins_h = beginnings_h(fleet.periods.hours)
    stopped_h = np.append(np.full(resting, fleet.initial_h[unit]), begins_h[stop_periods])
    off_h = begins_h[start_periods, np.newaxis] - stopped_h
    values = switching.start_values(list(fleet.units[unit].curves))
    burdens = (values / (values.max(axis=1, keepdims=True) + 1e-100)).sum(axis=0)
    is_later = start_periods[:, np.newaxis] > np.append(np.full(resting, -1), stop_periods)
    is_allowed = is_later & (off_h >= switching.min_down_h - SAME_H)
    return linear_sum_assignment(np.where(is_allowed, burdens[switching.kinds_of_start(off_h)], _BARRED))[1]


def shared_evenly_mw(totals_mw: Matrix, rooms_mw: Matrix) -> np.ndarray:
    """By row, unit and period: each total, which is by row and period, split as evenly as the units' rooms allow."""
    ascending_mw = np.sort(rooms_mw, axis=0)
    in_full_ones_mw = np.cumsum(ascending_mw, axis=0) - ascending_mw
    others = np.arange(len(rooms_mw), 0, -1)[:, np.newaxis]
    levels_mw = ((totals_mw[:, np.newaxis] - in_full_ones_mw) / others).max(axis=1, keepdims=True)
    return np.minimum(levels_mw, rooms_mw)
