"""Tighten the bound on a front with dents, which half-planes cannot follow, by branching under cap after cap."""

from itertools import pairwise

import numpy as np

from operators.hypervolume import REFERENCE, Scale, hypervolume
from operators.plant.proof.bound import Bound
from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.under_cap import UnderCap
from systems.arrays import Matrix
from systems.dispatch.problem import DispatchProblem
from systems.kernels.warm_up import compile_kernels

_CAPS = 80
_STEPS_PER_CAP = 40  # of the staircase that the bound becomes
_TOLERANCE = 1e-3  # of the first objective's range


def with_dents(
    bound: Bound, problem: DispatchProblem, outputs_mw: Matrix, front: Matrix, scale: Scale, seconds: float
) -> Bound:
    """The second objective is capped. `seconds` is a fixed amount of work."""
    compile_kernels()
    prover, order = BranchAndBound(problem), front[:, 1].argsort()
    tree = UnderCap(
        problem,
        prover,
        np.array([1.0, 0.0]),
        np.array([0.0, 1.0]),
        outputs_mw[order[len(order) // 2]],
        scale.span[0] / scale.span[1],
    )
    points, right, top = front[order], *(scale.ideal + REFERENCE * scale.span)
    lengths = np.append(0, np.abs(np.diff(scale(points), axis=0)).sum(axis=1).cumsum())
    caps = np.interp(np.linspace(0, lengths[-1], _CAPS)[1:], lengths, points[:, 1])
    edges = np.unique([list(bound["minimum"].values())[1], *caps, *np.linspace(points[-1, 1], top, 4)])
    curve = np.array(bound["curve"])[::-1]

    levels, least, boxes = [], [], seconds * prover.boxes_per_second
    for done, (low, high) in enumerate(pairwise(edges)):
        found = points[max(points[:, 1].searchsorted(high, "right") - 1, 0), 0]
        tree.tighten(high, found - _TOLERANCE * scale.span[0], (boxes - prover.boxes_solved) / (len(edges) - 1 - done))
        levels.append(own := np.linspace(low, high, _STEPS_PER_CAP + 1)[1:])
        least.append(np.maximum(tree.lower_bounds(own), np.interp(own, curve[:, 1], curve[:, 0])))
    # What holds under a cap holds under every lower one. Each step takes the bound at its upper edge.
    tops, lefts = np.concatenate(levels), np.maximum.accumulate(np.concatenate(least)[::-1])[::-1].clip(max=right)
    bottoms = np.append(edges[0], tops[:-1])
    most = float(((right - lefts) * (tops - bottoms)).sum() / scale.span.prod())
    if most >= (bound["hypervolume"] or 0):
        return bound
    corners = np.column_stack([lefts, bottoms])[::-1]
    drawn = np.column_stack(
        [corners[::4, 0], corners[np.minimum(np.arange(0, len(corners), 4) + 3, len(corners) - 1), 1]]
    )
    stairs = np.column_stack([drawn[:, 0].repeat(2), np.append(top, drawn[:, 1].repeat(2)[:-1])])
    line = [*stairs.tolist(), [right, float(edges[0])]]
    return {**bound, "hypervolume": most, "gap_percent": 100 * (1 - hypervolume(front, scale) / most), "curve": line}
