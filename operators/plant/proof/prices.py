"""What one more MWh of demand costs, and what one more unit under each limit saves.

At a corner, one MWh more and one MWh less have different prices, and a solver may give any number between them. So
each price is read after a small step in its own direction. It is None where that step is impossible.

Prices hold at the least cost, or at the least first objective if cost is none. Where the curves are not convex, they
are those of the convex hull, as the true cost jumps about.
"""

from typing import Any

import numpy as np

from operators.highs import Solution, Solver
from operators.plant.proof.bound import Prices
from operators.plant.proof.local_model import NEAR, LocalModel, is_curved, local_model
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap
from systems.dispatch.plant import PlantProblem

_STEP_MW = 1e-4  # far above the solver's tolerance, and far below any corner that matters
_MOST_ROUNDS = 8
_NO_PRICE = 1e-9


def aim_of(problem: PlantProblem, variables: Matrix, front: Matrix) -> tuple[int, Vector]:
    """Which objective is priced, and the row that is best in it."""
    aim = problem.objectives.index("cost") if "cost" in problem.objectives else 0
    return aim, variables[front[:, aim].argmin()].copy()


def plant_prices(problem: PlantProblem, variables: Matrix, front: Matrix) -> Prices:
    """Under each limit's name, and under "demand": for a schedule, a list by period."""
    aim, best = aim_of(problem, variables, front)
    market = _settled_market(problem, problem.objectives[aim], best.reshape(len(problem.units), -1))
    hours = problem.plant_horizon.hours
    prices: dict[str, Any] = {}
    for cap in problem.caps:
        saving = market.saving_of(cap) if market else None
        prices[cap.name] = saving if saving is None else max(saving, prices.get(cap.name) or 0.0)
    per_mw = market.prices_of_demand() if market else np.full(len(hours), np.nan)
    demand = [None if np.isnan(price) else _tidy(price) for price in (per_mw / hours).tolist()]
    return prices | {"demand": demand if len(hours) > 1 else demand[0]}


class _Market:
    """A local model at its optimum."""

    def __init__(self, model: LocalModel, solver: Solver, optimum: Solution, periods: int) -> None:
        self._model, self._solver, self._optimum, self._periods = model, solver, optimum, periods

    def saving_of(self, cap: Cap, steps: float = 1.0) -> float | None:
        rows, direction = self._model.cap_rows[cap], 1 if cap.is_upper else -1
        slopes = np.abs(self._model.programme.matrix[rows[:1]].data)
        eased = self._after(rows, direction * steps * _STEP_MW * (slopes.max(initial=0.0) or 1.0))
        if eased is None:
            return None
        saving = -direction * float(eased.row_prices[rows].sum())
        return _tidy(saving) if saving > _NO_PRICE else 0.0

    def prices_of_demand(self) -> Vector:
        """Per MW, and NaN where there is none. Periods that do not affect each other take their steps together."""
        prices, turns = np.full(self._periods, np.nan), self._turns()
        waiting = [np.flatnonzero(turns == turn) for turn in range(turns.max() + 1)]
        while waiting:
            periods = waiting.pop()
            if raised := self._after(periods, _STEP_MW):
                prices[periods] = raised.row_prices[periods] + 0.0
            elif len(periods) > 1:  # some of them can take no more
                waiting += np.array_split(periods, 2)
        return prices

    def _turns(self) -> Indices:
        """Each period's place in its run of periods that are tied together."""
        for cap in self._model.cap_rows:
            eased, tightened = self.saving_of(cap), self.saving_of(cap, steps=-1)
            is_total = len(self._model.cap_rows[cap]) == 1
            if is_total and (eased is None or tightened is None or not np.isclose(eased, tightened, rtol=1e-3)):
                return np.arange(self._periods)  # a limit at a corner ties them all
        rows = self._model.ramp_rows
        room_mw = np.abs(self._model.programme.limits[:, rows] - self._optimum.row_values[rows]).min(axis=0)
        is_first = ~np.isin(np.arange(self._periods), self._model.ramp_periods[room_mw < 100 * _STEP_MW])
        return np.arange(self._periods) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]

    def _after(self, rows: Indices, step: float) -> Solution | None:
        limits = self._model.programme.limits[:, rows]
        self._solver.set_limits(rows, limits + step)
        solution = self._solver.solve()
        self._solver.set_limits(rows, limits)
        return solution


def _settled_market(problem: PlantProblem, aim: str, anchor_mw: Matrix) -> _Market | None:
    """The search may have stopped short of the optimum, so the model is built anew around its own, until that stays."""
    market, spans_mw = None, np.array([[np.ptp(unit.limits_mw)] for unit in problem.units])
    curved = np.array([is_curved(problem, unit) for unit in problem.units])
    for _ in range(_MOST_ROUNDS):
        model = local_model(problem, aim, anchor_mw)
        solver = Solver(model.programme)
        if (optimum := solver.solve()) is None:
            break
        market = _Market(model, solver, optimum, anchor_mw.shape[1])
        moved_mw = anchor_mw + (model.steps_mw @ optimum.values).reshape(anchor_mw.shape)
        for path_mw, before_mw, unit in zip(moved_mw, anchor_mw, problem.units, strict=True):
            for low_mw, high_mw in unit.zones_mw:  # a blend may lie in a zone, but an anchor may not
                np.copyto(path_mw, before_mw, where=(low_mw + 1e-7 < path_mw) & (path_mw < high_mw - 1e-7))
        if (np.abs(moved_mw - anchor_mw) <= 5 * NEAR * spans_mw + 1e-6)[curved].all():
            break
        anchor_mw = moved_mw
    return market


def _tidy(price: float) -> float:
    """Without the last digits, which are the solver's rounding."""
    return float(f"{price:.10g}")


def network_prices(problem: Any, variables: Matrix, front: Matrix) -> Prices:
    """By optimal power flows from the best point. More demand scales every load."""
    from operators.plant.network.optimiser import Optimiser

    aim, best = aim_of(problem, variables, front)
    wide, ceilings = problem.wide or problem, problem.ceilings
    optimiser, weights = Optimiser(wide, {}, np.random.default_rng(0), lambda: None), np.eye(len(ceilings))[aim]
    step_mw = 1e-4 * max(problem.demand_mw, 1.0)
    prices: Prices = {}
    for cap in problem.caps:
        if cap.name.startswith("p_"):
            unit, direction = problem.space.names.index(cap.name), 1 if cap.is_upper else -1
            low_mw, high_mw = problem.units[unit].limits_mw
            is_in_the_way = abs(best[unit] - cap.edge) < 1e-3 and low_mw < cap.edge + direction * 1e-3 < high_mw
            found = optimiser.prices(weights, ceilings, best, eased_mw=(unit, direction * step_mw))
            prices[cap.name] = found and (max(direction * float(found.outputs[unit]), 0.0) if is_in_the_way else 0.0)
        elif cap.is_upper and (name := problem.total_named(cap.name)) in wide.objectives:
            axis = wide.objectives.index(name)
            step = np.eye(len(ceilings))[axis] * 1e-4 * max(abs(cap.value), 1e-2)
            found = optimiser.prices(weights, ceilings + step, best)
            binds = found and axis != aim and found.caps[axis] * step[axis] > 1e-8 * abs(front[:, aim].min())
            prices[cap.name] = found and (float(found.caps[axis]) if binds else 0.0)
    found = optimiser.prices(weights, ceilings, best, more_load_mw=step_mw)
    return prices | {"demand": found and found.demand}
