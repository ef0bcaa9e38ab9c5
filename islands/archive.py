"""The coordinator's pooled front, and who found each of its points."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from operators.population import Population
from operators.pruning import prune_by_hypervolume
from operators.ranking import nondominated


class Archive:
    """Distinct, non-dominated points sorted by objectives. Of equal points, the first to arrive stays.

    Between prunings it exceeds its capacity by at most one block's finds from each island.
    """

    def __init__(self, empty: Population, island_labels: Sequence[str], capacity: int) -> None:
        self.labels = list(dict.fromkeys(island_labels))
        self._label_of_island = np.array([self.labels.index(label) for label in island_labels])
        self._capacity = capacity
        self.points = empty
        self.finders = np.zeros((0, len(self.labels)), bool)  # point x label

    def merge(self, finds_by_island: Sequence[Sequence[Population]]) -> None:
        """Add one epoch's finds in island order, pruning wherever a block has ended."""
        for block, finds in enumerate(zip_longest(*finds_by_island)):
            if block:
                self.prune()
            self.add(Population.join([each for each in finds if each is not None]))

    def add(self, finds: Population) -> None:
        """Add feasible points, each credited to the algorithm of the island that evaluated it."""
        if not len(finds):
            return
        pool = self.points + finds
        credit = self._label_of_island[finds.island, np.newaxis] == np.arange(len(self.labels))
        finders = np.concatenate([self.finders, credit])
        rows = np.flatnonzero(nondominated(pool.objectives, keep_equal=True))
        rows = rows[np.lexsort(pool.objectives[rows].T[::-1])]
        objectives = pool.objectives[rows]
        starts = np.flatnonzero(np.r_[True, (objectives[1:] != objectives[:-1]).any(axis=1)])
        self.points = pool.take(rows[starts])
        self.finders = np.logical_or.reduceat(finders[rows], starts, axis=0)

    def prune(self) -> None:
        if len(self.points) > self._capacity:
            rows = prune_by_hypervolume(self.points.objectives, self._capacity)
            self.points, self.finders = self.points.take(rows), self.finders[rows]

    def contribution(self) -> dict[str, float]:
        """Percent of the points by algorithm; a point that several found is split evenly."""
        shares = (self.finders / self.finders.sum(axis=1, keepdims=True)).sum(axis=0)
        return dict(zip(self.labels, (100 * shares / max(len(self.points), 1)).tolist(), strict=True))
