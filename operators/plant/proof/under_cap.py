"""Proved lower bounds on a weighted sum, for dispatches in which another is under a cap.

For any price M >= 0 on the capped sum, the dual of (sum + M x capped sum), less M x cap, is a bound. So each box of
outputs has a line over all caps. Boxes are split until the lowest line is high enough, and serve the next cap too.
"""

import numpy as np

from operators.plant.cells import ROUNDING
from operators.plant.proof.branching import BranchAndBound, WeightedHour, solve_box, split_box
from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch.curves import curve_value
from systems.dispatch.problem import DispatchProblem
from systems.kernels.compiled import kernel, kernel_part

SOLVES_PER_BOX = 8
_FIRST_SOLVES = 40


class UnderCap:
    """Bounds on the sum with `weights`, under caps on that with `capped`. `guess` is of the cap's price, above 0."""

    def __init__(
        self,
        problem: DispatchProblem,
        prover: BranchAndBound,
        weights: Vector,
        capped: Vector,
        guess_mw: Vector,
        guess: float,
    ) -> None:
        self._problem = problem
        self._prover = prover
        self._weights = weights
        self._capped = capped
        self._models = (prover.model(weights), prover.model(capped).parabolas)
        self._guess = guess
        self._boxes_mw = [problem.box_mw.copy()]
        self._anchors_mw = [guess_mw.copy()]
        self._jumping = [0]
        # By box: its line's height at a cap of 0 and its slope, the price of power, and the cap that it was solved for.
        self._lines = np.array([[-np.inf, guess, 0.0, np.nan]])
        self._twins: Indices | None = None

    @property
    def price(self) -> float:
        """The cap's price in the first box. Before any branching it is that of the convex hull."""
        return float(self._lines[0, 1])

    def lower_bounds(self, caps: Vector) -> Vector:
        heights, slopes = self._lines[: len(self._boxes_mw), :2].T
        return np.array([(heights - slopes * (cap + ROUNDING * abs(cap))).min() for cap in caps])

    def tighten(self, cap: float, good_enough: float, most_boxes: float) -> None:
        """Solve and split the lowest box, until the bound under this cap is good enough or the boxes are spent."""
        limit = self._prover.boxes_solved + most_boxes
        while True:
            lines = self._lines[: len(self._boxes_mw)]
            bounds = lines[:, 0] - lines[:, 1] * cap
            box = int(bounds.argmin())
            if bounds[box] > -np.inf and (bounds[box] >= good_enough or self._prover.boxes_solved >= limit):
                return
            if lines[box, 3] != cap:
                self._solve(box, cap)
            elif self._jumping[box] < 0:
                return
            else:
                self._split(box)

    def _solve(self, box: int, cap: float) -> None:
        height, slope, price, _ = self._lines[box]
        solves = _FIRST_SOLVES if len(self._boxes_mw) == 1 else SOLVES_PER_BOX
        curves = self._problem.curves
        box_mw = self._boxes_mw[box]
        anchor_mw = self._anchors_mw[box]
        guess = max(slope, 0.05 * self._guess)
        new_height, new_slope, price, self._jumping[box] = _best_line(
            *self._models, curves, self._capped, cap, box_mw, anchor_mw, price, guess, solves
        )
        new_height -= self._prover.slack(self._weights + new_slope * self._capped)
        if new_height - new_slope * cap >= height - slope * cap:
            height, slope = new_height, new_slope
        self._lines[box] = height, slope, price, cap
        self._prover.boxes_solved += solves // 2

    def _split(self, box: int) -> None:
        if self._twins is None:
            self._twins = self._prover.twins(self._weights + self._capped)
        new = len(self._boxes_mw)
        unit = self._jumping[box]
        if new == len(self._lines):
            self._lines = np.vstack([self._lines, self._lines])
        self._boxes_mw.append(self._boxes_mw[box].copy())
        self._anchors_mw.append(self._anchors_mw[box].copy())
        self._jumping.append(unit)
        self._lines[box, 3] = np.nan
        self._lines[new] = self._lines[box]
        split_box(self._boxes_mw[box], self._boxes_mw[new], unit, self._anchors_mw[box][unit], self._twins)


@kernel
def _best_line(
    model: WeightedHour,
    capped_parabolas: Matrix,
    curves: Cube,
    capped: Vector,
    cap: float,
    box_mw: Matrix,
    anchor_mw: Vector,
    price: float,
    slope: float,
    solves: int,
) -> tuple[float, float, float, int]:
    """A box's best line: its height and slope, the price of power, and the unit to split.

    The anchor becomes the relaxed outputs.
    """
    parabolas = np.empty(capped_parabolas.shape)
    sides_mw = np.empty((2, len(anchor_mw)))
    priced = WeightedHour(model.cells, parabolas, model.losses, model.bends, model.demand_mw)
    best = height = -np.inf
    best_slope = slope
    best_price = price
    jumping = -1
    # The slope is bisected between `low`, at which the total is `over` the cap, and `high`, at which it is `under`.
    low, high = -1.0, np.inf
    over = under = 0.0
    factor = 1.3
    for solve in range(solves):
        if solve == solves - 1 and low < 0.0:  # the cap may not bind at all
            slope = 0.0
        for cell in range(len(parabolas)):
            for term in range(3):
                parabolas[cell, term] = model.parabolas[cell, term] + slope * capped_parabolas[cell, term]
        value, price, unit = solve_box(priced, box_mw, anchor_mw, price)
        if value == np.inf:
            return value, 0.0, price, -1
        if value - slope * cap >= best:
            best = value - slope * cap
            height = value
            best_slope = slope
            best_price = price
            jumping = unit
        excess = _excess(curves, capped, cap, anchor_mw)
        for each in range(len(anchor_mw)):
            sides_mw[int(excess > 0.0), each] = anchor_mw[each]
        if excess > 0.0:
            low, over = slope, excess
        else:
            high, under = slope, -excess
        if high == np.inf:
            slope *= factor
        elif low < 0.0:
            slope /= factor
        else:
            slope = 0.5 * (low + high)
        factor = min(factor * factor, 8.0)
    if low >= 0.0 and high < np.inf:  # a unit may leap with the cap's price as well as with that of power
        widest_mw = 1e-6 if jumping < 0 else 0.1 * (box_mw[1, jumping] - box_mw[0, jumping])
        for each in range(len(anchor_mw)):
            leap_mw = sides_mw[1, each] - sides_mw[0, each]
            anchor_mw[each] = sides_mw[0, each] + leap_mw * under / (under + over)
            if abs(leap_mw) > widest_mw:
                jumping = each
                widest_mw = abs(leap_mw)
    return height, best_slope, best_price, jumping


@kernel_part
def _excess(curves: Cube, capped: Vector, cap: float, outputs_mw: Vector) -> float:
    """How far a dispatch's capped sum is over the cap."""
    excess = -cap
    for unit in range(len(outputs_mw)):
        for objective in range(len(capped)):
            weight = capped[objective]
            excess += weight * curve_value(curves[objective, unit], outputs_mw[unit]) if weight else 0.0
    return excess
