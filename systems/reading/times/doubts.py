"""What the user should be told of how long the periods of a demand are taken to be."""

from collections.abc import Iterator

import numpy as np

from systems.arrays import Vector
from systems.reading.session import current_reading
from systems.reading.times.days import PERIODS_IN_A_DAY
from systems.reading.times.hours import SECOND_H, are_evenly_spaced, in_words
from systems.reading.times.timeline import Timeline


def note_doubts(demand: Timeline, lengths_h: Vector) -> None:
    of_lengths = _of_steps(demand, lengths_h) if demand.stated_h is None else _of_spans(demand, lengths_h)
    for doubt in (*demand.doubts, *_of_columns(demand, lengths_h), *_of_dates(demand), *of_lengths):
        current_reading().assume(f"{demand.source}: {doubt}")


def _of_columns(demand: Timeline, lengths_h: Vector) -> Iterator[str]:
    time, length = demand.columns.time, demand.columns.length
    if time in ("hours", "minutes") and not demand.spans:
        yield f"the column {time} is read as the time. If it gives each period's length, head it 'duration ({time})'."
    elif length in ("hours", "minutes") and not time and np.ptp(lengths_h) > 0:
        yield f"the column {length} is read as each period's length. If it is the time, head it 'time ({length})'."


def _of_dates(demand: Timeline) -> Iterator[str]:
    other = demand.other_reading
    if other and are_evenly_spaced(other.hours) and not np.array_equal(other.steps_h, demand.steps_h):
        taken, alternative = ("day", "month") if demand.is_day_first else ("month", "day")
        yield (
            f"{demand.labels[-1]!r} is read with the {taken} first, so its rows are {in_words(demand.steps_h[0])} "
            f"apart. If the {alternative} comes first, write dates as 2025-01-31."
        )


def _of_steps(demand: Timeline, lengths_h: Vector) -> Iterator[str]:
    if demand.skips_days:
        yield "its days do not follow each other, and are read as typical days. Ramps link each to the next."
    if np.ptp(lengths_h) > SECOND_H / 2:
        yield (
            f"the times are unevenly spaced, so the periods last from {lengths_h.min():g} to {lengths_h.max():g} h. "
            "Is a row missing, or do the clocks change? A column duration_h overrules this."
        )
    elif demand.form == "number" and not demand.columns.names_hours and demand.day_keys is None:
        is_like_a_day = any(24 * len(demand) / usual in (23, 24, 25) for usual in PERIODS_IN_A_DAY[1:])
        if is_like_a_day:
            yield f"each period is taken to last {lengths_h[0]:g} h. If it is shorter, add a column duration_h."


def _of_spans(demand: Timeline, lengths_h: Vector) -> Iterator[str]:
    is_an_hour_longer = np.isclose(lengths_h, lengths_h.min() + 1)
    if demand.spans and demand.is_dated and not demand.is_zone_known and is_an_hour_longer.any():
        row = is_an_hour_longer.argmax()
        yield (
            f"{demand.labels[row]!r} is taken to last {in_words(lengths_h[row])}. If the clocks change then, name the "
            "time zone, as in 'time (Europe/Berlin)'."
        )
