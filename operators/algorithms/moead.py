"""MOEA/D (Zhang and Li, 2007): one Tchebycheff subproblem per place, each helped by its neighbours.

Subproblems take turns in random order, a few at a time. `memory["seats"]` is the row of the
population that holds each subproblem.
"""

from functools import lru_cache

import numpy as np
from pydantic import Field

from operators.algorithms.genetic import Chance, Eta, GeneticAlgorithm, GeneticParameters
from operators.geometry import spread_directions
from operators.population import Population
from operators.survival.crowding import survive_by_crowding
from systems.arrays import IndexMatrix, Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.reading.sizes import POPULATION_COMPARED_IN_PAIRS


class MoeadParameters(GeneticParameters):
    crossover_rate: Chance = 1.0
    crossover_eta: Eta = 20
    neighbours: int = Field(default=20, ge=2)
    neighbour_mating: Chance = 0.7  # otherwise the second parent comes from anywhere
    offspring: int | None = Field(default=None, ge=1)  # bred together


class Moead(GeneticAlgorithm):
    summary = "Decomposition into Tchebycheff subproblems that breed with their neighbours"
    closed_slots = ("select",)
    most_population = POPULATION_COMPARED_IN_PAIRS
    turns = 4  # in which all subproblems breed once, unless `offspring` is given
    parameters: MoeadParameters = MoeadParameters()

    def ask(self) -> Matrix:
        count = min(self.parameters.offspring or -(-self.size // self.turns), self.size)
        due = self.memory.get("due", ())
        due = due if len(due) else self.rng.permutation(self.size)
        self.memory["breeding"], self.memory["due"] = due[:count], due[count:]
        near = self._neighbourhoods()[due[:count]]
        partners = np.take_along_axis(near, self.rng.random(near.shape).argsort(axis=1)[:, :2], axis=1)
        roaming = self.rng.random(len(near)) >= self.parameters.neighbour_mating
        partners[roaming, 1] = self.rng.integers(self.size, size=np.count_nonzero(roaming))
        children = self.toolbox.mate(self.population.variables[self.memory["seats"][partners.ravel()]])
        return self.toolbox.mutate(np.ascontiguousarray(children[::2]))

    def tell(self, offspring: Population) -> None:
        if "seats" not in self.memory:
            self._seat(offspring, np.arange(self.size) % len(offspring))
            return
        pool, children = self.population + offspring, len(self.population) + np.arange(len(offspring))
        self._contest(
            pool, self._scaled(pool), self.memory["seats"], children, self._neighbourhoods()[self.memory["breeding"]]
        )

    def settle(self, pool: Population) -> None:
        """Residents keep their seats, and each immigrant is offered around the direction that suits it best."""
        row_of = {variables.tobytes(): row for row, variables in enumerate(pool.variables)}
        holders = [variables.tobytes() for variables in self.population.variables[self.memory["seats"]]]
        seats = np.array([row_of.get(holder, len(pool) - 1 - seat % len(pool)) for seat, holder in enumerate(holders)])
        immigrants = np.array([row_of[key] for key in row_of.keys() - set(holders)], np.int64)
        immigrants.sort()
        scaled, directions = self._scaled(pool), self._directions()
        aims = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        suited = np.einsum("ik,jk->ij", scaled[immigrants], aims).argmax(axis=1)
        self._contest(pool, scaled, seats, immigrants, self._neighbourhoods()[suited])

    def _directions(self) -> Matrix:
        return spread_directions(self.size, len(self.problem.objectives))

    def _neighbourhoods(self) -> IndexMatrix:
        return _nearest_directions(self.size, len(self.problem.objectives), self.parameters.neighbours)

    def _scaled(self, pool: Population) -> Matrix:
        """From the best values seen to the worst in the pool; zero for infeasible rows."""
        feasible = pool.objectives[pool.feasible]
        scaled = np.zeros_like(pool.objectives)
        if len(feasible):
            ideal = self.memory["ideal"] = np.minimum(self.memory.get("ideal", np.inf), feasible.min(axis=0))
            # One good child can take over the population; the scale must not collapse with it.
            span = self.memory["span"] = np.maximum(feasible.max(axis=0) - ideal, 0.99 * self.memory.get("span", 0.0))
            scaled[pool.feasible] = (feasible - ideal) / np.where(span > 0, span, 1.0)
        return scaled

    def _contest(self, pool: Population, scaled: Matrix, seats: Indices, rivals: Indices, reach: IndexMatrix) -> None:
        self._seat(pool, contest_seats(scaled, pool.violation, self._directions(), seats, rivals, reach))

    def _seat(self, pool: Population, seats: Indices) -> None:
        order = survive_by_crowding(pool.take(seats), self.size)  # only so that the best come first
        self.population, self.memory["seats"] = pool.take(seats[order]), order.argsort()


@lru_cache(maxsize=8)
def _nearest_directions(size: int, objectives: int, count: int) -> IndexMatrix:
    directions = spread_directions(size, objectives)
    rings = np.abs(np.arange(size) - np.arange(size)[:, np.newaxis]) if objectives == 1 else None
    return np.array(
        [
            (np.square(directions - own).sum(axis=1) if rings is None else rings[row]).argsort(kind="stable")[:count]
            for row, own in enumerate(directions)
        ]
    )


@kernel
def contest_seats(
    scaled: Matrix, violation: Vector, directions: Matrix, seats: Indices, challengers: Indices, reach: IndexMatrix
) -> Indices:
    """The seats after challenger i has taken each subproblem in reach[i] that it solves better."""
    seats = seats.copy()
    for turn, challenger in enumerate(challengers):
        for seat in reach[turn]:
            holder = seats[seat]
            if violation[challenger] or violation[holder]:
                wins = violation[challenger] < violation[holder]
            else:
                wins = _tchebycheff(scaled[challenger], directions[seat]) < _tchebycheff(
                    scaled[holder], directions[seat]
                )
            if wins:
                seats[seat] = challenger
    return seats


@kernel_part
def _tchebycheff(point: Vector, direction: Vector) -> float:
    """Least where the direction meets the front. The small sum breaks ties against dominated points."""
    largest = total = 0.0
    for objective in range(len(point)):
        largest = max(largest, point[objective] / max(direction[objective], 1e-4))
        total += point[objective]
    return largest + 1e-4 * total
