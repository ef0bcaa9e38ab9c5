"""Problems that are plain functions, and fronts that come without any problem."""

from collections.abc import Collection
from typing import Any, ClassVar

from islands.kinds.kind import Kind, SolutionLayout
from islands.phrases import counted
from systems.about import SystemFacts
from systems.arrays import Matrix


class BoxFacts(SystemFacts):
    lower: list[float]


class Functions(Kind):
    name = "functions"
    identity: ClassVar = {"lower": "lower bounds", "upper": "upper bounds", "integers": "integer variables"}
    is_user_code = True
    system: BoxFacts

    @property
    def heading(self) -> str:
        return f"{self.system['name']}: {counted(len(self.system['lower']), 'variable')}"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        names = [f"x{at + 1}" for at in range(len(self.system["lower"]))]
        return super().solution_layout(columns)._replace(rows=[([name], [name]) for name in names])


class Benchmark(Functions):
    name = "benchmark"
    is_user_code, is_rebuilt_to_audit = False, True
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
