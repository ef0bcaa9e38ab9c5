"""The columns of a unit table about starts, stops and reserve, under their usual names and in their measures."""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction

from systems.dispatch.files.column_names import terms_by_objective
from systems.dispatch.plant import FUEL
from systems.reading.complaints import Complaints
from systems.reading.headers import Header, known_measure, squashed
from systems.reading.measures import factor_between
from systems.reading.session import current_reading
from systems.reading.tables import Table

HOUR_COLUMNS = ("min_up_h", "min_down_h", "initial_h")
YES_OR_NO = {**dict.fromkeys(("yes", "y", "true", "on"), True), **dict.fromkeys(("no", "n", "false", "off"), False)}
_FLAG_COLUMNS = ("must_run", "reserve")
_IN_HOURS = r"(time)?(in)?(h|hrs?|hours?)?"
_START = r"(start(up)?s?|su)"
_STOP = r"(stops?|shutdowns?|sd)"
# As they are spelt without spaces.
_SPELLINGS = {
    "min_up_h": rf"(min(imum)?(up|on|online|run|running|operating)|mut|timeupmin(imum)?){_IN_HOURS}",
    "min_down_h": rf"(min(imum)?(down|dn|off|offline)|mdt|timedownmin(imum)?){_IN_HOURS}",
    "initial_h": r"ini(t|tial)?((status|state|time)(h|hrs?|hours?)?|h|hrs?|hours?)",
    "must_run": r"(is)?mustrun",
    "reserve": r"((gives|provides|can)(provide)?)?(spinning)?reserves?(eligible|capable|provider)?",
    "p_start": r"pstart(up)?|startup(ramp|ramplimit|limit|capability)|rampstartuplimit",
    "p_stop": r"p(stop|shutdown)|shutdown(ramp|ramplimit|limit|capability)|rampshutdownlimit",
}
_ALSO_CALLED = {"cost": "costs?", FUEL: "fuel|heat|fueluse|fuelconsumption"}
_HOURS_IN = {"h|hrs?|hours?": Fraction(1), "mins?|minutes?": Fraction(1, 60), "d|days?": Fraction(24)}
_PER_SWITCH = re.compile(r"(?i)\s*(/|\bper\b)\s*(start|stop|shut)[\w -]*?(?=$|/| per )")


def name_switching_columns(table: Table) -> list[str]:
    """Give these columns our names, and return those. Columns of other words stay as they are, and become notes."""
    spellings = dict(_SPELLINGS)
    for curve in dict.fromkeys(["cost", FUEL, *terms_by_objective(table.headers)]):
        amount = amount_spellings(curve)
        for suffix, switch in (("start", _START), ("stop", _STOP)):
            spellings[f"{curve}_{suffix}"] = f"{switch}{amount}|{amount}(per|of|at)?{switch}"
    found: dict[str, Header] = {}
    for name, header in list(table.headers.items()):
        ours = next((ours for ours, theirs in spellings.items() if re.fullmatch(theirs, squashed(name))), None)
        if ours is None or _is_prose(table, name, ours):
            continue
        if ours in found:
            raise header.error(table.place, f"it is the same column as {found[ours].text!r}. Keep one of them.")
        found[ours] = header
        table.rename(name, ours)
    return list(found)


def amount_spellings(curve: str) -> str:
    """A pattern of the words for a curve in the header of a start or a stop."""
    return f"({_ALSO_CALLED.get(curve) or re.escape(squashed(curve)) + '(emissions?)?'})"


def asks_for_commitment(columns: Collection[str]) -> list[str]:
    """Those of a row's columns that mean nothing unless units may stop."""
    return [
        name
        for name in columns
        if name in (*HOUR_COLUMNS, "must_run") or (re.fullmatch(r"[^:]+_(start|stop)", name) and name[:2] != "p_")
    ]


def is_per_mw(header: Header) -> bool:
    """Whether the values of starts or stops are for each MW of p_max."""
    return re.search(r"(?i)(/|\bper\b)\s*[kmg]w(?!h)", header.measure) is not None


def convert_switching_columns(
    table: Table, names: Collection[str], measures: Mapping[str, str], complaints: Complaints
) -> None:
    """Bring times to hours, and the values of starts and stops to the measures of their curves."""
    for name in names:
        header = table.headers[name]
        with complaints.collecting():
            if name in HOUR_COLUMNS:
                table.scale(name, hours_in_one(table.place, header), "hours")
            elif name in _FLAG_COLUMNS and (header.percent_in_one or known_measure(header.measure)):
                raise header.error(table.place, f"{name} is 1 or 0 for each unit, not an amount.")
            elif name not in _SPELLINGS:
                _convert_values(table, name, measures)
    with complaints.collecting():
        _refuse_initial_states(table)


def _is_prose(table: Table, name: str, ours: str) -> bool:
    texts = {text.lower() for text in table.texts(name) if text}
    if ours in _FLAG_COLUMNS and not texts.isdisjoint(YES_OR_NO):
        return False
    return bool(texts) and table.holds_words(name) and not any(":" in text for text in texts)


def hours_in_one(place: str, header: Header) -> Fraction:
    measure = header.measure.lower().removeprefix("in ").rstrip(".") or "h"
    for spellings, hours in _HOURS_IN.items():
        if re.fullmatch(spellings, measure):
            return hours
    raise header.error(place, f"it should be in hours, minutes or days, not in {header.measure!r}.")


def _convert_values(table: Table, name: str, measures: Mapping[str, str]) -> None:
    header = table.headers[name]
    curve, _, switch = name.rpartition("_")
    if curve not in terms_by_objective(table.headers):
        raise header.error(
            table.place, f"the table has no curve of {curve} to add it to. Give one, such as {curve}_c1, or delete it."
        )
    text = _PER_SWITCH.sub("", header.measure).strip()
    if not text:
        return
    given = known_measure(f"{text}/h")
    is_rate = re.search(r"(?i)(/|\bper\b)\s*([kmg]w)?(h|hr|hour)\b", text)
    if given is None or is_rate or given.power != -is_per_mw(header):
        raise header.error(
            table.place, f"it should be an amount for each {switch}, or for each MW of p_max, not {header.measure!r}."
        )
    given = given._replace(power=0)
    wanted = known_measure(measures.get(curve, ""))
    if wanted is None:
        if not (given.is_money and given.size == 1):
            current_reading().assume(
                f"{table.place}, column {header.text!r}: the curve of {curve} states no unit of measure, so it is "
                f"taken to be in {given.amount} too."
            )
        wanted = known_measure(f"{given.amount}/h") or given
    factor = factor_between(given, wanted)
    if factor is None:
        raise header.error(table.place, f"{given.amount} cannot be converted to {wanted.amount}, like its curve.")
    table.scale(name, factor, wanted.amount)
    if is_per_mw(header):
        current_reading().note(f"{table.place}, column {header.text!r}: it is multiplied by each unit's p_max.")


def _refuse_initial_states(table: Table) -> None:
    """Papers head signed hours "initial status". Other tools mean on or off by that, which says nothing of hours."""
    header = table.headers.get("initial_h")
    if header and re.search(r"(?i)stat(e|us)\W*$", header.text) and header.name != "initial_h":
        values = {abs(cell.number(if_empty=0.0)) for cell in table.cells("initial_h")}
        if values <= {0, 1}:
            raise header.error(
                table.place,
                "is it hours, or only on and off? Head it initial_h, and give the hours for which each unit has been "
                "on, or minus those for which it has been off.",
            )
