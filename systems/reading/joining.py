"""Lay the rows of a series, such as the wind, over the periods of the demand: by instant, and never by row."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.session import current_reading
from systems.reading.timeline import SECOND_H, Timeline


class Overlap(NamedTuple):
    shares: sparse.csr_array  # by period and row: how much of the period the row covers
    rows_h: Vector  # each row's length
    remarks: tuple[str, ...] = ()  # what the user should know of how they were joined


class _Stretches(NamedTuple):
    starts_h: Vector
    ends_h: Vector

    @property
    def span_h(self) -> float:
        return float(self.ends_h.max() - self.starts_h.min())

    def shifted(self, by_h: float | Vector) -> "_Stretches":
        return _Stretches(self.starts_h + by_h, self.ends_h + by_h)


def overlap_of(series: Timeline, demand: Timeline, lengths_h: Vector, names: Sequence[Sequence[str]]) -> Overlap:
    """`lengths_h` are those of the demand's periods, and each of `names` is one way to call them all."""
    overlap = _by_name(series, demand, lengths_h, names) or _by_either_date(series, demand, lengths_h)
    for remark in overlap.remarks:
        current_reading().note(remark)
    return overlap


def _by_name(series: Timeline, demand: Timeline, lengths_h: Vector, names: Sequence[Sequence[str]]) -> Overlap | None:
    """Where either table's times are only names or counts of periods."""
    labels = [(label.lstrip("0") or "0") if label.isdigit() else label for label in series.labels]
    counts_periods = series.form == "number" and series.column == "period" and not series.is_dated
    is_alike = series.column == demand.column and series.form == demand.form and _counts_periods(demand, lengths_h)
    must_be_named = None in (series.form, demand.form) or counts_periods or is_alike
    numbers_all_periods = (
        series.form == "number"
        and (demand.form != "number" or _counts_periods(demand, lengths_h))
        and (lengths_h != 1).any()
        and sorted(series.hours) == list(range(1, len(demand) + 1))
    )
    if not must_be_named and not numbers_all_periods:
        return None
    for known in names:
        periods = {name: period for period, name in enumerate(known)}
        if len(periods) == len(known) and periods.keys() >= set(labels):
            places = np.array([periods[label] for label in labels])
            _refuse_repeats(series, places)
            shares = sparse.csr_array((np.ones(len(places)), (places, range(len(places)))), (len(known), len(places)))
            remark = f"{series.source}: the numbers 1 to {len(known)} are taken for the demand's periods, not hours."
            return Overlap(shares, lengths_h[places], () if must_be_named else (remark,))
    if series.is_dated and demand.is_dated:
        return None
    strangers = (row for row, label in enumerate(labels) if not any(label in known for known in names))
    raise _not_a_period(series, next(strangers, 0), demand)


def _counts_periods(demand: Timeline, lengths_h: Vector) -> bool:
    """Whether its numbers rise by other steps than the periods last."""
    return demand.form == "number" and not np.allclose(np.diff(demand.hours), lengths_h[:-1]) and not demand.is_ending


def _by_either_date(series: Timeline, demand: Timeline, lengths_h: Vector) -> Overlap:
    """Where 1/2 could be in January or in February, the other table may settle it."""
    overlaps, errors = [], []
    for one in _readings(series):
        for other in _readings(demand):
            try:
                overlaps.append(_by_instant(one, other, lengths_h))
            except InputError as error:
                errors.append(error)
    if not overlaps:
        raise errors[0]
    if any((overlap.shares != overlaps[0].shares).nnz for overlap in overlaps):
        doubtful = series if demand.day_first_hours is None else demand
        raise doubtful.error(0, f"is {doubtful.labels[0]!r} day first or month first? Write dates as 2025-01-31.")
    return overlaps[0]


def _readings(timeline: Timeline) -> list[Timeline]:
    if timeline.day_first_hours is None:
        return [timeline]
    return [timeline, replace(timeline, hours=timeline.day_first_hours)]


def _by_instant(series: Timeline, demand: Timeline, lengths_h: Vector) -> Overlap:
    series, demand, remarks = _on_one_clock(series, demand)
    if _counts_periods(demand, lengths_h) and lengths_h.max() < 1:
        demand = replace(demand, hours=np.cumsum(lengths_h) - lengths_h, form="clock", is_ending=False)
    series = _on_demands_days(series, demand)
    _refuse_repeats(series, np.round(series.hours * 3600))
    windows_h = _windows_h(demand, lengths_h)
    rows_h = _row_lengths_h(series, demand, windows_h)
    if (series.form == "number") == (demand.form == "number") or _is_whole_days(series):
        series_ends, demand_ends = _which_mark_ends(series, demand)
        rows, periods = _stretches(series, rows_h, series_ends), _stretches(demand, windows_h, demand_ends)
    else:
        rows, periods = _numbers_beside_clock(series, rows_h, demand, windows_h)
        first = rows.starts_h.argmin()
        if abs(rows.starts_h[first] - periods.starts_h[0]) < SECOND_H:
            remarks += (f"{series.source}: {series.labels[first]!r} is taken for the demand's {demand.labels[0]!r}.",)
    shares = _shares(rows, periods)
    outside = np.flatnonzero(shares.sum(axis=0) == 0)
    if len(outside) and (shares.sum(axis=1) < 1 - 1e-6).any():
        raise _not_a_period(series, outside[0], demand)
    return Overlap(shares, rows_h, remarks + _remarks_on(series, shares, len(outside)))


def _on_one_clock(series: Timeline, demand: Timeline) -> tuple[Timeline, Timeline, tuple[str, ...]]:
    """Tables that state their zones can be in different ones. Others must share their clock."""
    if series.ahead_h is not None and demand.ahead_h is not None:
        return _without_leaps(series, demand), _without_leaps(demand, demand), ()
    if series.zone == demand.zone or "number" in (series.form, demand.form):
        return _without_leaps(series, series), _without_leaps(demand, demand), ()
    zones = f"{series.zone or 'no time zone'}, and the demand has {demand.zone or 'none'}"
    starts_alike = abs((series.hours[0] - demand.hours[0] + 12) % 24 - 12) < SECOND_H
    if (series.zone and demand.zone) or not starts_alike:
        raise series.error(0, f"it has {zones}. Give both an offset: after each time, or as in 'time (UTC+01:00)'.")
    remark = f"{series.source} has {zones}. Both are taken for the same clock."
    return replace(series, ahead_h=None), replace(demand, ahead_h=None), (remark,)


def _without_leaps(timeline: Timeline, clock: Timeline) -> Timeline:
    """By the clock at which the other begins, as if that never changed for the summer."""
    ahead_h = 0.0 if clock.ahead_h is None else float(clock.ahead_h[0])
    return replace(timeline, hours=timeline.instants_h + ahead_h, ahead_h=None)


def _on_demands_days(series: Timeline, demand: Timeline) -> Timeline:
    """A table without dates is on the days of the other, if that leaves no doubt which day is meant."""
    if series.is_dated and demand.is_dated:
        return series
    first_h, last_h = demand.hours[0], demand.hours[-1]
    midnight_h = 24 * math.floor(first_h / 24) if demand.is_dated else 0
    if series.is_dated:
        hours = series.hours - 24 * math.floor(series.hours.min() / 24)
        if hours.max() > 24 * math.ceil(last_h / 24 + SECOND_H) or (hours.max() > 24 + SECOND_H and last_h < 24):
            raise series.error(0, "it has several days, but the demand has no dates. Give the demand its dates.")
        return replace(series, hours=hours)
    is_on_clock = series.form == "clock" or (demand.form == "number" and not demand.is_dated and last_h > 24)
    has_several_days = last_h - first_h >= 24
    if len(np.unique(series.hours)) < len(series) and has_several_days:
        series = series.running_on()
    elif series.form == "clock" and has_several_days and series.hours.max() <= 24:
        raise series.error(0, f"the demand has several days, so which is {series.labels[0]!r} on? Give the dates.")
    hours = series.hours + midnight_h
    is_next_day = (
        is_on_clock & (hours < first_h - SECOND_H) & (hours + 24 <= last_h + SECOND_H) & (not has_several_days)
    )
    return replace(series, hours=hours + 24 * is_next_day)


def _windows_h(demand: Timeline, lengths_h: Vector) -> Vector:
    """The time that each period stands for. A row of a typical day may be stated to last for many days."""
    steps_h = np.diff(demand.hours)
    if demand.stated_h is None or (lengths_h[:-1] <= steps_h + SECOND_H).all():
        return lengths_h
    return np.minimum(lengths_h, steps_h[steps_h > 0].min())


def _row_lengths_h(series: Timeline, demand: Timeline, windows_h: Vector) -> Vector:
    """The rows of a regular series last until the next. Scattered ones, such as outages, last one period."""
    if series.stated_h is not None:
        return series.stated_h
    order = series.hours.argsort()
    steps_h = np.diff(series.hours[order])
    least_h = float(steps_h.min()) if len(steps_h) else 0.0
    is_even = len(steps_h) > 0 and np.ptp(steps_h) <= 0.1 * least_h
    surplus_h = steps_h.sum() + steps_h.max(initial=0.0) - windows_h.sum()
    if series.form == "number":  # hours 1 and 4 of six are more likely two outages than a series
        is_regular = is_even and len(series) > 2 and surplus_h > -SECOND_H
    else:
        is_regular = is_even and (len(series) > 2 or abs(surplus_h) < SECOND_H)

    period = (np.searchsorted(demand.hours, series.hours + SECOND_H) - 1).clip(0)
    begins_period = np.abs(demand.hours[period] - series.hours) < SECOND_H
    if is_regular:
        held_h = np.full(len(series), steps_h.max())
    elif _is_whole_days(series):
        held_h = np.full(len(series), 24.0)
    elif series.form == "number" and not (series.hours % 1).any():
        held_h = np.ones(len(series))
    else:
        held_h = np.full(len(series), least_h) if 0 < least_h <= 1 else windows_h[period]
    if begins_period.all() and (series.form == "number") == (demand.form == "number"):
        held_h = np.maximum(held_h, windows_h[period])
    room_h = np.empty(len(series))
    room_h[order] = np.append(np.inf, steps_h) if series.is_ending else np.append(steps_h, np.inf)
    return np.minimum(held_h, room_h)


def _is_whole_days(series: Timeline) -> bool:
    """Whether it gives dates without any time of day."""
    return series.form == "date" and not (series.hours % 24).any() and not any(":" in each for each in series.labels)


def _which_mark_ends(series: Timeline, demand: Timeline) -> tuple[bool, bool]:
    """A table that does not show whether its times mark starts or ends follows the other, if they share them."""
    if series.is_ending == demand.is_ending or _is_whole_days(series):
        return bool(series.is_ending), bool(demand.is_ending)
    shares_times = np.isin(np.round(series.hours * 3600), np.round(demand.hours * 3600)).all()
    ends_alike = abs(series.hours.max() - demand.hours[-1]) < SECOND_H
    if series.is_ending is None and (shares_times or ends_alike):
        return bool(demand.is_ending), bool(demand.is_ending)
    if demand.is_ending is None and (ends_alike or demand.form == "number"):
        return bool(series.is_ending), bool(series.is_ending)
    return bool(series.is_ending), bool(demand.is_ending)


def _stretches(timeline: Timeline, lengths_h: Vector, is_ending: bool) -> _Stretches:
    starts_h = timeline.hours - lengths_h if is_ending else timeline.hours
    return _Stretches(starts_h, starts_h + lengths_h)


def _numbers_beside_clock(
    series: Timeline, rows_h: Vector, demand: Timeline, windows_h: Vector
) -> tuple[_Stretches, _Stretches]:
    """Hour 6 may begin at 06:00, end at 06:00 or be the sixth hour. They are joined if only one of those fits."""
    numbered, clocked = (series, demand) if series.form == "number" else (demand, series)
    numbered_h, clocked_h = (rows_h, windows_h) if numbered is series else (windows_h, rows_h)
    clock = _stretches(clocked, clocked_h, bool(clocked.is_ending))
    as_starts, as_ends = (_stretches(numbered, numbered_h, is_ending) for is_ending in (False, True))
    readings = [] if numbered.is_ending is None else [as_ends if numbered.is_ending else as_starts]
    if abs(as_starts.span_h - clock.span_h) < SECOND_H:
        aligned = as_starts.shifted(clock.starts_h.min() - as_starts.starts_h.min())
        is_count = not numbered.is_dated and numbered.hours.min() % 24 in (0, 1)
        if is_count or (not readings and any(np.allclose(aligned, each, rtol=0) for each in (as_starts, as_ends))):
            readings.append(aligned)
    if not readings or not np.allclose(readings[0], readings[-1], rtol=0, atol=SECOND_H):
        raise series.error(
            0,
            f"{series.labels[0]!r} cannot be placed among the demand's times, {demand.labels[0]} to "
            f"{demand.labels[-1]}. An hour's number may mean the hour that begins then, the one that ends then, or a "
            "count from the first. Write the times of both tables alike.",
        )
    return (readings[0], clock) if numbered is series else (clock, readings[0])


def _shares(rows: _Stretches, periods: _Stretches) -> sparse.csr_array:
    (row_starts, row_ends), (starts, ends) = np.round(np.multiply(rows, 3600)), np.round(np.multiply(periods, 3600))
    firsts, lasts = np.searchsorted(np.maximum.accumulate(ends), row_starts, "right"), np.searchsorted(starts, row_ends)
    counts = np.maximum(lasts - firsts, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    period = firsts[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    seconds = np.minimum(ends[period], row_ends[row]) - np.maximum(starts[period], row_starts[row])
    return sparse.csr_array((seconds.clip(0) / (ends - starts)[period], (period, row)), (len(starts), len(counts)))


def _remarks_on(series: Timeline, shares: sparse.csr_array, outside: int) -> tuple[str, ...]:
    is_used = shares > 0
    findings = {
        "its rows last longer than the demand's, so each holds over several periods": is_used.sum(axis=0).max() > 1,
        "several of its rows fall in one period of the demand, so they are averaged": is_used.sum(axis=1).max() > 1,
        f"{outside:,} of its rows are outside the demand's time, and are not used": outside > 0,
    }
    return tuple(f"{series.source}: {words}." for words, holds in findings.items() if holds)


def _refuse_repeats(series: Timeline, keys: np.ndarray) -> None:
    order = keys.argsort(kind="stable")
    for row in order[:-1][np.diff(keys[order]) == 0]:
        raise series.error(row, "its period comes again below.")


def _not_a_period(series: Timeline, row: int, demand: Timeline) -> InputError:
    span = f"{demand.labels[0]} to {demand.labels[-1]}"
    return series.error(row, f"{series.labels[row]!r} is not a period of the demand, which runs from {span}.")
