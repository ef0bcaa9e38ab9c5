"""What the coordinator has decided about one epoch, and each island's orders that follow from it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from islands.archipelago.budget import Deal
from islands.archipelago.draws import repeat_share
from islands.archipelago.island import Island, Orders, State
from islands.archipelago.width import Width
from operators.population import Population
from operators.samples import Samples
from systems.arrays import Mask, Matrix, Vector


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


@dataclass(frozen=True, kw_only=True)
class Plan(ABC):
    arrivals: list[Arrivals]  # by island
    progress: tuple[float, float]  # the share of the run that is over, before and after the epoch
    shares: Vector  # of the evaluations, by island
    width: Width | None
    samples: list[Samples | None] | None  # by the island that made them; None if no island learns from others
    repeats: (
        Matrix | None
    )  # an epoch's worth of designs, the most in need of a draw first; None if draws are not pooled

    def orders(self, island: Island, state: State) -> Orders | None:
        """None if the island's work is done."""
        orders = self._budgeted(island, state, self.arrivals[island.index].migrants)
        if orders and self.width and island.algorithm.overlaps:
            orders = replace(orders, window=self.width.window(self.shares[island.index], island.algorithm.least_brood))
        if orders and self.samples is not None:
            of_others = [each for index, each in enumerate(self.samples) if each and index != island.index]
            is_given = island.algorithm.learns_from_all and of_others
            orders = replace(orders, reports_samples=True, samples=Samples.join(of_others) if is_given else None)
        if orders and self.repeats is not None:
            orders = replace(orders, repeats=self._repeats_for(island, state, orders, self.repeats))
        return orders

    def _repeats_for(self, island: Island, state: State, orders: Orders, repeats: Matrix) -> Matrix:
        """An island that waits for whole generations repeats in whole generations too, so that none is cut."""
        if not len(repeats) or not state.evaluations or orders.restart:
            return repeats[:0]
        until = orders.evaluations if orders.is_exact else min(orders.evaluations, island.budget or orders.evaluations)
        step = 1 if orders.window else island.brood
        share = repeat_share(self.progress[0])
        count = until - state.asked
        if share < 1:
            count = min(count, step * (int(share * until / step) - int(share * state.asked / step)))
        first = round(self.shares[: island.index].sum() * share * len(repeats))
        return repeats[np.arange(first, first + count) % len(repeats)]

    @abstractmethod
    def _budgeted(self, island: Island, state: State, migrants: Population) -> Orders | None: ...


@dataclass(frozen=True, kw_only=True)
class EqualPlan(Plan):
    evaluations_per_epoch: int

    def _budgeted(self, island: Island, state: State, migrants: Population) -> Orders | None:
        if island.is_spent(state):
            return None
        evaluations = (state.epochs + 1) * self.evaluations_per_epoch
        if island.budget:
            return Orders(evaluations, migrants, is_last=evaluations >= island.budget)
        return Orders(evaluations, migrants, progress=self.progress)


@dataclass(frozen=True, kw_only=True)
class AdaptivePlan(Plan):
    deal: Deal
    restarting: Mask
    is_last: bool

    def _budgeted(self, island: Island, state: State, migrants: Population) -> Orders | None:
        evaluations = int(self.deal.evaluations[island.index])
        if self.progress[0] >= 1 and state.evaluations >= evaluations:
            return None
        restart = bool(self.restarting[island.index])
        return Orders(
            evaluations, migrants, is_exact=True, progress=self.progress, restart=restart, is_last=self.is_last
        )
