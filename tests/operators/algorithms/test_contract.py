"""What every algorithm owes an island."""

import copy
import io

import moocore
import numpy as np
import pytest

import islands
from islands.archipelago.island import Orders, State
from islands.storage.codec import read_tree, write_tree
from islands.study.setup import read_run
from operators.algorithm import Habitat
from operators.algorithms import ALGORITHMS
from operators.population import Population
from operators.samples import samples_of
from systems.benchmarks.zdt import zdt1
from tests.reference import ROOT, objectives_of, step

pytestmark = pytest.mark.usefixtures("brief_surrogate")
EXAMPLES = [f"{ROOT}/examples/new_variant.py:Blend"]
EVERY = [*ALGORITHMS, *EXAMPLES]
STRUCTURED = {
    "bands": {"system": "commit10", "demand": 900},
    "lagrange": {"system": "units40"},
    "opf": {"system": "case9", "objectives": "cost,loss"},
}
BLACK_BOX = [name for name in EVERY if name not in STRUCTURED]
LOWER, UPPER = np.array([0, 0, -3, 2, 0]), np.array([1, 1, 4, 2, 1])


def mixed_problem(objective_count=2, seen=None):
    """Real, integer, fixed and binary variables, a constraint, and a region where evaluation fails."""

    def evaluate(x):
        if seen is not None:
            seen.append(x)
        g = 1 + (x[:, 2] - 3) ** 2 + (1 - x[:, 4])
        values = g * np.array([1 + x[:, 0], 2 - x[:, 0] * x[:, 1], 1 + x[:, 1], 3 - x[:, 1]])[:objective_count]
        return np.where(x[:, 1] < 0.1, np.nan, values).T

    names = list("abcd")[:objective_count]
    return islands.Problem(evaluate, LOWER, UPPER, names, integers=[2, 4], constraints=lambda x: 0.4 - x[:, 0])


def island_for(algorithm, **settings):
    settings |= STRUCTURED.get(algorithm) or {"system": mixed_problem()}
    return read_run(algorithms=[algorithm], population=20, evaluations=1000, **settings).archipelago.islands[0]


def budget(algorithm, evaluations):
    """Less for one that learns more from each, and takes longer over it."""
    return evaluations // 10 if algorithm == "surrogate" else evaluations


def run(system, algorithm, **settings):
    if "evaluations" in settings:
        settings["evaluations"] = budget(algorithm, settings["evaluations"])
    return islands.run(system, algorithms=[algorithm], backend="inline", **settings)


def immigrants_at(variables, problem):
    """As if from island 7."""
    return Population(variables, *problem.evaluate(variables), np.tile([7, 0], (len(variables), 1)))


def stored_and_loaded(state):
    """As a checkpoint does it."""
    write_tree(file := io.BytesIO(), {"format_version": 1, "state": state.as_plain()})
    return State.from_plain(read_tree(file.getvalue())["state"])


@pytest.mark.parametrize("algorithm", BLACK_BOX)
@pytest.mark.parametrize(("objective_count", "population"), [(1, 10), (2, 5), (3, 21), (4, 12)])
def test_budget_bounds_integers_and_constraints_are_kept(algorithm, objective_count, population, monkeypatch):
    monkeypatch.setattr("islands.execution.timing.SLOW_ROW_SECONDS", np.inf)  # a slow function is not asked twice
    seen = []
    result = run(mixed_problem(objective_count, seen), algorithm, population=population, evaluations=603)
    asked = np.concatenate(seen)
    assert len(asked) == result.summary["evaluations"] == budget(algorithm, 603)
    assert ((asked >= LOWER) & (asked <= UPPER)).all()
    assert not (asked[:, [2, 4]] % 1).any()
    assert result.summary["failed_evaluations"] == np.count_nonzero(asked[:, 1] < 0.1)
    front = result.front.to_pylist()
    assert all(row["x1"] >= 0.4 and row["x2"] >= 0.1 for row in front)
    assert (3, 1) in {(row["x3"], row["x5"]) for row in front}
    assert np.isfinite(objectives_of(result)).all()


@pytest.mark.parametrize("algorithm", BLACK_BOX)
def test_a_feasible_region_too_small_to_hit_by_chance_is_found(algorithm):
    tight = islands.Problem(lambda x: x[:, :2], [0] * 6, 1, ["a", "b"], constraints=lambda x: abs(x - 0.7) - 0.08)
    assert len(run(tight, algorithm, evaluations=4000, population=30).front) > 0


@pytest.mark.parametrize("algorithm", BLACK_BOX)
def test_failures_neither_spread_nor_trap(algorithm):
    def in_bounds(x):
        assert ((x >= 0) & (x <= 1)).all()
        return x[:, :2]

    patchy = islands.Problem(in_bounds, [0] * 5, 1, ["a", "b"], repair=lambda x: np.where(x[:, 4:] > 0.9, np.inf, x))
    assert 0 < run(patchy, algorithm, evaluations=3000).summary["failed_evaluations"] < 600
    hopeless = islands.Problem(lambda x: x[:, :2] * np.nan, [0] * 5, 1, ["a", "b"])
    island = read_run(hopeless, algorithms=[algorithm], population=20).archipelago.islands[0]
    state, _ = step(island, island.first_state(), Orders(60, island.first_state().population))
    assert len(np.unique(state.population.variables, axis=0)) > len(state.population) / 2


@pytest.mark.parametrize("algorithm", BLACK_BOX)
@pytest.mark.parametrize("parallel", [1, 40])
def test_any_width_spends_the_budget_on_a_feasible_front(algorithm, parallel):
    seen = []
    result = run(mixed_problem(seen=seen), algorithm, population=10, evaluations=203, parallel=parallel)
    assert len(np.concatenate(seen)) <= result.summary["evaluations"] == budget(algorithm, 203)
    assert min(result.front["x1"].to_pylist()) >= 0.4


@pytest.mark.parametrize("algorithm", EVERY)
def test_one_seed_gives_one_result_across_cuts_and_a_save_and_load(algorithm):
    def evolve(seed, cuts, between=lambda state: state):
        island = island_for(algorithm, seed=seed)
        state = island.first_state()
        nobody = state.population
        for evaluations in cuts:
            state = between(step(island, state, Orders(budget(algorithm, evaluations) or 1, nobody))[0])
        return state.population.variables.tobytes(), state.generator

    assert evolve(1, [400]) == evolve(1, [1, 60, 250, 400], stored_and_loaded) != evolve(2, [400])


@pytest.mark.parametrize("algorithm", BLACK_BOX)
@pytest.mark.parametrize("replacement", ["compete", "worst"])
def test_immigrants_are_taken_up_and_bred_from(algorithm, replacement):
    """On a needle that no search finds alone, only the immigrant can lead to more points near it."""
    needle = np.full(8, 0.6180)

    def evaluate(x):
        near = (np.abs(x - needle) < 0.02).sum(axis=1) >= 6
        return np.column_stack([x[:, 0], 1 - x[:, 0]]) + 5 * ~near[:, None]

    problem = islands.Problem(evaluate, np.zeros(8), 1, ["a", "b"])
    island = read_run(problem, algorithms=[algorithm], population=20, replacement=replacement).archipelago.islands[0]
    state, _ = step(island, island.first_state(), Orders(1, island.first_state().population))
    immigrants = immigrants_at(needle + np.random.default_rng(0).uniform(-0.005, 0.005, (5, 8)), island.problem)
    assert 7 in step(island, state, Orders(0, immigrants))[0].population.island
    samples = samples_of(problem, problem.outcomes(immigrants.variables))  # for one that learns from all
    _, news = step(island, state, Orders(budget(algorithm, 820) + 60, immigrants, samples=samples))
    assert Population.join(news.finds).objectives.min(initial=9) < 5


@pytest.mark.parametrize("algorithm", ["lagrange", "opf"])
@pytest.mark.parametrize("replacement", ["compete", "worst"])
def test_structured_algorithms_take_up_an_immigrant_and_breed_near_it(algorithm, replacement):
    """They start with the ends of the front, so candidates like an immigrant from its middle descend from that."""
    island = island_for(algorithm, replacement=replacement, seed=1)
    nobody = island.first_state().population
    state, _ = step(island, island.first_state(), Orders(1, nobody))
    front = step(island, state, Orders(820, nobody))[0].population
    middle = front.variables[front.objectives[:, 0].argsort()[len(front) // 2]]
    joined, _ = step(island, state, Orders(0, immigrants_at(np.array([middle]), island.problem)))
    assert 7 in joined.population.island

    def count_lookalikes(state):
        """Of 200 candidates, those that have more than three quarters of the immigrant's outputs."""
        breeder = island.algorithm(Habitat(island.problem, 200, np.random.default_rng(0)), island.parameters)
        breeder.population = state.population
        breeder.memory = copy.deepcopy(state.memory)
        return np.count_nonzero((np.abs(breeder.ask() - middle) < 1e-6).mean(axis=1) > 0.75)

    assert count_lookalikes(joined) > count_lookalikes(state)


@pytest.mark.parametrize("algorithm", BLACK_BOX)
def test_units_origin_and_a_constant_objective_do_not_matter(algorithm):
    def quality(scale, offset):
        def evaluate(x):
            return np.column_stack([zdt1(x), x[:, 0] * 0])[:, : len(scale)] * scale + offset

        problem = islands.Problem(evaluate, np.zeros(4), 1, list("abc")[: len(scale)])
        front = objectives_of(run(problem, algorithm, evaluations=4000, population=40))
        return moocore.hypervolume((front[:, :2] - offset[:2]) / scale[:2], ref=[1.1, 1.1])

    plain = quality([1, 1], [0, 0])
    assert plain > 0.8  # the true front has 0.8767
    assert quality([2.0**20, 1], [0, 0]) == pytest.approx(plain, abs=1e-12)  # a power of two changes no digit
    assert quality([1, 1e-3], [1e6, -50]) == pytest.approx(plain, abs=0.02)
    assert quality([1, 1, 1], [0, 0, 7]) > 0.9 * plain
