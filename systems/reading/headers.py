"""From a header as people write it, `P min (MW)`, to the column's name, `p_min`, and its measure."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from systems.errors import InputError
from systems.reading.measures import FACTOR, PER_PERIOD, PER_UNIT, Measure, factor_between, parse_measure
from systems.reading.session import current_reading, how_to_set

IGNORED = "ignore"
_MEASURES = (
    re.compile(r"(?s)(.+?)\s*[(\[](.*)[)\]]"),
    re.compile(r"(?is)(.+?)(?:\s+in\s+|[\s_/,]+)([kmg]we?|[km]var|(?<!per[\s_])(?<!/)[kmg]wh|%)"),
    re.compile(r"(?is)(.+?)(?:\s+in\s+|[\s,]+)([^\s/]+/\S+)"),
)
_ENERGY = re.compile(r"(?i)[kmg]?w[\s\u00b7*-]?h(rs?)?[\s_(]*(el?)?\)?")
_NUMBERED = re.compile(r"(?:p|pg|g|u|gen|generator|unit|no|#)?0*(\d+)")


class Header(NamedTuple):
    text: str  # as written
    name: str
    measure: str = ""  # what stood in brackets, or after the name

    @property
    def bare(self) -> str:
        return split_measure(self.text)[0]

    @property
    def is_energy(self) -> bool:
        """Whether it is in MWh, kWh or the like, which is power only over one hour."""
        return _ENERGY.fullmatch(PER_PERIOD.sub("", self.measure)) is not None

    @property
    def percent_in_one(self) -> float | None:
        """The percent that 1 stands for in a column of shares: 100 under pu, and 1 under %. None for any other."""
        if re.fullmatch(r"(?i)(in )?(%|percent|pct)( of .*)?", self.measure):
            return 1.0
        return 100.0 if PER_UNIT.search(self.measure) else None

    def parsed(self, file: str, per_unit: bool = False) -> Measure | None:
        """Its measure, or None if it states none. Other words in its brackets get a notice."""
        if PER_UNIT.search(self.measure):
            if not per_unit:
                raise self.error(file, f"per-unit data needs its base, as in {how_to_set({'base_mva': 100})}.")
            return None
        try:
            measure = parse_measure(self.measure)
        except ValueError as cause:
            raise self.error(file, f"values in {self.measure!r} are not converted: {cause}.") from None
        if per_unit and measure and measure.power:
            raise self.error(
                file, "it is in MW, but base_mva makes it per unit. Say with --per-unit which parts are per unit."
            )
        if not measure and re.search(r"\w", self.measure):
            current_reading().note(
                f"{file}, column {self.text!r}: {self.measure!r} is read as a remark, not as a unit of measure."
            )
        return measure

    def factor_to(self, wanted: str | None, file: str, per_unit: bool = False) -> Fraction:
        """What brings its values to the wanted measure. With None they are plain numbers, which no factor may scale."""
        if wanted is None and not FACTOR.search(self.measure):
            return Fraction(1)
        given = None if self.measure == wanted else self.parsed(file, per_unit)
        if not given:
            return Fraction(1)
        target = known_measure(wanted or "")
        factor = factor_between(given, target) if target else None
        if factor is None:
            raise self.error(file, f"values in {self.measure!r} cannot be converted to {wanted}.")
        if factor != 1:
            current_reading().note(f"{file}, column {self.text!r}: converted to {wanted}.")
        return factor

    def error(self, file: str, cause: str) -> InputError:
        return InputError(f"{file}, column {self.text!r}: {cause}")


def known_measure(text: str) -> Measure | None:
    """The measure that the text spells, if it is one that can be used."""
    try:
        return None if PER_UNIT.search(text) else parse_measure(text)
    except ValueError:
        return None


def split_measure(text: str) -> tuple[str, str]:
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _MEASURES)), None)
    return (match[1], match[2].strip()) if match else (text, "")


def squashed(text: str) -> str:
    """What two spellings of a name have in common."""
    return re.sub(r"[\s_\-./()\[\]\u200b\ufeff]", "", unicodedata.normalize("NFKC", text).casefold())


def words_of(text: str) -> str:
    """A name in lower case with spaces between its words, however it parts them: EcoMax and eco_max are eco max."""
    return " ".join(re.split(r"[\s_\-.]+|(?<=[a-z])(?=[A-VX-Z])", text)).lower()


def units_named_by(labels: Sequence[str], units: Sequence[str]) -> list[str | None]:
    """The unit that each label names, in any case and with any measure or `P` before it; None where it names none.

    Labels such as G1, G2 count the units, unless those have numbers of their own.
    """
    spellings = [squashed(unit) for unit in units]
    repeats = Counter(spellings)
    loosely = {spelling: unit for spelling, unit in zip(spellings, units, strict=True) if repeats[spelling] == 1}

    def named(label: str) -> str | None:
        bare = squashed(split_measure(label)[0])
        alike = (loosely.get(each) for each in (squashed(label), bare, bare.removeprefix("p"), bare.removeprefix("pg")))
        exact = (each for each in (label, label.removeprefix("'")) if each in units)  # our CSV puts ' before a formula
        return next(exact, None) or next(filter(None, alike), None)

    found = [named(label) for label in labels]
    numbers = [_number_in(unit) for unit in units]
    if not all(numbers) or len(set(numbers)) < len(units):
        if any(found):
            return found
        numbers = [str(count) for count in range(1, len(units) + 1)]
    by_number = dict(zip(numbers, units, strict=True))
    counted = [by_number.get(_number_in(split_measure(label)[0])) for label in labels]
    return [by_name or by_count for by_name, by_count in zip(found, counted, strict=True)]


def _number_in(name: str) -> str:
    """The number of a name such as G1. Empty for any other name."""
    match = _NUMBERED.fullmatch(squashed(name))
    return match[1] if match else ""


def is_stated(header: Header) -> bool:
    """Whether the user has said what the column is, in the setting `columns`."""
    return HeaderReader(()).stated_name(header.text) is not None


class HeaderReader:
    """Matches headers to known names, after the user's own `columns` mapping."""

    def __init__(self, known: Iterable[str]) -> None:
        known = list(known)
        self._exact = set(known)
        self._known = {squashed(name): name for name in known}
        self._stated = current_reading().options.columns or {}
        self._loosely_stated = {squashed(text): name for text, name in self._stated.items()}

    def knows(self, name: str) -> bool:
        return name in self._exact

    def __call__(self, text: str) -> Header:
        bare, measure = split_measure(text)
        if stated := self.stated_name(text):
            return self._as_stated(Header(text, stated, measure))
        if name := self._name_of(text):
            return Header(text, name)
        return Header(text, self._name_of(bare) or _as_name(bare), measure)

    def stated_name(self, text: str) -> str | None:
        bare = split_measure(text)[0]
        stated = self._stated.get(text) or self._stated.get(bare) or self._loosely_stated.get(squashed(bare))
        return stated or self._stated_for_family(bare)

    def _stated_for_family(self, bare: str) -> str | None:
        """The name for one of some numbered columns, if the user has mapped them all with # for the number."""
        for number in re.finditer(r"\d+", bare) if self._stated else ():
            if name := self._loosely_stated.get(squashed(f"{bare[: number.start()]}#{bare[number.end() :]}")):
                return name.replace("#", str(int(number[0])))
        return None

    def _as_stated(self, header: Header) -> Header:
        """The header under the name that the user has given it, which may have a measure of its own."""
        if name := self._name_of(header.name):
            return header._replace(name=name)
        bare, measure = split_measure(header.name)
        if self._name_of(bare) or header.name.endswith((")", "]")):
            is_in_doubt = measure and re.search(r"(?i)\bmbtu", header.measure)  # a thousand Btu, or a million
            measure = measure if is_in_doubt else header.measure or measure
            return Header(header.text, self._name_of(bare) or _as_name(bare), measure)
        return header._replace(name=_as_name(header.name))

    def _name_of(self, spelling: str) -> str | None:
        return spelling if spelling in self._exact else self._known.get(squashed(spelling))


def _as_name(text: str) -> str:
    return re.sub(r"[\s_\-]+", "_", unicodedata.normalize("NFKC", text).lower())
