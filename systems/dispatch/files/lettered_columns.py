"""Coefficients under letters, as papers print them. Papers disagree on whether a is the constant or the square term."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from systems.dispatch.files.column_names import CURVE_COLUMN
from systems.reading.headers import IGNORED, Header, known_measure, squashed
from systems.reading.measures import Measure

_GREEK_NAMES = ("alpha", "beta", "gamma", "delta", "zeta", "eta", "lambda", "xi")
_GREEK = str.maketrans(dict(zip("\u03b1\u03b2\u03b3\u03b4\u03b6\u03b7\u03bb\u03be", _GREEK_NAMES, strict=True)))
_CURVES = "cost|emission|co2|so2|nox"
_LETTER = re.compile(rf"({_CURVES})?([a-h]|{'|'.join(_GREEK_NAMES)})i?({_CURVES})?")
_TRIPLES = {("a", "b", "c"): "cost", ("alpha", "beta", "gamma"): "emission", ("d", "e", "f"): "emission"}
_USUALLY = {
    **{"d": "valve_amp", "e": "valve_amp", "f": "valve_freq"},
    **dict.fromkeys(("zeta", "eta", "xi"), "emission_exp_amp"),
    **dict.fromkeys(("delta", "lambda"), "emission_exp_rate"),
}


class Letter(NamedTuple):
    curve: str  # that the header names beside it, if any
    letter: str


class Meaning(NamedTuple):
    """Our name for a lettered column."""

    if_square_first: str
    if_constant_first: str
    is_certain: bool  # by the measures


def letter_in(header: Header) -> Letter | None:
    match = _LETTER.fullmatch(squashed(header.bare if _is_named(header) else header.name).translate(_GREEK))
    return Letter(match[1] or match[3] or "", match[2]) if match else None


def meanings_of_letters(headers: Sequence[Header]) -> dict[int, Meaning]:
    """By position, the meaning of each lettered column that the user has not named."""
    places = {letter: at for at, letter in enumerate(map(letter_in, headers)) if letter}
    stated = {at: known_measure(headers[at].measure) for at in places.values()}
    measures = {at: measure for at, measure in stated.items() if measure}
    meanings = _of_triples(places, measures)
    previous = ""
    for letter, at in sorted(places.items(), key=lambda place: place[1]):
        if at not in meanings:
            meanings[at] = _of_other_letter(letter, at, places, measures, previous)
        previous = meanings[at].if_square_first
    names = {meaning.if_square_first for meaning in meanings.values()} | {header.name for header in headers}
    return {
        at: meaning for at, meaning in meanings.items() if not _is_named(headers[at]) and _is_likely(meaning, names)
    }


def _is_named(header: Header) -> bool:
    return bool(CURVE_COLUMN.fullmatch(header.name)) or header.name.startswith("valve_")


def _is_likely(meaning: Meaning, names: set[str]) -> bool:
    """Whether a mere guess has what it needs. Without a rate beside it, eta is an efficiency."""
    is_lone_amplitude = meaning.if_square_first == "emission_exp_amp" and "emission_exp_rate" not in names
    return meaning.is_certain or not is_lone_amplitude


def _of_triples(places: Mapping[Letter, int], measures: Mapping[int, Measure]) -> dict[int, Meaning]:
    """The meanings of letters that make a quadratic curve, such as a, b and c."""
    meanings: dict[int, Meaning] = {}
    for named in dict.fromkeys(letter.curve for letter in places):
        for triple, usual in _TRIPLES.items():
            letters = [Letter(named, letter) for letter in triple]
            orders = {places[letter]: order for order, letter in enumerate(letters) if letter in places}
            stated = {at: measures[at] for at in orders if at in measures}
            may_be_valves = triple[0] == "d" and (len(orders) < 3 or not all(each.amount for each in stated.values()))
            if not may_be_valves:
                curve = named or next((_curve_of(measure, usual) for measure in stated.values()), usual)
                meanings |= _of_one_triple(curve, orders, {at: -measure.power for at, measure in stated.items()})
    return meanings


def _of_one_triple(curve: str, orders: dict[int, int], degrees: dict[int, int]) -> dict[int, Meaning]:
    """The meanings of letters in these orders, of which the measures give some the `degrees`."""
    if len(set(degrees.values())) < len(degrees) or not set(degrees.values()) <= {0, 1, 2, 3}:  # they settle nothing
        degrees = {}
    ways = [{at: 2 - order for at, order in orders.items()}, orders]
    fitting = [way for way in ways if all(way[at] == degree for at, degree in degrees.items())]
    is_settled = len(fitting) == 1
    square_first, constant_first = (way | degrees for way in (2 * fitting if is_settled else ways))
    return {
        at: Meaning(f"{curve}_c{square_first[at]}", f"{curve}_c{constant_first[at]}", is_settled or at in degrees)
        for at in orders
    }


def _of_other_letter(
    letter: Letter, at: int, places: Mapping[Letter, int], measures: Mapping[int, Measure], previous: str
) -> Meaning:
    is_before_rate = at + 1 in measures and not measures[at + 1].amount
    settled = _by_its_measure(measures[at], letter.curve, previous, is_before_rate) if at in measures else None
    if settled:
        return Meaning(settled, settled, is_certain=True)
    is_after_d = letter.letter == "e" and Letter(letter.curve, "d") in places
    usual = "valve_freq" if is_after_d else _USUALLY.get(letter.letter, IGNORED)
    return Meaning(usual, usual, is_certain=False)


def _by_its_measure(measure: Measure, named: str, previous: str, is_before_rate: bool) -> str | None:
    if not measure.amount:
        if previous == "valve_amp":
            return "valve_freq"
        return previous.replace("_amp", "_rate") if "_amp" in previous else None
    curve = named or _curve_of(measure, "cost")
    if is_before_rate and not measure.power:
        return "valve_amp" if curve == "cost" else f"{curve}_exp_amp"
    return f"{curve}_c3" if measure.power == -3 else None


def _curve_of(measure: Measure, usual: str) -> str:
    if measure.is_money:
        return "cost"
    return measure.substance or ("emission" if measure.quantity == "mass" else usual)
