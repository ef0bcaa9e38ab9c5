"""From a table to its timeline. This alone decides what its columns of times mean."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.numbers import is_number
from systems.reading.tables import Table
from systems.reading.times.bare_numbers import Clues, Numbering
from systems.reading.times.cells import Times, hours_on_clock, read_times
from systems.reading.times.columns import TimeColumns, hours_in_one, stated_ending, time_columns
from systems.reading.times.days import Days, are_numbers_or_names, on_days, read_days
from systems.reading.times.hours import SECOND_H, least_step
from systems.reading.times.spans import refuse_backward_spans, with_spans, with_true_lengths
from systems.reading.times.timeline import Timeline
from systems.reading.times.zones import hours_ahead, zone_in, zones_named


def read_demands_timeline(table: Table) -> Timeline:
    """The timeline of a demand, whose rows follow each other."""
    timeline = _named(table, time_columns(table))
    if not timeline.columns.leading:
        return replace(timeline, hours=timeline.hours + 1, form="number")
    try:
        timeline = _read(timeline, table, None, [0] * len(table))
        return timeline.running_on()
    except InputError:
        if timeline.stated_h is None:
            raise
    return timeline.as_names()  # with their lengths given, the rows need no order of their own


def read_series_timeline(table: Table, demand: Timeline, groups: Sequence[int], titles: Collection[str]) -> Timeline:
    """The timeline of a table that is to be joined to the demand. Rows of one group belong to one unit.

    The periods' `titles`, as the sheet of a point has them, are only names.
    """
    named = _named(table, time_columns(table, is_series=True))
    has_titles = named.labels[0] in titles
    if has_titles and (named.labels[0].endswith(")") or set(named.labels) <= set(titles)):
        return named
    try:
        return _read(named, table, demand, groups)
    except InputError:
        if demand.form is None or (demand.day_names and not named.columns.date):
            return named
        raise


def _named(table: Table, columns: TimeColumns) -> Timeline:
    """The rows with their labels and any stated lengths, but without times."""
    rows = np.arange(len(table), dtype=float)
    stated_h = _stated_lengths_h(table, columns.length) if columns.length else None
    if not columns.leading:
        labels = [str(row + 1) for row in range(len(table))]
        return Timeline(table.place, columns, labels, [table.place] * len(table), rows, None, stated_h=stated_h)
    for name in columns.in_labels:
        for cell in table.cells(name):
            cell.refuse_total()
    labels = [" ".join(texts) for texts in zip(*map(table.texts, columns.in_labels), strict=True)]
    places = [f"{cell.place}, column {cell.column}" for cell in table.cells(columns.leading)]
    return Timeline(table.place, columns, labels, places, rows, None, stated_h=stated_h)


def _stated_lengths_h(table: Table, name: str) -> Vector:
    header = table.headers[name]
    one_h = hours_in_one(header) or (1 / 60 if "min" in name else None)
    if header.measure and one_h is None:
        raise header.error(table.place, f"it should be in hours or minutes, not in {header.measure!r}.")
    lengths_h = []
    for cell in table.cells(name):
        lengths_h.append(hours_on_clock(cell.text) or cell.number() * (one_h or 1.0))
        if lengths_h[-1] <= 0:
            raise cell.error("a period must last longer than 0.")
    return np.array(lengths_h)


def _read(named: Timeline, table: Table, demand: Timeline | None, groups: Sequence[int]) -> Timeline:
    """The likeliest reading, with any other that is as likely."""
    timelines = []
    errors = []
    for times, days in _readings(table, named.columns, demand):
        try:
            timeline = _with_times(named, table, times, demand)
            if days:
                timeline = on_days(timeline, days, demand)
            timeline = _in_zones(timeline, times, _zone_in_headers(table, named.columns), groups)
            refuse_backward_spans(timeline)
            timelines.append(timeline)
        except InputError as error:
            errors.append(error)
    if not timelines:
        raise errors[0]
    return replace(timelines[0], other_reading=timelines[1] if len(timelines) > 1 else None)


def _readings(table: Table, columns: TimeColumns, demand: Timeline | None) -> list[tuple[Times, Days | None]]:
    end_cells = table.cells(columns.end) if columns.end else []
    if columns.time:
        readings = read_times(table.cells(columns.time), _clues(table, columns, demand), end_cells)
    elif are_numbers_or_names(table.texts(columns.date)):
        readings = [Times(np.zeros(len(table)), "clock", [""] * len(table))]
    else:
        return [(times, None) for times in read_times(table.cells(columns.date), end_cells=end_cells)]
    if columns.minute:
        readings = [readings[0]._replace(hours=readings[0].hours + table.numbers(columns.minute) / 60, form="clock")]
    if columns.date:
        return [(readings[0], days) for days in read_days(table, columns, demand)]
    return [(times, None) for times in readings]


def _clues(table: Table, columns: TimeColumns, demand: Timeline | None) -> Clues:
    """What the header says of the column's numbers, and what the same numbers mean in the demand."""
    counts_hours = columns.names_hours or columns.time == "period"
    clues = Clues(hours_in_one(table.headers[columns.time]), counts_hours)
    if demand is None:
        return clues
    if demand.form == "number" and not demand.has_days:
        return clues._replace(demands=Numbering({hour: hour for hour in demand.hours.tolist()}, "number"))
    is_alike = columns.time == demand.columns.time or not counts_hours
    return clues._replace(demands=demand.numbering) if is_alike else clues


def _with_times(named: Timeline, table: Table, times: Times, demand: Timeline | None) -> Timeline:
    columns = named.columns
    texts = table.texts(columns.leading)
    header = table.headers[columns.leading]
    stated = stated_ending(header, texts[0], times.form)
    is_ending = _seeming_ending(times, texts[-1]) if stated is None else stated
    is_whole_days = _is_whole_days(times, texts, columns, demand)
    timeline = replace(
        named,
        hours=times.hours,
        form=times.form,
        says_hours=columns.names_hours or hours_in_one(header) == 1,
        is_dated=times.form == "date",
        is_whole_days=is_whole_days,
        is_day_first=times.is_day_first,
        is_ending=False if is_whole_days else is_ending,
        is_ending_stated=stated is not None,
    )
    if columns.time and not columns.minute and all(map(is_number, texts)):
        hours_by_number = dict(zip(table.numbers(columns.time).tolist(), times.hours.tolist(), strict=True))
        timeline = replace(timeline, numbering=Numbering(hours_by_number, times.form))
    if times.ends is None or named.stated_h is not None:
        return timeline
    if demand is None and np.isnan(times.ends.hours).any():  # its rows last until the next in any case
        return timeline
    return with_spans(timeline, times.ends, demand)


def _is_whole_days(times: Times, texts: Sequence[str], columns: TimeColumns, demand: Timeline | None) -> bool:
    """Whether each row is a day. A column of dates may show each with the time 00:00, as programs write them."""
    if (times.hours % 24).any() or (columns.time and times.form != "date"):
        return False
    if times.ends and (times.ends.hours % 24 > 0).any():
        return False
    if columns.time and is_number(texts[0]) and demand and demand.numbering:
        return demand.is_whole_days
    if not any(":" in text for text in texts):
        return True
    holds_times_in_demand = demand and demand.columns.leading == columns.date and not demand.is_whole_days
    return not columns.time and not holds_times_in_demand


def _seeming_ending(times: Times, last_text: str) -> bool | None:
    """Whether the times look like the ends of their rows, by where they stand to midnight. None if they do not say."""
    hours = times.hours
    if times.form == "number":
        if hours.min() == 0:
            return False
        return True if hours.min() <= 1 and hours.max() % 24 == 0 else None
    if hours[0] % 24 == 0:
        return None if len(hours) > 2 and hours[-1] % 24 == 0 else False
    step_h = min(least_step(hours), 1)
    runs_to_midnight = hours[-1] % 24 == 0 and abs(hours[0] % 24 - step_h) < SECOND_H / 2
    return True if runs_to_midnight or hours[-1] == 24 or re.search(r"[ T]24:00", last_text) else None


def _zone_in_headers(table: Table, columns: TimeColumns) -> str:
    return next(filter(None, (zone_in(table.headers[name]) for name in (columns.time, columns.date) if name)), "")


def _in_zones(timeline: Timeline, times: Times, header_zone: str, groups: Sequence[int]) -> Timeline:
    """The timeline with how far each row's clock is ahead of UTC, and with spans as long as they really last."""
    end_zones = times.ends.zones if times.ends else times.zones
    of_starts = [start or end or header_zone for start, end in zip(times.zones, end_zones, strict=True)]
    of_ends = [end or start for start, end in zip(of_starts, end_zones, strict=True)]
    zones = zones_named(dict.fromkeys([*of_starts, *of_ends]))
    if list(zones.values()) == [None]:  # one clock throughout, wherever it hangs
        return replace(timeline, zone=of_starts[0])
    known = {name: zone for name, zone in zones.items() if zone is not None}
    unknown = [
        (row, name) for row in range(len(timeline)) for name in (of_starts[row], of_ends[row]) if name not in known
    ]
    if unknown:
        row, name = unknown[0]
        cause = f"the time zone {name!r} is not known" if name else "it has no time zone, though other rows have"
        raise timeline.error(row, f"{cause}. Write an offset after each time, such as +01:00.")
    ahead_h = _ahead_h(timeline, [known[name] for name in of_starts], groups)
    timeline = replace(timeline, zone=of_starts[0], is_zone_known=True, ahead_h=ahead_h)
    return with_true_lengths(timeline, [known[name] for name in of_ends])


def _ahead_h(timeline: Timeline, zones: Sequence[tzinfo], groups: Sequence[int]) -> Vector:
    if timeline.ahead_h is not None:  # its numbered hours have shown the changes
        return timeline.ahead_h + hours_ahead(zones[0], timeline.hours[0])
    seen = set()
    ahead_h = []
    for zone, group, hours in zip(zones, groups, timeline.hours.tolist(), strict=True):
        ahead_h.append(hours_ahead(zone, hours, is_repeated=(group, hours) in seen))
        seen.add((group, hours))
    return np.array(ahead_h)
