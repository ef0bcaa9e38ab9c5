"""What the dispatch of one hour and a schedule have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from islands.common.table import ReportTable
from islands.kinds.kind import Kind
from systems.arrays import Matrix
from systems.caps import Cap
from systems.problem import BaseProblem
from systems.reading.sheets import Sheet


class Plant(Kind):
    is_dispatch = is_plant = is_rebuilt_to_audit = is_provable = True
    problem: Any

    def with_caps_settled(self) -> BaseProblem:
        if not self.problem.wide:
            return self.problem
        from operators.plant.proof.tight_caps import allowing_for_rounding

        return allowing_for_rounding(self.problem)

    def proved_least(self, cap: Cap, near: Matrix) -> float:
        from operators.plant.proof.tight_caps import proved_least

        return proved_least(self.problem, cap, near, lambda alone: type(self)(self.system, alone).prover())

    def variable_names(self) -> list[str]:
        return self.problem.space.names

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> None:
        """`design_in` reads those with all other forms of a dispatch."""

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        from islands.kinds.unit_sheet import unit_sheet

        return unit_sheet(self.system, plant, self.measures, point)
