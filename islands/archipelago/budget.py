"""Deal a run's evaluations to its islands, epoch by epoch, in shares that follow their rewards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Mask, Vector

FLOOR = 0.3  # of an equal share
SLEEPERS_FLOOR = 0.04  # likewise, for an island that earns nothing: enough for a trial now and then
SHELTERED_SHARE = 0.375  # of the whole, for an algorithm that works alone and can show no gain until it catches up
LEAD_SHARE = 0.8  # of the whole, for the islands that lead
MOST_GUARANTEED = 0.7  # of the whole, for all sheltered and exploring islands together
_MOST_EXPLORING = 0.6  # of the whole, while the front does not grow at all
_SLOW_GROWTH = 0.25  # in hypervolumes per whole run, at which exploring gets half of that
_FAIR_TRIAL = 1_000  # evaluations of an explorer, for each variable
_FAIR_REWARD = 0.15  # of the best one, for which an island has its whole floor
_MEMORY = 0.6  # the weight of an island's earlier rewards against its latest


class Deal(NamedTuple):
    """Where the islands stand at the end of an epoch."""

    evaluations: Indices
    owed: Vector  # shares are paid in whole generations, and the rest is carried over

    def after(self, shares: Vector, due: int, sizes: Indices, total: int | None, is_first: bool = False) -> "Deal":
        """One epoch later, in which about `due` evaluations are dealt. The last deal meets the total exactly."""
        count = len(shares)
        dealt = int(self.evaluations.sum())
        left = 2**62 if total is None else max(total - dealt, 0)
        owed = self.owed + shares * min(due, left)
        given = ((owed + 1e-6).clip(0) // sizes).astype(np.int64) * sizes
        if is_first or not dealt:  # every island needs a population before it can be passed over
            given = np.minimum(np.maximum(given, sizes), (left + np.arange(count)[::-1]) // count)
        # Rounding down has left some over. The islands that are owed most get one more generation each.
        neediest = (given - owed).argsort(kind="stable")
        extra = sizes[neediest]
        given[neediest] += np.where(given.sum() + extra.cumsum() - extra < min(due, left), extra, 0)
        given = np.diff(given.cumsum().clip(max=left), prepend=0)
        return Deal(self.evaluations + given, owed - given + shares * (given.sum() - min(due, left)))


def updated_rewards(rewards: Vector, gains: Vector, evaluations: Indices) -> Vector:
    """Each island's smoothed gain per evaluation. Gains shrink by orders of magnitude, so only proportions count."""
    rewards = rewards.copy()
    worked = evaluations > 0
    rates = gains[worked] / evaluations[worked]
    if rates.any():
        rewards[worked] += (1 - _MEMORY) * (rates / rates.sum() * rewards[worked].sum() - rewards[worked])
    return rewards


def earned_floors(rewards: Vector) -> Vector:
    """An island has the whole FLOOR while it earns a fair part of the best reward, and less as it earns less."""
    merit = (rewards / (_FAIR_REWARD * rewards.max())).clip(max=1.0)
    return (SLEEPERS_FLOOR + (FLOOR - SLEEPERS_FLOOR) * merit) / len(rewards)


def sheltered_floors(is_sheltered: Mask, labels: Sequence[str]) -> Vector:
    """Islands with one label share what their algorithm is guaranteed."""
    floors = np.zeros(len(labels))
    if is_sheltered.any():
        _, groups, counts = np.unique(np.array(labels)[is_sheltered], return_inverse=True, return_counts=True)
        floors[is_sheltered] = min(SHELTERED_SHARE, MOST_GUARANTEED / len(counts)) / counts[groups]
    return floors


def explorers_share(growth: float, evaluations: float, spent: int, variables: int) -> float:
    """Exploring costs little when the front grows little. `growth` is in hypervolumes per whole run.

    The share is less in a run too short for a fair trial, and again once explorers have `spent` more than one.
    """
    trial = _FAIR_TRIAL * variables
    worth = min(evaluations / trial, 1.0, (trial / max(spent, 1)) ** 4)
    return _MOST_EXPLORING * worth * _SLOW_GROWTH / (_SLOW_GROWTH + growth)


def shares_for(rewards: Vector, floors: Vector) -> Vector:
    """Above its floor, an island's share goes by the square of its reward."""
    return floors + (1 - floors.sum()) * rewards**2 / (rewards**2).sum()
