"""In each period, generation meets the demand plus the loss."""

from collections.abc import Iterator

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import incremental_losses, loss_and_slopes, losses_by_period_mw
from systems.dispatch.rules.rule import WHOLE_FLEET, Audit, Entries, LinearRows, Miss, PlantRule
from systems.kernels.compiled import kernel_part

BALANCE_TOLERANCE_MW = 1e-6


class Balance(PlantRule):
    name = "balance"

    def applies_to(self, fleet: Fleet) -> bool:
        return True

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        yield from audit.misses_of_fleet(audit.surpluses_mw, "generation is {:.4g} MW over demand plus loss")
        yield from audit.misses_of_fleet(-audit.surpluses_mw, "generation is {:.4g} MW short of demand plus loss")

    def linear_rows(self, fleet: Fleet, horizon: Horizon, near_mw: Matrix) -> LinearRows:
        """One row for each period, with the loss replaced by its tangent."""
        periods = np.arange(near_mw.shape[1])
        outputs = np.arange(near_mw.size)
        gains = 1 - incremental_losses(horizon.losses, near_mw).ravel()
        lack_mw = shortfalls_mw(horizon, near_mw)
        on_steps = Entries(outputs % len(periods), outputs, gains)
        return LinearRows(lack_mw, lack_mw, periods, np.full(len(periods), WHOLE_FLEET), on_steps, are_equalities=True)


def shortfalls_mw(horizon: Horizon, schedule_mw: Matrix) -> Vector:
    """By period, what generation lacks of the demand plus the loss."""
    return horizon.demand_mw + losses_by_period_mw(horizon.losses, schedule_mw) - schedule_mw.sum(axis=0)


@kernel_part
def surplus_mw(horizon: Horizon, period: int, outputs_mw: Vector, slopes: Vector) -> float:
    """One period's generation less its demand and loss. Fills `slopes` with the incremental losses."""
    surplus = -horizon.demand_mw[period] - loss_and_slopes(horizon.losses, outputs_mw, slopes)
    for unit in range(len(outputs_mw)):
        surplus += outputs_mw[unit]
    return surplus


@kernel_part
def balance_violation_mw(surplus: float) -> float:
    """The imbalance, if it is beyond the tolerance. NaN stays NaN."""
    return 0.0 if abs(surplus) <= BALANCE_TOLERANCE_MW else abs(surplus)


@kernel_part
def balanced_within_mw(demand_mw: float) -> float:
    """The mismatch at which repair stops: just above the rounding error of summing the outputs."""
    return min(1e-9 + 1e-13 * abs(demand_mw), 5e-7)
