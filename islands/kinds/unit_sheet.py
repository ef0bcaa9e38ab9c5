"""The sheet of a dispatch or a schedule: each unit's output, limits, cost and emissions, and what binds it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.common.table import ReportTable, Value
from islands.kinds.stored_fleet import stored_fleet
from systems.arrays import Matrix
from systems.dispatch import curves
from systems.dispatch.fleet import Commitment
from systems.dispatch.rules import PLANT_RULES
from systems.dispatch.rules.rule import AT_MW, UnitPath, is_at

_NETWORK_HEADERS = {"q": "Q (Mvar)", "v": "V (pu)"}


class UnitSheet:
    """One point of a stored result, unit by unit. One hour is a schedule of one period, without that column.

    `outputs_mw`, `is_on` and `starts` are by unit and period, and `values` by unit, period and curve.
    """

    def __init__(self, system: Mapping[str, Any], plant: Mapping[str, Any], point: Mapping[str, Any]) -> None:
        self._point = point
        self._facts = plant["units"]
        self._notes = system.get("notes", {})
        self.fleet = fleet = stored_fleet(system, plant)
        self.curve_names = list(fleet.units[0].curves)
        self._hours = fleet.periods.hours

        self.outputs_mw = np.array([point[name] for name in fleet.output_names], float).reshape(len(fleet.units), -1)
        self.is_on = fleet.is_available.copy()
        self.is_on.flat[: len(fleet.status_names)] = [point[name] for name in fleet.status_names]
        self._most_mw = fleet.most_mw * self.is_on
        self._least_mw = fleet.limits_mw[0, :, np.newaxis] * self.is_on
        self.values = np.array([self._values_of(unit) for unit in range(len(fleet.units))])
        self.switches = fleet.switches(self.is_on) if fleet.chooses_commitment else None
        if self.switches:  # what they cost and emit goes to the period in which they happen
            self.values += self.switches.values([unit.switching for unit in fleet.units], self.curve_names)
        self.levels_mwh = {
            unit: store.levels_mwh(self.outputs_mw[unit], self._hours) for unit, store in fleet.stores.items()
        }
        self._network_parts = [part for part in "qv" if fleet.is_one_hour and f"{part}_{fleet.units[0].name}" in point]

    @property
    def starts(self) -> Commitment:
        """Those of units that have a choice to make. Wind that comes back after a calm does not start."""
        has_choice = [not unit.store and (unit.least_mw > 0 or not unit.switching.is_free) for unit in self.fleet.units]
        return self.fleet.switches(self.is_on).starts & np.array(has_choice)[:, np.newaxis]

    def table(self, measures: Mapping[str, str]) -> ReportTable:
        rows: list[list[Value]] = []
        for period, title in enumerate(self.fleet.periods.titles):
            rows += [[title, *self._unit_row(unit, period)] for unit in range(len(self._facts))]
            rows.append([title, *self._total_row(period)])
        if not self.fleet.is_one_hour:
            rows.append(["All periods", *self._grand_total_row()])

        texts = ["period", "unit", *self._notes]
        numbers = [
            "output (MW)",
            "least (MW)",
            "most (MW)",
            *(f"{name} ({measures[name]})" if measures.get(name) else name for name in self.curve_names),
            *(_NETWORK_HEADERS[part] for part in self._network_parts),
        ]
        states = {"on": "d"} if self.fleet.chooses_commitment else {}
        if self.levels_mwh:
            states["level (MWh)"] = "z.4f"
        headers = [*texts, *numbers, *states, "what binds"]
        formats = [*[""] * len(texts), *["z.4f"] * len(numbers), *states.values(), ""]
        first = 1 if self.fleet.is_one_hour else 0
        return ReportTable("sheet", "Schedule", headers[first:], [row[first:] for row in rows], formats[first:])

    def _values_of(self, unit: int) -> Matrix:
        """What a unit costs and emits as it runs, by period and curve."""
        periods = np.arange(len(self._hours))
        rates = [self.fleet.units[unit].values_in(periods, name, self.outputs_mw[unit]) for name in self.curve_names]
        return np.transpose(rates * self._hours * self.is_on[unit])

    def _states(self, is_on: Value, level_mwh: Value) -> list[Value]:
        """The cells of those columns that this sheet has."""
        return [
            value
            for value, is_shown in ((is_on, self.fleet.chooses_commitment), (level_mwh, self.levels_mwh))
            if is_shown
        ]

    def _unit_row(self, unit: int, period: int) -> list[Value]:
        name = self.fleet.units[unit].name
        numbers = [
            *(power_mw[unit, period] for power_mw in (self.outputs_mw, self._least_mw, self._most_mw)),
            *self.values[unit, period],
            *(self._point[f"{part}_{name}"] for part in self._network_parts),
        ]
        path = UnitPath(self._facts[unit], self.outputs_mw[unit], self._most_mw[unit], self.is_on[unit], self._hours)
        notes = [texts[unit] for texts in self._notes.values()]
        remarks = list(_binding(path, period))
        if self.switches and self.switches.starts[unit, period]:
            remarks.insert(0, "starts")
        if self.switches and self.switches.stops[unit, period]:
            remarks.insert(0, "stops")
        if unit in self.levels_mwh:
            states = self._states("", float(self.levels_mwh[unit][period]))
        else:
            states = self._states(int(self.is_on[unit, period]), "")
        return [name, *notes, *map(float, numbers), *states, "; ".join(remarks)]

    def _total_row(self, period: int) -> list[Value]:
        powers_mw = [float(each[:, period].sum()) for each in (self.outputs_mw, self._least_mw, self._most_mw)]
        values = self.values[:, period].copy().sum(axis=0).tolist()
        demand_mw = float(self.fleet.periods.demand_mw[period])
        loss_mw = self._point.get("loss_mw", powers_mw[0] - demand_mw)
        remark = f"demand {demand_mw:.10g} MW, loss {loss_mw:z.4f} MW"
        blanks = [*[""] * len(self._network_parts), *self._states("", "")]
        return ["Total", *[""] * len(self._notes), *powers_mw, *values, *blanks, remark]

    def _grand_total_row(self) -> list[Value]:
        remark = f"{float(self.outputs_mw.sum(axis=0) @ self._hours):.4f} MWh generated"
        totals = self.values.sum(axis=(0, 1)).tolist()
        return ["Total", *[""] * len(self._notes), "", "", "", *totals, *self._states("", ""), remark]


def _binding(path: UnitPath, period: int) -> Iterator[str]:
    if not path.is_on[period]:
        yield "off"
        return
    for rule in PLANT_RULES:
        yield from rule.binding(path, period)
    yield from _corners_of_cost(path, period)


def _corners_of_cost(path: UnitPath, period: int) -> Iterator[str]:
    """The kinks of the cost curve that a unit sits on, between its limits."""
    terms = (
        path.facts["costs_by_period"][period] if "costs_by_period" in path.facts else path.facts["curves"].get("cost")
    )
    output_mw = path.outputs_mw[period]
    if not terms or not path.facts["limits_mw"][0] + AT_MW < output_mw < path.available_mw[period] - AT_MW:
        return
    amplitude, frequency, origin_mw = terms[curves.VALVE_AMP : curves.TERM_COUNT]
    if amplitude * frequency and abs(math.sin(frequency * (origin_mw - output_mw))) <= frequency * AT_MW:
        yield "valve point"
    if any(is_at(output_mw, knot_mw) for knot_mw in terms[curves.TERM_COUNT :: 2]):
        yield "point of its cost curve"
