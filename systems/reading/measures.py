"""Measures as people write them in headers: `kW`, `$/MW²h`, `tCO2/MWh`.

A dispatch lasts an hour, so hours may be left out: `$/MW` is `$/MWh`. A units library would take `mW` for
milliwatts and `MW²h` for a product, and knows no currencies.
"""

import math
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

PER_UNIT = re.compile(r"(?i)\bp\.?\s?u\b|per.unit")
PER_PERIOD = re.compile(r"(?i)(?<=wh)\s*(/|per)\s*(period|interval)$")
FACTOR = re.compile(r"(?i)%|\b10|\d\s*e[+-]?\d|\b(thousand|million|hundred)s?\b|'?000\b")
_PREFIXES = {"": Fraction(1, 10**6), "k": Fraction(1, 1000), "m": Fraction(1), "g": Fraction(1000)}
_TIMES = {"h": Fraction(1), "min": Fraction(1, 60), "s": Fraction(1, 3600)}
_PART_OF_AN_HOUR = re.compile(r"(?i)(?:/|\bper)\s*(?:hh|half[\s-]?hour|([1-9]\d?)[\s-]?min(?:ute)?s?)$")
_POWER_OR_TIME = re.compile(
    r"(?:(?P<prefix>[kmg]?)(?:w|var)(?:el?)?(?:\^?(?P<inner>-?\d))?(?:hr?(?:el?)?)?"
    r"|(?P<time>h|min|s)(?:r|our|ute|ec|econd)?s?)(?:\^?(?P<outer>-?\d))?"
)
_KILOGRAMS = {
    **{"g": "0.001", "kg": "1", "kt": "1e6", "lb": "0.45359237", "klb": "453.59237", "shortton": "907.18474"},
    **dict.fromkeys(("t", "tonne", "metricton", "ton"), "1000"),
}
_MEGAJOULES = {  # not MBtu, which is a thousand to some and a million to others
    **{"kj": "0.001", "mj": "1", "gj": "1000", "kcal": "0.0041868", "mcal": "4.1868", "gcal": "4186.8"},
    **{"btu": "0.00105505585262", "kbtu": "1.05505585262", "mmbtu": "1055.05585262", "therm": "105.505585262"},
    **{"dth": "1055.05585262", "tj": "1e6", "kwhth": "3.6", "mwhth": "3600", "gwhth": "3.6e6"},
}
# Fuel is also counted in thermal MWh. A thermal MW is so many of those in an hour.
_THERMAL = re.compile(r"(?i)\b([kmg]w)(h?)(?:[\s_,-]*(?:thermal|therm|th|fuel|heat|lhv|hhv)|_?t)\b")
_CURRENCIES = {"$": "usd", "us$": "usd", "dollar": "usd", "\u20ac": "eur", "euro": "eur", "\u00a3": "gbp", "rs": "inr"}
_CODES = r"[a-z]{0,2}\$|[\u20ac\u00a3\u00a5\u20b9]|usd|dollar|euro?|gbp|rs|inr|cny|rmb|yuan|jpy|"
_CODES += r"chf|aud|cad|zar|brl|[sdn][eko]k"
_MONEY = re.compile(rf"(?P<before>[km]?)(?P<code>{_CODES})s?(?P<after>[km]?)|(?P<cents>ct|c|\u00a2|cents?|p)")
_SUBSTANCE = re.compile(r"(?i)(?:of)?(co2|so2|sox|nox|no2|ch4|n2o|pm\d*)(?:eq?)?$")
_OTHER_UNITS = re.compile(r"[kmg]?(va|j|cal|wh?th?|btu)h?|mmbtu|therms?|hp|ps|kv")
_FILLERS = {"net", "gross", "e", "el", "elec", "in", "1", "output", "average", "avg", "lhv", "hhv", "electric"}


class Measure(NamedTuple):
    amount: str  # what is counted, as written: kEUR, t; empty for power and pure numbers
    quantity: str  # mass, a currency, or the amount itself; those with the same one can be converted
    size: Fraction  # in kg or whole money, MW and hours
    power: int  # the exponent of MW
    substance: str = ""

    @property
    def is_heat(self) -> bool:
        return self.quantity == "heat"

    @property
    def is_money(self) -> bool:
        return self.quantity.startswith("money")


def parse_measure(text: str) -> Measure | None:
    """The measure that the text spells, or None for other words. Raises ValueError if it cannot be used."""
    text = PER_PERIOD.sub("", text)
    part = _PART_OF_AN_HOUR.search(text)
    if part:
        amount = text[: part.start()].strip()
        if amount.lower().endswith("w"):  # a unit need not keep up for an hour what it can do for a part of one
            raise ValueError("give a ramp per hour, per minute or per second")
        hourly = parse_measure(f"{amount}/h")
        return hourly and hourly._replace(size=hourly.size * 60 / int(part[1] or 30))
    if FACTOR.search(text):
        raise ValueError(
            "its factor may or may not have been applied. Multiply the numbers by it, and remove it from the header"
        )
    words = _signed_words(text)
    size, power, other_words = _power_and_time(words)
    amount = "".join(other_words)
    substance = _SUBSTANCE.search(amount)
    amount = amount[: substance.start()] if substance else amount
    quantity, size_of_amount = _quantity(amount.lower())
    has_power_or_time = any(sign < 0 or _powers_and_times_in(word) for word, sign in words)
    if not (has_power_or_time or quantity != amount.lower() or _OTHER_UNITS.fullmatch(quantity)):
        return None
    return Measure(
        amount if quantity else "", quantity, size * size_of_amount, power, substance[1].lower() if substance else ""
    )


def _signed_words(text: str) -> list[tuple[str, int]]:
    """Each word with 1 if it is above the line, and -1 if it is below."""
    text = re.sub(r"[()\[\]]", "", unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("**", "^"))
    text = _THERMAL.sub(lambda match: f"{match[1]}hth" if match[2] else f"{match[1]}hth h-1", text)
    over, *under = (re.split(r"[\s\u00b7\u22c5*.,_]+|-(?!\d)", part) for part in re.split(r"(?i)/|\bper\b", text))
    return [*((word, 1) for word in over), *((word, -1) for part in under for word in part)]


def _powers_and_times_in(word: str) -> list[re.Match[str]]:
    """The parts of a word such as MW2h. Empty if it has anything else."""
    parts = list(_POWER_OR_TIME.finditer(word.lower()))
    return parts if "".join(part[0] for part in parts) == word.lower() else []


def _power_and_time(words: list[tuple[str, int]]) -> tuple[Fraction, int, list[str]]:
    """The size of the words in MW and hours, their exponent of MW, and the words that are neither."""
    size = Fraction(1)
    power = 0
    others = []
    for word, sign in words:
        parts = _powers_and_times_in(word)
        for part in parts:
            exponent = sign * int(part["inner"] or part["outer"] or 1)
            size *= (_TIMES[part["time"]] if part["time"] else _PREFIXES[part["prefix"]]) ** exponent
            power += 0 if part["time"] else exponent
        if word and not parts and word.lower() not in _FILLERS:
            if sign < 0:
                raise ValueError(f"they are per {word}, and nothing here says how much of that a MW takes")
            others.append(word)
    return size, power, others


def factor_between(given: Measure, wanted: Measure) -> Fraction | None:
    """What converts one to the other, if anything does. A ton may be short or metric, so it keeps to its like."""
    tons = {each.amount.lower().rstrip("s") for each in (given, wanted)}
    is_cents = "money" in (given.quantity, wanted.quantity) and given.is_money and wanted.is_money
    if given.power != wanted.power or not (given.quantity == wanted.quantity or is_cents):
        return None
    return None if "ton" in tons and not tons <= {"ton", "t", "tonne"} else given.size / wanted.size


def _quantity(amount: str) -> tuple[str, Fraction]:
    singular = amount.removesuffix("s")
    if singular in _KILOGRAMS:
        return "mass", Fraction(_KILOGRAMS[singular])
    if singular in _MEGAJOULES:
        return "heat", Fraction(_MEGAJOULES[singular])
    if money := _MONEY.fullmatch(amount):
        size = {"": 1, "k": 1000, "m": 10**6}[money["before"] or money["after"] or ""]
        code = _CURRENCIES.get(money["code"], money["code"])
        return ("money", Fraction(1, 100)) if money["cents"] else (f"money in {code}", Fraction(size))
    if re.fullmatch(r"rad(ian)?s?|deg(ree)?s?|\u00b0", amount):
        return "", Fraction(1) if amount.startswith("rad") else Fraction(math.pi) / 180
    return amount, Fraction(1)
