"""A piecewise-linear curve in one cell, as output:value for each point."""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.fuel_columns import as_heat_rate
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.errors import InputError
from systems.reading.headers import Header, known_measure, split_measure
from systems.reading.numbers import plain
from systems.reading.session import current_reading
from systems.reading.tables import Cell, scaled

_MOST_POINTS = 200
_EXAMPLE = "Write MW:value, with spaces between the points, such as '50:1200 100:2100 150:3300'."
_PER_MWH = {FUEL: "MMBtu/MWh", "cost": "$/MWh"}
_FAR_BEYOND = 100  # times p_max, where the outputs of points cannot be in MW


def split_point_measures(header: Header) -> tuple[str, str]:
    """Those of the outputs and of the values, from a header such as `cost_points (kW:$/h)`."""
    if both := re.fullmatch(r"(?i)([kmg]we?|%|p\.?u\.?) ?[:,;] ?(.*)", header.measure):
        return both[1], both[2]
    return "", header.measure


def are_rates(header: Header) -> bool:
    """Whether the points' values are per MWh, as heat rates are, and not per hour."""
    measure = known_measure(as_heat_rate(split_point_measures(header)[1]))
    return measure is not None and measure.power == -1


def curve_through(cell: Cell, objective: str, limits_mw: Interval, base_mva: float) -> Vector:
    """Its terms. A value per MWh is the average over the point's whole output."""
    if cell.text == "0":
        return np.zeros(curves.TERM_COUNT)
    header = Header(cell.column, objective, split_measure(cell.column)[1])
    outputs, values = _numbers_in(cell)
    outputs_mw = _in_mw(outputs, header, limits_mw, base_mva)
    _check_outputs(cell, header, outputs_mw, limits_mw)
    if are_rates(header):
        current_reading().note(
            f"In the column {cell.column!r}, each value is taken for the average over its whole output, not for the "
            "rate of the next MWh."
        )
        values = values * outputs_mw
    _check_values(cell, header, outputs_mw, values)
    return curves.through_points(outputs_mw.tolist(), values.tolist())


def _numbers_in(cell: Cell) -> tuple[Vector, Vector]:
    text = re.sub(r"\s*:\s*", ":", plain(cell.text))
    pairs = [word.split(":") for word in re.sub(r"[;|\[\]()]|,\s", " ", text).split()]
    if len(pairs) == 1 and text.count(",") == text.count(":") - 1:  # commas alone part the points
        pairs = [word.split(":") for word in text.split(",")]
    for pair in pairs or [[text]]:
        if len(pair) != 2 or not all(pair):
            raise cell.error(f"{':'.join(pair)!r:.60} is not a point. {_EXAMPLE}")
    if len(pairs) > _MOST_POINTS:
        raise cell.error(f"it has {len(pairs):,} points, but at most {_MOST_POINTS} are taken.")
    try:
        outputs = [replace(cell, text=output, factor=Fraction(1), measure="MW").number() for output, _ in pairs]
        values = [replace(cell, text=value).number() for _, value in pairs]
    except InputError as error:
        raise InputError(f"{error} {_EXAMPLE}") from None
    return np.array(outputs), np.array(values)


def _in_mw(outputs: Vector, header: Header, limits_mw: Interval, base_mva: float) -> Vector:
    of_outputs = header._replace(measure=split_point_measures(header)[0])
    if not of_outputs.measure or base_mva != 1:
        return base_mva * outputs
    if of_outputs.percent_in_one:
        return outputs * limits_mw[1] * of_outputs.percent_in_one / 100
    return scaled(outputs, of_outputs.factor_to("MW", "The table of units"))


def _check_outputs(cell: Cell, header: Header, outputs_mw: Vector, limits_mw: Interval) -> None:
    for after_mw in outputs_mw[:-1][np.diff(outputs_mw) <= 0]:
        raise cell.error(f"the outputs must rise from each point to the next, but do not after {after_mw:.10g} MW.")
    size_mw = max(map(abs, limits_mw))
    is_far = outputs_mw[-1] > _FAR_BEYOND * size_mw > 0 and not split_point_measures(header)[0]
    is_short = outputs_mw[0] > limits_mw[0] + 1e-4 * size_mw or outputs_mw[-1] < limits_mw[1] - 1e-4 * size_mw
    if is_far or is_short:
        span = f"the points run from {outputs_mw[0]:.10g} to {outputs_mw[-1]:.10g} MW"
        fault = "far beyond" if is_far else "but must cover"
        raise cell.error(
            f"{span}, {fault} the unit's limits of {limits_mw[0]:.10g} to {limits_mw[1]:.10g} MW. A header can give "
            f"the outputs' measure before that of the values, as in '{header.bare} (kW:{header.measure or '...'})'."
        )


def _check_values(cell: Cell, header: Header, outputs_mw: Vector, values: Vector) -> None:
    """More output takes more fuel. Values that do not rise are likely to be per MWh."""
    if len(values) < 2 or values.min() <= 0:
        return
    advice = f"If the values are per MWh, say so in the header: '{header.bare} ({_PER_MWH.get(header.name, 't/MWh')})'."
    if header.measure:
        advice = f"Are the values really in {header.measure}?"
    steps = np.diff(values)
    if header.name == FUEL and not header.measure and (steps < 0).all():
        raise cell.error(f"the unit would burn less fuel in an hour as its output rises. {advice}")
    # Even a unit that idles dearly needs a fifth more to go from half its output to all of it.
    is_flat = outputs_mw[0] > 0 and values[-1] / values[0] - 1 < 0.2 * (1 - outputs_mw[0] / outputs_mw[-1])
    if is_flat or (header.name in _PER_MWH and (steps < 0).any()):
        current_reading().note(
            f"{cell.place}, column {cell.column}: the {header.name} for an hour falls, or hardly rises, as the output "
            f"rises. {advice}"
        )
