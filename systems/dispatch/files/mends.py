"""What to say of the columns of a unit table that are unknown or missing, and the setting that would mend them.

A mend is offered only if it keeps every number that bears on the answer, and gives curves of a likely shape.
"""

import difflib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from systems.dispatch.files.curve_columns import CURVE_COLUMN, TERMS, open_letters, terms_by_objective
from systems.errors import InputError, some_of
from systems.reading.complaints import Complaints
from systems.reading.headers import IGNORED, Header, known_measure, squashed
from systems.reading.tables import Table

POWER_COLUMNS = ("p_min", "p_max", "p_prev", "ramp_up", "ramp_down", "zones")
PLAIN_COLUMNS = ("unit", "bus", *POWER_COLUMNS, "valve_amp", "valve_freq")
STATUS = re.compile("status|state|on(line)?|inservice|availab(le|ility)|committed|active|enabled")
_LIKELY = {  # what other tools call a column; suggested, and never assumed
    "p_max": "pnom|capacity|rating|max|maximum|max(output|power|capacity)|p(g|i)max|maxp|size",
    "p_min": "min|minimum|min(output|power|load|stable.*)|p(g|i)min|minp",
    "cost_c1": "(marginal|variable|fuel)?cost|price|srmc|vom",
    "cost_per_fuel": "fuelprice|priceoffuel",
    "cost_c0": "(fixed|noload)cost",
    "cost_c2": "marginalcostquadratic|quadraticcost",
}
_OF_FUEL = re.compile(r"heat|^hr|efficien|fuel|^vom|co2|so2|nox|emission|carbon")
_NUMBERED = re.compile(r"(.*?[^\Wc\d_])[\s_-]*(\d+)")
_STEEPEST = 30  # times the linear term, which no square or cubic term of a real curve reaches


def likely_name(name: str) -> str | None:
    return next((ours for ours, theirs in _LIKELY.items() if re.fullmatch(theirs, squashed(name))), None)


def complain_of_columns(table: Table, unknown: Sequence[str], required: Sequence[str], complaints: Complaints) -> None:
    square_first, constant_first = open_letters(table)
    if square_first:
        complaints.about_header(
            f"papers disagree on what the columns {', '.join(square_first)} mean. Check each against your source's "
            "equations, or put its measure in its header, as in a ($/h)."
        )
    headers = [table.headers[name] for name in unknown if table.headers[name].bare not in square_first]
    numbered = _numbered_columns(headers)
    if numbered:
        complaints.about_header(
            f"the numbered columns {some_of([header.text for header in numbered])} are not read. Points of a curve go "
            "in one column, cost_points, as MW:value for each: '50:1200 100:2100'. Coefficients are cost_c0, cost_c1 "
            "and cost_c2, where the digit is the power of P."
        )
    mend = _guesses(table, [header for header in headers if header not in numbered], complaints)
    for name in required:
        if name not in table.headers:
            advice = " If every unit can run down to nothing, p_min=0 says so." if name == "p_min" else ""
            complaints.about_header(f"it has no column {name!r}.{advice}")
            if name == "p_min" and mend is not None and name not in mend.values():
                mend[name] = "0"
    complaints.are_columns_open = bool(square_first or headers or mend)
    if mend is None or numbered:
        return
    choices = [(square_first | mend, "")]
    if square_first != constant_first:
        choices = [(square_first | mend, "  # a P^2 + b P + c"), (constant_first | mend, "  # a + b P + c P^2")]
    complaints.mends = [choice for choice in choices if not _is_absurd(table, choice[0])]


def _numbered_columns(headers: Sequence[Header]) -> list[Header]:
    """Such as MW1, Cost1, MW2 and Cost2."""
    stems = [match[1] if (match := _NUMBERED.fullmatch(header.name)) else None for header in headers]
    return [header for header, stem in zip(headers, stems, strict=True) if stem and stems.count(stem) > 1]


def _guesses(table: Table, headers: Sequence[Header], complaints: Complaints) -> dict[str, str] | None:
    """A name for each header, or `ignore`. None if that would leave out a column that the answer depends on."""
    curves = terms_by_objective(table.headers) or ["cost"]
    possible = [*PLAIN_COLUMNS, *(f"{curve}_{term}" for curve in curves for term in TERMS)]
    mend, is_whole = dict[str, str](), True
    for header in headers:
        guess = _guess(header, [name for name in possible if name not in (*table.headers, *mend.values())])
        advice = "" if guess == IGNORED else f" Did you mean {guess!r}?"
        if guess == IGNORED and _bears_on_curves(header):
            advice = (
                " It seems to bear on the cost or the emissions. Give it its measure, as in 'heat rate (Btu/kWh)', "
                "'fuel price ($/MMBtu)' or 'CO2 (t/MWh)'; add it into a curve's column; or delete it."
            )
            is_whole = False
        if STATUS.fullmatch(squashed(header.name)):
            advice += " Every row is dispatched, so delete those of units that are off."
        complaints.about_header(f"unknown column {header.name!r}.{advice}")
        mend[header.bare] = guess
    return mend if is_whole else None


def _bears_on_curves(header: Header) -> bool:
    is_per_output = re.search(r"(?i)/\s*([kmg]wh|h\b|mmbtu|gj)", header.measure)
    return bool(is_per_output or _OF_FUEL.search(squashed(header.name)) or likely_name(header.name))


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
    if (likely := likely_name(header.name)) in allowed:
        return str(likely)
    return next(iter(difflib.get_close_matches(header.name, allowed, cutoff=0.7)), IGNORED)


def _is_absurd(table: Table, mend: Mapping[str, str]) -> bool:
    """Whether it would make a curve's square or cubic term dwarf its linear one, as a constant in its place does."""
    sizes = {}
    for name, header in table.headers.items():
        with suppress(InputError):
            sizes[mend.get(header.bare, name)] = np.abs([cell.number(if_empty=0.0) for cell in table.cells(name)])
    for name in mend.values():
        match = CURVE_COLUMN.fullmatch(name)
        if match and match[2] in ("c2", "c3") and {name, "p_max", f"{match[1]}_c1"} <= sizes.keys():
            is_steep = sizes[name] * sizes["p_max"] ** (int(name[-1]) - 1) > _STEEPEST * sizes[f"{match[1]}_c1"]
            if (is_steep & (sizes[f"{match[1]}_c1"] > 0)).mean() > 0.5:
                return True
    return False
