"""Proved lower bounds on weighted sums of the objectives: the dual, tightened by branching on unit ranges."""

from typing import NamedTuple

import numpy as np

from operators.plant.cells import ROUNDING, Cells, outline_of
from operators.plant.hour.dual import Delivery, best_price, tangent
from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.curves import C0
from systems.dispatch.losses import KronLosses, diagonal_bounds
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.rule import Support
from systems.kernels.compiled import kernel, kernel_part

SUPPORT = Support("the proof for one hour", ("balance", "limit", "ramp", "zone"))
_TANGENTS_PER_BOX = 2


class WeightedHour(NamedTuple):
    """A dispatch for one weighted sum, with parabolas in place of its curves."""

    cells: Cells
    parabolas: Matrix
    losses: KronLosses
    bends: Matrix
    demand_mw: float


class BranchAndBound:
    """Proves bounds for one problem. Raises IndefiniteLossesError or UnknownRuleError if no proof is possible."""

    def __init__(self, problem: DispatchProblem, fineness: int = 1) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._bends = diagonal_bounds(problem.losses)
        self._outline = outline_of(problem, fineness, ROUNDING)
        self.boxes_solved = 0

    @property
    def boxes_per_second(self) -> float:
        """The pace, by a fixed estimate and not a measurement, so that a bound is the same on any machine."""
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
        model = self.model(weights)
        most_splits = most_boxes // 2 if most_boxes > 2 else 0
        twins = self.twins(weights) if most_splits else np.empty(0, np.int64)
        bound, solved = _branch(model, self._problem.box_mw, guess_mw, twins, float(good_enough), most_splits)
        self.boxes_solved += solved
        return float(bound - self.slack(weights))

    def model(self, weights: Vector) -> WeightedHour:
        problem = self._problem
        outline = self._outline
        return WeightedHour(
            outline.cells, outline.weighted(weights), problem.losses, self._bends, float(problem.demand_mw)
        )

    def slack(self, weights: Vector) -> float:
        """What to take off a bound, as the curves of the loss give it only to within the balance's tolerance."""
        names = self._problem.objectives
        return float(weights[names.index("loss")] * BALANCE_TOLERANCE_MW) if "loss" in names else 0.0

    def twins(self, weights: Vector) -> Indices:
        """For each unit, the first one that it could trade outputs with and change nothing."""
        problem = self._problem
        if problem.has_losses:
            return np.arange(len(problem.units))
        shapes = np.delete(problem.curves[weights > 0], C0, axis=2)
        firsts: dict[object, int] = {}
        keys = ((shapes[:, index].tobytes(), *unit.ranges_mw) for index, unit in enumerate(problem.units))
        return np.array([firsts.setdefault(key, index) for index, key in enumerate(keys)])


@kernel
def solve_box(model: WeightedHour, box_mw: Matrix, anchor_mw: Vector, price: float) -> tuple[float, float, int]:
    """The bound, its price and the unit to split. The anchor of the loss's tangent becomes the relaxed outputs."""
    bound = -np.inf
    tangents_left = _TANGENTS_PER_BOX if model.losses.b_per_mw.size else 1
    while True:  # every tangent gives a bound; one near the optimum gives the best
        gain, extra_mw = tangent(model.losses, anchor_mw)
        delivery = Delivery(gain, anchor_mw, model.bends, model.demand_mw + extra_mw)
        value, price, outputs_mw, jumps_mw = best_price(model.cells, model.parabolas, box_mw, delivery, price)
        bound = max(bound, value)
        tangents_left -= 1
        if bound == np.inf or not tangents_left:
            _copy(outputs_mw, anchor_mw)
            return bound, price, _widest_jump(jumps_mw)
        for unit in range(len(anchor_mw)):
            anchor_mw[unit] = (anchor_mw[unit] + outputs_mw[unit]) / 2


@kernel
def _branch(
    model: WeightedHour, box_mw: Matrix, guess_mw: Vector, twins: Indices, good_enough: float, most_splits: int
) -> tuple[float, int]:
    """The least bound of boxes that together hold an optimum, and how many were solved. The lowest is split next."""
    units = len(guess_mw)
    places = most_splits + 1
    boxes_mw = np.empty((places, 2, units))
    anchors_mw = np.empty((places, units))
    prices = np.empty(places)
    jumping = np.empty(places, np.int64)
    lowest = np.full(2 * places, np.inf)  # a tree of minima, whose leaves are the boxes' bounds
    _copy(box_mw.ravel(), boxes_mw[0].ravel())
    _copy(guess_mw, anchors_mw[0])
    prices[0] = 0.0
    floor = -np.inf
    splits = 0
    place = 0
    while True:
        for box in range(place, splits + 1, max(splits - place, 1)):  # the two halves, or at first the whole
            bound, prices[box], jumping[box] = solve_box(model, boxes_mw[box], anchors_mw[box], prices[box])
            _set_leaf(lowest, places + box, max(floor, bound))
        floor = lowest[1]
        node = 1
        while node < places:
            node = 2 * node + int(lowest[2 * node] != floor)
        place = node - places
        if splits == most_splits or floor >= good_enough or jumping[place] < 0:
            return floor, 1 + 2 * splits
        splits += 1
        _copy(anchors_mw[place], anchors_mw[splits])
        _copy(boxes_mw[place].ravel(), boxes_mw[splits].ravel())
        prices[splits] = prices[place]
        split_box(boxes_mw[place], boxes_mw[splits], jumping[place], anchors_mw[place, jumping[place]], twins)


@kernel_part
def _copy(source: Vector, target: Vector) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel_part
def _widest_jump(jumps_mw: Vector) -> int:
    """The unit that leaps most, or -1 if the bound is tight."""
    widest = -1
    width_mw = 1e-6
    for unit in range(len(jumps_mw)):
        if jumps_mw[unit] > width_mw:
            widest = unit
            width_mw = jumps_mw[unit]
    return widest


@kernel_part
def _set_leaf(lowest: Vector, node: int, value: float) -> None:
    lowest[node] = value
    while node > 1:
        node //= 2
        lowest[node] = min(lowest[2 * node], lowest[2 * node + 1])


@kernel
def split_box(lower_mw: Matrix, upper_mw: Matrix, unit: int, cut_mw: float, twins: Indices) -> None:
    """Halve two copies of a box at one unit's output. Some optimum has its twins in ascending order, so they follow."""
    low_mw, high_mw = lower_mw[0, unit], lower_mw[1, unit]
    margin_mw = 0.02 * (high_mw - low_mw)
    cut_mw = min(max(cut_mw, low_mw + margin_mw), high_mw - margin_mw)
    alike = rank = 0
    for other in range(len(twins)):
        alike += twins[other] == twins[unit] and lower_mw[0, other] < cut_mw < lower_mw[1, other]
    for other in range(len(twins)):
        if twins[other] == twins[unit] and lower_mw[0, other] < cut_mw < lower_mw[1, other]:
            if rank <= alike // 2:  # any twin may be cut, and the middle one halves the choices
                lower_mw[1, other] = cut_mw
            if rank >= alike // 2:
                upper_mw[0, other] = cut_mw
            rank += 1
