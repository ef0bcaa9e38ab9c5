"""A structure-aware algorithm under caps on totals.

It searches the wide problem, in which each capped total is an objective, and keeps only that part of its front which
is under the caps or near them. IPOPT, which takes the caps as they are, finishes what it finds.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from operators.algorithm import Algorithm, Habitat, Parameters
from operators.plant.front import best_under, keep_front, scale_of
from operators.population import Population
from systems.arrays import Indices, Mask, Matrix, Vector
from systems.caps import CappedProblem

_NEAR = 100  # points that are kept besides the capped front
_EAGER_TURNS = 60  # IPOPT has each of the first turns
_LATER_TURNS = 8  # and then one in so many


def under_caps(inner: type[Algorithm]) -> type[Algorithm]:
    """A class that runs a structure-aware algorithm under the caps, which are no part of the structure it reads."""
    shared = {name: getattr(inner, name) for name in ("parameters", "repairs_its_candidates", "refusal")}
    return type(inner.__name__, (Capped,), {"inner": inner, **shared})


class Capped(Algorithm):
    structure_aware = True
    inner: ClassVar[type[Algorithm]]
    problem: CappedProblem[Any]
    parameters: Any

    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        super().__init__(habitat, parameters)
        self._wide = self.problem.wide
        self._ceilings = self.problem.ceilings
        self._inner = self.inner(replace(habitat, problem=self._wide), parameters)
        self._axes = np.eye(len(self._ceilings))[: len(self.problem.objectives)]
        self._is_on_network = self.problem.facts()["losses"] == "ac"

    def start(self) -> Matrix:
        return np.vstack([*(self._exact(weights, None) for weights in self._axes), self._wide_search().start()])

    def ask(self) -> Matrix:
        turn = self.memory.get("capped turn", 0)
        self.memory["capped turn"] = turn + 1
        search = self._wide_search()
        candidates = search.ask()
        front = search.population
        is_under = front.feasible & (front.objectives <= self._ceilings).all(axis=1)
        added = []
        if self._is_turn_of_ipopt(turn) and is_under.any():
            added.append(self._finished(front, is_under, turn)[np.newaxis])
        if is_under.any() and not is_under.all():
            added.append(self._crossings(front, is_under, len(candidates) // 8))
        return np.concatenate([*added, candidates])[: max(len(candidates), 2)]

    def settle(self, pool: Population) -> None:
        self.population = pool.take(keep_front(pool, self.parameters.front_size))
        wide = self._widened(pool)
        if "wide" in self.memory:
            wide = self.memory["wide"] + wide
        wide = wide.take(keep_front(wide, len(wide)))
        self.memory["wide"] = wide.take(self._worth_keeping(wide))

    def _wide_search(self) -> Algorithm:
        """The inner algorithm, brought up to date."""
        inner = self._inner
        inner.memory = self.memory
        inner.evaluations = self.evaluations
        inner.population = self.memory.get("wide", inner.population)
        return inner

    def _is_turn_of_ipopt(self, turn: int) -> bool:
        if self._wide.is_smooth and len(self._axes) == 1:  # the first solve has found all that there is
            return False
        return turn % _LATER_TURNS == 0 or (turn < _EAGER_TURNS and not self._is_on_network)

    def _finished(self, front: Population, is_under: Mask, turn: int) -> Vector:
        """IPOPT's optimum for some weights, from the best point under the caps or from one near them."""
        weights = self._axes[0]
        if turn % 16:
            weights = self.rng.dirichlet(np.ones(len(self._axes))) @ self._axes * scale_of(front)
        like = self.rng.choice(self._nearest(front, 20)) if turn % 3 else best_under(weights, front.where(is_under))
        return self._exact(weights, None if self._wide.is_smooth else like)

    def _widened(self, pool: Population) -> Population:
        """The pool as the wide problem sees it, in which a row that is only over the caps is feasible."""
        extras = pool.extras or {}
        totals = [extras[name] for name in self._wide.objectives[len(self._axes) :]]
        is_only_over = pool.violation == self.problem.excess(pool.variables, pool.objectives, extras)
        violation = np.where(is_only_over, 0.0, pool.violation)
        return Population(pool.variables, np.column_stack([pool.objectives, *totals]), violation, pool.origin)

    def _worth_keeping(self, wide: Population) -> Indices:
        """The rows of the wide front that form the capped one, and the nearest of the others."""
        under = np.flatnonzero((wide.objectives <= self._ceilings).all(axis=1))
        narrow = replace(wide.take(under), objectives=np.ascontiguousarray(wide.objectives[under, : len(self._axes)]))
        kept = under[keep_front(narrow, self.parameters.front_size)] if len(under) else under
        nearest = self._distances(wide, wide.objectives[kept[:: len(kept) // 20 + 1]]).argsort(kind="stable")
        return np.union1d(kept, nearest[~np.isin(nearest, kept)][:_NEAR])

    def _distances(self, wide: Population, points: Matrix) -> Vector:
        """How much each row lacks of being as good as any of these points, and under the caps."""
        corners = np.tile(self._ceilings, (max(len(points), 1), 1))
        corners[: len(points), : len(self._axes)] = points[:, : len(self._axes)]
        span = np.ptp(wide.objectives, axis=0) + 1e-100 if wide.feasible.all() else 1.0
        return ((wide.objectives[:, np.newaxis] - corners) / span).max(axis=2).min(axis=1)

    def _nearest(self, front: Population, count: int) -> Matrix:
        """The rows that are nearest to the caps, on either side."""
        excess = ((front.objectives - self._ceilings) / (np.ptp(front.objectives, axis=0) + 1e-100)).max(axis=1)
        return front.variables[np.abs(excess).argsort(kind="stable")[:count]]

    def _crossings(self, front: Population, is_under: Mask, count: int) -> Matrix:
        """Rows between a point under the caps and one over them, where the line crosses the caps."""
        excess = front.objectives - self._ceilings
        under = self.rng.choice(np.flatnonzero(is_under), count)
        over = self.rng.choice(np.flatnonzero(~is_under), count)
        under[::2] = is_under.argmax()
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(excess[over] > 0, excess[under] / (excess[under] - excess[over]), 1.0).min(axis=1)
        rows = front.variables[under] + shares[:, np.newaxis] * (front.variables[over] - front.variables[under])
        return self._wide.repair(rows) if self.repairs_its_candidates and count else rows

    def _exact(self, weights: Vector, like: Vector | None) -> Vector:
        """The least weighted sum under the caps: on the smooth pieces of `like`, or as if the curves were convex."""
        if self._is_on_network:  # each model is imported only for the runs that solve it
            from operators.plant.network.optimiser import Optimiser

            caps = self._ceilings - np.where(np.isfinite(self._ceilings), 1e-8 * np.abs(self._ceilings), 0.0)
            found = Optimiser(self._wide, {}, self.rng, self.pulse).least(weights, caps, like)
            return self._wide.rebalance(found[np.newaxis])[0]
        from operators.plant.schedule.smooth import smooth_schedule_of

        model = smooth_schedule_of(self._wide, True)
        pieces = None if like is None else model.pieces_of(like.reshape(len(self._wide.units), -1), self.rng)
        return model.solve(weights, pieces, self.pulse, self._ceilings).schedule_mw.ravel()
