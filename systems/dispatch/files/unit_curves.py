"""A unit's curves from its row: coefficients, points, and prices per unit of fuel, all added up."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.curve_columns import TERMS
from systems.dispatch.files.points import curve_through
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.reading.session import how_to_set
from systems.reading.tables import Row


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
    return (
        curves.added(terms, curve_through(points, objective, limits_mw, base_mva)) if points and points.text else terms
    )
