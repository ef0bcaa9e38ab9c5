"""How far a front of schedules can be from the true one, with proof. docs/proof.md has the argument."""

import numpy as np

from islands.analysis.bound import Bound, Proof
from islands.analysis.half_planes import bound_of_half_planes, spread_normals
from islands.analysis.hypervolume import Scale
from operators.schedule.bounds import ScheduleBounds
from systems.arrays import Matrix, Vector
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.schedule.problem import ScheduleProblem

_THOROUGH_EVALUATIONS = 10_000
_AXIS_EFFORT, _SLANT_EFFORT = (1400, 32), (700, 12)  # cells for each unit, and sweeps
_AXIS_TOLERANCE, _SLANT_TOLERANCE = 1e-5, 2e-3  # of the value, and of the front's range
_USUAL_SIZE = 240  # variables, beyond which there are fewer directions


def prove(problem: ScheduleProblem, variables: Matrix, front: Matrix, evaluations: int | None = None) -> Proof:
    """The front only guides the effort; any front gives a true bound."""
    try:
        prover = ScheduleBounds(problem)
    except IndefiniteLossesError as reason:
        return {"bound": None, "no_proof": str(reason)}
    is_brief = (evaluations or _THOROUGH_EVALUATIONS) < _THOROUGH_EVALUATIONS
    scale, schedules_mw = Scale.of(front), problem.schedules_mw(variables)

    def lower_bound(weights: Vector, cells: int, sweeps: int, tolerance: float) -> float:
        best_mw = schedules_mw[(front * weights).sum(axis=1).argmin()].copy()
        return prover.lower_bound(
            weights, best_mw, cells // (1 + 3 * is_brief), sweeps // (1 + 7 * is_brief), tolerance
        )

    axes = zip(problem.objectives, np.eye(len(problem.objectives)), np.abs(front.min(axis=0)), strict=True)
    minimum = {name: lower_bound(weights, *_AXIS_EFFORT, _AXIS_TOLERANCE * size) for name, weights, size in axes}
    if len(minimum) != 2:
        return {"bound": Bound(minimum=minimum, hypervolume=None, gap_percent=None, curve=None), "no_proof": None}
    most = 5 if is_brief else 47 if problem.is_smooth else 15
    normals = spread_normals(max(round(most * min(_USUAL_SIZE / len(problem.lower), 1) ** 0.4), 5))
    bounds = np.array([lower_bound(weights, *_SLANT_EFFORT, _SLANT_TOLERANCE) for weights in normals / scale.span])
    return {"bound": bound_of_half_planes(minimum, normals, bounds, front, scale), "no_proof": None}
