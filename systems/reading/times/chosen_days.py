"""The rows of a long demand that lie in the days of the setting `days`."""

import re
from datetime import datetime

import numpy as np

from systems.arrays import Indices, Vector
from systems.errors import InputError
from systems.reading.session import how_to_set
from systems.reading.times.hours import SECOND_H, hours_since_epoch, moment_at
from systems.reading.times.timeline import Timeline


def rows_in_days(demand: Timeline, lengths_h: Vector, days: str) -> Indices:
    """Days are dates if the demand has any. Otherwise they are numbers, from 1."""
    of_rows = _day_of_rows(demand, lengths_h)
    ends = [_day_in(text.strip(), demand.is_dated) for text in days.split("..")]
    known = [day for day in ends if day is not None and day in of_rows]
    if len(ends) > 2 or len(known) < len(ends) or known[0] > known[-1]:
        first, last = (_in_words(day, demand.is_dated) for day in (of_rows[0], of_rows[-1]))
        form = "" if demand.is_dated else " has no dates, so its days are numbered. It"
        raise InputError(
            f"{demand.source}: days cannot be {days!r}. The demand{form} runs from {first} to {last}. Give one of its "
            f"days, or the first and the last, as in {how_to_set({'days': f'{first}..{last}'})}."
        )
    return np.flatnonzero((known[0] <= of_rows) & (of_rows <= known[-1]))


def _day_of_rows(demand: Timeline, lengths_h: Vector) -> Indices:
    """A row that ends at midnight belongs to the day before."""
    if demand.has_days:
        inside_h = demand.hours + (-SECOND_H if demand.is_ending else SECOND_H) / 2
    else:
        inside_h = np.cumsum(lengths_h) - lengths_h + SECOND_H / 2
    return (inside_h // 24).astype(np.int64)


def _day_in(text: str, is_dated: bool) -> int | None:
    if not is_dated:
        return int(text) - 1 if re.fullmatch("[0-9]+", text) else None
    try:
        return round(hours_since_epoch(datetime.strptime(text, "%Y-%m-%d")) / 24)
    except ValueError:
        return None


def _in_words(day: int, is_dated: bool) -> str:
    return f"{moment_at(24 * int(day)):%Y-%m-%d}" if is_dated else str(day + 1)
