"""A problem whose Pareto set is known."""

from collections.abc import Callable, Sequence
from typing import Any

import moocore
import numpy as np

from systems.about import About
from systems.arrays import Matrix
from systems.user.functions import UserFunction
from systems.user.problem import Problem

_BLOCK_ROWS = 50_000  # a grid evaluated whole would take hundreds of megabytes


class Benchmark(Problem):
    """A test problem whose true front can be computed.

    `optimal_set` gives a dense sample of designs that covers the Pareto set. It may hold others too.
    """

    def __init__(
        self,
        name: str,
        credit: str,
        evaluate: UserFunction,
        box: Sequence[tuple[float, float]],
        optimal_set: Callable[[], Matrix],
        objective_count: int = 2,
        constraints: UserFunction | None = None,
    ) -> None:
        lower, upper = np.transpose(box)
        objectives = [f"f{index + 1}" for index in range(objective_count)]
        super().__init__(evaluate, lower, upper, objectives, constraints=constraints, name=name)
        self.about = About(credit=credit)
        self.traits = self.traits._replace(may_be_slow=False)
        self._optimal_set = optimal_set

    def facts(self) -> dict[str, Any]:
        return {**super().facts(), "kind": "benchmark"}

    def true_front(self) -> Matrix:
        """A dense sample of the Pareto front, sorted by the first objective."""
        rows = self._optimal_set()
        block_fronts = []
        for block in np.split(rows, range(_BLOCK_ROWS, len(rows), _BLOCK_ROWS)):
            objectives, violation = self.evaluate(block)
            block_fronts.append(_nondominated(objectives[violation <= 1e-9]))
        front = _nondominated(np.vstack(block_fronts))
        return front[np.lexsort(front.T[::-1])]


def _nondominated(points: Matrix) -> Matrix:
    return moocore.filter_dominated(points) if points.shape[1] > 1 else np.sort(points, axis=0)[:1]


def grid(*axes: np.ndarray | float) -> Matrix:
    """Every combination of the axes' values, one row each."""
    values = [np.atleast_1d(axis) for axis in axes]
    return np.stack(np.meshgrid(*values, indexing="ij", copy=False), axis=-1, dtype=float).reshape(-1, len(axes))
