"""Turn a finished run into its result."""

import platform
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.analysis.hypervolume import MOST_OBJECTIVES_EXACT, REFERENCE, Scale, hypervolume
from islands.analysis.proof import prove_bound
from islands.coordinator import Coordinator
from islands.errors import NothingFeasibleError
from islands.plan import Plan
from islands.results.folder import FORMAT_VERSION
from islands.results.result import Result
from operators.population import Population
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.problem import DispatchProblem
from systems.problem import BaseProblem

_LIBRARIES = ("pareto-islands", "numpy", "numba", "deap", "moocore", "ray", "pyarrow")


def assemble_result(run: Coordinator) -> Result:
    if not len(run.archive.points):
        raise _nothing_feasible(run)
    return Result(_table(run.plan, run.archive.points), _summary(run), run.history.table())


def _table(plan: Plan, points: Population) -> pa.Table:
    return pa.table(
        {
            **dict(zip(plan.problem.objectives, points.objectives.T, strict=True)),
            "algorithm": [plan.islands[index].label for index in points.island],
            "island": points.island,
            **plan.problem.columns(points.variables),
        }
    )


def _summary(run: Coordinator) -> dict[str, Any]:
    plan, archive, problem = run.plan, run.archive, run.plan.problem
    names, front = problem.objectives, archive.points.objectives
    scale = Scale.of(front)

    def point(row: int) -> dict[str, Any]:
        return {"row": int(row), **dict(zip(names, front[row].tolist(), strict=True))}

    return {
        "format_version": FORMAT_VERSION,
        "system": problem.description(),
        "objectives": list(names),
        "settings": plan.settings.model_dump(mode="json"),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
        "islands": [
            {
                "algorithm": island.label,
                "structure_aware": island.algorithm.structure_aware,
                "population": island.size,
                "parameters": island.parameters.model_dump(mode="json"),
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
            {"row": int(row), "algorithms": [archive.labels[each] for each in np.flatnonzero(archive.finders[row])]}
            for row in np.flatnonzero(archive.finders.sum(axis=1) > 1)
        ],
        "hypervolume": {
            "value": hypervolume(front, scale),
            "exact": len(names) <= MOST_OBJECTIVES_EXACT,
            "ideal": dict(zip(names, scale.ideal.tolist(), strict=True)),
            "nadir": dict(zip(names, scale.nadir.tolist(), strict=True)),
            "reference_point": [REFERENCE] * len(names),
        },
        **_proof(problem, archive.points, scale),
        "notices": plan.notices,
    }


def _proof(problem: BaseProblem, front: Population, scale: Scale) -> dict[str, Any]:
    """A bound, or the reason why there is none."""
    if not isinstance(problem, DispatchProblem):
        return {"bound": None, "no_proof": "bounds are proved for dispatch only"}
    try:
        return {"bound": asdict(prove_bound(problem, front.variables, front.objectives, scale)), "no_proof": None}
    except IndefiniteLossesError as reason:
        return {"bound": None, "no_proof": str(reason)}


def _nothing_feasible(run: Coordinator) -> NothingFeasibleError:
    nearest = run.least_violating
    headline = f"none of the {run.evaluations:,} candidates for {run.plan.problem.name} was feasible"
    if np.isinf(nearest.violation[0]):
        return NothingFeasibleError(f"{headline}: every evaluation gave NaN or infinity.")
    point = {"violation": float(nearest.violation[0]), **_table(run.plan, nearest).to_pylist()[0]}
    cause = run.plan.problem.explain_violation(nearest.variables[0])
    return NothingFeasibleError(f"{headline}. The nearest one fails because {cause}.", point)
