"""The table of the least that each unit must supply in each period."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.files.by_period import UnitSeries, note_left_out, read_unit_series, with_implied_measure
from systems.dispatch.horizon import Periods
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.reading.headers import Header
from systems.reading.power import power_in_cells
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet

_ROUNDING_MW = 1e-6


def read_minimum(
    sheets: Sequence[Sheet], units: Sequence[Unit], periods: Periods, available_mw: Matrix, measure: str
) -> Matrix:
    """The MW by unit and period. It is minus infinity where the table asks for nothing."""
    place, by_unit = read_unit_series(sheets, [unit.name for unit in units], periods, _of_one_column, measure)
    minimum_mw = np.full(available_mw.shape, -np.inf)
    covered_by_unit = {}
    for index, unit in enumerate(units):
        if unit.name not in by_unit:
            continue
        wanted_mw, covered = _by_period(place, by_unit[unit.name], unit)
        most_mw = np.minimum(available_mw[index], unit.limits_mw[1])
        for period in np.flatnonzero(wanted_mw > most_mw + _ROUNDING_MW):
            limit = "its availability" if most_mw[period] < unit.limits_mw[1] else "its p_max"
            raise InputError(
                f"{place}: in {periods.titles[period]}, unit {unit.name} must supply {wanted_mw[period]:.10g} MW, but "
                f"{limit} is {most_mw[period]:.10g} MW."
            )
        is_asked = (covered > 0) & (wanted_mw > min(unit.limits_mw[0], 0))
        minimum_mw[index, is_asked] = np.minimum(wanted_mw, most_mw)[is_asked]
        covered_by_unit[unit.name] = covered
        if _may_be_shares(by_unit[unit.name], wanted_mw, most_mw):
            current_reading().assume(
                f"{place}: the numbers of {unit.name} are read as MW. If they are shares of p_max, head it "
                f"{by_unit[unit.name].header.text} (pu)."
            )
    note_left_out(place, covered_by_unit, periods, "In those periods, no extra minimum applies.")
    return minimum_mw


def _of_one_column(place: str, header: Header) -> Header:
    return with_implied_measure(place, header) or header


def _by_period(place: str, series: UnitSeries, unit: Unit) -> tuple[Vector, Vector]:
    """The unit's least output, and the share of each period for which the table gives one."""
    wholes_mw = np.full(len(series.cells), unit.limits_mw[1])
    rows_mw = power_in_cells(place, series.header, series.cells, wholes_mw, series.overlap.rows_h)
    lowest_mw = min(unit.limits_mw[0], 0)
    for row in np.flatnonzero(rows_mw < lowest_mw):
        raise series.cells[row].error(f"unit {unit.name} cannot go below {lowest_mw:.10g} MW.")
    covered = series.overlap.shares @ np.isfinite(rows_mw)
    return (series.overlap.shares @ np.nan_to_num(rows_mw) + (1 - covered) * lowest_mw).round(10), covered


def _may_be_shares(series: UnitSeries, wanted_mw: Vector, most_mw: Vector) -> bool:
    is_bare = not series.header.measure and not any(cell.is_percentage for cell in series.cells)
    return is_bare and 0 < wanted_mw.max() <= 1 and most_mw.max() > 5
