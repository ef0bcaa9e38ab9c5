"""Numbers as people write them: with either decimal mark, grouped thousands and typeset minus signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from systems.reading.session import current_reading, how_to_set

_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"))
_SUPERSCRIPT_POWER = re.compile("10(?=[\u207b\u207a\u2070\u00b9\u00b2\u00b3\u2074-\u2079])")
_TIMES_TEN = re.compile(r" ?[x\u00d7*\u00b7] ?10\^")
_SUPERSCRIPT = re.compile("[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]")
_BEYOND_DOUBT = re.compile(r"-?[0-9]{1,15}(\.([0-9]{1,2}|[0-9]{4,}))?")  # and quick to read
_DATE_OR_TIME = re.compile(r"\d{4}([-/])\d\d\1\d\d|\d\d?:\d\d|\d\d?([./])\d\d?\2\d{2,4}")
_CURRENCY_SIGNS = {"$": "USD", "\u20ac": "EUR", "\u00a3": "GBP"}
_WITH_CURRENCY = re.compile(r"(-?)([$\u20ac\u00a3]) ?(.+)|(.+?) ?([$\u20ac\u00a3])")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
        rf"|[+-]?[1-9]\d{{0,2}}(?:[{other} '\u2019]\d{{3}})+(?:[{mark}]\d*)?"  # with grouped thousands
    )
    for mark, other in (".,", ",.")
}


class TrueNumber(str):
    """A worksheet's number, as text. It has no decimal mark to doubt, and says nothing about that of text cells."""


def plain(text: str) -> str:
    """The text with ordinary digits, spaces and minus signs."""
    if text.isascii() and "^" not in text:
        return text
    text = _SUPERSCRIPT_POWER.sub("10^", text) if re.search(r"[x\u00d7*\u00b7] ?10", text) else text
    if "^" not in text and _SUPERSCRIPT.search(text):  # normalising would turn ten squared into 102
        return text
    return _TIMES_TEN.sub("e", unicodedata.normalize("NFKC", text).translate(_DASHES | _INVISIBLE))


def parse_number(text: str, mark: str = ".") -> float | None:
    """The finite number that the text spells with this decimal mark, if it spells one."""
    text = plain(text.strip())
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    value = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(mark, "."))
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    """Whether it is one with either decimal mark. Spaces more often part two numbers than group one."""
    if _BEYOND_DOUBT.fullmatch(text):
        return True
    digits = text.removesuffix("%").rstrip()
    return " " not in digits and bool(_readings(digits))


def is_date_or_time(text: str) -> bool:
    return _DATE_OR_TIME.match(text) is not None


def without_currency(text: str, header: str) -> str:
    """The text without a sign such as $ before or after it, if the header has that very currency."""
    match = _WITH_CURRENCY.fullmatch(text)
    if not match:
        return text
    sign = match[2] or match[5]
    is_headers = re.search(rf"(?i)(?<![a-z0-9])(?:us)?({re.escape(sign)}|{_CURRENCY_SIGNS[sign]})(?![a-z0-9])", header)
    return (match[4] or match[1] + match[3]) if is_headers else text


class Numerals:
    """Reads one file's numbers. Whether 1,234 is near one or a thousand is settled by its other cells."""

    def __init__(self, rows: Iterable[Iterable[str]], points_are_usual: bool) -> None:
        self._rows = rows
        self._points_are_usual = points_are_usual
        self._stated_mark = current_reading().options.decimal

    def value(self, text: str) -> float:
        """The number that the text spells, which for 50% is 0.5. Raises ValueError with the cause."""
        if _BEYOND_DOUBT.fullmatch(text):
            return float(text)
        if text.endswith("%") and is_number(text):
            return self.value(type(text)(text.removesuffix("%").rstrip())) / 100
        if isinstance(text, TrueNumber):
            return float(text)
        readings = _readings(text)
        if not readings:
            raise ValueError(f"{text!r} is not a number.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        if not self._marks and self._points_are_usual and "." in text:
            return readings["."]
        raise ValueError(
            f"{text!r} may be {readings['.']:g} or {readings[',']:g}. State the decimal mark, a point or a comma: "
            f"{how_to_set({'decimal': ','})}."
        )

    @property
    def are_plain(self) -> bool:
        """Whether every point is a decimal point."""
        return self._marks == {"."} or (not self._marks and self._points_are_usual)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that are stated, or that some cell shows beyond doubt."""
        if self._stated_mark:
            return {self._stated_mark}
        shown: set[str] = set()
        for row in self._rows:
            for text in row:
                is_telling = "," in text or ("." not in shown and "." in text)
                if is_telling and not isinstance(text, TrueNumber):
                    readings = _readings(text.strip("% " + "".join(_CURRENCY_SIGNS)))
                    shown.update(readings if len(readings) == 1 else ())
        return shown


def _readings(text: str) -> dict[str, float]:
    values = {mark: parse_number(text, mark) for mark in ".,"}
    return {mark: value for mark, value in values.items() if value is not None}
