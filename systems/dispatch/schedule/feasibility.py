"""Find one feasible schedule by linear programming, or say what stands in the way.

Each period may miss its balance and its reserve, and the sum of the misses is minimised. Losses are linearised again
and again. Zones enter as integer choices, for the units and periods that have run into one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from systems.arrays import Mask, Matrix, Vector
from systems.dispatch.horizon import Horizon, Periods
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of

_MISS_MW = 2e-7
_MOST_ROUNDS = 60
_MOST_NODES = 20_000
_PULL = 1e-5  # towards the last schedule, so that the linearised loss settles
_OPTIONS = {"primal_feasibility_tolerance": 1e-9}


def feasible_schedule(horizon: Horizon, units: Sequence[Unit], periods: Periods) -> Matrix:
    """Raises InputError if there is none."""
    _check_units(horizon, units, periods)
    _check_each_period(horizon, periods)
    low_mw, span_mw = horizon.low_mw, horizon.high_mw - horizon.low_mw
    shares = (horizon.demand_mw - low_mw.sum(axis=0)) / np.maximum(span_mw.sum(axis=0), 1e-9)
    schedule_mw, zones = low_mw + shares.clip(0, 1) * span_mw, dict[tuple[int, int, float, float], None]()
    for _ in range(_MOST_ROUNDS):
        before_mw = schedule_mw
        schedule_mw, misses_mw, binding = _nearest(horizon, before_mw, list(zones))
        entered = _entered_zones(horizon, units, schedule_mw)
        zones |= dict.fromkeys(entered)
        step_mw = schedule_mw - before_mw
        error_mw = (
            np.abs((step_mw * (horizon.losses.b_per_mw @ step_mw)).sum(axis=0)).max()
            if horizon.losses.b_per_mw.size
            else 0.0
        )
        if not entered and error_mw < max(_MISS_MW / 10, 1e-3 * misses_mw.max()):
            break
    else:
        raise InputError("no feasible schedule was found: the zones and the losses may allow none.")
    if misses_mw.max() > _MISS_MW:
        raise InputError(_why_not(horizon, units, periods, misses_mw, binding, bool(zones)))
    return _onto_edges(horizon, units, schedule_mw)


def losses_mw(horizon: Horizon, schedule_mw: Matrix) -> Vector:
    """In NumPy, so that bad input is refused without waiting for the compiler."""
    b_per_mw, b0, b00_mw = horizon.losses
    if not b_per_mw.size:
        return np.zeros(schedule_mw.shape[1])
    return (schedule_mw * (b_per_mw @ schedule_mw)).sum(axis=0) + b0 @ schedule_mw + b00_mw


def _check_units(horizon: Horizon, units: Sequence[Unit], periods: Periods) -> None:
    """Each must have a path of its own."""
    for index, unit in enumerate(units):
        reach = [(-np.inf, np.inf)]
        for period, title in enumerate(periods.titles):
            low_mw, high_mw = horizon.low_mw[index, period], horizon.high_mw[index, period]
            allowed = unit.ranges_mw if horizon.running_hours[index, period] else [(0.0, 0.0)]
            fall_mw, rise_mw = horizon.fall_mw[index, period], horizon.rise_mw[index, period]
            pieces = [
                [(max(low, low_mw, a - fall_mw), min(high, high_mw, b + rise_mw)) for a, b in reach]
                for low, high in allowed
            ]
            pieces = [[(a, b) for a, b in own if a <= b + 1e-9] for own in pieces]
            if not (reach := [(min(own)[0], max(b for _, b in own)) for own in pieces if own]):
                raise InputError(
                    f"in {title}, unit {unit.name} can run at no output: its ramps{' and zones' * bool(unit.zones_mw)} "
                    f"keep it from all that its limits and its availability of "
                    f"{horizon.available_mw[index, period]:.10g} MW allow."
                )


def _check_each_period(horizon: Horizon, periods: Periods) -> None:
    least_mw = horizon.ranges.low_mw[horizon.ranges.first[:-1], np.newaxis] * (horizon.running_hours > 0)
    net = " after losses" * bool(horizon.losses.b_per_mw.size)
    for sign, corner_mw, words in (
        (1, horizon.available_mw, "can supply at most"),
        (-1, least_mw, "must supply at least"),
    ):
        supply_mw = corner_mw.sum(axis=0) - losses_mw(horizon, corner_mw)
        if len(missed := np.flatnonzero(sign * (horizon.demand_mw - supply_mw) > _MISS_MW)):
            cases = [
                f"{periods.titles[at]} ({horizon.demand_mw[at]:.10g} MW against {supply_mw[at]:.10g})" for at in missed
            ]
            limit = "upper limits and availability" if sign > 0 else "lower limits"
            raise InputError(
                f"the demand is outside what the units {words}{net}, by their {limit}, in {some_of(cases)}."
            )


def _nearest(
    horizon: Horizon, near_mw: Matrix, zones: list[tuple[int, int, float, float]]
) -> tuple[Matrix, Matrix, Mask | None]:
    """The schedule; its lack, excess and lack of reserve by period; and which ramps hold it back, if that is known."""
    (units, periods), size = near_mw.shape, near_mw.size
    b_per_mw, b0, _ = horizon.losses
    slopes = 2 * b_per_mw @ near_mw + b0[:, np.newaxis] if b_per_mw.size else np.zeros(near_mw.shape)
    sums, each, misses = sparse.hstack([sparse.eye(periods)] * units).tocsr(), sparse.eye(size), sparse.eye(periods)
    steps = sparse.kron(sparse.eye(units), sparse.eye(periods) - sparse.eye(periods, k=-1)).tocsr()
    ramps_mw = np.concatenate([horizon.rise_mw[:, :-1].ravel(), horizon.fall_mw[:, :-1].ravel()])
    is_ramp = np.isfinite(ramps_mw)
    near, low, high = near_mw.ravel(), horizon.low_mw.ravel(), horizon.high_mw.ravel()
    places = np.array([unit * periods + period for unit, period, _, _ in zones], np.int64)
    starts, ends = np.reshape([zone[2:] for zone in zones], (-1, 2)).T
    picks, spares = each.tocsr()[places], size * horizon.reserve_mw.any()

    # The unknowns: steps up and down from `near_mw`, three misses for each period, spare power, and sides of zones.
    def row(outputs: Any, **parts: Any) -> Any:
        widths = {"lack": periods, "excess": periods, "unreserved": periods, "spare": spares, "side": len(zones)}
        blocks = (parts.get(name, sparse.coo_array((outputs.shape[0], width))) for name, width in widths.items())
        return sparse.hstack([outputs, -outputs, *blocks])

    ramps = sparse.vstack([steps, -steps]).tocsr()[is_ramp]
    rows = [(row(ramps), ramps_mw[is_ramp] - ramps @ near)]
    if spares:
        rows.append((row(each, spare=each), horizon.available_mw.ravel() - near))
        rows.append((row(0 * sums, spare=-sums, unreserved=-misses), -horizon.reserve_mw))
    if zones:
        rows.append((row(picks, side=sparse.diags(starts - np.maximum(high[places], ends))), starts - near[places]))
        floors = np.minimum(low[places], starts)
        rows.append((row(-picks, side=sparse.diags(ends - floors)), near[places] - floors))
    bounds = [
        np.array([np.maximum(low - near, 0), np.maximum(high - near, 0)]),
        np.array([np.maximum(near - high, 0), np.maximum(near - low, 0)]),
        np.tile([[0], [np.inf]], 3 * periods),
        np.array([np.zeros(spares), horizon.reach_mw.repeat(periods)[:spares]]),
        np.tile([[0], [1]], len(zones)),
    ]
    widths = [own.shape[1] for own in bounds]
    found = linprog(
        np.repeat([_PULL, _PULL, 1, 0, 0], widths)
        * np.repeat([1, 0.5, 1], [2 * (size + periods), periods, spares + len(zones)]),
        A_ub=sparse.vstack([matrix for matrix, _ in rows]),
        b_ub=np.concatenate([limit for _, limit in rows]),
        A_eq=row(sums @ sparse.diags(1 - slopes.ravel()), lack=misses, excess=-misses),
        b_eq=horizon.demand_mw + losses_mw(horizon, near_mw) - near_mw.sum(axis=0),
        bounds=np.hstack(bounds).T,
        integrality=np.repeat([0, 0, 0, 0, 1], widths) if zones else None,
        options=_OPTIONS | ({"mip_rel_gap": 0.9, "mip_max_nodes": _MOST_NODES} if zones else {}),
    )
    if found.x is None:
        raise InputError(f"no feasible schedule was found: the zones may allow none ({found.message})")
    ups, downs, missed = np.split(found.x, np.cumsum(widths))[:3]
    binding = None
    if not zones:
        binding = np.zeros(2 * size, bool)
        binding[is_ramp] = np.abs(found.ineqlin.marginals[: is_ramp.sum()]) > 0.01
    return (near + ups - downs).clip(low, high).reshape(units, periods), missed.reshape(3, periods), binding


def _entered_zones(horizon: Horizon, units: Sequence[Unit], schedule_mw: Matrix) -> list[tuple[int, int, float, float]]:
    return [
        (index, int(period), start, end)
        for index, unit in enumerate(units)
        for start, end in unit.zones_mw
        for period in np.flatnonzero((start + 1e-9 < schedule_mw[index]) & (schedule_mw[index] < end - 1e-9))
        if horizon.running_hours[index, period]
    ]


def _onto_edges(horizon: Horizon, units: Sequence[Unit], schedule_mw: Matrix) -> Matrix:
    """Out of the zones, where rounding has left it just inside."""
    for path_mw, hours, unit in zip(schedule_mw, horizon.running_hours, units, strict=True):
        for edge_mw in np.ravel(unit.zones_mw):
            path_mw[(np.abs(path_mw - edge_mw) <= 1e-9) & (hours > 0)] = edge_mw
    return schedule_mw


def _why_not(
    horizon: Horizon, units: Sequence[Unit], periods: Periods, misses_mw: Matrix, binding: Mask | None, has_zones: bool
) -> str:
    titles, parts = periods.titles, []
    for own_mw, words in zip(misses_mw, ("MW short", "MW over", "MW of reserve missing"), strict=True):
        parts += [f"{own_mw[at]:.6g} {words} in {titles[at]}" for at in np.flatnonzero(own_mw > _MISS_MW)]
    causes = ["the prohibited zones, with the ramps"] * has_zones
    held = np.zeros((2, 0, 0), bool) if binding is None else binding.reshape(2, len(units), -1)
    for own, column in zip(held, ("ramp_up", "ramp_down"), strict=True):
        if own.any():
            steps = [f"from {titles[at - 1]} to {titles[at]}" for at in np.flatnonzero(own.any(axis=0))]
            names = [units[at].name for at in np.flatnonzero(own.any(axis=1)).tolist()]
            causes.append(f"{column} of unit{'s' * (len(names) > 1)} {some_of(names)}, {some_of(steps, 4)}")
    lowest_mw = horizon.ranges.low_mw[horizon.ranges.first[:-1], np.newaxis] * (horizon.running_hours > 0)
    is_held = (horizon.high_mw < horizon.available_mw) * misses_mw[0] + (horizon.low_mw > lowest_mw) * misses_mw[
        1
    ] > _MISS_MW
    for own, words in ((is_held[:, :1], "from p_prev"), (is_held[:, 1:], "beside a period in which it is off")):
        if names := [units[at].name for at in np.flatnonzero(own.any(axis=1)).tolist()]:
            causes.append(f"the ramp {words}, for unit{'s' * (len(names) > 1)} {some_of(names)}")
    if misses_mw[2].max() > _MISS_MW or not causes:
        causes.append("the reserve, to which a unit adds its unused availability, up to an hour's ramp_up")
    return f"the demand cannot be met. The nearest schedule is {some_of(parts)}. In the way: {'; and '.join(causes)}."
