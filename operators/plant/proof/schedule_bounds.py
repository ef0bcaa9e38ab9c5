"""Proved lower bounds on weighted sums of a schedule's objectives."""

from functools import cache
from typing import NamedTuple

import numpy as np

from operators.plant.cells import ROUNDING, outline_of
from operators.plant.proof.knapsacks import CAP, Lattice, futures_of, recharged, reduced_costs
from operators.plant.proof.paths import Market, cheapest_paths
from operators.plant.schedule.smooth import smooth_schedule_of
from systems.arrays import Matrix, Vector
from systems.dispatch.losses import diagonal_bounds, incremental_losses, losses_by_period_mw
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.ramps import RAMP_TOLERANCE_MW
from systems.dispatch.rules.reserve import spares_mw
from systems.dispatch.rules.rule import Support
from systems.dispatch.schedule.problem import ScheduleProblem

SUPPORT = Support("the proof for a schedule", ("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit"))
_COARSE_CELLS = 100  # for each unit, while prices are sought
_FEW_CELLS = 40
_MOST_CELLS_IN_ALL = 10_000_000  # over units and periods
_MOST_UNITS_FOR_KNAPSACKS = 32  # beyond, the others can make up for any unit's leap, and prices alone come near
_KNAPSACK_WORK = 5e9  # units^2 x periods x cells^2
_CAP_IN_GAPS = 5.0  # of a period


class Effort(NamedTuple):
    cells: int  # for each unit
    sweeps: int  # of the knapsacks, at most


class ScheduleBounds:
    """The Lagrangian dual of a schedule. Raises IndefiniteLossesError or UnknownRuleError if no proof is possible.

    Its `prices` have two rows, by period: those of the demand and those of the reserve.
    """

    def __init__(self, problem: ScheduleProblem) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._horizon = problem.horizon
        self._bends = diagonal_bounds(problem.losses)
        self._typical_span_mw = max(float(np.ptp(problem.box_mw, axis=0).mean()), 1e-6)
        self._outline = cache(lambda cells: outline_of(problem, 1, ROUNDING, self._typical_span_mw / cells))

    def lower_bound(self, weights: Vector, best_mw: Matrix, effort: Effort, tolerance: float) -> float:
        """A number that no feasible schedule's weighted sum is below, for weights that are not negative.

        The other arguments affect only how tight it is: the best schedule known, the work allowed, and how far
        below that schedule will do.
        """
        problem = self._problem
        best = float(problem.evaluate(best_mw.reshape(1, -1))[0][0] @ weights) - float(weights @ problem.offsets)
        return self._bound_on_curves(weights, best_mw, best, effort, tolerance) + self._least_offset(weights)

    def at_prices(self, weights: Vector, prices: Matrix, ramp_prices: Matrix, near_mw: Matrix, is_fine: bool) -> float:
        """The bound that follows from any prices. It is tight at those of a convex problem's optimum."""
        market = self._market(weights, 2 * _COARSE_CELLS if is_fine else _FEW_CELLS, prices, near_mw)
        return self._with_ramp_prices(market, ramp_prices) + self._least_offset(weights)

    def _least_offset(self, weights: Vector) -> float:
        problem = self._problem
        offset = float(weights @ problem.offsets)
        if "loss" in problem.objectives:  # whose curves give it only to within the balances' tolerance
            offset -= weights[problem.objectives.index("loss")] * BALANCE_TOLERANCE_MW * self._horizon.hours.sum()
        return offset

    def coarse_dual(self, weights: Vector, best_mw: Matrix) -> float:
        """About the least weighted sum on the convex hull: the dual on coarse cells, at the best prices found."""
        problem = self._problem
        solved = smooth_schedule_of(problem).solve(weights)
        best = float((problem.evaluate(best_mw.reshape(1, -1))[0][0] - problem.offsets) @ weights)
        market = self._market(weights, _COARSE_CELLS, np.array([solved.prices, solved.reserve_prices]), best_mw)
        value, _ = self._dual(_at_prices(market, self._sought_prices(market, best, 150)))
        return value + float(weights @ problem.offsets)

    def _bound_on_curves(
        self, weights: Vector, best_mw: Matrix, best: float, effort: Effort, tolerance: float
    ) -> float:
        """The best of three bounds, each dearer than the last, and tried only while a gap to `best` is left."""
        units, periods = best_mw.shape
        solved = smooth_schedule_of(self._problem).solve(weights)
        prices = np.array([solved.prices, solved.reserve_prices])
        market = self._market(weights, 2 * _COARSE_CELLS, prices, solved.schedule_mw)
        bound = self._with_ramp_prices(market, solved.ramp_prices)
        if self._problem.is_smooth or best - bound <= 0.01 * tolerance:
            return bound

        cells = max(min(effort.cells, _MOST_CELLS_IN_ALL // best_mw.size), _COARSE_CELLS)
        coarse = self._market(weights, _COARSE_CELLS, prices, best_mw)
        prices = self._sought_prices(coarse, best, 20 + 10 * effort.sweeps)
        bound = max(bound, self._dual(self._market(weights, cells, prices, best_mw))[0])
        if effort.sweeps and units <= _MOST_UNITS_FOR_KNAPSACKS and best - bound > tolerance:
            cells = int(min(cells, np.sqrt(_KNAPSACK_WORK / periods) / units))
            market = self._market(weights, cells, prices, best_mw)
            bound = max(bound, self._by_knapsacks(market, cells, best - bound, effort.sweeps, best - tolerance))
        return bound

    def _market(self, weights: Vector, cells: int, prices: Matrix, anchor_mw: Matrix) -> Market:
        outline = self._outline(cells)
        return Market(
            outline.cells,
            outline.weighted(weights),
            prices=prices[0],
            reserve_prices=prices[1],
            tolls=np.zeros(anchor_mw.shape),
            gains=1 - incremental_losses(self._problem.losses, anchor_mw),
            anchor_mw=np.ascontiguousarray(anchor_mw),
            bends=self._bends,
        )

    def _wanted_mw(self, market: Market) -> Vector:
        """The demand, with the part of the loss's tangent that no unit delivers."""
        losses_mw = losses_by_period_mw(self._problem.losses, market.anchor_mw)
        tangent_mw = losses_mw - ((1 - market.gains) * market.anchor_mw).sum(axis=0)
        return self._horizon.demand_mw + tangent_mw

    def _paid(self, market: Market, reduced_cost: float) -> float:
        """The bound from the units' reduced costs, less the tolerances and the rounding."""
        value = (
            reduced_cost + market.prices @ self._wanted_mw(market) + market.reserve_prices @ self._horizon.reserve_mw
        )
        sizes = np.abs(market.prices) + market.reserve_prices
        most_mw = np.abs(self._problem.box_mw).max(axis=0)
        magnitude = abs(value) + 3 * sizes.sum() * most_mw.sum() + 3 * most_mw @ np.abs(market.tolls).sum(axis=1)
        return float(value - BALANCE_TOLERANCE_MW * sizes.sum() - 10 * ROUNDING * magnitude)

    def _dual(self, market: Market) -> tuple[float, Matrix]:
        """The dual's value, and its slopes by the prices: what the cheapest paths lack of demands and reserves."""
        horizon = self._horizon
        total, paths_mw = cheapest_paths(horizon, market)
        bends = market.bends[(market.prices < 0).astype(np.int64)].T
        delivered_mw = (market.gains * paths_mw - bends * (paths_mw - market.anchor_mw) ** 2).sum(axis=0)
        spare_mw = spares_mw(horizon, paths_mw).sum(axis=0)
        slopes = np.array([self._wanted_mw(market) - delivered_mw, horizon.reserve_mw - spare_mw])
        return self._paid(market, total), slopes

    def _with_ramp_prices(self, market: Market, prices: Matrix) -> float:
        """The dual with the ramps priced. At a convex problem's own prices it is tight, however wide the cells are."""
        limits_mw = np.where(prices > 0, self._horizon.rise_mw[:, :-1], self._horizon.fall_mw[:, :-1])
        prices = np.where(np.isfinite(limits_mw), prices, 0.0)
        owed = (np.abs(prices) * (np.where(prices != 0, limits_mw, 0.0) + RAMP_TOLERANCE_MW)).sum()
        return self._dual(market._replace(tolls=-np.diff(prices, append=0.0)))[0] - (1 + 10 * ROUNDING) * float(owed)

    def _sought_prices(self, market: Market, best: float, steps: int) -> Matrix:
        """Better prices, by the volume algorithm (Barahona and Anbil, 2000): steps along an average of the slopes."""
        prices = np.array([market.prices, market.reserve_prices])
        bound, direction = self._dual(market)
        boldness = 0.1
        failures = 0
        for _ in range(steps):
            direction[1] *= (prices[1] > 0) | (direction[1] > 0)
            trial = prices + boldness * max(best - bound, 0.0) / max(np.square(direction).sum(), 1e-12) * direction
            trial[1] = np.maximum(trial[1], 0.0)
            value, slopes = self._dual(_at_prices(market, trial))
            direction += 0.15 * (slopes - direction)
            if value > bound:
                prices = trial
                bound = value
                boldness = min(1.2 * boldness, 2.0)
                failures = 0
            else:
                failures += 1
                if failures % 3 == 0:
                    boldness *= 0.6
        return prices

    def _by_knapsacks(self, market: Market, cells: int, gap: float, sweeps: int, good_enough: float) -> float:
        """The highest bound of some sweeps of the knapsacks. A sweep can also lower it."""
        horizon = self._horizon
        farthest_mw = np.maximum(market.anchor_mw - horizon.low_mw, horizon.high_mw - market.anchor_mw)
        lattice = Lattice(
            step_mw=self._typical_span_mw / cells / 2,
            quantum=_CAP_IN_GAPS * gap / len(horizon.hours) / CAP,
            wanted_mw=self._wanted_mw(market),
            unseen_mw=(market.bends[1] - market.bends[0]) @ farthest_mw**2,
        )
        costs = reduced_costs(horizon, market)
        highest, futures = futures_of(horizon, market, costs)
        for _ in range(sweeps):
            total, futures = futures_of(horizon, market, recharged(horizon, market, lattice, costs, futures))
            highest = max(highest, total)
            if self._paid(market, highest) >= good_enough:
                break
        return self._paid(market, highest)


def _at_prices(market: Market, prices: Matrix) -> Market:
    return market._replace(prices=prices[0], reserve_prices=prices[1])
