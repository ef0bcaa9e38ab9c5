"""In each period the running units have the spinning reserve to spare.

A unit adds its unused availability, up to what it can ramp in an hour.
"""

from collections.abc import Iterator

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.rule import WHOLE_FLEET, Audit, Entries, LinearRows, Miss, PlantRule
from systems.kernels.compiled import kernel_part


class Reserve(PlantRule):
    name = "reserve"

    def applies_to(self, fleet: Fleet) -> bool:
        return bool(fleet.periods.reserve_mw.any())

    def breaches(self, audit: Audit) -> Iterator[Miss]:
        lack_mw = audit.horizon.reserve_mw - spares_mw(audit.horizon, audit.outputs_mw).clip(0).sum(axis=0)
        return audit.misses_of_fleet(lack_mw, "the spinning reserve is {:.4g} MW short")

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
