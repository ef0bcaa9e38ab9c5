"""Which columns of a table give the time, the date and the length of its rows, and what their headers say."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from systems.errors import InputError
from systems.reading.headers import Header, squashed
from systems.reading.numbers import is_number, plain
from systems.reading.tables import ROW_TIMES, Table
from systems.reading.times.cells import read_times, split_span, undated_hours
from systems.reading.times.hours import SECOND_H, Form
from systems.reading.times.zones import ENDING_IN_ZONE

# Where a table has several of a kind, the first of these is taken.
TIME_COLUMNS = ("hour", "time", "timestamp", "datetime", "hour_ending", "hr", "start", "period", "t")
DATE_COLUMNS = ("date", "day")
_LENGTH_OR_TIME = ("hours", "minutes")
_LENGTH_COLUMNS = ("duration", "duration_h", "duration_min", *_LENGTH_OR_TIME)
_PARTS = ("year", "month", "minute")
TIMELINE_COLUMNS = (*TIME_COLUMNS, *DATE_COLUMNS, *_LENGTH_COLUMNS, *_PARTS, ROW_TIMES)

_MOMENT = "(hour|time|timestamp|datetime|interval|period)"
_START = "(begin|beginning|start|starting|from)"
_END = "(end|ending|to|until)"
_ROLES = {  # of a name without its spaces and its time zone
    "time": rf"(utc|local)?(hour|time|timestamp|datetime|mtu)|{squashed(ROW_TIMES)}",
    "start": rf"{_MOMENT}?{_START}|{_START}{_MOMENT}",
    "end": rf"{_MOMENT}{_END}|{_END}{_MOMENT}",
    "bare end": _END,
    "date": rf"date{_START}?|{_START}date",
    "end date": rf"date{_END}|{_END}date",
}
_HOURS_IN = {"h|hrs?|hours?": 1.0, "min|mins|minutes?": 1 / 60, "s|secs?|seconds?": SECOND_H, "d|days?": 24.0}
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d{8}")


class TimeColumns(NamedTuple):
    """The names of a table's columns; each is empty if there is none."""

    time: str = ""
    date: str = ""
    end: str = ""
    length: str = ""
    year: str = ""
    month: str = ""
    minute: str = ""

    @property
    def leading(self) -> str:
        """The column of times, or else of dates."""
        return self.time or self.date

    @property
    def in_labels(self) -> list[str]:
        return [name for name in (self.year, self.month, self.date, self.time, self.minute) if name]

    @property
    def names_hours(self) -> bool:
        return self.time == "hr" or "hour" in self.time


def may_give_times(name: str) -> bool:
    """Whether a column of this name could say when a row is."""
    return name in (*TIME_COLUMNS, *DATE_COLUMNS, *_LENGTH_OR_TIME) or bool(_role(name))


def time_columns(table: Table, is_series: bool = False) -> TimeColumns:
    """The table's columns of times. A series needs them, while the rows of a demand may have lengths alone."""
    time = _first(table, TIME_COLUMNS) or _first_as(table, "start", "time")
    date = _first(table, DATE_COLUMNS) or _first_as(table, "date")
    end = _end_column(table, time, date)
    length = _first(table, _LENGTH_COLUMNS)
    if not time and not end:
        time = _first_as(table, "end", "bare end")
    has_times_in_dates = bool(date) and _has_times_of_day(table, date)
    if not time and not has_times_in_dates:
        time = _first(table, _LENGTH_OR_TIME)
        if time and (is_series or _rises_evenly(table.texts(time))):
            length = _first(table, [name for name in _LENGTH_COLUMNS if name != time])
        else:
            time = ""
    if time and _DATE.search(table.texts(time)[0]):
        date = ""
    elif time and has_times_in_dates:
        time, date = date, ""
    return _with_parts(table, TimeColumns(time, date, end, length))


def hours_in_one(header: Header) -> float | None:
    """The hours that one of the column's numbers stands for, if its header says so."""
    for words, hours in _HOURS_IN.items():
        if re.fullmatch(words, header.measure.lower()):
            return hours
    if re.search(r"(?i)(\b|_)min(ute)?s?\b", header.text) and not re.search(r"\d", header.text):
        return 1 / 60
    return SECOND_H if re.search(r"(?i)(\b|_)sec(ond)?s?\b", header.text) else None


def stated_ending(header: Header, first_text: str, form: Form) -> bool | None:
    """Whether the header or the cells say that times mark the ends of their rows, or the starts. None if neither."""
    says_end = re.search(r"(?i)(\b|_|hour)end(ing)?(\b|_)", header.text) or _role(header.name) in ("end", "bare end")
    if says_end or header.name == "hour_ending" or header.measure == "HE" or first_text.upper().startswith("HE"):
        return True
    if re.search(r"(?i)beginning|starting", header.text):
        return False
    says_start = re.search(r"(?i)begin|start", header.text) or _role(header.name) == "start"
    return False if says_start and form != "number" else None  # an outage that starts in hour 5 includes hour 5


def likely_setting(table: Table, names: Iterable[str]) -> str:
    """The setting of `columns` that makes times of those among these columns that look like them. Empty if none do."""
    texts = {name: table.texts(name) for name in names}
    counts = [name for name in texts if all(map(str.isdigit, texts[name])) and _rises_evenly(texts[name])]
    stamps = [name for name in texts if _holds_stamps(table, name)]
    if not stamps:
        return f"{table.headers[counts[0]].bare}=time" if counts else ""
    stamp = table.headers[stamps[0]].bare
    if counts and len(set(texts[stamps[0]])) < len(table):
        count = table.headers[counts[0]].bare
        return f"{stamp}=date,{count}={'hour' if re.search('(?i)hour|^h', count) else 'period'}"
    return f"{stamp}=time"


def _role(name: str) -> str:
    bare = squashed(ENDING_IN_ZONE.sub("", name))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), "")


def _first(table: Table, names: Iterable[str]) -> str:
    return next((name for name in names if name in table.headers), "")


def _first_as(table: Table, *roles: str) -> str:
    return next((name for role in roles for name in table.headers if _role(name) == role), "")


def _end_column(table: Table, time: str, date: str) -> str:
    """The column in which each row ends, if another gives its start."""
    end_date = _first_as(table, "end date")
    if time and end_date:
        raise table.headers[end_date].error(table.place, "give each row's end in one column, with its date and time.")
    if time:
        return _first_as(table, "bare end", "end") if _role(time) == "start" else _first_as(table, "bare end")
    end = _first_as(table, "end date", "bare end")
    return end if date and end and _DATE.search(table.texts(end)[0]) else ""


def _has_times_of_day(table: Table, date: str) -> bool:
    return len({text.rpartition(" ")[2] for text in table.texts(date) if ":" in text}) > 1


def _rises_evenly(texts: Sequence[str]) -> bool:
    """Whether the texts count on by one short step, except where they begin again."""
    hours = [undated_hours(split_span(plain(text))[0]) for text in texts]
    if None in hours or len(hours) < 2:
        return False
    steps = np.diff(np.array(hours, float)).round(2)
    steps = steps[steps > -12]
    is_even = len(steps) > 0 and 0 < steps[0] <= 60 and np.ptp(steps) < 0.02
    return bool(is_even and (len(hours) > 2 or steps[0] <= 1))


def _holds_stamps(table: Table, name: str) -> bool:
    cells = table.cells(name)[:3]
    if all(is_number(cell.text) and len(cell.text) < 8 for cell in cells):
        return False
    try:
        return read_times(cells)[0].form != "number"
    except InputError:
        return False


def _with_parts(table: Table, columns: TimeColumns) -> TimeColumns:
    """With the year and the month beside a numbered day, and the minute beside a numbered hour."""

    def is_numbered(name: str) -> bool:
        return name in table.headers and all(text.isdigit() and len(text) < 5 for text in table.texts(name))

    if is_numbered(columns.date) and is_numbered("month"):
        columns = columns._replace(month="month", year="year" if is_numbered("year") else "")
    if is_numbered(columns.time) and is_numbered("minute") and len(set(table.texts("minute"))) > 1:
        columns = columns._replace(minute="minute")
    return columns
