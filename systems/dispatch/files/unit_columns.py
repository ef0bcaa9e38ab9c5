"""Find a table of units, and account for every one of its columns."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from systems.dispatch.files.curve_columns import (
    CURVE_COLUMN,
    SUFFIXES,
    convert_curve,
    named_by_measures,
    terms_by_objective,
)
from systems.dispatch.files.fuel_columns import convert_price, fuel_implied_by_prices
from systems.dispatch.files.mends import PLAIN_COLUMNS, POWER_COLUMNS, STATUS, complain_of_columns, likely_name
from systems.dispatch.plant import FUEL
from systems.errors import some_of
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.complaints import Complaints
from systems.reading.headers import squashed
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, Table, find_table, missing_columns

NOTE = "note: "  # before the header of a column of text, among a row's cells
# Other pollutants need a space or an underscore before their term.
_USUAL_COLUMNS = (
    *PLAIN_COLUMNS,
    *(f"{name}_{term}" for name in ("cost", "emission", "co2", "so2", "nox", "fuel") for term in SUFFIXES),
)
NAME_COLUMNS = ("name", "unit_name", "generator", "gen", "units", "plant", "id", "unit_id", "unit_no", "no.", "no")


class UnitTable(NamedTuple):
    place: str
    rows: list[Row]
    measures: dict[str, str]  # by objective
    complaints: Complaints  # so far


def read_unit_table(path: Path, options: ProblemOptions, is_whole: bool = True) -> UnitTable:
    """One that is not whole adds to a network's units, and so needs a key but no limits."""
    sheets, required = sheets_of(path), ["p_min", "p_max"] if is_whole else []
    keys = {"unit", "bus", *NAME_COLUMNS}

    def fits(names: Sequence[str]) -> bool:
        return set(required) <= set(names) if is_whole else len(names) > 1 and not keys.isdisjoint(names)

    def nearly_fits(names: Sequence[str]) -> bool:
        return sum(name in {*_USUAL_COLUMNS, *keys} or bool(likely_name(name)) for name in names) > 1

    tables = (find_table(sheets, _USUAL_COLUMNS, test, named_by_measures) for test in (fits, nearly_fits))
    if (table := next(filter(None, tables), None)) is None:
        raise missing_columns(sheets, required or ["bus"], _USUAL_COLUMNS)
    sizes.check_limit(table.place, len(table), sizes.UNITS, "units")
    complaints = Complaints(table.place)
    if "unit" not in table.headers and (names := [name for name in NAME_COLUMNS if name in table.headers]):
        table.rename(names[0], "unit")
    for name, value in (options.columns or {}).items():
        if name == "p_min" and name not in table.headers and is_number(value):
            table.add_column(name, value)
    if "fuel_c1" in table.headers and "fuel_points" not in table.headers and ":" in "".join(table.texts("fuel_c1")):
        table.rename("fuel_c1", "fuel_points")  # a column of heat rates may hold either
    needs_buses = not is_whole or options.has_ac_losses
    _carry_text(table, ["bus"] * (not needs_buses))
    if not is_whole and keys.isdisjoint(table.headers):
        required = ["unit"]
    unknown = [name for name in table.headers if not _is_known(name) and not name.startswith(NOTE)]
    complain_of_columns(table, unknown, required, complaints)
    return _finished(table, options, complaints)


def _finished(table: Table, options: ProblemOptions, complaints: Complaints) -> UnitTable:
    """With every column in its measure, and every cell tried."""
    limits_are_pu, curves_are_pu = (options.base_mva_of(part) != 1 for part in ("limits", "curves"))
    for name, header in table.headers.items():
        with complaints.collecting():
            if name == "p_min" and header.percent_in_one == 1:
                table.as_percentages(name)
            elif name in POWER_COLUMNS:
                table.convert(name, "MW", limits_are_pu)
            elif name == "valve_freq" or name.endswith("_exp_rate"):
                table.convert(name, "rad" if squashed(header.measure) == "rad" else "1/MW", curves_are_pu)
    measures = {
        name: convert_curve(table, name, curves_are_pu, complaints) for name in terms_by_objective(table.headers)
    }
    if FUEL in measures and not measures[FUEL]:
        measures[FUEL] = fuel_implied_by_prices(table)
    for name in (name for name in measures if f"{name}_per_fuel" in table.headers and FUEL in measures):
        with complaints.collecting():
            measures[name] = convert_price(table, name, measures)
    rows = list(table)
    for name in (
        name
        for name in table.headers
        if _is_known(name) and name not in ("unit", "zones") and not name.endswith("_points")
    ):
        for row in rows:
            with complaints.collecting():
                row[name].number(if_empty=0.0, whole=1.0 if name == "p_min" else None)
    return UnitTable(table.place, rows, {name: own for name, own in measures.items() if own}, complaints)


def _is_known(name: str) -> bool:
    return name in PLAIN_COLUMNS or bool(CURVE_COLUMN.fullmatch(name))


def _carry_text(table: Table, also: Sequence[str]) -> None:
    """Words say nothing to the model, unless they may say that a unit is off, or are a misspelt column's."""
    carried = []
    for name, header in list(table.headers.items()):
        is_misspelt = bool(difflib.get_close_matches(name, {"unit", "zones"} - table.headers.keys(), cutoff=0.75))
        is_status = STATUS.fullmatch(squashed(name)) and len(set(table.texts(name))) > 1
        is_prose = name.endswith("_points") and name not in _USUAL_COLUMNS and any(table.texts(name))
        is_open = not (_is_known(name) or is_misspelt or is_status) or is_prose
        if table.holds_words(name) and (is_open or (name in also and any(table.texts(name)))):
            carried.append(repr(header.text))
            table.rename(name, NOTE + header.text)
    if carried:
        current_reading().note(f"{table.place}: text is shown with each unit, but not used: {some_of(carried)}.")
