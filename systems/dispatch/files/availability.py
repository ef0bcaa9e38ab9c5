"""The table of the most that each unit can supply in each period."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.files.by_period import UnitSeries, find_series_table, series_by_unit, value_columns
from systems.dispatch.horizon import Periods
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of
from systems.reading.power import power_in_cells
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.timeline import timeline_columns

_ROUNDED_UP = 1.05  # of p_max, beyond which an availability gets a notice


def read_availability(sheets: Sequence[Sheet], units: Sequence[Unit], periods: Periods) -> Matrix:
    """By unit and period, in MW. It is infinite where the table is silent."""
    table, names = find_series_table(sheets), [unit.name for unit in units]
    if table is None:
        raise InputError(
            f"{sheets[0].place}: it needs a column hour, with the hours running down, and a column for each unit that "
            "it limits, headed by its name."
        )
    columns = value_columns(table, names)
    table.note_unused([*timeline_columns(table), "unit", *columns])
    by_unit = series_by_unit(table, columns, names, periods)
    available_mw = np.full((len(units), len(periods.names)), np.inf)
    left_out = []
    for index, unit in enumerate(units):
        if series := by_unit.get(unit.name):
            available_mw[index], covered = _by_period(table.place, series, unit, periods)
            if count := np.count_nonzero(covered < 1 - 1e-9):
                left_out.append(f"{unit.name} in {count:,}")
    if left_out:
        current_reading().note(
            f"{table.place} leaves out {some_of(left_out, 20)} of the {len(periods.names):,} periods. "
            "There, p_max is taken to be available."
        )
    return available_mw


def _by_period(place: str, series: UnitSeries, unit: Unit, periods: Periods) -> tuple[Vector, Vector]:
    """The unit's availability, and the share of each period for which the table gives one."""
    least_mw, most_mw = max(unit.limits_mw[0], 0), unit.limits_mw[1]
    wholes_mw = np.full(len(series.cells), most_mw)
    rows_mw = power_in_cells(place, series.header, series.cells, wholes_mw, series.overlap.rows_h).round(10)
    for row in np.flatnonzero((rows_mw != 0) & (rows_mw < least_mw)):
        raise series.cells[row].error(f"unit {unit.name} cannot run below {least_mw:.10g} MW. Write 0 for off.")
    _check_measure(place, series, unit, rows_mw)

    shares = series.overlap.shares
    covered = shares @ np.isfinite(rows_mw)
    mean_mw = (shares @ np.nan_to_num(rows_mw.clip(max=most_mw)) + (1 - covered) * most_mw).round(10)
    for period in np.flatnonzero((mean_mw != 0) & (mean_mw < least_mw)):
        raise InputError(
            f"{place}: unit {unit.name} is off for a part of {periods.titles[period]}, and cannot run at the mean of "
            f"{mean_mw[period]:.10g} MW. Give it one value for that period, or give the demand shorter periods."
        )
    return np.where(covered > 0, mean_mw, np.inf), covered


def _check_measure(place: str, series: UnitSeries, unit: Unit, rows_mw: Vector) -> None:
    """Values that are far from p_max were probably meant in another measure."""
    header, name, most_mw = series.header, unit.name, unit.limits_mw[1]
    plain_mw = np.array(
        [mw for mw, cell in zip(rows_mw, series.cells, strict=True) if mw > 0 and not cell.is_percentage]
    )
    if not header.measure and len(plain_mw):
        if plain_mw.max() <= 1 < most_mw / 5:
            raise header.error(place, f"is it in MW, or a share of p_max? Head it {name} (MW) or {name} (pu).")
        if plain_mw.min() > 10 * most_mw > 0:
            cause = f"it is far above the p_max of {most_mw:.10g} MW. Is it in kW, or in percent?"
            raise header.error(place, f"{cause} Head it {name} (kW), {name} (%) or {name} (MW).")
    highest_mw = np.nanmax(rows_mw, initial=0)
    if header.percent_in_one == 100 and highest_mw > 2 * most_mw:
        raise header.error(
            place, f"it reaches {highest_mw / most_mw:.4g} times p_max. For percent, head it {name} (%)."
        )
    if highest_mw > _ROUNDED_UP * most_mw:
        could_be_percent = not header.measure and highest_mw <= 100
        likely = "in kW" if highest_mw > 10 * most_mw else "in percent" if could_be_percent else "for a larger unit"
        current_reading().note(
            f"{place}: {name} reaches {highest_mw:.10g} MW, but counts only up to its p_max of {most_mw:.10g} MW. "
            f"Is the column {likely}?"
        )
