"""What the coordinator has decided about one epoch, and each island's orders that follow from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from islands.archipelago.budget import Deal
from islands.archipelago.island import Island, Orders, State
from operators.population import Population
from systems.arrays import Mask


class Arrivals(NamedTuple):
    migrants: Population
    counts: dict[int, int]  # by the island that they come from

    @classmethod
    def by_sender(cls, emigrants: Sequence[Population], senders: Sequence[int]) -> "Arrivals":
        counts = {sender: len(emigrants[sender]) for sender in senders if len(emigrants[sender])}
        nobody = emigrants[0].take(np.empty(0, np.int64))
        return cls(Population.join([nobody, *(emigrants[sender] for sender in counts)]), counts)

    @classmethod
    def by_maker(cls, migrants: Population) -> "Arrivals":
        return cls(migrants, dict(Counter(sorted(migrants.island.tolist()))))


@dataclass(frozen=True)
class EqualPlan:
    arrivals: list[Arrivals]  # by island
    progress: tuple[float, float]  # the share of the run that is over, before and after the epoch
    evaluations_per_epoch: int

    def orders(self, island: Island, state: State) -> Orders | None:
        """None if the island's work is done."""
        if island.is_spent(state):
            return None
        evaluations = (state.epochs + 1) * self.evaluations_per_epoch
        progress = None if island.budget else self.progress
        return Orders(evaluations, self.arrivals[island.index].migrants, progress=progress)


@dataclass(frozen=True)
class AdaptivePlan:
    arrivals: list[Arrivals]
    progress: tuple[float, float]
    deal: Deal
    restarting: Mask

    def orders(self, island: Island, state: State) -> Orders | None:
        evaluations = int(self.deal.evaluations[island.index])
        if self.progress[0] >= 1 and state.evaluations >= evaluations:
            return None
        migrants = self.arrivals[island.index].migrants
        restart = bool(self.restarting[island.index])
        return Orders(evaluations, migrants, is_exact=True, progress=self.progress, restart=restart)


Plan = EqualPlan | AdaptivePlan
