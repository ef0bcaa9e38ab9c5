"""Find one feasible schedule by linear programming, or say what stands in the way.

Each period may miss its balance and its reserve, and the sum of the misses is minimised. Losses are linearised again
and again. Zones enter as integer choices, for the units and periods that have run into one.

With integer choices, HiGHS stops early and keeps the rows less exactly than we need. So if that finds nothing, a strict
pass allows no miss, and then solves again as a linear programme with each zone's side fixed.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from systems.arrays import Mask, Matrix, Vector
from systems.dispatch.horizon import Horizon, Periods
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of
from systems.interruptible import interruptible

_MISS_MW = 2e-7
_INFEASIBLE = 2  # a status of linprog
_MOST_ROUNDS = 60
_MOST_NODES = 20_000
_PULL = 1e-5  # towards the last schedule, so that the linearised loss settles
_OPTIONS = {"primal_feasibility_tolerance": 1e-9}


Zone = tuple[int, int, float, float]  # the unit, the period, and its edges in MW


class NoScheduleError(InputError):
    def __init__(self, message: str, shortfall: str = "", is_proved: bool = True) -> None:
        super().__init__(message)
        self.shortfall, self.is_proved = shortfall or message.rstrip("."), is_proved


class _Nearest(NamedTuple):
    schedule_mw: Matrix
    misses_mw: Matrix  # by period: the lack, the excess and the lack of reserve
    binding: Mask | None  # which ramps hold it back, if that is known
    sides: Vector  # by zone: 0 below it, and 1 above

    @property
    def is_feasible(self) -> bool:
        return bool(self.misses_mw.max() <= _MISS_MW)


class _ImpossibleError(Exception):
    """HiGHS has proved that the programme has no solution."""


def feasible_schedule(horizon: Horizon, units: Sequence[Unit], periods: Periods) -> Matrix:
    """Raises NoScheduleError if it finds none."""
    _check_units(horizon, units, periods)
    _check_each_period(horizon, periods)
    low_mw, span_mw = horizon.low_mw, horizon.high_mw - horizon.low_mw
    shares = (horizon.demand_mw - low_mw.sum(axis=0)) / np.maximum(span_mw.sum(axis=0), 1e-9)
    start_mw, zones = low_mw + shares.clip(0, 1) * span_mw, list[Zone]()
    nearest, is_settled = _settled(horizon, units, start_mw, zones, _nearest)
    is_proved = not horizon.losses.b_per_mw.size  # a linearised loss proves nothing
    if zones and not (is_settled and nearest.is_feasible):
        try:
            strict, is_settled = _settled(horizon, units, nearest.schedule_mw, zones, _strictly_nearest)
            nearest, is_proved = strict, False
        except _ImpossibleError:
            is_settled = False
    if not (is_settled and nearest.is_feasible):
        raise _why_not(horizon, units, periods, nearest, bool(zones), is_proved)
    return _onto_edges(horizon, units, nearest.schedule_mw)


def _settled(
    horizon: Horizon,
    units: Sequence[Unit],
    start_mw: Matrix,
    zones: list[Zone],
    solve: Callable[[Horizon, Matrix, list[Zone]], _Nearest | None],
) -> tuple[_Nearest, bool]:
    """Solve until no new zone is entered and the linearised loss is right, and say if it came to that.

    Each zone that is entered is added to `zones`.
    """
    found = _Nearest(start_mw, np.zeros((3, len(horizon.hours))), None, np.empty(0))
    for _ in range(_MOST_ROUNDS):
        before_mw = found.schedule_mw
        if (solved := solve(horizon, before_mw, zones)) is None:
            break
        found = solved
        entered = _entered_zones(horizon, units, found.schedule_mw)
        zones += [zone for zone in entered if zone not in zones]
        step_mw, b_per_mw = found.schedule_mw - before_mw, horizon.losses.b_per_mw
        error_mw = np.abs((step_mw * (b_per_mw @ step_mw)).sum(axis=0)).max() if b_per_mw.size else 0.0
        if not entered and error_mw < max(_MISS_MW / 10, 1e-3 * found.misses_mw.max()):
            return found, True
    return found, False


def _strictly_nearest(horizon: Horizon, near_mw: Matrix, zones: list[Zone]) -> _Nearest | None:
    """It keeps the sides that it is on for as long as those will do, so that the linearised loss can settle."""
    sides = np.array([near_mw[unit, period] > (start + end) / 2 for unit, period, start, end in zones], float)
    if (kept := _nearest(horizon, near_mw, zones, sides)) and kept.is_feasible:
        return kept
    chosen = _nearest(horizon, near_mw, zones, may_miss=False)
    return chosen and _nearest(horizon, near_mw, zones, chosen.sides)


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
                stuck = f"in {title}, unit {unit.name} can run at no output"
                raise NoScheduleError(
                    f"{stuck}: its ramps{' and zones' if unit.zones_mw else ''} keep it from all that its limits and "
                    f"its availability of {horizon.available_mw[index, period]:.10g} MW allow.",
                    stuck,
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
            raise NoScheduleError(
                f"the demand is outside what the units {words}{net}, by their {limit}, in {some_of(cases)}."
            )


def _nearest(
    horizon: Horizon, near_mw: Matrix, zones: list[Zone], sides: Vector | None = None, may_miss: bool = True
) -> _Nearest | None:
    """None if HiGHS gives up. `sides` fixes that of each zone."""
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
        np.tile([[0], [np.inf if may_miss else 0]], 3 * periods),
        np.array([np.zeros(spares), horizon.reach_mw.repeat(periods)[:spares]]),
        np.tile([[0], [1]], len(zones)) if sides is None else np.array([sides, sides]),
    ]
    has_choices = bool(zones) and sides is None
    widths = [own.shape[1] for own in bounds]
    solve = partial(
        linprog,
        np.repeat([_PULL, _PULL, 1, 0, 0], widths)
        * np.repeat([1, 0.5, 1], [2 * (size + periods), periods, spares + len(zones)]),
        A_ub=sparse.vstack([matrix for matrix, _ in rows]),
        b_ub=np.concatenate([limit for _, limit in rows]),
        A_eq=row(sums @ sparse.diags(1 - slopes.ravel()), lack=misses, excess=-misses),
        b_eq=horizon.demand_mw + losses_mw(horizon, near_mw) - near_mw.sum(axis=0),
        bounds=np.hstack(bounds).T,
        integrality=np.repeat([0, 0, 0, 0, 1], widths) if has_choices else None,
        options=_OPTIONS | ({"mip_rel_gap": 0.9, "mip_max_nodes": _MOST_NODES} if has_choices else {}),
    )
    found = interruptible(solve)
    if found.status == _INFEASIBLE and not may_miss:
        raise _ImpossibleError
    if found.x is None:
        return None
    ups, downs, missed, _, chosen = np.split(found.x, np.cumsum(widths)[:-1])
    binding = None
    if not zones:
        binding = np.zeros(2 * size, bool)
        binding[is_ramp] = np.abs(found.ineqlin.marginals[: is_ramp.sum()]) > 0.01
    schedule_mw = (near + ups - downs).clip(low, high).reshape(units, periods)
    return _Nearest(schedule_mw, missed.reshape(3, periods), binding, chosen.round())


def _entered_zones(horizon: Horizon, units: Sequence[Unit], schedule_mw: Matrix) -> list[Zone]:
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
    horizon: Horizon, units: Sequence[Unit], periods: Periods, nearest: _Nearest, has_zones: bool, is_proved: bool
) -> NoScheduleError:
    (_, misses_mw, binding, _), titles, parts = nearest, periods.titles, []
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
    verdict = "the demand cannot be met" if is_proved else "no schedule was found that meets the demand"
    shortfall = f"the nearest schedule is {some_of(parts)}" if parts else "every schedule found enters a zone"
    return NoScheduleError(f"{verdict}: {shortfall}. In the way: {'; and '.join(causes)}.", shortfall, is_proved)
