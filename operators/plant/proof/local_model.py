"""A plant near one of its schedules, as a linear programme from which prices can be read.

In each period, a unit may move from its output towards some points of its curve: its limits and corners, and a few
close by. The programme may blend those points, so it sees the convex hull of each curve, and the true slope nearby.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from operators.plant.cells import stops_within
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.dispatch import curves
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import incremental_losses, losses_by_period_mw
from systems.dispatch.plant import PlantProblem
from systems.dispatch.rules.balance import shortfalls_mw
from systems.dispatch.rules.ramps import Ramps
from systems.dispatch.rules.reserve import spares_mw
from systems.dispatch.rules.rule import LinearRows, UnknownRuleError
from systems.dispatch.units import Unit, allowed_ranges
from systems.highs import LinearProgramme

# The moves follow these rules more closely than their linear rows would. Every other rule gives its rows.
_RULES_IN_MOVES = ("balance", "limit", "reserve", "zone", "minimum", "start limit")
NEAR = 1e-5  # of a unit's range: the distance of the nearest points
_LADDER = NEAR * 4.0 ** np.arange(8)
_MOST_OUTPUTS_FOR_WHOLE_LADDER = 5_000
_POINTS_ON_CONCAVE_CURVE = 17


class LocalModel(NamedTuple):
    programme: LinearProgramme  # its first rows are the periods' balances
    steps_mw: (
        sparse.csc_array
    )  # from its first unknowns, the moves, to the change of each output, unit by unit and period by period
    rule_rows: dict[str, Indices]  # of the rules that gave their linear rows
    ramp_periods: Indices  # into which each row of the ramps leads
    cap_rows: dict[Cap, Indices]


class _Moves(NamedTuple):
    """One entry for each point that an output may move towards. The unknown is how far it goes, in MW."""

    outputs: Indices  # unit x periods + period
    periods: Indices
    distances_mw: Vector  # signed
    slopes: dict[str, Vector]  # by curve, and for "loss" and "spare": the change for each MW of the move


class _Rows:
    """The rows of a programme, as they are added. Their columns are the moves, and then any unknowns of the rules."""

    def __init__(self, move_bounds: Matrix) -> None:
        self._matrices: list[sparse.csc_array] = []
        self._limits: list[Matrix] = []
        self._bounds = move_bounds

    def add(self, matrix: sparse.csc_array, least: Vector | float, most: Vector | float) -> Indices:
        """Add some rows, and return their places."""
        first = sum(each.shape[0] for each in self._matrices)
        count = matrix.shape[0]
        self._matrices.append(matrix)
        self._limits.append(np.array([np.broadcast_to(least, count), np.broadcast_to(most, count)]))
        return first + np.arange(count)

    def add_rule(self, rows: LinearRows, steps_mw: sparse.csc_array) -> Indices:
        on_moves = rows.on_steps.as_matrix(rows.row_count, steps_mw.shape[0]) @ steps_mw
        on_unknowns = rows.on_unknowns.as_matrix(rows.row_count, rows.unknown_count)
        matrix = sparse.hstack([self._widened(on_moves), on_unknowns])
        self._bounds = np.hstack([self._bounds, rows.unknown_bounds])
        return self.add(matrix, rows.least_mw, rows.most_mw)

    def programme(self, move_costs: Vector) -> LinearProgramme:
        costs = np.pad(move_costs, (0, self._bounds.shape[1] - len(move_costs)))
        matrix = sparse.vstack(list(map(self._widened, self._matrices)), format="csc")
        return LinearProgramme(costs, self._bounds, matrix, np.hstack(self._limits))

    def _widened(self, matrix: sparse.csc_array) -> sparse.csc_array:
        rows, columns = matrix.shape
        return sparse.hstack([matrix, sparse.csc_array((rows, self._bounds.shape[1] - columns))], format="csc")


def local_model(capped: CappedProblem[PlantProblem], aim: str, anchor_mw: Matrix) -> LocalModel:
    """The model for the least of the objective `aim`. The limits on the search are rows, so that each has its price."""
    problem = capped.inner
    horizon = problem.plant_horizon
    periods = len(horizon.hours)
    moves = _moves(problem, horizon, anchor_mw)
    directions = np.sign(moves.distances_mw)
    steps_mw = _by_row(directions, moves.outputs, anchor_mw.size)

    rows = _Rows(np.array([np.zeros(len(directions)), np.abs(moves.distances_mw)]))
    lack_mw = shortfalls_mw(horizon, anchor_mw)
    rows.add(_by_row(directions - moves.slopes["loss"], moves.periods, periods), lack_mw, lack_mw)
    rows.add(_by_row(1 / np.abs(moves.distances_mw), moves.outputs, anchor_mw.size), -np.inf, 1.0)  # a blend's shares
    rule_rows, ramp_periods = _add_rules(rows, problem, horizon, anchor_mw, steps_mw)
    if horizon.reserve_mw.any():
        lack_mw = horizon.reserve_mw - spares_mw(horizon, anchor_mw).sum(axis=0)
        rows.add(_by_row(moves.slopes["spare"], moves.periods, periods), lack_mw, np.inf)

    cap_rows = {}
    for cap in capped.caps:
        if cap in capped.open_caps:
            matrix, values = _total(problem, horizon, capped.total_under(cap), anchor_mw, moves)
        else:
            outputs = problem.fleet.outputs_under(cap)
            matrix = steps_mw.tocsr()[outputs]
            values = anchor_mw.ravel()[outputs]
        room = cap.edge - values
        cap_rows[cap] = rows.add(matrix, -np.inf, room) if cap.is_upper else rows.add(matrix, room, np.inf)

    programme = rows.programme(moves.slopes[aim] * horizon.hours[moves.periods])
    return LocalModel(programme, steps_mw, rule_rows, ramp_periods, cap_rows)


def is_curved(problem: PlantProblem, unit: Unit) -> bool:
    """Whether a unit's slopes change between its corners."""
    bent = [curves.C2, curves.C3, curves.EXP_AMP, curves.VALVE_AMP]
    return problem.has_losses or any(terms[bent].any() for terms in unit.every_curve)


def _add_rules(
    rows: _Rows, problem: PlantProblem, horizon: Horizon, anchor_mw: Matrix, steps_mw: sparse.csc_array
) -> tuple[dict[str, Indices], Indices]:
    """Add the linear rows of the rules that the moves do not follow. Returns their places, and the ramps' periods."""
    places = {}
    ramp_periods = np.empty(0, np.int64)
    for rule in problem.rules:
        if rule.name in _RULES_IN_MOVES:
            continue
        linear = rule.linear_rows(problem.fleet, horizon, anchor_mw)
        if linear.has_whole_unknowns or rule.moves_with_demand:
            raise UnknownRuleError(f"the model of prices does not know the rule {rule.name!r}")
        places[rule.name] = rows.add_rule(linear, steps_mw)
        if rule.name == Ramps.name:
            ramp_periods = linear.periods
    return places, ramp_periods


def _total(
    problem: PlantProblem, horizon: Horizon, name: str, anchor_mw: Matrix, moves: _Moves
) -> tuple[sparse.csc_array, Vector]:
    """The row of a capped total, and its value at the anchor."""
    if name in problem.units[0].curves:
        paths = zip(problem.units, anchor_mw, horizon.running_hours, strict=True)
        periods = np.arange(len(horizon.hours))
        total = sum(unit.values_in(periods, name, path_mw) @ hours for unit, path_mw, hours in paths)
        slopes = moves.slopes[name]
    else:
        total = horizon.hours @ losses_by_period_mw(horizon.losses, anchor_mw)
        slopes = moves.slopes["loss"]
    return sparse.csc_array([slopes * horizon.hours[moves.periods]]), np.array([total])


def _moves(problem: PlantProblem, horizon: Horizon, anchor_mw: Matrix) -> _Moves:
    ladder = _LADDER if anchor_mw.size <= _MOST_OUTPUTS_FOR_WHOLE_LADDER else _LADDER[::4]
    by_unit = [
        _moves_of_unit(horizon, index, unit, anchor_mw[index], ladder if is_curved(problem, unit) else ladder[:0])
        for index, unit in enumerate(problem.units)
    ]
    moves = _Moves(
        np.concatenate([each.outputs for each in by_unit]),
        np.concatenate([each.periods for each in by_unit]),
        np.concatenate([each.distances_mw for each in by_unit]),
        {name: np.concatenate([each.slopes[name] for each in by_unit]) for name in by_unit[0].slopes},
    )
    return moves._replace(slopes=moves.slopes | {"loss": _loss_slopes(horizon, anchor_mw, moves)})


def _moves_of_unit(horizon: Horizon, index: int, unit: Unit, path_mw: Vector, ladder: Vector) -> _Moves:
    now_mw = path_mw[:, np.newaxis]
    points_mw = _points_mw(horizon, index, unit, now_mw, ladder)
    is_new = np.diff(points_mw, prepend=-np.inf) > 1e-7
    is_new &= (np.abs(points_mw - now_mw) > 1e-7) & (horizon.running_hours[index][:, np.newaxis] > 0)
    for low_mw, high_mw in unit.zones_mw:
        is_new &= (points_mw <= low_mw) | (points_mw >= high_mw)
    periods = np.nonzero(is_new)[0]
    ends_mw = np.array([path_mw[periods], points_mw[is_new]])
    distances_mw = ends_mw[1] - ends_mw[0]
    values = {name: unit.values_in(periods, name, ends_mw) for name in unit.curves}
    values["spare"] = np.minimum(horizon.available_mw[index, periods] - ends_mw, horizon.reach_mw[index])
    slopes = {name: (after - before) / np.abs(distances_mw) for name, (before, after) in values.items()}
    return _Moves(index * len(path_mw) + periods, periods, distances_mw, slopes)


def _points_mw(horizon: Horizon, index: int, unit: Unit, now_mw: Matrix, ladder: Vector) -> Matrix:
    """The points that a unit may move towards: by period, ascending."""
    least_mw, most_mw = unit.limits_mw
    terms = curves.stacked([list(unit.curves.values())])[0]
    ranges_mw = allowed_ranges(unit.limits_mw, unit.zones_mw)
    fixed_mw = [stop_mw for low_mw, high_mw in ranges_mw for stop_mw in stops_within(terms, low_mw, high_mw)]
    if len(ladder) and len(fixed_mw) > 2:
        fixed_mw += np.linspace(least_mw, most_mw, _POINTS_ON_CONCAVE_CURVE).tolist()
    reserve_corner_mw = (horizon.available_mw[index] - horizon.reach_mw[index])[:, np.newaxis]
    near_mw = now_mw + np.concatenate([-ladder, ladder]) * (most_mw - least_mw)
    points_mw = np.hstack([np.tile(fixed_mw, (len(now_mw), 1)), reserve_corner_mw, near_mw])
    if unit.costs_by_period is not None:
        points_mw = np.hstack([points_mw, curves.hinges_of(unit.costs_by_period)[0]])
    return np.sort(points_mw.clip(horizon.low_mw[index][:, np.newaxis], horizon.high_mw[index][:, np.newaxis]))


def _loss_slopes(horizon: Horizon, anchor_mw: Matrix, moves: _Moves) -> Vector:
    """What each MW of a move adds to the loss, on average over the whole move."""
    b_per_mw = horizon.losses.b_per_mw
    if not b_per_mw.size:
        return np.zeros(len(moves.outputs))
    increments = incremental_losses(horizon.losses, anchor_mw).ravel()[moves.outputs]
    bends = np.abs(b_per_mw.diagonal())[moves.outputs // anchor_mw.shape[1]]
    return increments * np.sign(moves.distances_mw) + bends * np.abs(moves.distances_mw)


def _by_row(values: Vector, rows: Indices, row_count: int) -> sparse.csc_array:
    """A matrix with one value in each column."""
    return sparse.csc_array((values, (rows, np.arange(len(rows)))), (row_count, len(rows)))
