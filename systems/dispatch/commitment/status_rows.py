"""The columns and rows that say when a group of units runs, starts and stops. See docs/explanation/equations.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.fleet import Fleet
from systems.dispatch.switching import SAME_H, beginnings_h
from systems.programme import NO_COLUMN, ProgrammeBuilder, Term


class Status(NamedTuple):
    """By period, the columns that count the group's units."""

    on: Indices
    starts: Indices
    stops: Indices


def add_status(
    builder: ProgrammeBuilder,
    fleet: Fleet,
    freedom: Freedom,
    group: Sequence[int],
    names: Sequence[str],
    values_at_least: Matrix,
) -> Status:
    """`names` are the objectives, and `values_at_least` what an hour at the least output adds to each, by period."""
    unit = group[0]
    count = len(group)
    hours = fleet.periods.hours
    switching = fleet.units[unit].switching
    may_be_off, may_be_on = freedom.is_allowed[:, unit]
    was_on = int(fleet.initial_h[unit] > 0)
    is_reached = freedom.switch_mw[:, unit] >= fleet.box_mw[0, unit] - 1e-9
    is_reached[0, 0] = True  # whether it can stop from p_prev is settled already
    may_start = may_be_on * np.append(1 - was_on, may_be_off[:-1]) * is_reached[1]
    may_stop = may_be_off * np.append(was_on, may_be_on[:-1]) * is_reached[0]
    status = Status(
        builder.columns(count * (1 - may_be_off), count * may_be_on, values_at_least * hours, is_whole=True),
        builder.columns(0, count * may_start, switching.starts_by_period(names, len(hours))[:, -1], is_whole=True),
        builder.columns(0, count * may_stop, switching.stops_by_period(names, len(hours)), is_whole=True),
    )

    before = np.append(count * was_on, np.zeros(len(hours) - 1))
    builder.rows([(status.on, 1), (earlier(status.on), -1), (status.starts, -1), (status.stops, 1)], before, before)
    down_ends, up_ends = freedom.spell_ends[:, unit]
    builder.rows([*_in_force(status.starts, up_ends), (status.on, -1)], most=0)
    builder.rows([*_in_force(status.stops, down_ends), (status.on, 1)], most=count)
    if switching.lags_h and may_start.any():
        _add_warm_starts(builder, fleet, group, names, status)
    return status


def earlier(columns: Indices, periods: int = 1) -> Indices:
    """For each period, the column of so many periods before it."""
    return np.append(np.full(periods, NO_COLUMN), columns)[: len(columns)]


def later(columns: Indices, periods: int = 1) -> Indices:
    return np.append(columns, np.full(periods, NO_COLUMN))[periods:]


def _in_force(switches: Indices, ends: Indices) -> list[Term]:
    """For each period, the switches whose least time has not run out."""
    periods = np.arange(len(ends))
    return [
        (earlier(switches, lag), (earlier(ends, lag) > periods).astype(float)) for lag in range((ends - periods).max())
    ]


def _add_warm_starts(
    builder: ProgrammeBuilder, fleet: Fleet, group: Sequence[int], names: Sequence[str], status: Status
) -> None:
    """Each start is charged as a cold one. One that is matched with an earlier stop gets the difference back.

    Where a colder start can be the cheaper, every start must be matched, which leaves only the true matches.
    """
    unit = group[0]
    switching = fleet.units[unit].switching
    values = switching.starts_by_period(names, len(fleet.periods.hours))
    refunds = values - values[:, -1:]
    is_optional = switching.is_colder_dearer
    begins_h = beginnings_h(fleet.periods.hours)

    def matches(off_h: Vector) -> Indices:
        """By the period of the start, the column of its match with a stop so long before. NaN is no stop."""
        kinds = switching.kinds_of_start(off_h)
        is_needed = refunds[:, kinds, np.arange(len(kinds))].any(axis=0) | (not is_optional)
        periods = np.flatnonzero(is_needed & (off_h >= switching.min_down_h - SAME_H))
        columns = np.full(len(off_h), NO_COLUMN)
        columns[periods] = builder.columns(np.zeros(len(periods)), len(group), refunds[:, kinds[periods], periods])
        return columns

    by_start: list[Term] = [(status.starts, -1)]
    by_stop: list[Term] = [(status.stops, -1)]
    for lag in range(1, len(begins_h)):
        off_h = np.append(np.full(lag, np.nan), begins_h[lag:] - begins_h[:-lag])
        if is_optional and off_h[lag:].min() >= switching.lags_h[-1]:
            break
        columns = matches(off_h)
        by_start.append((columns, 1))
        by_stop.append((later(columns, lag), 1))
    if fleet.initial_h[unit] < 0:
        columns = matches(begins_h - fleet.initial_h[unit])
        by_start.append((columns, 1))
        builder.rows([(column[np.newaxis], 1) for column in columns], most=len(group))
    builder.rows(by_start, least=-np.inf if is_optional else 0, most=0)
    builder.rows(by_stop, most=0)
