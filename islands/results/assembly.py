"""The parts of a result that runs, comparisons and pools share."""

import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.analysis.credit import Finders, shares_percent
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.failures import failure_facts
from islands.archipelago.island import Island
from islands.common.columns import column_of, numbers_in, table_of
from islands.common.phrases import causes_in_words
from islands.errors import NothingFeasibleError
from islands.kinds import kind_of
from islands.kinds.parts import Filling
from islands.results.folder import FORMAT_VERSION
from islands.results.record import Command, FrontFacts, Opening, Point
from islands.study.setup import Setup
from operators.hypervolume import MOST_OBJECTIVES_EXACT, REFERENCE, Scale, hypervolume
from operators.population import Population
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap, as_capped
from systems.problem import BaseProblem

_LIBRARIES = ("pareto-islands", "numpy", "numba", "deap", "moocore", "highspy", "ray", "pyarrow")
_MOST_SHARED_POINTS_LISTED = 10_000


def minimised(table: pa.Table, names: Sequence[str], signs: Vector) -> Matrix:
    """The objectives in a table as a matrix, with those that are maximised negated."""
    return np.column_stack([numbers_in(table[name]) for name in names]) * signs


def users_order(objectives: Matrix, signs: Vector) -> Indices:
    """The order in which a front is shown: by the user's own values, not by the minimised ones that it is kept in."""
    return np.lexsort((objectives * signs).T[::-1])


def front_section(
    front: Matrix, names: Sequence[str], signs: Vector, finders: Finders, labels: Sequence[str]
) -> FrontFacts:
    """The part of a summary that describes its front: extremes, compromise, credit and hypervolume."""
    scale = Scale.of(front)

    def named(values: Vector) -> dict[str, float]:
        return dict(zip(names, (values * signs).tolist(), strict=True))

    def point(row: int) -> Point:
        return {"row": int(row), **named(front[row])}

    return {
        "objectives": list(names),
        "maximised": [name for name, sign in zip(names, signs, strict=True) if sign < 0],
        "points": len(front),
        "extremes": {name: point(row) for name, row in zip(names, front.argmin(axis=0), strict=True)},
        "compromise": point(fuzzy_compromise(front)),
        "contribution": dict(zip(labels, shares_percent(finders).tolist(), strict=True)),
        "shared_points": [
            {"row": int(row), "algorithms": [labels[finder] for finder in np.flatnonzero(finders[row]).tolist()]}
            for row in np.flatnonzero(finders.sum(axis=1) > 1)[:_MOST_SHARED_POINTS_LISTED]
        ],
        "hypervolume": {
            "value": hypervolume(front, scale),
            "exact": len(names) <= MOST_OBJECTIVES_EXACT,
            "ideal": named(scale.ideal),
            "nadir": named(scale.nadir),
            "reference_point": [REFERENCE] * len(names),
        },
        "versions": dict(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def opening_section(command: Command, setup: Setup) -> Opening:
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "system": setup.problem.description(),
        "source": setup.source,
        "settings": setup.settings.model_dump(mode="json"),
        "assumptions": setup.assumptions,
    }


def front_table(islands: Sequence[Island], points: Population, filling: Filling | None = None) -> pa.Table:
    """The points as rows of front.parquet: objectives, who found them, variables and extras."""
    problem = islands[0].problem
    return table_of(
        {
            **dict(zip(problem.objectives, (points.objectives * problem.signs).T, strict=True)),
            "algorithm": column_of([islands[index].label for index in points.island.tolist()], pa.string()),
            "island": points.island,
            **(filling or problem).columns(points.variables),
            **{name: np.ma.array(values, mask=np.isnan(values)) for name, values in (points.extras or {}).items()},
        }
    )


def nothing_feasible(setup: Setup, run: Coordinator, evaluations: int) -> NothingFeasibleError:
    """The error for work that found no feasible point, with the likeliest cause and the nearest point."""
    if cause := kind_of(setup.problem).findings.why_nothing_is_feasible():
        return NothingFeasibleError(f"{setup.problem.name}: {cause}")
    nearest = run.least_violating
    headline = f"none of the {evaluations:,} candidates for {setup.problem.name} was feasible"
    if run.draws and len(run.archive.points):
        return NothingFeasibleError(
            f"{headline} on average. Some single evaluations were feasible, but the means of their repeats were not."
        )
    if not len(nearest) or np.isinf(nearest.violation[0]):
        if run.ended_by == "failures" and run.fraction_done() < 1:
            headline += ", so the run was stopped"
        return NothingFeasibleError(f"{headline}: {_why_all_failed(setup.problem, run)}")
    point = {"violation": float(nearest.violation[0]), **front_table(run.archipelago.islands, nearest).to_pylist()[0]}
    problem = as_capped(setup.problem)
    outcome = (nearest.variables, nearest.objectives, nearest.extras or {})
    if problem.caps and problem.excess(*outcome)[0] == nearest.violation[0]:
        values = {cap: problem.values_under(cap, *outcome) for cap in problem.open_caps}
        return NothingFeasibleError(_unmet_limits_in_words(problem, values, nearest.variables), point)
    cause = kind_of(problem).findings.explain_violation(nearest.variables[0])
    return NothingFeasibleError(
        " ".join([f"{headline}. The nearest one fails because {cause}.", *setup.notices]), point
    )


def _why_all_failed(problem: BaseProblem, run: Coordinator) -> str:
    facts = failure_facts([run.tallies])
    if facts["first_traceback"]:
        return f"every evaluation failed ({causes_in_words(facts['failures'])}). The first:\n{facts['first_traceback']}"
    if problem.traits.may_be_slow:
        return "every evaluation gave NaN, infinity or None. If most designs do, give one that works as --start."
    return "every evaluation gave NaN or infinity, or a power flow without a solution."


def _unmet_limits_in_words(problem: BaseProblem, values: dict[Cap, Vector], nearest: Matrix) -> str:
    """Say which limits no point kept, with the nearest point's values. Only a proof may say that they cannot be met."""
    limits = f"the limit{'s' if len(values) > 1 else ''} {' and '.join(map(str, values))}"
    found = " and ".join(dict.fromkeys(f"{cap.name} {value[0]:.9g}" for cap, value in values.items()))
    for cap in values:
        if (least := kind_of(problem).search.proved_least(cap, nearest)) > cap.edge:
            if len(values) > 1:
                return f"{limits} cannot be met together. The nearest point found has {found}."
            return (
                f"{limits} cannot be met: the least possible {cap.name} is proved to be at least {least:.9g}, and the "
                f"least found is {values[cap][0]:.9g}."
            )
    return f"no point was found that keeps {limits}, though there may be one. The nearest has {found}."
