"""Recompute the points of an outside front from their variables, so that an infeasible one cannot win."""

from collections.abc import Callable

import numpy as np

from islands.words import counted
from systems.arrays import Matrix
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.repair import snap_to_ranges
from systems.problem import BaseProblem

_MISSTATED = 1e-3  # of an objective's value: more than rounding explains


def variable_names(problem: BaseProblem) -> list[str]:
    """The columns that `audited` needs. A plan's columns are not its variables, so plans have none."""
    if isinstance(problem, DispatchProblem):
        return problem.variable_names
    return [] if problem.facts()["kind"] == "planning" else list(problem.columns(problem.lower[np.newaxis]))


def audited(
    problem: BaseProblem, variables: Matrix, stated: Matrix, tolerance_mw: float, notify: Callable[[str], None]
) -> tuple[Matrix, Matrix]:
    """The variables and true objectives of the feasible points.

    A dispatch within the tolerance is first made exact, or it would gain by the power that it lacks.
    """
    count, variables = len(variables), np.array(variables, order="C")
    if isinstance(problem, DispatchProblem):
        outputs_mw = problem.outputs_mw(variables)
        outside_mw = np.abs(snap_to_ranges(outputs_mw, problem.ranges) - outputs_mw).max(axis=1)
        is_near = np.maximum(outside_mw, np.abs(problem.surplus_mw(variables))) <= tolerance_mw + 1e-9
    else:
        is_near = (BaseProblem.repair(problem, variables) == variables).all(axis=1)
    variables, stated = variables[is_near], stated[is_near]
    objectives, violation = problem.evaluate(variables) if len(variables) else (stated, np.empty(0))
    is_misstated = ~np.isclose(objectives, stated, rtol=_MISSTATED, atol=1e-9).all(axis=1)
    is_mended = (violation != 0) | ((variables < problem.lower) | (variables > problem.upper)).any(axis=1)
    if isinstance(problem, DispatchProblem) and is_mended.any():
        variables[is_mended] = problem.rebalance(variables[is_mended])
        objectives[is_mended], violation[is_mended] = problem.evaluate(variables[is_mended])
    kept = (violation == 0) & np.isfinite(objectives).all(axis=1)

    findings = {
        "infeasible and left out": count - kept.sum(),
        f"within {tolerance_mw:g} MW of feasible, and rebalanced": (is_mended & kept).sum(),
        "stated with other objective values than recomputed, which replace them": (is_misstated & kept).sum(),
    }
    found = [f"{number:,} {finding}" for finding, number in findings.items() if number]
    hint = " Are its variables in the right order and units, and for this demand?" * (not kept.any())
    notify(f"{counted(count, 'point')} audited: {'; '.join(found) or 'all feasible and as stated'}.{hint}")
    return variables[kept], objectives[kept]
