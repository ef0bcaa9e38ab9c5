"""Find the dispatch that is best in the first objective and no worse than a given one in any other."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from deap.base import Toolbox

from islands.archipelago.island import Island, Orders
from operators.algorithms.lagrange import Lagrange, LagrangeParameters
from operators.dispatch.front import keep_front
from operators.population import Population
from systems.arrays import Indices, Matrix, Vector

if TYPE_CHECKING:
    from systems.dispatch.ac.problem import AcDispatchProblem

_EVALUATIONS = 15_000  # for the whole front, and again for the part that matters
_WINDOW = 100


class _FocusParameters(LagrangeParameters):
    ceiling: list[float]
    scale: list[float]


class _Focused(Lagrange):
    """Keeps only the front on either side of the ceiling, so that its moves close in on it."""

    parameters: _FocusParameters

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("survive", self._keep_near_ceiling)

    def ask(self) -> Matrix:
        """Half of the candidates lie between a point under the ceiling and one over it, where they cross it."""
        candidates, front = super().ask(), self.population
        excess = front.objectives - self.parameters.ceiling
        is_under = (excess <= 0).all(axis=1)
        if is_under.all() or not is_under.any():
            return candidates
        count = len(candidates) // 2
        under, over = (self.rng.choice(np.flatnonzero(side), count) for side in (is_under, ~is_under))
        under[::2] = is_under.argmax()
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.where(excess[over] > 0, excess[under] / (excess[under] - excess[over]), 1.0).min(axis=1)
        steps = shares[:, np.newaxis] * (front.variables[over] - front.variables[under])
        return np.concatenate([candidates[:count], front.variables[under] + steps])

    def _keep_near_ceiling(self, pool: Population, size: int) -> Indices:
        rows = keep_front(pool, len(pool))
        points, ceiling = pool.objectives[rows], np.array(self.parameters.ceiling)
        under = np.flatnonzero((points <= ceiling).all(axis=1))[:_WINDOW]
        if len(under):
            ceiling[0] = points[under[0], 0]
        nearest = ((points - ceiling) * self.parameters.scale).max(axis=1).argsort(kind="stable")
        return rows[np.union1d(under, nearest[~np.isin(nearest, under)][:_WINDOW])]


def better_dispatch(island: Island, variables: Vector, objectives: Vector) -> Population:
    """One row, or none if the search finds nothing that dominates. The island gives the problem and the seed."""
    searches = [search for name, search in _SEARCHES.items() if name in island.problem.specialists]
    found = Population.join([search(island, variables, objectives) for search in searches])
    savings = objectives - found.objectives
    beyond_rounding = savings > 1e-9 * np.abs(objectives)
    rows = np.flatnonzero(found.feasible & (savings >= 0).all(axis=1) & beyond_rounding.any(axis=1))
    return found.take(rows[found.objectives[rows, 0].argsort(kind="stable")[:1]])


def _by_opf(island: Island, variables: Vector, objectives: Vector) -> Population:
    from operators.opf.optimiser import Optimiser

    problem = cast("AcDispatchProblem", island.problem)
    optimiser = Optimiser(problem, {}, np.random.default_rng(island.seed), lambda: None)
    weights, caps = np.eye(len(objectives))[0], np.append(np.inf, objectives[1:] - 1e-8 * np.abs(objectives[1:]))
    starts = [None] if problem.is_smooth else [None, variables]
    rows = problem.rebalance(np.array([optimiser.least(weights, caps, start) for start in starts]))
    return Population(rows, *problem.evaluate(rows), np.zeros((len(rows), 2), np.int64))


def _by_lagrange(island: Island, outputs_mw: Vector, objectives: Vector) -> Population:
    island = replace(
        island, algorithm=Lagrange.suited_to(island.problem), parameters=Lagrange.parameters, size=100, budget=None
    )
    state = island.first_state()
    state, _ = island.step(state, Orders(_EVALUATIONS, state.population))
    front = state.population
    if not front.feasible.all() or island.algorithm is not Lagrange:
        return front

    repaired = island.problem.repair(outputs_mw[np.newaxis].copy())
    given = Population(repaired, *island.problem.evaluate(repaired), front.origin[:1])
    span = np.ptp(front.objectives, axis=0)
    parameters = _FocusParameters(ceiling=objectives.tolist(), scale=(1 / np.where(span > 0, span, 1)).tolist())
    focused = replace(island, algorithm=_Focused, parameters=parameters)
    return focused.step(state, Orders(2 * _EVALUATIONS, given.where(given.feasible)))[0].population


_SEARCHES = {"lagrange": _by_lagrange, "opf": _by_opf}
