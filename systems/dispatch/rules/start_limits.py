"""In its first period on, a unit's output and reserve are at most p_start. In its last, they are at most p_stop."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Matrix
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.rule import Audit, LinearRows, Miss, PlantRule, UnitPath, finite_or_none, is_at
from systems.dispatch.units import Unit


class StartLimits(PlantRule):
    name = "start limit"

    def applies_to(self, fleet: Fleet) -> bool:
        return not fleet.is_one_hour and bool(np.isfinite(fleet.start_limits_mw).any())

    def narrowed(self, fleet: Fleet, horizon: Horizon) -> Horizon:
        most_mw = np.minimum(*_limits_mw(fleet, horizon.running_hours > 0))
        return horizon._replace(
            high_mw=np.minimum(horizon.high_mw, most_mw), available_mw=np.minimum(horizon.available_mw, most_mw)
        )

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        first_mw, last_mw = _limits_mw(audit.fleet, audit.is_on)
        yield from audit.misses_of_units(
            audit.outputs_mw - first_mw,
            lambda unit: f"above its p_start of {unit.start_limits_mw[0]:.10g} MW, as it has just started",
        )
        yield from audit.misses_of_units(
            audit.outputs_mw - last_mw,
            lambda unit: f"above its p_stop of {unit.start_limits_mw[1]:.10g} MW, as it then stops",
        )
        for index in np.flatnonzero(audit.fleet.is_available[:, 0] & ~audit.is_on[:, 0]).tolist():
            unit = audit.fleet.units[index]
            excess_mw = (unit.previous_mw or 0.0) - unit.start_limits_mw[1]
            if excess_mw > audit.allowed_mw:
                words = f"is off, but its p_prev is {excess_mw:.4g} MW above its p_stop"
                yield Miss(0, index, excess_mw, words, is_in_mw=False)

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """No rows, since these limits are bounds of the outputs and of the reserve."""
        return LinearRows()

    def unit_facts(self, fleet: Fleet, unit: Unit) -> dict[str, Any]:
        if not np.isfinite(unit.start_limits_mw).any():
            return {}
        return {"start_limits_mw": finite_or_none(unit.start_limits_mw), "was_on": unit.initial_h > 0}

    def binding(self, path: UnitPath, period: int) -> Iterator[str]:
        first_mw, last_mw = path.facts.get("start_limits_mw", (None, None))
        output_mw = path.outputs_mw[period]
        if first_mw is not None and is_at(output_mw, first_mw):
            was_on = path.is_on[period - 1] if period else path.facts["was_on"]
            if not was_on:
                yield "p_start"
        if last_mw is not None and is_at(output_mw, last_mw) and not path.is_on[period : period + 2].all():
            yield "p_stop"


def _limits_mw(fleet: Fleet, is_on: Commitment) -> tuple[Matrix, Matrix]:
    """p_start in each first period on, and p_stop in each last. They are infinite elsewhere."""
    is_first = is_on & ~np.column_stack([fleet.initial_h > 0, is_on[:, :-1]])
    is_last = is_on & ~np.column_stack([is_on[:, 1:], is_on[:, -1]])
    first_mw, last_mw = fleet.start_limits_mw[..., np.newaxis]
    return np.where(is_first, first_mw, np.inf), np.where(is_last, last_mw, np.inf)
