"""Recompute the points of an outside front from their variables, so that an infeasible one cannot win."""

from collections.abc import Callable

import numpy as np

from islands.common.phrases import counted
from islands.kinds import kind_of
from systems.arrays import Matrix
from systems.caps import as_capped
from systems.problem import BaseProblem

_MISSTATED = 1e-3  # of an objective's value: more than rounding explains


def audited(
    problem: BaseProblem, variables: Matrix, stated: Matrix, tolerance_mw: float, notify: Callable[[str], None]
) -> tuple[Matrix, Matrix]:
    """The variables and true objectives of the feasible points.

    A dispatch within the tolerance is first made exact, or it would gain by the power that it lacks.
    """
    count = len(variables)
    variables = np.array(variables, order="C")
    kind = kind_of(problem)
    is_near = kind.designs.is_near_feasible(variables, tolerance_mw)
    variables = variables[is_near]
    stated = stated[is_near]
    objectives, violation = problem.evaluate(variables) if len(variables) else (stated, np.empty(0))
    is_misstated = ~np.isclose(objectives, stated, rtol=_MISSTATED, atol=1e-9).all(axis=1)
    is_mended = (violation != 0) | ((variables < problem.lower) | (variables > problem.upper)).any(axis=1)
    mended = kind.designs.rebalanced(variables[is_mended]) if is_mended.any() else None
    if mended is not None:
        variables[is_mended] = mended
        objectives[is_mended], violation[is_mended] = problem.evaluate(variables[is_mended])
    capped = as_capped(problem)
    if capped.caps and len(variables):
        violation = violation + capped.excess(variables, objectives, problem.outcomes(variables).extras)
    kept = (violation == 0) & np.isfinite(objectives).all(axis=1)

    findings = {
        "infeasible and left out": count - kept.sum(),
        f"within {tolerance_mw:g} MW of feasible, and rebalanced": (is_mended & kept).sum(),
        "stated with wrong objective values, which are replaced": (is_misstated & kept).sum(),
    }
    found = [f"{number:,} {finding}" for finding, number in findings.items() if number]
    hint = "" if kept.any() else " Are its variables in the right order and units, and for this demand?"
    notify(f"{counted(count, 'point')} audited: {'; '.join(found) or 'all feasible and as stated'}.{hint}")
    return variables[kept], objectives[kept]
