"""What a unit's row says of its starts and stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from systems.dispatch.files.points import pairs_in
from systems.dispatch.files.switching_columns import YES_OR_NO, is_per_mw
from systems.dispatch.plant import FUEL
from systems.dispatch.switching import Switching
from systems.dispatch.units import Unit
from systems.reading.headers import Header
from systems.reading.tables import Cell, Row

Steps = dict[float, float]  # the value of a start, from so many hours off
_EXAMPLE = "Write one number, or hours off:value with spaces between the pairs, such as '1:300 8:500'."


def with_switching(unit: Unit, row: Row) -> Unit:
    """The unit with its least times, its state before the first period, and the values of its starts and stops."""
    switching = Switching(
        min_up_h=_least_time_h(row.get("min_up_h")),
        min_down_h=_least_time_h(row.get("min_down_h")),
        initial_h=_initial_h(row.get("initial_h"), unit),
        must_run=is_yes(row.get("must_run"), if_empty=False),
    )
    switching = with_values(switching, row, list(unit.curves), unit.limits_mw[1])
    return replace(unit, switching=switching, gives_reserve=is_yes(row.get("reserve"), if_empty=True))


def with_values(switching: Switching, row: Row, curves: Sequence[str], most_mw: float) -> Switching:
    """With the starts and stops that the row gives for these curves. Their fuel is priced as any other."""
    lags_h = (0.0, *switching.lags_h)
    starts = {name: dict(zip(lags_h, values, strict=True)) for name, values in switching.starts.items()}
    stops = dict(switching.stops)
    for name in curves:
        start, stop = row.get(f"{name}_start"), row.get(f"{name}_stop")
        if start and start.text:
            starts[name] = _steps_in(start, most_mw)
        if stop and stop.text:
            stops[name] = _value_in(stop, most_mw)

    lags_h = tuple(sorted({0.0}.union(*starts.values())))
    values = {name: np.array([_value_at(steps, lag_h) for lag_h in lags_h]) for name, steps in starts.items()}
    burns_fuel = np.any(values.get(FUEL, 0.0)) or stops.get(FUEL, 0.0)
    for name in curves:
        per_fuel = row.get(f"{name}_per_fuel")
        if per_fuel and burns_fuel:
            factor = per_fuel.number(if_empty=None if name == "cost" else 0.0)
            values[name] = values.get(name, np.zeros(len(lags_h))) + factor * values.get(FUEL, 0.0)
            stops[name] = stops.get(name, 0.0) + factor * stops.get(FUEL, 0.0)
    by_curve = {name: tuple(each.tolist()) for name, each in values.items()}
    return replace(switching, lags_h=lags_h[1:], starts=by_curve, stops=stops)


def _value_at(steps: Mapping[float, float], off_h: float) -> float:
    return steps[max(lag_h for lag_h in steps if lag_h <= off_h)]


def _steps_in(cell: Cell, most_mw: float) -> Steps:
    if ":" not in cell.text:
        return {0.0: _value_in(cell, most_mw)}
    pairs = pairs_in(cell, "pair", _EXAMPLE)
    lags_h = [replace(cell, text=hours, factor=Fraction(1)).number() for hours, _ in pairs]
    if lags_h[0] < 0 or (np.diff(lags_h) <= 0).any():
        raise cell.error(f"the hours off must be 0 or more, and rise from each pair to the next. {_EXAMPLE}")
    values = [_value_in(replace(cell, text=value), most_mw) for _, value in pairs]
    return dict(zip([0.0, *lags_h[1:]], values, strict=True))  # the first holds for fewer hours too


def _value_in(cell: Cell, most_mw: float) -> float:
    value = _amount_in(cell, "the value of a start or a stop")
    return value * most_mw if is_per_mw(Header(cell.column, "", cell.stated)) else value


def _least_time_h(cell: Cell | None) -> float:
    return _amount_in(cell, "a least time") if cell and cell.text else 0.0


def _amount_in(cell: Cell, what: str) -> float:
    if cell.is_percentage or cell.number() < 0:
        raise cell.error(f"{what} must be a number from 0 up, not {cell.text}.")
    return cell.number()


def _initial_h(cell: Cell | None, unit: Unit) -> float | None:
    if cell is None or not cell.text:
        return None
    initial_h = cell.number()
    if initial_h == 0:
        raise cell.error("0 says neither on nor off. Give the hours on, or minus the hours off, or leave it empty.")
    if initial_h < 0 and unit.previous_mw:
        raise cell.error(f"unit {unit.name} has been off, but its p_prev is {unit.previous_mw:.10g} MW.")
    if initial_h > 0 and unit.previous_mw == 0 and unit.least_mw > 0:
        raise cell.error(f"unit {unit.name} has been on, but its p_prev is 0. For hours off, write {-initial_h:.6g}.")
    return initial_h


def is_yes(cell: Cell | None, if_empty: bool) -> bool:
    if cell is None or not cell.text:
        return if_empty
    answer = YES_OR_NO.get(cell.text.lower())
    if answer is None and not cell.text[0].isalpha() and cell.number() in (0, 1):
        answer = cell.number() == 1
    if answer is None:
        raise cell.error(f"it should be 1 for yes or 0 for no, not {cell.text!r}.")
    return answer


def start_limit_mw(cell: Cell | None, unit: Unit, base_mva: float) -> float:
    """p_start or p_stop."""
    if cell is None or not cell.text:
        return math.inf
    limit_mw = round(cell.number() * base_mva, 10)
    if limit_mw < unit.least_mw - 1e-9:
        raise cell.error(
            f"unit {unit.name} cannot run below {unit.least_mw:.10g} MW, so it could never start or stop. The column "
            "is the whole output in MW, not the part above p_min."
        )
    return max(limit_mw, unit.least_mw)
