"""Dispatch for one hour: with a loss formula or none, and on a network."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NotRequired

import numpy as np

from islands.common.amounts import to_digits
from islands.common.phrases import counted
from islands.kinds.kind import SolutionLayout, StudyOffer
from islands.kinds.parts import NetworkFindings, Parts, SearchDefaults, SearchGuide
from islands.kinds.plant import PlantDesigns, PlantFindings, PlantGuide, PlantKind
from operators.plant.proof.bound import Prover, no_proof
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector
from systems.errors import InputError
from systems.revisions import Rules

if TYPE_CHECKING:
    from systems.dispatch.ac.problem import AcDispatchProblem
    from systems.dispatch.problem import DispatchProblem

# By the buses of a network, the iterations of IPOPT that a default search gets.
_ITERATIONS = {30: 6000, 118: 2500, 200: 1400, 300: 1100, 1000: 1500, 3000: 1000}


class DispatchFacts(SystemFacts):
    units: list[str]
    demand_mw: float
    losses: str
    notes: NotRequired[dict[str, list[str]]]


class DispatchDesigns(PlantDesigns):
    system: DispatchFacts
    problem: "DispatchProblem"

    def design_in(self, given: Any) -> list[Any]:
        from systems.dispatch.files.given_dispatch import read_given_dispatch

        dispatch = read_given_dispatch(given, self.system["units"], takes_voltages="controls" in self.system)
        return self.problem.variables_of(dispatch.outputs_mw, dispatch.voltages_pu).tolist()

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        from systems.dispatch.repair import snap_to_ranges

        outputs_mw = self.problem.outputs_mw(variables)
        outside_mw = np.abs(snap_to_ranges(outputs_mw, self.problem.ranges) - outputs_mw).max(axis=1)
        return np.maximum(outside_mw, np.abs(self.problem.surplus_mw(variables))) <= tolerance_mw + 1e-9

    def rebalanced(self, variables: Matrix) -> Matrix:
        return self.problem.rebalance(variables)

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        row = variables[np.newaxis]
        units = self.system["units"]
        columns = self.problem.columns(row)
        audit: dict[str, Any] = {
            "loss_mw": float(self.problem.loss_mw(row)[0]),
            "imbalance_mw": float(self.problem.surplus_mw(row)[0]),
        }
        for key, part in (("dispatch", "p"), ("voltage_pu", "v"), ("reactive_mvar", "q")):
            if f"{part}_{units[0]}" in columns:
                audit[key] = {unit: float(columns[f"{part}_{unit}"][0]) for unit in units}
        return audit


class DispatchGuide(PlantGuide):
    def prover(self, evaluations: int | None = None) -> Prover:
        from operators.plant.proof.hour import prove

        return self._with_prices(prove, evaluations)


class DispatchFindings(PlantFindings):
    problem: "DispatchProblem"

    def explain_violation(self, variables: Vector) -> str:
        return self.problem.explain_violation(variables)


class DispatchKind(PlantKind):
    name = "dispatch"
    parts = Parts(DispatchDesigns, DispatchGuide, DispatchFindings)
    identity: ClassVar = {
        "demand_mw": "demand in MW",
        "losses": "loss model",
        "units": "units",
        "enforced": "enforced limits",
        "controls": "controls",
    }
    system: DispatchFacts

    @property
    def heading(self) -> str:
        system = self.system
        losses = {"b": "B losses", "ac": "AC losses", "none": "no losses"}[system["losses"]]
        return f"{system['name']}: {counted(len(system['units']), 'unit')}, {system['demand_mw']:.7g} MW, {losses}"

    def assumptions(self, plant: Mapping[str, Any] | None) -> Iterator[str]:
        yield f"Every unit runs, and together they meet {to_digits(self.system['demand_mw'], 6)} MW for one hour."
        yield self.network_in_words

    @property
    def measures(self) -> dict[str, str]:
        return {"loss": "MW", **self.system["measures"]}

    def catalogue_row(self) -> dict[str, str]:
        system = self.system
        return {
            "system": system["name"],
            "units": str(len(system["units"])),
            "MW": f"{system['demand_mw']:g}",
            "losses": system["losses"],
            "objectives": ", ".join(self.problem.objectives),
            "data": "stand-in" if system["stand_in"] else "published",
        }

    def study_offers(self) -> Iterator[StudyOffer]:
        yield "demand", self.system["demand_mw"], "MW; otherwise that in demand.csv"
        yield "losses", self.system["losses"], "none, b (with loss_b.csv) or ac (with a network)"
        yield "\n# For tables of your own, where they leave something open:"
        yield '# columns = { a = "cost_c2", b = "cost_c1", c = "cost_c0", notes = "ignore" }'
        yield "base_mva", 100, "the data is per unit"
        yield "per_unit", ["losses"], "only these of limits, curves and losses are"

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        units = self.system["units"]
        notes = self.system.get("notes", {})
        measures = {"p": "MW", "q": "Mvar", "v": "pu"} if f"v_{units[0]}" in columns else {"p": "MW"}
        rows = [
            ([unit, *texts], [f"{part}_{unit}" for part in measures])
            for unit, *texts in zip(units, *notes.values(), strict=True)
        ]
        rows.append((["(loss)", *[""] * len(notes)], ["loss_mw"]))
        formats = [""] * (1 + len(notes)) + ["z.4f", "z.4f", ".6f"][: len(measures)]
        return SolutionLayout("Schedule", ["unit", *notes, *measures.values()], formats, rows)

    def output_columns(self) -> dict[str, dict[str, float]]:
        return {unit: {f"p_{unit}": 1.0} for unit in self.system["units"]}


class NetworkGuide(SearchGuide):
    problem: "AcDispatchProblem"

    @property
    def defaults(self) -> SearchDefaults:
        """Limits, set points or size call for `opf`, and its pace for a smaller budget."""
        problem = self.problem
        if problem.suits_loss_formula and not problem.network.limits.enforced:
            return SearchDefaults(specialists=("lagrange",))
        if problem.suits_loss_formula and not problem.is_smooth:
            return SearchDefaults(("opf", "lagrange"), ("opf", "lagrange", "nsga2", "sms-emoa", "moead", "mnsga2"))
        # Other algorithms add most on rough, small problems.
        others = ("nsga2", "sms-emoa")[: [problem.is_smooth, problem.is_large].count(False)]
        mix = ("opf", *others)
        iterations = np.interp(problem.bus_count, list(_ITERATIONS), list(_ITERATIONS.values()))
        if problem.is_smooth and len(problem.objectives) == 1:  # one solve is all that it takes
            iterations /= 4
        return SearchDefaults(("opf",), mix, evaluations=int(round(iterations / problem.solver_effort, -2)) * len(mix))

    def prover(self, evaluations: int | None = None) -> Prover:
        unproved = no_proof("AC losses are not known to be convex, so any optimum may be only a local one")
        if self.problem is None or not self.capped.caps:
            return unproved
        from operators.plant.proof.network_prices import network_prices
        from operators.plant.proof.prices import with_prices

        return with_prices(unproved, partial(network_prices, self.capped))


class NetworkDispatchFindings(NetworkFindings, PlantFindings):
    problem: "AcDispatchProblem"


class NetworkKind(DispatchKind):
    parts = Parts(DispatchDesigns, NetworkGuide, NetworkDispatchFindings)
    failure = "had no power-flow solution"

    @classmethod
    def covers(cls, system: SystemFacts) -> bool:
        return super().covers(system) and system.get("losses") == "ac"

    @property
    def network_in_words(self) -> str:
        enforced: Any = self.system.get("enforced")
        limits = (
            f"these of its limits are kept: {', '.join(enforced)}" if enforced else "none of its limits is enforced"
        )
        return f"The network's losses come from a power flow, and {limits}."

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        from systems.network.pandapower_bridge import with_dispatch

        if network_json is None:
            raise InputError(f"{self.system['name']} was stored without its network. Run it again to export it.")
        if level is not None:
            raise InputError(f"{self.system['name']} is a dispatch for one demand, so it has no levels.")
        if point.get(f"p_{self.system['units'][0]}") is None:
            raise InputError(f"that point of {point['algorithm']} came without a dispatch. Choose another row.")
        return with_dispatch(network_json, point)
