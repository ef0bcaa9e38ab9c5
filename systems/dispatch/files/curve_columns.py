"""The columns of each curve: which they are, whether they are complete, and in what measure."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction

from systems.dispatch.files.block_columns import OURS
from systems.dispatch.files.column_names import CURVE_COLUMN, TERMS, terms_by_objective
from systems.dispatch.files.fuel_columns import as_heat_rate, fuel_column_named
from systems.dispatch.files.lettered_columns import letter_in, meanings_of_letters
from systems.dispatch.files.points import are_rates, split_point_measures
from systems.dispatch.plant import FUEL
from systems.errors import InputError
from systems.reading.complaints import Complaints
from systems.reading.headers import IGNORED, Header, known_measure, squashed
from systems.reading.measures import Measure, factor_between
from systems.reading.session import current_reading
from systems.reading.tables import Table

_RESULT_COLUMN = re.compile(r"loss|loss_mwh?|algorithm|island|run|row|violation|p_.*")
_COSTS = re.compile(r"((marginal|noload|linear|quadratic|constant)?(fuel)?costs?|price)")
_OF_A_SWITCH = re.compile(r"start|stop|shut")  # whose amount for each MW is no term of a curve
_PER_HOUR = ("h", "MWh", "MW^2h", "MW^3h")  # by the degree of a term


def named_by_measures(headers: Sequence[Header]) -> list[Header]:
    """The headers under our names, where their measures leave no doubt: a ($/h) is the constant of the cost."""
    by_letter = meanings_of_letters(headers)
    names = {at: meaning.if_square_first for at, meaning in by_letter.items() if meaning.is_certain}
    for at, header in enumerate(headers):
        if term := _term_named(header):
            names[at] = term
    taken = {*names.values(), *(header.name for header in headers)}
    for at, header in enumerate(headers):
        ours = None if at in names or OURS.fullmatch(header.name) else fuel_column_named(header)
        if ours and ours not in taken:
            names[at] = ours
            taken.add(ours)
    if names:
        pairs = ", ".join(f"{headers[at].text!r} as {name}" for at, name in sorted(names.items()))
        current_reading().note(f"These columns are recognised by their units of measure: {pairs}.")
    return [header._replace(name=names.get(at, header.name)) for at, header in enumerate(headers)]


def _term_named(header: Header) -> str | None:
    """Our name for a column such as Marginal cost ($/MWh) or CO2 (t/MWh)."""
    if (
        header.name == IGNORED
        or CURVE_COLUMN.fullmatch(header.name)
        or OURS.fullmatch(header.name)
        or letter_in(header)
    ):
        return None
    measure = known_measure(header.measure)
    if _OF_A_SWITCH.search(header.name) and not header.measure.lower().endswith("h"):
        return None
    if not measure or "/" not in header.measure or not -3 <= measure.power <= 0:
        return None
    if measure.is_money and _COSTS.fullmatch(squashed(header.name)):
        return f"cost_c{-measure.power}"
    of_pollutant = f"{header.name}_c{-measure.power}"
    return of_pollutant if measure.quantity == "mass" and CURVE_COLUMN.fullmatch(of_pollutant) else None


def objectives_in(place: str, columns: Collection[str]) -> list[str]:
    """Cost, then the pollutants in the order of their columns."""
    terms = terms_by_objective(columns)
    complaints = Complaints(place)
    for fault in (*_faults_in_names(terms), *_missing_partners(terms, columns)):
        complaints.about_header(fault)
    complaints.raise_any()
    return sorted(terms, key=lambda name: name != "cost")


def _faults_in_names(terms: Mapping[str, set[str]]) -> Iterator[str]:
    if not terms:
        yield "no cost or pollutant columns, such as cost_c0, cost_c1, cost_c2."
    for name in terms:
        if _RESULT_COLUMN.fullmatch(name):
            yield f"a pollutant cannot be called {name!r}; results use that name."
        # A misspelt prefix would otherwise split one curve into two objectives.
        for twin in difflib.get_close_matches(name, terms, cutoff=0.75):
            if not terms[name] & terms[twin] and name < twin and terms[name] | terms[twin] <= TERMS.keys():
                yield (
                    f"are the columns {name}_{min(terms[name])} and {twin}_{min(terms[twin])} one curve? Spell them "
                    "alike, or give both curves all their columns."
                )


def _missing_partners(terms: Mapping[str, set[str]], columns: Collection[str]) -> Iterator[str]:
    for first, second in [("valve_amp", "valve_freq"), *((f"{name}_exp_amp", f"{name}_exp_rate") for name in terms)]:
        if (first in columns) != (second in columns):
            yield f"{first} and {second} go together, but only one is there."
    priced = [name for name in terms if "per_fuel" in terms[name]]
    if priced and (FUEL in priced or FUEL not in terms):
        yield f"{priced[0]}_per_fuel needs a fuel curve: fuel_points, or fuel_c0, fuel_c1 and so on."
    if "valve_amp" in columns and "cost" not in terms:
        yield "there are valve-point columns, but no cost_c0, cost_c1 or cost_c2."


def convert_curve(
    table: Table, objective: str, per_unit: bool, wanted: str | None, complaints: Complaints
) -> str | None:
    """Bring a curve's columns to one amount, MW and hours. Returns the objective's measure, if any is stated.

    The amount is the `wanted` one, in which columns without a measure already are, or else that of the linear term.
    """
    wanted = wanted and wanted.removesuffix("/h")
    degrees = _degrees(table, objective)
    stated: dict[str, Measure] = {}
    for name in sorted(degrees):
        with complaints.collecting():
            if measure := _of_values(table.headers[name], objective).parsed(table.place, per_unit):
                stated[name] = measure
    if not stated:
        return wanted and f"{wanted}/h"
    leading = min(stated, key=lambda name: (stated[name].quantity == "money", abs(degrees[name] - 1)))
    whole = known_measure(stated[leading].amount or "1") or Measure(*stated[leading][:2], Fraction(1), 0)
    if wanted:
        whole = known_measure(f"{wanted}/h") or Measure(wanted, wanted, Fraction(1), 0)
    # Some papers put the curve's own measure over every one of its coefficients.
    is_of_whole_curve = per_unit or (len(stated) > 1 and {each.power for each in stated.values()} == {0})
    model = "the setting measures" if wanted else leading
    for name, measure in stated.items():
        with complaints.collecting():
            _convert_term(table, name, measure, whole._replace(power=0 if is_of_whole_curve else -degrees[name]), model)
    unstated = sorted(degrees.keys() - stated.keys())
    if unstated and len({each.amount.lower() for each in (*stated.values(), whole)}) > 1:
        cause = f"the columns of {objective} have different units of measure, so {unstated[0]} needs one."
        complaints.add(InputError(f"{table.place}: {cause}"))
    return f"{whole.amount}/h" if whole.amount else None


def _degrees(table: Table, objective: str) -> dict[str, int]:
    """For each of the curve's columns that holds an amount, the power of MW that it is per."""
    degrees = {f"{objective}_c{degree}": degree for degree in range(4)}
    degrees[f"{objective}_exp_amp"] = 0
    if objective == "cost":
        degrees["valve_amp"] = 0
    points = f"{objective}_points"
    degrees[points] = 1 if points in table.headers and are_rates(table.headers[points]) else 0
    return {name: degree for name, degree in degrees.items() if name in table.headers}


def _convert_term(table: Table, name: str, given: Measure, wanted: Measure, model: str) -> None:
    header = table.headers[name]
    in_words = f"{wanted.amount}/{_PER_HOUR[-wanted.power]}"
    if given.power != wanted.power:
        raise header.error(table.place, f"as {name} it should be in {in_words}, not in {header.measure!r}.")
    factor = factor_between(given, wanted)
    if factor is None:
        raise header.error(table.place, f"{header.measure!r} cannot be converted to {in_words}, to match {model}.")
    table.scale(name, factor, in_words)


def _of_values(header: Header, objective: str) -> Header:
    """The header with the measure of the curve's values alone, as `parse_measure` knows it."""
    measure = split_point_measures(header)[1]
    return header._replace(measure=as_heat_rate(measure) if objective == FUEL else measure)
