"""From the rows of a table to checked units."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.unit_columns import POWER_COLUMNS, TERMS, USUAL_COLUMNS, check_columns, objectives_in
from systems.dispatch.units import Interval, Unit
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.numbers import plain
from systems.reading.session import how_to_set
from systems.reading.tables import Cell, Row, Table, read_table

_ZONE = re.compile(r"(-?\d+[.,]?\d*)-(-?\d+[.,]?\d*)")


def read_units(path: Path, options: ProblemOptions) -> list[Unit]:
    table = read_table(path, required=("p_min", "p_max"), optional=USUAL_COLUMNS)
    check_unit_table(table, options)
    return units_of(table.place, list(table), options)


def check_unit_table(table: Table, options: ProblemOptions) -> None:
    sizes.check_limit(table.place, len(table), sizes.UNITS, "units")
    check_columns(table)
    for name in table.headers:
        table.check_measure(name, per_unit=options.base_mva_of("limits" if name in POWER_COLUMNS else "curves") != 1)


def units_of(place: str, rows: Sequence[Row], options: ProblemOptions) -> list[Unit]:
    objectives = objectives_in(place, rows[0].keys())
    units: dict[str, Unit] = {}
    for position, row in enumerate(rows, 1):
        name = row["unit"].name() if "unit" in row else str(position)
        if name in units:
            raise row["unit"].error(f"an earlier unit is also called {name!r}.")
        units[name] = _unit(name, row, objectives, options)
    return list(units.values())


def _unit(name: str, row: Row, objectives: list[str], options: ProblemOptions) -> Unit:
    base_mva = options.base_mva_of("limits")
    limits_mw = p_min, p_max = _in_mw(row["p_min"].number(), base_mva), _in_mw(row["p_max"].number(), base_mva)
    if p_min > p_max:
        raise row["p_min"].error(f"unit {name} has p_min {p_min:.10g} above p_max {p_max:.10g}.")
    bus = row["bus"].whole_number() if "bus" in row and row["bus"].text else None
    window_mw = _ramp_window(row, base_mva)
    if window_mw[0] > p_max or window_mw[1] < p_min:
        raise row["p_prev"].error(
            f"unit {name} can reach {window_mw[0]:.10g} to {window_mw[1]:.10g} MW, which misses its limits "
            f"of {p_min:.10g}-{p_max:.10g} MW."
        )
    unit_curves = {each: _curve(row, each, limits_mw, options.base_mva_of("curves")) for each in objectives}
    unit = Unit(name, limits_mw, unit_curves, window_mw, _zones(row["zones"], base_mva) if "zones" in row else (), bus)
    if not unit.ranges_mw:
        raise row["zones"].error(f"the prohibited zones leave unit {name} no allowed output.")
    return unit


def _in_mw(power: float, base_mva: float) -> float:
    return power if base_mva == 1 else round(power * base_mva, 10)  # 1.1 x 100 is 110.00000000000001


def _optional(row: Row, column: str, default: float) -> float:
    return row[column].number(if_empty=default) if column in row else default


def _curve(row: Row, objective: str, limits_mw: Interval, base_mva: float) -> Vector:
    terms = np.zeros(curves.TERM_COUNT)
    for term, position in TERMS.items():
        if cell := row.get(f"{objective}_{term}"):
            # A blank pollutant is a clean unit; a blank cost is more likely a slip than a free one.
            terms[position] = cell.number(if_empty=None if objective == "cost" else 0.0)
    if objective == "cost":
        terms[curves.VALVE_AMP] = abs(_optional(row, "valve_amp", 0.0))
        terms[curves.VALVE_FREQ] = abs(_optional(row, "valve_freq", 0.0))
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
    return terms


def _ramp_window(row: Row, base_mva: float) -> Interval:
    down_mw, up_mw = (_in_mw(_optional(row, column, math.inf), base_mva) for column in ("ramp_down", "ramp_up"))
    for column, ramp_mw in (("ramp_down", down_mw), ("ramp_up", up_mw)):
        if ramp_mw < 0:
            raise row[column].error("a ramp limit cannot be negative.")
    previous_mw = _in_mw(_optional(row, "p_prev", math.nan), base_mva)
    return (-math.inf, math.inf) if math.isnan(previous_mw) else (previous_mw - down_mw, previous_mw + up_mw)


def _zones(cell: Cell, base_mva: float) -> tuple[Interval, ...]:
    zones = []
    for text in re.sub(r"[;\[\]()]|, ", " ", plain(cell.text).replace(" - ", "-")).split():
        match = _ZONE.fullmatch(text)
        edges_mw = [_in_mw(replace(cell, text=edge).number(), base_mva) for edge in match.groups()] if match else []
        if not edges_mw or edges_mw[0] >= edges_mw[1]:
            raise cell.error(f"{text!r} is not a zone. Write low-high in MW, such as '210-240 350-380'.")
        zones.append((edges_mw[0], edges_mw[1]))
    return tuple(zones)
