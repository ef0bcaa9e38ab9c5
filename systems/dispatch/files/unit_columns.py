"""Find a table of units, and account for every one of its columns."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from systems.dispatch.files.column_names import (
    NAME_COLUMNS,
    PLAIN_COLUMNS,
    POWER_COLUMNS,
    PUBLISHED_NAME_COLUMNS,
    SUFFIXES,
    is_known,
    terms_by_objective,
)
from systems.dispatch.files.curve_columns import convert_curve, named_by_measures
from systems.dispatch.files.curve_tables import fold_numbered_columns
from systems.dispatch.files.edits import apply_edits
from systems.dispatch.files.fuel_columns import (
    FUEL_EFFICIENCY,
    convert_price,
    fuel_implied_by_prices,
    note_unpriced_fuel,
    read_efficiency_as_heat_rate,
)
from systems.dispatch.files.mends import complain_of_columns
from systems.dispatch.files.start_kinds import THRESHOLDS, fold_start_kinds
from systems.dispatch.files.storage import STORE_COLUMNS, split_stores
from systems.dispatch.files.switching_columns import convert_switching_columns, name_switching_columns
from systems.dispatch.files.unknown_columns import STATUS, likely_name
from systems.dispatch.plant import FUEL
from systems.errors import some_of
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.complaints import Complaints, Mend
from systems.reading.headers import IGNORED, Header, HeaderReader, is_stated, squashed
from systems.reading.numbers import TrueNumber, is_number
from systems.reading.power import note_tiny_percentages
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, Table, find_table, missing_columns

NOTE = "note: "  # before the header of a column of text, among a row's cells
_KEYS = {"unit", "bus", *NAME_COLUMNS}
_SHARE_IN_TIME = re.compile(r"(?i)(?P<whole>%|p\.?u\.?)\s*(/|per)\s*(?P<time>h|hr|hour|min|minute)")
_LIMITS = ("p_min", "p_max")
# Other pollutants need a space or an underscore before their term.
_USUAL_COLUMNS = (
    *PLAIN_COLUMNS,
    *(f"{name}_{term}" for name in ("cost", "emission", "co2", "so2", "nox", "fuel") for term in SUFFIXES),
)
_KNOWN_COLUMNS = (*_USUAL_COLUMNS, *STORE_COLUMNS, *THRESHOLDS.values(), FUEL_EFFICIENCY)


class UnitTable(NamedTuple):
    place: str
    rows: list[Row]
    measures: dict[str, str]  # by objective
    complaints: Complaints  # so far


class UnitDraft(NamedTuple):
    """A table of units under our names, to which other tables may still add columns."""

    table: Table
    complaints: Complaints
    stores: Table | None  # the rows that were taken out of it


def read_unit_table(path: Path, options: ProblemOptions) -> UnitTable:
    """A table that adds to the units of a network or a case, and so needs no limits."""
    return finish_unit_table(draft_unit_table(path, options, is_whole=False), options, is_whole=False)


def draft_unit_table(path: Path, options: ProblemOptions, is_whole: bool = True) -> UnitDraft:
    table = _find(path, is_whole)
    sizes.check_limit(table.place, len(table), sizes.UNITS, "units")
    complaints = Complaints(table.place)
    _settle_names(table, options)
    is_published = is_whole and options.revision_rules.reads_published_tables
    stores = None
    if is_published:
        name_switching_columns(table)  # so that edits find them under either name
        apply_edits(table, options.edit or (), HeaderReader(_KNOWN_COLUMNS))
        _copy_ramp(table)
        stores = split_stores(table)
        read_efficiency_as_heat_rate(table)
    with complaints.collecting():
        _read_least_output_as_share(table, options)
    _convert_limits(table, options, complaints)
    if is_published:
        fold_numbered_columns(table, complaints)
    return UnitDraft(table, complaints, stores)


def finish_unit_table(draft: UnitDraft, options: ProblemOptions, is_whole: bool = True) -> UnitTable:
    """The rows in our measures, with a complaint of every column that is still unknown."""
    table, complaints, _ = draft
    switching = []
    if options.revision_rules.reads_commitment:
        with complaints.collecting():
            fold_start_kinds(table, complaints)
        switching = name_switching_columns(table)
    _leave_wordy_factors(table, complaints)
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

    def has_numbered_columns(names: Sequence[str]) -> bool:
        return is_whole and not _KEYS.isdisjoint(names[:1]) and sum(name[-1:].isdigit() for name in names) > 1

    sheets = sheets_of(path)
    titled = [sheet for sheet in sheets if sheet.place.lower().endswith(("sheet 'units'", "sheet 'generators'"))]
    for test in (fits, nearly_fits, has_numbered_columns):
        for among in (titled, sheets):
            if table := find_table(among, _KNOWN_COLUMNS, test, named_by_measures):
                return table
    raise missing_columns(sheets, _LIMITS if is_whole else ["unit"], _USUAL_COLUMNS)


def _settle_names(table: Table, options: ProblemOptions) -> None:
    """Give our names to the columns that their headers alone do not settle."""
    more = PUBLISHED_NAME_COLUMNS if options.revision_rules.reads_published_tables else ()
    names = [name for name in NAME_COLUMNS if name in table.headers]
    names += [name for name in more if name in table.headers and len(set(table.texts(name))) == len(table)]
    if names and "unit" not in table.headers:
        table.rename(names[0], "unit")
    least = (options.columns or {}).get("p_min", "")
    if "p_min" not in table.headers and is_number(least):
        table.set_column(Header("p_min", "p_min"), [least] * len(table))
    if "fuel_c1" in table.headers and "fuel_points" not in table.headers and ":" in "".join(table.texts("fuel_c1")):
        table.rename("fuel_c1", "fuel_points")  # a column of heat rates may hold either


def _copy_ramp(table: Table) -> None:
    """One rate holds both ways. A ramp rate may be per minute or per hour, so it must say which."""
    name = next((name for name in ("ramp", "ramp_rate") if name in table.headers), None)
    if name is None or not table.headers.keys().isdisjoint(("ramp_up", "ramp_down")):
        return
    header = table.headers[name]
    if "/" in header.measure:
        for way in ("ramp_up", "ramp_down"):
            table.set_column(header._replace(name=way), table.texts(name))
        table.drop_columns([name])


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
    elif (
        ((name == "p_min_pu" and is_stated(header)) or squashed(header.text) == "pminpu")
        and not header.measure
        and not is_of_a_base
    ):
        table.rename(name, "p_min")
        table.as_percentages("p_min", percent_in_one=100)
        current_reading().assume(f"{table.place}, column {header.text!r}: it is read as a share of p_max.")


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


def _convert_limits(table: Table, options: ProblemOptions, complaints: Complaints) -> None:
    for name in _LIMITS:
        if name in table.headers and not (name == "p_min" and table.headers[name].percent_in_one == 1):
            with complaints.collecting():
                table.convert(name, "MW", options.base_mva_of("limits") != 1)


def _convert_powers(table: Table, options: ProblemOptions, complaints: Complaints) -> None:
    """Bring the other columns of power to MW, and those that multiply a power to 1/MW."""
    limits_are_pu = options.base_mva_of("limits") != 1
    curves_are_pu = options.base_mva_of("curves") != 1
    for name, header in list(table.headers.items()):
        with complaints.collecting():
            share = _SHARE_IN_TIME.fullmatch(header.measure) if name.startswith("ramp_") else None
            if share and not limits_are_pu and "p_max" in table.headers:
                _read_ramp_as_share(table, name, share)
            elif name in (*POWER_COLUMNS, "p_start", "p_stop") and name not in _LIMITS:
                table.convert(name, "MW", limits_are_pu)
            elif name == "valve_freq" or name.endswith("_exp_rate"):
                table.convert(name, "rad" if squashed(header.measure) == "rad" else "1/MW", curves_are_pu)


def _read_ramp_as_share(table: Table, name: str, share: re.Match[str]) -> None:
    per_hour = 60 if share["time"].lower().startswith("m") else 1
    texts = []
    for cell, most in zip(table.cells(name), table.cells("p_max"), strict=True):
        one = 0.01 if share["whole"] == "%" and not cell.is_percentage else 1.0
        texts.append(TrueNumber(f"{cell.number() * one * per_hour * most.number():.12g}") if cell.text else "")
    table.set_column(table.headers[name]._replace(name=name, measure="MW/h"), texts)
    current_reading().note(f"{table.place}, column {table.headers[name].text!r}: it is multiplied by each p_max.")


def _convert_curves(table: Table, options: ProblemOptions, complaints: Complaints) -> dict[str, str]:
    """Bring each curve's columns to one measure. Returns those that are stated, by objective."""
    are_pu = options.base_mva_of("curves") != 1
    wanted = options.measures or {}
    curves = terms_by_objective(table.headers)
    measures = {name: convert_curve(table, name, are_pu, wanted.get(name), complaints) for name in curves}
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


def _leave_wordy_factors(table: Table, complaints: Complaints) -> None:
    """Complain once of an emission factor that is a remark for many units, such as "unit-specific"."""
    for name, header in list(table.headers.items()):
        words = [cell for cell in table.cells(name) if cell.text[:1].isalpha()] if name.endswith("_per_fuel") else []
        if name != "cost_per_fuel" and len(words) > 2:
            complaints.add(words[0].error(f"{words[0].text!r} is not a number, nor are {len(words) - 1:,} more."))
            complaints.offer([Mend({header.bare: IGNORED})])
            table.drop_columns([name])
