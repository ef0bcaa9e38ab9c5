"""The coordinator's pooled front, and who found each of its points."""

import copy
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from islands.analysis.credit import pooled
from operators.population import Population
from operators.survival.pruning import prune_by_hypervolume
from systems.traits import Precision


class Archive:
    """Distinct, non-dominated points sorted by objectives. Of tied points, the first to arrive stays.

    Between prunings it exceeds its capacity by at most one block's finds from each island.
    """

    def __init__(self, empty: Population, island_labels: Sequence[str], capacity: int, precision: Precision) -> None:
        self.labels = list(dict.fromkeys(island_labels))
        self._label_of_island = np.array([self.labels.index(label) for label in island_labels])
        self._capacity = capacity
        self._precision = precision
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
        # Ties are not transitive, so merging them here makes the front depend on where epochs end. That must not
        # happen to a lone island, which has nobody to share credit with; its ties wait for `pruned`.
        objectives = self._precision.snapped(pool.objectives) if len(self._label_of_island) > 1 else pool.objectives
        rows, self.finders = pooled(objectives, np.concatenate([self.finders, credit]))
        self.points = pool.take(rows)

    def prune(self) -> None:
        if len(self.points) > self._capacity:
            rows = prune_by_hypervolume(self.points.objectives, self._capacity)
            self.points = self.points.take(rows)
            self.finders = self.finders[rows]

    def with_only(self, points: Population) -> "Archive":
        """A copy that has these in place of its own, within the capacity."""
        twin = copy.copy(self)
        twin.points = points.take(np.empty(0, np.int64))
        twin.finders = self.finders[:0]
        twin.add(points)
        twin.prune()
        return twin

    def pruned(self) -> "Archive":
        """A copy without ties, within the capacity. This one stays as it is, so that the run can go on."""
        twin = copy.copy(self)
        rows, twin.finders = pooled(self._precision.snapped(self.points.objectives), self.finders)
        twin.points = self.points.take(rows)
        twin.prune()
        return twin
