"""The record of the weighted sums that have been solved on a convex front, and the interface of what solves them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from operators.programme.planes import Planes
from systems.arrays import Indices, Matrix, Vector

SOLVES = "solves"  # their key in an island's memory
_ROUNDING = 1e-9  # of an objective's size


class Solves(NamedTuple):
    """A row for each weighted sum."""

    weights: Matrix
    values: Matrix  # of the objectives, at its optimum
    levels: Vector  # that no feasible design's sum is below
    prices: Matrix  # of whatever the problem prices
    starts: np.ndarray  # what the solver needs to go on from there

    @classmethod
    def of(cls, weights: Vector, values: Vector, level: float, prices: Vector, start: np.ndarray) -> "Solves":
        return cls(weights[np.newaxis], values[np.newaxis], np.array([level]), prices[np.newaxis], start[np.newaxis])

    @classmethod
    def joined(cls, parts: Sequence["Solves"]) -> "Solves":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def in_memories(cls, memories: Iterable[Mapping[str, Any]]) -> "Solves | None":
        """Those of all islands, if any has made one."""
        parts = [cls(*memory[SOLVES]) for memory in memories if SOLVES in memory]
        return cls.joined(parts) if parts else None

    def take(self, rows: Indices | Sequence[int]) -> "Solves":
        return Solves(*(part.take(rows, axis=0) for part in self))

    @property
    def planes(self) -> Planes:
        return Planes.joined([Planes.of(*each) for each in zip(self.weights, self.levels.tolist(), strict=True)])

    def savings(self, points: Matrix, axis: int) -> tuple[Vector, Indices]:
        """For each point, how far one objective could fall with no other raised, and the solve that proves it.

        Of solves that prove as much, that with most weight on this objective is named.
        """
        rows = np.flatnonzero(self.weights[:, axis] > 0)
        if not len(rows):
            return np.full(len(points), np.inf), np.zeros(len(points), np.int64)
        rates = self.weights[rows] / self.weights[rows, axis, np.newaxis]
        savings = points @ rates.T - self.levels[rows] / self.weights[rows, axis]
        rounding = _ROUNDING * np.abs(points[:, [axis]]) + 1e-13 * (np.abs(points) @ rates.T)
        savings[savings <= rounding] = 0.0
        order = rates.sum(axis=1).argsort(kind="stable")
        return savings.min(axis=1), rows[order[savings[:, order].argmin(axis=1)]]


class Found(NamedTuple):
    solves: Solves
    designs: Matrix


class WeightedSums(Protocol):
    """Minimises weighted sums of a convex problem's objectives. Both methods give None where there is no optimum.

    `near` are earlier solves, the nearest first.
    """

    def least(self, weights: Vector, near: Solves | None) -> Found | None: ...

    def end(self, axis: int, near: Solves | None) -> Found | None:
        """The least of one objective, with the others no higher than they need be."""
