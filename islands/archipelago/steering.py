"""Steer an adaptive run by what its epochs show: move the budget, end shelters, and restart when the front stalls.

As with migrants, what epoch e shows is acted on in epoch e + 2, so that no island waits for another.
"""

import math
from collections.abc import Sequence
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from islands.archipelago.budget import (
    FLOOR,
    LEAD_SHARE,
    MOST_GUARANTEED,
    Deal,
    earned_floors,
    explorers_share,
    shares_for,
    sheltered_floors,
    updated_rewards,
)
from islands.archipelago.island import Island, State
from islands.archipelago.width import Width
from systems.arrays import Indices, Mask, Vector

# In shares of the run:
_WATCH = 0.05
_AWAY = 0.2  # for which a restarted island is sheltered
_LAST_RESTART = 0.75
_LAST_EXPLORING = 0.85
_STALLED_GAIN = 1e-3  # of the hypervolume, within a watch


class SteeringState(TypedDict):
    """All that steering knows, as a checkpoint holds it."""

    deal: tuple[Indices, Vector]  # of the last merged epoch
    rewards: Vector
    shares: list[Vector]  # for the next two epochs
    watch: tuple[float, float]  # the progress at which it began, and the gain since
    restart: tuple[int, float]  # the epoch of the latest, and the progress at which its shelter ends
    growth: NotRequired[float]  # of the hypervolume in the last watch, as a rate per whole run
    shelter_ends: NotRequired[Vector]  # by island, the epoch from which it has needed its shelter no more


class Steering:
    def __init__(
        self,
        islands: Sequence[Island],
        total: int | None,
        width: Width | None,
        lead: float | None,
        follows_evidence: bool,
    ) -> None:
        self._islands = islands
        self._total = total
        self._lead = lead or 0.0
        self._leads = np.array([island.algorithm.learns_from_all for island in islands])
        self._has_lead = lead is not None and self._leads.any() and not self._leads.all()
        # Evaluations are dealt in whole generations, but an island whose broods overlap can take any number.
        self._sizes = np.array([1 if width and island.algorithm.overlaps else island.brood for island in islands])
        self._first_timed_epoch = sum(island.brood for island in islands)
        # Beside an island that reads the problem's structure, a blind search from scratch never catches up.
        is_blind = not any(island.algorithm.structure_aware for island in islands)
        self._can_restart = np.array([is_blind and island.restarts for island in islands])
        self.lets_islands_sleep = follows_evidence and is_blind
        self._explores = np.array([island.algorithm.explores for island in islands])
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

    def sheltered(self, epoch: int, progress: float) -> Mask:
        """Which islands are in their first shelter, or in that after a restart."""
        is_needed = epoch < self.state.get("shelter_ends", np.inf)
        is_in_first = is_needed & np.array([progress < island.shelter for island in self._islands])
        since, until = self.state["restart"]
        return is_in_first | (self._can_restart & (epoch == since or (epoch > since and progress < until)))

    def learn(
        self,
        epoch: int,
        deal: Deal,
        progress: float,
        gains: Vector,
        spent: Indices,
        has_front: bool,
        states: Sequence[State],
    ) -> None:
        """Close an epoch, in which each island gained so much for what it spent."""
        self.state = {**self.state, "deal": (*deal,), "rewards": updated_rewards(self.state["rewards"], gains, spent)}
        self._watch(epoch, progress, float(gains.max()), has_front)
        rewards = self.state["rewards"]
        if self.lets_islands_sleep:
            self._end_needless_shelters(epoch + 2, progress, states)
            if self._has_lead and progress >= self._lead:  # what the leaders once earned no longer counts
                rewards = np.where(self._leads, 0.0, rewards)
        shares = shares_for(rewards, self._floors(rewards, epoch + 2, progress))
        self.state["shares"] = [self.state["shares"][1], self._with_lead(shares, progress)]

    def _watch(self, epoch: int, progress: float, gain: float, has_front: bool) -> None:
        """Add up the front's growth. At the end of each watch, note its rate, and order a restart if it has stalled."""
        began, gained = self.state["watch"]
        gained += gain if has_front else _STALLED_GAIN
        self.state["watch"] = began, gained
        if abs(progress - began) < _WATCH:  # progress falls back when a run is extended
            return
        self.state["watch"] = progress, 0.0
        if self.lets_islands_sleep and has_front:
            self.state["growth"] = gained / abs(progress - began)
        since, until = self.state["restart"]
        if gained < _STALLED_GAIN and until <= progress < _LAST_RESTART and epoch > since:
            self.state["restart"] = epoch + 2, progress + _AWAY

    def _end_needless_shelters(self, epoch: int, progress: float, states: Sequence[State]) -> None:
        is_needed = [
            island.algorithm.needs_shelter(island.parameters, state.population, progress)
            for island, state in zip(self._islands, states, strict=True)
        ]
        ends = np.where(is_needed, np.inf, epoch)
        self.state["shelter_ends"] = np.minimum(self.state.get("shelter_ends", ends), ends)

    def _floors(self, rewards: Vector, epoch: int, progress: float) -> Vector:
        """The least share of each island."""
        islands = self._islands
        guaranteed = sheltered_floors(self.sheltered(epoch, progress), [island.label for island in islands])
        if not self.lets_islands_sleep:
            return np.maximum(guaranteed, FLOOR / len(islands))
        if self._explores.any() and progress < _LAST_EXPLORING:
            growth = self.state.get("growth", math.inf)
            spent = int(self.state["deal"][0][self._explores].sum())
            share = explorers_share(growth, self._total or math.inf, spent, len(islands[0].problem.lower))
            guaranteed[self._explores] += min(share, MOST_GUARANTEED - guaranteed.sum()) / self._explores.sum()
        return np.maximum(guaranteed, earned_floors(rewards))

    def _with_lead(self, shares: Vector, progress: float) -> Vector:
        """The leaders get at least LEAD_SHARE until their lead ends, and nothing afterwards."""
        if not self._has_lead:
            return shares
        led = max(shares[self._leads].sum(), LEAD_SHARE) if progress < self._lead else 0.0
        return np.where(self._leads, led / self._leads.sum(), shares * (1 - led) / shares[~self._leads].sum())
