"""Make any schedule with a commitment feasible, so that ordinary algorithms can search among them.

The stores are kept within their levels, the commitment is mended, and the outputs are repaired as any schedule's are.
"""

import numpy as np

from systems.arrays import Cube, Matrix, Vector
from systems.dispatch.commitment.formulation import SUPPORT as PROGRAMME_SUPPORT
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.commitment.switch_repair import LEAST, MOST, courses_of, mended_commitment
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import losses_by_period_mw
from systems.dispatch.running import horizon_for
from systems.dispatch.schedule.repair import repaired_schedules
from systems.dispatch.units import Store

SUPPORT = PROGRAMME_SUPPORT._replace(who="the repair of a commitment")


class CommitmentRepair:
    """`merits` are by unit, and less for one that should start sooner."""

    def __init__(self, fleet: Fleet, freedom: Freedom, merits: Vector) -> None:
        self._fleet = fleet
        self._freedom = freedom
        self._courses = courses_of(fleet, freedom, merits)
        self._stores = list(fleet.stores)
        self._demand_mw = fleet.periods.demand_mw
        if fleet.losses:
            most_mw = fleet.most_mw.clip(0)
            shared_mw = most_mw * (self._demand_mw / np.maximum(most_mw.sum(axis=0), 1e-9))
            self._demand_mw = self._demand_mw + losses_by_period_mw(fleet.losses, shared_mw)

    def mended(self, outputs_mw: Matrix, is_on: Commitment, caution: float = 0.0) -> tuple[Matrix, Commitment]:
        """A schedule near this one, which is most often feasible.

        With `caution`, the stores rest, the outputs are even, and that share of the demand is committed as well.
        """
        fleet = self._fleet
        outputs_mw = outputs_mw.copy()
        low_mw, high_mw = self._freedom.low_mw.copy(), self._freedom.high_mw.copy()
        for unit, store in fleet.stores.items():
            wished_mw = outputs_mw[unit] * (not caution)
            path_mw = _within_levels_mw(store, wished_mw, low_mw[unit], high_mw[unit], fleet.periods.hours)
            outputs_mw[unit] = low_mw[unit] = high_mw[unit] = path_mw
        freedom = self._freedom._replace(low_mw=low_mw, high_mw=high_mw)
        room_mw = caution * np.abs(self._demand_mw)
        wishes = np.ascontiguousarray(is_on, np.int64)
        status, envelopes = mended_commitment(
            freedom, self._courses, wishes, self._demand_mw, fleet.periods.reserve_mw, room_mw
        )
        is_on = status.astype(bool)
        horizon = horizon_for(fleet, is_on)._replace(
            low_mw=envelopes[:, LEAST] + 0.0, high_mw=np.maximum(envelopes[:, MOST], envelopes[:, LEAST])
        )
        even_mw = self._even_mw(horizon)
        return _repaired_mw(horizon, even_mw, even_mw if caution else outputs_mw), is_on

    def around(self, outputs_mw: Matrix, anchor_mw: Matrix, is_on: Commitment) -> Matrix:
        """The outputs made to fit the commitment and the stores of a feasible schedule."""
        horizon = horizon_for(self._fleet, is_on)
        horizon.low_mw[self._stores] = horizon.high_mw[self._stores] = anchor_mw[self._stores]
        return _repaired_mw(horizon, np.ascontiguousarray(anchor_mw), outputs_mw)

    def _even_mw(self, horizon: Horizon) -> Matrix:
        """Each unit at the same share of its range, with those that give no reserve filled first."""
        even_mw = horizon.low_mw.copy()
        for is_filled in (~self._fleet.gives_reserve, self._fleet.gives_reserve):
            spans_mw = (horizon.high_mw - horizon.low_mw) * is_filled[:, np.newaxis]
            shares = (self._demand_mw - even_mw.sum(axis=0)) / np.maximum(spans_mw.sum(axis=0), 1e-9)
            even_mw += spans_mw * shares.clip(0, 1)
        return even_mw


def _repaired_mw(horizon: Horizon, anchor_mw: Matrix, outputs_mw: Matrix) -> Cube:
    row = np.ascontiguousarray(outputs_mw).reshape(1, -1)
    return repaired_schedules(horizon, anchor_mw, row).reshape(outputs_mw.shape)


def _within_levels_mw(store: Store, wished_mw: Vector, low_mw: Vector, high_mw: Vector, hours: Vector) -> Vector:
    """The outputs nearest to these that neither overfill the store, nor leave it too low to recover by the end."""
    gains_mwh = -low_mw.clip(max=0) * store.one_way * hours
    floors_mwh = (store.initial_mwh - (gains_mwh.sum() - np.cumsum(gains_mwh))).clip(0)
    path_mw = wished_mw.clip(low_mw, high_mw)
    level_mwh = store.initial_mwh
    for period, length_h in enumerate(hours.tolist()):
        output_mw = path_mw[period]
        drawn_mwh = length_h * (output_mw / store.one_way if output_mw > 0 else output_mw * store.one_way)
        drawn_mwh = min(max(drawn_mwh, level_mwh - store.energy_mwh), level_mwh - floors_mwh[period])
        path_mw[period] = (drawn_mwh * store.one_way if drawn_mwh > 0 else drawn_mwh / store.one_way) / length_h
        level_mwh -= drawn_mwh
    return path_mw.clip(low_mw, high_mw)
