"""How far a front of schedules can be from the true one, with proof."""

import numpy as np
from scipy.optimize import minimize_scalar

from operators.hypervolume import Scale
from operators.plant.cells import ROUNDING
from operators.plant.proof.bound import (
    THOROUGH_EVALUATIONS,
    Proof,
    bound_of_half_planes,
    bound_of_minima,
    spread_normals,
)
from operators.plant.proof.schedule_bounds import Effort, ScheduleBounds
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Matrix, Vector
from systems.caps import CappedProblem
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.rules.rule import UnknownRuleError
from systems.dispatch.schedule.problem import ScheduleProblem

_ON_AXES = Effort(cells=1400, sweeps=32)
_ON_SLANTS = Effort(cells=700, sweeps=12)
_AXIS_TOLERANCE = 1e-5  # of the value
_SLANT_TOLERANCE = 2e-3  # of the front's range
_USUAL_SIZE = 240  # variables, beyond which there are fewer directions


def prove(
    capped: CappedProblem[ScheduleProblem], variables: Matrix, front: Matrix, evaluations: int | None = None
) -> Proof:
    """The bound on a front, or why there is none. The front only guides the effort; any front gives a true bound."""
    try:
        prover = ScheduleBounds(capped.wide)
    except (IndefiniteLossesError, UnknownRuleError) as reason:
        return {"bound": None, "no_proof": str(reason)}
    is_brief = (evaluations or THOROUGH_EVALUATIONS) < THOROUGH_EVALUATIONS

    def lower_bound(weights: Vector, effort: Effort, tolerance: float) -> float:
        best_mw = capped.inner.schedules_mw(variables)[(front * weights).sum(axis=1).argmin()].copy()
        if is_brief:
            effort = Effort(effort.cells // 4, effort.sweeps // 8)
        return _bound_under_caps(capped, prover, weights, best_mw, effort, tolerance)

    axes = zip(capped.objectives, np.eye(len(capped.objectives)), np.abs(front.min(axis=0)), strict=True)
    minimum = {name: lower_bound(axis, _ON_AXES, _AXIS_TOLERANCE * size) for name, axis, size in axes}
    if len(minimum) != 2:
        return {"bound": bound_of_minima(minimum), "no_proof": None}
    scale = Scale.of(front)
    normals = spread_normals(_direction_count(capped.inner, is_brief))
    bounds = np.array([lower_bound(slant, _ON_SLANTS, _SLANT_TOLERANCE) for slant in normals / scale.span])
    return {"bound": bound_of_half_planes(minimum, normals, bounds, front, scale), "no_proof": None}


def _direction_count(problem: ScheduleProblem, is_brief: bool) -> int:
    if is_brief:
        return 5
    most = 47 if problem.is_smooth else 15
    return max(round(most * min(_USUAL_SIZE / len(problem.lower), 1) ** 0.4), 5)


def _bound_under_caps(
    capped: CappedProblem[ScheduleProblem],
    prover: ScheduleBounds,
    weights: Vector,
    best_mw: Matrix,
    effort: Effort,
    tolerance: float,
) -> float:
    """A lower bound on a weighted sum. Each capped total is added at a price, and its cap taken off again."""
    weights = np.pad(weights, (0, len(capped.ceilings) - len(weights)))
    cap_prices = _cap_prices(capped, prover, weights, best_mw)
    ceilings = np.where(np.isfinite(capped.ceilings), capped.ceilings, 0.0)
    owed = float(cap_prices @ (ceilings + ROUNDING * np.abs(ceilings)))
    return prover.lower_bound(weights + cap_prices, best_mw, effort, tolerance) - owed


def _cap_prices(
    capped: CappedProblem[ScheduleProblem], prover: ScheduleBounds, weights: Vector, best_mw: Matrix
) -> Vector:
    """The caps' prices on the smoothed curves. For a lone objective, they are scaled to maximise the true dual."""
    if not capped.has_ceilings:
        return 0 * weights
    prices = smooth_schedule_of(capped.wide, True).solve(weights, caps=capped.ceilings).cap_prices
    if np.count_nonzero(weights) != 1 or capped.wide.is_smooth:
        return prices
    is_capped = np.isfinite(capped.ceilings)
    sizes = capped.wide.sizes
    if not prices @ sizes > 1e-3 * (weights @ sizes):  # too small to be scaled
        prices = 0.1 * is_capped * (weights @ sizes) / sizes
    owed = float(prices[is_capped] @ capped.ceilings[is_capped])

    def negated_dual(factor: float) -> float:
        return factor * owed - prover.coarse_dual(weights + factor * prices, best_mw)

    factor = minimize_scalar(negated_dual, bounds=(0, 4), method="bounded", options={"xatol": 0.01, "maxiter": 12}).x
    return prices * factor if factor > 0.02 else 0 * prices
