"""Find a table of units, and account for every one of its columns."""

import difflib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from systems.dispatch.files.curve_columns import (
    CURVE_COLUMN,
    SUFFIXES,
    TERMS,
    convert_curve,
    named_by_measures,
    open_letters,
    terms_by_objective,
)
from systems.dispatch.files.unit_curves import convert_price
from systems.dispatch.plant import FUEL
from systems.errors import some_of
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.complaints import Complaints
from systems.reading.headers import IGNORED, Header, known_measure, squashed
from systems.reading.numbers import is_number
from systems.reading.session import current_reading
from systems.reading.sheets import sheets_of
from systems.reading.tables import Row, Table, find_table, missing_columns

NOTE = "note: "  # before the header of a column of text, among a row's cells
POWER_COLUMNS = ("p_min", "p_max", "p_prev", "ramp_up", "ramp_down", "zones")
_PLAIN_COLUMNS = ("unit", "bus", *POWER_COLUMNS, "valve_amp", "valve_freq")
# Other pollutants need a space or an underscore before their term.
_USUAL_COLUMNS = (
    *_PLAIN_COLUMNS,
    *(f"{name}_{term}" for name in ("cost", "emission", "co2", "so2", "nox", "fuel") for term in SUFFIXES),
)
NAME_COLUMNS = ("name", "unit_name", "generator", "gen", "units", "plant", "id", "unit_id", "unit_no", "no.", "no")
_LIKELY = {  # what other tools call a column; suggested, and never assumed
    "p_max": "pnom|capacity|rating|max|maximum|max(output|power|capacity)|p(g|i)max|maxp|size",
    "p_min": "min|minimum|min(output|power|load|stable.*)|p(g|i)min|minp",
    "cost_c1": "(marginal|variable|fuel)?cost|price|srmc",
    "cost_per_fuel": "fuelprice|priceoffuel",
    "cost_c0": "(fixed|noload)cost",
    "cost_c2": "marginalcostquadratic|quadraticcost",
}
_STATUS = re.compile("status|state|on(line)?|inservice|availab(le|ility)|committed|active|enabled")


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
        return sum(name in {*_USUAL_COLUMNS, *keys} or bool(_likely(name)) for name in names) > 1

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
    needs_buses = not is_whole or options.losses == "ac" or (options.losses is None and options.network)
    _carry_text(table, ["bus"] * (not needs_buses))
    _complain_of_columns(table, required if is_whole else ["unit"] * keys.isdisjoint(table.headers), complaints)
    return _finished(table, options, complaints)


def _finished(table: Table, options: ProblemOptions, complaints: Complaints) -> UnitTable:
    """With every column in its measure, and every cell tried."""
    limits_are_pu, curves_are_pu = (options.base_mva_of(part) != 1 for part in ("limits", "curves"))
    for name, header in table.headers.items():
        with complaints.collecting():
            if name in POWER_COLUMNS:
                table.convert(name, "MW", limits_are_pu)
            elif name == "valve_freq" or name.endswith("_exp_rate"):
                table.convert(name, "rad" if squashed(header.measure) == "rad" else "1/MW", curves_are_pu)
    measures = {
        name: convert_curve(table, name, curves_are_pu, complaints) for name in terms_by_objective(table.headers)
    }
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
                row[name].number(if_empty=0.0)
    return UnitTable(table.place, rows, {name: own for name, own in measures.items() if own}, complaints)


def _is_known(name: str) -> bool:
    return name in _PLAIN_COLUMNS or bool(CURVE_COLUMN.fullmatch(name))


def _likely(name: str) -> str | None:
    return next((ours for ours, theirs in _LIKELY.items() if re.fullmatch(theirs, squashed(name))), None)


def _carry_text(table: Table, also: Sequence[str]) -> None:
    """Words say nothing to the model, unless they may say that a unit is off, or are a misspelt column's."""
    carried = []
    for name, header in list(table.headers.items()):
        is_misspelt = bool(difflib.get_close_matches(name, {"unit", "zones"} - table.headers.keys(), cutoff=0.75))
        is_status = _STATUS.fullmatch(squashed(name)) and len(set(table.texts(name))) > 1
        is_prose = name.endswith("_points") and name not in _USUAL_COLUMNS and any(table.texts(name))
        is_open = not (_is_known(name) or is_misspelt or is_status) or is_prose
        if table.holds_words(name) and (is_open or (name in also and any(table.texts(name)))):
            carried.append(repr(header.text))
            table.rename(name, NOTE + header.text)
    if carried:
        current_reading().note(f"{table.place}: text is shown with each unit, but not used: {some_of(carried)}.")


def _complain_of_columns(table: Table, required: Sequence[str], complaints: Complaints) -> None:
    square_first, constant_first = open_letters(table)
    if square_first:
        complaints.about_header(
            f"papers disagree on what the columns {', '.join(square_first)} mean. Check each against your source's "
            "equations, or put its measure in its header, as in a ($/h)."
        )
    curves = terms_by_objective(table.headers) or ["cost"]
    free = [
        name
        for name in (*_PLAIN_COLUMNS, *(f"{c}_{term}" for c in curves for term in TERMS))
        if name not in table.headers
    ]
    mends: dict[str, str] = {}
    for name, header in table.headers.items():
        if not (_is_known(name) or name.startswith(NOTE) or header.bare in square_first):
            mends[header.bare] = guess = _guess(header, [each for each in free if each not in mends.values()])
            advice = f" Did you mean {guess!r}?" if guess != IGNORED else ""
            advice += " Every row is dispatched, so delete those of units that are off." * bool(
                _STATUS.fullmatch(squashed(name))
            )
            complaints.about_header(f"unknown column {name!r}.{advice}")
    for name in required:
        if name not in table.headers:
            advice = " If every unit can run down to nothing, p_min=0 says so." * (name == "p_min")
            complaints.about_header(f"it has no column {name!r}.{advice}")
            mends |= {name: "0"} if name == "p_min" and name not in mends.values() else {}
    complaints.mends = [(square_first | mends, "")]
    if square_first != constant_first:
        complaints.mends = [
            (square_first | mends, "  # a P^2 + b P + c"),
            (constant_first | mends, "  # a + b P + c P^2"),
        ]


def _guess(header: Header, free: Sequence[str]) -> str:
    """The free name that is most like the header, among those that its measure allows."""
    measure = known_measure(header.measure)

    def allows(name: str) -> bool:
        if not measure:
            return not re.search(r"[/%]", header.measure)
        if name in POWER_COLUMNS:
            return (measure.quantity, measure.power) == ("", 1)
        if name.endswith(("_rate", "_freq")):
            return (measure.quantity, measure.power) == ("", -1)
        is_cost, degree = name.startswith(("cost_", "valve_")), int(name[-1]) if name[-1].isdigit() else 0
        return name not in ("unit", "bus") and measure.power == -degree and measure.is_money == is_cost

    allowed = [name for name in free if allows(name)]
    if (likely := _likely(header.name)) in allowed:
        return str(likely)
    return next(iter(difflib.get_close_matches(header.name, allowed, cutoff=0.7)), IGNORED)
