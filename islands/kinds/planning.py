"""Plans for distributed generation."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, cast

from islands.common.phrases import counted
from islands.common.table import ReportTable
from islands.kinds.kind import Kind, SolutionLayout
from systems.about import SystemFacts
from systems.errors import look_up, unknown_name
from systems.reading.sheets import Sheet
from systems.reading.tables import Cell, find_table
from systems.revisions import Rules


class PlanningFacts(SystemFacts):
    units: list[str]
    technologies: list[str]
    load_factors: dict[str, float]


class Planning(Kind):
    name = "planning"
    identity: ClassVar = {"units": "units", "enforced": "enforced limits", "load_factors": "load factors"}
    failure = "had no power-flow solution"
    is_plant = needs_network = prints_its_compromise = True
    output_measure = "MW at the highest level"
    p_columns_are_dispatches = False
    system: PlanningFacts

    @property
    def heading(self) -> str:
        levels = counted(len(self.system["load_factors"]), "demand level")
        return f"{self.system['name']}: {counted(len(self.system['units']), 'candidate unit')}, {levels}"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        parts = [(part, level) for level in self.system["load_factors"] for part in "pq"]
        headers = ["unit", "technology", "bus", *(f"{part.upper()} {level}" for part, level in parts)]
        rows = [
            ([unit, technology], [f"bus_{unit}", *(f"{part}_{unit}_{level}" for part, level in parts)])
            for unit, technology in zip(self.system["units"], self.system["technologies"], strict=True)
        ]
        return SolutionLayout("Plan (P in MW, Q in Mvar)", headers, ["", "", ".0f", *["z.4f"] * len(parts)], rows)

    def catalogue_row(self) -> dict[str, str]:
        data = "stand-in" if self.system["stand_in"] else "published"
        return {"planning study": self.system["name"], "": self.system["title"], "data": data}

    def plant_facts(self) -> dict[str, Any]:
        from systems.planning.problem import prices_of

        problem = cast(Any, self.problem)
        return {
            "units": [
                unit.model_dump() | {"investment": prices_of(unit)[0] * problem.planning.investment_share}
                for unit in problem.units
            ],
            "hours": [level.hours_per_year for level in problem.levels],
        }

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> dict[str, Cell] | None:
        columns = ["level", "unit", "bus", "p", "q"]
        table = find_table(sheets, columns, set(columns).issubset)
        if table is None:
            return super().cells_in_sheet(sheets)
        cells: dict[str, Cell] = {}
        for row in table:
            unit, level = row["unit"].text, row["level"].text
            if level in self.system["load_factors"] and unit != "Total":
                if unit not in self.system["units"]:
                    raise row["unit"].error(unknown_name("unit", unit, self.system["units"]))
                cells |= {f"bus_{unit}": row["bus"], f"p_{unit}_{level}": row["p"], f"q_{unit}_{level}": row["q"]}
        return cells

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        built = [unit for unit in plant["units"] if point.get(f"bus_{unit['unit']}") is not None]
        rows: list[list[Any]] = []
        for level, hours in zip(self.system["load_factors"], plant["hours"], strict=True):
            for unit in built:
                p_mw, q_mvar = (point[f"{part}_{unit['unit']}_{level}"] for part in "pq")
                yearly = [p_mw * hours * unit.get(key, 0.0) for key in ("operating_usd_per_mwh", "emission_kg_per_mwh")]
                numbers = [
                    p_mw,
                    q_mvar,
                    unit.get("p_min_mw", 0.0),
                    unit.get("p_max_mw", 0.0),
                    yearly[0],
                    yearly[1] / 1000,
                ]
                site = unit["unit"], unit["technology"], point[f"bus_{unit['unit']}"]
                rows.append([level, *site, *numbers, "; ".join(_binding(unit, p_mw, q_mvar))])
            sums = [sum(row[at] for row in rows if row[0] == level) for at in range(4, 10)]
            rows.append([level, "Total", "", "", *sums, f"{hours:g} hours a year"])
        operation, emission = (sum(row[at] for row in rows if row[3] == "") for at in (8, 9))
        for unit in built:
            rows.append(
                [
                    "Investment",
                    unit["unit"],
                    unit["technology"],
                    point[f"bus_{unit['unit']}"],
                    *[""] * 4,
                    unit["investment"],
                    "",
                    "",
                ]
            )
        own = operation + sum(unit["investment"] for unit in built)
        rows.append(["All levels", "Total", *[""] * 6, own, emission, "of the units"])
        if "cost" in point or "emission" in point:
            rest = [
                point[name] - part if name in point else "" for name, part in (("cost", own), ("emission", emission))
            ]
            rows.append(["All levels", "Grid", *[""] * 6, *rest, "of what is bought"])
        headers = [
            "level",
            "unit",
            "technology",
            "bus",
            "P (MW)",
            "Q (Mvar)",
            "least (MW)",
            "most (MW)",
            "cost ($)",
            "emission (t)",
            "what binds",
        ]
        return ReportTable("sheet", "Plan", headers, rows, ["", "", "", ".0f", *["z.4f"] * 4, "z.2f", "z.2f", ""])

    def output_columns(self) -> dict[str, dict[str, float]]:
        level = max(factors := self.system["load_factors"], key=factors.__getitem__)
        return {unit: {f"p_{unit}_{level}": 1.0} for unit in self.system["units"]}

    def variable_names(self) -> list[str]:
        return []  # a plan's columns are not its variables

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        from systems.network.pandapower_bridge import with_plan

        factors = self.system["load_factors"]
        level = level or max(factors, key=factors.__getitem__)
        factor = look_up("level", level, factors)
        built = [unit for unit in self.system["units"] if point.get(f"bus_{unit}") is not None]
        units = [(unit, point[f"bus_{unit}"], point[f"p_{unit}_{level}"], point[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(network_json or "", factor, rules, units)

    def export_in_words(self, level: str | None) -> str:
        return f", at {f'the level {level}' if level else 'the highest demand level'},"


def _binding(unit: Mapping[str, Any], p_mw: float, q_mvar: float) -> Iterator[str]:
    part, value = ("p_{}_mw", p_mw) if "p_max_mw" in unit else ("q_{}_mvar", q_mvar)
    for end, words in (("min", "lower limit"), ("max", "upper limit")):
        if abs(value - unit[part.format(end)]) <= 1e-4:
            yield words
    least = unit.get("pf_min_lagging" if q_mvar > 0 else "pf_min_leading", 1)
    if p_mw > 1e-4 and least < 1 and p_mw / math.hypot(p_mw, q_mvar) <= least + 1e-4:
        yield "power factor"
