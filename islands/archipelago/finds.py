"""What an island tells the coordinator about the candidates that it evaluated."""

from itertools import pairwise

import numpy as np

from operators.population import Population, joined_extras
from operators.survival.ranking import nondominated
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
        self.least_violating = empty  # kept up only while there are no finds

    def add(self, offspring: Population) -> None:
        block = self._evaluations // BLOCK_EVALUATIONS
        self._evaluations += len(offspring.violation)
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
        # Variables are copied only for the few rows that stay.
        parts = [self._front, *self._unsifted]
        self._unsifted = []
        self._numbers_held = 0
        objectives = np.concatenate([part.objectives for part in parts])
        violation = np.concatenate([part.violation for part in parts])
        rows = np.flatnonzero(violation == 0.0)
        # Immigrants go first and so win ties: a copy of one is no find of this island's.
        kept = nondominated(np.concatenate([self._received, objectives.take(rows, axis=0)]))
        rows = rows[kept[len(self._received) :]]
        if len(rows):
            starts = np.cumsum([0, *(len(part.violation) for part in parts)])
            cuts = rows.searchsorted(starts)
            within = rows - starts[:-1].repeat(np.diff(cuts))
            spans = zip(parts, pairwise(cuts.tolist()), strict=True)
            variables = np.concatenate([part.variables.take(within[a:b], axis=0) for part, (a, b) in spans if a < b])
            origin = np.concatenate([part.origin for part in parts])
            extras = {name: values[rows] for name, values in (joined_extras(parts) or {}).items()}
            self._front = Population(variables, objectives[rows], violation[rows], origin[rows], extras or None)
        else:
            self.least_violating = least_violating(Population.join([self.least_violating, *parts]))


def least_violating(population: Population) -> Population:
    """One row, or none of an empty population."""
    return population.take(population.violation.argmin(axis=0, keepdims=True)) if len(population) else population
