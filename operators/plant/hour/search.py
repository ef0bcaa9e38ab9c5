"""The two searches of the `lagrange` algorithm, bound to one problem."""

from functools import lru_cache

import numpy as np

from operators.plant.cells import outline_of
from operators.plant.hour.climbing import advance, descend
from operators.plant.hour.draft import Fleet, new_draft
from operators.plant.hour.dual import delivery_around, relax
from operators.plant.hour.knapsack import near_balanced_choices
from operators.population import Population
from operators.variation.draws import new_stream
from systems.arrays import Matrix, Vector
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.rules.rule import Support

SUPPORT = Support("the search for one hour", ("balance", "limit", "ramp", "zone"))
_KEPT_PER_WEIGHT = 6


class Search:
    """Holds only what follows from the problem, so every epoch and island may share it."""

    def __init__(self, problem: DispatchProblem) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._outline = outline_of(problem)
        self._fleet = Fleet(problem.curves, problem.ranges, self._outline.stops, problem.losses, problem.demand_mw)
        self._box_mw = problem.box_mw
        own_losses = (
            problem.losses.b_per_mw.diagonal() if problem.losses.b_per_mw.size else np.zeros(len(problem.units))
        )
        self._bends = np.array([own_losses, own_losses])  # closest to the true loss, though no bound on it

    def solve_weighted(
        self, weights: Vector, best_mw: Vector | None, *, thorough: bool, rng: np.random.Generator
    ) -> Matrix:
        """A few dispatches near the least weighted sum, best first. `best_mw` is the best one known."""
        problem, cells, parabolas = self._problem, self._outline.cells, self._outline.weighted(weights)
        anchor_mw = self._box_mw.mean(axis=0) if best_mw is None else best_mw
        price, fleet = 0.0, self._fleet_near(anchor_mw)
        for _ in range(1 if not problem.has_losses else 8 if best_mw is None else rng.integers(1, 4)):
            delivery = delivery_around(anchor_mw, fleet.losses, self._bends, problem.demand_mw)
            relaxed = relax(cells, parabolas, self._box_mw, delivery, price)
            anchor_mw, price = (anchor_mw + relaxed.outputs_mw) / 2, relaxed.price

        if best_mw is None:
            fleet = self._fleet_near(anchor_mw)
            delivery = delivery_around(delivery.anchor_mw, fleet.losses, self._bends, problem.demand_mw)
        draft, stream = new_draft(len(problem.units), len(weights)), new_stream(rng)
        known_mw = problem.repair(np.array([relaxed.outputs_mw, *([] if best_mw is None else [best_mw])]))
        known_value = descend(fleet, draft, known_mw, weights, 0, stream)[1].min()
        gap = min(2.0 * abs(known_value - relaxed.bound), abs(relaxed.bound) + 1.0)
        noise = 0.0 if best_mw is None else 0.2 * rng.random() ** 3
        choices_mw = near_balanced_choices(cells, parabolas, delivery, price, gap, noise, stream)
        starts_mw, values = descend(fleet, draft, np.concatenate([known_mw, choices_mw]), weights, 0, stream)
        starts_mw = starts_mw[values.argsort(kind="stable")[:_KEPT_PER_WEIGHT]]
        tries = (40 if thorough else 4) * len(problem.units)
        results_mw, values = descend(fleet, draft, starts_mw, weights, tries, stream)
        return results_mw[values.argsort(kind="stable")]

    def advance_front(
        self, front: Population, scale: Vector, count: int, *, tries: int, rng: np.random.Generator
    ) -> Matrix:
        """`count` dispatches, each climbed from a random point of the front."""
        draft, parents = new_draft(len(self._problem.units), len(scale)), rng.integers(len(front), size=count)
        fleet = self._fleet_near(front.variables[parents[0]])
        if fleet.losses is not self._fleet.losses:  # a local model: stay near the point where it is exact
            parents = (parents[0] + (parents - parents[0]) // 20).clip(0, len(front) - 1)
        return advance(fleet, draft, front.variables, front.objectives, parents, scale, tries, new_stream(rng))

    def _fleet_near(self, outputs_mw: Vector) -> Fleet:
        return self._fleet._replace(losses=self._problem.losses_near(outputs_mw))


search_of = lru_cache(maxsize=1)(Search)
