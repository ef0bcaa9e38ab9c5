"""MOEA/D (Zhang and Li, 2007): one Tchebycheff subproblem per place, each helped by its neighbours.

Subproblems take turns in random order, a few at a time. `memory["seats"]` is the row of the
population that holds each subproblem. `memory["breeding"]` lists the subproblems whose turn it is,
and `memory["due"]` those still to come in this round.
"""

import math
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
        near = self._neighbourhoods()[self._start_turn()]
        partners = np.take_along_axis(near, self.rng.random(near.shape).argsort(axis=1)[:, :2], axis=1)
        roaming = self.rng.random(len(near)) >= self.parameters.neighbour_mating
        partners[roaming, 1] = self.rng.integers(self.size, size=np.count_nonzero(roaming))
        children = self.toolbox.mate(self.population.variables[self.memory["seats"][partners.ravel()]])
        return self.toolbox.mutate(np.ascontiguousarray(children[::2]))

    def tell(self, offspring: Population) -> None:
        if "seats" not in self.memory:
            self._seat(offspring, np.arange(self.size) % len(offspring))
            return
        pool = self.population + offspring
        children = len(self.population) + np.arange(len(offspring))
        reach = self._neighbourhoods()[self.memory["breeding"]]
        self._contest(pool, self._scaled(pool), self.memory["seats"], children, reach)

    def settle(self, pool: Population) -> None:
        """Keep the residents in their seats, and offer each immigrant around the direction that suits it best."""
        seats, immigrants = self._seats_and_immigrants(pool)
        scaled = self._scaled(pool)
        directions = self._directions()
        aims = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        suited = np.einsum("ik,jk->ij", scaled[immigrants], aims).argmax(axis=1)
        self._contest(pool, scaled, seats, immigrants, self._neighbourhoods()[suited])

    def _start_turn(self) -> Indices:
        """Take the subproblems that breed next from those that are due, beginning a new round if none is."""
        count = min(self.parameters.offspring or math.ceil(self.size / self.turns), self.size)
        due = self.memory.get("due", ())
        if not len(due):
            due = self.rng.permutation(self.size)
        self.memory["breeding"] = due[:count]
        self.memory["due"] = due[count:]
        return self.memory["breeding"]

    def _seats_and_immigrants(self, pool: Population) -> tuple[Indices, Indices]:
        """The pool's row for each seat, and its rows that held none. Both are recognised by their variables.

        A seat whose holder has left the pool gets one of the last rows.
        """
        row_of = {variables.tobytes(): row for row, variables in enumerate(pool.variables)}
        holders = [variables.tobytes() for variables in self.population.variables[self.memory["seats"]]]
        seats = np.array([row_of.get(holder, len(pool) - 1 - seat % len(pool)) for seat, holder in enumerate(holders)])
        immigrants = np.array(sorted(row_of[key] for key in row_of.keys() - set(holders)), np.int64)
        return seats, immigrants

    def _directions(self) -> Matrix:
        return spread_directions(self.size, len(self.problem.objectives))

    def _neighbourhoods(self) -> IndexMatrix:
        return _nearest_directions(self.size, len(self.problem.objectives), self.parameters.neighbours)

    def _scaled(self, pool: Population) -> Matrix:
        """The objectives, scaled from the best values seen to the worst in the pool. Infeasible rows get zero."""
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
        self.population = pool.take(seats[order])
        self.memory["seats"] = order.argsort()


@lru_cache(maxsize=8)
def _nearest_directions(size: int, objectives: int, count: int) -> IndexMatrix:
    """For each subproblem, the `count` nearest ones, itself first."""
    if objectives == 1:  # all directions are the same, so the subproblems stand in a line
        distances = (np.abs(np.arange(size) - seat) for seat in range(size))
    else:
        directions = spread_directions(size, objectives)
        distances = (np.square(directions - direction).sum(axis=1) for direction in directions)
    return np.array([row.argsort(kind="stable")[:count] for row in distances])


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
                direction = directions[seat]
                wins = _tchebycheff(scaled[challenger], direction) < _tchebycheff(scaled[holder], direction)
            if wins:
                seats[seat] = challenger
    return seats


@kernel_part
def _tchebycheff(point: Vector, direction: Vector) -> float:
    """A point's Tchebycheff value, which is least where the direction meets the front.

    The small sum breaks ties against dominated points.
    """
    largest = total = 0.0
    for objective in range(len(point)):
        largest = max(largest, point[objective] / max(direction[objective], 1e-4))
        total += point[objective]
    return largest + 1e-4 * total
