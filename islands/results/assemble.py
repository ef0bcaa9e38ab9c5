"""Turn a run into its result."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.hypervolume import Scale, hypervolume
from islands.coordinator import Coordinator
from islands.errors import NothingFeasibleError
from islands.plan import Plan, Planned
from islands.results.folder import FORMAT_VERSION
from islands.results.front import front_section, users_order
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from operators.population import Population


def assemble_result(run: Coordinator, proof_section: ProofSection, extras: dict[str, Any]) -> Result:
    plan, problem, archive = run.plan, run.plan.problem, run.archive.pruned()
    if not len(archive.points):
        raise nothing_feasible(plan, run.least_violating, run.evaluations)
    order = users_order(archive.points.objectives, problem.signs)
    points, scale = archive.points.take(order), Scale.of(archive.points.objectives)
    summary = {
        **opening_section("run", plan),
        "islands": [
            island | {"evaluations": state.evaluations}
            for island, state in zip(plan.description(), run.states, strict=True)
        ],
        "evaluations": run.evaluations,
        "failed_evaluations": sum(state.failed_evaluations for state in run.states),
        "seconds": run.seconds,
        **front_section(points.objectives, problem.objectives, problem.signs, archive.finders[order], archive.labels),
        "convergence": {
            "evaluations": [evaluations for _, evaluations, _ in run.history.snapshots],
            "hypervolume": [hypervolume(front, scale, roughly=True) for *_, front in run.history.snapshots],
        },
        **proof_section(points.variables, points.objectives),
        **extras,
        "notices": extras["notices"] + problem.notices(points.variables),
    }
    return Result(
        front=front_table(plan, points), summary=summary, history=run.history.table(), network_json=problem.network_json
    )


def opening_section(command: str, plan: Planned) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "system": plan.problem.description(),
        "source": asdict(plan.source),
        "settings": plan.settings.model_dump(mode="json"),
    }


def front_table(plan: Plan, points: Population) -> pa.Table:
    return pa.table(
        {
            **dict(zip(plan.problem.objectives, (points.objectives * plan.problem.signs).T, strict=True)),
            "algorithm": pa.array([plan.islands[index].label for index in points.island], pa.string()),
            "island": points.island,
            **plan.problem.columns(points.variables),
        }
    )


def nothing_feasible(plan: Plan, nearest: Population, evaluations: int) -> NothingFeasibleError:
    headline = f"none of the {evaluations:,} candidates for {plan.problem.name} was feasible"
    if not len(nearest) or np.isinf(nearest.violation[0]):
        return NothingFeasibleError(
            f"{headline}: every evaluation gave NaN or infinity, or a power flow without a solution."
        )
    point = {"violation": float(nearest.violation[0]), **front_table(plan, nearest).to_pylist()[0]}
    cause = plan.problem.explain_violation(nearest.variables[0])
    return NothingFeasibleError(" ".join([f"{headline}. The nearest one fails because {cause}.", *plan.notices]), point)
