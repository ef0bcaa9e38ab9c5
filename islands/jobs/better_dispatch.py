"""Find the dispatch that is best in the first objective and no worse than a given one in any other."""

from dataclasses import replace

import numpy as np

from islands.archipelago.epoch import EpochRecord
from islands.archipelago.island import Island, Orders
from islands.archipelago.stepping import whole_epoch
from islands.kinds import kind_of
from operators.algorithms import algorithm_for, algorithm_named
from operators.population import Population
from systems.arrays import Vector
from systems.caps import Cap, CappedProblem, as_capped, uncapped
from systems.dispatch.rules.rule import UnknownRuleError

_EVALUATIONS = 15_000
_EVALUATIONS_OF_BANDS = 700


def better_dispatch(island: Island, variables: Vector, objectives: Vector) -> Population:
    """One row, or none if the search finds nothing that dominates. The island gives the problem and the seed."""
    specialists = kind_of(island.problem).search.defaults.specialists
    searches = [search for name, search in _SEARCHES.items() if name in specialists]
    found = Population.join([search(island, variables, objectives) for search in searches])
    savings = objectives - found.objectives
    beyond_rounding = savings > 1e-9 * np.abs(objectives)
    rows = np.flatnonzero(found.feasible & (savings >= 0).all(axis=1) & beyond_rounding.any(axis=1))
    return found.take(rows[found.objectives[rows, 0].argsort(kind="stable")[:1]])


def _by_opf(island: Island, variables: Vector, objectives: Vector) -> Population:
    from operators.plant.network.optimiser import Optimiser  # only here, as it loads the power flow

    problem = uncapped(island.problem)
    optimiser = Optimiser(problem, {}, np.random.default_rng(island.seed), lambda: None)
    weights = np.eye(len(objectives))[0]
    caps = np.append(np.inf, objectives[1:] - 1e-8 * np.abs(objectives[1:]))
    starts = [None] if problem.is_smooth else [None, variables]
    rows = problem.rebalance(np.array([optimiser.least(weights, caps, start) for start in starts]))
    values, violation = problem.evaluate(rows)
    return Population(rows, values, violation, np.zeros((len(rows), 2), np.int64))


def _under_caps(name: str, evaluations: int, island: Island, variables: Vector, objectives: Vector) -> Population:
    """What a structure-aware algorithm finds, with every objective but the first as a cap."""
    problem = as_capped(island.problem)
    first, *others = problem.objectives
    no_worse = [Cap(other, "<=", value) for other, value in zip(others, objectives[1:].tolist(), strict=True)]
    capped = CappedProblem(problem.inner.with_objectives([first]), [*problem.caps, *no_worse])
    algorithm = algorithm_for(algorithm_named(name), capped)
    if reason := algorithm.refusal(capped):
        raise UnknownRuleError(reason)
    island = replace(
        island,
        problem=capped,
        algorithm=algorithm,
        parameters=algorithm.parameters,
        size=100,
        brood=100,
        budget=None,
        designs=variables[np.newaxis],
    )
    state = island.first_state()
    found = whole_epoch(island, EpochRecord(state, Orders(evaluations, state.population))).state.population
    return Population(found.variables, problem.evaluate(found.variables)[0], found.violation, found.origin)


def _by_lagrange(island: Island, variables: Vector, objectives: Vector) -> Population:
    return _under_caps("lagrange", _EVALUATIONS, island, variables, objectives)


def _by_bands(island: Island, variables: Vector, objectives: Vector) -> Population:
    return _under_caps("bands", _EVALUATIONS_OF_BANDS, island, variables, objectives)


_SEARCHES = {"lagrange": _by_lagrange, "bands": _by_bands, "opf": _by_opf}
