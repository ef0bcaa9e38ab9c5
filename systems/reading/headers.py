"""From a header as people write it, `P min (MW)`, to the column's name, `p_min`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from systems.reading.session import current_reading

IGNORED = "ignore"
_MEASURE = re.compile(r"(?s)(.+?)\s*[(\[](.*)[)\]]")
_SCALED = re.compile(r"\b[kg](?:wh?|varh?|va)\b|\b(?:w|deg\w*)\b|\u00b0|%|k[$\u20ac]|\b10|\d\s*e[+-]?\d")
_PER_UNIT = re.compile(r"\bp\.?\s?u\b|per.unit")


class Header(NamedTuple):
    text: str  # as written
    name: str
    measure: str  # what stood in brackets, in lower case

    @property
    def is_per_unit(self) -> bool:
        return _PER_UNIT.search(self.measure) is not None

    @property
    def is_scaled(self) -> bool:
        """Whether its brackets speak of kW, degrees, a power of ten or the like."""
        return _SCALED.search(self.measure) is not None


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
