"""Dispatch for one hour: with a loss formula or none, and on a network."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NotRequired

import numpy as np

from islands.common.phrases import counted
from islands.kinds.kind import SolutionLayout
from islands.kinds.plant import Plant
from operators.plant.proof.bound import Prover, no_proof
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector
from systems.caps import Cap
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.revisions import Rules

if TYPE_CHECKING:  # a run of another kind must not load their kernels
    from systems.dispatch.breaches import Breach
    from systems.dispatch.problem import DispatchProblem


class DispatchFacts(SystemFacts):
    units: list[str]
    demand_mw: float
    losses: str
    notes: NotRequired[dict[str, list[str]]]


class Dispatch(Plant):
    name = "dispatch"
    identity: ClassVar = {"demand_mw": "demand in MW", "losses": "loss model", "units": "units"}
    identity |= {"enforced": "enforced limits", "controls": "controls"}
    system: DispatchFacts
    problem: "DispatchProblem"

    @property
    def heading(self) -> str:
        system = self.system
        losses = {"b": "B losses", "ac": "AC losses", "none": "no losses"}[system["losses"]]
        return f"{system['name']}: {counted(len(system['units']), 'unit')}, {system['demand_mw']:.10g} MW, {losses}"

    @property
    def measures(self) -> dict[str, str]:
        return {"loss": "MW", **self.system["measures"]}

    def solution_layout(self, columns: Collection[str]) -> SolutionLayout:
        measures = {"p": "MW", "q": "Mvar", "v": "pu"} if f"v_{self.system['units'][0]}" in columns else {"p": "MW"}
        notes = self.system.get("notes", {})
        named = [*zip(self.system["units"], *notes.values(), strict=True)]
        rows = [(list(texts), [f"{part}_{texts[0]}" for part in measures]) for texts in named]
        rows.append((["(loss)", *[""] * len(notes)], ["loss_mw"]))
        formats = [""] * (1 + len(notes)) + ["z.4f", "z.4f", ".6f"][: len(measures)]
        return SolutionLayout("Schedule", ["unit", *notes, *measures.values()], formats, rows)

    def catalogue_row(self) -> dict[str, str]:
        system, data = self.system, "stand-in" if self.system["stand_in"] else "published"
        sizes = {"system": system["name"], "units": str(len(system["units"])), "MW": f"{system['demand_mw']:g}"}
        return sizes | {"losses": system["losses"], "objectives": ", ".join(self.problem.objectives), "data": data}

    def study_offers(self) -> Iterator[tuple[str, Any, str] | str]:
        yield "demand", self.system["demand_mw"], "MW; otherwise that in demand.csv"
        yield "losses", self.system["losses"], "none, b (with loss_b.csv) or ac (with a network)"
        yield "\n# For tables of your own, where they leave something open:"
        yield '# columns = { a = "cost_c2", b = "cost_c1", c = "cost_c0", notes = "ignore" }'
        yield "base_mva", 100, "the data is per unit"
        yield "per_unit", ["losses"], "only these of limits, curves and losses are"

    def prover(self, evaluations: int | None = None) -> Prover:
        from operators.plant.proof.hour import prove
        from operators.plant.proof.prices import plant_prices

        return lambda outputs_mw, front: {
            **prove(self.problem, outputs_mw, front, evaluations),
            "prices": plant_prices(self.problem, outputs_mw, front),
        }

    def design_in(self, given: Any) -> list[Any]:
        from systems.dispatch.files.given_dispatch import read_schedule

        units = self.system["units"]
        return self.problem.variables_of(*read_schedule(given, units, "controls" in self.system)).tolist()

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        from systems.dispatch.repair import snap_to_ranges

        outputs_mw = self.problem.outputs_mw(variables)
        outside_mw = np.abs(snap_to_ranges(outputs_mw, self.problem.ranges) - outputs_mw).max(axis=1)
        return np.maximum(outside_mw, np.abs(self.problem.surplus_mw(variables))) <= tolerance_mw + 1e-9

    def rebalanced(self, variables: Matrix) -> Matrix:
        return self.problem.rebalance(variables)

    def plant_facts(self) -> dict[str, Any]:
        from islands.kinds.unit_sheet import unit_facts

        return unit_facts(self.problem)

    def output_columns(self) -> dict[str, dict[str, float]]:
        return {unit: {f"p_{unit}": 1.0} for unit in self.system["units"]}

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        problem, units, row = self.problem, self.system["units"], variables[np.newaxis]
        columns = problem.columns(row)
        return {
            "loss_mw": float(problem.loss_mw(row)[0]),
            "imbalance_mw": float(problem.surplus_mw(row)[0]),
            **{
                key: {unit: float(columns[f"{part}_{unit}"][0]) for unit in units}
                for key, part in (("dispatch", "p"), ("voltage_pu", "v"), ("reactive_mvar", "q"))
                if f"{part}_{units[0]}" in columns
            },
        }

    def breaches(self, variables: Vector, tolerance_mw: float) -> list["Breach"]:
        from systems.dispatch.breaches import breaches

        return breaches(self.problem, variables, tolerance_mw)


class NetworkDispatch(Dispatch):
    failure = "had no power-flow solution"

    @classmethod
    def covers(cls, system: SystemFacts) -> bool:
        return super().covers(system) and system.get("losses") == "ac"

    def with_caps_settled(self) -> BaseProblem:
        return self.problem

    def proved_least(self, cap: Cap, near: Matrix) -> float:
        return -np.inf

    def prover(self, evaluations: int | None = None) -> Prover:
        unproved = no_proof("AC losses are not known to be convex, so any optimum may be only a local one")
        if not (self.problem and self.problem.caps):
            return unproved
        from operators.plant.proof.prices import network_prices

        return lambda variables, front: {
            **unproved(variables, front),
            "prices": network_prices(self.problem, variables, front),
        }

    def export(self, network_json: str | None, point: Mapping[str, Any], level: str | None, rules: Rules) -> Any:
        from systems.network.pandapower_bridge import with_dispatch

        if network_json is None:
            raise InputError(f"{self.system['name']} was stored without its network. Run it again to export it.")
        if level is not None:
            raise InputError(f"{self.system['name']} is a dispatch for one demand, so it has no levels.")
        if point.get(f"p_{self.system['units'][0]}") is None:
            raise InputError(f"that point of {point['algorithm']} came without a dispatch. Choose another row.")
        return with_dispatch(network_json, point)
