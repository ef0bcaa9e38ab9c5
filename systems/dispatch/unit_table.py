"""Read and check a table of units."""

import difflib
import math
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.ranges import Interval
from systems.dispatch.units import Unit
from systems.errors import InputError, unknown_name
from systems.tables import Cell, Row, read_table

_TERMS = {
    "c0": curves.C0,
    "c1": curves.C1,
    "c2": curves.C2,
    "c3": curves.C3,
    "exp_amp": curves.EXP_AMP,
    "exp_rate": curves.EXP_RATE,
}
_PLAIN_COLUMNS = (
    *("unit", "bus", "p_min", "p_max", "valve_amp", "valve_freq"),
    *("p_prev", "ramp_up", "ramp_down", "zones"),
)
# A name starts with a letter, so that it stays text as a spreadsheet's header.
_CURVE_COLUMN = re.compile(rf"([^\W\d_][\w.]*?)_({'|'.join(_TERMS)})")
_RESULT_COLUMN = re.compile(r"loss|loss_mw|algorithm|island|row|violation|p_.*")
_ZONE = re.compile(r"(-?\d+\.?\d*)-(-?\d+\.?\d*)")


def read_units(path: Path) -> list[Unit]:
    rows = read_table(path, required=("p_min", "p_max"))
    objectives = _objectives_in(path, rows[0].keys())
    units: dict[str, Unit] = {}
    for position, row in enumerate(rows, 1):
        name = row["unit"].text if "unit" in row else str(position)
        if not name or not name.isprintable():
            raise row["unit"].error("a unit needs a name, on one line.")
        if name in units:
            raise row["unit"].error(f"an earlier unit is also called {name!r}.")
        units[name] = _unit(name, row, objectives)
    return list(units.values())


def _objectives_in(path: Path, columns: Collection[str]) -> list[str]:
    """Cost, then the pollutants in the order of their columns."""
    terms: dict[str, set[str]] = {}
    for column in columns:
        if match := _CURVE_COLUMN.fullmatch(column):
            terms.setdefault(match[1], set()).add(match[2])
    known = [*_PLAIN_COLUMNS, *(f"{name}_{term}" for name in terms or ["cost"] for term in _TERMS)]
    for column in columns:
        if column not in known:
            raise InputError(f"{path}, header: {unknown_name('column', column, known)}")
    if not terms:
        raise InputError(f"{path}, header: no cost or pollutant columns, such as cost_c0, cost_c1, cost_c2.")
    for name in terms:
        if _RESULT_COLUMN.fullmatch(name):
            raise InputError(f"{path}, header: a pollutant cannot be called {name!r}; results use that name.")
        # A misspelt prefix would otherwise split one curve into two objectives.
        for twin in difflib.get_close_matches(name, terms, cutoff=0.75):
            if not terms[name] & terms[twin]:
                raise InputError(
                    f"{path}, header: are the columns {name}_{min(terms[name])} and {twin}_{min(terms[twin])} "
                    "one curve? Spell them alike, or give both curves all their columns."
                )
    pairs = [("valve_amp", "valve_freq"), *((f"{name}_exp_amp", f"{name}_exp_rate") for name in terms)]
    for first, second in pairs:
        if (first in columns) != (second in columns):
            raise InputError(f"{path}, header: {first} and {second} go together, but only one is there.")
    if "valve_amp" in columns and "cost" not in terms:
        raise InputError(f"{path}, header: there are valve-point columns, but no cost_c0, cost_c1 or cost_c2.")
    return sorted(terms, key=lambda name: name != "cost")


def _unit(name: str, row: Row, objectives: list[str]) -> Unit:
    limits_mw = p_min, p_max = row["p_min"].number(), row["p_max"].number()
    if p_min > p_max:
        raise row["p_min"].error(f"unit {name} has p_min {p_min:.10g} above p_max {p_max:.10g}.")
    bus = row["bus"].whole_number() if "bus" in row and row["bus"].text else None
    window_mw = _ramp_window(row)
    if window_mw[0] > p_max or window_mw[1] < p_min:
        raise row["p_prev"].error(
            f"unit {name} can reach {window_mw[0]:.10g} to {window_mw[1]:.10g} MW, which misses its limits "
            f"of {p_min:.10g}-{p_max:.10g} MW."
        )
    unit_curves = {objective: _curve(row, objective, limits_mw) for objective in objectives}
    unit = Unit(name, limits_mw, unit_curves, window_mw, _zones(row["zones"]) if "zones" in row else (), bus)
    if not unit.ranges_mw:
        raise row["zones"].error(f"the prohibited zones leave unit {name} no allowed output.")
    return unit


def _optional(row: Row, column: str, default: float) -> float:
    return row[column].number(if_empty=default) if column in row else default


def _curve(row: Row, objective: str, limits_mw: Interval) -> Vector:
    terms = np.zeros(curves.TERM_COUNT)
    for term, position in _TERMS.items():
        if cell := row.get(f"{objective}_{term}"):
            # A blank pollutant is a clean unit; a blank cost is more likely a slip than a free one.
            terms[position] = cell.number(if_empty=None if objective == "cost" else 0.0)
    if objective == "cost":
        terms[curves.VALVE_AMP] = abs(_optional(row, "valve_amp", 0.0))
        terms[curves.VALVE_FREQ] = abs(_optional(row, "valve_freq", 0.0))
        terms[curves.VALVE_ORIGIN_MW] = limits_mw[0]
    exponent = max(terms[curves.EXP_RATE] * limit for limit in limits_mw)
    if terms[curves.EXP_AMP] and exponent > 100:
        raise row[f"{objective}_exp_rate"].error(
            f"the term reaches exp({exponent:.4g}) within the unit's limits. The rate must be in 1/MW: "
            "divide a per-unit rate by the MVA base."
        )
    return terms


def _ramp_window(row: Row) -> Interval:
    down_mw, up_mw = (_optional(row, column, math.inf) for column in ("ramp_down", "ramp_up"))
    for column, ramp_mw in (("ramp_down", down_mw), ("ramp_up", up_mw)):
        if ramp_mw < 0:
            raise row[column].error("a ramp limit cannot be negative.")
    previous_mw = _optional(row, "p_prev", math.nan)
    return (-math.inf, math.inf) if math.isnan(previous_mw) else (previous_mw - down_mw, previous_mw + up_mw)


def _zones(cell: Cell) -> tuple[Interval, ...]:
    zones = []
    for text in cell.text.split():
        match = _ZONE.fullmatch(text)
        if not match or float(match[1]) >= float(match[2]):
            raise cell.error(f"{text!r} is not a zone. Write low-high in MW, such as '210-240 350-380'.")
        zones.append((float(match[1]), float(match[2])))
    return tuple(zones)
