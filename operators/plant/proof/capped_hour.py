"""Lower bounds for a dispatch under caps on totals. The caps are priced, and added into one."""

import numpy as np

from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.under_cap import UnderCap
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Vector
from systems.caps import CappedProblem
from systems.dispatch.problem import DispatchProblem

_PASSES = 4  # over several caps


class CappedBounds:
    """What BranchAndBound proves, for the dispatches that keep the caps. It raises the same errors."""

    def __init__(self, capped: CappedProblem[DispatchProblem], fineness: int = 1) -> None:
        self._wide = capped.wide
        self._ceilings = capped.ceilings
        self._sizes = capped.wide.sizes
        self._prover = BranchAndBound(capped.wide, fineness)
        self.boxes_per_second = self._prover.boxes_per_second

    @property
    def boxes_solved(self) -> int:
        return self._prover.boxes_solved

    def lower_bound(self, weights: Vector, guess_mw: Vector, good_enough: float, most_boxes: int) -> float:
        weights = np.pad(weights, (0, len(self._ceilings) - len(weights)))
        is_capped = np.isfinite(self._ceilings)
        mix = np.zeros(len(weights))
        if is_capped.sum() > 1 and np.count_nonzero(weights) == 1:
            mix = self._cap_prices(weights, guess_mw)
        if not mix.any():  # then any will do
            mix = is_capped * (weights @ self._sizes) / self._sizes
        cap = float(mix[is_capped] @ self._ceilings[is_capped])
        tree = UnderCap(self._wide, self._prover, weights, mix, guess_mw, 1.0)
        tree.tighten(cap, good_enough, most_boxes)
        return float(tree.lower_bounds(np.array([cap]))[0])

    def _cap_prices(self, weights: Vector, guess_mw: Vector) -> Vector:
        """The prices of several caps on the convex hull: those of the smoothed curves, then mended one by one."""
        prices = smooth_schedule_of(self._wide, True).solve(weights, caps=self._ceilings).cap_prices.copy()
        if self._wide.is_smooth:
            return prices
        for at in np.tile(np.flatnonzero(np.isfinite(self._ceilings)), _PASSES):
            axis = np.eye(len(prices))[at]
            guess = max(prices[at], 1e-3 * (weights @ self._sizes) / self._sizes[at])
            tree = UnderCap(self._wide, self._prover, weights + prices * (1 - axis), axis, guess_mw, guess)
            tree.tighten(self._ceilings[at], -np.inf, 0)
            prices[at] = tree.price
        return prices
