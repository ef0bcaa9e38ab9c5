"""When each row of a series begins and ends, beside the periods of the demand. Both must be on one clock."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from systems.arrays import Indices, Vector
from systems.reading.times.hours import SECOND_H, are_evenly_spaced, in_seconds, in_words, least_step
from systems.reading.times.timeline import Timeline

Values = Literal["all 0", "all alike", "varied"]  # the first two may be a list of outages, and not a series


class Stretches(NamedTuple):
    starts_h: Vector
    ends_h: Vector

    @classmethod
    def of(cls, timeline: Timeline, lengths_h: Vector, is_ending: bool) -> "Stretches":
        starts_h = timeline.hours - lengths_h if is_ending else timeline.hours
        return cls(starts_h, starts_h + lengths_h)

    @property
    def lengths_h(self) -> Vector:
        return in_seconds(self.ends_h - self.starts_h) / 3600

    @property
    def first_h(self) -> float:
        return float(self.starts_h.min())

    @property
    def last_h(self) -> float:
        return float(self.ends_h.max())

    def shifted(self, by_h: float) -> "Stretches":
        return Stretches(self.starts_h + by_h, self.ends_h + by_h)

    def reaches_over(self, other: "Stretches") -> bool:
        return self.first_h < other.first_h + SECOND_H and self.last_h > other.last_h - SECOND_H

    def has_the_extent_of(self, other: "Stretches") -> bool:
        return self.reaches_over(other) and other.reaches_over(self)


class Placing(NamedTuple):
    rows: Stretches
    periods: Stretches
    are_ends: bool  # whether the series' times were taken to mark the ends of its rows
    remarks: tuple[str, ...]


def place(series: Timeline, demand: Timeline, windows_h: Vector, values: Values) -> Placing:
    """The rows beside the periods, each of which stands for the time that `windows_h` gives."""
    periods_h = windows_h[_periods_at(series, demand)]
    series = _with_long_rows_running_forward(series, demand, periods_h)
    placing = _side_by_side(series, _least_lengths_h(series, demand, periods_h), demand, windows_h)
    if series.stated_h is not None or len(series) == 1:
        return placing
    is_unbroken = placing.rows.lengths_h.sum() > placing.rows.last_h - placing.rows.first_h - SECOND_H
    if is_unbroken and placing.rows.reaches_over(placing.periods):
        return placing
    if values == "all 0" and _names_periods(series, demand):  # a list of outages, even if they are evenly spaced
        placing = _side_by_side(series, periods_h, demand, windows_h)
    elif held := _held_from_row_to_row(series, placing, values):
        return placing._replace(rows=held)
    return placing._replace(remarks=placing.remarks + _remarks_on_gaps(series, placing.rows))


def _periods_at(series: Timeline, demand: Timeline) -> Indices:
    """For each row, the last period whose time is not after its own."""
    return (np.searchsorted(np.maximum.accumulate(demand.hours), series.hours + SECOND_H) - 1).clip(0)


def _with_long_rows_running_forward(series: Timeline, demand: Timeline, periods_h: Vector) -> Timeline:
    """The series with each time as a start, if rows have a duration of several periods and nothing says otherwise."""
    if series.stated_h is None or not series.columns.length or series.is_ending_stated:
        return series
    if (series.stated_h < periods_h + SECOND_H).all() or not _are_of_one_kind(series, demand):
        return series
    if series.form == "number" and demand.is_ending and series.hours.min() > 0:  # hour 5 begins at 04:00
        series = replace(series, hours=series.hours - periods_h)
    elif series.is_ending:
        return series
    return replace(series, is_ending=False, is_ending_stated=True)


def _are_of_one_kind(series: Timeline, demand: Timeline) -> bool:
    return (series.form == "number") == (demand.form == "number")


def _shares_times(series: Timeline, demand: Timeline) -> bool:
    """Whether each of its times is one of the demand's."""
    return _are_of_one_kind(series, demand) and bool(np.isin(in_seconds(series.hours), in_seconds(demand.hours)).all())


def _names_periods(series: Timeline, demand: Timeline) -> bool:
    return _shares_times(series, demand) and not series.is_whole_days


def _least_lengths_h(series: Timeline, demand: Timeline, periods_h: Vector) -> Vector:
    """How long each row lasts by itself: as stated, a day, an hour, its usual step up to an hour, or one period."""
    step_h = least_step(series.hours)
    if series.is_whole_days:
        lengths_h = np.full(len(series), 24.0)
    elif series.form == "number" and not (series.hours % 1).any() and not _shares_times(series, demand):
        lengths_h = np.ones(len(series))
    elif 0 < step_h <= 1 + SECOND_H and _is_usual_step(series, step_h):
        lengths_h = np.full(len(series), step_h)
    else:
        lengths_h = np.minimum(periods_h, step_h or np.inf)
    if _shares_times(series, demand):
        lengths_h = np.maximum(lengths_h, periods_h)
    return lengths_h if series.stated_h is None else np.where(np.isnan(series.stated_h), lengths_h, series.stated_h)


def _is_usual_step(series: Timeline, step_h: float) -> bool:
    """Whether most rows follow at this step, as in a series with gaps, and an hour is a whole number of them."""
    is_that_step = np.diff(np.sort(series.hours)) < step_h + SECOND_H
    return bool(is_that_step.mean() > 0.5 and 3600 % max(round(3600 * step_h), 1) == 0)


def _held_from_row_to_row(series: Timeline, placing: Placing, values: Values) -> Stretches | None:
    """The rows held until the next, or since the one before, if they then tile all of the demand."""
    if not are_evenly_spaced(series.hours) or (len(series) == 2 and series.form == "number"):
        return None
    rows, periods = placing.rows, placing.periods
    order = series.hours.argsort()
    steps_h = np.diff(series.hours[order])
    until_next_h, since_last_h = np.empty((2, len(series)))
    until_next_h[order] = np.append(steps_h, steps_h.max())
    since_last_h[order] = np.append(steps_h.max(), steps_h)
    forwards = Stretches(rows.starts_h, rows.starts_h + until_next_h)
    backwards = Stretches(rows.ends_h - since_last_h, rows.ends_h)

    could_be_a_list = periods.reaches_over(rows) and (values != "varied" or len(series) == 2)
    if series.is_ending and series.is_ending_stated:
        ways = [backwards]
    elif placing.are_ends and not could_be_a_list:
        ways = [backwards, forwards] if series.is_ending else [forwards, backwards]
    else:
        ways = [forwards]
    tiles = Stretches.has_the_extent_of if could_be_a_list else Stretches.reaches_over
    return next((way for way in ways if tiles(way, periods)), None)


def _remarks_on_gaps(series: Timeline, rows: Stretches) -> tuple[str, ...]:
    """A remark on evenly spaced rows that were not held, as they may have been meant as a series."""
    length_h = rows.lengths_h.max()
    if not are_evenly_spaced(series.hours) or least_step(series.hours) < length_h + SECOND_H:
        return ()
    return (f"each of its rows is taken to last {in_words(length_h)}. If they last longer, add a column duration_h.",)


def _side_by_side(series: Timeline, rows_h: Vector, demand: Timeline, windows_h: Vector) -> Placing:
    if _are_of_one_kind(series, demand) or series.is_whole_days:
        return _by_starts_or_ends(series, rows_h, demand, windows_h)
    return _numbers_beside_clock(series, rows_h, demand, windows_h)


def _by_starts_or_ends(series: Timeline, rows_h: Vector, demand: Timeline, windows_h: Vector) -> Placing:
    """Of the ways in which the times may mark starts or ends, one that makes the tables match, or else the first."""
    placings = []
    for series_ends, demand_ends in _ways_to_mark(series, demand):
        rows = Stretches.of(series, rows_h, series_ends)
        periods = Stretches.of(demand, windows_h, demand_ends)
        matters = series_ends != demand_ends or np.ptp(np.append(rows_h, windows_h)) > SECOND_H
        remarks = _remarks_on_ends(series, series_ends, "its") + _remarks_on_ends(demand, demand_ends, "the demand's")
        placings.append(Placing(rows, periods, series_ends, remarks if matters else ()))
    return next((each for each in placings if each.rows.has_the_extent_of(each.periods)), placings[0])


def _remarks_on_ends(timeline: Timeline, is_ending: bool, whose: str) -> tuple[str, ...]:
    if not is_ending or timeline.is_ending_stated or timeline.form == "number":
        return ()
    return (f"{whose} times are taken to mark the ends of periods. If they mark starts, head their column start.",)


def _ways_to_mark(series: Timeline, demand: Timeline) -> list[tuple[bool, bool]]:
    """Whether the times of the series and of the demand mark ends, the likeliest way first."""
    of_series, of_demand = series.is_ending, demand.is_ending
    if series.is_whole_days:
        return [(False, bool(of_demand))]
    if _shares_times(series, demand) and not series.is_ending_stated:
        of_series = of_demand
    if of_series is None and of_demand is None:
        return [(False, False), (True, True)]
    if of_series is not None and of_demand is not None:
        return [(of_series, of_demand)]

    # One table shows what its times mark. The other follows it, unless a header says so of this one alone.
    shown = demand if of_series is None else series
    alike = bool(shown.is_ending), bool(shown.is_ending)
    if not shown.is_ending_stated:
        return [alike]
    unlike = (not alike[0], alike[1]) if of_series is None else (alike[0], not alike[1])
    ends_alike = abs(series.hours.max() - demand.hours[-1]) < SECOND_H
    follows = not shown.is_ending or series.form == "number" or ends_alike
    return [alike, unlike] if follows else [unlike, alike]


def _numbers_beside_clock(series: Timeline, rows_h: Vector, demand: Timeline, windows_h: Vector) -> Placing:
    """Hour 6 may begin at 06:00, end at 06:00 or be the sixth hour. They are joined if only one of those fits."""
    is_as_long = abs(_span_h(series, rows_h) - _span_h(demand, windows_h)) < SECOND_H
    rows: Stretches | None
    periods: Stretches | None
    if series.form == "number":
        periods = Stretches.of(demand, windows_h, bool(demand.is_ending))
        rows = _numbers_on_clock(series, rows_h, periods.first_h if is_as_long else None)
    else:
        rows = Stretches.of(series, rows_h, bool(series.is_ending))
        periods = _numbers_on_clock(demand, windows_h, rows.first_h if is_as_long else None)
    if rows is None or periods is None:
        raise series.error(
            0,
            f"{series.labels[0]!r} cannot be placed among the demand's times, {demand.labels[0]} to "
            f"{demand.labels[-1]}. An hour's number may mean the hour that begins then, the one that ends then, or a "
            "count from the first. Write the times of both tables alike.",
        )
    first = series.labels[rows.starts_h.argmin()]
    begins_alike = abs(rows.first_h - periods.first_h) < SECOND_H
    remarks = (f"{first!r} is read as the demand's {demand.labels[0]!r}.",) if begins_alike else ()
    return Placing(rows, periods, bool(series.is_ending), remarks)


def _span_h(timeline: Timeline, lengths_h: Vector) -> float:
    """The time from its first row to the end of its last, which in an even series lasts a whole step."""
    is_even = len(timeline) > 2 and timeline.stated_h is None and are_evenly_spaced(timeline.hours)
    last_h = least_step(timeline.hours) if is_even else lengths_h[timeline.hours.argmax()]
    return float(np.ptp(timeline.hours) + last_h)


def _numbers_on_clock(numbered: Timeline, lengths_h: Vector, first_h: float | None) -> Stretches | None:
    """The one reading of numbered hours that fits. `first_h` is the other table's start, if both last as long."""
    as_starts, as_ends = (Stretches.of(numbered, lengths_h, is_ending) for is_ending in (False, True))
    readings = [] if numbered.is_ending is None else [as_ends if numbered.is_ending else as_starts]
    if first_h is not None:
        aligned = as_starts.shifted(first_h - as_starts.first_h)
        is_count = not numbered.is_dated and numbered.hours.min() % 24 in (0, 1)
        if is_count or (not readings and any(np.allclose(aligned, each, rtol=0) for each in (as_starts, as_ends))):
            readings.append(aligned)
    return readings[0] if readings and np.allclose(readings[0], readings[-1], rtol=0, atol=SECOND_H) else None
