"""A plant near one of its schedules, as a linear programme from which prices can be read.

In each period, a unit may move from its output towards some points of its curve: its limits and corners, and a few
close by. The programme may blend those points, so it sees the convex hull of each curve, and the true slope nearby.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from operators.highs import LinearProgramme
from operators.plant.cells import stops_within
from systems.arrays import Indices, Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.dispatch import curves
from systems.dispatch.horizon import Horizon
from systems.dispatch.plant import PlantProblem
from systems.dispatch.units import Unit, allowed_ranges

NEAR = 1e-5  # of a unit's range: the distance of the nearest points
_LADDER = NEAR * 4.0 ** np.arange(8)
_MOST_OUTPUTS_FOR_WHOLE_LADDER = 5_000
_POINTS_ON_CONCAVE_CURVE = 17


class LocalModel(NamedTuple):
    programme: LinearProgramme  # its first rows are the periods' balances
    steps_mw: sparse.csc_array  # from its unknowns to the change of each output, unit by unit and period by period
    ramp_rows: Indices
    ramp_periods: Indices  # into which each of those ramps leads
    cap_rows: dict[Cap, Indices]


class _Moves(NamedTuple):
    """One entry for each point that an output may move towards. The unknown is how far it goes, in MW."""

    outputs: Indices  # unit x periods + period
    distances_mw: Vector  # signed
    slopes: dict[str, Vector]  # by curve: the change for each MW of the move


def local_model(capped: CappedProblem[PlantProblem], aim: str, anchor_mw: Matrix) -> LocalModel:
    """For the least of the objective `aim`. The limits on the search are rows, so that each has its price."""
    problem = capped.inner
    horizon, periods, size = problem.plant_horizon, anchor_mw.shape[1], anchor_mw.size
    moves = _moves(problem, horizon, anchor_mw)
    count, period_of = len(moves.outputs), moves.outputs % periods
    steps_mw = _by_row(np.sign(moves.distances_mw), moves.outputs, size)
    losses_mw, loss_slopes = _losses(horizon, anchor_mw, moves)
    slopes = moves.slopes | {"loss": loss_slopes}
    blocks: list[tuple[sparse.csc_array, Vector | float, Vector | float]] = []

    def add(matrix: sparse.csc_array, least: Vector | float, most: Vector | float) -> Indices:
        first = sum(block[0].shape[0] for block in blocks)
        blocks.append((matrix, least, most))
        return first + np.arange(matrix.shape[0])

    lack_mw = horizon.demand_mw + losses_mw - anchor_mw.sum(axis=0)
    add(_by_row(np.sign(moves.distances_mw) - loss_slopes, period_of, periods), lack_mw, lack_mw)
    add(_by_row(1 / np.abs(moves.distances_mw), moves.outputs, size), -np.inf, 1.0)  # the shares of the blend

    fall_mw, rise_mw = horizon.fall_mw[:, :-1].ravel(), horizon.rise_mw[:, :-1].ravel()
    ramped = np.flatnonzero(np.isfinite(fall_mw) | np.isfinite(rise_mw))
    change_mw = anchor_mw.ravel()[ramped] - anchor_mw.ravel()[ramped - 1]
    by_output = steps_mw.tocsr()
    ramps = by_output[ramped] - by_output[ramped - 1]
    ramp_rows = add(ramps, -fall_mw[ramped] - change_mw, rise_mw[ramped] - change_mw)
    if horizon.reserve_mw.any():
        spare_mw = np.minimum(horizon.available_mw - anchor_mw, horizon.reach_mw[:, np.newaxis]).sum(axis=0)
        add(_by_row(slopes["spare"], period_of, periods), horizon.reserve_mw - spare_mw, np.inf)

    cap_rows = {}
    for cap in capped.caps:
        if (name := capped.total_under(cap)) in slopes:
            total = horizon.hours @ losses_mw if name == "loss" else _total(problem, horizon, name, anchor_mw)
            matrix, room = sparse.csc_array([slopes[name] * horizon.hours[period_of]]), cap.edge - np.array([total])
        else:
            outputs = problem.outputs_named(cap.name)
            matrix, room = by_output[outputs], cap.edge - anchor_mw.ravel()[outputs]
        cap_rows[cap] = add(matrix, -np.inf, room) if cap.is_upper else add(matrix, room, np.inf)

    limits = [[np.broadcast_to(side, matrix.shape[0]) for side in sides] for matrix, *sides in blocks]
    programme = LinearProgramme(
        slopes[aim] * horizon.hours[period_of],
        np.array([np.zeros(count), np.abs(moves.distances_mw)]),
        sparse.vstack([block[0] for block in blocks], format="csc"),
        np.hstack(limits),
    )
    return LocalModel(programme, steps_mw, ramp_rows, ramped % periods, cap_rows)


def is_curved(problem: PlantProblem, unit: Unit) -> bool:
    """Whether its slopes change between its corners."""
    bent = [curves.C2, curves.C3, curves.EXP_AMP, curves.VALVE_AMP]
    return problem.has_losses or any(terms[bent].any() for terms in unit.curves.values())


def _moves(problem: PlantProblem, horizon: Horizon, anchor_mw: Matrix) -> _Moves:
    ladder = _LADDER if anchor_mw.size <= _MOST_OUTPUTS_FOR_WHOLE_LADDER else _LADDER[::4]
    outputs, distances_mw, slopes = [], [], dict[str, list[Vector]]()
    for index, unit in enumerate(problem.units):
        own_mw = anchor_mw[index][:, np.newaxis]
        points_mw = _points_mw(horizon, index, unit, own_mw, ladder if is_curved(problem, unit) else ladder[:0])
        is_new = np.diff(points_mw, prepend=-np.inf) > 1e-7
        is_new &= (np.abs(points_mw - own_mw) > 1e-7) & (horizon.running_hours[index][:, np.newaxis] > 0)
        for low_mw, high_mw in unit.zones_mw:
            is_new &= (points_mw <= low_mw) | (points_mw >= high_mw)
        period = np.nonzero(is_new)[0]
        ends_mw = np.array([anchor_mw[index, period], points_mw[is_new]])
        values = {name: curves.values_at(terms, ends_mw) for name, terms in unit.curves.items()}
        values["spare"] = np.minimum(horizon.available_mw[index, period] - ends_mw, horizon.reach_mw[index])
        outputs.append(index * anchor_mw.shape[1] + period)
        distances_mw.append(ends_mw[1] - ends_mw[0])
        for name, (before, after) in values.items():
            slopes.setdefault(name, []).append((after - before) / np.abs(distances_mw[-1]))
    joined = {name: np.concatenate(parts) for name, parts in slopes.items()}
    return _Moves(np.concatenate(outputs), np.concatenate(distances_mw), joined)


def _points_mw(horizon: Horizon, index: int, unit: Unit, anchor_mw: Matrix, ladder: Vector) -> Matrix:
    """By period, ascending."""
    stacked, (least_mw, most_mw) = curves.stacked([list(unit.curves.values())])[0], unit.limits_mw
    ranges_mw = allowed_ranges(unit.limits_mw, unit.zones_mw)
    fixed_mw = [stop_mw for low_mw, high_mw in ranges_mw for stop_mw in stops_within(stacked, low_mw, high_mw)]
    if len(ladder) and len(fixed_mw) > 2:
        fixed_mw += np.linspace(least_mw, most_mw, _POINTS_ON_CONCAVE_CURVE).tolist()
    reserve_corner_mw = (horizon.available_mw[index] - horizon.reach_mw[index])[:, np.newaxis]
    near_mw = anchor_mw + np.concatenate([-ladder, ladder]) * (most_mw - least_mw)
    points_mw = np.hstack([np.tile(fixed_mw, (len(anchor_mw), 1)), reserve_corner_mw, near_mw])
    return np.sort(points_mw.clip(horizon.low_mw[index][:, np.newaxis], horizon.high_mw[index][:, np.newaxis]))


def _losses(horizon: Horizon, anchor_mw: Matrix, moves: _Moves) -> tuple[Vector, Vector]:
    """Each period's loss at the anchor, and what each MW of a move adds to it."""
    b_per_mw, b0, b00_mw = horizon.losses
    if not b_per_mw.size:
        return np.zeros(anchor_mw.shape[1]), np.zeros(len(moves.outputs))
    halves = b_per_mw @ anchor_mw
    increments = (2 * halves + b0[:, np.newaxis]).ravel()[moves.outputs]
    bends = np.abs(b_per_mw.diagonal())[moves.outputs // anchor_mw.shape[1]]
    slopes = increments * np.sign(moves.distances_mw) + bends * np.abs(moves.distances_mw)
    return (anchor_mw * halves).sum(axis=0) + b0 @ anchor_mw + b00_mw, slopes


def _total(problem: PlantProblem, horizon: Horizon, name: str, schedule_mw: Matrix) -> float:
    paths = zip(problem.units, schedule_mw, horizon.running_hours, strict=True)
    return float(sum(curves.values_at(unit.curves[name], path_mw) @ hours for unit, path_mw, hours in paths))


def _by_row(values: Vector, rows: Indices, row_count: int) -> sparse.csc_array:
    """A matrix with one value in each column."""
    return sparse.csc_array((values, (rows, np.arange(len(rows)))), (row_count, len(rows)))
