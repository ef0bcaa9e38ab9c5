"""How far a front of schedules can be from the true one, with proof. docs/proof.md has the argument."""

from typing import cast

import numpy as np
from scipy.optimize import minimize_scalar

from operators.hypervolume import Scale
from operators.plant.hour.dual import ROUNDING
from operators.plant.proof.bound import Bound, Proof
from operators.plant.proof.half_planes import bound_of_half_planes, spread_normals
from operators.plant.proof.schedule_bounds import ScheduleBounds
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Matrix, Vector
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.schedule.problem import ScheduleProblem

_THOROUGH_EVALUATIONS = 10_000
_AXIS_EFFORT, _SLANT_EFFORT = (1400, 32), (700, 12)  # cells for each unit, and sweeps
_AXIS_TOLERANCE, _SLANT_TOLERANCE = 1e-5, 2e-3  # of the value, and of the front's range
_USUAL_SIZE = 240  # variables, beyond which there are fewer directions


def prove(problem: ScheduleProblem, variables: Matrix, front: Matrix, evaluations: int | None = None) -> Proof:
    """The front only guides the effort; any front gives a true bound."""
    wide = cast(ScheduleProblem, problem.wide or problem)
    try:
        prover = ScheduleBounds(wide)
    except IndefiniteLossesError as reason:
        return {"bound": None, "no_proof": str(reason)}
    is_brief = (evaluations or _THOROUGH_EVALUATIONS) < _THOROUGH_EVALUATIONS
    scale, ceilings = Scale.of(front), np.where(np.isfinite(problem.ceilings), problem.ceilings, 0.0)

    def lower_bound(weights: Vector, cells: int, sweeps: int, tolerance: float) -> float:
        best_mw = problem.schedules_mw(variables)[(front * weights).sum(axis=1).argmin()].copy()
        is_axis, weights = np.count_nonzero(weights) == 1, np.pad(weights, (0, len(ceilings) - len(weights)))
        cap_prices = _cap_prices(problem, prover if is_axis else None, weights, best_mw)
        effort = cells // (1 + 3 * is_brief), sweeps // (1 + 7 * is_brief), tolerance
        owed = float(cap_prices @ (ceilings + ROUNDING * np.abs(ceilings)))
        return prover.lower_bound(weights + cap_prices, best_mw, *effort) - owed

    axes = zip(problem.objectives, np.eye(len(problem.objectives)), np.abs(front.min(axis=0)), strict=True)
    minimum = {name: lower_bound(axis, *_AXIS_EFFORT, _AXIS_TOLERANCE * size) for name, axis, size in axes}
    bound = Bound(minimum=minimum, hypervolume=None, gap_percent=None, curve=None)
    if len(minimum) == 2:
        most = 5 if is_brief else 47 if problem.is_smooth else 15
        normals = spread_normals(max(round(most * min(_USUAL_SIZE / len(problem.lower), 1) ** 0.4), 5))
        bounds = np.array([lower_bound(slant, *_SLANT_EFFORT, _SLANT_TOLERANCE) for slant in normals / scale.span])
        bound = bound_of_half_planes(minimum, normals, bounds, front, scale)
    return {"bound": bound, "no_proof": None}


def _cap_prices(problem: ScheduleProblem, prover: ScheduleBounds | None, weights: Vector, best_mw: Matrix) -> Vector:
    """Those of the smoothed curves. With a prover, they are scaled to make the true dual highest."""
    is_capped = np.isfinite(problem.ceilings)
    if not is_capped.any():
        return 0 * weights
    prices = smooth_schedule_of(problem.wide, True).solve(weights, caps=problem.ceilings).cap_prices
    if prover is None or cast(ScheduleProblem, problem.wide).is_smooth:
        return prices
    sizes = cast(ScheduleProblem, problem.wide).sizes
    prices = prices if prices @ sizes > 1e-3 * (weights @ sizes) else 0.1 * is_capped * (weights @ sizes) / sizes
    owed = float(prices[is_capped] @ problem.ceilings[is_capped])

    def loss(factor: float) -> float:
        return factor * owed - prover.hull_prices(weights + factor * prices, best_mw)[0]

    factor = minimize_scalar(loss, bounds=(0, 4), method="bounded", options={"xatol": 0.01, "maxiter": 12}).x
    return prices * factor * (factor > 0.02)
