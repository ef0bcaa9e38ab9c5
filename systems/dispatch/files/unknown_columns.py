"""What an unknown column of a unit table may be: one of ours, one that changes nothing, or one that needs work."""

import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

from systems.dispatch.files.column_names import POWER_COLUMNS, terms_by_objective
from systems.dispatch.plant import FUEL
from systems.reading.headers import IGNORED, Header, known_measure, squashed, words_of
from systems.reading.numbers import is_number, parse_number
from systems.reading.tables import Table

STATUS = re.compile("status|state|on(line)?|inservice|availab(le|ility)|committed|active|enabled")

# What other tools call a column, without spaces. It is suggested, and never assumed.
_LIKELY = {
    "p_max": "pnom|(installed|existing|nameplate|net|rated)?(cap|capacity|rating)|nameplate|size|p(g|i)max|maxp|hsl"
    "|mel|(eco|economic)?max(imum)?(output|power|capacity|gen|generation)?",
    "p_min": "p(g|i)min|minp|msl|msg|lsl|sel"
    "|(eco|economic|technical)?min(imum)?(output|power|load|capacity|stable.*|gen.*)?",
    "p_prev": "p0|pinit(ial)?|initial(output|power)",
    "ramp_up": "(max)?(ramp(rate)?up|upramp)(rate)?|ur",
    "ramp_down": "(max)?(ramp(rate)?down|downramp)(rate)?|dr",
    "cost_c1": "(marginal|variable|fuel)?cost|price|srmc|vom",
    "cost_per_fuel": "fuelprice|priceoffuel",
    "cost_c0": "(fixed|noload|nl)cost|noload",
    "fuel_c0": "heatratebase|noload(heat|fuel)(input|use|rate)?",
    "cost_c2": "marginalcostquadratic|quadraticcost",
}

# The same for names that need more than a likeness, with what to check. Each may use the groups of its pattern.
_KIND = "(hot|warm|cold)"
_PUBLISHED = {
    "nonfuelstart(up)?costs?\\$?": ("cost_start", ""),
    "nonfuel(stop|shutdown)costs?\\$?": ("cost_stop", ""),
    "start(up)?costs?permw": ("cost_start ($/MW)", "Is it in $ for each MW of p_max?"),
    "start(up)?(fuel|heat)mmbtupermw": ("fuel_start (MMBtu/MW)", ""),
    "heatratemmbtupermwh": ("fuel_c1 (MMBtu/MWh)", ""),
    "var(iable)?o&?m(cost)?permwh": ("cost_c1", ""),
    f"start(?:up)?(?:heat|fuel){_KIND}(mbtu)": (
        r"fuel_start_\1 (MMBtu)",
        "Is its MBtu a million Btu, and not a thousand?",
    ),
    "start(?:up)?time(warm|cold)(h|hrs?|hours)?": (
        r"\1_after_h",
        "Is it the hours off from which a start is of that kind?",
    ),
    "start(?:up)?timehot(h|hrs?|hours)?": (IGNORED, ""),
    "(up|down)time": (r"min_\1_h", "Is it the least time, in hours?"),
}

# These are searched for in a name's words.
_OUTSIDE_THE_MODEL = re.compile(  # which has no investments or reactive power, and in which a start takes no time
    r"\b(start|shut|stop).*time|fixed o ?(&|and)? ?m|^fom$|capex|capital|invest|^q ?(min|max)|reactive"
    r"|\bmtt[fr]\b|inertia|damping|setpoint|\bmvar?\b|\b[xr] p u\b|\binj\b|sul(f|ph)ur content|(lat|long)itude"
)
_OF_SWITCHING = re.compile(
    r"\b(start|shut|stop).*(cost|fuel|heat)|(cost|fuel|heat).*\b(start|shut|stop)|\b(hot|warm|cold)\b"
    r"|\bmin\w* ?(up|down|on|off|run)\b|\b(up|down) time before"
)
_POLLUTANT = re.compile(r"co2|so2|[sn]ox|carbon|emission|ghg")
_UPKEEP = re.compile(r"o ?(&|and) ?m|\bv?om\b|upkeep|opex")
_COUNT = re.compile(r"\b(number|no|num|n) (of )?(units|gen|machines|turbines)|\b(count|units|quantity|qty)$")
_SHARE_OF_CAPACITY = re.compile(r"avail|max pu|capacity factor|derat|outage|\b(cf|e?ford?|aux\w*)\b")
_OF_CURVES = re.compile(r"cost|price|heat|fuel|tax|subsid|offer|bid|tariff|valve|calorif|\b(hr|[gnl]cv|[hl]hv)\b")
_OF_LIMITS = re.compile(
    r"\b(min|max)|(min|max)(imum)?\b|limit|capacit|output|power|must|zone|loss|\b(p|[kmg]w|pu|pct)\b"
)


class Verdict(NamedTuple):
    name: str | None  # ours, or IGNORED; None if no setting of `columns` would give the right answer
    advice: str = ""


def likely_name(name: str) -> str | None:
    return next((ours for ours, theirs in _LIKELY.items() if re.fullmatch(theirs, squashed(name))), None)


def verdict_on(table: Table, name: str, free: Sequence[str]) -> Verdict:
    """What to make of the column. `free` are those of our names that the table does not have yet."""
    header = table.headers[name]
    allowed = [ours for ours in free if _measure_allows(header, ours)]
    guess = _guess(table, header, allowed)
    are_shares = not header.measure and _are_at_most_one(table, name)
    if guess == "p_min" and are_shares and any(re.search(r"[.,]\d*[1-9]", text) for text in table.texts(name)):
        return Verdict("p_min_pu", "Is it p_min as a share of p_max?")
    is_unlikely = (guess in ("ramp_up", "ramp_down") and are_shares) or (guess == "zones" and _are_plain(table, name))
    if guess and not is_unlikely:
        return Verdict(guess, f"Did you mean {guess!r}?")
    if verdict := _as_published(table, header):
        return verdict
    words = words_of(header.bare if squashed(header.bare) == squashed(name) else name)
    if _OF_SWITCHING.search(words) or name.endswith(("_start", "_stop")):
        return Verdict(
            None,
            "It seems to bear on starts and stops, whose columns are min_up_h, min_down_h, initial_h, and cost_start "
            "or cost_stop, as for any curve that the table has. Hot and cold starts go in one cell, as hours "
            "off:value for each: '1:300 8:500'. Or they are cost_start_hot and cost_start_cold, with cold_after_h.",
        )
    if _OUTSIDE_THE_MODEL.search(words) and not re.search(r"(?i)/\s*([kmg]w)?hr?\b", header.measure):
        return Verdict(IGNORED)
    if advice := _on_size(words):
        changes_nothing = set(table.texts(name)) <= {"1", "1.0", "100%"} and not header.measure
        return Verdict(IGNORED) if changes_nothing else Verdict(None, advice)
    if advice := _on_curves(table, header, words):
        return Verdict(None, f"It seems to bear on the cost or the emissions. {advice}")
    if advice := _on_limits(header, words):
        return Verdict(None, f"It seems to bear on the unit's limits. {advice}")
    near = difflib.get_close_matches(name, allowed, n=1, cutoff=0.7)
    return Verdict(None, f"Did you mean {near[0]!r}? If not, delete it.") if near else Verdict(IGNORED)


def _are_plain(table: Table, name: str) -> bool:
    return all(is_number(text) for text in table.texts(name) if text)


def _are_at_most_one(table: Table, name: str) -> bool:
    numbers = [parse_number(text.replace(",", ".")) for text in table.texts(name) if text]
    return all(number is not None and number <= 1 for number in numbers)


def _as_published(table: Table, header: Header) -> Verdict | None:
    has_kinds = any(re.search(f"(heat|fuel|cost).*{_KIND}|{_KIND}.*(heat|fuel|cost)", name) for name in table.headers)
    for pattern, (ours, advice) in _PUBLISHED.items():
        match = re.fullmatch(pattern, squashed(header.text))
        if match and (has_kinds or "start" not in match[0] or "time" not in match[0]):
            return Verdict(match.expand(ours), advice)
    return None


def _measure_allows(header: Header, name: str) -> bool:
    measure = known_measure(header.measure)
    if not measure:
        return not re.search(r"[/%]", header.measure) or (name == "p_min" and header.percent_in_one == 1)
    if name in POWER_COLUMNS:
        return (measure.quantity, measure.power) == ("", 1)
    if name.endswith(("_rate", "_freq")):
        return (measure.quantity, measure.power) == ("", -1)
    degree = int(name[-1]) if name[-1].isdigit() else 0
    is_cost = name.startswith(("cost_", "valve_"))
    return name not in ("unit", "bus") and measure.power == -degree and measure.is_money == is_cost


def _guess(table: Table, header: Header, allowed: Sequence[str]) -> str | None:
    """The allowed name that the header is another tool's word for, or a misspelling of."""
    likely = likely_name(header.name)
    may_be_of_fuel = likely == "cost_c1" and "fuel" in header.name and FUEL in terms_by_objective(table.headers)
    if likely in allowed and not may_be_of_fuel:
        return likely
    return next((name for name in allowed if _is_misspelt(squashed(header.name), squashed(name))), None)


def _is_misspelt(text: str, name: str) -> bool:
    """Whether the text is the name but for a slip of one letter, which gives it no other meaning."""
    if any(re.findall(pattern, text) != re.findall(pattern, name) for pattern in (r"\d", _POLLUTANT)):
        return False
    is_near = abs(len(text) - len(name)) <= 1 and difflib.SequenceMatcher(None, text, name).ratio() >= 0.85
    return is_near or (len(name) > 3 and sorted(text) == sorted(name))


def _on_size(words: str) -> str:
    """Advice on a column that says how much of a unit there is."""
    if _COUNT.search(words):
        return "Give each unit its own row, and delete this column."
    if _SHARE_OF_CAPACITY.search(words):
        return (
            "It seems to say how much of the unit is available. Multiply it into p_max and delete it, or give a "
            "table availability."
        )
    if STATUS.fullmatch(squashed(words)):
        return "Every row is dispatched, so delete those of units that are off, and then this column."
    return ""


def _on_curves(table: Table, header: Header, words: str) -> str:
    """Advice on a column that bears on the cost or the emissions. Empty for any other."""
    per = header.measure.partition("/")[2].strip()
    pollutant = _POLLUTANT.search(words)
    if re.search(r"(?i)\bmbtu", header.measure):
        return "MBtu is a thousand Btu to some and a million to others. Write MMBtu or kBtu."
    if re.match(r"(?i)mills?/kwh", header.measure):
        return f"A mill per kWh is a dollar per MWh, so head it '{header.bare} ($/MWh)'."
    if re.search(r"round ?trip|\bpump", words):
        return "A row is a storage unit if it has energy_mwh, initial_mwh and efficiency. Name or --edit those columns."
    if re.search(r"effic|^(eff|eta|\u03b7)\b", words):
        return (
            "Call it fuel_efficiency if the price and the emission factors are per unit of fuel. Delete it if they are "
            "per MWh of output already."
        )
    if re.search(r"(inc\w*|marginal) (heat|hr)|no ?load (heat|fuel)", words):
        return (
            "One incremental heat rate is fuel_c1, and the heat at no load is fuel_c0. Keep the units of measure in "
            "their headers. Several are fuel_step_1, fuel_step_2 and so on, beside the outputs up_to_1, up_to_2."
        )
    if pollutant and re.search(r"price|tax|cost", words):
        return f"Delete it, and choose a point by that price with 'islands pick --price {pollutant[0]}=PRICE'."
    if "fuel" in words and per and not _is_energy(per):
        return f"Divide it by the heat in one {per}, and head it as in 'fuel price ($/MMBtu)' or '(EUR/GJ)'."
    if _UPKEEP.search(words) or likely_name(header.name) == "cost_c1":
        return _on_a_further_cost(table, header)
    measure = known_measure(header.measure)
    is_of_a_curve = measure and (measure.is_money or measure.is_heat or measure.quantity == "mass")
    if not (pollutant or _OF_CURVES.search(words) or is_of_a_curve or re.match(r"(?i)[kmg]wh|h\b|mmbtu|gj", per)):
        return ""
    if measure:
        return "Call it by its curve and term, such as cost_c1 or co2_c1; add it into such a column; or delete it."
    first_step = f"{header.measure!r} is not understood. Write it" if header.measure else "Give it its unit of measure,"
    return (
        f"{first_step} as in 'heat rate (Btu/kWh)', 'fuel price ($/MMBtu)' or 'CO2 (t/MWh)'; add it into a "
        "curve's column; or delete it."
    )


def _is_energy(text: str) -> bool:
    measure = known_measure(f"{text}/h")
    return measure is not None and (measure.is_heat or measure.power == 1)


def _on_a_further_cost(table: Table, header: Header) -> str:
    linear = table.headers.get("cost_c1")
    if linear is None:
        return "If it is per MWh of output, call it cost_c1; if it is per unit of fuel, cost_per_fuel."
    advice = f"Add it into {linear.text!r} if it is per MWh too, or delete it if it is counted there."
    if "fuel" in (header.name + linear.text).lower() and FUEL in terms_by_objective(table.headers):
        advice += " A cost per MWh of fuel needs a unit of measure such as EUR/MWh_th."
    return advice


def _on_limits(header: Header, words: str) -> str:
    """Advice on a column that bears on the outputs that a unit may run at. Empty for any other."""
    if "ramp" in words:
        advice = "Ramps are the columns ramp_up and ramp_down, in MW per hour or headed as in (MW/min) or (%/h)."
        if re.search(r"\b(up|down|dn)\b", words):
            return advice
        return (
            f"{advice} One rate for both ways needs its unit of measure, as in --columns '{header.bare}=ramp (MW/h)'."
        )
    measure = known_measure(header.measure)
    if _OF_LIMITS.search(words) or likely_name(header.name) or header.percent_in_one or (measure and measure.power > 0):
        return "Work it into p_min, p_max, p_prev or zones, which are in MW, or delete it."
    return ""
