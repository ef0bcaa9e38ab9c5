"""Series that operators publish in other layouts, rewritten with a time in each row."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from systems.errors import InputError
from systems.reading.headers import HeaderReader, split_measure
from systems.reading.session import current_reading
from systems.reading.sheets import Line, Sheet
from systems.reading.times.columns import TIMELINE_COLUMNS, may_give_times

_NUMBERED = re.compile(r"(?i)(?:he?|hr|hour(?: ending)?|p|sp|period)?[ _]?(\d\d?)")
_DAY = re.compile(r"(?i)date|day")
_IN_A_DAY = {24: "hour", 25: "hour", 48: "period", 50: "period", 96: "period"}  # with any for a change of clocks


def with_hours_down(sheets: Sequence[Sheet], name: str) -> Sequence[Sheet]:
    """The sheets as they are or, if one has such a series, that one with its numbers in a column of this name."""
    for sheet in sheets:
        for number, texts in sheet.head()[:10]:
            matches = (_NUMBERED.fullmatch(split_measure(text)[0]) for text in texts)
            hours = {at: int(match[1]) for at, match in enumerate(matches) if match}
            first = min(hours.values(), default=0)
            is_a_day = (
                len(hours) in _IN_A_DAY and first < 2 and [*hours.values()] == [*range(first, first + len(hours))]
            )
            if is_a_day and any(map(_DAY.search, texts)):
                current_reading().assume(f"{sheet.place}: each row is read as a day, with its hours across.")
                return [replace(sheet, split=partial(_turned, sheet, number, hours, name), most_cells=0)]
    return sheets


def _turned(sheet: Sheet, header: int, hours: dict[int, int], name: str, strict: bool) -> Iterator[Line]:
    others: list[int] = []
    for number, texts in sheet.split(strict):
        if number == header:
            others = [at for at in range(len(texts)) if at not in hours]
            measure = split_measure(texts[min(hours)])[1]
            yield (
                number,
                (*(texts[at] for at in others), _IN_A_DAY[len(hours)], f"{name} ({measure})" if measure else name),
            )
        elif number > header:
            padded = (*texts, *[""] * (len(others) + len(hours) - len(texts)))
            last = max((at for at in hours if padded[at]), default=-1)  # a day may end before the columns do
            for at in (at for at in hours if at <= last):
                yield number, (*(padded[other] for other in others), str(hours[at]), padded[at])


def with_months_dated(sheets: Sequence[Sheet]) -> Sequence[Sheet]:
    """The sheets as they are or, if one has a row for each Year and Month, that one with their dates and lengths."""
    header_of = HeaderReader(TIMELINE_COLUMNS)
    for sheet in sheets:
        for number, texts in sheet.head()[:10]:
            names = [header_of(text).name for text in texts]
            if {"year", "month"} <= set(names) and not any(map(may_give_times, names)):
                split = partial(_dated, sheet, number, names.index("year"), names.index("month"))
                return [replace(sheet, split=split, most_cells=0)]
    return sheets


def _dated(sheet: Sheet, header: int, year: int, month: int, strict: bool) -> Iterator[Line]:
    for number, texts in sheet.split(strict):
        if number == header:
            yield number, ("day", "duration_h", *texts)
        elif number > header and any(texts):
            try:
                days = calendar.monthrange(int(texts[year]), int(texts[month]))[1]
            except (ValueError, IndexError):
                raise InputError(f"{sheet.place}, line {number}: it needs a year, and a month from 1 to 12.") from None
            yield number, ("1", str(24 * days), *texts)
