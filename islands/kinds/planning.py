"""Plans for distributed generation."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

from islands.kinds.kind import Kind, SolutionLayout
from islands.phrases import counted
from systems.about import SystemFacts
from systems.errors import look_up


class PlanningFacts(SystemFacts):
    units: list[str]
    technologies: list[str]
    load_factors: dict[str, float]


class Planning(Kind):
    name = "planning"
    identity: ClassVar = {"units": "units", "enforced": "enforced limits", "load_factors": "load factors"}
    failure = "had no power-flow solution"
    needs_network = prints_its_compromise = True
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

    def variable_names(self) -> list[str]:
        return []  # a plan's columns are not its variables

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, revision: int) -> Any:
        from systems.network.pandapower_bridge import with_plan

        factors = self.system["load_factors"]
        level = level or max(factors, key=factors.__getitem__)
        factor = look_up("level", level, factors)
        built = [unit for unit in self.system["units"] if point.get(f"bus_{unit}") is not None]
        units = [(unit, point[f"bus_{unit}"], point[f"p_{unit}_{level}"], point[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(network_json or "", factor, revision, units)

    def export_in_words(self, level: str | None) -> str:
        return f", at {f'the level {level}' if level else 'the highest demand level'},"
