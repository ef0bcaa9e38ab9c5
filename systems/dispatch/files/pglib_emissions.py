"""Join a table of pollutants to the units of a PGLib-UC case, which has costs only."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from systems.dispatch.curves import TERM_COUNT
from systems.dispatch.files.column_names import PLAIN_COLUMNS
from systems.dispatch.files.curve_columns import objectives_in
from systems.dispatch.files.switching_columns import HOUR_COLUMNS
from systems.dispatch.files.unit_columns import NOTE, read_unit_table
from systems.dispatch.files.unit_curves import curves_of
from systems.dispatch.files.unit_switching import with_values
from systems.dispatch.files.unit_table import notes_in
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of, unknown_name
from systems.options import ProblemOptions
from systems.reading.session import current_reading
from systems.reading.tables import Row

_IN_THE_CASE = {*PLAIN_COLUMNS, *HOUR_COLUMNS, "must_run", "reserve", "p_start", "p_stop"} - {"unit"}


def with_emissions(
    units: Sequence[Unit], renewables: Collection[str], options: ProblemOptions
) -> tuple[list[Unit], dict[str, str]]:
    """The units with the table's curves, starts and stops, and the measures that it states."""
    place, rows, measures, complaints = read_unit_table(Path(options.emissions or "").expanduser(), options)
    complaints.raise_any()
    if "unit" not in rows[0]:
        raise InputError(f"{place}, header: it needs a column unit, with the names of the case's generators.")
    for name in rows[0]:
        if name in _IN_THE_CASE or name.startswith("cost_"):
            raise InputError(f"{place}, header: only pollutants are joined to a PGLib-UC case, so {name} cannot be.")
    pollutants = objectives_in(place, rows[0].keys())

    known = dict.fromkeys(unit.name for unit in units)
    by_unit: dict[str, Row] = {}
    for row in rows:
        name = row["unit"].name()
        if name in by_unit or name not in known:
            cause = f"unit {name} appears twice." if name in known else f"{unknown_name('unit', name, known):.300}"
            raise row["unit"].error(cause)
        by_unit[name] = row
    missing = [name for name in known if name not in by_unit]
    thermal = [name for name in missing if name not in renewables]
    if thermal:
        raise InputError(f"{place}: no row for {some_of(thermal)}. A clean unit needs a row of zeros.")
    if missing:
        current_reading().assume(f"{place}: {len(missing):,} renewable units have no row, and are taken to be clean.")

    clean = {name: np.zeros(TERM_COUNT) for name in pollutants}
    no_notes = {name.removeprefix(NOTE): "" for name in rows[0] if name.startswith(NOTE)}
    has_priced_fuel = any(name.endswith("_per_fuel") for name in rows[0])
    joined = []
    for unit in units:
        unit = replace(unit, curves={**unit.curves, **clean}, notes=no_notes, has_priced_fuel=has_priced_fuel)
        with complaints.collecting():
            joined.append(_joined(unit, by_unit[unit.name], pollutants) if unit.name in by_unit else unit)
    complaints.raise_any()
    return joined, measures


def _joined(unit: Unit, row: Row, pollutants: Sequence[str]) -> Unit:
    return replace(
        unit,
        curves={**unit.curves, **curves_of(row, pollutants, unit.limits_mw, base_mva=1.0)},
        notes=notes_in(row),
        switching=with_values(unit.switching, row, pollutants, unit.limits_mw[1]),
    )
