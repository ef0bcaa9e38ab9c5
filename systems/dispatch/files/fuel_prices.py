"""The table of fuel prices by period, with a column for each fuel or unit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from systems.arrays import Vector
from systems.dispatch import curves
from systems.dispatch.files.by_period import in_each_period, read_unit_series
from systems.dispatch.files.curve_tables import names_in
from systems.dispatch.files.fuel_columns import price_factor
from systems.dispatch.files.fuels import FUEL_LABELS, burns_fuel
from systems.dispatch.horizon import Periods
from systems.dispatch.plant import FUEL
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of
from systems.reading.headers import Header
from systems.reading.numbers import TrueNumber
from systems.reading.session import current_reading
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, Table, scaled

_COLUMN = "cost_per_fuel"


class FuelPrices(NamedTuple):
    """By unit and period, in the measure of the units' own column of prices."""

    by_unit: dict[str, Vector]

    def priced(self, unit: Unit, own_price: Cell | None) -> Unit:
        """The unit, whose row has its highest price, with the cost of each period."""
        prices = self.by_unit.get(unit.name)
        if prices is None or own_price is None or not np.ptp(prices):
            return unit
        changes = scaled(prices - prices.max(), own_price.factor)
        costs = np.array([curves.added(unit.curves["cost"], unit.curves[FUEL], change) for change in changes])
        switching = unit.switching
        if FUEL in switching.starts or FUEL in switching.stops:
            switching = replace(switching, fuel_price_changes=tuple(changes.tolist()))
        return replace(unit, costs_by_period=costs, switching=switching)


def read_fuel_prices(sheets: Sequence[Sheet], units: Table, periods: Periods, measure: str) -> FuelPrices:
    """The prices. Each unit's highest is put in its row, so that its curves can be read as any others."""
    names = names_in(units)
    column = next((name for name in FUEL_LABELS if name in units.headers), None)
    fuels = units.texts(column) if column else [""] * len(names)
    labels = list(dict.fromkeys([*names, *filter(None, fuels)]))
    place, found = read_unit_series(sheets, labels, periods, lambda _, header: header, measure, "fuel or unit")
    if not found:
        return FuelPrices({})

    stated = next(filter(None, (series.header.measure for series in found.values())), "")
    own = units.headers.get(_COLUMN, Header(f"the prices in {place}", _COLUMN, stated))
    if bool(own.measure) != bool(stated):
        raise InputError(
            f"{place}: only one of this table and {units.place} states the unit of measure of the fuel's price. Put "
            f"it in both headers, or say --measures 'fuel_prices={own.measure or stated}'."
        )
    prices = {}
    for label, series in found.items():
        factor = price_factor(place, series.header._replace(measure=series.header.measure or stated), own.measure)
        prices[label] = scaled(in_each_period(place, label, series, periods), factor)
    by_unit = {
        name: prices[name if name in prices else fuel]
        for name, fuel in zip(names, fuels, strict=True)
        if name in prices or fuel in prices
    }
    before = units.texts(_COLUMN) if _COLUMN in units.headers else [""] * len(names)
    highest = {name: TrueNumber(repr(float(own_prices.max()))) for name, own_prices in by_unit.items()}
    units.set_column(own, [highest.get(name, text) for name, text in zip(names, before, strict=True)])
    _refuse_unpriced(place, units, own.measure)
    current_reading().assume(f"The price of fuel for {some_of(list(found))} is taken from {place}, period by period.")
    return FuelPrices(by_unit)


def _refuse_unpriced(place: str, units: Table, measure: str) -> None:
    rows = zip(names_in(units), units, strict=True)
    unpriced = [name for name, row in rows if burns_fuel(row) and not row[_COLUMN].text]
    if unpriced:
        column = f"{_COLUMN} ({measure})" if measure else _COLUMN
        raise InputError(
            f"{place} has no price for the fuel of {some_of(unpriced)}. Add a column for that fuel, or give those "
            f"units one price for all periods, as in --edit '{'|'.join(unpriced[:8])}: {column}=0'."
        )
