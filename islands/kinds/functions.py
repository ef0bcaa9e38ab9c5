"""Problems that are plain functions, and fronts that come without any problem."""

from collections.abc import Collection
from typing import Any, ClassVar, NotRequired

from islands.common.phrases import counted
from islands.kinds.kind import TEXT, Kind, SolutionLayout
from systems.about import SystemFacts
from systems.arrays import Matrix


class BoxFacts(SystemFacts):
    lower: list[float]
    variables: NotRequired[dict[str, str]]  # the kind of each, if they are named


class Functions(Kind):
    name = "functions"
    identity: ClassVar = {"lower": "lower bounds", "upper": "upper bounds", "integers": "integer variables"}
    identity |= {"variables": "variables"}
    is_user_code, p_columns_are_dispatches = True, False
    system: BoxFacts

    @property
    def heading(self) -> str:
        return f"{self.system['name']}: {counted(len(self._names), 'variable')}"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        """The variables, and whatever else the front has after them."""
        order = list(columns)
        names = order[order.index(self._names[0]) :] if self._names[0] in order else []
        return super().solution_layout(columns)._replace(rows=[([name], [name]) for name in names])

    @property
    def unaudited_variable_count(self) -> int:
        return len(self._names)

    def variable_names(self) -> list[str]:
        return [] if "variables" in self.system else super().variable_names()

    def column_measure(self, name: str) -> str | None:
        return TEXT if self.system.get("variables", {}).get(name, "").startswith(("Choice", "Bin", "Perm")) else None

    @property
    def _names(self) -> list[str]:
        return list(self.system.get("variables") or (f"x{at + 1}" for at in range(len(self.system["lower"]))))


class Benchmark(Functions):
    name = "benchmark"
    is_user_code, is_rebuilt_to_audit, has_true_front = False, True, True
    problem: Any

    def catalogue_row(self) -> dict[str, str]:
        variables, objectives = str(len(self.system["lower"])), ", ".join(self.problem.objectives)
        return super().catalogue_row() | {
            "variables": variables,
            "objectives": objectives,
            "source": self.system["credit"],
        }

    def true_front(self) -> Matrix:
        return self.problem.true_front()


class OutsideFronts(Kind):
    name = "unknown"
    is_known, is_provable = False, True
