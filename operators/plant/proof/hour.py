"""How far the front of one hour's dispatch can be from the true one, with proof."""

from functools import partial
from typing import Protocol

import numpy as np

from operators.hypervolume import Scale
from operators.plant.proof.bound import (
    THOROUGH_EVALUATIONS,
    Bound,
    Proof,
    bound_of_half_planes,
    bound_of_minima,
    spread_normals,
)
from operators.plant.proof.branching import BranchAndBound
from systems.arrays import Matrix, Vector
from systems.caps import CappedProblem
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.rules.rule import UnknownRuleError
from systems.kernels.warm_up import compile_kernels

_DIRECTIONS = 257
_BRANCH_EVERY = 16  # of those directions
_EFFORT_SECONDS = 1.5
_MOST_UNITS_FOR_FINE_CELLS = 200
_DENTED_PERCENT = 0.8  # the gap from which dents are looked for
_DENTS_FACTOR = 2  # and the effort that they get


class _SumBounds(Protocol):
    """Proves lower bounds on weighted sums, and counts its work in boxes. See BranchAndBound."""

    @property
    def boxes_solved(self) -> int: ...

    @property
    def boxes_per_second(self) -> float: ...

    def lower_bound(self, weights: Vector, guess_mw: Vector, good_enough: float, most_boxes: int) -> float: ...


def prove(
    capped: CappedProblem[DispatchProblem], outputs_mw: Matrix, front: Matrix, evaluations: int | None = None
) -> Proof:
    """The bound on a front, or why there is none. A search of few evaluations gets less effort."""
    care = min((evaluations or THOROUGH_EVALUATIONS) / THOROUGH_EVALUATIONS, 1.0)
    try:
        return {"bound": prove_bound(capped, outputs_mw, front, Scale.of(front), care), "no_proof": None}
    except (IndefiniteLossesError, UnknownRuleError) as reason:
        return {"bound": None, "no_proof": str(reason)}


def prove_bound(
    capped: CappedProblem[DispatchProblem], outputs_mw: Matrix, front: Matrix, scale: Scale, care: float = 1.0
) -> Bound:
    """The bound, with hypervolume on `scale`. The front only guides the effort; any front gives a true bound."""
    problem = capped.inner
    prover = _prover_for(capped)
    boxes = _EFFORT_SECONDS * prover.boxes_per_second
    if len(problem.objectives) != 2:
        return bound_of_minima(_minima(capped, prover, outputs_mw, front, boxes))

    minimum = _minima(capped, prover, outputs_mw, front, boxes / 2)
    normals = spread_normals(_DIRECTIONS - 2)
    bounds = _slanted_bounds(prover, outputs_mw, front, normals / scale.span, care * boxes / 2)
    bound = bound_of_half_planes(minimum, normals, bounds, front, scale)

    seconds_for_dents = care * _DENTS_FACTOR * _EFFORT_SECONDS
    may_have_dents = len(front) > 2 and (bound["gap_percent"] or 0) > _DENTED_PERCENT and not problem.is_smooth
    if seconds_for_dents and may_have_dents:
        from operators.plant.proof.dents import with_dents  # only here, as it loads more kernels

        return with_dents(bound, problem, outputs_mw, front, scale, seconds_for_dents)
    return bound


def _prover_for(capped: CappedProblem[DispatchProblem], fineness: int = 1) -> _SumBounds:
    if not capped.has_ceilings:
        return BranchAndBound(capped.inner, fineness)
    from operators.plant.proof.capped_hour import CappedBounds  # only here, as it loads IPOPT and more kernels

    compile_kernels()
    return CappedBounds(capped, fineness)


def _minima(
    capped: CappedProblem[DispatchProblem], prover: _SumBounds, outputs_mw: Matrix, front: Matrix, boxes: float
) -> dict[str, float]:
    """A lower bound on each objective."""
    # Pollutants first: they are mostly convex and leave their share of the boxes to the cost.
    order = np.argsort([name == "cost" for name in capped.objectives], kind="stable")
    tolerances = 1e-7 * np.abs(front.min(axis=0)[order])
    on_axes = partial(_lower_bounds, outputs_mw, front, np.eye(len(order))[order], tolerances)
    minima = np.empty(len(order))
    minima[order] = on_axes(prover, boxes)
    if len(capped.inner.units) <= _MOST_UNITS_FOR_FINE_CELLS:  # a convex curve gains from these, not from branching
        minima[order] = np.maximum(minima[order], on_axes(_prover_for(capped, fineness=8), 0))
    return dict(zip(capped.objectives, minima.tolist(), strict=True))


def _slanted_bounds(prover: _SumBounds, outputs_mw: Matrix, front: Matrix, weights: Matrix, boxes: float) -> Vector:
    """A bound for each row of weights: the dual alone for most, and with branching for a few."""
    is_branched = np.arange(1, len(weights) + 1) % _BRANCH_EVERY == 0
    tolerances = np.full(len(weights), 1e-4)
    bounds = np.empty(len(weights))
    for rows, share in ((~is_branched, 0.0), (is_branched, boxes)):
        bounds[rows] = _lower_bounds(outputs_mw, front, weights[rows], tolerances[rows], prover, share)
    return bounds


def _lower_bounds(
    outputs_mw: Matrix, front: Matrix, weights: Matrix, tolerances: Vector, prover: _SumBounds, boxes: float
) -> Vector:
    """A bound for each row of weights. What one row does not use of `boxes` passes to the next."""
    limit = prover.boxes_solved + boxes
    bounds = []
    for row, tolerance in enumerate(tolerances):
        sums = (front * weights[row]).sum(axis=1)
        share = int((limit - prover.boxes_solved) / (len(weights) - row))
        bounds.append(prover.lower_bound(weights[row], outputs_mw[sums.argmin()].copy(), sums.min() - tolerance, share))
    return np.array(bounds)
