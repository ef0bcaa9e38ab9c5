"""Which columns give the points or the blocks of a curve, and what each of them means.

They are numbered in a table of units, as MW 1, Price 1, MW 2, Price 2. A long table has each once.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from systems.dispatch.files.fuel_columns import as_heat_rate
from systems.dispatch.plant import FUEL
from systems.errors import InputError
from systems.reading.complaints import Complaints, Mend
from systems.reading.headers import Header, known_measure, squashed
from systems.reading.tables import Cell, Table

# What an output may mean. The data must settle it for a QUANTITY.
UP_TO, WIDTH, ABOVE, QUANTITY = "up_to", "width", "above", "quantity"
# What a value may mean: all that the unit takes at that output, or at p_min, or each further MWh of the block.
AT, AT_MIN, STEP, EITHER = "at", "at_min", "step", "either"

OURS = re.compile(r"(?P<output>up_to|width|above)(_\d+)?|(?P<curve>[^\W\d_][\w.]*?)_(?P<part>at_min|at|step)(_\d+)?")
_NUMBERED = re.compile(r"(.*?)(?<![\d.])(\d+)(\D*)")
_BLOCK = "(?:block|band|seg|segment|step|tranche|tier|offer|bid|point|pt)"
_HEAT_RATE = "(?:hr|heatrate)"
_INCREMENTAL = "(?:inc|incr|incremental|marginal)"
_AVERAGE = "(?:avg|average)"
# As they are spelt without spaces and numbers.
_OUTPUTS = {
    UP_TO: r"upto|mwto|(output|load|cap|capacity)(point|pct|percent|share|pu|fraction)(band)?|break(point)?|cum\w*",
    ABOVE: "mwfrom",
    WIDTH: rf"{_BLOCK}?(width|size)|bandavail",
    QUANTITY: rf"{_BLOCK}?(mw|q|qty|quantity|volume|output|power|load|capacity|cap){_BLOCK}?",
}
_VALUES = {
    ("cost", STEP): rf"{_BLOCK}?(price|mc|{_INCREMENTAL}(cost|price)){_BLOCK}?",
    ("cost", EITHER): rf"{_BLOCK}?(c|cost){_BLOCK}?",
    ("cost", AT): rf"(total|{_AVERAGE})cost",
    (FUEL, STEP): rf"({_HEAT_RATE}{_INCREMENTAL}|{_INCREMENTAL}{_HEAT_RATE}|ihr){_BLOCK}?",
    (FUEL, AT): rf"({_HEAT_RATE}{_AVERAGE}|{_AVERAGE}{_HEAT_RATE}|ahr){_BLOCK}?",
    (FUEL, EITHER): rf"({_HEAT_RATE}|fuel|fuel(input|use)|heat|heatinput){_BLOCK}?",
}
_AT_MINIMUM = re.compile(r"(.*?)(?:(?:at)?p?min(?:imum)?(?:load|gen|output|stablelevel)|atp?min(?:imum)?|pmin)(.*)")
_LEAST_PER_KWH = 1_000  # of a heat rate, which per MWh is near 10
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")


class Role(NamedTuple):
    curve: str  # empty for an output
    part: str


class Family(NamedTuple):
    """The columns with one role."""

    role: Role
    names: dict[int, str]  # in the table, by their numbers; a column without a number has 0
    header: Header  # of the first, with the measure that any of them states
    pattern: str  # by which the setting `columns` names them all
    is_inferred: bool  # and not named by the user

    def called(self, part: str, measure: str = "", comment: str = "") -> Mend:
        """The setting that says what these columns are."""
        name = "_".join(filter(None, (self.role.curve, part, "#" if "#" in self.pattern else "")))
        return Mend({self.pattern: f"{name} ({measure})" if measure else name}, comment and f"  # {comment}")


def is_blank(cell: Cell) -> bool:
    """Fleets fill the columns that a unit does not need with NA and the like."""
    return cell.text.lower() in _NOTHING


def families_in(table: Table, is_long: bool) -> list[Family]:
    """The table's columns of points or blocks. There are none unless it has both outputs and values."""
    found: dict[tuple[Role, str], Family] = {}
    for name, header in table.headers.items():
        number, stem = _number_and_stem(header, is_long)
        role = _role_of(header, stem, is_numbered=is_long or number is not None)
        if role:
            is_inferred = not OURS.fullmatch(header.name)
            pattern = header.bare if number is None else _NUMBERED.sub(r"\1#\3", header.bare)
            family = Family(role, {}, header, pattern, is_inferred)
            family = found.setdefault((role, stem if is_inferred else ""), family)
            if family.names.setdefault(number or 0, name) != name:
                raise header.error(table.place, f"it is the same column as {family.header.text!r}. Keep one of them.")
            if header.measure and not family.header.measure:
                found[role, stem if is_inferred else ""] = family._replace(header=header)
    families = list(found.values())
    has_both = len({bool(family.role.curve) for family in families}) == 2
    return families if has_both or not all(family.is_inferred for family in families) else []


def _number_and_stem(header: Header, is_long: bool) -> tuple[int | None, str]:
    if OURS.fullmatch(header.name):
        number = header.name.rpartition("_")[2]
        return int(number) if number.isdigit() else None, ""
    numbered = None if is_long else _NUMBERED.fullmatch(header.bare)
    if numbered and not re.fullmatch(r".*_(c\d|per_fuel|points)|ignore", header.name):
        return int(numbered[2]), squashed(numbered[1] + numbered[3])
    return None, squashed(header.bare)


def _role_of(header: Header, stem: str, is_numbered: bool) -> Role | None:
    if ours := OURS.fullmatch(header.name):
        is_role = ours["part"] == AT_MIN or is_numbered
        return Role(ours["curve"] or "", ours["output"] or ours["part"]) if is_role else None
    if not is_numbered:
        at_minimum = _AT_MINIMUM.fullmatch(stem)
        role = at_minimum and _role_of(header, at_minimum[1] + at_minimum[2], is_numbered=True)
        return Role(role.curve, AT_MIN) if role and role.curve and role.part != STEP else None

    measure = known_measure(as_heat_rate(header.measure))
    for part, spellings in _OUTPUTS.items():
        if re.fullmatch(spellings, stem):
            return Role("", part)
    for (curve, part), spellings in _VALUES.items():
        if re.fullmatch(spellings, stem):
            return Role(curve, AT if part == EITHER and measure and measure.power == 0 else part)
    if re.fullmatch(f"p|{_BLOCK}", stem) and (measure or header.percent_in_one):  # a power or a price
        is_price = measure and measure.is_money
        return Role("cost", STEP if measure and measure.power else AT) if is_price else Role("", QUANTITY)
    if measure and measure.quantity == "mass" and stem == squashed(header.bare):
        return Role(stem, AT if measure.power == 0 else EITHER)
    return None


def are_settled(table: Table, families: Iterable[Family], complaints: Complaints) -> bool:
    """Whether the headers say all that is needed. If not, complain, and offer the settings that would."""
    faults = [fault for family in families if (fault := _fault_in(table, family))]
    for cause, mends in faults:
        complaints.about_header(cause)
        complaints.offer(mends)
    roles = [Role(curve, part if curve else "") for curve, part in (family.role for family in families)]
    for role in dict.fromkeys(roles):
        patterns = [repr(family.pattern) for family, own in zip(families, roles, strict=True) if own == role]
        if len(patterns) > 1:
            faults.append(("", []))
            complaints.about_header(f"{' and '.join(patterns)} give the same thing. Say which to ignore.")
    if len({bool(role.curve) for role in roles}) < 2:
        faults.append(("", []))
        complaints.about_header(
            "a curve needs columns of outputs, such as up_to_1, and columns of values, such as cost_step_1."
        )
    return not faults


def _fault_in(table: Table, family: Family) -> tuple[str, list[Mend]] | None:
    curve, part = family.role
    measure = family.header.measure
    about = repr(family.pattern)
    if curve == FUEL and not measure:
        measure = _likely_heat_rate(table, family)
        if part != EITHER:
            return f"{about} states no unit of measure. Is it in {measure}?", [family.called(part, measure)]
    if part == AT_MIN and family.is_inferred and not measure:
        mends = [family.called(part, comment="for an hour"), family.called(part, "$/MWh", "for each MWh")]
        return f"is {about} for an hour, or for each MWh?", mends
    if part != EITHER and (measure or part != AT or not family.is_inferred):
        return None
    added = "" if family.header.measure else measure or "$/MWh"
    mends = [
        family.called(STEP, added, "for each further MWh"),
        family.called(AT, added, "the average over the whole output"),
    ]
    if not measure:
        mends.append(family.called(AT, comment="the whole for an hour"))
    return f"does {about} hold for each further MWh, or for the unit's whole output?", mends


def _likely_heat_rate(table: Table, family: Family) -> str:
    """A guess to offer. Btu and kJ per kWh are too near for the numbers to tell, so the other headers do."""
    most = 0.0
    for cell in (cell for name in family.names.values() for cell in table.cells(name)):
        with suppress(InputError):
            most = max(most, cell.number())
    is_metric = any(re.search(r"(?i)\b[gk]j\b", header.text) for header in table.headers.values())
    if most > _LEAST_PER_KWH:
        return "kJ/kWh" if is_metric else "Btu/kWh"
    return "GJ/MWh" if is_metric else "MMBtu/MWh"
