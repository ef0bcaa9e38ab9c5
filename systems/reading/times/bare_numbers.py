"""What a column of bare numbers says of time: hours, 0130, Unix seconds, 202501010100 or a spreadsheet's days."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.reading.tables import Cell
from systems.reading.times.hours import Form, hours_since_epoch, least_step

_SPREADSHEET_EPOCH_DAYS = 25_569  # a spreadsheet's number for 1 January 1970
_SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119
_UNIX_SECONDS = (3e8, 5e9)  # 1979 to 2128
_COMPACT_DATE = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?")
_USUAL_STEPS_H = (6, 8, 12, 24, 168)  # of 5 and more, those that are more likely hours than minutes
_CLOCK_STEPS_MIN = (5, 10, 15, 20, 30, 60, 120)


class Numbering(NamedTuple):
    """What the numbers in the demand's column of times were taken for."""

    hours: Mapping[float, float]  # by the number as written
    form: Form


class Clues(NamedTuple):
    """What is known of a column's numbers, other than from themselves."""

    hours_in_one: float | None = None  # as the header `time (min)` states it
    counts_hours: bool = False  # as the header `hour` suggests
    demands: Numbering | None = None


class NumberedTimes(NamedTuple):
    hours: Vector
    form: Form
    is_utc: bool = False


def times_in_numbers(cells: Sequence[Cell], clues: Clues) -> NumberedTimes:
    """The times that the numbers stand for. Ambiguous ones are refused."""
    numbers = np.array([cell.number() for cell in cells])
    compact_h = _compact_dates_h([cell.text for cell in cells])
    if compact_h is not None:
        return NumberedTimes(compact_h, "date")
    for per_second in (1, 1e3, 1e6, 1e9):
        if _all_within(numbers / per_second, _UNIX_SECONDS):
            return NumberedTimes(numbers / per_second / 3600, "date", is_utc=True)
    if clues.hours_in_one is not None:
        return NumberedTimes(numbers * clues.hours_in_one, "number" if clues.hours_in_one == 1 else "clock")
    if clues.demands and clues.demands.hours.keys() >= set(numbers):
        return NumberedTimes(np.array([clues.demands.hours[number] for number in numbers]), clues.demands.form)
    return _by_their_pattern(cells, numbers, clues.counts_hours)


def _by_their_pattern(cells: Sequence[Cell], numbers: Vector, counts_hours: bool) -> NumberedTimes:
    has_fractions = bool((numbers % 1).any())
    if _all_within(numbers, _SPREADSHEET_DAYS) and (has_fractions or not counts_hours):
        return NumberedTimes(np.round((numbers - _SPREADSHEET_EPOCH_DAYS) * 1440) / 60, "date")
    if has_fractions:
        return _hours_or_days(cells, numbers, counts_hours)
    if _are_clock_digits(cells, numbers):
        return NumberedTimes(numbers // 100 + numbers % 100 / 60, "clock")
    step = least_step(numbers)
    is_doubtful = step > 24 if counts_hours else step >= 5
    if is_doubtful and step not in _USUAL_STEPS_H:
        raise cells[1].error(f"do these numbers count hours, minutes or seconds? {_how_to_say(cells)}")
    return NumberedTimes(numbers, "number")


def _compact_dates_h(texts: Sequence[str]) -> Vector | None:
    hours = []
    for text in texts:
        match = _COMPACT_DATE.fullmatch(text)
        if not match:
            return None
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
        if hour > 24 or max(minute, second) > 59:
            return None
        try:
            hours.append(hours_since_epoch(datetime(year, month, day)) + hour + minute / 60 + second / 3600)
        except ValueError:
            return None
    return np.array(hours)


def _hours_or_days(cells: Sequence[Cell], numbers: Vector, counts_hours: bool) -> NumberedTimes:
    """Numbers with fractions. A spreadsheet shows 06:00 as 0.25 once the cell has lost its format."""
    fit_hours = _are_near_multiples(numbers * 60, 1, 0.1)
    fit_days = numbers.max() <= 366 and least_step(numbers) <= 0.5 and _are_near_multiples(numbers * 1440, 5, 0.8)
    if fit_days and not fit_hours:
        return NumberedTimes(np.round(numbers * 288) / 12, "clock")
    could_be_days = numbers.max() <= 1 and not counts_hours and fit_days
    if could_be_days or (not fit_hours and least_step(numbers) < 0.05):
        raise cells[-1].error(f"are these numbers hours, or fractions of a day? {_how_to_say(cells)}")
    return NumberedTimes(numbers, "number")


def _are_clock_digits(cells: Sequence[Cell], numbers: Vector) -> bool:
    """Whether they are like 0130 for 01:30. A spreadsheet drops the leading zeros."""
    if numbers.min() < 0 or numbers.max() > 2400 or (numbers % 100 >= 60).any() or (numbers % 5).any():
        return False
    if all(len(cell.text) == 4 for cell in cells) and numbers.min() < 1000:
        return True
    return numbers.max() >= 100 and least_step(numbers // 100 * 60 + numbers % 100) in _CLOCK_STEPS_MIN


def _all_within(numbers: Vector, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < numbers.min() and numbers.max() < limits[1])


def _are_near_multiples(minutes: Vector, step: float, tolerance: float) -> bool:
    return bool(np.abs(minutes - step * np.round(minutes / step)).max() <= tolerance)


def _how_to_say(cells: Sequence[Cell]) -> str:
    name = cells[0].column
    return f"Head the column '{name} (h)', '{name} (min)', '{name} (s)' or '{name} (days)', or write times as 13:30."
