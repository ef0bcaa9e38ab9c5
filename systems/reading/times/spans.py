"""Rows that give their end as well as their start, in one cell or in two."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from systems.arrays import Vector
from systems.reading.times.cells import Times
from systems.reading.times.hours import SECOND_H, in_seconds, in_words
from systems.reading.times.timeline import Timeline
from systems.reading.times.zones import hours_until


def with_spans(timeline: Timeline, ends: Times, demand: Timeline | None) -> Timeline:
    """The timeline with each row's length by the clock on the wall. `demand` is given for a series."""
    lengths_h = _until(timeline, ends)
    counts_hours = timeline.form == "number" and not (timeline.hours % 1).any()
    if counts_hours or timeline.is_whole_days:
        return _counted(timeline, lengths_h, demand)
    return _up_to_their_ends(timeline, _with_last_minute(timeline, lengths_h))


def with_true_lengths(timeline: Timeline, end_zones: Sequence[tzinfo]) -> Timeline:
    """The timeline with its spans as long as they last where the clocks change within them."""
    if timeline.spans != "up to their ends" or timeline.stated_h is None:
        return timeline
    ends_h = (timeline.hours + timeline.stated_h).tolist()
    lengths_h = [
        end_h if np.isnan(end_h) else hours_until(zone, end_h, start_h)
        for zone, end_h, start_h in zip(end_zones, ends_h, timeline.instants_h.tolist(), strict=True)
    ]
    return replace(timeline, stated_h=in_seconds(np.array(lengths_h)) / 3600)


def refuse_backward_spans(timeline: Timeline) -> None:
    if timeline.stated_h is not None and (timeline.stated_h <= 0).any():
        raise timeline.error(np.argmax(timeline.stated_h <= 0), "the row ends before it begins.")


def _until(timeline: Timeline, ends: Times) -> Vector:
    """The time from each start to its end. An end without a date, or at midnight, may be on the next day."""
    lengths_h = ends.hours - timeline.hours
    if ends.form == "date":
        is_next_midnight = (ends.hours % 24 == 0) & (lengths_h < 0) & (lengths_h > -24)
        return lengths_h + 24 * is_next_midnight
    return np.where(lengths_h < 0, lengths_h % 24, lengths_h)


def _with_last_minute(timeline: Timeline, lengths_h: Vector) -> Vector:
    """The lengths with the last minute or second that a span such as 00:00-00:59 leaves out."""
    short_s = -in_seconds(lengths_h) % 300
    is_chained = (_gaps_h(timeline, lengths_h) == 0).any()
    return lengths_h if is_chained else lengths_h + np.where(short_s <= 60, short_s * SECOND_H, 0)


def _gaps_h(timeline: Timeline, lengths_h: Vector) -> Vector:
    gaps_h = in_seconds(np.diff(timeline.hours) - lengths_h[:-1]) / 3600
    return gaps_h if timeline.is_dated else gaps_h % 24


def _counted(timeline: Timeline, lengths_h: Vector, demand: Timeline | None) -> Timeline:
    """Spans of numbered hours or whole days, such as 7-10, which may or may not include the last."""
    one_h = 24 if timeline.is_whole_days else 1
    gaps_h = _gaps_h(timeline, lengths_h)
    if demand and demand.spans == "up to their ends" and set(timeline.labels) <= set(demand.labels):
        return _up_to_their_ends(timeline, lengths_h)
    if (lengths_h == 0).any() or set(gaps_h) == {one_h}:
        return _with_their_ends(timeline, lengths_h + one_h, demand)
    if set(gaps_h) == {0}:
        return _up_to_their_ends(timeline, lengths_h)
    if 0 not in gaps_h and demand and _is_counted_one_by_one(timeline, demand):
        lengths_h = lengths_h + one_h
        timeline = _with_their_ends(timeline, lengths_h, demand)
    else:
        timeline = _up_to_their_ends(timeline, lengths_h)
    how = "include" if timeline.spans == "with their ends" else "stop at"
    row = int(np.isfinite(lengths_h).argmax())
    span = f"from {timeline.labels[row]!r}" if timeline.columns.end else repr(timeline.labels[row])
    return timeline.doubting(f"the span {span} is taken to {how} its end, and so lasts {in_words(lengths_h[row])}.")


def _is_counted_one_by_one(series: Timeline, demand: Timeline) -> bool:
    says_ending = bool(series.is_ending) and series.is_ending_stated
    return series.is_whole_days or demand.form == "number" or says_ending


def _up_to_their_ends(timeline: Timeline, lengths_h: Vector) -> Timeline:
    """Spans from one moment to another. Their numbers are therefore times on the clock."""
    if not timeline.is_dated:
        lengths_h = np.where(lengths_h == 0, 24, lengths_h)
    return replace(
        timeline,
        form="clock" if timeline.form == "number" else timeline.form,
        stated_h=lengths_h.round(9),
        spans="up to their ends",
        is_ending=False,
        is_ending_stated=True,
    )


def _with_their_ends(timeline: Timeline, lengths_h: Vector, demand: Timeline | None) -> Timeline:
    """Spans that include their last hour or day. Where times mark ends, that hour is the row's time."""
    last_hours = timeline.hours + np.nan_to_num(lengths_h - 1)
    if timeline.is_whole_days or timeline.is_ending_stated:
        is_ending = bool(timeline.is_ending)
    elif demand:
        is_ending = bool(demand.is_ending) and timeline.hours.min() > 0
    else:
        is_ending = timeline.hours.min() == 1 and last_hours.max() % 24 == 0
    return replace(
        timeline,
        hours=last_hours if is_ending else timeline.hours,
        stated_h=lengths_h,
        spans="with their ends",
        is_ending=bool(is_ending),
        is_ending_stated=True,
    )
