"""Limits on the units' outputs, such as p_wind<=60. They narrow the search, and leave the plant as it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from systems.caps import Cap
from systems.dispatch import curves
from systems.dispatch.units import Unit
from systems.errors import InputError


def capped_units(units: Sequence[Unit], caps: Sequence[Cap]) -> list[Unit]:
    """The units with the limits that hold for all of their periods."""
    by_column = {f"p_{unit.name}": unit for unit in units}
    for cap in caps:
        if cap.name in by_column:
            by_column[cap.name] = _capped(by_column[cap.name], cap)
    return list(by_column.values())


def idled_by(units: Sequence[Unit], caps: Sequence[Cap]) -> list[int]:
    """The units that a limit of 0 on a total, such as co2<=0, holds at 0 MW. No search would hit that exactly."""
    idled = []
    for cap in caps:
        is_zero = cap.is_upper and cap.edge == 0 and cap.name.lower() in units[0].curves
        if is_zero and all(_is_never_negative(unit, cap.name.lower()) for unit in units):
            idled += [index for index, unit in enumerate(units) if _is_zero_only_when_idle(unit, cap.name.lower())]
    return idled


def _capped(unit: Unit, cap: Cap) -> Unit:
    low_mw, high_mw = unit.capped_mw
    capped_mw = (low_mw, min(high_mw, cap.edge)) if cap.is_upper else (max(low_mw, cap.edge), high_mw)
    capped = replace(unit, capped_mw=capped_mw)
    if not capped.ranges_mw:
        word, edge_mw = ("least", unit.ranges_mw[0][0]) if cap.is_upper else ("most", unit.ranges_mw[-1][1])
        raise InputError(f"the limit {cap} cannot be met: the {word} possible is {edge_mw:.10g} MW.")
    return capped


def _corner_values(unit: Unit, name: str) -> np.ndarray:
    """A curve's values at the unit's limits and at its knots, ascending in output."""
    knots_mw, _ = curves.hinges_of(unit.curves[name])
    corners_mw = np.unique(np.append(knots_mw, unit.limits_mw).clip(*unit.limits_mw))
    return curves.values_at(unit.curves[name], corners_mw)


def _is_never_negative(unit: Unit, name: str) -> bool:
    terms = unit.curves[name]
    if not terms[[curves.C2, curves.C3, curves.EXP_AMP]].any():  # then it is straight between its corners
        return bool((_corner_values(unit, name) >= 0).all())
    _, bends = curves.hinges_of(terms)
    return bool(unit.limits_mw[0] >= 0 and (terms[: curves.EXP_AMP + 1] >= 0).all() and (bends >= 0).all())


def _is_zero_only_when_idle(unit: Unit, name: str) -> bool:
    first, *others = _corner_values(unit, name)
    return unit.limits_mw[0] == 0 and first == 0 and all(value > 0 for value in others)
