"""Lay the rows of a series, such as the wind, over the periods of the demand: by time, and never by row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from systems.arrays import Indices, Vector
from systems.errors import InputError
from systems.reading.session import current_reading
from systems.reading.times.clocks import on_one_clock, on_the_same_days
from systems.reading.times.hours import SECOND_H, in_seconds, in_words
from systems.reading.times.placing import Stretches, Values, place
from systems.reading.times.timeline import Timeline

Names = Sequence[Sequence[str]]  # each is one way to call all the periods


class Overlap(NamedTuple):
    shares: sparse.csr_array  # by period and row: how much of the period the row covers
    rows_h: Vector  # each row's length
    remarks: tuple[str, ...] = ()  # what the user should know of how they were joined


def overlap_of(series: Timeline, demand: Timeline, lengths_h: Vector, names: Names, values: Values) -> Overlap:
    """How the rows lie over the periods, which last `lengths_h`. What had to be assumed gets a notice."""
    overlap = _by_name(series, demand, lengths_h, names) or _by_either_date(series, demand, lengths_h, values)
    for remark in overlap.remarks:
        current_reading().assume(f"{series.source}: {remark}")
    return overlap


def _by_name(series: Timeline, demand: Timeline, lengths_h: Vector, names: Names) -> Overlap | None:
    """The overlap where either table's times are only names or counts of periods, if they are."""
    counts_periods = series.form == "number" and series.columns.time == "period" and not series.has_days
    must_be_named = None in (series.form, demand.form) or counts_periods or _counts_alike(series, demand, lengths_h)
    if not must_be_named and not _numbers_all_periods(series, demand, lengths_h):
        return None
    if must_be_named and series.labels == demand.labels:  # even if some come twice
        return _one_to_one(np.arange(len(demand)), lengths_h)
    if counts_periods and demand.columns.time == "period" and demand.has_days:
        names = [[label.rpartition(" ")[2].lstrip("0") or "0" for label in demand.labels], *names]
    labels = [(label.lstrip("0") or "0") if label.isdigit() else label for label in series.labels]
    for known in names:
        periods = {name: period for period, name in enumerate(known)}
        if len(periods) == len(known) and periods.keys() >= set(labels):
            found = np.array([periods[label] for label in labels])
            _refuse_repeats(series, found)
            remark = f"the numbers 1 to {len(known)} are read as the demand's periods, not hours."
            return _one_to_one(found, lengths_h)._replace(remarks=() if must_be_named else (remark,))
    if series.is_dated and demand.is_dated:
        return None
    strangers = (row for row, label in enumerate(labels) if not any(label in known for known in names))
    raise _not_a_period(series, next(strangers, 0), demand)


def _counts_alike(series: Timeline, demand: Timeline, lengths_h: Vector) -> bool:
    """Whether the demand's numbers only count its periods, and the series has the same."""
    if series.form != "number" or not _counts_periods(demand, lengths_h):
        return False
    is_among_demands = not series.says_hours and set(series.labels) <= set(demand.labels)
    return series.columns.time == demand.columns.time or is_among_demands


def _counts_periods(demand: Timeline, lengths_h: Vector) -> bool:
    """Whether the demand's numbers rise by other steps than its periods are stated to last."""
    if demand.form != "number" or demand.stated_h is None or demand.spans:
        return False
    if demand.is_ending and (lengths_h.max() >= 1 or np.allclose(demand.steps_h, lengths_h[1:])):
        return False
    return not np.allclose(demand.steps_h, lengths_h[:-1])


def _numbers_all_periods(series: Timeline, demand: Timeline, lengths_h: Vector) -> bool:
    """Whether the series is numbered from 1 to the count of periods, and those are no hours."""
    numbers_its_hours = demand.form == "number" and not demand.spans and not _counts_periods(demand, lengths_h)
    if series.form != "number" or numbers_its_hours or (lengths_h == 1).all():
        return False
    return sorted(series.hours) == list(range(1, len(demand) + 1))


def _one_to_one(periods: Indices, lengths_h: Vector) -> Overlap:
    """The overlap of rows that are each one of the periods, or none where that is -1."""
    rows = np.flatnonzero(periods >= 0)
    shares = sparse.csr_array((np.ones(len(rows)), (periods[rows], rows)), (len(lengths_h), len(periods)))
    return Overlap(shares, lengths_h[periods])


def _by_either_date(series: Timeline, demand: Timeline, lengths_h: Vector, values: Values) -> Overlap:
    """The overlap by time. Where 1/2 could be in January or in February, the other table may settle it."""
    overlaps = []
    errors = []
    for one, other in _pairs_of_readings(series, demand):
        try:
            overlaps.append(_by_day_and_number(one, other, lengths_h) or _by_instant(one, other, lengths_h, values))
        except InputError as error:
            errors.append(error)
    if not overlaps:
        raise errors[0]
    if any((overlap.shares != overlaps[0].shares).nnz for overlap in overlaps):
        doubtful = series if series.other_reading else demand
        raise doubtful.error(0, f"is {doubtful.labels[0]!r} day first or month first? Write dates as 2025-01-31.")
    return overlaps[0]


def _pairs_of_readings(series: Timeline, demand: Timeline) -> list[tuple[Timeline, Timeline]]:
    """The readings that keep the lengths of the periods. Tables that write their dates alike mean them alike."""
    other = demand.other_reading
    demands = [demand, other] if other and np.array_equal(other.steps_h, demand.steps_h) else [demand]
    pairs = [(one, each) for one in filter(None, (series, series.other_reading)) for each in demands]
    return [(one, each) for one, each in pairs if one.is_day_first == each.is_day_first] or pairs


def _by_day_and_number(series: Timeline, demand: Timeline, lengths_h: Vector) -> Overlap | None:
    """The overlap of tables that number their periods within each day alike, if they do."""
    if series.day_keys is None or demand.day_keys is None or not _are_numbered_alike(series, demand):
        return None
    _refuse_repeats(series, series.day_keys)
    periods = {key: period for period, key in enumerate(demand.day_keys.tolist())}
    overlap = _one_to_one(np.array([periods.get(key, -1) for key in series.day_keys.tolist()]), lengths_h)
    if series.period_h and series.period_h != demand.period_h:
        remark = "its periods are read as the demand's periods of those numbers. If they are hours, head them hour."
        overlap = overlap._replace(remarks=(remark,))
    return _checked(series, demand, overlap)


def _are_numbered_alike(series: Timeline, demand: Timeline) -> bool:
    """Whether equal numbers mean the same period. Hours go by the clock, unless that changes."""
    if (series.columns.time, series.is_dated, series.zone) != (demand.columns.time, demand.is_dated, demand.zone):
        return False
    if series.columns.length and not demand.columns.length:
        return False
    if series.period_h and demand.period_h and series.period_h < demand.period_h:
        return False
    return series.columns.time == "period" or series.ahead_h is not None or demand.ahead_h is not None


def _by_instant(series: Timeline, demand: Timeline, lengths_h: Vector, values: Values) -> Overlap:
    windows_h = _windows_h(demand, lengths_h)
    if series.columns.length and not np.array_equal(windows_h, lengths_h):  # its lengths are such weights too
        series = replace(series, stated_h=None)
    if _counts_periods(demand, lengths_h) and lengths_h.max() < 1:
        starts_h = np.cumsum(lengths_h) - lengths_h
        demand = replace(demand, hours=starts_h, form="clock", is_ending=False, is_ending_stated=True)
    series, demand = on_the_same_days(*on_one_clock(series, demand), windows_h)
    _refuse_repeats(series, in_seconds(series.hours))
    rows, periods, _, remarks = place(series, demand, windows_h, values)
    _refuse_overlaps(series, rows)
    return _checked(series, demand, Overlap(_shares(rows, periods), rows.lengths_h, series.doubts + remarks))


def _windows_h(demand: Timeline, lengths_h: Vector) -> Vector:
    """The time that each period stands for. A row of a typical day may be stated to last for many days."""
    steps_h = demand.steps_h
    if demand.stated_h is None or demand.spans or (lengths_h[:-1] <= steps_h + SECOND_H).all():
        return lengths_h
    return np.minimum(lengths_h, steps_h.min())


def _shares(rows: Stretches, periods: Stretches) -> sparse.csr_array:
    """By period and row, the share of the period that the row covers."""
    order = periods.starts_h.argsort(kind="stable")  # an hour comes twice when the clocks go back
    starts, ends = in_seconds(periods.starts_h[order]), in_seconds(periods.ends_h[order])
    row_starts, row_ends = map(in_seconds, rows)
    firsts = np.searchsorted(np.maximum.accumulate(ends), row_starts, "right")
    counts = np.maximum(np.searchsorted(starts, row_ends) - firsts, 0)
    row = np.repeat(np.arange(len(counts)), counts)
    period = firsts[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    seconds = np.minimum(ends[period], row_ends[row]) - np.maximum(starts[period], row_starts[row])
    shares = seconds.clip(0) / (ends - starts)[period]
    return sparse.csr_array((shares, (order[period], row)), (len(starts), len(counts)))


def _checked(series: Timeline, demand: Timeline, overlap: Overlap) -> Overlap:
    """The overlap with remarks on it. Rows outside the demand's time are refused unless the others cover all of it."""
    is_outside = overlap.shares.sum(axis=0) == 0
    if is_outside.any() and (overlap.shares.sum(axis=1) < 1 - 1e-6).any():
        raise _not_a_period(series, int(is_outside.argmax()), demand)
    return overlap._replace(remarks=(*overlap.remarks, *_remarks_on(overlap, int(is_outside.sum()))))


def _remarks_on(overlap: Overlap, outside: int) -> Iterator[str]:
    is_used = overlap.shares > 0
    if is_used.sum(axis=0).max() > 1:
        least, most = in_words(overlap.rows_h.min()), in_words(overlap.rows_h.max())
        length = most if least == most else f"from {least} to {most}"
        yield f"each of its rows lasts {length}, and so holds over several periods of the demand."
    if is_used.sum(axis=1).max() > 1:
        yield "several of its rows fall in one period of the demand, so they are averaged."
    if outside:
        yield f"{outside:,} of its rows are outside the demand's time, and are not used."


def _refuse_repeats(series: Timeline, keys: np.ndarray) -> None:
    order = keys.argsort(kind="stable")
    repeated = order[:-1][np.diff(keys[order]) == 0]
    if len(repeated):
        raise series.error(repeated[0], "its period comes again below.")


def _refuse_overlaps(series: Timeline, rows: Stretches) -> None:
    order = rows.starts_h.argsort()
    is_overlapping = rows.ends_h[order[:-1]] > rows.starts_h[order[1:]] + SECOND_H
    if is_overlapping.any():
        earlier, later = order[is_overlapping.argmax() :][:2]
        raise series.error(later, f"it overlaps the row {series.labels[earlier]!r}. Give each time one value.")


def _not_a_period(series: Timeline, row: int, demand: Timeline) -> InputError:
    span = f"{demand.labels[0]} to {demand.labels[-1]}"
    return series.error(row, f"{series.labels[row]!r} is not a period of the demand, which runs from {span}.")
