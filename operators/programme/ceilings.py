"""Weighted sums under ceilings, from a solver that cannot take any, by the method of Dantzig and Wolfe.

A small programme finds the best blend of the known solutions that keeps the ceilings. Its prices on those are added to
the weights for one more solve, until that finds nothing better.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from operators.programme.solves import Found, Solves
from systems.arrays import Matrix, Vector
from systems.highs import LinearProgramme, Solver
from systems.problem import BaseProblem

_WITHIN_FRONT = 1e-5  # of the objectives' sizes: how near a solve comes to its bound
_AT_ENDS = 1e-9
_TILT = 1e-8  # from an axis, which settles ties
_MOST_ROUNDS = 30
_MARGIN = 1e-11  # of its size, by which a blend stays under a ceiling
_TOLL = 1e6  # for passing one, in sizes of the weighted sum

Blend = Callable[[Matrix, Vector], Vector]  # of some designs, by their shares


class ApproximateSums(Protocol):
    sizes: Vector  # that no objective is much above

    def least(self, weights: Vector, starts: Matrix, tolerance: float) -> Found:
        """A feasible design and a bound, about this share of the sizes apart. `starts` are designs near it."""


class CappedSums:
    """`wide` has the traded objectives, and then any that are only under `ceilings`.

    A solve's prices are those of the inner solver and then those of the ceilings, all in the weighted sum's measure.
    """

    def __init__(self, inner: ApproximateSums, wide: BaseProblem, ceilings: Vector, count: int, blend: Blend) -> None:
        self._inner = inner
        self._wide = wide
        self._ceilings = ceilings
        self._capped = np.flatnonzero(np.isfinite(ceilings))
        self._count = count
        self._blend = blend

    def least(self, weights: Vector, near: Solves | None) -> Found:
        return self._least(weights, near.starts if near else np.empty((0, 0)), _WITHIN_FRONT)

    def end(self, axis: int, near: Solves | None) -> Found:
        sizes = self._inner.sizes[: self._count]
        alone = np.eye(self._count)[axis]
        tilt = _TILT * sizes[axis] / sizes * (1 - alone)
        solves, designs = self._least(alone + tilt, np.empty((0, 0)), _AT_ENDS)
        return Found(solves._replace(weights=alone[np.newaxis], levels=solves.levels - 2 * tilt @ sizes), designs)

    def _least(self, traded: Vector, starts: Matrix, tolerance: float) -> Found:
        sizes, capped = self._inner.sizes, self._capped
        weights = np.pad(traded, (0, len(sizes) - self._count))
        tolls = np.zeros(len(sizes))
        designs = starts.reshape(-1, len(self._wide.lower))
        values = self._wide.evaluate(designs)[0]
        level, prices = -np.inf, np.empty(0)
        gap = np.inf  # in sizes
        for _ in range(_MOST_ROUNDS):
            # Until the tolls are about right, a rough solve will do.
            allowed = float(np.clip(gap / 30, tolerance, _WITHIN_FRONT)) if len(capped) else tolerance
            solves, found = self._inner.least(weights + tolls, starts, allowed)
            bound = solves.levels[0] - tolls[capped] @ self._ceilings[capped]
            if bound > level or not len(prices):
                level, prices = bound, np.append(solves.prices[0], tolls)
            if not len(capped):
                return Found(Solves.of(traded, solves.values[0], level, prices, found[0]), found)
            designs, values = np.vstack([designs, found]), np.vstack([values, solves.values])
            earlier_tolls = tolls
            shares, tolls, least = self._best_blend(weights, values, self._ceilings)
            gap = float((least - level) / (weights @ sizes))
            is_stuck = allowed == tolerance and np.allclose(tolls, earlier_tolls, rtol=1e-6, atol=0)
            if gap <= 3 * tolerance or is_stuck or level > 3 * weights @ sizes:  # beyond that, nothing keeps them
                break
            starts = designs[shares > 0] if np.count_nonzero(shares) > 1 else np.empty((0, 0))
        design, own = self._within_ceilings(weights, designs, values)
        return Found(Solves.of(traded, own[: self._count], level, prices, design), design[np.newaxis])

    def _within_ceilings(self, weights: Vector, designs: Matrix, values: Matrix) -> tuple[Vector, Vector]:
        """The best blend and its values. Where the problem is not quite convex, it must aim lower."""
        lowered = self._ceilings
        for turn in range(_MOST_ROUNDS // 3):
            design = self._blend(designs, self._best_blend(weights, values, lowered)[0])
            own = self._wide.evaluate(design[np.newaxis])[0][0]
            excess = (own - self._ceilings).clip(0)
            if not excess.any():
                break
            lowered = lowered - 2 ** (turn + 1) * excess
        return design, own

    def _best_blend(self, weights: Vector, values: Matrix, ceilings: Vector) -> tuple[Vector, Vector, float]:
        """Its shares, the ceilings' prices by objective, and its weighted sum with the toll for any excess."""
        sizes, capped = self._inner.sizes, self._capped
        scale = 1e4  # so that HiGHS's tolerances are below the margin
        size = weights @ sizes / scale
        sums = values @ weights
        beyond = scale * ((values - ceilings) / sizes + _MARGIN)[:, capped].T
        matrix = np.block([[beyond, -np.eye(len(capped))], [np.ones(len(values)), np.zeros(len(capped))]])
        costs = np.append((sums - sums.min()) / size, np.full(len(capped), _TOLL))
        limits = np.array([[*np.full(len(capped), -np.inf), 1], [*np.zeros(len(capped)), 1]])
        master = LinearProgramme(costs, np.tile([[0], [np.inf]], len(costs)), sparse.csr_array(matrix), limits)
        solution = Solver(master, primal_feasibility_tolerance=1e-9).solve()
        tolls = np.zeros(len(sizes))
        if solution is None:
            return np.eye(len(values))[beyond.max(axis=0).argmin()], tolls, np.inf
        tolls[capped] = (-solution.row_prices[:-1] * size * scale / sizes[capped]).clip(0)
        shares = solution.values[: len(values)].clip(0)
        return shares / shares.sum(), tolls, float(sums.min() + size * costs @ solution.values)
