"""In each period the running units have the spinning reserve to spare.

A unit adds its unused availability, up to what it can ramp in an hour. By PGLib's rules, it adds up to what is left
of its ramp from the period before.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.ramps import most_from_before_mw
from systems.dispatch.rules.rule import WHOLE_FLEET, Audit, Entries, LinearRows, Miss, PlantRule
from systems.kernels.compiled import kernel_part


class Reserve(PlantRule):
    name = "reserve"

    def applies_to(self, fleet: Fleet) -> bool:
        return bool(fleet.periods.reserve_mw.any()) and not fleet.has_pglib_ramps

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        return horizon._replace(reach_mw=reaches_mw(fleet))

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        lack_mw = audit.horizon.reserve_mw - self.spares_mw(audit).clip(0).sum(axis=0)
        return audit.misses_of_fleet(lack_mw, "the spinning reserve is {:.4g} MW short")

    def spares_mw(self, audit: Audit) -> Matrix:
        return spares_mw(audit.horizon, audit.outputs_mw)

    def facts(self, fleet: Fleet) -> dict[str, Any]:
        names = [unit.name for unit in fleet.units if not unit.gives_reserve]
        return {"units without reserve": names} if names else {}

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """The unknowns are each output's spare power. A row for each fits it in, and one for each period adds them."""
        size = near_mw.size
        count = near_mw.shape[1]
        outputs = np.arange(size)
        units, periods = np.divmod(outputs, count)
        return LinearRows(
            least_mw=np.append(np.full(size, -np.inf), horizon.reserve_mw),
            most_mw=np.append(horizon.available_mw - near_mw, np.full(count, np.inf)),
            periods=np.append(periods, np.arange(count)),
            units=np.append(units, np.full(count, WHOLE_FLEET)),
            on_steps=Entries(outputs, outputs, np.ones(size)),
            on_unknowns=Entries(np.append(outputs, size + periods), np.tile(outputs, 2), np.ones(2 * size)),
            unknown_bounds=np.array([np.zeros(size), horizon.reach_mw[units]]),
        )


class ReserveWithinRamps(Reserve):
    """PGLib's reserve: a unit's output and reserve together keep its ramp from the period before."""

    name = "reserve within ramps"

    def applies_to(self, fleet: Fleet) -> bool:
        return bool(fleet.periods.reserve_mw.any()) and fleet.has_pglib_ramps

    def spares_mw(self, audit: Audit) -> Matrix:
        most_mw = _most_within_ramps_mw(audit.fleet, audit.horizon, audit.outputs_mw)
        return np.minimum(super().spares_mw(audit), most_mw - audit.outputs_mw)

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """Those of any reserve, and one more for each output that a ramp leads into."""
        usual = super().linear_rows(fleet, horizon, near_mw)
        room_mw = (_most_within_ramps_mw(fleet, horizon, near_mw) - near_mw).ravel()
        outputs = np.flatnonzero(np.isfinite(room_mw))
        units, periods = np.divmod(outputs, near_mw.shape[1])
        rows = usual.row_count + np.arange(len(outputs))
        is_linked = np.isfinite(horizon.rise_mw[units, periods])
        own = Entries(rows, outputs, np.ones(len(rows)))
        before = Entries(rows[is_linked], outputs[is_linked] - 1, -np.ones(is_linked.sum()))
        return usual._replace(
            least_mw=np.append(usual.least_mw, np.full(len(rows), -np.inf)),
            most_mw=np.append(usual.most_mw, room_mw[outputs]),
            periods=np.append(usual.periods, periods),
            units=np.append(usual.units, units),
            on_steps=Entries.joined([usual.on_steps, own, before]),
            on_unknowns=Entries.joined([usual.on_unknowns, own]),
        )


def held_reserve_mw(fleet: Fleet, horizon: Horizon, schedule_mw: Matrix) -> Vector:
    """The reserve that a schedule has in each period, whether or not any is asked for."""
    rule = ReserveWithinRamps() if fleet.has_pglib_ramps else Reserve()
    audit = Audit(fleet, rule.narrowed(fleet, horizon), schedule_mw, np.empty(0), 0.0)
    return rule.spares_mw(audit).clip(0).sum(axis=0)


def _most_within_ramps_mw(fleet: Fleet, horizon: Horizon, schedule_mw: Matrix) -> Matrix:
    after_running_mw = np.roll(schedule_mw, 1, axis=1) + horizon.rise_mw[:, :-1]
    return np.minimum(after_running_mw, most_from_before_mw(fleet, horizon.running_hours > 0))


def reaches_mw(fleet: Fleet) -> Vector:
    """By unit, the most that counts as reserve, whatever its output."""
    return np.where(fleet.gives_reserve, np.inf if fleet.has_pglib_ramps else fleet.ramps_mw_per_h[1], 0.0)


def spares_mw(horizon: Horizon, schedule_mw: Matrix) -> Matrix:
    """What each unit adds to the reserve in each period."""
    return np.minimum(horizon.available_mw - schedule_mw, horizon.reach_mw[:, np.newaxis])


@kernel_part
def spare_mw(horizon: Horizon, unit: int, period: int, output_mw: float) -> float:
    """What one unit adds to the reserve in one period."""
    return min(horizon.available_mw[unit, period] - output_mw, horizon.reach_mw[unit])


@kernel_part
def reserve_lack_mw(horizon: Horizon, period: int, outputs_mw: Vector) -> float:
    """What one period's outputs leave missing of its reserve; 0 or less if nothing."""
    lack_mw = horizon.reserve_mw[period]
    if lack_mw:
        for unit in range(len(outputs_mw)):
            lack_mw -= spare_mw(horizon, unit, period, outputs_mw[unit])
    return lack_mw


@kernel_part
def reserve_violation_mw(horizon: Horizon, period: int, outputs_mw: Vector) -> float:
    lack_mw = reserve_lack_mw(horizon, period, outputs_mw)
    return 0.0 if lack_mw <= BALANCE_TOLERANCE_MW else lack_mw
