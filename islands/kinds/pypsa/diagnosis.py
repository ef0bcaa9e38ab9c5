"""Why a network has no solution: its demand, its own constraints, or the user's limits."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from operators.programme.linear_front import weighted
from operators.programme.linear_sums import Optimum, optimum_of, without_optimum
from operators.programme.steps import Aim, branched
from systems.arrays import Indices, Vector
from systems.caps import Cap
from systems.errors import some_of
from systems.highs import Effort
from systems.programme import NO_COLUMN, Programme
from systems.pypsa.problem import PypsaProblem

_EFFORT = Effort(nodes=300, gap=0.0, is_for_bound=True, relative_gap=1e-4)
_MISS = 1e-6


def why_nothing_is_feasible(problem: PypsaProblem) -> str:
    model = problem.model
    if _least(model, 0 * model.objectives[0])[0] == np.inf:
        return f"PyPSA's model has no solution: {_why_infeasible(problem)}"
    limited = problem.limited
    for objective, weights in zip(problem.other_objectives, np.eye(len(model.offsets)), strict=True):
        optimum = optimum_of(weighted(limited, weights), None, lambda: None)
        if not isinstance(optimum, Optimum) and optimum != "infeasible" and objective in problem.objectives:
            return without_optimum(objective, optimum)
    for cap in problem.caps:
        if cause := _why_unmet(problem, cap):
            return f"the limit {cap} cannot be met: {cause}."
    if _least(limited, 0 * model.objectives[0])[0] == np.inf:
        return f"the limits {' and '.join(map(str, problem.caps))} cannot be met together."
    return "no solution was found, though there may be one. More --evaluations search further."


def _least(programme: Programme, costs: Vector) -> tuple[float, Vector | None]:
    """A bound on the least of some costs, which is infinite if there is no solution, and the best solution found."""
    alone = replace(programme, objectives=costs[np.newaxis], offsets=np.zeros(1))
    solution, bound, _ = branched(alone, alone.bounds, Aim(np.ones(1)), _EFFORT, None, lambda: None)
    return bound, solution


def _why_unmet(problem: PypsaProblem, cap: Cap) -> str | None:
    place = problem.totals.names.index(cap.name)
    sign = 1 if cap.is_upper else -1
    least, _ = _least(problem.model, sign * problem.totals.rows[[place]].toarray()[0])
    best = sign * least + problem.totals.offsets[place]
    if sign * best <= sign * cap.edge:
        return None
    return f"{cap.name} is proved to be at {'least' if cap.is_upper else 'most'} {best:.9g}"


def _why_infeasible(problem: PypsaProblem) -> str:
    model = problem.model
    constraints = {name: np.setdiff1d(rows, NO_COLUMN) for name, rows in problem.source.facts["constraints"].items()}
    of_constraints = np.concatenate([np.empty(0, np.int64), *constraints.values()])
    misses = _least_misses(model, of_constraints) if constraints else None
    if misses is not None:
        missed = {name: np.abs(misses[rows]).max(initial=0.0) for name, rows in constraints.items()}
        words = [f"{name} by {miss:.6g}" for name, miss in missed.items() if miss > _MISS]
        return f"its own constraints cannot be kept. The nearest solution misses {some_of(words)}."

    limits = model.limits.copy()
    limits[:, of_constraints] = [[-np.inf], [np.inf]]
    misses = _least_misses(replace(model, limits=limits), np.setdiff1d(model.priced, of_constraints))
    if misses is None:
        return "whatever the demand, some component's limits, ramps, set points or levels contradict each other."
    moments, buses = problem.readout.moments, problem.readout.buses
    misses_mw = np.append(misses[model.priced], 0.0)[buses.price_places]
    worst = np.argsort(-np.abs(misses_mw), axis=None, kind="stable")[: np.count_nonzero(np.abs(misses_mw) > _MISS)]
    words = [
        f"{'a lack' if misses_mw[at] > 0 else 'a surplus'} of {abs(misses_mw[at]):.6g} MW at bus {buses.names[at[1]]} "
        f"in {moments.titles[at[0]]}"
        for at in zip(*np.unravel_index(worst, misses_mw.shape), strict=True)
    ]
    return f"the buses cannot be balanced. The nearest solution has {some_of(words, 3)}."


def _least_misses(programme: Programme, rows: Indices) -> Vector | None:
    """What must be added to each row for there to be a solution, if only these may be helped."""
    count, (height, width) = len(rows), programme.matrix.shape
    helps = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (height, count))
    helped = Programme(
        sparse.hstack([programme.matrix, helps, -helps], format="csr"),
        programme.limits,
        np.hstack([programme.bounds, np.tile([[0.0], [np.inf]], 2 * count)]),
        np.pad(programme.is_whole, (0, 2 * count)),
        programme.objectives,
        programme.offsets,
    )
    _, solution = _least(helped, np.append(np.zeros(width), np.ones(2 * count)))
    return None if solution is None else helped.matrix[:, width:] @ solution[width:]
