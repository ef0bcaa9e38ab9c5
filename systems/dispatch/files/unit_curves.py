"""A unit's curves from its row: coefficients, points, and prices per unit of fuel, all added up."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.curve_columns import TERMS
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.errors import InputError
from systems.reading.headers import known_measure
from systems.reading.measures import factor_between
from systems.reading.numbers import plain
from systems.reading.session import how_to_set
from systems.reading.tables import Cell, Row, Table

_MOST_POINTS = 200
_EXAMPLE = "Write MW:value, with spaces between the points, such as '50:1200 100:2100 150:3300'."


def curves_of(row: Row, objectives: Sequence[str], limits_mw: Interval, base_mva: float) -> dict[str, Vector]:
    own = {name: _curve(row, name, limits_mw, base_mva) for name in objectives}
    for name in objectives:
        if cell := row.get(f"{name}_per_fuel"):
            burns_fuel = own[FUEL].any()
            factor = cell.number(if_empty=None if name == "cost" and burns_fuel else 0.0)
            if factor and own[name][curves.EXP_AMP] and own[FUEL][curves.EXP_AMP]:
                raise cell.error(
                    f"the curves of {name} and of fuel both have an exponential term, which cannot be added."
                )
            if factor and not burns_fuel:
                raise cell.error("the unit has no fuel curve. Give it one, or leave this cell empty.")
            own[name] = curves.added(own[name], own[FUEL], factor)
    return own


def convert_price(table: Table, objective: str, measures: dict[str, str | None]) -> str | None:
    """Bring the column per unit of fuel to the fuel curve's measure. Returns the objective's, if any is stated."""
    header = table.headers[name := f"{objective}_per_fuel"]
    if not header.measure:
        return measures[objective]
    amount, *per = (part.strip() for part in re.split(r"(?i)/|\bper\b", header.measure))
    if len(per) != 1:
        raise header.error(
            table.place, f"its measure should be per unit of fuel, such as $/MMBtu, not {header.measure!r}."
        )
    factor, amounts = Fraction(1), [(measures[each] or "").removesuffix("/h") for each in (objective, FUEL)]
    for given, wanted in ((amount, amounts[0] or amount), (amounts[1] or per[0], per[0])):
        one, other = known_measure(f"{given}/h"), known_measure(f"{wanted}/h")
        if given.lower() != wanted.lower():
            if not (one and other and (step := factor_between(one, other))):
                raise header.error(table.place, f"{given} cannot be converted to {wanted}. Give both in one measure.")
            factor *= step
    table.scale(name, factor, f"{amounts[0] or amount}/{amounts[1] or per[0]}")
    whole = known_measure(f"{amount}/h")
    return measures[objective] or f"{whole.amount if whole else amount}/h"


def _curve(row: Row, objective: str, limits_mw: Interval, base_mva: float) -> Vector:
    terms, points = np.zeros(curves.TERM_COUNT), row.get(f"{objective}_points")
    cells = {position: row[name] for term, position in TERMS.items() if (name := f"{objective}_{term}") in row}
    # A blank pollutant is a clean unit; a blank cost is more likely a slip than a free one.
    is_priced_otherwise = any(row[name].text for name in ("cost_points", "cost_per_fuel") if name in row)
    is_needed = objective == "cost" and not is_priced_otherwise
    for position, cell in cells.items():
        terms[position] = cell.number(if_empty=None if is_needed else 0.0)
    if is_needed and not cells:
        raise (points or row["cost_per_fuel"]).error("the cell is empty, but the unit needs a cost, even if it is 0.")
    if objective == "cost":
        for position, name in ((curves.VALVE_AMP, "valve_amp"), (curves.VALVE_FREQ, "valve_freq")):
            terms[position] = abs(row[name].number(if_empty=0.0)) if name in row else 0.0
        terms[curves.VALVE_ORIGIN_MW] = limits_mw[0]
    powers_of_p = {curves.C1: 1, curves.C2: 2, curves.C3: 3, curves.EXP_RATE: 1, curves.VALVE_FREQ: 1}
    for position, power in powers_of_p.items():
        terms[position] /= base_mva**power
    exponent = max(terms[curves.EXP_RATE] * limit for limit in limits_mw)
    if terms[curves.EXP_AMP] and exponent > 100:
        raise row[f"{objective}_exp_rate"].error(
            f"the term reaches exp({exponent:.4g}) within the unit's limits. If the curves are per unit, say so: "
            f"{how_to_set({'base_mva': 100, 'per_unit': 'curves'})}."
        )
    return curves.added(terms, _through(points, limits_mw, base_mva)) if points and points.text else terms


def _through(cell: Cell, limits_mw: Interval, base_mva: float) -> Vector:
    text = re.sub(r"\s*:\s*", ":", plain(cell.text))
    pairs = [word.split(":") for word in re.sub(r"[;|\[\]()]|,\s", " ", text).split()]
    if len(pairs) == 1 and text.count(",") == text.count(":") - 1:  # commas alone part the points
        pairs = [word.split(":") for word in text.split(",")]
    if text == "0":
        return np.zeros(curves.TERM_COUNT)
    if odd := [":".join(pair) for pair in pairs if len(pair) != 2 or not all(pair)] or [text] * (not pairs):
        raise cell.error(f"{odd[0]!r:.60} is not a point. {_EXAMPLE}")
    if len(pairs) > _MOST_POINTS:
        raise cell.error(f"it has {len(pairs):,} points, but at most {_MOST_POINTS} are taken.")
    try:
        outputs_mw = [base_mva * replace(cell, text=output, factor=Fraction(1)).number() for output, _ in pairs]
        values = [replace(cell, text=value).number() for _, value in pairs]
    except InputError as error:
        raise InputError(f"{error} {_EXAMPLE}") from None
    if (np.diff(outputs_mw) <= 0).any():
        after = outputs_mw[(np.diff(outputs_mw) <= 0).argmax()]
        raise cell.error(f"the outputs must rise from each point to the next, but do not after {after:.10g} MW.")
    rounding_mw = 1e-4 * max(map(abs, limits_mw))
    if outputs_mw[0] > limits_mw[0] + rounding_mw or outputs_mw[-1] < limits_mw[1] - rounding_mw:
        raise cell.error(
            f"the points run from {outputs_mw[0]:.10g} to {outputs_mw[-1]:.10g} MW, but must cover the unit's limits "
            f"of {limits_mw[0]:.10g} to {limits_mw[1]:.10g} MW."
        )
    return curves.through_points(outputs_mw, values)
