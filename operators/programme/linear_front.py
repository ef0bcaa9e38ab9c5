"""The front of a programme in which no column need be whole. It is convex, so weighted sums find all of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from operators.programme.parts import Part
from systems.arrays import Vector
from systems.highs import Basis, LinearProgramme, Pulse, Solver
from systems.programme import Programme

LARGEST_COST = 1e4  # to which costs are scaled, so that HiGHS's tolerances mean the same for every programme
_USUAL_COST = 0.1
_HUGE_COST = 1e9
_MOST_CORNERS = 200


class Corner(NamedTuple):
    """The optimum of one weighted sum."""

    weights: Vector
    values: Vector  # of the objectives
    solution: Vector  # of the whole programme
    basis: Basis = None


def weighted(programme: Programme, weights: Vector) -> LinearProgramme:
    return LinearProgramme(weights @ programme.objectives, programme.bounds, programme.matrix, programme.limits)


def cost_factor(costs: Vector, is_retuned: bool = True) -> float:
    """A few huge costs, such as that of lost load, must not push the usual ones down to the tolerances."""
    sizes = np.abs(costs[costs != 0])
    if not len(sizes):
        return 1.0
    least, most = LARGEST_COST / sizes.max(), _HUGE_COST / sizes.max()
    return float(np.clip(_USUAL_COST / np.quantile(sizes, 0.25), least, most) if is_retuned else least)


class LinearFront:
    """Solves a part of a programme for one weighted sum after another, each from where the last one ended.

    `nudges` are small costs by column of the whole, which choose among equal optima.
    """

    def __init__(self, part: Part, pulse: Pulse, nudges: Vector | None = None, **options: Any) -> None:
        self._part = part
        self._nudges = 0.0 if nudges is None else nudges[part.columns]
        programme = part.programme
        linear = LinearProgramme(np.zeros(len(part.columns)), programme.bounds, programme.matrix, programme.limits)
        self.solver = Solver(linear, pulse, **options)

    def corner(self, weights: Vector, keeps_basis: bool = False) -> Corner | None:
        """None if there is no optimum."""
        part = self._part
        values = np.empty(0)
        if len(part.columns):
            costs = weights @ part.programme.objectives
            self.solver.set_costs(cost_factor(costs, part.programme.is_retuned) * costs + self._nudges)
            solution = self.solver.solve()
            if solution is None:
                return None
            values = solution.values
        return Corner(
            weights, part.programme.values(values), part.in_whole(values), self.solver.basis if keeps_basis else None
        )


def corners_between(
    solve: Callable[[Vector], Corner | None], first: Corner, last: Corner, spans: Vector, tolerance: float
) -> list[Corner]:
    """For two objectives, the corners from the best in the first to the best in the second.

    Each stretch is split at the normal of its chord, until the front lies within `tolerance` of the spans from that.
    """
    corners = [first]
    ahead = [last]
    while ahead:
        rise, drop = (ahead[-1].values - corners[-1].values)[:2] / spans[:2] * [1, -1]
        middle = None
        if min(rise, drop) > tolerance / 10 and len(corners) + len(ahead) < _MOST_CORNERS:
            weights = np.zeros(len(spans))
            weights[:2] = np.array([drop, rise]) / (rise + drop) / spans[:2]
            middle = solve(weights)
        if middle is None:
            corners.append(ahead.pop())
        elif (corners[-1].values - middle.values) @ middle.weights > tolerance:
            ahead.append(middle)
        else:
            corners += [middle, ahead.pop()]
    return corners
