"""What an island tells the coordinator about the candidates that it evaluated."""

import numpy as np

from operators.population import Population
from operators.ranking import nondominated
from systems.arrays import Matrix

# The archive is pruned only where a block ends. Blocks are counted in evaluations, so the front does
# not depend on where epochs end.
BLOCK_EVALUATIONS = 10_000
_MOST_NUMBERS_HELD = 2_000_000


class Finds:
    """Collects one epoch's feasible, non-dominated candidates, block by block."""

    def __init__(self, empty: Population, evaluations: int, received: Matrix) -> None:
        self._evaluations = evaluations
        self._received = received
        self._empty = empty
        self._closed: list[Population] = []
        self._front = empty
        self._unsifted: list[Population] = []
        self._numbers_held = 0
        self.least_violating = empty

    def add(self, offspring: Population) -> None:
        block = self._evaluations // BLOCK_EVALUATIONS
        self._evaluations += len(offspring)
        self._unsifted.append(offspring)
        self._numbers_held += offspring.variables.size
        if self._evaluations // BLOCK_EVALUATIONS > block:
            self._sift()
            self._closed.append(self._front)
            self._front = self._empty
        elif self._numbers_held > _MOST_NUMBERS_HELD:
            self._sift()

    def blocks(self) -> list[Population]:
        """The front of each block that ended in this epoch, then that of the unfinished one."""
        self._sift()
        return [*self._closed, self._front]

    def _sift(self) -> None:
        pool = Population.join([self._front, *self._unsifted])
        self._unsifted, self._numbers_held = [], 0
        self.least_violating = least_violating(self.least_violating + least_violating(pool))
        rows = np.flatnonzero(pool.feasible)
        # Immigrants go first and so win ties: a copy of one is no find of this island's.
        kept = nondominated(np.concatenate([self._received, pool.objectives[rows]]))
        self._front = pool.take(rows[kept[len(self._received) :]])


def least_violating(population: Population) -> Population:
    """One row, or none of an empty population."""
    return population.take(population.violation.argmin(axis=0, keepdims=True)) if len(population) else population
