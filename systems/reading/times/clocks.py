"""Bring a series and the demand to one clock and the same days, so that their hours can be compared."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from systems.arrays import Vector
from systems.reading.times.hours import SECOND_H, hours_since_epoch, moment_at
from systems.reading.times.timeline import Timeline


def on_one_clock(series: Timeline, demand: Timeline) -> tuple[Timeline, Timeline]:
    """Both tables by the demand's clock. They may be in different zones only if both are known."""
    are_dated = series.is_dated and demand.is_dated
    if series.is_zone_known and demand.is_zone_known and (are_dated or series.zone != demand.zone):
        return _without_leaps(series, demand), _without_leaps(demand, demand)
    if any(each.form == "number" and not each.has_days for each in (series, demand)):  # they count elapsed hours
        return _without_leaps(series, series), _without_leaps(demand, demand)
    if series.zone != demand.zone:
        zones = f"it has {series.zone or 'no time zone'}, and the demand has {demand.zone or 'none'}"
        if not _may_share_a_clock(series, demand):
            raise series.error(0, f"{zones}. Give both an offset: after each time, or as in 'time (UTC+01:00)'.")
        series = series.doubting(f"{zones}. Both are taken to be in the same time zone.")
    return replace(series, ahead_h=None), replace(demand, ahead_h=None)


def _without_leaps(timeline: Timeline, clock: Timeline) -> Timeline:
    """The timeline by the clock at which the other begins, as if that never changed for the summer."""
    ahead_h = 0.0 if clock.ahead_h is None else float(clock.ahead_h[0])
    return replace(timeline, hours=timeline.instants_h + ahead_h, ahead_h=None)


def _may_share_a_clock(series: Timeline, demand: Timeline) -> bool:
    """Whether one table states no zone, and its times suggest that of the other."""
    if series.zone and demand.zone:
        return False
    if any(each.ahead_h is not None and not each.is_zone_known for each in (series, demand)):
        return series.is_whole_days
    is_numbered = "number" in (series.form, demand.form)
    starts_alike = abs((series.hours[0] - demand.hours[0] + 12) % 24 - 12) < SECOND_H
    return starts_alike or is_numbered or series.is_whole_days or set(series.labels) <= set(demand.labels)


def on_the_same_days(series: Timeline, demand: Timeline, windows_h: Vector) -> tuple[Timeline, Timeline]:
    """Both tables with their hours counted from the same midnight. It must be clear which day each row is on."""
    if series.is_dated:
        return series if demand.is_dated else _from_demands_first_day(series, demand), demand
    if series.has_day_numbers:
        return _with_numbered_days(series, demand), demand
    if demand.skips_days:
        demand = replace(demand, hours=demand.hours[0] + np.cumsum(windows_h) - windows_h)
    return _on_demands_days(series, demand), demand


def _first_midnight_h(timeline: Timeline) -> int:
    first_h = timeline.hours.min()
    return 24 * math.floor((first_h - SECOND_H if timeline.is_ending and first_h > 0 else first_h) / 24)


def _day_count(timeline: Timeline) -> int:
    last_h = timeline.hours.max() + 24 if timeline.is_whole_days else timeline.hours.max()
    return max(math.ceil((last_h - _first_midnight_h(timeline) - SECOND_H / 2) / 24), 1)


def _from_demands_first_day(series: Timeline, demand: Timeline) -> Timeline:
    if _day_count(series) != _day_count(demand):
        longer = "it" if _day_count(series) > _day_count(demand) else "the demand"
        raise series.error(0, f"{longer} has several days, but the demand has no dates. Give the demand its dates.")
    return replace(series, hours=series.hours - _first_midnight_h(series) + _first_midnight_h(demand))


def _with_numbered_days(series: Timeline, demand: Timeline) -> Timeline:
    """The series on the demand's days. If that does not number them, but has as many, they are the same days."""
    if not demand.has_day_numbers and _first_midnight_h(series) > 0 and _day_count(series) == _day_count(demand):
        return _from_demands_first_day(series, demand).doubting("its first day is read as the demand's first.")
    return _with_dates(series, demand) if demand.is_dated else series


def _with_dates(series: Timeline, demand: Timeline) -> Timeline:
    """A series with numbered days. Day 1 is the demand's first, or the first of its month if it numbers them too."""
    if series.columns.month:
        raise series.error(0, "the demand's dates have a year. Add a column year here too.")
    day_one = moment_at(_first_midnight_h(demand))
    if demand.has_day_numbers:
        day_one = day_one.replace(day=1)
    series = replace(series, hours=series.hours + hours_since_epoch(day_one))
    return series.doubting(f"its day 1 is read as {day_one:%Y-%m-%d}.")


def _on_demands_days(series: Timeline, demand: Timeline) -> Timeline:
    """A series without days. It begins on the demand's first, and its earliest hours may be those of the next."""
    first_h, last_h = demand.hours[[0, -1]]
    midnight_h = _first_midnight_h(demand) if demand.has_days else 0
    ends_at_midnight = series.is_ending and series.form == "clock" and series.hours[-1] == 0
    if ends_at_midnight and (series.is_ending_stated or not _has_each_time_once(series, demand)):
        series = replace(series, hours=np.append(series.hours[:-1], 24))
    if last_h - first_h >= 24:
        if len(np.unique(series.hours)) < len(series):
            series = series.running_on()
        elif series.form == "clock" and series.hours.max() <= 24 and not _has_each_time_once(series, demand):
            raise series.error(0, f"the demand has several days, so which is {series.labels[0]!r} on? Give the dates.")
        return replace(series, hours=series.hours + midnight_h)
    hours = series.hours + midnight_h
    if series.form == "clock" or (demand.form == "number" and not demand.is_dated and last_h > 24):
        earliest_h = first_h - 1 if demand.form == "number" and series.form == "clock" else first_h  # hour 1 at 00:00
        is_next_day = (hours < earliest_h - SECOND_H) & (hours + 24 <= last_h + SECOND_H)
        hours = hours + 24 * is_next_day
    return replace(series, hours=hours)


def _has_each_time_once(series: Timeline, demand: Timeline) -> bool:
    """Whether the demand has each of the series' times as it is written, and on one day only."""
    counts = Counter(demand.labels)
    return all(counts[label] == 1 for label in series.labels)
