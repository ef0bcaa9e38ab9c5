"""Deal a run's evaluations to its islands, epoch by epoch, in shares that follow their rewards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Mask, Vector

FLOOR = 0.3  # of an equal share
SHELTERED_SHARE = 0.375  # of the whole, for an algorithm that works alone and can show no gain until it catches up
LEAD_SHARE = 0.8  # of the whole, for the islands that lead
_MOST_SHELTERED_SHARE = 0.7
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


def shares_for(rewards: Vector, is_sheltered: Mask, labels: Sequence[str]) -> Vector:
    """Above its floor, an island's share goes by the square of its reward."""
    floors = np.full(len(rewards), FLOOR / len(rewards))
    if is_sheltered.any():
        _, groups, counts = np.unique(np.array(labels)[is_sheltered], return_inverse=True, return_counts=True)
        held = min(SHELTERED_SHARE, _MOST_SHELTERED_SHARE / len(counts)) / counts[groups]
        floors[is_sheltered] = np.maximum(floors[is_sheltered], held)
    return floors + (1 - floors.sum()) * rewards**2 / (rewards**2).sum()
