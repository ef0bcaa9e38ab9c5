"""The sheet of a dispatch or a schedule: each unit's output, limits, cost and emissions, and what binds it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.common.table import ReportTable, Value
from systems.arrays import Matrix
from systems.dispatch import curves
from systems.dispatch.fleet import Fleet
from systems.dispatch.rules import PLANT_RULES
from systems.dispatch.rules.rule import AT_MW, UnitPath, is_at
from systems.dispatch.switching import Switches, Switching
from systems.dispatch.units import Store, Unit

_NETWORK_HEADERS = {"q": "Q (Mvar)", "v": "V (pu)"}


def unit_facts(fleet: Fleet) -> dict[str, Any]:
    """What a result keeps of the units for their sheet, as plain values."""
    return {"units": [_facts_of(fleet, unit) for unit in fleet.units]}


def _facts_of(fleet: Fleet, unit: Unit) -> dict[str, Any]:
    facts = {key: value for rule in PLANT_RULES for key, value in rule.unit_facts(fleet, unit).items()}
    return facts | {"curves": {name: terms.tolist() for name, terms in unit.curves.items()}}


class UnitSheet:
    """One point of a stored result, unit by unit. One hour is a schedule of one period, without that column."""

    def __init__(self, system: Mapping[str, Any], plant: Mapping[str, Any], point: Mapping[str, Any]) -> None:
        self._system = system
        self._point = point
        self._facts = plant["units"]
        self._notes = system.get("notes", {})
        self._curve_names = list(self._facts[0]["curves"])
        self._is_one_hour = "periods" not in system

        # These are by unit and period.
        suffixes = [""] if self._is_one_hour else [f"_{period}" for period in system["periods"]]
        self._outputs_mw = np.array([[point[f"p_{unit}{suffix}"] for suffix in suffixes] for unit in system["units"]])
        self._most_mw = np.array(plant.get("available_mw") or [[unit["limits_mw"][1]] for unit in self._facts])
        self._is_on = (self._most_mw != 0) | self._is_one_hour
        self._is_chosen = system.get("commitment") == "choose"
        for index, unit in enumerate(system["units"]):
            if self._is_chosen and "switching" in self._facts[index]:
                self._is_on[index] = [point[f"on_{unit}{suffix}"] for suffix in suffixes]
        self._most_mw = self._most_mw * self._is_on
        self._least_mw = np.array([[unit["limits_mw"][0]] for unit in self._facts]) * self._is_on

        self._hours = np.array(system.get("hours", [1.0]))
        self._values = np.array([self._values_of(unit) for unit in range(len(self._facts))])
        self._switches = self._count_switches() if self._is_chosen else None
        self._levels_mwh = {
            unit: Store(**facts["store"]).levels_mwh(self._outputs_mw[unit], self._hours)
            for unit, facts in enumerate(self._facts)
            if "store" in facts
        }
        first_unit = system["units"][0]
        self._network_parts = [part for part in "qv" if self._is_one_hour and f"{part}_{first_unit}" in point]

    def table(self, measures: Mapping[str, str]) -> ReportTable:
        rows: list[list[Value]] = []
        for period, title in enumerate(self._system.get("period_titles", [""])):
            rows += [[title, *self._unit_row(unit, period)] for unit in range(len(self._facts))]
            rows.append([title, *self._total_row(period)])
        if not self._is_one_hour:
            rows.append(["All periods", *self._grand_total_row()])

        texts = ["period", "unit", *self._notes]
        numbers = [
            "output (MW)",
            "least (MW)",
            "most (MW)",
            *(f"{name} ({measures[name]})" if measures.get(name) else name for name in self._curve_names),
            *(_NETWORK_HEADERS[part] for part in self._network_parts),
        ]
        states = {"on": "d"} if self._is_chosen else {}
        if self._levels_mwh:
            states["level (MWh)"] = "z.4f"
        headers = [*texts, *numbers, *states, "what binds"]
        formats = [*[""] * len(texts), *["z.4f"] * len(numbers), *states.values(), ""]
        first = 1 if self._is_one_hour else 0
        return ReportTable("sheet", "Schedule", headers[first:], [row[first:] for row in rows], formats[first:])

    def _values_of(self, unit: int) -> Matrix:
        """What a unit costs and emits, by period and curve."""
        terms = curves.stacked([[np.array(self._facts[unit]["curves"][name])] for name in self._curve_names])
        rates = curves.curve_totals(terms, self._outputs_mw[unit][:, np.newaxis].copy())
        return rates * (self._hours * self._is_on[unit])[:, np.newaxis]

    def _count_switches(self) -> Switches:
        """Where the units start and stop. What that costs and emits is added to the period in which it happens."""
        switchings = [Switching(**facts.get("switching", {})) for facts in self._facts]
        initial_h = [
            switching.initial_h or (np.inf if facts.get("was_on", True) else -np.inf)
            for switching, facts in zip(switchings, self._facts, strict=True)
        ]
        switches = Switches.of(self._is_on, np.array(initial_h), self._hours)
        self._values += switches.values(switchings, self._curve_names)
        return switches

    def _states(self, is_on: Value, level_mwh: Value) -> list[Value]:
        """The cells of those columns that this sheet has."""
        return [value for value, is_shown in ((is_on, self._is_chosen), (level_mwh, self._levels_mwh)) if is_shown]

    def _unit_row(self, unit: int, period: int) -> list[Value]:
        name = self._system["units"][unit]
        numbers = [
            *(power_mw[unit, period] for power_mw in (self._outputs_mw, self._least_mw, self._most_mw)),
            *self._values[unit, period],
            *(self._point[f"{part}_{name}"] for part in self._network_parts),
        ]
        path = UnitPath(self._facts[unit], self._outputs_mw[unit], self._most_mw[unit], self._is_on[unit], self._hours)
        notes = [texts[unit] for texts in self._notes.values()]
        remarks = list(_binding(path, period))
        if self._switches and self._switches.starts[unit, period]:
            remarks.insert(0, "starts")
        if self._switches and self._switches.stops[unit, period]:
            remarks.insert(0, "stops")
        if unit in self._levels_mwh:
            states = self._states("", float(self._levels_mwh[unit][period]))
        else:
            states = self._states(int(self._is_on[unit, period]), "")
        return [name, *notes, *map(float, numbers), *states, "; ".join(remarks)]

    def _total_row(self, period: int) -> list[Value]:
        powers_mw = [float(each[:, period].sum()) for each in (self._outputs_mw, self._least_mw, self._most_mw)]
        values = self._values[:, period].copy().sum(axis=0).tolist()
        demand_mw = self._system["demand_mw"] if self._is_one_hour else self._system["demands_mw"][period]
        loss_mw = self._point.get("loss_mw", powers_mw[0] - demand_mw)
        remark = f"demand {demand_mw:.10g} MW, loss {loss_mw:z.4f} MW"
        blanks = [*[""] * len(self._network_parts), *self._states("", "")]
        return ["Total", *[""] * len(self._notes), *powers_mw, *values, *blanks, remark]

    def _grand_total_row(self) -> list[Value]:
        remark = f"{float(self._outputs_mw.sum(axis=0) @ self._hours):.4f} MWh generated"
        totals = self._values.sum(axis=(0, 1)).tolist()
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
    terms = path.facts["curves"].get("cost")
    output_mw = path.outputs_mw[period]
    if not terms or not path.facts["limits_mw"][0] + AT_MW < output_mw < path.available_mw[period] - AT_MW:
        return
    amplitude, frequency, origin_mw = terms[curves.VALVE_AMP : curves.TERM_COUNT]
    if amplitude * frequency and abs(math.sin(frequency * (origin_mw - output_mw))) <= frequency * AT_MW:
        yield "valve point"
    if any(is_at(output_mw, knot_mw) for knot_mw in terms[curves.TERM_COUNT :: 2]):
        yield "point of its cost curve"
