"""Proved lower bounds on weighted sums of a schedule's objectives. docs/proof.md has the argument."""

from functools import cache

import numpy as np

from operators.plant.cells import outline_of
from operators.plant.hour.dual import ROUNDING
from operators.plant.proof.knapsacks import CAP, Grid, futures_of, recharged, reduced_costs
from operators.plant.proof.paths import Market, cheapest_paths
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Matrix, Vector
from systems.dispatch.horizon import RAMP_TOLERANCE_MW
from systems.dispatch.losses import diagonal_bounds
from systems.dispatch.repair import BALANCE_TOLERANCE_MW
from systems.dispatch.schedule.feasibility import losses_mw
from systems.dispatch.schedule.problem import ScheduleProblem

_COARSE_CELLS = 100  # for each unit, while prices are sought
_MOST_CELLS_IN_ALL = 10_000_000  # over units and periods
_MOST_UNITS_FOR_KNAPSACKS = 32  # beyond, the others can make up for any unit's leap, and prices alone come near
_KNAPSACK_WORK = 5e9  # units^2 x periods x cells^2
_CAP_IN_GAPS = 5.0  # of a period


class ScheduleBounds:
    """Raises IndefiniteLossesError if the problem's B matrix allows no proof."""

    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem, self._horizon, self._bends = problem, problem.horizon, diagonal_bounds(problem.losses)
        self._typical_span_mw = max(float(np.ptp(problem.box_mw, axis=0).mean()), 1e-6)
        self._outline = cache(lambda cells: outline_of(problem, 1, ROUNDING, self._typical_span_mw / cells))

    def lower_bound(self, weights: Vector, best_mw: Matrix, cells: int, sweeps: int, tolerance: float) -> float:
        """A number that no feasible schedule's weighted sum is below, for weights that are not negative.

        The other arguments affect only how tight it is: the best schedule known, cells for each unit, the most
        sweeps, and how far below that schedule will do.
        """
        problem, (units, periods) = self._problem, best_mw.shape
        solved, offset = smooth_schedule_of(problem).solve(weights), float(weights @ problem.offsets)
        best = float(problem.evaluate(best_mw.reshape(1, -1))[0][0] @ weights) - offset
        if "loss" in problem.objectives:  # whose curves give it only to within the balances' tolerance
            offset -= weights[problem.objectives.index("loss")] * BALANCE_TOLERANCE_MW * self._horizon.hours.sum()
        cells = max(min(cells, _MOST_CELLS_IN_ALL // best_mw.size), _COARSE_CELLS)
        prices = np.array([solved.prices, solved.reserve_prices])
        market = self._market(weights, 2 * _COARSE_CELLS, prices, solved.schedule_mw)
        bound = self._with_ramp_prices(market, solved.ramp_prices)
        if problem.is_smooth or best - bound <= 0.01 * tolerance:
            return bound + offset

        prices = self._sought_prices(self._market(weights, _COARSE_CELLS, prices, best_mw), best, 20 + 10 * sweeps)
        bound = max(bound, self._dual(self._market(weights, cells, prices, best_mw))[0])
        if sweeps and units <= _MOST_UNITS_FOR_KNAPSACKS and best - bound > tolerance:
            cells = int(min(cells, np.sqrt(_KNAPSACK_WORK / periods) / units))
            bound = max(
                bound,
                self._by_knapsacks(
                    self._market(weights, cells, prices, best_mw), cells, best - bound, sweeps, best - tolerance
                ),
            )
        return bound + offset

    def hull_prices(self, weights: Vector, best_mw: Matrix) -> tuple[float, Vector]:
        """The dual's value on coarse cells, and its prices of the periods' demands."""
        problem = self._problem
        solved, best = (
            smooth_schedule_of(problem).solve(weights),
            float((problem.evaluate(best_mw.reshape(1, -1))[0][0] - problem.offsets) @ weights),
        )
        market = self._market(weights, _COARSE_CELLS, np.array([solved.prices, solved.reserve_prices]), best_mw)
        prices = self._sought_prices(market, best, 150)
        return self._dual(market._replace(prices=prices[0], reserve_prices=prices[1]))[0] + float(
            weights @ problem.offsets
        ), prices[0]

    def _market(self, weights: Vector, cells: int, prices: Matrix, anchor_mw: Matrix) -> Market:
        outline, (b_per_mw, b0, _) = self._outline(cells), self._problem.losses
        slopes = 2 * b_per_mw @ anchor_mw + b0[:, np.newaxis] if b_per_mw.size else 0 * anchor_mw
        losses = 1 - slopes, np.ascontiguousarray(anchor_mw), self._bends
        return Market(
            outline.cells, outline.weighted(weights), prices[0], prices[1], np.zeros(anchor_mw.shape), *losses
        )

    def _wanted_mw(self, market: Market) -> Vector:
        """The demand, with the part of the loss's tangent that no unit delivers."""
        tangent_mw = losses_mw(self._horizon, market.anchor_mw) - ((1 - market.gains) * market.anchor_mw).sum(axis=0)
        return self._horizon.demand_mw + tangent_mw

    def _paid(self, market: Market, reduced_cost: float) -> float:
        """The bound from the units' reduced costs, less the tolerances and the rounding."""
        horizon, sizes = self._horizon, np.abs(market.prices) + market.reserve_prices
        value = reduced_cost + market.prices @ self._wanted_mw(market) + market.reserve_prices @ horizon.reserve_mw
        most_mw = np.abs(self._problem.box_mw).max(axis=0)
        magnitude = abs(value) + 3 * sizes.sum() * most_mw.sum() + 3 * most_mw @ np.abs(market.tolls).sum(axis=1)
        return float(value - BALANCE_TOLERANCE_MW * sizes.sum() - 10 * ROUNDING * magnitude)

    def _dual(self, market: Market) -> tuple[float, Matrix]:
        """And its slopes by the prices: what the cheapest paths lack of the demands and the reserves."""
        horizon, (total, paths_mw) = self._horizon, cheapest_paths(self._horizon, market)
        bends = market.bends[(market.prices < 0).astype(np.int64)].T
        delivered_mw = (market.gains * paths_mw - bends * (paths_mw - market.anchor_mw) ** 2).sum(axis=0)
        spare_mw = np.minimum(horizon.available_mw - paths_mw, horizon.reach_mw[:, np.newaxis]).sum(axis=0)
        return self._paid(market, total), np.array(
            [self._wanted_mw(market) - delivered_mw, horizon.reserve_mw - spare_mw]
        )

    def _with_ramp_prices(self, market: Market, prices: Matrix) -> float:
        """With those of a convex problem's optimum, the bound is tight however wide the cells are."""
        limits_mw = np.where(prices > 0, self._horizon.rise_mw[:, :-1], self._horizon.fall_mw[:, :-1])
        prices = np.where(np.isfinite(limits_mw), prices, 0.0)
        owed = (np.abs(prices) * (np.where(prices != 0, limits_mw, 0.0) + RAMP_TOLERANCE_MW)).sum()
        return self._dual(market._replace(tolls=-np.diff(prices, append=0.0)))[0] - (1 + 10 * ROUNDING) * float(owed)

    def _sought_prices(self, market: Market, best: float, steps: int) -> Matrix:
        """By the volume algorithm (Barahona and Anbil, 2000): steps along an average of the slopes."""
        prices, boldness, failures = np.array([market.prices, market.reserve_prices]), 0.1, 0
        bound, direction = self._dual(market)
        for _ in range(steps):
            direction[1] *= (prices[1] > 0) | (direction[1] > 0)
            trial = prices + boldness * max(best - bound, 0.0) / max(np.square(direction).sum(), 1e-12) * direction
            trial[1] = np.maximum(trial[1], 0.0)
            own, slopes = self._dual(market._replace(prices=trial[0], reserve_prices=trial[1]))
            direction += 0.15 * (slopes - direction)
            if own > bound:
                prices, bound, boldness, failures = trial, own, min(1.2 * boldness, 2.0), 0
            elif (failures := failures + 1) % 3 == 0:
                boldness *= 0.6
        return prices

    def _by_knapsacks(self, market: Market, cells: int, gap: float, sweeps: int, good_enough: float) -> float:
        """A sweep can lower the bound, so the highest counts."""
        horizon = self._horizon
        farthest_mw = np.maximum(market.anchor_mw - horizon.low_mw, horizon.high_mw - market.anchor_mw)
        quantum = _CAP_IN_GAPS * gap / len(horizon.hours) / CAP
        unseen_mw = (market.bends[1] - market.bends[0]) @ farthest_mw**2
        grid = Grid(self._typical_span_mw / cells / 2, quantum, self._wanted_mw(market), unseen_mw)
        costs = reduced_costs(horizon, market)
        highest, futures = futures_of(horizon, market, costs)
        for _ in range(sweeps):
            total, futures = futures_of(horizon, market, recharged(horizon, market, grid, costs, futures))
            if self._paid(market, highest := max(highest, total)) >= good_enough:
                break
        return self._paid(market, highest)
