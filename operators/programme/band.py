"""The stretch of a front that one island owns, and the sums that it aims at there."""

from typing import NamedTuple

import numpy as np

from operators.programme.relaxation import Relaxation, tilted
from operators.programme.steps import Aim
from systems.arrays import Matrix, Vector

Tolls = tuple[float, float]  # what straying from a target adds to its aim, above and below, in shares of the slope
GENTLE = (0.5, 0.5)  # enough to hold an island in its place where the front is flat
STEEP = (4.0, 0.9)  # nearly a cap, which reaches into dents, but never leaves a step without a solution
_NEIGHBOURS = 0.09  # how far along the front they are
_SPOTS = 30  # in a band, among which a target is drawn


class Target(NamedTuple):
    aim: Aim
    relaxed: Vector  # the relaxed solution at the target
    place: float = 0.0
    hole: float = np.inf  # how far the known front is from it, in spans


class Band(NamedTuple):
    """For two objectives, a place runs along the relaxed front: from 0, where the first objective is least, to 1.

    With one objective, or more than two, the islands only share out the objectives' own optima.
    """

    relaxation: Relaxation
    number: int
    bands: int

    @property
    def axes(self) -> list[int]:
        """The objectives whose own optima are this band's to find and to prove."""
        count = self.relaxation.objective_count
        if count == 2:
            return [axis for axis, owner in enumerate((0, self.bands - 1)) if owner == self.number]
        return [0] if count == 1 else list(range(self.number, count, self.bands))

    def end(self, axis: int) -> Target:
        relaxation = self.relaxation
        corner = relaxation.corners[-axis if relaxation.objective_count == 2 else axis]
        spans = relaxation.spans if axis else relaxation.end_spans
        weights = tilted(np.eye(len(spans))[: relaxation.objective_count], axis) / spans
        return Target(Aim(weights), corner.solution, axis)

    def target(self, front: Matrix, tolls: Tolls, rng: np.random.Generator) -> Target:
        """A place in the band at random. It is likelier where the known front is farther from the relaxed one."""
        if not len(front):
            return self._at((self.number + 0.5) / self.bands, tolls)
        places = (self.number + (np.arange(_SPOTS) + rng.random()) / _SPOTS) / self.bands
        spots = self._shares_at(places) @ self._corner_values
        distances = ((front - spots[:, np.newaxis]) / self.relaxation.spans[:2]).max(axis=2).min(axis=1).clip(0)
        chances = distances + 1e-12
        spot = rng.choice(_SPOTS, p=chances / chances.sum())
        target = self._at(places[spot], tolls)
        return target if self._is_one_point else target._replace(hole=distances[spot])

    def neighbours(self, target: Target, rng: np.random.Generator) -> list[Aim]:
        """The aims on either side of a target."""
        if self.relaxation.objective_count == 2:
            places = np.clip([target.place - _NEIGHBOURS, target.place + _NEIGHBOURS], 0, 1)
            return [self._at(place, GENTLE).aim for place in places]
        return [Aim(target.aim.weights * rng.lognormal(0, 0.7, len(target.aim.weights))) for _ in range(2)]

    def levels(self) -> tuple[float, float]:
        """The least and the most of the second objective in this band. The outer bands have no outer limit."""
        if self._is_one_point:
            return -np.inf, np.inf
        most, least = self._shares_at((self.number + np.arange(2)) / self.bands) @ self._corner_values[:, 1]
        return least if self.number < self.bands - 1 else -np.inf, most if self.number else np.inf

    def _at(self, place: float, tolls: Tolls) -> Target:
        corners, spans = self.relaxation.corners, self.relaxation.spans
        if self._is_one_point:
            weights = np.pad([1 - place, place], (0, len(spans) - 2)) / spans
            return Target(Aim(weights), corners[0].solution, place)
        (shares,) = self._shares_at(np.array([place]))
        near = np.flatnonzero(shares).tolist()
        weights = shares[near] @ np.array([corners[index].weights for index in near])
        solution = shares[near] @ np.array([corners[index].solution for index in near])
        size = np.prod(weights[:2] * spans[:2]) / spans[1]
        aim = Aim(weights, shares @ self._corner_values[:, 1], (tolls[0] * size, tolls[1] * size))
        return Target(aim, solution, place)

    @property
    def _corner_values(self) -> Matrix:
        return np.array([corner.values[:2] for corner in self.relaxation.corners])

    @property
    def _arcs(self) -> Vector:
        """How far along the relaxed front each corner is."""
        return np.maximum.accumulate(self._corner_values / self.relaxation.spans[:2] @ [1, -1])

    @property
    def _is_one_point(self) -> bool:
        """Whether the relaxed front is, though the true one need not be."""
        return bool(np.ptp(self._arcs) < 1e-6)

    def _shares_at(self, places: Vector) -> Matrix:
        """For each place, each corner's share in the blend that lies there."""
        arcs = self._arcs
        return np.column_stack([np.interp(arcs[0] + places * np.ptp(arcs), arcs, each) for each in np.eye(len(arcs))])
