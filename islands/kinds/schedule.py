"""Dispatch over many periods."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, cast

import numpy as np

from islands.common.amounts import to_digits
from islands.common.chart import Chart, Series
from islands.common.fuels import colours_of, lightened
from islands.common.phrases import counted
from islands.common.table import ReportTable
from islands.kinds.kind import Group, SolutionLayout, StudyOffer
from islands.kinds.parts import Parts
from islands.kinds.plant import PlantDesigns, PlantFindings, PlantKind
from islands.kinds.schedule_search import ScheduleGuide
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector

if TYPE_CHECKING:
    from systems.dispatch.schedule.problem import PlantOverPeriods


class ScheduleFacts(SystemFacts):
    units: list[str]
    losses: str
    periods: list[str]
    period_titles: list[str]
    hours: list[float]
    demands_mw: list[float]
    reserves_mw: list[float]


class ScheduleDesigns(PlantDesigns):
    system: ScheduleFacts
    problem: "PlantOverPeriods"

    def design_in(self, given: Any) -> list[Any]:
        from systems.dispatch.files.given_schedule import read_given_schedule

        return read_given_schedule(given, self.problem).tolist()

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        return np.array([not self.breaches(row, tolerance_mw) for row in variables], bool)

    def rebalanced(self, variables: Matrix) -> Matrix:
        return self.problem.repair(variables)

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        row = variables[np.newaxis]
        losses_mw = self.problem.losses_mw(row)[0]
        surpluses_mw = self.problem.surpluses_by_period_mw(row)[0]
        return {
            "loss_mwh": float(losses_mw @ self.problem.periods.hours),
            "loss_mw": losses_mw.tolist(),
            "imbalance_mw": float(surpluses_mw[np.abs(surpluses_mw).argmax()]),
            "dispatch": dict(zip(self.system["units"], self.problem.schedules_mw(row)[0].tolist(), strict=True)),
        }


class ScheduleKind(PlantKind):
    name = "schedule"
    parts = Parts(ScheduleDesigns, ScheduleGuide, PlantFindings)
    identity: ClassVar = {
        "demands_mw": "demands in MW",
        "hours": "periods' lengths",
        "reserves_mw": "reserves in MW",
        "losses": "loss model",
        "units": "units",
    }
    output_measure = "MWh"
    system: ScheduleFacts

    @property
    def heading(self) -> str:
        system = self.system
        hours = system["hours"]
        span = counted(len(hours), "hour") if set(hours) == {1} else f"{len(hours)} periods in {sum(hours):.6g} hours"
        losses = "B losses" if system["losses"] == "b" else "no losses"
        phrases = [self.units_in_words, span, f"{self._range_of_demands} MW", losses]
        if any(system["reserves_mw"]):
            phrases.append("a reserve")
        return f"{system['name']}: {', '.join(phrases)}"

    @property
    def what_was_read(self) -> list[str]:
        hours = self.system["hours"]
        demands_mw = self.system["demands_mw"]
        shortest, longest = map(_length_in_words, (min(hours), max(hours)))
        length = shortest if shortest == longest else f"{shortest} to {longest}"
        first, last, peak = (_time_in(self.system["period_titles"][at]) for at in (0, -1, np.argmax(demands_mw)))
        energy_mwh = np.dot(hours, demands_mw)
        peak_mw = to_digits(max(demands_mw), 6)
        return [
            f"Read {len(hours):,} periods of {length}, from {first} to {last}.",
            f"The demand is {to_digits(energy_mwh, 6)} MWh, with a peak of {peak_mw} MW at {peak}.",
            self.commitment_in_words,
        ]

    @property
    def span_in_words(self) -> str:
        hours = sum(self.system["hours"])
        date = re.search(r"\d{4}-\d\d-\d\d", self.system["period_titles"][0])
        span = " in the hour" if hours == 1 else f" over {to_digits(hours, 6)} hours"
        return f"{span} from {date[0]}" if date else span

    def assumptions(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        yield from self._on_commitment(plant)
        yield self.network_in_words
        least, most = (to_digits(pick(self.system["reserves_mw"])) for pick in (min, max))
        amount = most if least == most else f"{least} to {most}"
        reserve = "No spinning reserve is held" if most == "0" else f"A spinning reserve of {amount} MW is held"
        yield f"{reserve}, and the demand and what each unit can supply are known in advance."

    def _on_commitment(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        yield "Every unit is kept running, at its least output or more, whenever it is available."

    @property
    def units_in_words(self) -> str:
        return counted(len(self.system["units"]), "unit")

    @property
    def commitment_in_words(self) -> str:
        return (
            "Every unit is kept running, at p_min or more, unless its availability is 0. "
            "--commitment choose lets them stop."
        )

    @property
    def measures(self) -> dict[str, str]:
        return {"loss": "MWh", **self.system["measures"]}

    def catalogue_row(self) -> dict[str, str]:
        system = self.system
        return {
            "schedule": system["name"],
            "units": str(len(system["units"])),
            "hours": f"{sum(system['hours']):g}",
            "MW": self._range_of_demands,
            "losses": system["losses"],
            "objectives": ", ".join(self.problem.objectives),
        }

    def study_offers(self) -> Iterator[StudyOffer]:
        yield "demand", self.system["demands_mw"][0], "MW, for one hour in place of the schedule in demand.csv"
        yield "reserve", "5%", "spinning, of each period's demand; or a number of MW"
        yield "losses", self.system["losses"], "none, or b (with loss_b.csv)"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        system = self.system
        units = system["units"]
        periods = zip(system["periods"], system["period_titles"], system["demands_mw"], strict=True)
        rows = [
            ([title, f"{demand_mw:.10g}"], [f"p_{unit}_{name}" for unit in units]) for name, title, demand_mw in periods
        ]
        return SolutionLayout("Schedule (MW)", ["period", "demand", *units], ["", ".10g", *["z.3f"] * len(units)], rows)

    def output_columns(self) -> dict[str, dict[str, float]]:
        periods = dict(zip(self.system["periods"], self.system["hours"], strict=True))
        return {unit: {f"p_{unit}_{name}": hours for name, hours in periods.items()} for unit in self.system["units"]}

    def more_sheets(self, summary: Mapping[str, Any], point: Mapping[str, Any]) -> Iterator[ReportTable]:
        from islands.kinds.grid_sheets import grid_tables, totals_tables
        from islands.kinds.plan_prices import price_column
        from islands.kinds.stored_fleet import is_whole
        from islands.kinds.unit_sheet import UnitSheet

        sheet = UnitSheet(self.system, summary["plant"], point)
        prices = price_column(sheet, summary, point, self.measures)
        yield from grid_tables(sheet, self.groups, prices, shows_reserve=is_whole(summary["plant"]))
        yield from totals_tables(sheet, self.groups, self.measures)

    def derived_values(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
        """The output of each layer of the stack that is not simply one unit's."""
        values = {}
        for layer in self._layers:
            if layer.source:
                outputs_mw = np.array([self._path_mw(point, unit) for unit in layer.units])
                total_mw = outputs_mw.clip(*layer.within_mw).sum(axis=0)
                values[layer.source] = total_mw.round(3).repeat(2).tolist()
        return values

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        system = self.system
        if f"p_{system['units'][0]}_{system['periods'][0]}" not in point:
            return
        edges_h = np.cumsum([0.0, *system["hours"]]).repeat(2)[1:-1].tolist()  # each period is level from start to end
        stack = []
        for style, (label, colour, units, within_mw, source) in enumerate(self._layers):
            names = [source] if source else [f"p_{units[0]}_{period}" for period in system["periods"] for _ in range(2)]
            outputs_mw = point[source] if source else [point.get(name) or 0.0 for name in names]
            is_below = within_mw[1] == 0
            stack.append(Series(label, [edges_h, outputs_mw], style, sources=names, colour=colour, is_below=is_below))
        demand = {"demand": Series("demand", [edges_h, np.repeat(system["demands_mw"], 2).tolist()])}
        fates = ["charges the storage units"] if system.get("stores") else []
        fates += ["is lost in the network"] if system["losses"] == "b" else []
        note = f"Output above the demand {' or '.join(fates)}." if fates else ""
        axes = ["hours from the start", "output (MW)"]
        title = "The chosen schedule, by fuel" if self.groups_to_show else "The chosen schedule"
        yield Chart("schedule", "stack", title, axes, stack, note, demand)

    @cached_property
    def _layers(self) -> list["_Layer"]:
        """Of the stack: a fuel or a unit each. Stores have one above the axis, and one below it for their charging."""
        stores = set(cast(Any, self.system).get("stores", ()))
        colours = colours_of(self.system["units"])
        groups = self.groups_to_show or [Group(unit, colours.get(unit, ""), [unit]) for unit in self.system["units"]]
        layers = []
        for name, colour, units in groups:
            if stores.isdisjoint(units):
                layers.append(_Layer(name, colour, units, source=f"output of {name}" if self.groups_to_show else ""))
            else:
                paler = colour and lightened(colour, 0.5)
                layers.append(_Layer(name, colour, units, (0, np.inf), f"output of {name}"))
                layers.append(_Layer(f"{name}, charging", paler, units, (-np.inf, 0), f"charging of {name}"))
        return layers

    def _path_mw(self, point: Mapping[str, Any], unit: str) -> list[float]:
        return [point.get(f"p_{unit}_{period}") or 0.0 for period in self.system["periods"]]

    @property
    def _range_of_demands(self) -> str:
        least, most = (float(f"{pick(self.system['demands_mw']):.5g}") for pick in (min, max))
        return f"{least:.10g} to {most:.10g}"


class _Layer(NamedTuple):
    label: str
    colour: str
    units: list[str]
    within_mw: tuple[float, float] = (-np.inf, np.inf)  # the part of each output that it shows
    source: str = ""  # its name among the derived values; empty for one unit's own columns


def _length_in_words(hours: float) -> str:
    return f"{60 * hours:.4g} min" if hours < 1 else f"{hours:.6g} h"


def _time_in(title: str) -> str:
    """The time as the user wrote it, where a period's title has that in brackets. Otherwise the title."""
    return title.partition(" (")[2].removesuffix(")") or title
