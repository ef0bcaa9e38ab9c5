"""One column of times as spreadsheets write them: numbers, clock times, or dates with or without a time."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
from dateutil import parser

from systems.arrays import Vector
from systems.reading.numbers import is_number, plain
from systems.reading.tables import Cell
from systems.reading.times.bare_numbers import Clues, times_in_numbers
from systems.reading.times.hours import Form, are_evenly_spaced, hours_since_epoch
from systems.reading.times.zones import split_zone

_CLOCK = re.compile(
    r"(?i)(?:(\d+) days?,? )?(\d+)[:h](\d\d)(?::(\d\d(?:\.\d*)?))?\s*(?:([ap])\.?m\.?)?|(\d+)\s*([ap])\.?m\.?"
)
_SPAN = re.compile(r"(.*\d:\d\d.*?)\s*(?:-|to)\s+(.*\d:\d\d.*)|(\d+(?::\d\d){0,2})\s*-\s*(\d+(?::\d\d){0,2})")
_NUMBERED = re.compile(r"(?i)(?:he|hour|hr|h|t|period)\s*(\d+)|(\d+)\s*h?")
_DAY_AND_MONTH = re.compile(r"(?!\d{4}).*?(?<![\d:])(\d\d?)([-/. ])(\d\d?)(?![\d:])")
_EXCELS_FIRST_DAY = re.compile(r"1900-01-01 (?=\d)")  # how a workbook holds 24:00
_YEAR_IF_UNSTATED = datetime(2000, 1, 1)  # a leap year, so that 29 February exists
_NO_CLUES = Clues()


class Times(NamedTuple):
    """One reading of a column, by the clock on the wall."""

    hours: Vector
    form: Form
    zones: Sequence[str]  # as written after each time
    is_day_first: bool | None = None  # of dates such as 1/2/2025
    ends: "Times | None" = None  # of spans; NaN for a row that has none


def read_times(cells: Sequence[Cell], clues: Clues = _NO_CLUES, end_cells: Sequence[Cell] = ()) -> list[Times]:
    """The readings of the cells, the likelier first. There are two if 1/2 could be in January or in February."""
    if all(is_number(cell.text) for cell in (*cells, *end_cells)):
        return [_in_numbers(cells, end_cells, clues)]
    if end_cells:
        starts = [_tidy(cell) for cell in cells]
        ends = [_tidy(cell) for cell in end_cells]
    else:
        spans = [split_span(_tidy(cell)) for cell in cells]
        starts = [start for start, _ in spans]
        ends = [end for _, end in spans]
    readings = []
    for is_day_first in _possible_orders([*starts, *ends]):
        times = _in_texts(cells, starts, is_day_first)
        if any(ends):
            times = times._replace(ends=_ends_in_texts(end_cells or cells, ends, is_day_first))
        readings.append(times)
    return _likeliest(readings)


def split_span(text: str) -> tuple[str, str]:
    """The start and the end of a span such as 7-10. Any other text is a start without an end."""
    span = _SPAN.fullmatch(text)
    return (span[1] or span[3], span[2] or span[4]) if span else (text, "")


def hours_on_clock(text: str) -> float | None:
    """The hours since midnight of a time such as 13:30 or 1 pm."""
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in (clock[1], clock[2] or clock[6], clock[3], clock[4]))
    half = clock[5] or clock[7]
    if half:
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    return 24 * days + hours + minutes / 60 + seconds / 3600


def undated_hours(text: str) -> float | None:
    """The hours of a number or a clock time. None for anything else."""
    numbered = _NUMBERED.fullmatch(text)
    if numbered:
        return float(numbered[1] or numbered[2]) if len(text) < 8 or not text.isdigit() else None
    return float(text) if re.fullmatch(r"\d+\.\d+", text) else hours_on_clock(text)


def _tidy(cell: Cell) -> str:
    return _EXCELS_FIRST_DAY.sub("1 day, ", plain(cell.text))


def _in_numbers(cells: Sequence[Cell], end_cells: Sequence[Cell], clues: Clues) -> Times:
    hours, form, is_utc = times_in_numbers([*cells, *end_cells], clues)
    zones = ["UTC" if is_utc else ""] * len(cells)
    ends = Times(hours[len(cells) :], form, zones) if end_cells else None
    return Times(hours[: len(cells)], form, zones, ends=ends)


def _in_texts(cells: Sequence[Cell], written: Sequence[str], is_day_first: bool | None) -> Times:
    """The times in the texts. The first shows whether they have dates, so that an error names the odd one out."""
    texts, zones = zip(*map(split_zone, written), strict=True)
    if undated_hours(texts[0]) is None:
        stamps_h = [_stamp_h(cell, text, bool(is_day_first)) for cell, text in zip(cells, texts, strict=True)]
        return Times(np.array(stamps_h), "date", zones, is_day_first)
    hours = list(map(undated_hours, texts))
    if None in hours:
        odd = cells[hours.index(None)]
        raise odd.error(f"{odd.text!r} is not a time like that of the first row, {cells[0].text!r}.")
    return Times(np.array(hours), "number" if all(map(_NUMBERED.fullmatch, texts)) else "clock", zones)


def _ends_in_texts(cells: Sequence[Cell], written: Sequence[str], is_day_first: bool | None) -> Times:
    stand_in = next(filter(None, written))
    ends = _in_texts(cells, [text or stand_in for text in written], is_day_first)
    return ends._replace(hours=np.where([bool(text) for text in written], ends.hours, np.nan))


def _possible_orders(texts: Sequence[str]) -> list[bool | None]:
    """Whether the day may come before the month. None if no date leaves that to be asked."""
    dates = [date for date in map(_DAY_AND_MONTH.match, set(texts)) if date]
    if all(date[1] == date[3] for date in dates):
        return [None]
    could_be_day_first = all(int(date[3]) <= 12 for date in dates)
    could_be_month_first = all(int(date[1]) <= 12 for date in dates)
    if could_be_day_first and all(date[2] == "." for date in dates):  # nobody writes the month first with points
        return [True]
    return [False, True] if could_be_day_first == could_be_month_first else [could_be_day_first]


def _likeliest(readings: list[Times]) -> list[Times]:
    """The readings that are in order and evenly spaced, if any is, with the one that spans least first."""

    def oddness(times: Times) -> tuple[bool, bool]:
        return bool((np.diff(times.hours) < -1).any()), not are_evenly_spaced(times.hours)

    least = min(map(oddness, readings))
    likely = [times for times in readings if oddness(times) == least]
    return sorted(likely, key=lambda times: round(float(np.ptp(times.hours)), 6))


def _stamp_h(cell: Cell, text: str, is_day_first: bool) -> float:
    text, days_later = re.subn(r"(?<=[ T])24:00", "00:00", text)
    stamp = _parsed(text, is_day_first)
    if stamp is None:
        raise cell.error(f"{cell.text!r} is not an hour's number, a time such as 13:30, or a date with a time.")
    if stamp.tzinfo:
        raise cell.error(f"the time zone of {cell.text!r} is not understood. Write it like 2025-01-31 13:30+01:00.")
    return hours_since_epoch(stamp) + 24 * days_later


def _parsed(text: str, is_day_first: bool) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)  # a hundred times as quick
    if not re.search(r"\d.*[-/. ].*\d|\d{8}", text):
        return None
    with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):  # of a zone ignored
        return parser.parse(text, default=_YEAR_IF_UNSTATED, dayfirst=is_day_first and not re.match(r"\d{4}", text))
    return None
