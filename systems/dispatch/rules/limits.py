"""A running unit stays between p_min and what is available of p_max, and one that is off gives nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.rule import Audit, LinearRows, Miss, PlantRule, UnitPath, finite_or_none, is_at
from systems.dispatch.units import Unit
from systems.kernels.compiled import kernel_part


class OutputLimits(PlantRule):
    name = "limit"

    def applies_to(self, fleet: Fleet) -> bool:
        return True

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        is_on = horizon.running_hours > 0
        lowest_mw, highest_mw = fleet.box_mw[..., np.newaxis] * is_on
        available_mw = fleet.most_mw * is_on
        return horizon._replace(
            low_mw=np.maximum(horizon.low_mw, lowest_mw),
            high_mw=np.minimum(horizon.high_mw, np.minimum(highest_mw, available_mw)),
            available_mw=available_mw,
        )

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        if audit.fleet.is_one_hour:
            yield from audit.misses_of_window("limit", lambda unit: unit.limits_mw)
            return
        least_mw = audit.fleet.limits_mw[0, :, np.newaxis] * audit.is_on
        over_mw = audit.outputs_mw - audit.fleet.most_mw * audit.is_on
        is_stopped = audit.fleet.is_available & ~audit.is_on
        yield from audit.misses_of_units(least_mw - audit.outputs_mw, "below its lower limit")
        yield from audit.misses_of_units(over_mw * ~is_stopped, "above its upper limit or its availability")
        yield from audit.misses_of_units(over_mw * is_stopped, "above 0, though it is marked as off")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """No rows, since these limits are the bounds of the outputs."""
        return LinearRows()

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        return {"limits_mw": finite_or_none(unit.limits_mw)}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        low_mw, high_mw = path.facts["limits_mw"]
        if is_at(path.outputs_mw[period], low_mw):
            yield "lower limit" if low_mw < high_mw else "fixed"
        elif is_at(path.outputs_mw[period], path.available_mw[period]):
            yield "upper limit" if path.available_mw[period] == high_mw else "availability"


class Minimum(PlantRule):
    """The least output by period, as for water that must be taken. A unit that has one cannot be off."""

    name = "minimum"

    def applies_to(self, fleet: Fleet) -> bool:
        return fleet.minimum_mw is not None

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        return horizon._replace(low_mw=np.maximum(horizon.low_mw, fleet.floors_mw))

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        return audit.misses_of_units(audit.fleet.floors_mw - audit.outputs_mw, "below its minimum for that period")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """No rows, since these limits are bounds of the outputs."""
        return LinearRows()

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        if fleet.minimum_mw is None:
            return {}
        floors_mw = fleet.minimum_mw[[each.name for each in fleet.units].index(unit.name)]
        return {"minimum_mw": finite_or_none(floors_mw)} if np.isfinite(floors_mw).any() else {}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        floor_mw = path.facts["minimum_mw"][period] if "minimum_mw" in path.facts else None
        if floor_mw is not None and is_at(path.outputs_mw[period], floor_mw):
            yield "minimum"


class OutputCaps(PlantRule):
    """A user's limits on outputs, such as p_wind<=60. To a solver they are limits like the units' own."""

    name = "limit"

    def applies_to(self, fleet: Fleet) -> bool:
        return bool(fleet.output_caps) or (fleet.is_one_hour and any(unit.is_capped for unit in fleet.units))

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        low_mw, high_mw = capped_limits_mw(fleet)
        return horizon._replace(low_mw=np.maximum(horizon.low_mw, low_mw), high_mw=np.minimum(horizon.high_mw, high_mw))

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        if audit.fleet.is_one_hour:
            yield from audit.misses_of_window("--limit", lambda unit: unit.capped_mw)
            return
        for cap in audit.fleet.output_caps:
            outputs = audit.fleet.outputs_under(cap)
            beyond_mw = np.zeros(audit.outputs_mw.shape)
            beyond_mw.flat[outputs] = (audit.outputs_mw.flat[outputs] - cap.edge) * (1 if cap.is_upper else -1)
            yield from audit.misses_of_units(beyond_mw, f"beyond the limit {cap}")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """No rows, since these limits are bounds of the outputs."""
        return LinearRows()


def capped_limits_mw(fleet: Fleet) -> tuple[Matrix, Matrix]:
    """By unit and period, the least and the most that a user's limits allow."""
    low_mw = np.full(fleet.available_mw.shape, -np.inf)
    high_mw = np.full(fleet.available_mw.shape, np.inf)
    for cap in fleet.output_caps:
        outputs = fleet.outputs_under(cap)
        if cap.is_upper:
            high_mw.flat[outputs] = np.minimum(high_mw.flat[outputs], cap.edge)
        else:
            low_mw.flat[outputs] = np.maximum(low_mw.flat[outputs], cap.edge)
    return low_mw, high_mw


@kernel_part
def limit_violation_mw(horizon: Horizon, unit: int, period: int, output_mw: float) -> float:
    """How far an output is outside the horizon's least and most."""
    return max(horizon.low_mw[unit, period] - output_mw, output_mw - horizon.high_mw[unit, period], 0.0)
