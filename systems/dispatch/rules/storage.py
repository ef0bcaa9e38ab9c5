"""A store's level stays between empty and full, and ends no lower than it began.

Its output is its net discharge, so it never charges and discharges at once.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.rule import AT_MW, Audit, Entries, LinearRows, Miss, PlantRule, UnitPath, is_at
from systems.dispatch.units import Store, Unit


class Storage(PlantRule):
    name = "storage"

    def applies_to(self, fleet: Fleet) -> bool:
        return bool(fleet.stores)

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        for unit, store in audit.fleet.stores.items():
            levels_mwh = store.levels_mwh(audit.outputs_mw[unit], audit.horizon.hours)
            at_end_mwh = np.append(np.zeros(len(levels_mwh) - 1), store.initial_mwh - max(levels_mwh[-1], 0.0))
            for misses_mwh, words in (
                (-levels_mwh, "has given {:.4g} MWh more than it held"),
                (levels_mwh - store.energy_mwh, "holds {:.4g} MWh more than its energy_mwh"),
                (at_end_mwh, "ends {:.4g} MWh lower than it began"),
            ):
                for period in np.flatnonzero(misses_mwh > audit.allowed_mw).tolist():
                    miss_mwh = float(misses_mwh[period])
                    yield Miss(period, unit, miss_mwh, words.format(miss_mwh), is_in_mw=False)

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """The unknowns are the charge C and the level E of each store and period. With output P and efficiency e:

            P + C >= 0,  and  E - E_before + hours (P + C) / e - hours e C = 0.

        So that it cannot waste energy by doing both at once, a store that charges or discharges goes on doing so.
        """
        hours = horizon.hours
        count = len(hours)
        size = len(fleet.stores) * count
        units = np.repeat(list(fleet.stores), count)
        places = np.arange(size)
        periods = places % count
        stores = list(fleet.stores.values())
        one_way = np.repeat([store.one_way for store in stores], count)
        initial_mwh = np.repeat([store.initial_mwh for store in stores], count)
        drawn_h = hours[periods] / one_way
        outputs_mw = near_mw[units, periods]
        known_mwh = initial_mwh * (periods == 0) - drawn_h * outputs_mw
        later = places[periods > 0]
        on_unknowns = Entries(
            rows=np.concatenate([places, size + places, size + places, size + later]),
            columns=np.concatenate([places, places, size + places, size + later - 1]),
            values=np.concatenate(
                [np.ones(size), drawn_h - hours[periods] * one_way, np.ones(size), -np.ones(len(later))]
            ),
        )
        least = np.append(np.zeros(size), initial_mwh * (periods == count - 1))
        most = np.append(
            fleet.limits_mw[1, units] * (outputs_mw <= AT_MW), np.repeat([store.energy_mwh for store in stores], count)
        )
        return LinearRows(
            least_mw=np.append(-outputs_mw, known_mwh),
            most_mw=np.append(np.where(outputs_mw < -AT_MW, -outputs_mw, np.inf), known_mwh),
            periods=np.tile(periods, 2),
            units=np.tile(units, 2),
            on_steps=Entries(
                np.arange(2 * size), np.tile(units * count + periods, 2), np.append(np.ones(size), drawn_h)
            ),
            on_unknowns=on_unknowns,
            unknown_bounds=np.array([least, most]),
        )

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        return {"store": unit.store._asdict()} if unit.store else {}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        if "store" in path.facts:
            store = Store(**path.facts["store"])
            level_mwh = store.levels_mwh(path.outputs_mw, path.hours)[period]
            if is_at(level_mwh, 0.0):
                yield "empty"
            elif is_at(level_mwh, store.energy_mwh):
                yield "full"
