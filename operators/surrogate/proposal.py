"""The next designs to evaluate: the best that a search on the model finds, and some that it did not choose."""

from collections.abc import Callable
from functools import partial

import numpy as np

from operators.geometry import squared_distances
from operators.hypervolume import Scale
from operators.surrogate.batch import Batch
from operators.surrogate.cube import UnitCube
from operators.surrogate.evidence import Evidence, Scored
from operators.surrogate.forecast import Forecast
from operators.survival.ranking import nondominated
from systems.arrays import Matrix

# The search on the model:
_POPULATION = 60
_GENERATIONS = 12
_REACHES = (0.07, 0.2, 0.5, 1, 1)  # of each range; one is drawn for each batch
_LEAST_ELITE = 10
_LEAST_DISTANCE = 0.015  # from known designs, as a root mean square share of the ranges; it is varied at random
# Shares of a batch:
_MOST_RETRIED = 0.75  # for designs that have nearly met the equalities
_SCREENED = 0.2  # for mutants, each the best of some tries on the model
_UNSEEN = 0.1  # for offspring that the model never sees, since it may be wrong
_TRIES_PER_MUTANT = 20
_UNSEEN_MUTANT_CHANCE = 0.7  # otherwise they are crossed too


class Proposal:
    """`repair` takes points of the cube to those that would be evaluated in their place."""

    def __init__(
        self,
        cube: UnitCube,
        evidence: Evidence,
        repair: Callable[[Matrix], Matrix],
        is_noisy: bool,
        rng: np.random.Generator,
    ) -> None:
        self._cube = cube
        self._evidence = evidence
        self._repair = repair
        self._rng = rng
        self._forecast = Forecast(cube, evidence, rng)
        feasible = evidence.feasible
        if is_noisy:  # or lucky draws would seem impossible to beat
            feasible = feasible._replace(objectives=self._forecast.of(feasible.points).objectives)
        self._front = feasible.front
        self._elite = evidence.points[: np.clip(len(self._front), _LEAST_ELITE, _POPULATION)]

    def points(self, count: int, pending: Matrix) -> Matrix:
        cube, rng = self._cube, self._rng
        found = self._ready(self._searched(max(_POPULATION, 2 * count)))
        known = np.vstack([self._evidence.points, self._evidence.failures, pending])
        front = np.vstack([self._front, self._forecast.of(pending).front])
        batch = Batch(cube, known, front, self._scale(found))

        places = (np.arange(count) + rng.random()) / count  # so that small batches have the same shares on average
        if self._evidence.misses_equality.any():
            batch.add_best(self._near_misses_mended(), int((places < _MOST_RETRIED).sum()), 1e-7, must_gain=True)
        places = rng.permutation(places)[len(batch.points) :]
        unseen_count = int((places < _UNSEEN).sum())
        mutant_count = int((places > 1 - _SCREENED).sum())
        distance = _LEAST_DISTANCE * cube.dimension**0.5 * 10 ** rng.uniform(-1, 0.5)
        batch.add_best(found, len(places) - unseen_count - mutant_count, distance)
        if mutant_count:
            mutants = cube.mutants(self._elite, _TRIES_PER_MUTANT * mutant_count)
            batch.add_best(self._ready(mutants), mutant_count, distance)
        self._fill(batch, count)
        return np.vstack([*batch.points, cube.latin_hypercube(count)])[:count]  # repeats, if the space is used up

    def _fill(self, batch: Batch, count: int) -> None:
        """With offspring that the model has not seen, or else with any designs that are new."""
        cube = self._cube
        vary = cube.mutants if self._rng.random() < _UNSEEN_MUTANT_CHANCE else cube.children
        for draw in (partial(vary, self._elite), partial(cube.children, self._elite), cube.latin_hypercube):
            if lacking := count - len(batch.points):
                batch.add_new(self._repair(draw(_TRIES_PER_MUTANT * lacking)), lacking)

    def _searched(self, size: int) -> Matrix:
        """The last parents and children of NSGA-II on the model. They stay within some reach of the best designs."""
        cube, forecast = self._cube, self._forecast
        reach = self._rng.choice(_REACHES)
        slopes = forecast.slopes(self._elite)
        pool = forecast.of(self._evidence.points[:size])
        for _ in range(_GENERATIONS):
            parents = pool.take(pool.best_rows(size))
            children = cube.children(parents.points, size)
            nearest = squared_distances(children, self._elite).argmin(axis=1)
            within_reach = children.clip(self._elite[nearest] - reach, self._elite[nearest] + reach)
            children = np.where(cube.is_whole, children, within_reach)
            pool = parents.joined(forecast.of(forecast.onto_equalities(children, slopes[nearest], rounds=1)))
        return pool.points

    def _ready(self, points: Matrix) -> Scored:
        """As they would be evaluated."""
        forecast = self._forecast
        return forecast.of(self._repair(forecast.onto_equalities(points, forecast.slopes(points), rounds=4)))

    def _near_misses_mended(self) -> Scored:
        """The model is all but exact beside an evaluated design, so a step from there misses by far less."""
        evidence = self._evidence
        rows = np.flatnonzero(evidence.misses_equality)
        return self._ready(evidence.points[rows[evidence.ages[rows].argsort()[:_POPULATION]]])

    def _scale(self, found: Scored) -> Scale:
        """That of the evaluated and the predicted front together or, while those are too small, of more points."""
        known = np.vstack([self._front, found.front])
        front = known[nondominated(known)]
        for points in (front, known):
            if len(points) > points.shape[1] and np.ptp(points, axis=0).all():
                return Scale.of(points)
        return Scale.of(np.vstack([known, found.objectives]))
