"""How far a dispatch front can be from the true one, with proof. docs/proof.md has the argument."""

from functools import partial
from typing import Any

import numpy as np

from operators.hypervolume import Scale
from operators.plant.proof.bound import Bound, Proof
from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.half_planes import bound_of_half_planes, spread_normals
from systems.arrays import Matrix, Vector
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.problem import DispatchProblem
from systems.kernels.warm_up import compile_kernels

_DIRECTIONS = 257
_BRANCH_EVERY = 16  # of those directions
_EFFORT_SECONDS = 1.5
_THOROUGH_EVALUATIONS = 10_000  # a shorter search leaves more of the hypervolume's gap than branching could close
_MOST_UNITS_FOR_FINE_CELLS = 200
_DENTED_PERCENT, _DENTS_FACTOR = 0.8, 2  # from which gap more is done, and how much


def prove(problem: DispatchProblem, outputs_mw: Matrix, front: Matrix, evaluations: int | None = None) -> Proof:
    care = min((evaluations or _THOROUGH_EVALUATIONS) / _THOROUGH_EVALUATIONS, 1.0)
    try:
        return {"bound": prove_bound(problem, outputs_mw, front, Scale.of(front), care), "no_proof": None}
    except IndefiniteLossesError as reason:
        return {"bound": None, "no_proof": str(reason)}


def prove_bound(problem: DispatchProblem, outputs_mw: Matrix, front: Matrix, scale: Scale, care: float = 1.0) -> Bound:
    """The bound, with hypervolume on `scale`. The front only guides the effort; any front gives a true bound."""
    prover = (make_prover := _kind_of_prover(problem))(problem)
    effort = _EFFORT_SECONDS * prover.boxes_per_second
    count = len(problem.objectives)
    lower_bounds = partial(_lower_bounds, outputs_mw, front)

    # Pollutants first: they are mostly convex and leave their share to the cost.
    order = np.argsort([name == "cost" for name in problem.objectives], kind="stable")
    axes, tolerances = np.eye(count)[order], 1e-7 * np.abs(front.min(axis=0)[order])
    minima = np.empty(count)
    minima[order] = lower_bounds(prover, axes, effort / 2 if count == 2 else effort, tolerances)
    if len(problem.units) <= _MOST_UNITS_FOR_FINE_CELLS:  # a convex curve gains from these, not from branching
        minima[order] = np.maximum(minima[order], lower_bounds(make_prover(problem, fineness=8), axes, 0, tolerances))
    minimum = dict(zip(problem.objectives, minima.tolist(), strict=True))
    if count != 2:
        return Bound(minimum=minimum, hypervolume=None, gap_percent=None, curve=None)

    normals = spread_normals(_DIRECTIONS - 2)
    weights, tolerances = normals / scale.span, np.full(len(normals), 1e-4)
    branched = np.arange(1, len(normals) + 1) % _BRANCH_EVERY == 0
    bounds = np.empty(len(normals))
    bounds[~branched] = lower_bounds(prover, weights[~branched], 0, tolerances[~branched])
    bounds[branched] = lower_bounds(prover, weights[branched], care * effort / 2, tolerances[branched])
    bound = bound_of_half_planes(minimum, normals, bounds, front, scale)
    if (
        care * _EFFORT_SECONDS
        and len(front) > 2
        and (bound["gap_percent"] or 0) > _DENTED_PERCENT
        and not problem.is_smooth
    ):
        from operators.plant.proof.dents import with_dents  # only here, as it has kernels of its own

        return with_dents(bound, problem, outputs_mw, front, scale, care * _DENTS_FACTOR * _EFFORT_SECONDS)
    return bound


def _kind_of_prover(problem: DispatchProblem) -> Any:
    if not np.isfinite(problem.ceilings).any():
        return BranchAndBound
    from operators.plant.proof.capped_hour import CappedBounds

    compile_kernels()
    return CappedBounds


def _lower_bounds(
    outputs_mw: Matrix, front: Matrix, prover: BranchAndBound, weights: Matrix, boxes: float, tolerances: Vector
) -> Vector:
    """A bound for each row of weights. What one row does not use of `boxes` passes to the next."""
    limit, bounds = prover.boxes_solved + boxes, []
    for row, (own, tolerance) in enumerate(zip(weights, tolerances, strict=True)):
        sums = (front * own).sum(axis=1)
        share = int((limit - prover.boxes_solved) / (len(weights) - row))
        bounds.append(prover.lower_bound(own, outputs_mw[sums.argmin()].copy(), sums.min() - tolerance, share))
    return np.array(bounds)
