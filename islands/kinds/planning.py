"""Plans for distributed generation."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from islands.common.phrases import counted
from islands.common.table import ReportTable
from islands.kinds.kind import Flags, Kind, SolutionLayout
from islands.kinds.parts import Designs, NetworkFindings, Parts
from systems.about import SystemFacts
from systems.errors import look_up, unknown_name
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, find_table
from systems.revisions import Rules

if TYPE_CHECKING:
    from systems.planning.problem import PlanningProblem

_COST = "cost ($)"
_EMISSION = "emission (t)"
_REMARK = "what binds"
_SUMMED = {
    "P (MW)": "z.4f",
    "Q (Mvar)": "z.4f",
    "least (MW)": "z.4f",
    "most (MW)": "z.4f",
    _COST: "z.2f",
    _EMISSION: "z.2f",
}
_SHEET_FORMATS = {"level": "", "unit": "", "technology": "", "bus": ".0f", **_SUMMED, _REMARK: ""}

_Line = dict[str, Any]  # of the sheet, by header


class PlanningFacts(SystemFacts):
    units: list[str]
    technologies: list[str]
    load_factors: dict[str, float]


class PlanningDesigns(Designs):
    def variable_names(self) -> list[str]:
        return []  # a plan's columns are not its variables


class PlanningFindings(NetworkFindings):
    problem: "PlanningProblem"

    def plant_facts(self) -> dict[str, Any]:
        from systems.planning.problem import prices_of

        share = self.problem.planning.investment_share
        return {
            "units": [unit.model_dump() | {"investment": prices_of(unit)[0] * share} for unit in self.problem.units],
            "hours": [level.hours_per_year for level in self.problem.levels],
        }


class PlanningKind(Kind):
    name = "planning"
    flags = Flags(is_plant=True, needs_network=True, prints_its_compromise=True, p_columns_are_dispatches=False)
    parts = Parts(PlanningDesigns, findings=PlanningFindings)
    identity: ClassVar = {"units": "units", "enforced": "enforced limits", "load_factors": "load factors"}
    failure = "had no power-flow solution"
    output_measure = "MW at the highest level"
    system: PlanningFacts

    @property
    def heading(self) -> str:
        levels = counted(len(self.system["load_factors"]), "demand level")
        return f"{self.system['name']}: {counted(len(self.system['units']), 'candidate unit')}, {levels}"

    def assumptions(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        levels = ", ".join(f"{name} at {factor:.0%}" for name, factor in self.system["load_factors"].items())
        yield f"A year has these levels of the network's load: {levels}."

    def catalogue_row(self) -> dict[str, str]:
        data = "stand-in" if self.system["stand_in"] else "published"
        return {"planning study": self.system["name"], "": self.system["title"], "data": data}

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        powers = [(part, level) for level in self.system["load_factors"] for part in "pq"]
        headers = ["unit", "technology", "bus", *(f"{part.upper()} {level}" for part, level in powers)]
        rows = [
            ([unit, technology], [f"bus_{unit}", *(f"{part}_{unit}_{level}" for part, level in powers)])
            for unit, technology in zip(self.system["units"], self.system["technologies"], strict=True)
        ]
        return SolutionLayout("Plan (P in MW, Q in Mvar)", headers, ["", "", ".0f", *["z.4f"] * len(powers)], rows)

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        built = [unit for unit in plant["units"] if point.get(f"bus_{unit['unit']}") is not None]
        lines = []
        level_totals = []
        for level, hours in zip(self.system["load_factors"], plant["hours"], strict=True):
            operation = [_operation_line(unit, point, level, hours) for unit in built]
            sums = {header: sum(line[header] for line in operation) for header in _SUMMED}
            level_totals.append({"level": level, "unit": "Total", **sums, _REMARK: f"{hours:g} hours a year"})
            lines += [*operation, level_totals[-1]]
        investments = [{"level": "Investment", **_site(unit, point), _COST: unit["investment"]} for unit in built]
        lines += [*investments, *_yearly_lines(level_totals, investments, point)]
        rows = [[line.get(header, "") for header in _SHEET_FORMATS] for line in lines]
        return ReportTable("sheet", "Plan", list(_SHEET_FORMATS), rows, list(_SHEET_FORMATS.values()))

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> dict[str, Cell] | None:
        columns = ["level", "unit", "bus", "p", "q"]
        table = find_table(sheets, columns, set(columns).issubset)
        if table is None:
            return super().cells_in_sheet(sheets)
        cells: dict[str, Cell] = {}
        for row in table:
            unit = row["unit"].text
            level = row["level"].text
            if level in self.system["load_factors"] and unit != "Total":
                if unit not in self.system["units"]:
                    raise row["unit"].error(unknown_name("unit", unit, self.system["units"]))
                cells |= {f"bus_{unit}": row["bus"], f"p_{unit}_{level}": row["p"], f"q_{unit}_{level}": row["q"]}
        return cells

    def output_columns(self) -> dict[str, dict[str, float]]:
        return {unit: {f"p_{unit}_{self._highest_level}": 1.0} for unit in self.system["units"]}

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        from systems.network.pandapower_bridge import with_plan

        level = level or self._highest_level
        factor = look_up("level", level, self.system["load_factors"])
        built = [unit for unit in self.system["units"] if point.get(f"bus_{unit}") is not None]
        units = [(unit, point[f"bus_{unit}"], point[f"p_{unit}_{level}"], point[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(network_json or "", factor, rules, units)

    def export_in_words(self, level: str | None) -> str:
        return f", at the level {level}," if level else ", at the highest demand level,"

    @property
    def _highest_level(self) -> str:
        factors = self.system["load_factors"]
        return max(factors, key=factors.__getitem__)


def _site(unit: Mapping[str, Any], point: Mapping[str, Any]) -> _Line:
    return {"unit": unit["unit"], "technology": unit["technology"], "bus": point[f"bus_{unit['unit']}"]}


def _operation_line(unit: Mapping[str, Any], point: Mapping[str, Any], level: str, hours: float) -> _Line:
    """How a unit runs at one demand level, and what that costs and emits in a year."""
    p_mw, q_mvar = (point[f"{part}_{unit['unit']}_{level}"] for part in "pq")
    return {
        "level": level,
        **_site(unit, point),
        "P (MW)": p_mw,
        "Q (Mvar)": q_mvar,
        "least (MW)": unit.get("p_min_mw", 0.0),
        "most (MW)": unit.get("p_max_mw", 0.0),
        _COST: p_mw * hours * unit.get("operating_usd_per_mwh", 0.0),
        _EMISSION: p_mw * hours * unit.get("emission_kg_per_mwh", 0.0) / 1000,
        _REMARK: "; ".join(_binding(unit, p_mw, q_mvar)),
    }


def _yearly_lines(level_totals: list[_Line], investments: list[_Line], point: Mapping[str, Any]) -> Iterator[_Line]:
    """The units' totals, and the grid's, which are what is left of the objectives."""
    cost = sum(line[_COST] for line in level_totals) + sum(line[_COST] for line in investments)
    emission = sum(line[_EMISSION] for line in level_totals)
    yield {"level": "All levels", "unit": "Total", _COST: cost, _EMISSION: emission, _REMARK: "of the units"}
    of_units = (("cost", _COST, cost), ("emission", _EMISSION, emission))
    bought = {header: point[name] - total for name, header, total in of_units if name in point}
    if bought:
        yield {"level": "All levels", "unit": "Grid", **bought, _REMARK: "of what is bought"}


def _binding(unit: Mapping[str, Any], p_mw: float, q_mvar: float) -> Iterator[str]:
    limit, value = ("p_{}_mw", p_mw) if "p_max_mw" in unit else ("q_{}_mvar", q_mvar)
    for end, words in (("min", "lower limit"), ("max", "upper limit")):
        if abs(value - unit[limit.format(end)]) <= 1e-4:
            yield words
    least_factor = unit.get("pf_min_lagging" if q_mvar > 0 else "pf_min_leading", 1)
    if p_mw > 1e-4 and least_factor < 1 and p_mw / math.hypot(p_mw, q_mvar) <= least_factor + 1e-4:
        yield "power factor"
