"""Heat rates, fuel prices and emission factors, under the names and in the measures that engineers give them."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from systems.dispatch import curves
from systems.dispatch.files.column_names import terms_by_objective
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Unit
from systems.errors import some_of
from systems.reading.headers import IGNORED, Header, known_measure, squashed
from systems.reading.measures import Measure, factor_between
from systems.reading.numbers import TrueNumber
from systems.reading.session import current_reading
from systems.reading.tables import Table

FUEL_EFFICIENCY = "fuel_efficiency"
_HEAT_RATE = re.compile(r"(net|average|avg|fullload)?(heatrate|hr)(avg|average)?(?P<points>points|curve)?")
_FUEL_PRICE = re.compile(r"fuel(price|cost)|priceoffuel")
_UPKEEP = re.compile(r"(vo&?m|var(iable)?o(&|and)?m|o&m)(costs?|charges?)?")
_FACTOR = re.compile(r"([^\W\d_][\w.]*?)(_emissions?)?(_rate|_factor|_content|_intensity)?")
_MJ_IN_MWH = 3600
_LIKELY_EFFICIENCY = (0.05, 1.05)


def fuel_column_named(header: Header) -> str | None:
    """Our name for the column, if its own name and its measure together leave no doubt."""
    name = squashed(header.name)
    amount, per = _amount_and_per(header.measure)
    if header.name == IGNORED or header.name.endswith("_per_fuel"):
        return None
    if heat_rate := _HEAT_RATE.fullmatch(name):
        measure = known_measure(as_heat_rate(header.measure.rpartition(":")[2]))
        if measure and measure.is_heat and measure.power == -1:
            return "fuel_points" if heat_rate["points"] else "fuel_c1"
    if amount is None or per is None:
        return None
    if amount.is_money and _UPKEEP.fullmatch(name) and per.power == 1:
        return "cost_c1"
    if amount.is_money and _FUEL_PRICE.fullmatch(name) and (per.is_heat or (per.power == 1 and "price" in name)):
        return "cost_per_fuel"
    is_named = re.search(r"_(c\d|points|exp_amp)$", header.name)
    pollutant = _FACTOR.fullmatch(header.name)
    if amount.quantity == "mass" and per.is_heat and pollutant and not is_named:
        return f"{pollutant[1]}_per_fuel"
    return None


def is_upkeep(header: Header) -> bool:
    """Whether it is headed as a variable cost of operation and maintenance."""
    return _UPKEEP.search(squashed(header.bare)) is not None


def as_heat_rate(measure: str) -> str:
    """The measure with its first energy marked as thermal, if it is one such as MWh/MWh."""
    return re.sub(r"(?i)^([kmg]wh)\s*/(?=\s*[kmg]w)", r"\1_th/", measure)


def read_efficiency_as_heat_rate(table: Table) -> None:
    """Replace the column fuel_efficiency by the fuel for each MWh. A unit with an empty cell burns nothing."""
    header = table.headers.get(FUEL_EFFICIENCY)
    if header is None:
        return
    if header.percent_in_one:
        table.as_percentages(FUEL_EFFICIENCY, header.percent_in_one)
    cells = table.cells(FUEL_EFFICIENCY)
    table.drop_columns([FUEL_EFFICIENCY])
    if header.measure and not header.percent_in_one:
        raise header.error(table.place, f"an efficiency is a share or a percentage, not in {header.measure!r}.")
    if any(re.match(r"fuel_(c\d|points|step|at)", name) for name in table.headers):
        raise header.error(table.place, "the table has a heat rate or a fuel curve too. Keep one of them.")
    for cell in cells:
        if cell.text and not 0 < cell.number() <= 1:
            raise cell.error(
                "an efficiency is above 0 and at most 1, such as 0.38 or 38%. Leave it empty if the unit burns no fuel."
            )
    heat_rates = [TrueNumber(repr(1 / cell.number())) if cell.text else "" for cell in cells]
    table.set_column(Header(header.text, "fuel_c1", "MWh_th/MWh"), heat_rates)


def convert_price(table: Table, objective: str, measures: Mapping[str, str | None]) -> str | None:
    """Bring the column per unit of fuel to the fuel curve's measure. Returns the objective's, if any is stated."""
    name = f"{objective}_per_fuel"
    header = table.headers[name]
    if not header.measure:
        return measures[objective]
    amount, per = _amount_per_fuel(table.place, header)
    wanted = "/".join(text.removesuffix("/h") for text in (measures[objective] or amount, measures[FUEL] or per))
    table.scale(name, price_factor(table.place, header, wanted), wanted)
    whole = known_measure(f"{amount}/h")
    return measures[objective] or f"{whole.amount if whole else amount}/h"


def price_factor(place: str, header: Header, wanted: str) -> Fraction:
    """What brings a column that is per unit of fuel to another such measure, as from EUR/MWh to EUR/GJ."""
    if header.measure == wanted:
        return Fraction(1)
    amount, per = _amount_per_fuel(place, header)
    wanted_amount, wanted_per = _amount_per_fuel(place, header._replace(measure=wanted))
    return _factor(header, place, amount, wanted_amount) * _factor(header, place, wanted_per, per)


def _amount_per_fuel(place: str, header: Header) -> tuple[str, str]:
    parts = _parts(header.measure)
    if len(parts) != 2:
        raise header.error(place, f"it should be per unit of fuel, such as $/MMBtu, not {header.measure!r}.")
    return parts[0], _thermal(parts[1])


def fuel_implied_by_prices(table: Table) -> str | None:
    """The measure of a fuel curve that states none: that which its first price or factor is per."""
    for name, header in table.headers.items():
        parts = _parts(header.measure)
        if name.endswith("_per_fuel") and len(parts) == 2:
            return f"{_thermal(parts[1])}/h"
    return None


def note_unpriced_fuel(table: Table) -> None:
    """Note a fuel curve beside a cost that has no price for it."""
    terms = terms_by_objective(table.headers)
    if FUEL not in terms or "cost" not in terms or "per_fuel" in terms["cost"]:
        return
    fuel = table.headers[f"{FUEL}_{min(terms[FUEL])}"]
    linear = table.headers.get("cost_c1")
    advice = "If it should, add a column such as 'Fuel price ($/MMBtu)'."
    if linear and "fuel" in linear.text.lower() and linear.measure.endswith("Wh"):
        advice = (
            f"If {linear.text!r} is per MWh of fuel, and not of output, head it '{linear.bare} ({linear.measure}_th)'."
        )
    current_reading().assume(
        f"{table.place}: {fuel.text!r} has no effect on the cost, as the fuel has no price. {advice}"
    )


def note_unlikely_efficiencies(place: str, units: Sequence[Unit], fuel_measure: str | None) -> None:
    """Note efficiencies that no plant has, as when a heat rate in Btu/kWh is taken for MMBtu/MWh."""
    measure = known_measure(fuel_measure or "")
    if measure is None or not measure.is_heat:
        return
    unlikely = []
    for unit in units:
        most_mw = unit.limits_mw[1]
        fuel_mwh = float(curves.values_at(unit.curves[FUEL], np.array([most_mw]))[0] * measure.size) / _MJ_IN_MWH
        if fuel_mwh and most_mw > 0 and not _LIKELY_EFFICIENCY[0] < most_mw / fuel_mwh < _LIKELY_EFFICIENCY[1]:
            unlikely.append(f"{unit.name} ({100 * most_mw / fuel_mwh:.3g}%)")
    if unlikely:
        current_reading().assume(
            f"{place}: with fuel in {fuel_measure}, the efficiency at full output is unlikely for "
            f"{some_of(unlikely)}. Is the fuel curve a heat rate in another unit of measure? Say which in its header, "
            "as in 'fuel_c1 (Btu/kWh)'."
        )


def _parts(measure: str) -> list[str]:
    return [part.strip() for part in re.split(r"(?i)/|\bper\b", measure)]


def _thermal(amount: str) -> str:
    return f"{amount}_th" if re.fullmatch(r"(?i)[kmg]wh", amount) else amount


def _amount_and_per(measure: str) -> tuple[Measure | None, Measure | None]:
    parts = _parts(measure)
    return (known_measure(f"{parts[0]}/h"), known_measure(f"{parts[1]}/h")) if len(parts) == 2 else (None, None)


def _factor(header: Header, place: str, given: str, wanted: str) -> Fraction:
    if given.lower() == wanted.lower():
        return Fraction(1)
    one, other = (known_measure(f"{amount}/h") for amount in (given, wanted))
    factor = factor_between(one, other) if one and other else None
    if factor:
        return factor
    raise header.error(place, f"{given} cannot be converted to {wanted}. Give both in one unit of measure.")
