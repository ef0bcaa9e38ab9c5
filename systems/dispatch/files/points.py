"""A piecewise-linear curve in one cell, as output:value for each point."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.fuel_columns import as_heat_rate
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.errors import InputError
from systems.reading.headers import Header, known_measure
from systems.reading.numbers import plain
from systems.reading.session import current_reading
from systems.reading.tables import Cell, scaled

FROM_P_MIN = ". Blocks that begin at p_min need the value there, as in a column cost_at_min"
_MOST_POINTS = 200
_EXAMPLE = "Write MW:value, with spaces between the points, such as '50:1200 100:2100 150:3300'."
_PER_MWH = {FUEL: "MMBtu/MWh", "cost": "$/MWh"}
_FAR_BEYOND = 100  # times p_max, where the outputs of points cannot be in MW
# What a unit would take with no output, as a share of what it takes at full output. A gas turbine has about 0.3.
_MOST_IDLE = 0.5
_MOST_IDLE_IF_STATED = 0.8  # where the header says that the values are per hour


class SummedPoints(str):
    """The text of a cell whose points come from other columns, with their numbers in MW and for an hour."""

    outputs_mw: list[float]
    values: list[float]

    @classmethod
    def through(cls, outputs_mw: Sequence[float], values: Sequence[float]) -> "SummedPoints":
        points = cls(" ".join(map("{:.10g}:{:.10g}".format, outputs_mw, values)))
        points.outputs_mw, points.values = list(outputs_mw), list(values)
        return points


def split_point_measures(header: Header) -> tuple[str, str]:
    """The measures of the outputs and of the values, from a header such as `cost_points (kW:$/h)`."""
    if both := re.fullmatch(r"(?i)([kmg]we?|%|p\.?u\.?) ?[:,;] ?(.*)", header.measure):
        return both[1], both[2]
    return "", header.measure


def are_rates(header: Header) -> bool:
    """Whether the points' values are per MWh, as heat rates are, and not per hour."""
    measure = known_measure(as_heat_rate(split_point_measures(header)[1]))
    return measure is not None and measure.power == -1


def curve_through(cell: Cell, objective: str, limits_mw: Interval, base_mva: float) -> Vector:
    """The terms of the cell's curve. A value per MWh is the average over the point's whole output."""
    header = Header(cell.column, objective, cell.stated)
    if cell.text == "0" or (are_rates(header) and ":" not in cell.text):  # one rate at every output
        terms = np.zeros(curves.TERM_COUNT)
        terms[curves.C1] = cell.number()
        return terms
    if isinstance(cell.text, SummedPoints):
        return _through_summed(cell, cell.text, limits_mw, base_mva)
    pairs = pairs_in(cell, "point", _EXAMPLE)
    try:
        outputs_mw = _outputs_mw(cell, [output for output, _ in pairs], header, limits_mw[1], base_mva)
        values = np.array([replace(cell, text=value).number() for _, value in pairs])
    except InputError as error:
        raise InputError(f"{error} {_EXAMPLE}") from None
    _check_outputs(cell, header, outputs_mw, limits_mw)
    if are_rates(header):
        current_reading().assume(
            f"In the column {cell.column!r}, each value is read as the average over its whole output, not as the rate "
            "of the next MWh."
        )
        values = values * outputs_mw
    _check_values(cell, header, outputs_mw, values)
    return curves.through_points(outputs_mw.tolist(), values.tolist())


def _through_summed(cell: Cell, points: SummedPoints, limits_mw: Interval, base_mva: float) -> Vector:
    first_mw, last_mw = points.outputs_mw[0], points.outputs_mw[-1]
    if base_mva != 1:
        raise cell.error("points in columns of their own are not read as per unit. Give them in MW.")
    if first_mw > limits_mw[0] + 1e-9 or last_mw < limits_mw[1] - 1e-9:
        raise cell.error(
            f"the points run from {first_mw:.10g} to {last_mw:.10g} MW, but must cover the unit's limits of "
            f"{limits_mw[0]:.10g} to {limits_mw[1]:.10g} MW. Narrow those, as with --edit 'UNIT: p_max={last_mw:.10g}'"
            f"{FROM_P_MIN}."
        )
    return curves.through_points(points.outputs_mw, scaled(np.array(points.values), cell.factor).tolist())


def pairs_in(cell: Cell, what: str, example: str) -> list[list[str]]:
    """The texts on either side of each colon. The other arguments are for the error."""
    text = re.sub(r"\s*:\s*", ":", plain(cell.text))
    pairs = [word.split(":") for word in re.sub(r"[;|\[\]()]|,\s", " ", text).split()]
    if len(pairs) == 1 and text.count(",") == text.count(":") - 1:  # commas alone part the points
        pairs = [word.split(":") for word in text.split(",")]
    for pair in pairs or [[text]]:
        if len(pair) != 2 or not all(pair):
            raise cell.error(f"{':'.join(pair)!r:.60} is not a {what}. {example}")
    if len(pairs) > _MOST_POINTS:
        raise cell.error(f"it has {len(pairs):,} {what}s, but at most {_MOST_POINTS} are taken.")
    return pairs


def _outputs_mw(cell: Cell, texts: Sequence[str], header: Header, most_mw: float, base_mva: float) -> Vector:
    """The points' outputs, in the measure that the header gives them. A percentage is a share of p_max."""
    cells = [replace(cell, text=text, factor=Fraction(1)) for text in texts]
    numbers = np.array([each.number(whole=most_mw) for each in cells])
    of_outputs = header._replace(measure=split_point_measures(header)[0])
    if not of_outputs.measure or base_mva != 1:
        outputs_mw = base_mva * numbers
    elif of_outputs.percent_in_one:
        outputs_mw = numbers * most_mw * of_outputs.percent_in_one / 100
    else:
        outputs_mw = scaled(numbers, of_outputs.factor_to("MW", "The table of units"))
    return np.where([each.is_percentage for each in cells], numbers, outputs_mw)


def _check_outputs(cell: Cell, header: Header, outputs_mw: Vector, limits_mw: Interval) -> None:
    is_not_rising = np.diff(outputs_mw) <= 0
    if is_not_rising.any():
        after_mw = outputs_mw[is_not_rising.argmax()]
        raise cell.error(f"the outputs must rise from each point to the next, but do not after {after_mw:.10g} MW.")
    size_mw = max(map(abs, limits_mw))
    is_far = outputs_mw[-1] > _FAR_BEYOND * size_mw > 0 and not split_point_measures(header)[0]
    is_short = outputs_mw[0] > limits_mw[0] + 1e-4 * size_mw or outputs_mw[-1] < limits_mw[1] - 1e-4 * size_mw
    if is_far or is_short:
        span = f"the points run from {outputs_mw[0]:.10g} to {outputs_mw[-1]:.10g} MW"
        fault = "far beyond" if is_far else "but must cover"
        raise cell.error(
            f"{span}, {fault} the unit's limits of {limits_mw[0]:.10g} to {limits_mw[1]:.10g} MW. A header can give "
            f"the outputs' unit of measure before that of the values, as in '{header.bare} "
            f"(kW:{header.measure or '...'})'."
        )


def _check_values(cell: Cell, header: Header, outputs_mw: Vector, values: Vector) -> None:
    """Question values that look as if they were per MWh, and not per hour."""
    if outputs_mw[0] == values[0] == 0:
        outputs_mw, values = (each[1:] for each in (outputs_mw, values))
    if len(values) < 2 or values.min() <= 0 or outputs_mw[0] < 0:
        return
    advice = f"If the values are per MWh, say so in the header: '{header.bare} ({_PER_MWH.get(header.name, 't/MWh')})'."
    if header.measure:
        advice = f"Are the values really in {header.measure}?"
    if header.name == FUEL and not header.measure and (np.diff(values) < 0).all():
        raise cell.error(f"the unit would burn less fuel in an hour as its output rises. {advice}")
    oddity = _oddity(header, outputs_mw, values)
    if oddity:
        current_reading().assume(
            f"{cell.place}, column {cell.column}: the {header.name} for an hour {oddity}. {advice}"
        )


def _oddity(header: Header, outputs_mw: Vector, values: Vector) -> str:
    slope = (values[-1] - values[0]) / (outputs_mw[-1] - outputs_mw[0])
    idle_share = 1 - slope * outputs_mw[-1] / values[-1]  # of the value at full output, by a line through the ends
    is_flat = (idle_share > _MOST_IDLE_IF_STATED and outputs_mw[0] > 0) if header.measure else idle_share > _MOST_IDLE
    if is_flat or (header.name in _PER_MWH and (np.diff(values) < 0).any()):
        return "falls, or hardly rises, as the output rises"
    if header.name == "cost" and not header.measure and values[-1] < outputs_mw[-1]:
        return "comes to less than 1 per MWh"
    return ""
