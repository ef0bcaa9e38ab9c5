"""When the rows of a table happen. This alone decides what its columns of times mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.headers import Header
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.tables import Cell, Table
from systems.reading.time_numbers import EPOCH, Form
from systems.reading.time_zones import hours_ahead, is_zone, zone_named
from systems.reading.times import Times, hours_on_clock, read_times

TIME_COLUMNS = ("hour", "time", "timestamp", "datetime", "hour_ending", "hr", "start", "period", "t")
DATE_COLUMNS = ("date", "day")
LENGTH_COLUMNS = ("duration", "duration_h", "duration_min", "hours", "minutes")
TIMELINE_COLUMNS = (*TIME_COLUMNS, *DATE_COLUMNS, *LENGTH_COLUMNS)
SECOND_H = 1 / 3600
_HOURS_IN = {"h|hrs?|hours?": 1.0, "min|mins|minutes?": 1 / 60, "s|secs?|seconds?": SECOND_H, "d|days?": 24.0}
_PERIODS_IN_A_DAY = (48, 96, 288)
_LONGEST_IN_STEPS = 12  # a period that would last longer than so many usual ones is a gap


@dataclass(frozen=True)
class Timeline:
    """Each row's time, as the table gives it."""

    source: str  # the table's place
    column: str  # the name of the column of times; empty if there is none, and the rows count hours from 1
    labels: list[str]  # as written
    places: list[str]  # of their cells, for messages
    hours: Vector  # by the clock on the wall; dates count from EPOCH
    form: Form | None  # of the times without their dates; None if they are only names, such as "peak"
    is_dated: bool = False
    is_ending: bool | None = None  # whether a time marks the end of its row; None if nothing shows that
    stated_h: Vector | None = None  # each row's length, where the table gives it
    zone: str = ""  # as written
    ahead_h: Vector | None = None  # of UTC, if the zone is known
    day_first_hours: Vector | None = None  # see Times
    has_day_numbers: bool = False

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def instants_h(self) -> Vector:
        """The hours, without the leaps of a clock that changes."""
        return self.hours if self.ahead_h is None else self.hours - self.ahead_h

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.places[row]}: {cause}")

    def take(self, rows: Sequence[int]) -> "Timeline":
        fields = vars(self).items()
        arrays: dict[str, Any] = {name: value[list(rows)] for name, value in fields if isinstance(value, np.ndarray)}
        labels = [self.labels[row] for row in rows]
        return replace(self, labels=labels, places=[self.places[row] for row in rows], **arrays)

    def as_names(self) -> "Timeline":
        """With its times taken only for the names of its rows."""
        return replace(self, hours=np.arange(len(self), dtype=float), form=None, is_dated=False, ahead_h=None)

    def running_on(self) -> "Timeline":
        """With the hours running on past each midnight. Rows that are out of order are refused."""
        hours = self.hours
        if not self.is_dated and hours.max() <= 24:
            hours = hours + 24 * np.append(0, np.cumsum(np.diff(hours) <= -12))
            is_uneven = len(self) > 2 and np.ptp(np.diff(hours)) > SECOND_H
            if is_uneven and np.ptp(hours) >= 24 and len(np.unique(self.hours)) == len(self):
                hours = self.hours  # one day's hours out of order, as when they were sorted as text
        ordered = replace(self, hours=hours)
        for row in np.flatnonzero(np.diff(ordered.instants_h) < SECOND_H / 2) + 1:
            raise self.error(
                row,
                f"{self.labels[row]!r} is not later than the row before, {self.labels[row - 1]!r}. Sort the rows; "
                "where the clocks change, add the time zone or number the hours instead.",
            )
        return ordered

    def lengths_h(self) -> Vector:
        """Of rows that follow each other, as those of a demand do. Call it on a timeline that is `running_on`."""
        if self.stated_h is not None:
            return self.stated_h
        steps_h = np.diff(np.round(self.instants_h * 3600)) / 3600
        if self.has_day_numbers:  # typical days, which have any numbers
            steps_h = np.where(steps_h > 24, 24 - (-steps_h) % 24, steps_h)
        usual_h = np.sort(steps_h)[(len(steps_h) - 1) // 2]
        is_gap = (steps_h > _LONGEST_IN_STEPS * usual_h) | (steps_h > max(24, 3 * usual_h))
        for row in np.flatnonzero(is_gap) + 1:
            raise self.error(
                row,
                f"there is a gap of {steps_h[row - 1]:g} h before {self.labels[row]!r}, though rows are mostly "
                f"{usual_h:g} h apart. Add any rows that are missing. If these are typical days, add a column "
                "duration_h with each row's length.",
            )
        return (np.append(steps_h[0], steps_h) if self.is_ending else np.append(steps_h, steps_h[-1])).round(12)


def read_timeline(table: Table, may_be_names: bool = False) -> Timeline:
    """Times that cannot be read are only names, if `may_be_names` or if the table gives each row's length."""
    time, date, length = timeline_columns(table)
    stated_h = _stated_lengths_h(table, length) if length else None
    if not time and not date:
        numbers = np.arange(1.0, len(table) + 1)
        labels = [f"{number:.0f}" for number in numbers]
        return Timeline(table.place, "", labels, [table.place] * len(table), numbers, "number", stated_h=stated_h)
    columns = [table.cells(name) for name in (date, time) if name]
    for cells in columns:
        for cell in cells:
            cell.refuse_total()
    labels = [" ".join(cell.text for cell in row) for row in zip(*columns, strict=True)]
    places = [f"{cell.place}, column {cell.column}" for cell in columns[-1]]
    named = Timeline(table.place, time or date, labels, places, np.arange(len(table), dtype=float), None)
    named = replace(named, stated_h=stated_h)
    try:
        return _with_times(named, table, time, date)
    except InputError:
        if length or may_be_names:
            return named
        raise


def timeline_columns(table: Table) -> tuple[str, str, str]:
    """The names of those that give the time, the date and the length; each is empty if there is none."""
    time, date, length = (
        next((name for name in names if name in table.headers), "")
        for names in (TIME_COLUMNS, DATE_COLUMNS, LENGTH_COLUMNS)
    )
    if time and date:
        has_own_date = re.search(r"\d[-/.]\d+[-/.]\d|\d{8}", table.texts(time)[0])
        date_has_time = len({text.rpartition(" ")[2] for text in table.texts(date) if ":" in text}) > 1
        if has_own_date:
            return time, "", length
        if date_has_time:
            return date, "", length
    return time, date, length


def _with_times(named: Timeline, table: Table, time: str, date: str) -> Timeline:
    header, cells = table.headers[time or date], table.cells(time or date)
    hours_in_one = _hours_in(header) if time else None
    times = read_times(cells, hours_in_one, is_headed_hour=time.startswith("h") or time == "period")
    if not time and times.form == "number":  # a column that only numbers the days
        times = times._replace(hours=24 * (times.hours - 1), form="clock")
    if date and times.form == "number" and not time.startswith("h") and times.hours.max() in _PERIODS_IN_A_DAY:
        times = times._replace(hours=(times.hours - 1) * 24 / times.hours.max(), form="clock")
    timeline = replace(
        named,
        hours=times.hours,
        form=times.form,
        is_dated=times.form == "date",
        is_ending=_is_ending(header, cells, times),
        stated_h=_span_lengths_h(times) if named.stated_h is None else named.stated_h,
        day_first_hours=times.day_first_hours,
    )
    if time and date:
        timeline = _on_days(timeline, table.cells(date))
    header_zone = header.measure if is_zone(header.measure) and zone_named(header.measure) else ""
    return _in_zones(timeline, [zone or header_zone for zone in times.zones or [""] * len(cells)])


def _on_days(timeline: Timeline, cells: Sequence[Cell]) -> Timeline:
    if all(is_number(cell.text) and len(cell.text) < 5 for cell in cells):
        if timeline.hours.max() > 24:  # the hours count on by themselves
            return timeline
        days = np.array([cell.number() for cell in cells])
        return replace(timeline, hours=timeline.hours + 24 * (days - 1), has_day_numbers=True)
    dates = read_times(cells)
    other = None if dates.day_first_hours is None else timeline.hours + dates.day_first_hours
    return replace(timeline, hours=timeline.hours + dates.hours, is_dated=True, day_first_hours=other)


def _is_ending(header: Header, cells: Sequence[Cell], times: Times) -> bool | None:
    if times.spans_h is not None:
        return False
    if re.search(r"(?i)(\b|_|hour)end(ing)?\b", header.text) or cells[0].text.upper().startswith("HE"):
        return True
    if times.form == "number":
        is_whole_days = times.hours.min() <= 1 and times.hours.max() % 24 == 0
        return False if times.hours.min() == 0 else True if is_whole_days else None
    if times.hours[0] % 24 == 0:
        return False
    is_midnight_last = times.hours[-1] == 24 or re.search(r"[ T]24:00", cells[-1].text)
    return True if is_midnight_last else None


def _in_zones(timeline: Timeline, written: Sequence[str]) -> Timeline:
    names = list(dict.fromkeys(written))
    zones: dict[str, tzinfo | None] = {name: zone_named(name) for name in names}
    if {"CST", "CDT"} <= zones.keys():  # so it is the American one
        zones["CST"] = timezone(timedelta(hours=-6))
    if len(names) == 1 and zones[names[0]] is None:  # one clock throughout, wherever it hangs
        return replace(timeline, zone=names[0])
    for name in names:
        if zones[name] is None:
            cause = f"the time zone {name!r} is not known" if name else "it has no time zone, though other rows have"
            raise timeline.error(written.index(name), f"{cause}. Write an offset after each time, such as +01:00.")
    ahead_h = [
        hours_ahead(
            zones[name] or UTC,
            EPOCH + timedelta(hours=hours),
            is_repeated=hours in timeline.hours[max(row - 12, 0) : row],
        )
        for row, (name, hours) in enumerate(zip(written, timeline.hours.tolist(), strict=True))
    ]
    return replace(timeline, zone=names[0], ahead_h=np.array(ahead_h))


def _hours_in(header: Header) -> float | None:
    """In one of the column's numbers, if its header says so."""
    for words, hours in _HOURS_IN.items():
        if re.fullmatch(words, header.measure.lower()):
            return hours
    if re.search(r"(?i)(\b|_)min(ute)?s?\b", header.text) and not re.search(r"\d", header.text):
        return 1 / 60
    return SECOND_H if re.search(r"(?i)(\b|_)sec(ond)?s?\b", header.text) else None


def _stated_lengths_h(table: Table, name: str) -> Vector:
    header = table.headers[name]
    hours_in_one = _hours_in(header) or (1 / 60 if "min" in name else None)
    if header.measure and hours_in_one is None:
        raise header.error(table.place, f"it should be in hours or minutes, not in {header.measure!r}.")
    lengths_h = []
    for cell in table.cells(name):
        lengths_h.append(hours_on_clock(cell.text) or cell.number() * (hours_in_one or 1.0))
        if lengths_h[-1] <= 0:
            raise cell.error("a period must last longer than 0.")
    return np.array(lengths_h)


def _span_lengths_h(times: Times) -> Vector | None:
    """Spans such as 00:00-00:59 or 1-6 leave out their last minute or hour, and those at a change of clocks mislead."""
    if times.spans_h is None or any(times.zones):
        return None
    shortfalls_h = (np.diff(times.hours) - times.spans_h[:-1]) % 24
    is_inclusive = len(shortfalls_h) and np.ptp(shortfalls_h) < SECOND_H / 2 and shortfalls_h[0] <= 1
    if is_inclusive and (times.form == "number" or shortfalls_h[0] < 0.02):
        return (times.spans_h + shortfalls_h[0]).round(9)
    return times.spans_h.round(9)


def note_doubtful_lengths(timeline: Timeline, lengths_h: Vector) -> None:
    note, place = current_reading().note, timeline.source
    if timeline.stated_h is not None:
        return
    if np.ptp(lengths_h) > SECOND_H / 2:
        note(
            f"{place}: the times are unevenly spaced, so the periods last from {lengths_h.min():g} to "
            f"{lengths_h.max():g} h. Is a row missing, or do the clocks change? A column duration_h overrules this."
        )
    elif timeline.form == "number" and not timeline.column.startswith("h") and len(timeline) in _PERIODS_IN_A_DAY:
        note(f"{place}: each period is taken for {lengths_h[0]:g} h. If it is shorter, add a column duration_h.")
