"""Solve one optimal power flow after another, each from the last, and start anew where that fails."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from operators.ipopt import Iterate, LocalOptimum
from operators.plant.network.optimal_flow import Aim, FlowPrices, optimal_flow_of
from operators.plant.pieces import Pieces, pieces_at, whole_ranges
from systems.arrays import Vector
from systems.dispatch.ac.problem import AcDispatchProblem
from systems.dispatch.curves import curve_totals

_STEEPEST = 100.0  # slope per pu of a lone objective, at which IPOPT's tolerances suit it
_FRONT_SIZE = 100.0  # likewise, the scaled range of each objective on a front
_TIE_BREAK = 1e-6  # the weight of the other objectives
_FIRST_REACH_RAD = 0.2
_SHORT_STEPS = 12
_SHORT_STEP_ITERATIONS = 300
_SAME_FLOW_MW = 1e-2


class Optimiser:
    """Finds optima as rows of variables. What it must remember between epochs is kept in `memory`."""

    def __init__(
        self, problem: AcDispatchProblem, memory: dict[str, Any], rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        self._problem = problem
        self._memory = memory
        self._rng = rng
        self._pulse = pulse
        self._model = optimal_flow_of(problem)

    @property
    def iterations(self) -> int:
        return self._memory.get("iterations", 0)

    @property
    def has_converged(self) -> bool:
        return "last" in self._memory

    def least(self, weights: Vector, caps: Vector | None = None, like: Vector | None = None) -> Vector:
        """The least weighted sum under any caps, on the smooth pieces of `like` or else of the smoothed optimum."""
        problem = self._problem
        caps = np.full(len(weights), np.inf) if caps is None else caps
        aim = Aim(weights + _TIE_BREAK, self._slopes() / _STEEPEST, caps)
        if like is None:
            like = self._anew(aim, whole_ranges(problem), None)
            if problem.is_smooth:
                return like
        return self._anew(aim, pieces_at(problem, like, self._rng), like)

    def prices(
        self,
        weights: Vector,
        caps: Vector,
        like: Vector,
        more_load_mw: float = 0.0,
        eased_mw: tuple[int, float] = (0, 0.0),
    ) -> FlowPrices | None:
        """The prices at the optimum near `like`, with more load, or with one unit's limit moved by so much."""
        aim = Aim(weights, self._slopes() / _STEEPEST, caps, more_load_mw=more_load_mw)
        pieces = whole_ranges(self._problem)
        unit, step_mw = eased_mw
        pieces = pieces._replace(bounds_mw=pieces.bounds_mw.copy())
        pieces.bounds_mw[int(step_mw > 0), unit] += step_mw
        outcome = self._solve(aim, pieces, self._start_at(like))
        return self._model.prices(aim, outcome.iterate) if outcome.is_optimal else None

    def towards(self, caps: Vector, span: Vector, like: Vector) -> Vector:
        """The point of the front on the diagonal through the caps, on the smooth pieces of `like`."""
        return self._from_last(Aim(np.full(len(caps), _TIE_BREAK), span / _FRONT_SIZE, caps, is_elastic=True), like)

    def on_new_pieces(self, weights: Vector, span: Vector, best: Vector) -> Vector:
        """The least weighted sum on the pieces that `lagrange` would choose, which knows no network limit."""
        from operators.plant.hour.search import search_of  # only here, as smooth problems need none of its kernels

        best_mw = best[: len(self._problem.units)].copy()
        choices_mw = search_of(self._problem).solve_weighted(weights / span, best_mw, thorough=True, rng=self._rng)
        chosen_mw = choices_mw[int(len(choices_mw) * self._rng.random() ** 2)]
        aim = Aim(weights + _TIE_BREAK, span / _FRONT_SIZE, np.full(len(weights), np.inf))
        return self._from_last(aim, np.concatenate([chosen_mw, best[len(best_mw) :]]))

    def _from_last(self, aim: Aim, like: Vector) -> Vector:
        """Solve on the pieces of `like`, warm from the last optimum if there is one."""
        pieces = pieces_at(self._problem, like, self._rng)
        if self.has_converged:
            last = Iterate(*self._memory["last"])
            if not self._problem.is_smooth:  # the pieces hold many local optima, and that of `like` is wanted
                last = last._replace(point=self._start_at(like))
            outcome = self._solve(aim, pieces, last)
            if outcome.is_optimal or not self._problem.is_smooth:
                return self._variables(outcome)
        return self._variables(self._solve(aim, pieces, self._start_at(like)))

    def _anew(self, aim: Aim, pieces: Pieces, like: Vector | None) -> Vector:
        """The first feasible optimum from one start after another; failing that, the least violating row."""
        tried: list[tuple[float, Vector]] = []
        for start in (self._start_at(like), self._start_at(like, is_flat=True)):
            outcome = self._solve(aim, pieces, start)
            violation = self._violation(outcome)
            if np.isinf(violation) and not tried:
                outcome = self._in_short_steps(aim, pieces, self._start_at(like))
                violation = self._violation(outcome)
            tried.append((violation, self._variables(outcome)))
            if outcome.is_optimal and (violation == 0 or (np.isfinite(violation) and not self._problem.is_smooth)):
                return tried[-1][1]
        return min(tried, key=itemgetter(0))[1]

    def _in_short_steps(self, aim: Aim, pieces: Pieces, point: Vector) -> LocalOptimum:
        """Solve in steps that the power flow can follow. Where no limit holds it back, IPOPT may pass a nose."""
        reach_rad = _FIRST_REACH_RAD
        best = None
        most_iterations = self.iterations + _SHORT_STEP_ITERATIONS
        for _ in range(_SHORT_STEPS):
            outcome = self._solve(aim, pieces, point, reach_rad)
            if np.isinf(self._violation(outcome)):
                reach_rad /= 2
            else:
                best = outcome
                point = outcome.iterate.point
            if self.iterations > most_iterations:
                break
        return best or outcome

    def _solve(self, aim: Aim, pieces: Pieces, start: Vector | Iterate, reach_rad: float = np.inf) -> LocalOptimum:
        outcome = self._model.solve(aim, pieces, start, self._pulse, reach_rad)
        self._memory["iterations"] = self.iterations + outcome.iterations
        if outcome.is_optimal:
            self._memory["last"] = list(outcome.iterate)
        return outcome

    def _variables(self, outcome: LocalOptimum) -> Vector:
        return np.nan_to_num(self._model.variables_at(outcome.iterate.point))

    def _violation(self, outcome: LocalOptimum) -> float:
        """An optimum's violation. It is infinite unless the problem's flow finds the same operating point."""
        variables = self._variables(outcome)[np.newaxis]
        if outcome.is_optimal and not abs(self._problem.surplus_mw(variables)[0]) < _SAME_FLOW_MW:
            return np.inf
        _, violation = self._problem.evaluate(self._problem.rebalance(variables))
        return np.inf if np.isnan(violation[0]) else float(violation[0])

    def _start_at(self, like: Vector | None, is_flat: bool = False) -> Vector:
        """The operating point of a dispatch if it has one, else the network's own; or the network without load."""
        network = self._problem.network
        if like is None or is_flat:
            voltages_pu = network.grid.no_load_pu if is_flat else network.operating_point_pu
        else:
            flows = network.flows(like[np.newaxis])
            voltages_pu = flows.voltages_pu[0] if flows.converged[0] else network.operating_point_pu
        return self._model.point_at(network.typical_mw if like is None else like, voltages_pu)

    def _slopes(self) -> Vector:
        """For each objective, a high one among the units' slopes per pu."""
        problem = self._problem
        low_mw, high_mw = problem.box_mw
        steps_mw = np.maximum(high_mw - low_mw, 1e-3)
        rises = curve_totals(problem.curves, low_mw + np.diag(steps_mw)) - curve_totals(problem.curves, low_mw[None])
        slopes = np.abs(rises / steps_mw[:, np.newaxis]).max(axis=0) * problem.network.grid.base_mva
        return np.where(slopes > 0, slopes, 1.0)
