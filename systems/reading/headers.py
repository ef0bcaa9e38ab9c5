"""From a header as people write it, `P min (MW)`, to the column's name, `p_min`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from systems.errors import InputError
from systems.reading.session import current_reading, how_to_set

IGNORED = "ignore"
_MEASURE = re.compile(r"(?s)(.+?)\s*[(\[](.*)[)\]]")
_SCALED = re.compile(r"\b[kg](?:wh?|varh?|va)\b|\b(?:w|deg\w*)\b|\u00b0|%|k[$\u20ac]|\b10|\d\s*e[+-]?\d")
_PER_MINUTE = re.compile(r"(?:mw|u\.?)\s*(?:/|per)\s*\d*\s*(?:min|s\b|sec)")
_PER_UNIT = re.compile(r"\bp\.?\s?u\b|per.unit")


class Header(NamedTuple):
    text: str  # as written
    name: str
    measure: str  # what stood in brackets, in lower case

    def check_measure(self, file: str, per_unit: bool = False) -> None:
        """A header such as `P max (kW)` must not be read as MW."""
        place = f"{file}, column {self.text!r}"
        if _SCALED.search(self.measure) or _PER_MINUTE.search(self.measure):
            raise InputError(
                f"{place}: values in {self.measure!r} are not converted. Give them in terms of MW, hours and radians, "
                "without a factor, or take the brackets out of the header if they are right as they stand."
            )
        if _PER_UNIT.search(self.measure) and not per_unit:
            raise InputError(f"{place}: per-unit data needs its base, as in {how_to_set({'base_mva': 100})}.")
        if per_unit and "mw" in self.measure:
            raise InputError(f"{place}: it is in MW, but base_mva makes it per unit. Narrow that with per_unit.")


def squashed(text: str) -> str:
    """What two spellings of a name have in common."""
    return re.sub(r"[\s_\-./()\[\]\u200b\ufeff]", "", unicodedata.normalize("NFKC", text).casefold())


class HeaderReader:
    """Matches headers to known names, after the user's own `columns` mapping."""

    def __init__(self, known: Iterable[str]) -> None:
        self._exact = set(known := list(known))
        self._known = {squashed(name): name for name in known}
        self._stated = current_reading().options.columns or {}
        self._loosely_stated = {squashed(text): name for text, name in self._stated.items()}

    def __call__(self, text: str) -> Header:
        match = _MEASURE.fullmatch(text)
        bare, measure = (match[1], unicodedata.normalize("NFKC", match[2]).lower()) if match else (text, "")
        stated = self._stated.get(text) or self._stated.get(bare) or self._loosely_stated.get(squashed(bare))
        for spelling in [stated] if stated else [text, bare, re.sub(r"(?i)[\s_/]+mw$", "", bare)]:
            if name := spelling if spelling in self._exact else self._known.get(squashed(spelling)):
                return Header(text, name, "" if spelling is text and not stated else measure)
        return Header(text, re.sub(r"[\s_\-]+", "_", unicodedata.normalize("NFKC", stated or bare).lower()), measure)
