"""Weighted sums of a programme in which no column need be whole, each solved from the basis of a near one."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from operators.programme.linear_front import cost_factor, weighted
from operators.programme.parts import Part, part_within
from operators.programme.solves import Found, Solves
from systems.arrays import Vector
from systems.errors import InputError
from systems.highs import BASIC, LinearProgramme, Pulse, Solution, Solver, Statuses, Verdict
from systems.programme import ProgrammeProblem

_PRIMAL: dict[str, Any] = {"simplex_strategy": 4}
_DUAL: dict[str, Any] = {"simplex_dual_edge_weight_strategy": 1}  # exact weights take longer to set up than to use
_AFRESH: tuple[dict[str, Any], ...] = ({}, {"solver": "ipm"}, {"presolve": "off"})
_DENSE_COLUMN = 40  # entries, as a capacity has that limits every period. The dual simplex method is slow with those
_NO_PRICE = 1e-6  # beside costs that are scaled for HiGHS


class Optimum(NamedTuple):
    solution: Solution  # with prices in the measure of the costs
    statuses: Statuses
    no_price: float  # below which a price is rounding


def optimum_of(
    linear: LinearProgramme, start: Statuses | None, pulse: Pulse, is_feasible_start: bool = False
) -> Optimum | Verdict:
    """Where HiGHS comes to no decision, it begins again with other methods."""
    if not len(linear.costs):  # which HiGHS does not solve
        rows = np.zeros(linear.matrix.shape[0])
        return Optimum(Solution(linear.costs, rows, rows, linear.costs), np.full(len(rows), BASIC, np.int8), 0.0)
    factor = cost_factor(linear.costs)
    is_primal = is_feasible_start or np.bincount(linear.matrix.indices, minlength=1).max() > _DENSE_COLUMN
    attempts = [(options, None) for options in _AFRESH]
    for options, statuses in attempts if start is None else [(_PRIMAL if is_primal else _DUAL, start), *attempts]:
        solver = Solver(linear._replace(costs=factor * linear.costs), pulse, **options)
        if statuses is not None:
            solver.statuses = statuses
        if found := solver.solve():
            unscaled = found._replace(row_prices=found.row_prices / factor, reduced_costs=found.reduced_costs / factor)
            return Optimum(unscaled, solver.statuses, _NO_PRICE / factor)
        if statuses is None and solver.verdict != "undecided":
            break
    return solver.verdict


def without_optimum(objective: str, verdict: Verdict) -> str:
    if verdict == "unbounded":
        return f"its {objective} can fall without end. Give whatever can grow a largest size, or set a --limit."
    return (
        f"the solver, HiGHS, could not find its least {objective}. Look for numbers that are huge or tiny beside the "
        "others."
    )


@lru_cache(maxsize=1)
def _prepared(problem: ProgrammeProblem) -> tuple[ProgrammeProblem, Part | None]:
    """With the objectives that are not traded after those that are, as they settle ties."""
    wide = problem.with_objectives(list(dict.fromkeys([*problem.objectives, *problem.other_objectives])))
    return wide, part_within(wide.programme, wide.programme.bounds)


class LinearSums:
    """For a programme with one or two objectives. The prices are those of its `priced` rows, in its first objective."""

    def __init__(self, problem: ProgrammeProblem, pulse: Pulse) -> None:
        self._problem = problem
        self._wide, self._part = _prepared(problem)
        self._money = self._wide.objectives.index(problem.other_objectives[0])
        self._pulse = pulse

    def least(self, weights: Vector, near: Solves | None) -> Found | None:
        part = self._part
        if part is None:
            return None
        optimum = optimum_of(weighted(part.programme, weights), near.starts[0] if near else None, self._pulse)
        if not isinstance(optimum, Optimum):
            return None
        return self._found(part, optimum, [(weights, optimum.solution.row_prices)])

    def end(self, axis: int, near: Solves | None) -> Found | None:
        part = self._part
        if part is None:
            return None
        axes = np.eye(len(self._wide.objectives))
        first = optimum_of(weighted(part.programme, axes[axis]), near.starts[0] if near else None, self._pulse)
        if first == "infeasible":
            return None
        first = self._required(first, axis)
        sums = [(axes[axis], first.solution.row_prices)]
        if len(axes) == 1:
            return self._found(part, first, sums)
        others = weighted(part.programme, axes[1 - axis])
        second, rate = _best_of_ties(others, first, self._pulse)
        second = self._required(second, 1 - axis)
        sums.append((axes[1 - axis] + rate * axes[axis], second.solution.row_prices + rate * first.solution.row_prices))
        return self._found(part, second, sums)

    def _required(self, optimum: Optimum | Verdict, axis: int) -> Optimum:
        """Without one of its ends, a front would mislead."""
        if isinstance(optimum, Optimum):
            return optimum
        raise InputError(f"{self._problem.name}: {without_optimum(self._wide.objectives[axis], optimum)}")

    def _found(self, part: Part, optimum: Optimum, sums: list[tuple[Vector, Vector]]) -> Found:
        """`sums` are the weights for which this is an optimum, each with its rows' prices."""
        count = len(self._problem.objectives)
        values = part.programme.values(optimum.solution.values)[:count]
        solves = []
        for place, (weights, _) in enumerate(sums[:count]):
            # A sum without the first objective has no prices in it, so it takes those of the next.
            rates, row_prices = next((each for each in sums[place:] + sums if each[0][self._money] > 0), sums[place])
            prices = row_prices[part.programme.priced] / (rates[self._money] or np.inf)
            traded = weights[:count]
            solves.append(Solves.of(traded, values, float(traded @ values), prices, optimum.statuses))
        return Found(Solves.joined(solves), self._wide.designs_of(part.in_whole(optimum.solution.values)[np.newaxis]))


def _best_of_ties(linear: LinearProgramme, first: Optimum, pulse: Pulse) -> tuple[Optimum | Verdict, float]:
    """The least of these costs among the optima of other costs, and the least weight on those that gives it too.

    Those optima are the solutions that leave every column and row with a price where it is.
    """
    columns = len(linear.costs)
    first_prices = np.append(first.solution.reduced_costs, first.solution.row_prices)
    ranges = np.hstack([linear.bounds, linear.limits])
    is_held = (np.abs(first_prices) > first.no_price) & (ranges[0] < ranges[1])
    ranges[:, is_held] = np.append(first.solution.values, first.solution.row_values)[is_held]
    held = linear._replace(bounds=ranges[:, :columns], limits=ranges[:, columns:])
    second = optimum_of(held, first.statuses, pulse, is_feasible_start=True)
    if not isinstance(second, Optimum):
        return second, 0.0
    second_prices = np.append(second.solution.reduced_costs, second.solution.row_prices)
    rate = float((-second_prices[is_held] / first_prices[is_held]).max(initial=0.0))
    statuses = np.where(is_held & (second.statuses != BASIC), first.statuses, second.statuses)
    return second._replace(statuses=statuses), rate
