"""The table of the most that each unit can supply in each period."""

import re
from collections.abc import Sequence

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.files.by_period import UnitSeries, note_left_out, read_unit_series, with_implied_measure
from systems.dispatch.horizon import Periods
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.reading.headers import Header, words_of
from systems.reading.power import power_in_cells
from systems.reading.session import current_reading, how_to_set
from systems.reading.sheets import Sheet

_ROUNDED_UP = 1.05  # of p_max, beyond which an availability gets a notice
_MOST_SHARE = 1.2  # measured capacity factors pass 1 a little

# What the name of one column for all units may say of its numbers.
_SOMETHING_ELSE = re.compile(
    r"outage|unavail|not avail|offline|reduc|curtail|derat(e\b|ing)|maint|\b(out|off|los[st]|p?min|minimum|must)\b"
)
_AVAILABLE = re.compile(r"avail|capa|max|limit|power|output|generation|forecast|value|\b([kmg]wh?|p|cap|most)\b")


def read_availability(sheets: Sequence[Sheet], units: Sequence[Unit], periods: Periods, measure: str) -> Matrix:
    """The MW by unit and period. It is infinite where the table is silent."""
    place, by_unit = read_unit_series(sheets, [unit.name for unit in units], periods, _read_by_its_name, measure)

    available_mw = np.full((len(units), len(periods.names)), np.inf)
    covered_by_unit = {}
    for index, unit in enumerate(units):
        if unit.name in by_unit:
            available_mw[index], covered_by_unit[unit.name] = _by_period(place, by_unit[unit.name], unit, periods)
    note_left_out(place, covered_by_unit, periods, "In those periods, the whole p_max is taken to be available.")
    return available_mw


def _read_by_its_name(place: str, header: Header) -> Header:
    """The header of the one column for all units, with the measure that its name implies."""
    words = words_of(header.text)
    if _SOMETHING_ELSE.search(words):
        raise header.error(
            place,
            "this table gives the most that each unit can supply, but the header seems to say something else. For an "
            "outage, write p_max less the MW that are out. Head the column available_mw.",
        )
    measured = with_implied_measure(place, header)
    if measured is None and not _AVAILABLE.search(words):
        current_reading().assume(
            f"{place}, column {header.text!r}: its numbers are read as the most that each unit can supply."
        )
    return measured or header


def _by_period(place: str, series: UnitSeries, unit: Unit, periods: Periods) -> tuple[Vector, Vector]:
    """The unit's availability, and the share of each period for which the table gives one."""
    p_min, most_mw = unit.limits_mw
    least_mw = max(p_min, 0)
    wholes_mw = np.full(len(series.cells), most_mw)
    rows_mw = power_in_cells(place, series.header, series.cells, wholes_mw, series.overlap.rows_h).round(10)
    is_bare = np.array([not cell.is_percentage for cell in series.cells])
    if not series.header.measure:
        _check_bare_numbers(place, series.header, unit, rows_mw[is_bare & (rows_mw > 0)])
    is_too_low = (rows_mw != 0) & (rows_mw < least_mw)
    if is_too_low.any():
        cell = series.cells[is_too_low.argmax()]
        raise cell.error(f"unit {unit.name} cannot run below {least_mw:.10g} MW. Write 0 for off.")
    header = series.header if is_bare.any() else series.header._replace(measure="%")
    _check_highest(place, header, unit, float(np.nanmax(rows_mw, initial=0)))

    shares = series.overlap.shares
    covered = shares @ np.isfinite(rows_mw)
    mean_mw = (shares @ np.nan_to_num(rows_mw.clip(max=most_mw)) + (1 - covered) * most_mw).round(10)
    is_partly_off = (mean_mw != 0) & (mean_mw < least_mw)
    if is_partly_off.any():
        period = is_partly_off.argmax()
        raise InputError(
            f"{place}: unit {unit.name} is off for a part of {periods.titles[period]}, and cannot run at the mean of "
            f"{mean_mw[period]:.10g} MW. Give it one value for that period, or give the demand shorter periods."
        )
    return np.where(covered > 0, mean_mw, np.inf), covered


def _check_bare_numbers(place: str, header: Header, unit: Unit, positive: Vector) -> None:
    """Question numbers without a measure that are all far from p_max. One large number may mean no limit."""
    if not len(positive):
        return
    name = header.text
    most_mw = unit.limits_mw[1]
    if positive.max() <= _MOST_SHARE and most_mw > 5:
        for_all = f"For all columns at once: {how_to_set({'measures': 'availability=pu'})}."
        raise header.error(place, f"is it in MW, or a share of p_max? Head it {name} (MW) or {name} (pu). {for_all}")
    if positive.max() <= _MOST_SHARE < most_mw:
        current_reading().assume(
            f"{place}: the numbers of {unit.name} are read as MW. If they are shares of p_max, head it {name} (pu)."
        )
    if positive.min() > 10 * most_mw > 0 and np.ptp(positive) > 0:
        cause = f"it is far above the p_max of {most_mw:.10g} MW. Is it in kW, or in percent?"
        raise header.error(place, f"{cause} Head it {name} (kW), {name} (%) or {name} (MW).")


def _check_highest(place: str, header: Header, unit: Unit, highest_mw: float) -> None:
    """Question an availability above p_max, with its likely cause."""
    most_mw = unit.limits_mw[1]
    if header.percent_in_one == 100 and highest_mw > 2 * most_mw:
        raise header.error(
            place, f"it reaches {highest_mw / most_mw:.4g} times p_max. For percent, head it {header.bare} (%)."
        )
    if highest_mw <= _ROUNDED_UP * most_mw:
        return
    if not header.measure and highest_mw <= 100:
        question = f"Is the column in percent? Then head it {header.bare} (%)."
    elif header.measure in ("", "MW") and highest_mw > 2 * most_mw:
        question = f"Is the column in kW? Then head it {header.bare} (kW)."
    else:
        question = "If it can supply more, raise its p_max."
    current_reading().assume(
        f"{place}: {unit.name} reaches {highest_mw:.10g} MW, but counts only up to its p_max of {most_mw:.10g} MW. "
        f"{question}"
    )
