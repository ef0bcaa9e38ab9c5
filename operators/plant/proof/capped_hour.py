"""The proof for a dispatch under caps on totals. The caps are priced, and added into one."""

from typing import cast

import numpy as np

from operators.plant.proof.branching import BranchAndBound
from operators.plant.proof.under_cap import UnderCap
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Vector
from systems.dispatch.problem import DispatchProblem

_PASSES = 4  # over several caps


class CappedBounds:
    """As BranchAndBound, for the problem's own objectives. Raises IndefiniteLossesError."""

    def __init__(self, problem: DispatchProblem, fineness: int = 1) -> None:
        self._wide, self._ceilings = cast(DispatchProblem, problem.wide), problem.ceilings
        self._prover = BranchAndBound(self._wide, fineness)
        self.boxes_per_second = self._prover.boxes_per_second
        self._sizes = self._wide.sizes

    @property
    def boxes_solved(self) -> int:
        return self._prover.boxes_solved

    def lower_bound(self, weights: Vector, guess_mw: Vector, good_enough: float, most_boxes: int) -> float:
        weights = np.pad(weights, (0, len(self._ceilings) - len(weights)))
        is_capped = np.isfinite(self._ceilings)
        mix = (
            self._cap_prices(weights, guess_mw)
            if is_capped.sum() > 1 and np.count_nonzero(weights) == 1
            else 0 * weights
        )
        if not mix.any():  # then any will do
            mix = is_capped * (weights @ self._sizes) / self._sizes
        cap = float(mix[is_capped] @ self._ceilings[is_capped])
        tree = UnderCap(self._wide, self._prover, weights, mix, guess_mw, 1.0)
        tree.tighten(cap, good_enough, most_boxes)
        return float(tree.lower_bounds(np.array([cap]))[0])

    def _cap_prices(self, weights: Vector, guess_mw: Vector) -> Vector:
        """On the convex hull."""
        prices = smooth_schedule_of(self._wide, True).solve(weights, caps=self._ceilings).cap_prices.copy()
        capped = np.flatnonzero(np.isfinite(self._ceilings))
        for at in np.tile(capped, _PASSES if len(capped) > 1 else 1) if not self._wide.is_smooth else ():
            axis, guess = np.eye(len(prices))[at], max(prices[at], 1e-3 * (weights @ self._sizes) / self._sizes[at])
            tree = UnderCap(self._wide, self._prover, weights + prices * (1 - axis), axis, guess_mw, guess)
            tree.tighten(self._ceilings[at], -np.inf, 0)
            prices[at] = tree.price
        return prices
