"""The two searches of the `lagrange` algorithm, bound to one problem."""

from functools import lru_cache

import numpy as np

from operators.plant.cells import outline_of
from operators.plant.hour.climbing import advance, descend
from operators.plant.hour.draft import Hour, new_draft
from operators.plant.hour.dual import Delivery, Relaxation, delivery_around, relax
from operators.plant.hour.knapsack import near_balanced_choices
from operators.population import Population
from operators.variation.draws import new_stream
from systems.arrays import Matrix, Vector
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.rules.rule import Support

SUPPORT = Support("the search for one hour", ("balance", "limit", "ramp", "zone"))
_KEPT_PER_WEIGHT = 6


class HourSearch:
    """The searches for one problem. It holds only what follows from that, so every epoch and island may share it."""

    def __init__(self, problem: DispatchProblem) -> None:
        SUPPORT.require(problem.rules)
        self._problem = problem
        self._outline = outline_of(problem)
        self._hour = Hour(problem.curves, problem.ranges, self._outline.stops, problem.losses, problem.demand_mw)
        b_per_mw = problem.losses.b_per_mw
        diagonal = b_per_mw.diagonal() if b_per_mw.size else np.zeros(len(problem.units))
        self._bends = np.array([diagonal, diagonal])  # closest to the true loss, though no bound on it

    def solve_weighted(
        self, weights: Vector, best_mw: Vector | None, *, thorough: bool, rng: np.random.Generator
    ) -> Matrix:
        """A few dispatches near the least weighted sum, best first. `best_mw` is the best one known."""
        problem = self._problem
        parabolas = self._outline.weighted(weights)
        hour, delivery, relaxed = self._relaxation(parabolas, best_mw, rng)
        draft = new_draft(len(problem.units), len(weights))
        stream = new_stream(rng)

        known_mw = problem.repair(np.array([relaxed.outputs_mw] if best_mw is None else [relaxed.outputs_mw, best_mw]))
        known_value = descend(hour, draft, known_mw, weights, 0, stream)[1].min()
        gap = min(2.0 * abs(known_value - relaxed.bound), abs(relaxed.bound) + 1.0)
        noise = 0.0 if best_mw is None else 0.2 * rng.random() ** 3
        choices_mw = near_balanced_choices(self._outline.cells, parabolas, delivery, relaxed.price, gap, noise, stream)

        starts_mw, values = descend(hour, draft, np.concatenate([known_mw, choices_mw]), weights, 0, stream)
        starts_mw = starts_mw[values.argsort(kind="stable")[:_KEPT_PER_WEIGHT]]
        tries = (40 if thorough else 4) * len(problem.units)
        results_mw, values = descend(hour, draft, starts_mw, weights, tries, stream)
        return results_mw[values.argsort(kind="stable")]

    def advance_front(
        self, front: Population, scale: Vector, count: int, *, tries: int, rng: np.random.Generator
    ) -> Matrix:
        """`count` dispatches, each climbed from a random point of the front."""
        draft = new_draft(len(self._problem.units), len(scale))
        parents = rng.integers(len(front), size=count)
        hour = self._hour_near(front.variables[parents[0]])
        if hour.losses is not self._hour.losses:  # a local model: stay near the point where it is exact
            parents = (parents[0] + (parents - parents[0]) // 20).clip(0, len(front) - 1)
        return advance(hour, draft, front.variables, front.objectives, parents, scale, tries, new_stream(rng))

    def _relaxation(
        self, parabolas: Matrix, best_mw: Vector | None, rng: np.random.Generator
    ) -> tuple[Hour, Delivery, Relaxation]:
        """The dual's optimum, with the loss's tangent moved towards it a few times; and the losses that hold there."""
        problem = self._problem
        anchor_mw = problem.box_mw.mean(axis=0) if best_mw is None else best_mw
        hour = self._hour_near(anchor_mw)
        tangents = 1
        if problem.has_losses:
            tangents = 8 if best_mw is None else int(rng.integers(1, 4))
        price = 0.0
        for _ in range(tangents):
            delivery = delivery_around(anchor_mw, hour.losses, self._bends, problem.demand_mw)
            relaxed = relax(self._outline.cells, parabolas, problem.box_mw, delivery, price)
            anchor_mw = (anchor_mw + relaxed.outputs_mw) / 2
            price = relaxed.price
        if best_mw is None:  # the first anchor was far off, and a fitted loss holds only nearby
            hour = self._hour_near(anchor_mw)
            delivery = delivery_around(delivery.anchor_mw, hour.losses, self._bends, problem.demand_mw)
        return hour, delivery, relaxed

    def _hour_near(self, outputs_mw: Vector) -> Hour:
        return self._hour._replace(losses=self._problem.losses_near(outputs_mw))


search_of = lru_cache(maxsize=1)(HourSearch)
