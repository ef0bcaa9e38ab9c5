"""Dispatch over many periods."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from islands.common.chart import Chart, Series
from islands.common.phrases import counted
from islands.kinds.kind import SolutionLayout
from islands.kinds.plant import Plant
from operators.plant.proof.bound import Prover
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector

if TYPE_CHECKING:  # a run of another kind must not load their kernels
    from systems.dispatch.breaches import Breach
    from systems.dispatch.schedule.problem import ScheduleProblem


class ScheduleFacts(SystemFacts):
    units: list[str]
    losses: str
    periods: list[str]
    period_titles: list[str]
    hours: list[float]
    demands_mw: list[float]
    reserves_mw: list[float]


class Schedule(Plant):
    name = "schedule"
    identity: ClassVar = {"demands_mw": "demands in MW", "hours": "periods' lengths", "reserves_mw": "reserves in MW"}
    identity |= {"losses": "loss model", "units": "units"}
    output_measure = "MWh"
    system: ScheduleFacts
    problem: "ScheduleProblem"

    @property
    def heading(self) -> str:
        system, hours = self.system, self.system["hours"]
        span = counted(len(hours), "hour") if set(hours) == {1} else f"{len(hours)} periods in {sum(hours):.6g} hours"
        parts = [counted(len(system["units"]), "unit"), span, f"{self._demands} MW"]
        parts += ["B losses" if system["losses"] == "b" else "no losses", *["a reserve"] * any(system["reserves_mw"])]
        return f"{system['name']}: {', '.join(parts)}"

    @property
    def what_was_read(self) -> list[str]:
        titles, hours, demands_mw = self.system["period_titles"], self.system["hours"], self.system["demands_mw"]
        shortest, longest = (_length_in_words(each) for each in (min(hours), max(hours)))
        length = shortest if shortest == longest else f"{shortest} to {longest}"
        first, last, peak = (_time_in(titles[period]) for period in (0, -1, np.argmax(demands_mw)))
        energy_mwh = np.dot(hours, demands_mw)
        return [
            f"Read {len(hours):,} periods of {length}, from {first} to {last}.",
            f"The demand is {energy_mwh:,.10g} MWh, with a peak of {max(demands_mw):,.10g} MW at {peak}.",
            "Every unit is kept running, at p_min or more, unless its availability is 0.",
        ]

    @property
    def measures(self) -> dict[str, str]:
        return {"loss": "MWh", **self.system["measures"]}

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        system, units = self.system, self.system["units"]
        periods = zip(system["periods"], system["period_titles"], system["demands_mw"], strict=True)
        rows = [
            ([title, f"{demand_mw:.10g}"], [f"p_{unit}_{name}" for unit in units]) for name, title, demand_mw in periods
        ]
        return SolutionLayout("Schedule (MW)", ["period", "demand", *units], ["", ".10g", *["z.3f"] * len(units)], rows)

    def catalogue_row(self) -> dict[str, str]:
        system = self.system
        sizes = {"schedule": system["name"], "units": str(len(system["units"])), "hours": f"{sum(system['hours']):g}"}
        return sizes | {
            "MW": self._demands,
            "losses": system["losses"],
            "objectives": ", ".join(self.problem.objectives),
        }

    def study_offers(self) -> Iterator[tuple[str, Any, str] | str]:
        yield "demand", self.system["demands_mw"][0], "MW, for one hour in place of the schedule in demand.csv"
        yield "reserve", "5%", "spinning, of each period's demand; or a number of MW"
        yield "losses", self.system["losses"], "none, or b (with loss_b.csv)"

    def prover(self, evaluations: int | None = None) -> Prover:
        from operators.plant.proof.prices import plant_prices
        from operators.plant.proof.schedule import prove

        return lambda variables, front: {
            **prove(self.problem, variables, front, evaluations),
            "prices": plant_prices(self.problem, variables, front),
        }

    def design_in(self, given: Any) -> list[Any]:
        from systems.dispatch.files.given_schedule import read_whole_schedule

        return read_whole_schedule(given, self.problem).tolist()

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        return np.array([not self.breaches(row, tolerance_mw) for row in variables], bool)

    def rebalanced(self, variables: Matrix) -> Matrix:
        return self.problem.repair(variables)

    def plant_facts(self) -> dict[str, Any]:
        from islands.kinds.unit_sheet import unit_facts

        return unit_facts(self.problem) | {"available_mw": self.problem.horizon.available_mw.tolist()}

    def output_columns(self) -> dict[str, dict[str, float]]:
        periods = dict(zip(self.system["periods"], self.system["hours"], strict=True))
        return {unit: {f"p_{unit}_{name}": hours for name, hours in periods.items()} for unit in self.system["units"]}

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        problem, row = self.problem, variables[np.newaxis]
        losses_mw, surpluses_mw = problem.losses_mw(row)[0], problem.surpluses_mw(row)[0]
        return {
            "loss_mwh": float(losses_mw @ problem.periods.hours),
            "loss_mw": losses_mw.tolist(),
            "imbalance_mw": float(surpluses_mw[np.abs(surpluses_mw).argmax()]),
            "dispatch": dict(zip(self.system["units"], problem.schedules_mw(row)[0].tolist(), strict=True)),
        }

    def breaches(self, variables: Vector, tolerance_mw: float) -> list["Breach"]:
        from systems.dispatch.schedule.breaches import schedule_breaches

        return schedule_breaches(self.problem, variables, tolerance_mw)

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        system = self.system
        edges_h = np.cumsum([0.0, *system["hours"]]).repeat(2)[1:-1].tolist()  # each period is level from start to end
        stack = []
        for style, unit in enumerate(system["units"]):
            names = [f"p_{unit}_{period}" for period in system["periods"] for _ in "ab"]
            stack.append(Series(unit, [edges_h, [point.get(name) or 0.0 for name in names]], style, sources=names))
        demand = {"demand": Series("demand", [edges_h, np.repeat(system["demands_mw"], 2).tolist()])}
        note = "What rises above the demand is lost in the network." * (system["losses"] == "b")
        if stack[0].sources[0] in point:
            axes = [f"hours from the start of {system['period_titles'][0]}", "output (MW)"]
            yield Chart("schedule", "stack", "The chosen schedule", axes, stack, note, demand)

    @property
    def _demands(self) -> str:
        return f"{min(self.system['demands_mw']):.10g} to {max(self.system['demands_mw']):.10g}"


def _length_in_words(hours: float) -> str:
    return f"{60 * hours:.4g} min" if hours < 1 else f"{hours:.6g} h"


def _time_in(title: str) -> str:
    """As the user wrote it, where a period's title has that in brackets."""
    return title.partition(" (")[2].removesuffix(")") or title
