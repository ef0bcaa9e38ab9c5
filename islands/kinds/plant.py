"""What the dispatch of one hour and a schedule have in common.

Here and in their kinds, the plant's modules are imported late, so that a run of another kind loads none of its kernels.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from islands.common.table import ReportTable
from islands.kinds.kind import Flags, Kind
from islands.kinds.parts import Designs, Findings, SearchDefaults, SearchGuide
from islands.kinds.unit_groups import groups_of
from operators.plant.proof.bound import Proof, Prover
from systems.arrays import Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.reading.sheets import Sheet
from systems.revisions import Rules

if TYPE_CHECKING:
    from systems.dispatch.breaches import Breach
    from systems.dispatch.plant import PlantProblem


class PlantDesigns(Designs):
    problem: "PlantProblem"

    def variable_names(self) -> list[str]:
        return self.problem.space.names

    def breaches(self, variables: Vector, tolerance_mw: float) -> list["Breach"]:
        return self.problem.breaches(variables, tolerance_mw)


class PlantGuide(SearchGuide):
    problem: "PlantProblem"

    @property
    def defaults(self) -> SearchDefaults:
        return SearchDefaults(specialists=("lagrange",))

    def under_caps(self, caps: Sequence[Cap], revision_rules: Rules) -> CappedProblem[Any]:
        capped = CappedProblem(self.problem, caps)
        if not (capped.has_capped_totals and revision_rules.meets_tightest_limits):
            return capped
        from operators.plant.proof.tight_caps import allowing_for_rounding

        return allowing_for_rounding(capped)

    def proved_least(self, cap: Cap, near: Matrix) -> float:
        from operators.plant.proof.tight_caps import proved_least

        return proved_least(self.capped, cap, near, lambda alone: type(self)(self.system, alone).prover())

    def _with_prices(self, prove: Callable[..., Proof], evaluations: int | None) -> Prover:
        from operators.plant.proof.prices import plant_prices, with_prices

        return with_prices(partial(prove, self.capped, evaluations=evaluations), partial(plant_prices, self.capped))


class PlantFindings(Findings):
    problem: "PlantProblem"

    def plant_facts(self) -> dict[str, Any]:
        from islands.kinds.stored_fleet import fleet_facts

        return fleet_facts(self.problem.fleet)


class PlantKind(Kind):
    flags = Flags(is_plant=True, is_dispatch=True, is_rebuilt_to_audit=True, is_provable=True)

    @property
    def network_in_words(self) -> str:
        losses = "its losses follow a formula" if self.system.get("losses") == "b" else "loses nothing"
        return f"The network has no limit on its flows, and {losses}."

    def output_groups(self) -> dict[str, str]:
        system: Any = self.system
        return groups_of(system["units"], system.get("notes", {}), system.get("stores", ()))

    def sheet(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> ReportTable:
        from islands.kinds.unit_sheet import UnitSheet

        return UnitSheet(self.system, plant, point).table(self.measures)

    def more_sheets(self, summary: Mapping[str, Any], point: Mapping[str, Any]) -> Iterator[ReportTable]:
        from islands.kinds.grid_sheets import totals_tables
        from islands.kinds.unit_sheet import UnitSheet

        return totals_tables(UnitSheet(self.system, summary["plant"], point), self.groups, self.measures)

    def cells_in_sheet(self, sheets: Sequence[Sheet]) -> None:
        """None, since `design_in` reads a sheet with all other forms of a dispatch."""
