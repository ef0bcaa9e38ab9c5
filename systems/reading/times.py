"""Times as spreadsheets write them: hours by number, clock times, and dates with or without either."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
from dateutil import parser

from systems.arrays import Vector
from systems.reading.numbers import is_number, plain
from systems.reading.tables import Cell

_CLOCK = re.compile(
    r"(?i)(?:(\d+) days?, )?(\d+)[:h](\d\d)(?::(\d\d(?:\.\d*)?))?\s*(?:([ap])\.?m\.?)?|(\d+)\s*([ap])\.?m\.?"
)
_SPAN = re.compile(r"(.*\d:\d\d)\s*(?:-|to)\s+.*\d:\d\d.*|(\d+(?::\d\d)?)\s*-\s*\d+(?::\d\d)?")
_NUMBERED = re.compile(r"(?i)(?:he|hour|hr|h|t|period)\s*(\d+)|(\d+)\s*h")
_EXCELS_FIRST_DAY = re.compile(r"1900-01-01 (?=\d)")  # how a workbook holds 24:00
_EPOCH = datetime(2000, 1, 1)
_LEAST_SERIAL_DAY = 20_000


def hours_of(times: Sequence[Cell], dates: Sequence[Cell] = ()) -> Vector:
    """Ascending, from any origin. Either may be empty. A cell that gives a span counts by its start."""
    hours = _in_hours(times) if times else np.zeros(len(dates))
    if dates:
        hours = hours + _dated(dates, [plain(cell.text) for cell in dates])
    elif (hours <= 24).all():  # past midnight, the clock begins again
        hours = hours + 24 * np.append(0, np.cumsum(np.diff(hours) <= -12))
    hours = np.round(hours * 3600) / 3600
    if len(back := np.flatnonzero(np.diff(hours) <= 0)):
        cells = times or dates
        raise cells[back[0] + 1].error(
            f"{cells[back[0] + 1].text!r} is not later than the row before, {cells[back[0]].text!r}. Sort the rows; "
            "where the clocks change, number the hours instead."
        )
    return hours


def _in_hours(cells: Sequence[Cell]) -> Vector:
    if all(is_number(cell.text) for cell in cells):
        numbers = np.array([cell.number() for cell in cells])
        are_days = numbers.min() > _LEAST_SERIAL_DAY and (numbers % 1).any()  # a date whose format was lost
        return np.round(numbers * 1440) / 60 if are_days else numbers
    texts = [_EXCELS_FIRST_DAY.sub("1 day, ", plain(cell.text)) for cell in cells]
    texts = [span[1] or span[2] if (span := _SPAN.fullmatch(text)) else text for text in texts]
    clocks = list(map(_on_clock, texts))
    return np.array(clocks) if None not in clocks else _dated(cells, texts)


def _on_clock(text: str) -> float | None:
    if numbered := _NUMBERED.fullmatch(text):
        return float(numbered[1] or numbered[2])
    if not (clock := _CLOCK.fullmatch(text)):
        return float(text) if text.isdigit() else None
    days, hours, minutes, seconds = (float(part or 0) for part in (clock[1], clock[2] or clock[6], clock[3], clock[4]))
    if half := clock[5] or clock[7]:
        hours = hours % 12 + 12 * (half.lower() == "p")
    return 24 * days + hours + minutes / 60 + seconds / 3600


def _dated(cells: Sequence[Cell], texts: Sequence[str]) -> Vector:
    """Whether 1/2 is in January or February, the reading with the shorter span wins."""
    readings = []
    for is_day_first in (False, True):
        readings.append(np.array([_stamp(cell, text, is_day_first) for cell, text in zip(cells, texts, strict=True)]))
    return min(readings, key=lambda own: ((np.diff(own) < 0).any(), np.ptp(own)))


def _stamp(cell: Cell, text: str, is_day_first: bool) -> float:
    text, is_next_day = re.subn(r"(?<=[ T])24:00", "00:00", text)
    with suppress(ValueError, OverflowError):
        if re.search(r"\d.*[-/. ].*\d|\d{8}", text):
            stamp = parser.parse(text, default=_EPOCH, dayfirst=is_day_first and not re.match(r"\d{4}", text))
            stamp = stamp.replace(tzinfo=None) - (stamp.utcoffset() or timedelta())
            return (stamp - _EPOCH).total_seconds() / 3600 + 24 * is_next_day
    raise cell.error(f"{cell.text!r} is not an hour's number, a time such as 13:30, or a date with a time.")
