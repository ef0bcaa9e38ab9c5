"""One column of times as spreadsheets write them: numbers, clock times, or dates with or without a time."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from dateutil import parser

from systems.arrays import Vector
from systems.reading.numbers import is_number, plain
from systems.reading.tables import Cell
from systems.reading.time_numbers import EPOCH, Form, times_in_numbers
from systems.reading.time_zones import split_zone

_CLOCK = re.compile(
    r"(?i)(?:(\d+) days?,? )?(\d+)[:h](\d\d)(?::(\d\d(?:\.\d*)?))?\s*(?:([ap])\.?m\.?)?|(\d+)\s*([ap])\.?m\.?"
)
_SPAN = re.compile(r"(.*\d:\d\d.*?)\s*(?:-|to)\s+(.*\d:\d\d.*)|(\d+(?::\d\d){0,2})\s*-\s*(\d+(?::\d\d){0,2})")
_NUMBERED = re.compile(r"(?i)(?:he|hour|hr|h|t|period)\s*(\d+)|(\d+)\s*h?")
_EXCELS_FIRST_DAY = re.compile(r"1900-01-01 (?=\d)")  # how a workbook holds 24:00
_YEAR_IF_UNSTATED = datetime(2000, 1, 1)  # a leap year, so that 29 February exists


class Times(NamedTuple):
    """By the clock on the wall. Dates count their hours from EPOCH."""

    hours: Vector
    form: Form
    zones: Sequence[str] = ()  # as written after each time
    spans_h: Vector | None = None  # where each cell gives an end too
    day_first_hours: Vector | None = None  # the other reading, if 1/2 could equally be in January or in February


def read_times(cells: Sequence[Cell], hours_in_one: float | None = None, is_headed_hour: bool = False) -> Times:
    """In the order of the cells, whatever that is."""
    if all(is_number(cell.text) for cell in cells):
        hours, form, is_utc = times_in_numbers(cells, hours_in_one, is_headed_hour)
        return Times(hours, form, ["UTC"] * len(cells) if is_utc else ())
    texts = [_EXCELS_FIRST_DAY.sub("1 day, ", plain(cell.text)) for cell in cells]
    spans = [_SPAN.fullmatch(text) for text in texts]
    starts = [span[1] or span[3] if span else text for span, text in zip(spans, texts, strict=True)]
    times = _times_in(cells, starts)
    if not all(spans):
        return times
    ends = _times_in(cells, [span[2] or span[4] for span in spans if span])
    spans_h = ends.hours - times.hours
    if ends.form != times.form or (spans_h <= 0).any() or times.day_first_hours is not None:
        spans_h = 24 - (-spans_h) % 24  # it ends at midnight or later, or its end has no date
    return times._replace(spans_h=spans_h, zones=times.zones if any(times.zones) else ends.zones)


def hours_on_clock(text: str) -> float | None:
    """Of a time such as 13:30 or 1 pm."""
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in (clock[1], clock[2] or clock[6], clock[3], clock[4]))
    if half := clock[5] or clock[7]:
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    return 24 * days + hours + minutes / 60 + seconds / 3600


def _times_in(cells: Sequence[Cell], written: Sequence[str]) -> Times:
    """The first cell shows whether they have dates, so that an error names the odd one out."""
    texts, zones = zip(*map(split_zone, written), strict=True)
    if _undated_h(texts[0]) is None:
        return _dated(cells, texts)._replace(zones=zones)
    hours = list(map(_undated_h, texts))
    if None in hours:
        odd = cells[hours.index(None)]
        raise odd.error(f"{odd.text!r} is not a time like that of the first row, {cells[0].text!r}.")
    return Times(np.array(hours), "number" if all(map(_NUMBERED.fullmatch, texts)) else "clock", zones)


def _undated_h(text: str) -> float | None:
    if numbered := _NUMBERED.fullmatch(text):
        return float(numbered[1] or numbered[2]) if len(text) < 8 or not text.isdigit() else None
    return float(text) if re.fullmatch(r"\d+\.\d+", text) else hours_on_clock(text)


def _dated(cells: Sequence[Cell], texts: Sequence[str]) -> Times:
    """Whether 1/2 is in January or in February, the reading that is in order and spans less wins."""
    month_first, day_first = (
        np.array([_stamp_h(cell, text, is_day_first) for cell, text in zip(cells, texts, strict=True)])
        for is_day_first in (False, True)
    )

    def oddness(hours: Vector) -> tuple[bool, float]:
        return bool((np.diff(hours) < -1).any()), round(float(np.ptp(hours)), 6)

    if oddness(month_first) != oddness(day_first) or np.array_equal(month_first, day_first):
        return Times(min(month_first, day_first, key=oddness), "date")
    if all(re.match(r"\d\d?\.\d\d?\.", text) for text in texts):  # nobody writes the month first with points
        return Times(day_first, "date")
    return Times(month_first, "date", day_first_hours=day_first)


def _stamp_h(cell: Cell, text: str, is_day_first: bool) -> float:
    text, days_later = re.subn(r"(?<=[ T])24:00", "00:00", text)
    stamp = _parsed(text, is_day_first)
    if stamp is None:
        raise cell.error(f"{cell.text!r} is not an hour's number, a time such as 13:30, or a date with a time.")
    if stamp.tzinfo:
        raise cell.error(f"the time zone of {cell.text!r} is not understood. Write it like 2025-01-31 13:30+01:00.")
    return (stamp - EPOCH) / timedelta(hours=1) + 24 * days_later


def _parsed(text: str, is_day_first: bool) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)  # a hundred times as quick
    if not re.search(r"\d.*[-/. ].*\d|\d{8}", text):
        return None
    with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):  # of a zone ignored
        return parser.parse(text, default=_YEAR_IF_UNSTATED, dayfirst=is_day_first and not re.match(r"\d{4}", text))
    return None
