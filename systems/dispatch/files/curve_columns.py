"""Which curve and term a column holds: by its name, or by its measure where the name is a letter or a pollutant."""

import difflib
import re
from collections.abc import Collection, Sequence
from fractions import Fraction

from systems.dispatch import curves
from systems.dispatch.files.fuel_columns import as_heat_rate, fuel_column_named
from systems.dispatch.files.points import are_rates, split_point_measures
from systems.dispatch.plant import FUEL
from systems.errors import InputError
from systems.reading.complaints import Complaints
from systems.reading.headers import Header, known_measure, squashed
from systems.reading.measures import Measure, factor_between
from systems.reading.session import current_reading
from systems.reading.tables import Table

TERMS = {"c0": curves.C0, "c1": curves.C1, "c2": curves.C2, "c3": curves.C3}
TERMS |= {"exp_amp": curves.EXP_AMP, "exp_rate": curves.EXP_RATE}
SUFFIXES = (*TERMS, "points", "per_fuel")
# A name starts with a letter, so that it stays text as a spreadsheet's header.
CURVE_COLUMN = re.compile(rf"([^\W\d_][\w.]*?)_({'|'.join(SUFFIXES)})")
_RESULT_COLUMN = re.compile(r"loss|loss_mwh?|algorithm|island|run|row|violation|p_.*")
_COSTS = re.compile(r"((marginal|noload|linear|quadratic|constant)?(fuel)?costs?|price)")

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


def named_by_measures(headers: Sequence[Header]) -> list[Header]:
    """Papers disagree on whether a is the constant or the square term, but $/h leaves no doubt."""
    headers = list(headers)
    meanings = {at: own.pop() for at, choices in _letter_meanings(headers).items() if len(own := set(choices)) == 1}
    for at, header in enumerate(headers):
        measure = known_measure(header.measure)
        is_open = header.name != "ignore" and not CURVE_COLUMN.fullmatch(header.name) and not _letter(header)
        if is_open and measure and "/" in header.measure and -3 <= measure.power <= 0:
            if measure.is_money and _COSTS.fullmatch(squashed(header.name)):
                meanings[at] = f"cost_c{-measure.power}"
            elif measure.quantity == "mass" and CURVE_COLUMN.fullmatch(name := f"{header.name}_c{-measure.power}"):
                meanings[at] = name
    taken = {*meanings.values(), *(header.name for header in headers)}
    for at, header in enumerate(headers):
        if at not in meanings and (ours := fuel_column_named(header)) and ours not in taken:
            meanings[at] = ours
            taken.add(ours)
    if meanings:
        pairs = ", ".join(f"{headers[at].text!r} as {name}" for at, name in sorted(meanings.items()))
        current_reading().note(f"By their measures, these columns are read: {pairs}.")
    return [header._replace(name=meanings.get(at, header.name)) for at, header in enumerate(headers)]


def open_letters(table: Table) -> tuple[dict[str, str], dict[str, str]]:
    """The meanings of the lettered columns that are left: if the square term is first, and if the constant is."""
    headers = list(table.headers.values())
    choices = _letter_meanings(headers)
    square_first, constant_first = ({headers[at].bare: own[way] for at, own in choices.items()} for way in (0, 1))
    return square_first, constant_first


def objectives_in(place: str, columns: Collection[str]) -> list[str]:
    """Cost, then the pollutants in the order of their columns."""
    terms, complaints = terms_by_objective(columns), Complaints(place)
    if not terms:
        complaints.about_header("no cost or pollutant columns, such as cost_c0, cost_c1, cost_c2.")
    for name in terms:
        if _RESULT_COLUMN.fullmatch(name):
            complaints.about_header(f"a pollutant cannot be called {name!r}; results use that name.")
        # A misspelt prefix would otherwise split one curve into two objectives.
        for twin in difflib.get_close_matches(name, terms, cutoff=0.75):
            if not terms[name] & terms[twin] and name < twin and terms[name] | terms[twin] <= TERMS.keys():
                complaints.about_header(
                    f"are the columns {name}_{min(terms[name])} and {twin}_{min(terms[twin])} one curve? Spell them "
                    "alike, or give both curves all their columns."
                )
    for first, second in [("valve_amp", "valve_freq"), *((f"{name}_exp_amp", f"{name}_exp_rate") for name in terms)]:
        if (first in columns) != (second in columns):
            complaints.about_header(f"{first} and {second} go together, but only one is there.")
    priced = [name for name in terms if "per_fuel" in terms[name]]
    if priced and (FUEL in priced or FUEL not in terms):
        complaints.about_header(f"{priced[0]}_per_fuel needs a fuel curve: fuel_points, or fuel_c0, fuel_c1 and so on.")
    if "valve_amp" in columns and "cost" not in terms:
        complaints.about_header("there are valve-point columns, but no cost_c0, cost_c1 or cost_c2.")
    complaints.raise_any()
    return sorted(terms, key=lambda name: name != "cost")


def terms_by_objective(columns: Collection[str]) -> dict[str, set[str]]:
    terms: dict[str, set[str]] = {}
    for column in columns:
        if match := CURVE_COLUMN.fullmatch(column):
            terms.setdefault(match[1], set()).add(match[2])
    return terms


def convert_curve(table: Table, objective: str, per_unit: bool, complaints: Complaints) -> str | None:
    """Bring a curve's columns to one amount, MW and hours. Returns the objective's measure, if they state one."""
    amounts = {f"{objective}_{term}": degree for degree, term in enumerate(("c0", "c1", "c2", "c3"))}
    amounts |= dict.fromkeys([f"{objective}_exp_amp", *(["valve_amp"] if objective == "cost" else [])], 0)
    points = f"{objective}_points"
    amounts[points] = int(points in table.headers and are_rates(table.headers[points]))
    stated: dict[str, Measure] = {}
    for name in amounts.keys() & table.headers.keys():
        with complaints.collecting():
            if measure := _of_values(table.headers[name], objective).parsed(table.place, per_unit):
                stated[name] = measure
    if not stated:
        return None
    # Some papers put the curve's own measure over every one of its coefficients.
    is_curves_own = per_unit or (len(stated) > 1 and {each.power for each in stated.values()} == {0})
    leading = min(sorted(stated), key=lambda name: (stated[name].quantity == "money", abs(amounts[name] - 1)))
    whole = known_measure(stated[leading].amount or "1") or Measure(*stated[leading][:2], Fraction(1), 0)
    for name, measure in sorted(stated.items()):
        header, degree = table.headers[name], 0 if is_curves_own else amounts[name]
        wanted = f"{whole.amount}/{['', 'MW', 'MW^2', 'MW^3'][degree]}h"
        with complaints.collecting():
            if measure.power != -degree:
                raise header.error(table.place, f"as {name} it should be in {wanted}, not in {header.measure!r}.")
            if (factor := factor_between(measure, whole._replace(power=-degree))) is None:
                raise header.error(table.place, f"{header.measure!r} cannot be converted to {wanted}, like {leading}.")
            table.scale(name, factor, wanted)
    unstated = sorted(amounts.keys() & table.headers.keys() - stated.keys())
    if unstated and len({each.amount.lower() for each in stated.values()}) > 1:
        with complaints.collecting():
            raise InputError(
                f"{table.place}: the columns of {objective} differ in measure, so {unstated[0]} needs one."
            )
    return f"{whole.amount}/h" if whole.amount else None


def _of_values(header: Header, objective: str) -> Header:
    """With the measure of the curve's values alone, as `parse_measure` knows it."""
    measure = split_point_measures(header)[1]
    return header._replace(measure=as_heat_rate(measure) if objective == FUEL else measure)


def _is_named(name: str) -> bool:
    return bool(CURVE_COLUMN.fullmatch(name)) or name.startswith("valve_")


def _letter(header: Header) -> tuple[str, str] | None:
    """The curve that the header names, if any, and its letter."""
    match = _LETTER.fullmatch(squashed(header.bare if _is_named(header.name) else header.name).translate(_GREEK))
    return (match[1] or match[3] or "", match[2]) if match else None


def _letter_meanings(headers: Sequence[Header]) -> dict[int, tuple[str, ...]]:
    """By position: the meaning if the square term comes first, and if the constant does. A mere guess has a third."""
    places = {found: at for at, header in enumerate(headers) if (found := _letter(header))}
    measures = {at: measure for at in places.values() if (measure := known_measure(headers[at].measure))}
    meanings: dict[int, tuple[str, ...]] = {}
    for hint in dict.fromkeys(hint for hint, _ in places):
        for triple, usual in _TRIPLES.items():
            members = {places[hint, letter]: order for order, letter in enumerate(triple) if (hint, letter) in places}
            own = {at: measures[at] for at in members if at in measures}
            if triple[0] != "d" or (len(members) == 3 and all(each.amount for each in own.values())):
                curve = hint or next((_curve_of(each, usual) for each in own.values()), usual)
                meanings |= _triple_meanings(curve, members, {at: -each.power for at, each in own.items()})
    previous = ""
    for (hint, letter), at in sorted(places.items(), key=lambda each: each[1]):
        if at not in meanings:
            usual = "valve_freq" if letter == "e" and (hint, "d") in places else _USUALLY.get(letter, "ignore")
            is_before_rate = at + 1 in measures and not measures[at + 1].amount
            settled = _other_meaning(measures[at], hint, previous, is_before_rate) if at in measures else None
            meanings[at] = (settled, settled) if settled else (usual, usual, "")
        previous = meanings[at][0]
    return {at: own for at, own in meanings.items() if not _is_named(headers[at].name)}


def _triple_meanings(curve: str, members: dict[int, int], degrees: dict[int, int]) -> dict[int, tuple[str, ...]]:
    if len(set(degrees.values())) < len(degrees) or not set(degrees.values()) <= {0, 1, 2, 3}:  # they settle nothing
        degrees = {}
    ways = [{at: 2 - order for at, order in members.items()}, members]
    fitting = [way for way in ways if all(way[at] == degree for at, degree in degrees.items())]
    ways = [way | degrees for way in (fitting * 2 if len(fitting) == 1 else ways)]
    doubt = () if len(fitting) == 1 else ("",)
    return {at: (*(f"{curve}_c{way[at]}" for way in ways), *doubt * (at not in degrees)) for at in members}


def _other_meaning(measure: Measure, hint: str, previous: str, is_before_rate: bool) -> str | None:
    if not measure.amount:
        if previous == "valve_amp":
            return "valve_freq"
        return previous.replace("_amp", "_rate") if "_amp" in previous else None
    curve = hint or _curve_of(measure, "cost")
    if is_before_rate and not measure.power:
        return "valve_amp" if curve == "cost" else f"{curve}_exp_amp"
    return f"{curve}_c3" if measure.power == -3 else None


def _curve_of(measure: Measure, usual: str) -> str:
    return "cost" if measure.is_money else measure.substance or ("emission" if measure.quantity == "mass" else usual)
