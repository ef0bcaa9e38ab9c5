"""From the points or the blocks of one unit to its curves."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from systems.dispatch.files.block_columns import ABOVE, AT, AT_MIN, QUANTITY, STEP, UP_TO, WIDTH, Family, Role, is_blank
from systems.dispatch.files.fuel_columns import as_heat_rate
from systems.dispatch.files.points import FROM_P_MIN, SummedPoints
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Interval
from systems.errors import InputError
from systems.reading.complaints import Complaints
from systems.reading.headers import known_measure, squashed
from systems.reading.measures import Measure, factor_between
from systems.reading.session import current_reading
from systems.reading.tables import Cell, Row, scaled

Rung = dict[Role, Cell]  # one point or block
Curves = dict[str, SummedPoints]

_ROUNDING = 0.005  # of p_max, by which rounded blocks may miss it
_AGREEMENT = 0.01  # between an average rate and the sum of the steps up to it
_MOST_SHARE = 1.2
_USUAL_AMOUNTS = {"btu": "MMBtu", "kj": "GJ", "kcal": "Gcal"}  # for an hour, of heat rates per kWh
_MEANINGS = {
    UP_TO: "the output at which its block ends",
    WIDTH: "the size of its block",
    ABOVE: "the output at which its block begins",
}


class Ladder(NamedTuple):
    """The points or blocks of one unit, in their order."""

    rungs: list[Rung]
    limits_mw: Interval  # p_max is infinite if only the blocks give it


class _Values(NamedTuple):
    """One curve's numbers at a rung."""

    at: float | None
    step: float | None


def rungs_in(rows: Sequence[Row], families: Sequence[Family]) -> list[Rung]:
    """The filled cells of a row with numbered columns, or of several rows of a long table."""
    rungs = []
    for row in rows:
        for number in sorted({number for family in families for number in family.names}):
            cells = {family.role: row[family.names[number]] for family in families if number in family.names}
            rungs.append({role: cell for role, cell in cells.items() if not is_blank(cell)})
    return list(filter(None, rungs))


class Blocks:
    """Reads the ladders of one table. `measures` are those of its curves' values, where it states them."""

    def __init__(self, place: str, families: Sequence[Family]) -> None:
        self.place = place
        self._outputs = next(family for family in families if not family.role.curve)
        self._values = {family.role: family for family in families if family.role.curve}
        self._stated = {role: measure for role, family in self._values.items() if (measure := self._measure(family))}
        self.curves = list(dict.fromkeys(role.curve for role in self._values))
        self.measures: dict[str, str] = {}
        for (curve, _), measure in self._stated.items():
            self.measures.setdefault(curve, f"{_USUAL_AMOUNTS.get(measure.amount.lower(), measure.amount)}/h")

    def read(self, ladders: Sequence[Ladder], complaints: Complaints, may_fall_short: bool = False) -> list[Curves]:
        """Each ladder's curves. If the header leaves open what the outputs mean, only one meaning may fit them."""
        one_share = self._one_share(ladders)
        outputs_mw = [self._outputs_mw(ladder, one_share) for ladder in ladders]
        part = self._outputs.role.part
        has_steps = any(role.part == STEP for role in self._values)
        if part == QUANTITY:
            part = self._only_meaning(ladders, outputs_mw, may_fall_short, complaints) if has_steps else UP_TO
        found: list[Curves] = []
        for ladder, own_mw in zip(ladders, outputs_mw, strict=True):
            found.append({})
            with complaints.collecting():
                found[-1] = self._curves_of(ladder, own_mw, part)
        if has_steps:
            current_reading().assume(
                f"{self.place}: each of {self._outputs.pattern!r} is read as {_MEANINGS[part]}, and a block has one "
                "rate throughout."
            )
        return found

    def _measure(self, family: Family) -> Measure | None:
        curve, part = family.role
        header = family.header
        measure = header._replace(measure=as_heat_rate(header.measure) if curve == FUEL else header.measure).parsed(
            self.place
        )
        if measure and (not measure.amount or measure.power not in ((-1,) if part == STEP else (-1, 0))):
            per = "per MWh" if part == STEP else "per hour or per MWh"
            raise header.error(self.place, f"it should be an amount {per}, not {header.measure!r}.")
        return measure

    def _one_share(self, ladders: Sequence[Ladder]) -> float | None:
        """The number that stands for p_max, if the outputs are shares. They end there, so 1 is never 1%."""
        header = self._outputs.header
        says_share = re.search("pct|percent|share|fraction|pu$", squashed(self._outputs.pattern).replace("#", ""))
        if not (header.percent_in_one or (says_share and not header.measure)):
            return None
        cells = (rung.get(self._outputs.role) for ladder in ladders for rung in ladder.rungs)
        most = max((cell.number() for cell in cells if cell and not cell.is_percentage), default=0.0)
        return 1.0 if most <= _MOST_SHARE else 100.0

    def _outputs_mw(self, ladder: Ladder, one_share: float | None) -> list[float | None]:
        most_mw = ladder.limits_mw[1]
        outputs_mw: list[float | None] = []
        for cell in (rung.get(self._outputs.role) for rung in ladder.rungs):
            if cell is None:
                outputs_mw.append(None)
            elif one_share or cell.is_percentage:
                if math.isinf(most_mw):
                    raise cell.error("it is a share of p_max, but the table has no such column.")
                outputs_mw.append(cell.number() * most_mw / (1 if cell.is_percentage else one_share or 1))
            else:
                header = self._outputs.header._replace(measure=cell.stated or self._outputs.header.measure)
                outputs_mw.append(scaled(cell.number(), header.factor_to("MW", self.place)))
        return outputs_mw

    def _only_meaning(
        self,
        ladders: Sequence[Ladder],
        outputs_mw: Sequence[list[float | None]],
        may_fall_short: bool,
        complaints: Complaints,
    ) -> str:
        fitting = {}
        for part in _MEANINGS:
            try:
                found = [self._curves_of(*each, part) for each in zip(ladders, outputs_mw, strict=True)]
            except InputError:
                continue
            ends = [
                (points, ladder) for curves, ladder in zip(found, ladders, strict=True) for points in curves.values()
            ]
            if _fit_limits(ends, may_fall_short):
                fitting[part] = found
        if fitting and all(found == next(iter(fitting.values())) for found in fitting.values()):
            return next(iter(fitting))
        outcome = (
            "More than one of these fits"
            if fitting
            else f"None of these takes every unit from 0 to its p_max{FROM_P_MIN}"
        )
        complaints.about_header(f"is each of {self._outputs.pattern!r} {', or '.join(_MEANINGS.values())}? {outcome}.")
        complaints.offer([self._outputs.called(part, comment=_MEANINGS[part]) for part in fitting or _MEANINGS])
        raise complaints.error()

    def _curves_of(self, ladder: Ladder, outputs_mw: Sequence[float | None], part: str) -> Curves:
        found = {}
        for curve in self.curves:
            cells = [cell for rung in ladder.rungs for role, cell in rung.items() if role.curve == curve]
            if cells:
                try:
                    found[curve] = self._curve(curve, ladder, outputs_mw, part)
                except _MisfitError as misfit:
                    raise InputError(f"{cells[0].place}: {misfit}") from None
        return found

    def _curve(self, curve: str, ladder: Ladder, outputs_mw: Sequence[float | None], part: str) -> SummedPoints:
        least_mw, most_mw = ladder.limits_mw
        at_min = next(filter(_is_given, (self._value(rung, Role(curve, AT_MIN)) for rung in ladder.rungs)), None)
        values = [_Values(*(self._value(rung, Role(curve, each)) for each in (AT, STEP))) for rung in ladder.rungs]
        blocks = _without_padding(outputs_mw, values, part)
        if part == WIDTH:
            ends_mw = np.cumsum([width_mw for width_mw, _ in blocks]) + (0.0 if at_min is None else least_mw)
            blocks = [(end_mw, own) for end_mw, (_, own) in zip(ends_mw.tolist(), blocks, strict=True)]
        elif part == ABOVE:
            blocks = _by_their_ends(blocks, most_mw)

        points = {} if at_min is None else {least_mw: self._for_an_hour(Role(curve, AT_MIN), at_min, least_mw)}
        for end_mw, (at, step) in blocks:
            whole = None if at is None else self._for_an_hour(Role(curve, AT), at, end_mw)
            _add_point(points, end_mw, whole, step, curve)
        first_mw = next(iter(points), 0.0)
        if first_mw > least_mw + _ROUNDING * first_mw and self._is_rate(Role(curve, AT)):
            current_reading().note(f"{self.place}: below a unit's first point, its average rate there is used.")
            points = {0.0: 0.0, **points}
        return _within_rounding(points or {0.0: 0.0}, ladder.limits_mw)

    def _value(self, rung: Rung, role: Role) -> float | None:
        """In the amount of the curve's measure."""
        cell = rung.get(role)
        if cell is None:
            return None
        if cell.is_percentage:
            raise cell.error(f"{cell.text} is a percentage, but the column needs an amount.")
        if role not in self._stated:
            return cell.number()
        given = known_measure(as_heat_rate(cell.stated) if role.curve == FUEL else cell.stated) or self._stated[role]
        wanted = known_measure(self.measures[role.curve]) or given
        factor: Fraction | None = factor_between(given, wanted._replace(power=self._stated[role].power))
        if factor is None:
            raise cell.error(
                f"{cell.stated!r} cannot be converted to the unit of measure of the curve's other columns."
            )
        return scaled(cell.number(), factor)

    def _is_rate(self, role: Role) -> bool:
        return role in self._stated and self._stated[role].power == -1

    def _for_an_hour(self, role: Role, value: float, output_mw: float) -> float:
        return value * output_mw if self._is_rate(role) else value


class _MisfitError(ValueError):
    """A ladder's numbers make no curve under some meaning of its outputs."""


def _is_given(value: float | None) -> bool:
    return value is not None


def _without_padding(
    outputs_mw: Sequence[float | None], values: Sequence[_Values], part: str
) -> list[tuple[float, _Values]]:
    """The rungs that a unit uses. The others are empty or 0, or repeat an output."""
    blocks: list[tuple[float, _Values]] = []
    for output_mw, own in zip(outputs_mw, values, strict=True):
        if output_mw is None:
            if any(own):
                raise _MisfitError("a value has no output beside it.")
        elif output_mw < 0:
            raise _MisfitError("an output is negative. Give such a unit its points in one cell, as MW:value.")
        elif part != WIDTH and blocks and output_mw == blocks[-1][0] and own.at in (None, 0, blocks[-1][1].at):
            if part == ABOVE:  # of two blocks that begin together, the first has no size
                blocks[-1] = (output_mw, own)
        elif output_mw or not (blocks or part == WIDTH):
            blocks.append((output_mw, own))
    is_first_repeated = len(blocks) > 1 and blocks[0][0] == 0 and blocks[0][1].step in (0, blocks[1][1].step)
    if part == UP_TO and is_first_repeated:
        blocks[0] = (0.0, blocks[0][1]._replace(step=None))
    return [] if len(blocks) == 1 and part != ABOVE and not blocks[0][0] else blocks


def _by_their_ends(blocks: Sequence[tuple[float, _Values]], most_mw: float) -> list[tuple[float, _Values]]:
    """Blocks that are given by their beginnings. The last runs to p_max."""
    if not blocks:
        return []
    steps = [None, *(own.step for _, own in blocks)]
    moved = [(output_mw, own._replace(step=step)) for (output_mw, own), step in zip(blocks, steps, strict=False)]
    if math.isinf(most_mw) and steps[-1] is not None:
        raise _MisfitError("the last block has no end, as the table has no p_max.")
    if blocks[-1][0] < most_mw * (1 - _ROUNDING) and steps[-1] is not None:
        return [*moved, (most_mw, _Values(None, steps[-1]))]
    if steps[-1] not in (None, 0, steps[-2]):
        raise _MisfitError("the last block begins at p_max, so its rate would never hold.")
    return moved


def _add_point(points: dict[float, float], end_mw: float, whole: float | None, step: float | None, curve: str) -> None:
    """Add the end of a block, from the `whole` value there or from the `step` for each MWh since the last point."""
    if not points and whole is None:
        points[0.0] = 0.0
    last_mw = max(points, default=None)
    if last_mw is None:
        points[end_mw] = whole or 0.0
    elif whole is None and step is None:
        if not math.isclose(end_mw, last_mw, rel_tol=_ROUNDING):
            raise _MisfitError(
                f"nothing gives the {curve} from {last_mw:.10g} to {end_mw:.10g} MW. If that is the way to p_min, "
                f"a column {curve}_at_min can."
            )
    elif end_mw <= last_mw:
        raise _MisfitError(f"the outputs must rise, but {end_mw:.10g} MW follows {last_mw:.10g} MW.")
    else:
        summed = points[last_mw] + (step or 0.0) * (end_mw - last_mw)
        if whole is not None and step is not None and not math.isclose(whole, summed, rel_tol=_AGREEMENT):
            raise _MisfitError(
                f"at {end_mw:.10g} MW the {curve} is given as {whole:.6g} for an hour, but its steps add up to "
                f"{summed:.6g}. Ignore the columns of one of them."
            )
        points[end_mw] = summed if whole is None else whole


def _within_rounding(points: Mapping[float, float], limits_mw: Interval) -> SummedPoints:
    """The points, with their ends drawn out to limits that they miss only by rounding."""
    outputs_mw, values = list(points), list(points.values())
    for end, inner, limit_mw, sign in ((0, 1, limits_mw[0], 1), (-1, -2, limits_mw[1], -1)):
        if len(points) > 1 and 0 < sign * (outputs_mw[end] - limit_mw) <= _ROUNDING * outputs_mw[-1]:
            slope = (values[end] - values[inner]) / (outputs_mw[end] - outputs_mw[inner])
            values[end] += slope * (limit_mw - outputs_mw[end])
            outputs_mw[end] = limit_mw
    return SummedPoints.through(outputs_mw, values)


def _fit_limits(curves: Sequence[tuple[SummedPoints, Ladder]], may_fall_short: bool) -> bool:
    """Whether no curve passes its p_max, and all end there. Of offers by period, which may hold back, one must."""
    shares = np.array(
        [
            points.outputs_mw[-1] / ladder.limits_mw[1]
            for points, ladder in curves
            if points.outputs_mw[-1] and 0 < ladder.limits_mw[1] < math.inf
        ]
    )
    are_whole = shares >= 1 - _ROUNDING
    return not (shares > 1 + _ROUNDING).any() and bool(are_whole.all() or (may_fall_short and are_whole.any()))
