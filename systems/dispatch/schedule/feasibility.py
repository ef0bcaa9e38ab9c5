"""Find one feasible schedule by linear programming, from the linear rows of the fleet's rules.

Each period may miss its balance and its reserve, and the sum of the misses is minimised. Losses are linearised again
and again. Zones enter as integer choices, for the units and periods that have run into one.

With integer choices, HiGHS stops early and keeps the rows less exactly than we need. So if that finds nothing, a strict
pass allows no miss, and then solves again as a linear programme with each zone's side fixed.

Stored runs resume from the same schedule only as long as the rows and the columns keep their order.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from systems.arrays import Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules import rules_for
from systems.dispatch.rules.balance import Balance
from systems.dispatch.rules.ramps import Ramps
from systems.dispatch.rules.reserve import Reserve
from systems.dispatch.rules.rule import WHOLE_FLEET, Entries, LinearRows
from systems.dispatch.rules.zones import Zone, Zones, entered_zones, onto_edges, rows_of_zones
from systems.dispatch.schedule.refusals import MISS_MW, Nearest, check_each_period, check_each_unit, why_not
from systems.interruptible import interruptible

_INFEASIBLE = 2  # a status of linprog
_MOST_ROUNDS = 60
_OPTIONS = {"primal_feasibility_tolerance": 1e-9}
_OPTIONS_WITH_CHOICES = _OPTIONS | {"mip_rel_gap": 0.9, "mip_max_nodes": 20_000}
_PULL = 1e-5  # towards the last schedule, so that the linearised loss settles
# The ways to miss a period, in the order of `Nearest.misses_mw`: the rule, the sign in its row, and the cost of a MW.
_MISSES = ((Balance.name, 1.0, 1.0), (Balance.name, -1.0, 1.0), (Reserve.name, 1.0, 0.5))


class _ImpossibleError(Exception):
    """HiGHS has proved that the programme has no solution."""


def feasible_schedule(fleet: Fleet, horizon: Horizon) -> Matrix:
    """A schedule that keeps every rule. If none is found, a NoScheduleError says what stands in the way."""
    check_each_unit(fleet, horizon)
    check_each_period(fleet, horizon)
    search = _Search(fleet, horizon)
    nearest, is_settled = search.settled(_pro_rata_mw(horizon), search.nearest)
    is_proved = not horizon.losses.b_per_mw.size  # a linearised loss proves nothing
    if search.zones and not (is_settled and nearest.is_feasible):
        try:
            nearest, is_settled = search.settled(nearest.schedule_mw, search.strictly_nearest)
            is_proved = False
        except _ImpossibleError:
            is_settled = False
    if not (is_settled and nearest.is_feasible):
        raise why_not(fleet, horizon, nearest, bool(search.zones), is_proved)
    return onto_edges(fleet, horizon, nearest.schedule_mw)


def _pro_rata_mw(horizon: Horizon) -> Matrix:
    """The schedule in which all units use the same share of their range."""
    span_mw = horizon.high_mw - horizon.low_mw
    shares = (horizon.demand_mw - horizon.low_mw.sum(axis=0)) / np.maximum(span_mw.sum(axis=0), 1e-9)
    return horizon.low_mw + shares.clip(0, 1) * span_mw


class _Search:
    """Solves one programme after another, and keeps the zones that any of their schedules has entered."""

    def __init__(self, fleet: Fleet, horizon: Horizon) -> None:
        self._fleet = fleet
        self._horizon = horizon
        self._rules = rules_for(fleet)
        self.zones: list[Zone] = []

    def settled(self, start_mw: Matrix, solve: Callable[[Matrix], Nearest | None]) -> tuple[Nearest, bool]:
        """Solve until no new zone is entered and the linearised loss is right, and say if it came to that."""
        b_per_mw = self._horizon.losses.b_per_mw
        found = Nearest(start_mw, np.zeros((len(_MISSES), start_mw.shape[1])), None, np.empty(0))
        for _ in range(_MOST_ROUNDS):
            solved = solve(found.schedule_mw)
            if solved is None:
                break
            step_mw = solved.schedule_mw - found.schedule_mw
            found = solved
            entered = entered_zones(self._fleet, self._horizon, found.schedule_mw)
            self.zones += [zone for zone in entered if zone not in self.zones]
            error_mw = np.abs((step_mw * (b_per_mw @ step_mw)).sum(axis=0)).max() if b_per_mw.size else 0.0
            if not entered and error_mw < max(MISS_MW / 10, 1e-3 * found.misses_mw.max()):
                return found, True
        return found, False

    def nearest(self, near_mw: Matrix, sides: Vector | None = None, may_miss: bool = True) -> Nearest | None:
        """The schedule that misses least, or None if HiGHS gives up. `sides` fixes that of each zone."""
        zone_rows = rows_of_zones(self.zones, self._horizon, near_mw)
        if sides is not None:
            zone_rows = zone_rows._replace(unknown_bounds=np.array([sides, sides]), has_whole_unknowns=False)
        blocks = [
            (rule.name, zone_rows if rule.name == Zones.name else rule.linear_rows(self._fleet, self._horizon, near_mw))
            for rule in self._rules
        ]
        return _LeastMiss(self._horizon, near_mw, blocks, may_miss).solve()

    def strictly_nearest(self, near_mw: Matrix) -> Nearest | None:
        """A schedule without a miss. It keeps its sides while those will do, so that the linearised loss can settle."""
        sides = np.array([near_mw[unit, period] > (low + high) / 2 for unit, period, low, high in self.zones], float)
        kept = self.nearest(near_mw, sides)
        if kept and kept.is_feasible:
            return kept
        chosen = self.nearest(near_mw, may_miss=False)
        return self.nearest(near_mw, chosen.sides) if chosen else None


class _LeastMiss:
    """The linear programme for the least sum of misses, from each rule's name and rows.

    Its columns are the steps up from `near_mw`, the steps down, the misses, and then each rule's own unknowns.
    """

    def __init__(self, horizon: Horizon, near_mw: Matrix, blocks: list[tuple[str, LinearRows]], may_miss: bool) -> None:
        self._horizon = horizon
        self._near_mw = near_mw
        self._blocks = blocks
        self._may_miss = may_miss
        self._periods = near_mw.shape[1]
        self._first_miss = 2 * near_mw.size
        counts = [self._first_miss + len(_MISSES) * self._periods, *(rows.unknown_count for _, rows in blocks)]
        *self._first_unknowns, self._width = np.cumsum(counts).tolist()

    def solve(self) -> Nearest | None:
        is_whole = np.zeros(self._width, np.int64)
        for (_, rows), first in zip(self._blocks, self._first_unknowns, strict=True):
            is_whole[first : first + rows.unknown_count] = rows.has_whole_unknowns
        solve = partial(
            linprog,
            self._costs(),
            **self._constraints(),
            bounds=self._bounds().T,
            integrality=is_whole if is_whole.any() else None,
            options=_OPTIONS_WITH_CHOICES if is_whole.any() else _OPTIONS,
        )
        found = interruptible(solve)
        if found.status == _INFEASIBLE and not self._may_miss:
            raise _ImpossibleError
        if found.x is None:
            return None

        ups_mw, downs_mw = found.x[: self._first_miss].reshape(2, *self._near_mw.shape)
        schedule_mw = (self._near_mw + ups_mw - downs_mw).clip(self._horizon.low_mw, self._horizon.high_mw)
        misses_mw = found.x[self._first_miss : self._first_unknowns[0]].reshape(len(_MISSES), self._periods)
        sides = self._unknowns_of(Zones.name, found.x).round()
        has_prices = not len(sides) and not is_whole.any()
        return Nearest(schedule_mw, misses_mw, self._held_ramps(found.ineqlin.marginals) if has_prices else None, sides)

    def _costs(self) -> Vector:
        costs = np.zeros(self._width)
        costs[: self._first_miss] = _PULL
        costs[self._first_miss : self._first_unknowns[0]] = np.repeat([cost for *_, cost in _MISSES], self._periods)
        return costs

    def _bounds(self) -> Matrix:
        near_mw, low_mw, high_mw = (
            each.ravel() for each in (self._near_mw, self._horizon.low_mw, self._horizon.high_mw)
        )
        ups_mw = np.maximum([low_mw - near_mw, high_mw - near_mw], 0)
        downs_mw = np.maximum([near_mw - high_mw, near_mw - low_mw], 0)
        misses_mw = np.tile([[0], [np.inf if self._may_miss else 0]], len(_MISSES) * self._periods)
        return np.hstack([ups_mw, downs_mw, misses_mw, *(rows.unknown_bounds for _, rows in self._blocks)])

    def _constraints(self) -> dict[str, Any]:
        """The rows as linprog takes them. Of each rule, those with a most come first, then those with a least."""
        equal = []
        at_most = []
        for (name, rows), first in zip(self._blocks, self._first_unknowns, strict=True):
            matrix = self._matrix(name, rows, first)
            if rows.are_equalities:
                equal.append((matrix, rows.most_mw))
                continue
            has_most, has_least = np.isfinite([rows.most_mw, rows.least_mw])
            at_most += [(matrix[has_most], rows.most_mw[has_most]), (-matrix[has_least], -rows.least_mw[has_least])]
        return {
            "A_ub": sparse.vstack([matrix for matrix, _ in at_most]),
            "b_ub": np.concatenate([limits for _, limits in at_most]),
            "A_eq": sparse.vstack([matrix for matrix, _ in equal]),
            "b_eq": np.concatenate([limits for _, limits in equal]),
        }

    def _matrix(self, name: str, rows: LinearRows, first_unknown: int) -> sparse.csr_array:
        """One rule's rows, over all columns."""
        steps = rows.on_steps
        parts = [
            steps,
            Entries(steps.rows, self._near_mw.size + steps.columns, -steps.values),
            rows.on_unknowns._replace(columns=first_unknown + rows.on_unknowns.columns),
        ]
        of_fleet = np.flatnonzero(rows.units == WHOLE_FLEET)
        for way, (missed, sign, _) in enumerate(_MISSES):
            if missed == name:
                columns = self._first_miss + way * self._periods + rows.periods[of_fleet]
                parts.append(Entries(of_fleet, columns, np.full(len(of_fleet), sign)))
        return Entries.joined(parts).as_matrix(rows.row_count, self._width)

    def _unknowns_of(self, wanted: str, solution: Vector) -> Vector:
        for (name, rows), first in zip(self._blocks, self._first_unknowns, strict=True):
            if name == wanted:
                return solution[first : first + rows.unknown_count]
        return np.empty(0)

    def _held_ramps(self, marginals: Vector) -> np.ndarray:
        """Which ramps have a price: up and then down, by unit and period."""
        held = np.zeros((2, *self._near_mw.shape), bool)
        first = 0
        for name, rows in self._blocks:
            if rows.are_equalities:
                continue
            for side, has_limit in enumerate(np.isfinite([rows.most_mw, rows.least_mw])):
                end = first + has_limit.sum()
                if name == Ramps.name:
                    held[side, rows.units[has_limit], rows.periods[has_limit]] = np.abs(marginals[first:end]) > 0.01
                first = end
        return held
