"""Tighten the bound on a front with dents, which half-planes cannot follow, by branching under cap after cap."""

from itertools import pairwise

import numpy as np

from operators.hypervolume import REFERENCE, Scale, hypervolume
from operators.plant.proof.bound import Bound
from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.under_cap import UnderCap
from systems.arrays import Matrix, Vector
from systems.dispatch.problem import DispatchProblem
from systems.kernels.warm_up import compile_kernels

_CAPS = 80
_STEPS_PER_CAP = 40  # of the staircase that the bound becomes
_STEPS_DRAWN_AS_ONE = 4
_TOLERANCE = 1e-3  # of the first objective's range


def with_dents(
    bound: Bound, problem: DispatchProblem, outputs_mw: Matrix, front: Matrix, scale: Scale, seconds: float
) -> Bound:
    """The bound as a staircase under caps on the second objective, if that is tighter.

    `seconds` stands for a fixed amount of work, and no clock is read.
    """
    compile_kernels()
    order = front[:, 1].argsort()
    points = front[order]
    right, top = scale.ideal + REFERENCE * scale.span
    edges = _caps_along(points, scale, list(bound["minimum"].values())[1], top)
    tops, least = _least_under_caps(bound, problem, points, outputs_mw[order[len(order) // 2]], edges, scale, seconds)

    # What holds under a cap holds under every lower one. Each step takes the bound at its upper edge.
    lefts = np.maximum.accumulate(least[::-1])[::-1].clip(max=right)
    bottoms = np.append(edges[0], tops[:-1])
    most = float(((right - lefts) * (tops - bottoms)).sum() / scale.span.prod())
    if most >= (bound["hypervolume"] or 0):
        return bound
    curve = [*_drawn_stairs(lefts[::-1], bottoms[::-1], top).tolist(), [right, float(edges[0])]]
    return {**bound, "hypervolume": most, "gap_percent": 100 * (1 - hypervolume(front, scale) / most), "curve": curve}


def _caps_along(points: Matrix, scale: Scale, least: float, top: float) -> Vector:
    """Ascending caps from `least` to `top`, spread evenly along the front where there is one."""
    lengths = np.append(0, np.abs(np.diff(scale(points), axis=0)).sum(axis=1).cumsum())
    caps = np.interp(np.linspace(0, lengths[-1], _CAPS)[1:], lengths, points[:, 1])
    return np.unique([least, *caps, *np.linspace(points[-1, 1], top, 4)])


def _least_under_caps(
    bound: Bound,
    problem: DispatchProblem,
    points: Matrix,
    guess_mw: Vector,
    edges: Vector,
    scale: Scale,
    seconds: float,
) -> tuple[Vector, Vector]:
    """Many levels between the edges, and a lower bound on the first objective under each."""
    prover = BranchAndBound(problem)
    first, second = np.eye(2)
    tree = UnderCap(problem, prover, first, second, guess_mw, scale.span[0] / scale.span[1])
    known = np.array(bound["curve"])[::-1]
    boxes = seconds * prover.boxes_per_second
    levels = []
    least = []
    for done, (low, high) in enumerate(pairwise(edges)):
        found = points[max(points[:, 1].searchsorted(high, "right") - 1, 0), 0]
        tree.tighten(high, found - _TOLERANCE * scale.span[0], (boxes - prover.boxes_solved) / (len(edges) - 1 - done))
        steps = np.linspace(low, high, _STEPS_PER_CAP + 1)[1:]
        levels.append(steps)
        least.append(np.maximum(tree.lower_bounds(steps), np.interp(steps, known[:, 1], known[:, 0])))
    return np.concatenate(levels), np.concatenate(least)


def _drawn_stairs(lefts: Vector, bottoms: Vector, top: float) -> Matrix:
    """The corners of a coarser staircase that lies under these descending steps."""
    firsts = np.arange(0, len(lefts), _STEPS_DRAWN_AS_ONE)
    lasts = np.minimum(firsts + _STEPS_DRAWN_AS_ONE - 1, len(lefts) - 1)
    return np.column_stack([lefts[firsts].repeat(2), np.append(top, bottoms[lasts].repeat(2)[:-1])])
