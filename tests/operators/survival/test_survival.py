import math

import moocore
import numpy as np
import pytest
from deap import base, tools
from hypothesis import given
from hypothesis import strategies as st

from operators.algorithms.mnsga2 import controlled_elitism
from operators.survival.crowding import crowding_distances, survive_by_crowding, survive_by_dynamic_crowding
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import constrained_ranks, dominates, nondominated
from tests.reference import population_of, random_front

SEEDS = st.integers(0, 10**6)


def beats(population, a, b):
    f, violation = population.objectives, population.violation
    if violation[a] or violation[b]:
        return violation[a] < violation[b]
    return all(f[a] <= f[b]) and any(f[a] < f[b])


@given(SEEDS, st.integers(1, 4))
def test_ranks_and_domination_match_brute_force_with_ties_and_violations(seed, dimensions):
    rng = np.random.default_rng(seed)
    population = population_of(rng.integers(0, 4, (20, dimensions)), rng.choice([0, 0, 0, 1, 2, np.inf], 20))
    expected, left = np.zeros(20, int), set(range(20))
    while left := {b for b in left if any(beats(population, a, b) for a in left)}:
        expected[list(left)] += 1
    assert constrained_ranks(population).tolist() == expected.tolist()
    rivals = rng.permutation(20)
    assert dominates(population, population.take(rivals)).tolist() == [
        beats(population, a, b) for a, b in enumerate(rivals)
    ]


@given(SEEDS, st.integers(2, 3), st.integers(10, 50))
def test_nsga2_keeps_the_same_survivors_as_deap(seed, dimensions, size):
    class Fitness(base.Fitness):
        weights = (-1.0,) * dimensions

    class Individual(int):
        pass

    objectives = np.random.default_rng(seed).random((60, dimensions))
    individuals = [Individual(row) for row in range(60)]
    for individual in individuals:
        individual.fitness = Fitness(tuple(objectives[individual]))
    ranks = constrained_ranks(population_of(objectives))

    def standing(row):  # ends tie at infinity, and either may stay
        return ranks[row], -individuals[row].fitness.crowding_dist

    deaps = tools.selNSGA2(individuals, size)
    ours = survive_by_crowding(population_of(objectives), size)
    assert [standing(row) for row in ours] == sorted(map(standing, deaps))


def test_crowding_by_hand_ignores_a_constant_objective():
    objectives = np.array([[1, 6, 7], [0, 10, 7], [4, 0, 7], [3, 5, 7.0]])
    assert crowding_distances(objectives, np.zeros(4, np.int64)).tolist() == [1.25, np.inf, np.inf, 1.35]


def test_dcd_by_hand_differs_from_crowding():
    # Gaps: B (0.5, 0.5), C (0.5, 0.4), D (0.5, 0.5). C is the most crowded, but B and D have no variance,
    # so their DCD is near zero: one of them goes.
    population = population_of(np.array([[0, 1], [0.2, 0.7], [0.5, 0.5], [0.7, 0.3], [1, 0]]) * [9000, 2] + 1e5)
    assert 2 not in survive_by_crowding(population, 4)
    assert {0, 2, 4} < set(survive_by_dynamic_crowding(population, 4))


@given(SEEDS, st.integers(2, 3), st.integers(6, 25))
def test_dcd_matches_a_literal_reading_that_recomputes_everything(seed, dimensions, size):
    objectives = random_front(np.random.default_rng(seed), 30, dimensions)
    scaled = (objectives - objectives.min(axis=0)) / np.ptp(objectives, axis=0)
    alive = list(range(30))

    def dcd(row):
        gaps = []
        for column in scaled.T:
            order = sorted(alive, key=column.__getitem__)
            if row in (order[0], order[-1]):
                return math.inf
            gaps.append(column[order[order.index(row) + 1]] - column[order[order.index(row) - 1]])
        return np.mean(gaps) / math.log(1 / np.var(gaps))

    while len(alive) > size:
        alive.remove(min(alive, key=dcd))
    assert sorted(survive_by_dynamic_crowding(population_of(objectives), size)) == alive


@pytest.mark.parametrize(
    ("front_sizes", "expected"),
    [
        ([80, 60, 60], [54, 30, 16]),  # 100 * 0.45 * (1, 0.55, 0.3025) / (1 - 0.55^3)
        ([40, 60, 100], [40, 44, 16]),  # 14 unused places pass on
        ([190, 6, 4], [90, 6, 4]),  # and from the last front back to the first
        ([200], [100]),
        ([10, 20], [10, 20]),
    ],
)
def test_controlled_elitism_by_hand(front_sizes, expected):
    assert controlled_elitism(np.array(front_sizes), 100, 0.55).tolist() == expected


@given(SEEDS, st.integers(1, 3), st.integers(1, 30))
def test_survival_fills_its_places_best_first_whatever_the_pool(seed, dimensions, size):
    rng = np.random.default_rng(seed)
    objectives, violation = (rng.integers(0, 3, (20, dimensions)).astype(float), rng.choice([0, 0, 1, np.inf], 20))
    objectives[np.isinf(violation)] = np.inf
    population = population_of(objectives, violation)
    for survive in (survive_by_crowding, survive_by_dynamic_crowding):
        rows = survive(population, size)
        assert len(set(rows)) == len(rows) == min(size, 20)
        assert constrained_ranks(population)[rows].tolist() == sorted(constrained_ranks(population))[:size]


@given(SEEDS, st.integers(2, 20))
def test_two_objective_pruning_removes_the_least_contributor_each_time(seed, count):
    points = random_front(np.random.default_rng(seed), 25, 2)
    alive = list(range(25))
    while len(alive) > count:
        alive.pop(int(moocore.hv_contributions(points[alive], ref=[1e9, 1e9]).argmin()))
    assert prune_by_hypervolume(points, count).tolist() == alive


@pytest.mark.parametrize("dimensions", [3, 4])
def test_pruning_keeps_extremes_and_nearly_the_volume_of_exact_greedy_removal(dimensions):
    rng = np.random.default_rng(3)
    points = np.repeat(random_front(rng, 80, dimensions), 2, axis=0) + rng.uniform(0, 1e-7, (160, dimensions))
    points /= np.linalg.norm(points, axis=1, keepdims=True)  # near twins, which both look worthless
    reference, alive = np.full(dimensions, 1.1), list(range(160))
    while len(alive) > 40:
        alive.pop(int(moocore.hv_contributions(points[alive], ref=reference).argmin()))
    kept = prune_by_hypervolume(points, 40)
    assert len(kept) == 40
    assert set(points.argmin(axis=0)) <= set(kept)
    assert moocore.hypervolume(points[kept], reference) > 0.98 * moocore.hypervolume(points[alive], reference)
    assert set(points.argmin(axis=0)) <= set(prune_by_hypervolume(points, dimensions))


@pytest.mark.parametrize("keep_equal", [True, False])
@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_the_sieve_for_large_sets_agrees_with_moocore(decimals, keep_equal):
    rng = np.random.default_rng(decimals)
    points = (rng.dirichlet([1, 1], 2000) + 0.1 * rng.random((2000, 1))).round(decimals)
    points = rng.permutation(np.concatenate([points, points[:300]]))
    assert (nondominated(points, keep_equal) == moocore.is_nondominated(points, keep_weakly=keep_equal)).all()
