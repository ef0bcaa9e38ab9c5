"""A unit's curves from its row: coefficients, points, and prices per unit of fuel, all added up."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.column_names import TERMS
from systems.dispatch.files.points import curve_through
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.reading.session import how_to_set
from systems.reading.tables import Cell, Row

_POWERS_OF_P = {curves.C1: 1, curves.C2: 2, curves.C3: 3, curves.EXP_RATE: 1, curves.VALVE_FREQ: 1}


def curves_of(row: Row, objectives: Sequence[str], limits_mw: Interval, base_mva: float) -> dict[str, Vector]:
    by_name = {name: _curve(row, name, limits_mw, base_mva) for name in objectives}
    for name in objectives:
        if per_fuel := row.get(f"{name}_per_fuel"):
            by_name[name] = _with_fuel(name, by_name[name], by_name[FUEL], per_fuel)
    return by_name


def _with_fuel(objective: str, curve: Vector, fuel: Vector, per_fuel: Cell) -> Vector:
    """The curve plus the fuel times its price or its emission factor."""
    burns_fuel = fuel.any()
    factor = per_fuel.number(if_empty=None if objective == "cost" and burns_fuel else 0.0)
    if factor and curve[curves.EXP_AMP] and fuel[curves.EXP_AMP]:
        raise per_fuel.error(
            f"the curves of {objective} and of fuel both have an exponential term, which cannot be added."
        )
    if factor and not burns_fuel:
        raise per_fuel.error("the unit has no fuel curve. Give it one, or leave this cell empty.")
    return curves.added(curve, fuel, factor)


def _curve(row: Row, objective: str, limits_mw: Interval, base_mva: float) -> Vector:
    terms = _coefficients(row, objective, limits_mw)
    for position, power in _POWERS_OF_P.items():
        terms[position] /= base_mva**power
    exponent = max(terms[curves.EXP_RATE] * limit for limit in limits_mw)
    if terms[curves.EXP_AMP] and exponent > 100:
        raise row[f"{objective}_exp_rate"].error(
            f"the term reaches exp({exponent:.4g}) within the unit's limits. If the curves are per unit, say so: "
            f"{how_to_set({'base_mva': 100, 'per_unit': 'curves'})}."
        )
    points = row.get(f"{objective}_points")
    if points and points.text:
        return curves.added(terms, curve_through(points, objective, limits_mw, base_mva))
    return terms


def _coefficients(row: Row, objective: str, limits_mw: Interval) -> Vector:
    """The terms as written. A blank pollutant is a clean unit; a blank cost is more likely a slip than a free one."""
    cells = {position: row[f"{objective}_{term}"] for term, position in TERMS.items() if f"{objective}_{term}" in row}
    other_costs = [row[name] for name in ("cost_points", "cost_per_fuel") if name in row]
    is_needed = objective == "cost" and not any(cell.text for cell in other_costs)
    if is_needed and not cells:
        raise other_costs[0].error("the cell is empty, but the unit needs a cost, even if it is 0.")
    terms = np.zeros(curves.TERM_COUNT)
    for position, cell in cells.items():
        if is_needed and not cell.text:
            edit = how_to_set({"edit": f"{cell.column}=: {cell.column}=0"})
            raise cell.error(f"the cell is empty, but needs a number. If every empty one is 0: {edit}.")
        terms[position] = cell.number(if_empty=0.0)
    if objective == "cost":
        for position, name in ((curves.VALVE_AMP, "valve_amp"), (curves.VALVE_FREQ, "valve_freq")):
            terms[position] = abs(row[name].number(if_empty=0.0)) if name in row else 0.0
        terms[curves.VALVE_ORIGIN_MW] = limits_mw[0]
    return terms
