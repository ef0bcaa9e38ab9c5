"""Find a table of units, and account for every one of its columns."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from systems.dispatch.files.column_names import PLAIN_COLUMNS, POWER_COLUMNS, SUFFIXES, is_known, terms_by_objective
from systems.dispatch.files.curve_columns import convert_curve, named_by_measures
from systems.dispatch.files.fuel_columns import convert_price, fuel_implied_by_prices, note_unpriced_fuel
from systems.dispatch.files.mends import complain_of_columns
from systems.dispatch.files.switching_columns import convert_switching_columns, name_switching_columns
from systems.dispatch.files.unknown_columns import STATUS, likely_name
from systems.dispatch.plant import FUEL
from systems.errors import some_of
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.complaints import Complaints
from systems.reading.headers import squashed
from systems.reading.numbers import is_number
from systems.reading.power import note_tiny_percentages
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, Table, find_table, missing_columns

NOTE = "note: "  # before the header of a column of text, among a row's cells
NAME_COLUMNS = ("name", "unit_name", "generator", "gen", "units", "plant", "id", "unit_id", "unit_no", "no.", "no")
_KEYS = {"unit", "bus", *NAME_COLUMNS}
_LIMITS = ("p_min", "p_max")
# Other pollutants need a space or an underscore before their term.
_USUAL_COLUMNS = (
    *PLAIN_COLUMNS,
    *(f"{name}_{term}" for name in ("cost", "emission", "co2", "so2", "nox", "fuel") for term in SUFFIXES),
)


class UnitTable(NamedTuple):
    place: str
    rows: list[Row]
    measures: dict[str, str]  # by objective
    complaints: Complaints  # so far


def read_unit_table(path: Path, options: ProblemOptions, is_whole: bool = True) -> UnitTable:
    """The rows in our names and measures. A table that is not whole adds to a network's units, and needs no limits."""
    table = _find(path, is_whole)
    sizes.check_limit(table.place, len(table), sizes.UNITS, "units")
    complaints = Complaints(table.place)
    _settle_names(table, options)
    with complaints.collecting():
        _read_least_output_as_share(table, options)
    switching = name_switching_columns(table) if options.revision_rules.reads_commitment else []
    _carry_text(table, switching, needs_buses=not is_whole or options.has_ac_losses)

    unknown = [name for name in table.headers if not (is_known(name) or name in switching or name.startswith(NOTE))]
    key = ["unit"] if _KEYS.isdisjoint(table.headers) else []
    complain_of_columns(table, unknown, _LIMITS if is_whole else key, complaints)
    _convert_powers(table, options, complaints)
    measures = _convert_curves(table, options, complaints)
    convert_switching_columns(table, switching, measures, complaints)
    _try_every_number(table, complaints)
    note_unpriced_fuel(table)
    return UnitTable(table.place, list(table), measures, complaints)


def _find(path: Path, is_whole: bool) -> Table:
    """The table under a header that fits, or else under one that nearly does, so that a mend can be offered."""

    def fits(names: Sequence[str]) -> bool:
        return set(_LIMITS) <= set(names) if is_whole else len(names) > 1 and not _KEYS.isdisjoint(names)

    def nearly_fits(names: Sequence[str]) -> bool:
        return sum(name in {*_USUAL_COLUMNS, *_KEYS} or bool(likely_name(name)) for name in names) > 1

    sheets = sheets_of(path)
    for test in (fits, nearly_fits):
        if table := find_table(sheets, _USUAL_COLUMNS, test, named_by_measures):
            return table
    raise missing_columns(sheets, _LIMITS if is_whole else ["unit"], _USUAL_COLUMNS)


def _settle_names(table: Table, options: ProblemOptions) -> None:
    """Give our names to the columns that their headers alone do not settle."""
    names = [name for name in NAME_COLUMNS if name in table.headers]
    if names and "unit" not in table.headers:
        table.rename(names[0], "unit")
    least = (options.columns or {}).get("p_min", "")
    if "p_min" not in table.headers and is_number(least):
        table.add_column("p_min", least)
    if "fuel_c1" in table.headers and "fuel_points" not in table.headers and ":" in "".join(table.texts("fuel_c1")):
        table.rename("fuel_c1", "fuel_points")  # a column of heat rates may hold either


def _read_least_output_as_share(table: Table, options: ProblemOptions) -> None:
    """Make percentages of `p_min (%)`, and of `p_min_pu` unless the limits are per unit of a base."""
    name = "p_min" if "p_min" in table.headers else "p_min_pu"
    if name not in table.headers:
        return
    header = table.headers[name]
    is_p_max_pu = "p_max" in table.headers and squashed(table.headers["p_max"].text).endswith("pu")
    is_of_a_base = is_p_max_pu or options.base_mva_of("limits") != 1
    if header.percent_in_one == 1:
        table.rename(name, "p_min")
        bare = [cell.number(if_empty=0.0) for cell in table.cells("p_min") if not cell.is_percentage]
        note_tiny_percentages(table.place, header, np.array(bare))
        table.as_percentages("p_min", percent_in_one=1)
    elif squashed(header.text) == "pminpu" and not header.measure and not is_of_a_base:
        table.rename(name, "p_min")
        table.as_percentages("p_min", percent_in_one=100)
        current_reading().note(f"{table.place}, column {header.text!r}: it is taken for a share of p_max.")


def _carry_text(table: Table, switching: Sequence[str], needs_buses: bool) -> None:
    """Set columns of words aside as notes, unless they may say that a unit is off, or are a misspelt column's."""
    carried = []
    for name, header in list(table.headers.items()):
        is_filled = any(table.texts(name))
        is_misspelt = bool(difflib.get_close_matches(name, {"unit", "zones"} - table.headers.keys(), cutoff=0.75))
        is_status = STATUS.fullmatch(squashed(name)) and len(set(table.texts(name))) > 1
        is_prose = name.endswith("_points") and name not in _USUAL_COLUMNS and is_filled
        is_idle_bus = name == "bus" and is_filled and not needs_buses
        has_no_meaning = (
            not (is_known(name) or name in switching or is_misspelt or is_status) or is_prose or is_idle_bus
        )
        if has_no_meaning and table.holds_words(name):
            carried.append(repr(header.text))
            table.rename(name, NOTE + header.text)
    if carried:
        current_reading().note(f"{table.place}: text is shown with each unit, but not used: {some_of(carried)}.")


def _convert_powers(table: Table, options: ProblemOptions, complaints: Complaints) -> None:
    """Bring the columns of power to MW, and those that multiply a power to 1/MW."""
    limits_are_pu = options.base_mva_of("limits") != 1
    curves_are_pu = options.base_mva_of("curves") != 1
    for name, header in table.headers.items():
        with complaints.collecting():
            if name in (*POWER_COLUMNS, "p_start", "p_stop") and not (name == "p_min" and header.percent_in_one == 1):
                table.convert(name, "MW", limits_are_pu)
            elif name == "valve_freq" or name.endswith("_exp_rate"):
                table.convert(name, "rad" if squashed(header.measure) == "rad" else "1/MW", curves_are_pu)


def _convert_curves(table: Table, options: ProblemOptions, complaints: Complaints) -> dict[str, str]:
    """Bring each curve's columns to one measure. Returns those that are stated, by objective."""
    are_pu = options.base_mva_of("curves") != 1
    measures = {name: convert_curve(table, name, are_pu, complaints) for name in terms_by_objective(table.headers)}
    if FUEL in measures:
        measures[FUEL] = measures[FUEL] or fuel_implied_by_prices(table)
        for name in measures:
            if f"{name}_per_fuel" in table.headers:
                with complaints.collecting():
                    measures[name] = convert_price(table, name, measures)
    return {name: measure for name, measure in measures.items() if measure}


def _try_every_number(table: Table, complaints: Complaints) -> None:
    """Collect the cells that are no numbers, so that one message has them all."""
    for name in table.headers:
        if is_known(name) and name not in ("unit", "zones") and not name.endswith("_points"):
            for cell in table.cells(name):
                with complaints.collecting():
                    cell.number(if_empty=0.0, whole=1.0 if name == "p_min" else None)
