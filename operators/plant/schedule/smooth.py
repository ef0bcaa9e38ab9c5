"""A schedule as a programme for IPOPT: exact for convex curves, and a local optimum on smooth pieces of others."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from operators import ipopt
from operators.plant.curve_model import CurveModel
from operators.plant.pieces import Pieces, pieces_at
from systems.arrays import Matrix, Vector
from systems.dispatch.curves import curve_totals
from systems.dispatch.plant import PlantProblem
from systems.dispatch.rules.rule import Support

if TYPE_CHECKING:  # whose kernels the other does not need
    from systems.dispatch.problem import DispatchProblem
    from systems.dispatch.schedule.problem import ScheduleProblem

SUPPORT = Support("the smooth model", ("balance", "limit", "ramp", "reserve", "zone"))
MARGIN_MW = 1e-6  # inside a cap, for what repair then changes
_TYPICAL_SLOPE = 10.0  # to which the objective is scaled, as IPOPT's tolerances suit it


class Solved(NamedTuple):
    """Prices are in weighted value per MW."""

    schedule_mw: Matrix
    prices: Vector  # of each period's demand
    reserve_prices: Vector
    ramp_prices: Matrix  # of the step into each period; above 0 where it rises as far as it may
    cap_prices: Vector  # by objective, per unit of it
    is_optimal: bool
    iterations: int


class SmoothSchedule:
    """Holds only what follows from the problem, so every epoch and island may share it. One hour is one period."""

    def __init__(self, problem: "DispatchProblem | ScheduleProblem", takes_caps: bool = False) -> None:
        SUPPORT.require(problem.rules)
        self._problem, self._takes_caps = problem, takes_caps
        horizon = self._horizon = problem.horizon
        self._box_mw = np.array([horizon.low_mw.ravel(), horizon.high_mw.ravel()])
        (units, periods), size = horizon.low_mw.shape, horizon.low_mw.size
        outputs, weights = ipopt.symbols(size), ipopt.symbols(len(problem.objectives))
        self._curves = CurveModel(problem.curves.repeat(periods, axis=1), outputs, horizon.running_hours.ravel())
        sums = sparse.hstack([sparse.eye(periods)] * units)
        delivered = ipopt.times(sums, outputs)
        if (b_per_mw := problem.losses.b_per_mw).size:
            slopes = ipopt.times(sparse.kron(b_per_mw, sparse.eye(periods)), outputs) + problem.losses.b0.repeat(
                periods
            )
            delivered -= ipopt.times(sums, outputs * slopes) + problem.losses.b00_mw

        ramps_mw = np.array([-horizon.fall_mw[:, :-1].ravel(), horizon.rise_mw[:, :-1].ravel()])
        lows, highs = (np.array([np.roll(own, 1), own]) for own in self._box_mw)
        self._can_bind = (ramps_mw[0] > lows[1] - highs[0]) | (ramps_mw[1] < highs[1] - lows[0])
        steps = (sparse.eye(size) - sparse.eye(size, k=-1)).tocsr()[self._can_bind]
        rows = [
            (delivered, np.tile(horizon.demand_mw, (2, 1))),
            (ipopt.times(steps, outputs), ramps_mw[:, self._can_bind]),
        ]
        spares = ipopt.symbols(size * int(horizon.reserve_mw.any()))
        self._spare_bounds = np.array([np.full(size, -1.0), horizon.reach_mw.repeat(periods)])[:, : spares.shape[0]]
        if horizon.reserve_mw.any():
            rows.append((ipopt.times(sums, spares), np.array([horizon.reserve_mw, np.full(periods, np.inf)])))
            rows.append((spares + outputs, np.array([np.full(size, -np.inf), horizon.available_mw.ravel()])))
        constraints, limits = zip(*rows, (self._curves.constraints, self._curves.limits), strict=True)
        self._limits, self._slopes = np.hstack(limits), typical_slopes(problem)
        self._programme = ipopt.Programme(
            ipopt.stack(outputs, self._curves.unknowns, spares),
            ipopt.stack(weights, self._curves.parameters),
            ipopt.total(weights * self._curves.totals),
            ipopt.stack(*constraints, *[self._curves.totals / self._slopes] * takes_caps),
        )

    def solve(
        self,
        weights: Vector,
        pieces: Pieces | None = None,
        pulse: Callable[[], None] = lambda: None,
        caps: Vector | None = None,
    ) -> Solved:
        """Without pieces, as if there were no valve points and no zones. Caps are by objective."""
        (size, periods), count = (self._box_mw.shape[1], len(self._horizon.hours)), len(weights) * self._takes_caps
        pieces = pieces or Pieces(self._box_mw, np.zeros(size))
        outputs_mw = self._box_mw.mean(axis=0) if pieces.near_mw is None else pieces.near_mw
        start = np.concatenate([outputs_mw, self._curves.unknowns_at(outputs_mw), 0 * self._spare_bounds[0]])
        bounds = np.hstack([pieces.bounds_mw, self._curves.bounds(pieces), self._spare_bounds])
        most = np.full(count, np.inf) if caps is None else (caps - self._problem.offsets) / self._slopes - MARGIN_MW
        limits = np.hstack([self._limits, [np.full(count, -np.inf), most]])
        factor = _TYPICAL_SLOPE / (weights @ self._slopes)
        parameters = np.concatenate([factor * weights, self._curves.values_of(pieces)])
        (point, _, prices), is_optimal, iterations = self._programme.solve(start, parameters, bounds, limits, pulse)
        prices = np.nan_to_num(prices) / factor
        balances, ramps, reserves = np.split(prices, np.cumsum([periods, self._can_bind.sum()]))
        ramp_prices = np.zeros(size)
        ramp_prices[self._can_bind] = ramps
        return Solved(
            np.nan_to_num(point[:size]).reshape(-1, periods),
            -balances,
            np.maximum(-reserves[:periods], 0) if self._spare_bounds.size else np.zeros(periods),
            ramp_prices.reshape(-1, periods),
            np.maximum(prices[-count:] / self._slopes, 0) * np.isfinite(most) if count else 0 * weights,
            is_optimal,
            iterations,
        )

    def pieces_of(self, schedule_mw: Matrix, rng: np.random.Generator) -> Pieces:
        by_period = [pieces_at(self._problem, outputs_mw, rng) for outputs_mw in schedule_mw.T]
        bounds_mw, signs, near_mw = (np.stack(own, axis=-1) for own in zip(*by_period, strict=True))
        box = self._box_mw
        return Pieces(bounds_mw.reshape(2, -1).clip(*box), signs.ravel(), near_mw.ravel().clip(*box))


def typical_slopes(problem: PlantProblem) -> Vector:
    """Of each objective, per MWh."""
    ends, span_mw = curve_totals(problem.curves, problem.box_mw), max(np.ptp(problem.box_mw, axis=0).sum(), 1e-9)
    slopes, by_unit = np.abs(ends[1] - ends[0]) / span_mw, np.abs(np.diff(problem.values_at_ends, axis=0))[0]
    uncancelled = by_unit.sum(axis=1) / span_mw
    slopes = np.where(slopes < 0.01 * uncancelled, uncancelled, slopes)  # where some units take up what others emit
    return np.where(slopes > 0, slopes, 1.0)


smooth_schedule_of = lru_cache(maxsize=2)(SmoothSchedule)
