"""The table of offers by period, which take the place of what the units' own rows say that output costs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.by_period import UnitSeries, read_unit_series, series_by_unit
from systems.dispatch.files.column_names import terms_by_objective
from systems.dispatch.files.curve_tables import CurveTable, limits_in_mw, names_in
from systems.dispatch.files.points import SummedPoints
from systems.dispatch.horizon import Periods
from systems.dispatch.units import Interval, Unit
from systems.errors import InputError, some_of
from systems.reading.complaints import Complaints
from systems.reading.headers import Header, known_measure
from systems.reading.measures import factor_between
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.tables import Row, Table, scaled

_WHOLE = 1 - 1e-9


class Offers(NamedTuple):
    place: str
    measure: str  # of an hour's cost; empty if it is not stated
    by_unit: dict[str, list[SummedPoints | None]]  # by period
    without_own_cost: set[str]

    def most_mw(self, unit: Unit, periods: Periods) -> Vector:
        """By period, what the unit offers in all. It is infinite where it offers its whole output, or has no offer."""
        offers = self.by_unit.get(unit.name, [None] * len(periods.names))
        most_mw = np.array([np.inf if points is None else points.outputs_mw[-1] for points in offers])
        for period in np.flatnonzero((most_mw > 0) & (most_mw < unit.least_mw)):
            raise InputError(
                f"{self.place}: in {periods.titles[period]}, unit {unit.name} offers {most_mw[period]:.10g} MW in all, "
                f"but cannot run below {unit.least_mw:.10g} MW."
            )
        return np.where(most_mw < unit.limits_mw[1], most_mw, np.inf)

    def priced(self, unit: Unit, row: Row, periods: Periods, measure: str) -> Unit:
        """The unit with the cost of each period, in the measure of the fleet's cost."""
        if unit.name not in self.by_unit:
            return unit
        idle = np.zeros(curves.TERM_COUNT)
        idle[curves.C0] = row["cost_c0"].number(if_empty=0.0) if "cost_c0" in row else 0.0
        factor = float(self._factor_to(measure))
        costs = []
        for period, points in enumerate(self.by_unit[unit.name]):
            if points is not None:
                costs.append(curves.added(idle, curves.through_points(points.outputs_mw, points.values), factor))
            elif unit.name in self.without_own_cost:
                raise InputError(
                    f"{self.place}: unit {unit.name} has no offer for {periods.titles[period]}, and no cost of its "
                    "own. If it does not run then, offer 0 MW."
                )
            else:
                costs.append(unit.curves["cost"] if unit.costs_by_period is None else unit.costs_by_period[period])
        by_period = curves.stacked([costs])[0]
        if None in self.by_unit[unit.name]:
            return replace(unit, costs_by_period=by_period)
        dearest = costs[curves.values_by_row(by_period, np.full(len(costs), unit.limits_mw[1])).argmax()]
        is_steady = (by_period == by_period[0]).all()
        return replace(unit, curves={**unit.curves, "cost": dearest}, costs_by_period=None if is_steady else by_period)

    def _factor_to(self, measure: str) -> Fraction:
        given, wanted = known_measure(self.measure), known_measure(measure)
        factor = factor_between(given, wanted) if given and wanted else Fraction(1)
        if factor is None:
            raise InputError(f"{self.place}: its {self.measure} cannot be converted to the units' {measure}.")
        return factor


def read_offers(sheets: Sequence[Sheet], found: CurveTable | None, units: Table, periods: Periods) -> Offers:
    """The offers of a table with blocks, or else with one price. Units without a cost get one of 0 for now."""
    limits_mw = {name: limits_in_mw(row) for name, row in zip(names_in(units), units, strict=True)}
    if found and (found.families or len(found.table.headers) - len(found.times) > 2):
        place, measure, by_unit = _in_blocks(found, limits_mw, periods)
    else:
        place, measure, by_unit = _at_one_price(sheets, limits_mw, periods)
    current_reading().assume(
        f"The offers in {place} replace the cost curves of {some_of(list(by_unit), 4)}, and a unit supplies no more "
        "than it offers. Only cost_c0, starts and stops are added."
    )
    left_out = [f"{name} in {offers.count(None):,}" for name, offers in by_unit.items() if None in offers]
    if left_out:
        current_reading().assume(
            f"{place} leaves out {some_of(left_out)} of the {len(periods.names):,} periods. In those, the unit's own "
            "cost holds."
        )
    return Offers(place, measure, by_unit, _give_costs(units, by_unit, measure))


_Read = tuple[str, str, dict[str, list[SummedPoints | None]]]


def _in_blocks(found: CurveTable, limits_mw: Mapping[str, Interval], periods: Periods) -> _Read:
    complaints = Complaints(found.table.place)
    blocks = found.blocks(complaints)
    if blocks.curves != ["cost"]:
        raise InputError(
            f"{found.table.place}: only the cost can change by period. Give other curves in a table curves."
        )
    groups = found.rows_by(["unit", *found.times])
    firsts = found.table.take([group[0] for group in groups])
    series = series_by_unit(firsts, ["unit"], [*limits_mw, *current_reading().dropped_units], periods)
    rows = {name: _row_by_period(firsts.place, name, series[name], periods) for name in limits_mw if name in series}
    used = {series[name].rows[row]: name for name, own in rows.items() for row in own if row is not None}
    ladders = [found.ladder(groups[group], limits_mw[name]) for group, name in used.items()]
    read = dict(zip(used, blocks.read(ladders, complaints, may_fall_short=True), strict=True))
    complaints.raise_any()
    by_unit = {
        name: [None if row is None else read[series[name].rows[row]].get("cost") for row in own]
        for name, own in rows.items()
    }
    for name, offers in by_unit.items():
        for title, points in zip(periods.titles, offers, strict=True):
            if points and points.outputs_mw[0] > limits_mw[name][0]:
                raise InputError(f"{firsts.place}: in {title}, the offer of unit {name} begins above its p_min.")
    return firsts.place, blocks.measures.get("cost", ""), by_unit


def _at_one_price(sheets: Sequence[Sheet], limits_mw: Mapping[str, Interval], periods: Periods) -> _Read:
    place, found = read_unit_series(sheets, list(limits_mw), periods, _as_price)
    stated = {name: series.header.parsed(place) for name, series in found.items()}
    first = next(filter(None, stated.values()), None)
    by_unit: dict[str, list[SummedPoints | None]] = {}
    for name, series in found.items():
        measure = stated[name] or first
        factor = factor_between(measure, first._replace(size=_size_of(first.amount))) if measure and first else 1
        if factor is None or (measure and not (measure.is_money and measure.power == -1)):
            raise series.header.error(place, "it should be a price per MWh, in one currency for all units.")
        ends_mw = sorted({min(limits_mw[name][0], 0.0), limits_mw[name][1]})
        cells = [None if row is None else series.cells[row] for row in _row_by_period(place, name, series, periods)]
        prices = [scaled(cell.number(), Fraction(factor)) if cell and cell.text else None for cell in cells]
        by_unit[name] = [
            None if price is None else SummedPoints.through(ends_mw, [price * end_mw for end_mw in ends_mw])
            for price in prices
        ]
    return place, f"{first.amount}/h" if first else "", by_unit


def _size_of(amount: str) -> Fraction:
    measure = known_measure(f"{amount}/h")
    return measure.size if measure else Fraction(1)


def _as_price(place: str, header: Header) -> Header:
    if not any(word in header.text.lower() for word in ("price", "offer", "bid", "cost")):
        raise header.error(place, "an offer needs a price. Head the column price, if it is one.")
    return header


def _row_by_period(place: str, unit: str, series: UnitSeries, periods: Periods) -> list[int | None]:
    """For each period, the one row of the series that holds throughout it."""
    shares = series.overlap.shares
    most = shares.max(axis=1).toarray().ravel()
    for period in np.flatnonzero((most > 0) & (most < _WHOLE)):
        raise InputError(f"{place}: the offer of unit {unit} changes within {periods.titles[period]}. Give it one.")
    return [row if share else None for row, share in zip(shares.argmax(axis=1).tolist(), most, strict=True)]


def _give_costs(units: Table, offering: Collection[str], measure: str) -> set[str]:
    """Put a cost of 0 in the rows of those offering units that have none for their output, and return their names."""
    terms = terms_by_objective(units.headers).get("cost", set())
    rows = dict(zip(names_in(units), units, strict=True))
    lacking = {name for name in offering if not any(rows[name][f"cost_{term}"].text for term in terms - {"c0"})}
    if "points" not in terms:
        is_measured = any(units.headers[f"cost_{term}"].measure for term in terms)
        units.set_column(Header("cost_points", "cost_points", "" if is_measured else measure), [""] * len(rows))
    for column in units.headers.keys() & {"cost_points", "cost_per_fuel"}:
        texts = ["0" if name in lacking else text for name, text in zip(rows, units.texts(column), strict=True)]
        units.set_column(units.headers[column]._replace(name=column), texts)
    return lacking
