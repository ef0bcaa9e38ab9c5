"""Dispatch over many periods."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from islands.common.chart import Chart, Series
from islands.common.phrases import counted
from islands.kinds.kind import SolutionLayout, StudyOffer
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


class ScheduleFindings(PlantFindings):
    problem: "PlantOverPeriods"

    def plant_facts(self) -> dict[str, Any]:
        return super().plant_facts() | {"available_mw": (self.problem.fleet.most_mw + 0.0).tolist()}


class ScheduleKind(PlantKind):
    name = "schedule"
    parts = Parts(ScheduleDesigns, ScheduleGuide, ScheduleFindings)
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
        return [
            f"Read {len(hours):,} periods of {length}, from {first} to {last}.",
            f"The demand is {energy_mwh:,.10g} MWh, with a peak of {max(demands_mw):,.10g} MW at {peak}.",
            self.commitment_in_words,
        ]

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

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        system = self.system
        if f"p_{system['units'][0]}_{system['periods'][0]}" not in point:
            return
        edges_h = np.cumsum([0.0, *system["hours"]]).repeat(2)[1:-1].tolist()  # each period is level from start to end
        stack = []
        for style, unit in enumerate(system["units"]):
            names = [f"p_{unit}_{period}" for period in system["periods"] for _ in ("start", "end")]
            stack.append(Series(unit, [edges_h, [point.get(name) or 0.0 for name in names]], style, sources=names))
        demand = {"demand": Series("demand", [edges_h, np.repeat(system["demands_mw"], 2).tolist()])}
        note = "What rises above the demand is lost in the network." if system["losses"] == "b" else ""
        axes = [f"hours from the start of {system['period_titles'][0]}", "output (MW)"]
        yield Chart("schedule", "stack", "The chosen schedule", axes, stack, note, demand)

    @property
    def _range_of_demands(self) -> str:
        return f"{min(self.system['demands_mw']):.10g} to {max(self.system['demands_mw']):.10g}"


def _length_in_words(hours: float) -> str:
    return f"{60 * hours:.4g} min" if hours < 1 else f"{hours:.6g} h"


def _time_in(title: str) -> str:
    """The time as the user wrote it, where a period's title has that in brackets. Otherwise the title."""
    return title.partition(" (")[2].removesuffix(")") or title
