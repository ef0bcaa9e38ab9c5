"""A schedule whose commitment is chosen, or that has stores."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from islands.common.chart import Chart, Series
from islands.common.phrases import counted
from islands.kinds.bands_defaults import bands_defaults
from islands.kinds.kind import StudyOffer
from islands.kinds.parts import Parts, SearchDefaults
from islands.kinds.plant import PlantFindings, PlantGuide
from islands.kinds.schedule import ScheduleDesigns, ScheduleFacts, ScheduleKind
from operators.plant.proof.bound import Prover
from systems.arrays import Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.reading.session import current_reading
from systems.revisions import Rules

if TYPE_CHECKING:
    from systems.dispatch.commitment.problem import CommitmentProblem

_MOST_UNITS_DRAWN = 200
# A search that passes both is out of reach.
_MOST_PERIODS = 72
_MOST_OUTPUTS = 3_000


class CommitmentFacts(ScheduleFacts):
    commitment: str
    stores: list[str]


class CommitmentDesigns(ScheduleDesigns):
    problem: "CommitmentProblem"

    def design_in(self, given: Any) -> list[Any]:
        from systems.dispatch.files.given_commitment import read_given_commitment

        return read_given_commitment(given, self.problem).tolist()

    def rebalanced(self, variables: Matrix) -> Matrix:
        return self.problem.repair(self.problem.rebalanced(variables))

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        fleet = self.problem.fleet
        outputs_mw, is_on = self.problem.schedule_in(variables)
        audit = super().audit_of(variables)
        if fleet.chooses_commitment:
            paths = zip(fleet.units, is_on.astype(int).tolist(), strict=True)
            audit["on"] = {unit.name: path for unit, path in paths if not unit.store}
            audit["starts"] = int(fleet.switches(is_on).starts[self.problem.has_choice].sum())
        if fleet.stores:
            audit["levels_mwh"] = {
                fleet.units[unit].name: store.levels_mwh(outputs_mw[unit], fleet.periods.hours).tolist()
                for unit, store in fleet.stores.items()
            }
        return audit


class CommitmentGuide(PlantGuide):
    problem: "CommitmentProblem"

    @property
    def defaults(self) -> SearchDefaults:
        return bands_defaults(self.problem, archive=self.problem.most_front_points)

    def under_caps(self, caps: Sequence[Cap], revision_rules: Rules) -> CappedProblem[Any]:
        return CappedProblem(self.problem, caps)

    def require_feasible(self) -> None:
        from systems.kernels.warm_up import compile_kernels

        units, periods = self.problem.fleet.available_mw.shape
        if periods > _MOST_PERIODS and units * periods > _MOST_OUTPUTS:
            current_reading().warn(
                f"With a commitment, storage units or costs that change by period, all {periods:,} periods are solved "
                "together, which may take hours and many gigabytes. Run a few days at a time, with --days. Without "
                "any of those, and with --commitment fixed, a year takes minutes."
            )
        compile_kernels()
        _ = self.problem.anchor

    def prover(self, evaluations: int | None = None) -> Prover:
        return self._prover_with(())

    def with_islands_proofs(self, prover: Prover, memories: Sequence[Mapping[str, Any]]) -> Prover:
        return self._prover_with(memories)

    def _prover_with(self, memories: Sequence[Mapping[str, Any]]) -> Prover:
        from operators.plant.proof.held_prices import held_prices
        from operators.plant.proof.prices import with_prices
        from operators.programme.proof import prove

        assumed = "the commitment held" if self.problem.fleet.chooses_commitment else None
        return with_prices(partial(prove, self.capped, memories), partial(held_prices, self.capped), assumed)


class CommitmentFindings(PlantFindings):
    problem: "CommitmentProblem"

    def plant_facts(self) -> dict[str, Any]:
        return super().plant_facts() | {"has_choice": self.problem.has_choice.tolist()}

    def explain_violation(self, variables: Vector) -> str:
        breaches = self.problem.breaches(variables, 0.0)
        return breaches[0].text if breaches else super().explain_violation(variables)


class CommitmentKind(ScheduleKind):
    name = "commitment"
    parts = Parts(CommitmentDesigns, CommitmentGuide, CommitmentFindings)
    identity: ClassVar = ScheduleKind.identity | {"commitment": "commitment"}
    system: CommitmentFacts

    @property
    def units_in_words(self) -> str:
        stores = len(self.system["stores"])
        units = counted(len(self.system["units"]) - stores, "unit")
        return f"{units}, {counted(stores, 'storage unit')}" if stores else units

    @property
    def commitment_in_words(self) -> str:
        if self.system["commitment"] == "fixed":
            return super().commitment_in_words
        return "The commitment is chosen: units start and stop. --commitment fixed keeps them all running."

    def _on_commitment(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        if self.system["commitment"] == "fixed":
            yield from super()._on_commitment(plant)
        elif plant:
            chosen = [
                facts for facts, has_choice in zip(plant["units"], plant["has_choice"], strict=True) if has_choice
            ]
            unstated = sum(facts["switching"]["initial_h"] is None and facts["was_on"] for facts in chosen)
            yield f"{counted(len(chosen), 'unit')} may start and stop, with no regard to what follows the last period."
            if unstated:
                yield (
                    f"The initial state of {unstated:,} of them is not given, so they are taken to be running, and "
                    "free to stop at once."
                )
        if self.system["stores"]:
            yield "A storage unit ends at least as full as it began. Its only cost is the energy that it loses."

    def catalogue_row(self) -> dict[str, str]:
        row = super().catalogue_row()
        return {
            "commitment": row.pop("schedule"),
            **row,
            "data": "stand-in" if self.system["stand_in"] else "published",
        }

    def study_offers(self) -> Iterator[StudyOffer]:
        yield from super().study_offers()
        yield "commitment", self.system["commitment"], "choose which units run, or keep them all running: fixed"

    def derived_values(self, plant: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
        """By period, each store's level, and for each unit with a choice 0 if it is off, 1 if on and 2 as it starts."""
        from systems.dispatch.units import Store

        system = self.system
        values = super().derived_values(plant, point)
        if not plant:  # of a pool whose problem was not at hand
            return values
        starts = 0
        for unit, facts, has_choice in zip(system["units"], plant["units"], plant["has_choice"], strict=True):
            part = "p" if "store" in facts else "on"
            path = np.array([point.get(f"{part}_{unit}_{period}") or 0 for period in system["periods"]])
            if "store" in facts:
                store = Store(**facts["store"])
                levels_mwh = store.levels_mwh(path, np.array(system["hours"]))
                values[f"levels of {unit}"] = [store.initial_mwh, *levels_mwh.round(4).tolist()]
            elif has_choice:
                is_start = np.diff(path, prepend=facts["was_on"]) > 0
                values[f"runs of {unit}"] = (path + is_start).tolist()
                starts += int(is_start.sum())
        return values | {"starts": starts} if system["commitment"] == "choose" else values

    def point_charts(self, point: Mapping[str, Any]) -> Iterator[Chart]:
        for stack in super().point_charts(point):
            yield stack
            time_axis = stack.axes[0]
            yield self._runs_chart(self._paths(point, "runs"), time_axis)
            levels = self._paths(point, "levels")
            title = f"The level of {levels[0].label}" if len(levels) == 1 else "The storage units' levels"
            yield Chart("schedule-levels", "lines", title, [time_axis, "level (MWh)"], levels)

    def _paths(self, point: Mapping[str, Any], what: str) -> list[Series]:
        """A series over time for each unit that has this among its `derived_values`."""
        edges_h = np.cumsum([0.0, *self.system["hours"]]).tolist()
        names = {unit: f"{what} of {unit}" for unit in self.system["units"] if f"{what} of {unit}" in point}
        return [
            Series(unit, [edges_h, point[name]], style, sources=[name])
            for style, (unit, name) in enumerate(names.items())
        ]

    def _runs_chart(self, runs: list[Series], time_axis: str) -> Chart:
        note = "Blue is on, and orange is the period in which a unit starts."
        left_out = len(self.system["units"]) - len(self.system["stores"]) - len(runs)
        if left_out:
            note += f" It leaves out {counted(left_out, 'unit')} with no on/off decision to make."
        if len(runs) > _MOST_UNITS_DRAWN:
            note += f" Of the {len(runs):,} with such a decision, the {_MOST_UNITS_DRAWN} that switch most are shown."
            switches = np.array([np.count_nonzero(np.diff(np.sign(series.columns[1]))) for series in runs])
            runs = [runs[place] for place in np.sort(np.argsort(-switches, kind="stable")[:_MOST_UNITS_DRAWN])]
        return Chart("schedule-runs", "runs", "Who runs when", [time_axis, "unit"], runs, note)
