"""A column of days beside the times: dates, numbers or names, with hours or periods that are numbered within each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.errors import some_of
from systems.reading.numbers import is_number
from systems.reading.tables import Cell, Table
from systems.reading.times.cells import read_times
from systems.reading.times.columns import TimeColumns
from systems.reading.times.hours import hours_since_epoch, in_words, moment_at
from systems.reading.times.timeline import Timeline

PERIODS_IN_A_DAY = (24, 48, 96, 288)
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_HOUR_OF_CHANGE = 2
_SUNDAY = 6


class Days(NamedTuple):
    """One reading of each row's day."""

    midnights_h: Vector
    are_dates: bool = False
    are_numbers: bool = False  # or names; a date in the columns year, month and day is both
    names: tuple[str, ...] = ()
    is_day_first: bool | None = None


def are_numbers_or_names(texts: Sequence[str]) -> bool:
    """Whether a column of days has anything but dates."""
    return _are_names(texts) or all(is_number(text) and len(text) < 5 for text in set(texts))


def read_days(table: Table, columns: TimeColumns, demand: Timeline | None) -> list[Days]:
    """The readings of the table's days, the likelier first. `demand` is given for a series."""
    cells = table.cells(columns.date)
    texts = table.texts(columns.date)
    if columns.month:
        return [_from_parts(table, columns)]
    if _are_names(texts):
        return [_named(cells, demand)]
    if are_numbers_or_names(texts):
        return [Days(24 * (table.numbers(columns.date) - 1), are_numbers=True)]
    return [Days(dates.hours, are_dates=True, is_day_first=dates.is_day_first) for dates in read_times(cells)]


def on_days(timeline: Timeline, days: Days, demand: Timeline | None) -> Timeline:
    """The timeline with its times of day laid on their days."""
    if _counts_on(timeline, days, demand):
        return timeline
    timeline = replace(
        timeline,
        is_dated=days.are_dates,
        is_whole_days=timeline.is_whole_days and not (days.midnights_h % 24).any(),
        has_day_numbers=days.are_numbers,
        day_names=days.names,
        is_day_first=days.is_day_first,
    )
    if timeline.spans and timeline.columns.time == "period":
        raise timeline.error(0, "give each period its own row.")
    if timeline.form == "number" and not timeline.spans and not (timeline.hours % 1).any():
        return _numbered_within(timeline, days, demand)
    return replace(timeline, hours=timeline.hours + days.midnights_h)


def _are_names(texts: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\D+", text) for text in set(texts))


def _from_parts(table: Table, columns: TimeColumns) -> Days:
    """Days from columns for the year, the month and the day. Without a year, they are the days of one by number."""
    months = table.numbers(columns.month)
    days = table.numbers(columns.date)
    has_leap_day = ((months == 2) & (days == 29)).any()
    years = table.numbers(columns.year) if columns.year else np.full(len(days), 2000 if has_leap_day else 2001)
    if not columns.year:
        years[1:] += np.cumsum(np.diff(months) < -6)
    midnights_h = []
    for cell, year, month, day in zip(table.cells(columns.date), years, months, days, strict=True):
        try:
            midnights_h.append(hours_since_epoch(datetime(int(year), int(month), int(day))))
        except ValueError:
            raise cell.error(f"month {month:g} has no day {day:g}.") from None
    new_year_h = 0.0 if columns.year else hours_since_epoch(datetime(int(years[0]), 1, 1))
    return Days(np.array(midnights_h) - new_year_h, are_dates=bool(columns.year), are_numbers=True)


def _named(cells: Sequence[Cell], demand: Timeline | None) -> Days:
    """Days such as Mon or winter. In a demand each new name is the next day, and a series names those."""
    written = [cell.text.casefold() for cell in cells]
    names = tuple(name for name, _ in groupby(written))
    if demand is None or names == demand.day_names:
        days = np.cumsum([False, *(np.array(written[1:]) != np.array(written[:-1]))])
        return Days(24.0 * days, are_numbers=True, names=names)
    for cell, name in zip(cells, written, strict=True):
        if demand.day_names.count(name) != 1:
            raise cell.error(f"{cell.text!r} is not one of the demand's days. Write the days of both tables alike.")
    return Days(24.0 * np.array([demand.day_names.index(name) for name in written]), are_numbers=True, names=names)


def _counts_on(timeline: Timeline, days: Days, demand: Timeline | None) -> bool:
    """Whether the hours count on past midnight by themselves, so that the numbers of the days add nothing."""
    hours = timeline.hours
    if not days.are_numbers or hours.max() <= 24:
        return False
    if timeline.columns.time != "period" and hours.max() > 25:
        return True
    if demand:
        return demand.form == "number" and not demand.has_days
    return bool(np.ptp(days.midnights_h) > 0 and (np.diff(hours) > 0).all())


def _numbered_within(timeline: Timeline, days: Days, demand: Timeline | None) -> Timeline:
    """Hours or periods that are numbered from each midnight, through any change of the clocks."""
    numbers = timeline.hours
    counts = numbers + 1 if numbers.min() == 0 else numbers
    counts_by_day: dict[float, set[float]] = {}
    for midnight_h, count in zip(days.midnights_h.tolist(), counts.tolist(), strict=True):
        counts_by_day.setdefault(midnight_h, set()).add(count)

    is_period = timeline.columns.time == "period"
    shown_h = _length_shown(counts_by_day) if is_period else 1.0
    length_h = shown_h or _length_assumed(timeline, counts.max(), demand)
    leaps_h = _leaps_h(counts_by_day, length_h, days.are_dates)
    timeline = replace(timeline, day_keys=1000 * days.midnights_h + numbers, period_h=shown_h)
    if length_h != 1:
        hours = days.midnights_h + (counts - 1) * length_h
        timeline = replace(timeline, hours=hours, form="clock", is_ending=False, is_ending_stated=True)
    elif is_period or leaps_h:
        timeline = replace(timeline, hours=days.midnights_h + counts, is_ending=True, is_ending_stated=is_period)
    else:
        timeline = replace(timeline, hours=days.midnights_h + numbers)
    if not shown_h and timeline.stated_h is None:
        timeline = timeline.doubting(
            f"no day is whole, so its periods are taken to last {in_words(length_h)}. If not, add a column duration_h."
        )
    if is_period and timeline.stated_h is None and demand:
        timeline = replace(timeline, stated_h=np.full(len(timeline), length_h))
    return _with_leaps(timeline, days, (counts - 1) * length_h, leaps_h) if leaps_h else timeline


def _length_shown(counts_by_day: dict[float, set[float]]) -> float | None:
    """The length of a period, if some day has as many rows as a usual one of 23, 24 or 25 hours."""
    most_rows = max(map(len, counts_by_day.values()))
    highest = max(map(max, counts_by_day.values()))
    for usual in PERIODS_IN_A_DAY:
        if 24 * most_rows / usual in (23, 24, 25) and 24 * highest / usual <= 25:
            return 24 / usual
    return None


def _length_assumed(timeline: Timeline, most: float, demand: Timeline | None) -> float:
    """The stated length of a period, or else the demand's, or else the longest usual one. All must fit in a day."""
    given_h = timeline.stated_h
    if given_h is None and demand and demand.form:
        given_h = demand.lengths_h()
    candidates_h = [] if given_h is None else [float(np.median(given_h))]
    candidates_h += [24 / usual for usual in PERIODS_IN_A_DAY]
    return next((length_h for length_h in candidates_h if most * length_h <= 25), 1.0)


def _leaps_h(counts_by_day: dict[float, set[float]], length_h: float, are_dates: bool) -> dict[float, int]:
    """By midnight, how far the clocks go forward on each day that is an hour short or long."""
    lasts_h = {midnight_h: round(max(counts) * length_h, 6) for midnight_h, counts in counts_by_day.items()}
    leaps_h = {}
    for midnight_h, last_h in lasts_h.items():
        date = moment_at(midnight_h)
        is_likely = are_dates and date.weekday() == _SUNDAY and date.month in _MONTHS_OF_CHANGE
        is_whole = len(counts_by_day[midnight_h]) == max(counts_by_day[midnight_h])
        would_overlap = lasts_h.get(midnight_h + 24, 25) < 25
        if last_h == 23 and is_likely and is_whole:
            leaps_h[midnight_h] = 1
        elif last_h == 25 and (is_likely or would_overlap):
            leaps_h[midnight_h] = -1
    return leaps_h


def _with_leaps(timeline: Timeline, days: Days, elapsed_h: Vector, leaps_h: dict[float, int]) -> Timeline:
    """The timeline by the clock on the wall, given the time that has elapsed since each row's midnight."""
    hours = timeline.hours.copy()
    ahead_h = np.zeros(len(hours))
    changes = []
    for midnight_h, leap_h in leaps_h.items():
        is_that_day = days.midnights_h == midnight_h
        is_later_that_day = is_that_day & (elapsed_h >= _HOUR_OF_CHANGE)
        hours += leap_h * is_later_that_day
        ahead_h += leap_h * (is_later_that_day | (days.midnights_h > midnight_h))
        changes.append(f"{timeline.labels[is_that_day.argmax()].rpartition(' ')[0]} ({24 - leap_h} hours)")
    doubt = f"the clocks are taken to change at {_HOUR_OF_CHANGE:02}:00 on {some_of(changes)}."
    return replace(timeline, hours=hours, ahead_h=ahead_h).doubting(doubt)
