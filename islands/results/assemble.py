"""Turn a finished run into its result."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.analysis.hypervolume import MOST_OBJECTIVES_EXACT, REFERENCE, Scale, hypervolume
from islands.coordinator import Coordinator
from islands.errors import NothingFeasibleError
from islands.plan import Plan
from islands.results.folder import FORMAT_VERSION
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from operators.population import Population
from systems.arrays import Vector

_LIBRARIES = ("pareto-islands", "numpy", "numba", "deap", "moocore", "ray", "pyarrow")


def assemble_result(run: Coordinator, proof_section: ProofSection) -> Result:
    if not len(run.archive.points):
        raise _nothing_feasible(run)
    # The archive is sorted on minimised objectives; the front is sorted on the user's own values.
    order = np.lexsort((run.archive.points.objectives * run.plan.problem.signs).T[::-1])
    points, finders = run.archive.points.take(order), run.archive.finders[order]
    return Result(
        _table(run.plan, points),
        _summary(run, points, finders, proof_section),
        run.history.table(),
        run.plan.problem.network_json,
    )


def _table(plan: Plan, points: Population) -> pa.Table:
    return pa.table(
        {
            **dict(zip(plan.problem.objectives, (points.objectives * plan.problem.signs).T, strict=True)),
            "algorithm": [plan.islands[index].label for index in points.island],
            "island": points.island,
            **plan.problem.columns(points.variables),
        }
    )


def _summary(run: Coordinator, points: Population, finders: np.ndarray, proof_section: ProofSection) -> dict[str, Any]:
    plan, archive, problem = run.plan, run.archive, run.plan.problem
    names, front = problem.objectives, points.objectives
    scale = Scale.of(front)

    def named(values: Vector) -> dict[str, float]:
        return dict(zip(names, (values * problem.signs).tolist(), strict=True))

    def point(row: int) -> dict[str, Any]:
        return {"row": int(row), **named(front[row])}

    return {
        "format_version": FORMAT_VERSION,
        "system": problem.description(),
        "objectives": list(names),
        "maximised": [name for name in names if name in problem.maximised],
        "settings": plan.settings.model_dump(mode="json"),
        "versions": dict(_versions()),
        "islands": [
            {
                "algorithm": island.label,
                "structure_aware": island.algorithm.structure_aware,
                "population": island.size,
                "parameters": island.parameters.model_dump(mode="json", fallback=repr),
                "evaluations": state.evaluations,
            }
            for island, state in zip(plan.islands, run.states, strict=True)
        ],
        "evaluations": run.evaluations,
        "failed_evaluations": sum(state.failed_evaluations for state in run.states),
        "seconds": run.seconds,
        "points": len(front),
        "extremes": {name: point(row) for name, row in zip(names, front.argmin(axis=0), strict=True)},
        "compromise": point(fuzzy_compromise(front)),
        "contribution": archive.contribution(),
        "shared_points": [
            {"row": int(row), "algorithms": [archive.labels[each] for each in np.flatnonzero(finders[row])]}
            for row in np.flatnonzero(finders.sum(axis=1) > 1)
        ],
        "hypervolume": {
            "value": hypervolume(front, scale),
            "exact": len(names) <= MOST_OBJECTIVES_EXACT,
            "ideal": named(scale.ideal),
            "nadir": named(scale.nadir),
            "reference_point": [REFERENCE] * len(names),
        },
        **proof_section(points, scale),
        "notices": plan.notices + problem.notices(points.variables),
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def _nothing_feasible(run: Coordinator) -> NothingFeasibleError:
    nearest = run.least_violating
    headline = f"none of the {run.evaluations:,} candidates for {run.plan.problem.name} was feasible"
    if np.isinf(nearest.violation[0]):
        return NothingFeasibleError(
            f"{headline}: every evaluation gave NaN or infinity, or a power flow without a solution."
        )
    point = {"violation": float(nearest.violation[0]), **_table(run.plan, nearest).to_pylist()[0]}
    cause = run.plan.problem.explain_violation(nearest.variables[0])
    return NothingFeasibleError(f"{headline}. The nearest one fails because {cause}.", point)
