"""A schedule as a model for IPOPT: exact for convex curves, and a local optimum on smooth pieces of others."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from operators import ipopt
from operators.ipopt import Expression, LocalOptimum
from operators.plant.curve_model import CurveModel
from operators.plant.pieces import Pieces, pieces_at
from systems.arrays import Mask, Matrix, Vector
from systems.dispatch.curves import curve_totals
from systems.dispatch.plant import PlantProblem
from systems.dispatch.rules.rule import Support

if TYPE_CHECKING:  # whose kernels the other does not need
    from systems.dispatch.problem import DispatchProblem
    from systems.dispatch.schedule.problem import ScheduleProblem

SUPPORT = Support("the smooth model", ("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit"))
MARGIN_MW = 1e-6  # inside a cap, for what repair then changes
_TYPICAL_SLOPE = 10.0  # to which the objective is scaled, as IPOPT's tolerances suit it


class Solved(NamedTuple):
    """A schedule from IPOPT, with its prices in weighted value per MW."""

    schedule_mw: Matrix
    prices: Vector  # of each period's demand
    reserve_prices: Vector
    ramp_prices: Matrix  # of the step into each period; above 0 where it rises as far as it may
    cap_prices: Vector  # by objective, per unit of it
    is_optimal: bool
    iterations: int


_Rows = tuple[Expression, Matrix]  # constraints, with a row of their least and a row of their most


class SmoothSchedule:
    """The model of one problem, in which one hour is one period. Every epoch and island may share it.

    Its unknowns are the outputs, those of the curves and any spare power. Its constraints are the balances, the ramps
    that can bind, any reserve, those of the curves, and the totals if it `takes_caps`.
    """

    def __init__(self, problem: "DispatchProblem | ScheduleProblem", takes_caps: bool = False) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._takes_caps = takes_caps
        self._horizon = horizon = problem.horizon
        self._box_mw = np.array([horizon.low_mw.ravel(), horizon.high_mw.ravel()])
        self._slopes = typical_slopes(problem)
        units, periods = horizon.low_mw.shape
        self._sums = sparse.hstack([sparse.eye(periods)] * units)  # from the outputs to each period's total

        outputs = ipopt.symbols(units * periods)
        weights = ipopt.symbols(len(problem.objectives))
        self._curves = CurveModel(problem.curves_by_output, outputs, horizon.running_hours.ravel())
        balances = self._balances(outputs)
        self._can_bind, ramps = self._ramps(outputs)
        spares, self._spare_bounds, reserves = self._reserves(outputs)
        rows = [balances, ramps, *reserves, (self._curves.constraints, self._curves.limits)]
        constraints = [expression for expression, _ in rows]
        if takes_caps:
            constraints.append(self._curves.totals / self._slopes)
        self._limits = np.hstack([limits for _, limits in rows])
        self._model = ipopt.SmoothModel(
            unknowns=ipopt.stack(outputs, self._curves.unknowns, spares),
            parameters=ipopt.stack(weights, self._curves.parameters),
            objective=ipopt.total(weights * self._curves.totals),
            constraints=ipopt.stack(*constraints),
        )

    def solve(
        self,
        weights: Vector,
        pieces: Pieces | None = None,
        pulse: Callable[[], None] = lambda: None,
        caps: Vector | None = None,
    ) -> Solved:
        """The least weighted sum under caps by objective. Without pieces, valve points and zones are left out."""
        pieces = pieces or Pieces(self._box_mw, np.zeros(self._box_mw.shape[1]))
        outputs_mw = self._box_mw.mean(axis=0) if pieces.near_mw is None else pieces.near_mw
        start = np.concatenate([outputs_mw, self._curves.unknowns_at(outputs_mw), 0 * self._spare_bounds[0]])
        bounds = np.hstack([pieces.bounds_mw, self._curves.bounds(pieces), self._spare_bounds])
        most = np.full(len(weights) if self._takes_caps else 0, np.inf)
        if caps is not None:
            most = (caps - self._problem.offsets) / self._slopes - MARGIN_MW
        limits = np.hstack([self._limits, [np.full(len(most), -np.inf), most]])
        factor = float(_TYPICAL_SLOPE / (weights @ self._slopes))
        parameters = np.concatenate([factor * weights, self._curves.values_of(pieces)])
        return self._solved(self._model.solve(start, parameters, bounds, limits, pulse), factor, np.isfinite(most))

    def pieces_of(self, schedule_mw: Matrix, rng: np.random.Generator) -> Pieces:
        """The smooth piece that each output of a schedule is on."""
        by_period = [pieces_at(self._problem, outputs_mw, rng) for outputs_mw in schedule_mw.T]
        bounds_mw, signs, near_mw = (np.stack(field, axis=-1) for field in zip(*by_period, strict=True))
        return Pieces(bounds_mw.reshape(2, -1).clip(*self._box_mw), signs.ravel(), near_mw.ravel().clip(*self._box_mw))

    def _balances(self, outputs: Expression) -> _Rows:
        periods = len(self._horizon.hours)
        b_per_mw, b0, b00_mw = self._problem.losses
        delivered = ipopt.times(self._sums, outputs)
        if b_per_mw.size:
            lost_shares = ipopt.times(sparse.kron(b_per_mw, sparse.eye(periods)), outputs) + b0.repeat(periods)
            delivered -= ipopt.times(self._sums, outputs * lost_shares) + b00_mw
        return delivered, np.tile(self._horizon.demand_mw, (2, 1))

    def _ramps(self, outputs: Expression) -> tuple[Mask, _Rows]:
        """Which outputs have a ramp into them that their bounds would let bind, and the rows of those."""
        ramps_mw = np.array([-self._horizon.fall_mw[:, :-1].ravel(), self._horizon.rise_mw[:, :-1].ravel()])
        low_mw, high_mw = self._box_mw
        can_bind = (ramps_mw[0] > low_mw - np.roll(high_mw, 1)) | (ramps_mw[1] < high_mw - np.roll(low_mw, 1))
        steps = (sparse.eye(len(low_mw)) - sparse.eye(len(low_mw), k=-1)).tocsr()[can_bind]
        return can_bind, (ipopt.times(steps, outputs), ramps_mw[:, can_bind])

    def _reserves(self, outputs: Expression) -> tuple[Expression, Matrix, list[_Rows]]:
        """Each output's spare power as an unknown, its bounds, and its rows. Without a reserve there are none."""
        horizon = self._horizon
        if not horizon.reserve_mw.any():
            return ipopt.symbols(0), np.empty((2, 0)), []
        size = horizon.low_mw.size
        periods = len(horizon.hours)
        spares = ipopt.symbols(size)
        enough = ipopt.times(self._sums, spares), np.array([horizon.reserve_mw, np.full(periods, np.inf)])
        available = spares + outputs, np.array([np.full(size, -np.inf), horizon.available_mw.ravel()])
        return spares, np.array([np.full(size, -1.0), horizon.reach_mw.repeat(periods)]), [enough, available]

    def _solved(self, optimum: LocalOptimum, factor: float, is_capped: Mask) -> Solved:
        """The schedule and the prices, for an objective that was scaled by `factor`."""
        shape = self._horizon.low_mw.shape
        periods = shape[1]
        prices = np.nan_to_num(optimum.iterate.constraint_prices) / factor
        balances, ramps, rest = np.split(prices, np.cumsum([periods, self._can_bind.sum()]))
        ramp_prices = np.zeros(len(self._can_bind))
        ramp_prices[self._can_bind] = ramps
        cap_prices = np.zeros(len(self._slopes))
        if self._takes_caps:
            cap_prices = np.maximum(rest[-len(is_capped) :] / self._slopes, 0) * is_capped
        return Solved(
            schedule_mw=np.nan_to_num(optimum.iterate.point[: len(self._can_bind)]).reshape(shape),
            prices=-balances,
            reserve_prices=np.maximum(-rest[:periods], 0) if self._spare_bounds.size else np.zeros(periods),
            ramp_prices=ramp_prices.reshape(shape),
            cap_prices=cap_prices,
            is_optimal=optimum.is_optimal,
            iterations=optimum.iterations,
        )


def typical_slopes(problem: PlantProblem) -> Vector:
    """Each objective's typical change per MWh."""
    ends = curve_totals(problem.curves, problem.box_mw)
    span_mw = max(np.ptp(problem.box_mw, axis=0).sum(), 1e-9)
    slopes = np.abs(ends[1] - ends[0]) / span_mw
    by_unit = np.abs(np.diff(problem.values_at_ends, axis=0))[0]
    uncancelled = by_unit.sum(axis=1) / span_mw
    slopes = np.where(slopes < 0.01 * uncancelled, uncancelled, slopes)  # where some units take up what others emit
    return np.where(slopes > 0, slopes, 1.0)


smooth_schedule_of = lru_cache(maxsize=2)(SmoothSchedule)
