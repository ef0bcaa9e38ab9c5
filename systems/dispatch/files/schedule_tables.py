"""A fleet over the periods of its demand, with each table that only a schedule has."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from systems.dispatch.curves import values_at
from systems.dispatch.files.availability import read_availability
from systems.dispatch.files.by_period import read_lone_series
from systems.dispatch.files.curve_tables import CurveTable
from systems.dispatch.files.fuel_prices import FuelPrices, read_fuel_prices
from systems.dispatch.files.minimum import read_minimum
from systems.dispatch.files.offers import Offers, read_offers
from systems.dispatch.files.periods import periods_of
from systems.dispatch.files.sources import Sources
from systems.dispatch.files.storage import find_stores, read_stores
from systems.dispatch.files.unit_columns import UnitDraft, UnitTable
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Periods
from systems.dispatch.losses import KronLosses
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of
from systems.options import ProblemOptions
from systems.reading.headers import words_of
from systems.reading.session import current_reading
from systems.reading.tables import Table

_MOST_UPKEEP = 15.0  # per MWh: a dearer unit has had its price put there on purpose
_OF_A_STORE = re.compile(r"\b(storage|batter(y|ies)|b?ess|pumped)\b")
_OF_THE_WEATHER = re.compile(r"\b(wind|solar|(rt)?pv|csp|photovoltaic|ror|run of river)\d*\b")


class ScheduleTables:
    """Reads them in turn. Prices come before the units are made, as they fill the gaps in the units' rows."""

    def __init__(self, sources: Sources, demands: Table, unit_count: int, options: ProblemOptions) -> None:
        self._sources = sources
        self._options = options
        self._measures = options.measures or {}
        self._periods = periods_of(demands, unit_count, options)
        self._fuel_prices = FuelPrices({})
        self._offers: Offers | None = None

    def read_prices(self, draft: UnitDraft, offers: CurveTable | None) -> None:
        prices_sheets = self._sources.table("fuel_prices")
        offers_sheets = self._sources.table("offers") if offers is None or offers.times else []
        if draft.complaints or not {"p_min", "p_max"} <= draft.table.headers.keys():  # those are told first
            draft.complaints.are_columns_open |= bool(prices_sheets or offers_sheets)
            return
        if prices_sheets:
            measure = self._measures.get("fuel_prices", "")
            self._fuel_prices = read_fuel_prices(prices_sheets, draft.table, self._periods, measure)
        if offers_sheets:
            self._offers = read_offers(offers_sheets, offers, draft.table, self._periods)

    def fleet(self, table: UnitTable, units: Sequence[Unit], stores: Table | None, losses: KronLosses | None) -> Fleet:
        periods = self._periods
        units = [
            self._fuel_prices.priced(unit, row.get("cost_per_fuel"))
            for unit, row in zip(units, table.rows, strict=True)
        ]
        available_mw = np.full((len(units), len(periods.names)), np.inf)
        if offers := self._offers:
            measure = table.measures.get("cost", "")
            units = [offers.priced(unit, row, periods, measure) for unit, row in zip(units, table.rows, strict=True)]
            available_mw = np.array([offers.most_mw(unit, periods) for unit in units])
        for sheets in self._sources.parts("availability"):
            stated_mw = read_availability(sheets, units, periods, self._measures.get("availability", ""))
            available_mw = np.minimum(available_mw, stated_mw)
        fleet = Fleet(units, self._with_reserve()._replace(cut_from=None), available_mw, losses)
        if self._options.revision_rules.reads_published_tables:
            _question_free_units(fleet, table.place)
        if self._options.revision_rules.reads_commitment:
            return self._with_stores(self._with_minimum(fleet), stores)
        for name in ("minimum", "storage"):
            self._sources.pass_over(name, "is not read, as the release that began this work did not know it")
        return fleet

    def _with_reserve(self) -> Periods:
        periods = self._periods
        if self._options.reserve is not None:
            self._sources.pass_over("reserve", "is not read, as the setting reserve overrules it")
            return periods
        parts = self._sources.parts("reserve")
        if parts and periods.reserve_mw.any():
            raise InputError(f"{parts[0][0].place}: the demand has a column of reserves too. Keep one of them.")
        return periods._replace(reserve_mw=periods.reserve_mw + sum(read_lone_series(each, periods) for each in parts))

    def _with_minimum(self, fleet: Fleet) -> Fleet:
        measure = self._measures.get("minimum", "")
        for sheets in self._sources.parts("minimum"):
            stated_mw = read_minimum(sheets, fleet.units, self._periods, fleet.available_mw, measure)
            fleet = replace(fleet, minimum_mw=np.maximum(fleet.floors_mw, stated_mw))
        return fleet

    def _with_stores(self, fleet: Fleet, among_units: Table | None) -> Fleet:
        for table in filter(None, [among_units, *map(find_stores, self._sources.parts("storage"))]):
            fleet = fleet.with_stores(read_stores(table, fleet.units, self._options.base_mva_of("limits")))
        if fleet.stores and fleet.losses:
            current_reading().assume(
                "The loss coefficients cover only the generating units, so the storage units add nothing to the loss."
            )
        return fleet


def _question_free_units(fleet: Fleet, place: str) -> None:
    """A published list has its batteries and its wind among the rest. Read as plain units, they never run out."""
    unlimited = [unit for unit, row_mw in zip(fleet.units, fleet.available_mw, strict=True) if np.isinf(row_mw).all()]
    words = {
        unit.name: words_of(" ".join([unit.name, *unit.notes.values()])) for unit in unlimited if _burns_nothing(unit)
    }
    if stores := [name for name in words if _OF_A_STORE.search(words[name])]:
        raise InputError(
            f"{place}: {some_of(stores)} seems to be a storage unit, but would supply p_max in every period without "
            f"charging. Say what it holds, as in --edit '{stores[0]}: energy_mwh=100, initial_mwh=50, "
            f"efficiency=0.85', or leave it out with --edit '{stores[0]}: drop'. If it stores nothing, give it an "
            "availability."
        )
    is_plain = len(unlimited) == len(fleet.units) and not fleet.units[0].notes  # as a table that is written by hand
    weather = [name for name in words if _OF_THE_WEATHER.search(words[name])]
    if weather and not is_plain:
        current_reading().assume(
            f"No availability is given for {some_of(weather)}, so the whole p_max is taken to be available in every "
            "period, whatever the weather."
        )


def _burns_nothing(unit: Unit) -> bool:
    """Whether it has no fuel and no emissions, no price by period, and hardly any cost."""
    most_mw = np.array([unit.limits_mw[1]])
    values = {name: abs(values_at(terms, most_mw)[0]) for name, terms in unit.curves.items()}
    is_cheap = values.pop("cost", 0.0) <= _MOST_UPKEEP * most_mw[0]
    return is_cheap and most_mw[0] > 0 and unit.costs_by_period is None and not any(values.values())
