"""Settle who runs when: from a fleet and a commitment to the horizon that kernels and solvers take."""

import numpy as np

from systems.arrays import Cube
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import no_losses
from systems.dispatch.rules import rules_for


def horizon_for(fleet: Fleet, commitment: Commitment | None = None, curves: Cube | None = None) -> Horizon:
    """What the units can do in each period, with each of the fleet's rules narrowing it in turn.

    A unit runs where the commitment says so and it is available; without one, wherever it is available. `curves`
    are those of the objectives, and otherwise all that the units have.
    """
    is_on = fleet.is_available
    if commitment is not None:
        if np.shape(commitment) != is_on.shape:
            raise ValueError(f"a commitment is by unit and period, {is_on.shape}, not {np.shape(commitment)}.")
        is_on = is_on & np.asarray(commitment, bool)
    units, periods = is_on.shape
    horizon = Horizon(
        curves=fleet.curves if curves is None else curves,
        ranges=fleet.ranges,
        losses=fleet.losses or no_losses(units),
        hours=fleet.periods.hours,
        demand_mw=fleet.periods.demand_mw,
        reserve_mw=fleet.periods.reserve_mw,
        running_hours=np.where(is_on, fleet.periods.hours, 0.0),
        low_mw=np.full((units, periods), -np.inf),
        high_mw=np.full((units, periods), np.inf),
        rise_mw=np.full((units, periods + 1), np.inf),
        fall_mw=np.full((units, periods + 1), np.inf),
        available_mw=np.full((units, periods), np.inf),
        reach_mw=np.full(units, np.inf),
    )
    for rule in rules_for(fleet):
        horizon = rule.narrowed(fleet, horizon)
    # Kernels take arrays in C order, and a result should not show -0.
    limits = ("running_hours", "low_mw", "high_mw", "rise_mw", "fall_mw", "available_mw")
    return horizon._replace(**{name: np.add(getattr(horizon, name), 0.0, order="C") for name in limits})
