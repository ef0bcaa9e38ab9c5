"""Steer an adaptive run by what its epochs show: move the budget, and restart islands when the front stalls.

As with migrants, what epoch e shows is acted on in epoch e + 2, so that no island waits for another.
"""

from collections.abc import Sequence

import numpy as np
from typing_extensions import TypedDict

from islands.archipelago.budget import LEAD_SHARE, Deal, shares_for, updated_rewards
from islands.archipelago.island import Island
from islands.archipelago.width import Width
from systems.arrays import Indices, Mask, Vector

# In shares of the run:
_WATCH = 0.05
_AWAY = 0.2  # for which a restarted island is sheltered
_LAST_RESTART = 0.75
_STALLED_GAIN = 1e-3  # of the hypervolume, within a watch


class SteeringState(TypedDict):
    """All that steering knows, as a checkpoint holds it."""

    deal: tuple[Indices, Vector]  # of the last merged epoch
    rewards: Vector
    shares: list[Vector]  # for the next two epochs
    watch: tuple[float, float]  # the progress at which it began, and the gain since
    restart: tuple[int, float]  # the epoch of the latest, and the progress at which its shelter ends


class Steering:
    def __init__(self, islands: Sequence[Island], total: int | None, width: Width | None, lead: float | None) -> None:
        self._islands = islands
        self._total = total
        self._lead = lead
        self._leads = np.array([island.algorithm.learns_from_all for island in islands])
        # Evaluations are dealt in whole generations, but an island whose broods overlap can take any number.
        self._sizes = np.array([1 if width and island.algorithm.overlaps else island.brood for island in islands])
        self._first_timed_epoch = sum(island.brood for island in islands)
        # Beside an island that reads the problem's structure, a blind search from scratch never catches up.
        is_blind = not any(island.algorithm.structure_aware for island in islands)
        self._can_restart = np.array([is_blind and island.restarts for island in islands])
        self._designs = np.array([len(island.designs) for island in islands])
        equal = np.full(len(islands), 1 / len(islands))
        self.state: SteeringState = {
            "deal": (self._designs, np.zeros(len(islands))),
            "rewards": equal,
            "shares": [self._with_lead(equal, 0.0)] * 2,
            "watch": (0.0, 0.0),
            "restart": (-1, 0.0),
        }

    def deals(self, merged_epochs: int, epoch_evaluations: int) -> list[Deal]:
        """That of the last merged epoch, and those of the next two."""
        deals = [Deal(*self.state["deal"])]
        for epoch, shares in enumerate(self.state["shares"], merged_epochs):
            # When only time ends the run, evaluations may be slow, so the epochs start short.
            most = epoch_evaluations if self._total else self._first_timed_epoch * (1 + epoch // 4)
            deals.append(deals[-1].after(shares, min(epoch_evaluations, most), self._sizes, self._total, not epoch))
        return deals

    def restarting(self, epoch: int) -> Mask:
        return self._can_restart & (epoch == self.state["restart"][0])

    def away(self, epoch: int, progress: float) -> Mask:
        """Which islands are sheltered after a restart."""
        since, until = self.state["restart"]
        return self._can_restart & (epoch == since or (epoch > since and progress < until))

    def learn(self, epoch: int, deal: Deal, progress: float, gains: Vector, spent: Indices, has_front: bool) -> None:
        """Close an epoch, in which each island gained so much for what it spent."""
        began, gained = self.state["watch"]
        restart = self.state["restart"]
        gained += float(gains.max()) if has_front else _STALLED_GAIN
        if abs(progress - began) >= _WATCH:  # progress falls back when a run is extended
            if gained < _STALLED_GAIN and restart[1] <= progress < _LAST_RESTART and epoch > restart[0]:
                restart = epoch + 2, progress + _AWAY
            began, gained = progress, 0.0
        self.state = {**self.state, "deal": (*deal,), "watch": (began, gained), "restart": restart}
        is_sheltered = self.away(epoch + 2, progress) | [progress < island.shelter for island in self._islands]
        self.state["rewards"] = updated_rewards(self.state["rewards"], gains, spent)
        shares = shares_for(self.state["rewards"], is_sheltered, [island.label for island in self._islands])
        self.state["shares"] = [self.state["shares"][1], self._with_lead(shares, progress)]

    def _with_lead(self, shares: Vector, progress: float) -> Vector:
        """The leaders get at least LEAD_SHARE until their lead ends, and nothing afterwards."""
        if self._lead is None or self._leads.all() or not self._leads.any():
            return shares
        led = max(shares[self._leads].sum(), LEAD_SHARE) if progress < self._lead else 0.0
        return np.where(self._leads, led / self._leads.sum(), shares * (1 - led) / shares[~self._leads].sum())
