"""What one more MWh of demand costs, and what one more unit under each limit saves.

At a corner, one MWh more and one MWh less have different prices, and a solver may give any number between them. So
each price is read after a small step in its own direction. It is None where that step is impossible.

Prices hold at the least cost, or at the least first objective if cost is none. Where the curves are not convex, they
are those of the convex hull, as the true cost jumps about.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from operators.plant.proof.bound import Prices, Proof, Prover
from operators.plant.proof.local_model import NEAR, LocalModel, is_curved, local_model
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.dispatch.plant import PlantProblem
from systems.dispatch.rules.ramps import Ramps
from systems.dispatch.rules.rule import UnknownRuleError
from systems.highs import Solution, Solver
from systems.problem import BaseProblem

# A step is above the solver's tolerance, and far below any corner that matters.
_STEP_MW = 1e-4
_LEAST_STEP_MW = 1e-6
_MOST_STEP = 1e-6  # of the plant's capacity
_MOST_ROUNDS = 8
_NO_PRICE = 1e-9


def with_prices(prover: Prover, prices_of: Callable[[Matrix, Matrix], Prices], assumed: str | None = None) -> Prover:
    """A prover that also gives prices, unless their model refuses one of the plant's rules.

    `assumed` says what the prices take as given, to go with them.
    """

    def priced(variables: Matrix, front: Matrix) -> Proof:
        proof = prover(variables, front)
        with suppress(UnknownRuleError):
            proof["prices"] = prices_of(variables, front)
            if assumed:
                proof["prices_with"] = assumed
        return proof

    return priced


def aim_of(problem: BaseProblem, variables: Matrix, front: Matrix) -> tuple[int, Vector]:
    """Which objective is priced, and the row that is best in it."""
    aim = problem.objectives.index("cost") if "cost" in problem.objectives else 0
    return aim, variables[front[:, aim].argmin()].copy()


def plant_prices(capped: CappedProblem[PlantProblem], variables: Matrix, front: Matrix) -> Prices:
    """The prices under each limit's name, and under "demand". For a schedule, the latter is a list by period."""
    problem = capped.inner
    aim, best = aim_of(problem, variables, front)
    optimum = _settled_optimum(capped, problem.objectives[aim], best.reshape(len(problem.units), -1))
    prices: dict[str, Any] = {}
    for cap in capped.caps:
        saving = optimum.saving_of(cap) if optimum else None
        prices[cap.name] = None if saving is None else max(saving, prices.get(cap.name) or 0.0)
    hours = problem.fleet.periods.hours
    per_mw = optimum.prices_of_demand() if optimum else np.full(len(hours), np.nan)
    demand = [None if np.isnan(price) else _tidy(price) for price in (per_mw / hours).tolist()]
    return prices | {"demand": demand if len(hours) > 1 else demand[0]}


class _Optimum:
    """A local model that has been solved, and from which small steps are taken."""

    def __init__(self, model: LocalModel, solver: Solver, solution: Solution, periods: int, step_mw: float) -> None:
        self._model = model
        self._solver = solver
        self._solution = solution
        self._periods = periods
        self._step_mw = step_mw

    def saving_of(self, cap: Cap, steps: float = 1.0) -> float | None:
        """What each unit of easing a limit saves, after so many small steps that ease it."""
        rows = self._model.cap_rows[cap]
        direction = 1 if cap.is_upper else -1
        slopes = np.abs(self._model.programme.matrix[rows[:1]].data)
        eased = self._after(rows, direction * steps * self._step_mw * (slopes.max(initial=0.0) or 1.0))
        if eased is None:
            return None
        saving = -direction * float(eased.row_prices[rows].sum())
        return _tidy(saving) if saving > _NO_PRICE else 0.0

    def prices_of_demand(self) -> Vector:
        """Each period's price per MW, or NaN. Periods that do not affect each other take their steps together."""
        prices = np.full(self._periods, np.nan)
        turns = self._turns()
        waiting = [np.flatnonzero(turns == turn) for turn in range(turns.max() + 1)]
        while waiting:
            periods = waiting.pop()
            if raised := self._after(periods, self._step_mw):
                prices[periods] = raised.row_prices[periods] + 0.0
            elif len(periods) > 1:  # some of them can take no more
                waiting += np.array_split(periods, 2)
        return prices

    def _turns(self) -> Indices:
        """Each period's place in its run of periods that are tied together."""
        periods = np.arange(self._periods)
        # A limit at a corner ties them all, and so may any rule but the ramps.
        if any(map(self._is_total_at_corner, self._model.cap_rows)) or self._model.rule_rows.keys() - {Ramps.name}:
            return periods
        rows = self._model.rule_rows.get(Ramps.name, periods[:0])
        room_mw = np.abs(self._model.programme.limits[:, rows] - self._solution.row_values[rows]).min(axis=0)
        is_first = ~np.isin(periods, self._model.ramp_periods[room_mw < 100 * self._step_mw])
        return periods - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]

    def _is_total_at_corner(self, cap: Cap) -> bool:
        eased = self.saving_of(cap)
        tightened = self.saving_of(cap, steps=-1)
        is_total = len(self._model.cap_rows[cap]) == 1
        return is_total and (eased is None or tightened is None or not np.isclose(eased, tightened, rtol=1e-3))

    def _after(self, rows: Indices, step: float) -> Solution | None:
        """The solution with the limits of some rows moved by a step. They are then put back."""
        limits = self._model.programme.limits[:, rows]
        self._solver.set_limits(rows, limits + step)
        solution = self._solver.solve()
        self._solver.set_limits(rows, limits)
        return solution


def _settled_optimum(capped: CappedProblem[PlantProblem], aim: str, anchor_mw: Matrix) -> _Optimum | None:
    """The optimum of a local model that is built anew around its own solution, until that stays where it is.

    The first anchor would not do, as the search may have stopped short of the optimum.
    """
    problem = capped.inner
    spans_mw = np.array([[np.ptp(unit.limits_mw)] for unit in problem.units])
    curved = np.array([is_curved(problem, unit) for unit in problem.units])
    step_mw = np.clip(_MOST_STEP * sum(unit.limits_mw[1] for unit in problem.units), _LEAST_STEP_MW, _STEP_MW)
    optimum = None
    for _ in range(_MOST_ROUNDS):
        model = local_model(capped, aim, anchor_mw)
        solver = Solver(model.programme)
        solution = solver.solve()
        if solution is None:
            break
        optimum = _Optimum(model, solver, solution, anchor_mw.shape[1], step_mw)
        moves_mw = solution.values[: model.steps_mw.shape[1]]
        moved_mw = anchor_mw + (model.steps_mw @ moves_mw).reshape(anchor_mw.shape)
        for path_mw, before_mw, unit in zip(moved_mw, anchor_mw, problem.units, strict=True):
            for low_mw, high_mw in unit.zones_mw:  # a blend may lie in a zone, but an anchor may not
                np.copyto(path_mw, before_mw, where=(low_mw + 1e-7 < path_mw) & (path_mw < high_mw - 1e-7))
        if (np.abs(moved_mw - anchor_mw) <= 5 * NEAR * spans_mw + 1e-6)[curved].all():
            break
        anchor_mw = moved_mw
    return optimum


def _tidy(price: float) -> float:
    """A price without its last digits, which are the solver's rounding."""
    return float(f"{price:.10g}")
