"""When the rows of a table happen, and how long those of a demand last."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.times.bare_numbers import Numbering
from systems.reading.times.columns import TimeColumns
from systems.reading.times.hours import SECOND_H, Form, in_seconds

_LONGEST_IN_STEPS = 12  # a period that would last longer than so many usual ones is a gap


@dataclass(frozen=True)
class Timeline:
    """Each row's time, as the table gives it."""

    source: str  # the table's place
    columns: TimeColumns  # without any, the rows count hours from 1
    labels: list[str]  # as written
    places: list[str]  # of their cells, for messages
    hours: Vector  # by the clock on the wall
    form: Form | None  # of the times without their dates; None if they are only names, such as "peak"
    says_hours: bool = False  # whether its header says that it counts hours
    numbering: Numbering | None = None  # if the times are bare numbers
    doubts: tuple[str, ...] = ()  # what had to be assumed, for notices

    # Where each row begins and ends.
    is_ending: bool | None = None  # whether a time marks the end of its row; None if nothing shows that
    is_ending_stated: bool = False  # and not only inferred from the times
    stated_h: Vector | None = None  # each row's length, where the table gives any; NaN for a row without
    spans: Literal["with their ends", "up to their ends"] | None = None

    # Its days.
    is_dated: bool = False
    is_whole_days: bool = False  # whether it has no times of day
    has_day_numbers: bool = False  # or names; such days may be typical ones, with gaps between them
    day_names: tuple[str, ...] = ()
    is_day_first: bool | None = None  # of dates such as 1/2/2025
    other_reading: "Timeline | None" = None  # with the day and the month exchanged, if that is as likely

    # Periods that are numbered within each day.
    day_keys: Vector | None = None  # the same for two rows if their days and their numbers are
    period_h: float | None = None  # their length, if a whole day shows it

    # Its clock.
    zone: str = ""  # as written
    is_zone_known: bool = False
    ahead_h: Vector | None = None  # of UTC; or without a known zone, of the first row's clock if that is seen to change

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def has_days(self) -> bool:
        return self.is_dated or self.has_day_numbers

    @property
    def instants_h(self) -> Vector:
        """The hours, without the leaps of a clock that changes."""
        return self.hours if self.ahead_h is None else self.hours - self.ahead_h

    @property
    def steps_h(self) -> Vector:
        """The time from each row to the next."""
        return np.diff(in_seconds(self.instants_h)) / 3600

    @property
    def skips_days(self) -> bool:
        """Whether its hours are those of typical days, with others left out between them."""
        return self.has_day_numbers and not self.is_whole_days and bool((self.steps_h > 24).any())

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.places[row]}: {cause}")

    def doubting(self, doubt: str) -> "Timeline":
        return replace(self, doubts=(*self.doubts, doubt))

    def take(self, rows: Sequence[int]) -> "Timeline":
        fields = vars(self).items()
        arrays: dict[str, Any] = {name: value[list(rows)] for name, value in fields if isinstance(value, np.ndarray)}
        return replace(
            self,
            labels=[self.labels[row] for row in rows],
            places=[self.places[row] for row in rows],
            other_reading=self.other_reading and self.other_reading.take(rows),
            **arrays,
        )

    def as_names(self) -> "Timeline":
        """The timeline with its times taken only for the names of its rows."""
        rows = np.arange(len(self), dtype=float)
        return Timeline(self.source, self.columns, self.labels, self.places, rows, None, stated_h=self.stated_h)

    def running_on(self) -> "Timeline":
        """The timeline with its hours running on past each midnight. Rows that are out of order are refused."""
        ordered = replace(self, hours=self._past_midnights())
        steps_h = ordered.steps_h
        if (steps_h > 0).all():
            return ordered
        row = np.argmax(steps_h <= 0) + 1
        label, before = self.labels[row], self.labels[row - 1]
        if steps_h[row - 1] == 0:
            raise self.error(
                row,
                f"{label!r} is the same time as the row before. Give each row its own time in this column, such as "
                "13:15. If the clocks change there, name the time zone, as in 'time (Europe/Berlin)'.",
            )
        raise self.error(
            row,
            f"{label!r} is not later than the row before, {before!r}. Sort the rows; where the clocks change, add the "
            "time zone or number the hours instead.",
        )

    def lengths_h(self) -> Vector:
        """The lengths of rows that follow each other, as those of a demand do. Call it after `running_on`."""
        if self.stated_h is not None:
            return self.stated_h
        steps_h = self.steps_h
        if self.skips_days:
            steps_h = np.where(steps_h > 24, 24 - (-steps_h) % 24, steps_h)
        self._refuse_gaps(steps_h)
        return (np.append(steps_h[0], steps_h) if self.is_ending else np.append(steps_h, steps_h[-1])).round(12)

    def _past_midnights(self) -> Vector:
        if self.is_dated or self.hours.max() > 24:
            return self.hours
        hours = self.hours + 24 * np.append(0, np.cumsum(np.diff(self.hours) <= -12))
        is_uneven = len(self) > 2 and np.ptp(np.diff(hours)) > SECOND_H
        is_one_day_shuffled = is_uneven and np.ptp(hours) >= 24 and len(np.unique(self.hours)) == len(self)
        return self.hours if is_one_day_shuffled else hours

    def _refuse_gaps(self, steps_h: Vector) -> None:
        usual_h = np.sort(steps_h)[(len(steps_h) - 1) // 2]
        is_gap = (steps_h > _LONGEST_IN_STEPS * usual_h) | (steps_h > max(24, 3 * usual_h))
        if is_gap.any():
            row = is_gap.argmax() + 1
            raise self.error(
                row,
                f"there is a gap of {steps_h[row - 1]:g} h before {self.labels[row]!r}, though rows are mostly "
                f"{usual_h:g} h apart. Add any rows that are missing. If these are typical days, add a column "
                "duration_h with each row's length.",
            )
