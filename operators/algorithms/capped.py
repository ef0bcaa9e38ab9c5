"""A structure-aware algorithm under caps on totals.

It searches the wide problem, in which each capped total is an objective, and keeps only that part of its front which
is under the caps or near them. IPOPT, which takes the caps as they are, finishes what it finds.
"""

from dataclasses import replace
from typing import Any, ClassVar, cast

import numpy as np

from operators.algorithm import Algorithm, Habitat, Parameters
from operators.plant.front import best_under, keep_front
from operators.population import Population
from systems.arrays import Indices, Matrix, Vector
from systems.dispatch.plant import PlantProblem
from systems.problem import BaseProblem

_NEAR = 100  # points that are kept besides the capped front
_EAGER_TURNS, _LATER_TURNS = 60, 8  # IPOPT has each of the first, and then one in so many


def under_caps(algorithm: type[Algorithm], problem: BaseProblem) -> type[Algorithm]:
    """The algorithm itself, unless it reads a structure of which the caps are no part."""
    is_bundled = algorithm.__module__.startswith("operators.")
    if (
        algorithm.structure_aware
        and is_bundled
        and isinstance(problem, PlantProblem)
        and np.isfinite(problem.ceilings).any()
    ):
        return _around(algorithm)
    return algorithm


def _around(inner: type[Algorithm]) -> type[Algorithm]:
    own = {name: getattr(inner, name) for name in ("parameters", "repairs_its_candidates", "refusal")}
    return type(inner.__name__, (Capped,), {"inner": inner, **own})


class Capped(Algorithm):
    structure_aware = True
    inner: ClassVar[type[Algorithm]]
    problem: PlantProblem
    parameters: Any

    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        super().__init__(habitat, parameters)
        self._wide, self._ceilings = cast(Any, self.problem.wide), self.problem.ceilings
        self._inner = self.inner(replace(habitat, problem=self._wide), parameters)
        self._axes = np.eye(len(self._ceilings))[: len(self.problem.objectives)]
        self._is_on_network = self.problem.facts()["losses"] == "ac"

    def start(self) -> Matrix:
        return np.vstack([*(self._exact(weights, None) for weights in self._axes), self._search().start()])

    def ask(self) -> Matrix:
        search, turn = self._search(), self.memory.get("capped turn", 0)
        self.memory["capped turn"] = turn + 1
        candidates, front = search.ask(), search.population
        is_under = front.feasible & (front.objectives <= self._ceilings).all(axis=1)
        is_open = not self._wide.is_smooth or len(self._axes) > 1
        is_due = turn % _LATER_TURNS == 0 or (turn < _EAGER_TURNS and not self._is_on_network)
        own = []
        if is_due and is_open and is_under.any():
            scale = 1 / np.maximum(np.ptp(front.objectives, axis=0), 1e-9 * np.abs(front.objectives[0]) + 1e-100)
            weights = (
                self._axes[0] if turn % 16 == 0 else self.rng.dirichlet(np.ones(len(self._axes))) @ self._axes * scale
            )
            like = (
                best_under(weights, front.where(is_under))
                if turn % 3 == 0
                else self.rng.choice(self._nearest(front, 20))
            )
            own.append(self._exact(weights, None if self._wide.is_smooth else like)[np.newaxis])
        if is_under.any() and not is_under.all():
            own.append(self._crossings(front, is_under, len(candidates) // 8))
        return np.concatenate([*own, candidates])[: max(len(candidates), 2)]

    def settle(self, pool: Population) -> None:
        self.population = pool.take(keep_front(pool, self.parameters.front_size))
        wide = self.memory["wide"] + self._widened(pool) if "wide" in self.memory else self._widened(pool)
        wide = wide.take(keep_front(wide, len(wide)))
        self.memory["wide"] = wide.take(self._worth_keeping(wide))

    def _search(self) -> Algorithm:
        inner = self._inner
        inner.memory, inner.evaluations = self.memory, self.evaluations
        inner.population = self.memory.get("wide", inner.population)
        return inner

    def _widened(self, pool: Population) -> Population:
        extras, count = pool.extras or {}, len(self._axes)
        objectives = np.column_stack([pool.objectives, *(extras[name] for name in self._wide.objectives[count:])])
        is_only_over = pool.violation == self.problem.excess(pool.variables, pool.objectives, extras)
        return Population(pool.variables, objectives, np.where(is_only_over, 0.0, pool.violation), pool.origin)

    def _worth_keeping(self, wide: Population) -> Indices:
        under = np.flatnonzero((wide.objectives <= self._ceilings).all(axis=1))
        narrow = replace(wide.take(under), objectives=np.ascontiguousarray(wide.objectives[under, : len(self._axes)]))
        kept = under[keep_front(narrow, self.parameters.front_size)] if len(under) else under
        nearest = self._distances(wide, wide.objectives[kept[:: len(kept) // 20 + 1]]).argsort(kind="stable")
        return np.union1d(kept, nearest[~np.isin(nearest, kept)][:_NEAR])

    def _distances(self, wide: Population, points: Matrix) -> Vector:
        """How much each row lacks of being as good as any of these, and under the caps."""
        corners = np.tile(self._ceilings, (max(len(points), 1), 1))
        corners[: len(points), : len(self._axes)] = points[:, : len(self._axes)]
        span = np.ptp(wide.objectives, axis=0) + 1e-100 if wide.feasible.all() else 1.0
        return ((wide.objectives[:, np.newaxis] - corners) / span).max(axis=2).min(axis=1)

    def _nearest(self, front: Population, count: int) -> Matrix:
        """To the caps, on either side."""
        excess = ((front.objectives - self._ceilings) / (np.ptp(front.objectives, axis=0) + 1e-100)).max(axis=1)
        return front.variables[np.abs(excess).argsort(kind="stable")[:count]]

    def _crossings(self, front: Population, is_under: np.ndarray, count: int) -> Matrix:
        """Between a point under the caps and one over them, where the line crosses them."""
        excess = front.objectives - self._ceilings
        under, over = (self.rng.choice(np.flatnonzero(side), count) for side in (is_under, ~is_under))
        under[::2] = is_under.argmax()
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(excess[over] > 0, excess[under] / (excess[under] - excess[over]), 1.0).min(axis=1)
        rows = front.variables[under] + shares[:, np.newaxis] * (front.variables[over] - front.variables[under])
        return self._wide.repair(rows) if self.repairs_its_candidates and count else rows

    def _exact(self, weights: Vector, like: Vector | None) -> Vector:
        """The least weighted sum under the caps: on the smooth pieces of `like`, or as if the curves were convex."""
        if self._is_on_network:
            from operators.plant.network.optimiser import Optimiser

            caps = self._ceilings - np.where(np.isfinite(self._ceilings), 1e-8 * np.abs(self._ceilings), 0.0)
            found = Optimiser(self._wide, {}, self.rng, self.pulse).least(weights, caps, like)
            return self._wide.rebalance(found[np.newaxis])[0]
        from operators.plant.schedule.smooth import smooth_schedule_of

        model = smooth_schedule_of(self._wide, True)
        pieces = None if like is None else model.pieces_of(like.reshape(len(self._wide.units), -1), self.rng)
        return model.solve(weights, pieces, self.pulse, self._ceilings).schedule_mw.ravel()
