"""Proved lower bounds on weighted sums of the objectives: the dual, tightened by branching on unit ranges."""

import heapq
import math
from itertools import count

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.bounds.cells import outline_of
from systems.dispatch.bounds.dual import ROUNDING, Relaxed, delivery_around, relax
from systems.dispatch.curves import C0
from systems.dispatch.losses import diagonal_bounds
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.repair import BALANCE_TOLERANCE_MW

_TANGENTS_PER_BOX = 2


class BranchAndBound:
    """Raises IndefiniteLossesError if the problem's B matrix allows no proof."""

    def __init__(self, problem: DispatchProblem, fineness: int = 1) -> None:
        self._problem = problem
        self._bends = diagonal_bounds(problem.losses)
        self._outline = outline_of(problem, fineness, ROUNDING)
        self._lossless = delivery_around(problem.lower, problem.losses, self._bends, problem.demand_mw)
        self.boxes_solved = 0

    @property
    def boxes_per_second(self) -> float:
        """A fixed estimate, not a measurement, so that a bound does not depend on the machine's mood."""
        problem = self._problem
        seconds = 45e-6 + 15e-9 * len(self._outline.parabolas[0]) + 0.5e-6 * len(problem.units)
        if problem.has_losses:
            seconds = _TANGENTS_PER_BOX * (seconds + 10e-6 + 0.3e-9 * problem.losses.b_per_mw.size)
        return 1.0 / seconds

    def lower_bound(self, weights: Vector, guess_mw: Vector, good_enough: float, most_boxes: int) -> float:
        """A number that no feasible dispatch's weighted sum is below, for weights that are not negative.

        The other arguments affect only how tight it is: the loss is first linearised at `guess_mw`, and
        branching stops at `good_enough` or after `most_boxes`.
        """
        problem, parabolas = self._problem, self._outline.weighted(weights)
        box_mw = np.array([problem.lower, problem.upper])
        root = self._solve(parabolas, box_mw, guess_mw, 0.0)
        twins = self._twins(weights) if most_boxes > 2 and root.bound < good_enough else None
        arrival = count()
        boxes = [(root.bound, next(arrival), box_mw, root)]  # a heap; together they hold an optimum
        for _ in range(most_boxes // 2):
            bound, _, box_mw, relaxed = boxes[0]
            unit = int(relaxed.jumps_mw.argmax())
            if twins is None or bound >= good_enough or relaxed.jumps_mw[unit] < 1e-6:
                break
            heapq.heappop(boxes)
            for half_mw in _halves(box_mw, unit, relaxed.outputs_mw[unit], twins):
                child = self._solve(parabolas, half_mw, relaxed.outputs_mw, relaxed.price)
                heapq.heappush(boxes, (max(bound, child.bound), next(arrival), half_mw, child))
        # The curves give generation less demand, which is the loss only to within the balance tolerance.
        slack = weights[problem.objectives.index("loss")] * BALANCE_TOLERANCE_MW if "loss" in problem.objectives else 0
        return float(boxes[0][0] - slack)

    def _solve(self, parabolas: Matrix, box_mw: Matrix, anchor_mw: Vector, price: float) -> Relaxed:
        self.boxes_solved += 1
        problem, cells = self._problem, self._outline.cells
        if not problem.has_losses:
            return relax(cells, parabolas, box_mw, self._lossless, price)
        bound = -math.inf
        for _ in range(_TANGENTS_PER_BOX):  # every tangent gives a bound; one near the optimum gives the best
            delivery = delivery_around(anchor_mw, problem.losses, self._bends, problem.demand_mw)
            relaxed = relax(cells, parabolas, box_mw, delivery, price)
            bound, price = max(bound, relaxed.bound), relaxed.price
            if bound == math.inf:
                break
            anchor_mw = (anchor_mw + relaxed.outputs_mw) / 2
        return relaxed._replace(bound=bound)

    def _twins(self, weights: Vector) -> Indices:
        """For each unit, the first one that it could trade outputs with and change nothing."""
        problem = self._problem
        if problem.has_losses:
            return np.arange(len(problem.units))
        shapes = np.delete(problem.curves[weights > 0], C0, axis=2)
        firsts: dict[object, int] = {}
        keys = ((shapes[:, index].tobytes(), *unit.ranges_mw) for index, unit in enumerate(problem.units))
        return np.array([firsts.setdefault(key, index) for index, key in enumerate(keys)])


def _halves(box_mw: Matrix, unit: int, cut_mw: float, twins: Indices) -> tuple[Matrix, Matrix]:
    """Split one unit's range. Some optimum has its twins in ascending order, so they follow it."""
    low_mw, high_mw = box_mw[:, unit]
    margin_mw = 0.02 * (high_mw - low_mw)
    cut_mw = min(max(cut_mw, low_mw + margin_mw), high_mw - margin_mw)
    alike = np.flatnonzero((twins == twins[unit]) & (box_mw[0] < cut_mw) & (cut_mw < box_mw[1]))
    middle = len(alike) // 2  # any twin may be cut, and the middle one halves the choices
    lower_half, upper_half = box_mw.copy(), box_mw.copy()
    lower_half[1, alike[: middle + 1]] = cut_mw
    upper_half[0, alike[middle:]] = cut_mw
    return lower_half, upper_half
