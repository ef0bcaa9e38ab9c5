"""Problems that are plain functions, and fronts that come without any problem."""

from ast import literal_eval
from collections.abc import Collection
from typing import Any, ClassVar, NotRequired

from islands.common.phrases import counted
from islands.kinds.kind import TEXT, Flags, Kind, SolutionLayout
from islands.kinds.parts import Designs, Parts, SearchGuide
from systems.about import SystemFacts
from systems.arrays import Matrix


class BoxFacts(SystemFacts):
    lower: list[float]
    variables: NotRequired[dict[str, str]]  # the kind of each, if they are named
    options: NotRequired[dict[str, list[list[Any]]]]  # by variable, some labels, each with its option as a literal


class FunctionsDesigns(Designs):
    system: BoxFacts

    @property
    def unaudited_variable_count(self) -> int:
        return len(_variable_names(self.system))

    def variable_names(self) -> list[str]:
        return [] if "variables" in self.system else super().variable_names()

    def column_measure(self, name: str) -> str | None:
        variable = self.system.get("variables", {}).get(name, "")
        return TEXT if variable.startswith(("Choice", "Binary", "Permutation")) else None


class FunctionsKind(Kind):
    name = "functions"
    flags = Flags(is_user_code=True, p_columns_are_dispatches=False)
    parts = Parts(FunctionsDesigns)
    identity: ClassVar = {
        "lower": "lower bounds",
        "upper": "upper bounds",
        "integers": "integer variables",
        "variables": "variables",
    }
    system: BoxFacts

    @property
    def heading(self) -> str:
        return f"{self.system['name']}: {counted(len(_variable_names(self.system)), 'variable')}"

    def as_given(self, point: dict[str, Any]) -> dict[str, Any]:
        given = dict(point)
        for name, literals in self.system.get("options", {}).items():
            options = {label: literal_eval(literal) for label, literal in literals}
            if isinstance(shown := point.get(name), list):
                given[name] = [options.get(label, label) for label in shown]
            elif shown in options:
                given[name] = options[shown]
        return given

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        """The variables, and whatever else the front has after them."""
        order = list(columns)
        first = _variable_names(self.system)[0]
        names = order[order.index(first) :] if first in order else []
        return super().solution_layout(columns)._replace(rows=[([name], [name]) for name in names])


class BenchmarkGuide(SearchGuide):
    problem: Any

    def true_front(self) -> Matrix:
        return self.problem.true_front()


class BenchmarkKind(FunctionsKind):
    name = "benchmark"
    flags = Flags(is_rebuilt_to_audit=True, has_true_front=True, p_columns_are_dispatches=False)
    parts = Parts(FunctionsDesigns, BenchmarkGuide)

    def catalogue_row(self) -> dict[str, str]:
        return {
            **super().catalogue_row(),
            "variables": str(len(self.system["lower"])),
            "objectives": ", ".join(self.problem.objectives),
            "source": self.system["credit"],
        }


class OutsideFronts(Kind):
    name = "unknown"
    flags = Flags(is_known=False, is_provable=True)


def _variable_names(system: BoxFacts) -> list[str]:
    return list(system.get("variables") or (f"x{at + 1}" for at in range(len(system["lower"]))))
