"""Each variant's own mechanism, on a case worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import hadamard
from scipy.spatial.distance import pdist, squareform

import islands
from operators.algorithm import Habitat
from operators.algorithms import algorithm_named, moead, mosa, motabu, nsga, nsga2_eda, nsga3, pseudo_nsga, rcga, spea2
from operators.algorithms.nsga2_eda import multiscale_pca, principal_part
from operators.algorithms.sms_emoa import survive_by_hypervolume
from operators.geometry import spread_directions
from operators.population import Population
from operators.survival.sorting import sorted_rows
from operators.variation.selection import roulette
from tests.reference import population_of

LINE = islands.Problem(lambda x: x * [1, -1], [0], [100], ["a", "b"])


def built(name, size, budget=None, **parameters):
    kind = algorithm_named(name)
    habitat = Habitat(LINE, size, np.random.default_rng(0), budget=budget)
    return kind(habitat, type(kind.parameters)(**parameters))


def test_acd_drops_duplicates_and_crowded_points_and_adapts():
    # Crowding on the first front: ends infinite, then 0.82, 0.04, 0.18, 1.16. Row 6 copies row 0.
    first = [[a, 100 - a] for a in (0, 40, 41, 42, 50, 100, 0)]
    pool = population_of([*first, [101, 101]])
    acd = built("nsga2-acd", 4, threshold=0.1, adaptation=2)
    assert acd.toolbox.survive(pool, 4).tolist() == [0, 5, 4, 1]
    assert acd.memory["threshold"] == 0.2  # front 1 alone filled the population
    assert acd.toolbox.survive(pool, 5).tolist() == [0, 5, 4, 1, 7]
    assert acd.memory["threshold"] == 0.2  # front 2 was needed
    padded = acd.toolbox.survive(pool, 7).tolist()
    assert (len(padded), set(padded), acd.memory["threshold"]) == (7, {0, 5, 4, 1, 7}, 0.1)


def test_eda_histogram():
    points = np.array([[0.1, 1.0], [0.2, 0.9], [0.15, 0.3], [0.6, -0.2]])
    samples = nsga2_eda.sample_histograms(points, 40_000, bins=4, rng=np.random.default_rng(0))
    shares = np.histogram2d(*samples.T, bins=4, range=[[0, 1], [0, 1]])[0] / 40_000
    assert shares == pytest.approx(np.outer([0.75, 0, 0.25, 0], [0.25, 0.25, 0, 0.5]), abs=0.01)


def test_eda_samples_in_every_other_batch_of_its_last_two_thirds():
    eda, sampled = built("nsga2-eda", 10, budget=190), []
    eda.population = population_of(np.eye(2)[[0, 1] * 5])
    eda.toolbox.register("sample", lambda points, *_, **__: sampled.append(eda.evaluations) or points)
    for eda.evaluations in range(10, 190, 10):
        eda.ask()
    assert sampled == [80, 100, 120, 140, 160, 180]  # six plain generations, then six of two batches


def test_multiscale_pca_removes_fine_detail_that_plain_pca_keeps():
    assert principal_part(np.array([[2, 0], [-2, 0], [0, 1], [0, -1.0]])) == pytest.approx(
        np.array([[2, 0], [-2, 0], [0, 0], [0, 0]])
    )
    slow, fast, fast_too = hadamard(8)[[2, 3, 5]]
    # Column 0 leads overall and at the coarse scale, but column 1 leads among the Haar details.
    signals = np.column_stack([3 * slow + 0.5 * fast_too, fast])
    assert principal_part(signals)[:, 0] == pytest.approx(3 * slow + 0.5 * fast_too)
    assert multiscale_pca(signals, "haar", 1) == pytest.approx(np.column_stack([3 * slow, 0 * fast]))


def test_mopso_moves_by_inertia_own_best_and_leader():
    swarm = built("mopso", 4, mutation_rate=0)
    swarm.population = Population(
        np.array([[90.0], [0]]), np.array([[0, 0], [1, 1.0]]), np.zeros(2), np.zeros((2, 2), int)
    )
    bests = Population(np.full((4, 1), 40.0), np.zeros((4, 2)), np.zeros(4), np.zeros((4, 2), int))
    swarm.memory.update(positions=np.full((4, 1), 50.0), bests=bests, velocities=np.full((4, 1), 5.0))
    twin = np.random.default_rng(0)
    twin.bit_generator.random_raw(1)  # the tournament's
    r1, r2 = twin.random((2, 4, 1))
    assert swarm.ask() == pytest.approx(50 + 0.4 * 5 + r1 * (40 - 50) + r2 * (90 - 50))


def test_mode_keeps_a_trial_only_if_it_dominates_its_target():
    mode = built("mode-rdc", 4)
    mode.tell(population_of([[5, 5]] * 4))
    mode.memory["slots"] = np.array([2, 0])
    mode.tell(population_of([[4, 4], [1, 9], [0, 10], [6, 6]]))
    assert mode.memory["working"].objectives.tolist() == [[5, 5], [5, 5], [4, 4], [5, 5]]
    assert mode.population.objectives[:3].tolist().count([1, 9]) == 1  # but the archive takes it


def test_spea2_fitness():
    pool = population_of([[0, 0], [3, 4], [6, 8], [-3, 20]])  # strengths 2, 1, 0, 0
    second_nearest = np.array([10, 5, 10, math.hypot(6, 16)])
    fitness = spea2.strength_fitness(pool, squareform(pdist(pool.objectives)))
    assert fitness == pytest.approx([0, 2, 3, 0] + 1 / (second_nearest + 2))


@given(st.integers(0, 10**6), st.integers(1, 11))
def test_spea2_truncation_matches_the_papers_definition(seed, size):
    distances = squareform(pdist(np.random.default_rng(seed).integers(0, 9, (12, 1)).astype(float)))
    alive = list(range(12))
    while len(alive) > size:
        alive.remove(min(reversed(alive), key=lambda point: sorted(distances[point, alive])))
    assert np.flatnonzero(spea2.truncate(distances, size)).tolist() == alive


def test_pseudo_fitness():
    # Diversity in a: 0.25 and 0.4 inside, so 0.4 at the ends. In b: 0.3 (row 1) and 0.3 (row 2).
    pool = population_of([[0, 10], [2, 4], [5, 6], [10, 0], [0, 0]], violation=[0, 0, 0, 0, 1])
    assert pseudo_nsga.pseudo_fitness(pool) == pytest.approx([1.35, 1.275, 0.5 + 0.35, 1.35, 1 / 3])
    assert set(built("pseudo-nsga", 5, elite_share=0.4).toolbox.select(pool, 50)) == {0, 1}


def test_roulette_gives_each_its_due():
    assert np.bincount(roulette(np.array([3, 0, 1.0]), 8, np.random.default_rng(0))).tolist() == [6, 0, 2]


def test_nsga_shares_fitness_within_fronts_and_has_no_elite():
    fitness = nsga.shared_fitness(np.array([[0], [0.1], [0.9], [0.0]]), np.array([0, 0, 0, 1]), radius=0.2)
    assert fitness == pytest.approx([1 / 1.75, 1 / 1.75, 1, 0.95 / 1.75])
    first = built("nsga", 4)
    first.tell(population_of([[0, 0]] * 4))
    first.tell(population_of([[1, 1]] * 4))
    assert first.population.objectives.min() == 1


def test_mosa_acceptance_and_cooling():
    archive, walkers = population_of([[0, 4], [2, 2], [4, 0]]), population_of([[3, 3]] * 3)
    proposals = population_of([[1, 1], [1, 5], [5, 5]])  # dominated by 0, 1 and 3 + 1, against the walker's 1
    assert mosa.acceptance(walkers, proposals, archive, 0.5) == pytest.approx([1, 1, math.exp(-3 / 5 / 0.5)])
    annealer = built("mosa", 3, temperature=1e-6, cooling=0.5)
    annealer.population, annealer.memory["walkers"] = archive, walkers
    annealer.tell(proposals)
    assert annealer.memory["walkers"].objectives.tolist() == [[1, 1], [1, 5], [3, 3]]
    assert annealer.memory["temperature"] == 5e-7


def test_tabu_forbids_a_move_unless_it_reaches_the_front():
    dominators, tabu = np.array([[1, 4, 2], [0, 4, 2], [3, 1, 2]]), np.array([[2, 0, 0], [2, 0, 0], [1, 1, 1]])
    assert motabu.best_moves(dominators, np.zeros((3, 3), int), tabu).tolist() == [2, 0, 1]
    search = built("motabu", 4, moves=4, tenure=3)
    search.tell(population_of([[0, 0]] * 4))
    search.ask()
    search.tell(population_of([[4, 4], [3, 3], [1, 1], [2, 2]]))  # all worse: it steps back all the same
    assert [search.memory[name].tolist() for name in ("walkers", "tabu", "behind")] == [[[2]], [[3]], [1]]


def test_rcga_orders_by_the_scaled_sum_and_visits_every_weight():
    pool = population_of([[9000, 0.1], [8000, 0.3], [8400, 0.18], [0, 0]], violation=[0, 0, 0, 1])
    assert rcga.survive_by_sum(pool, 4, np.array([0.5 / 1000, 0.6 / 0.2])).tolist() == [2, 0, 1, 3]
    ga, stages = built("rcga", 4, budget=56, weights=3), []
    ga.start()
    for ga.evaluations in range(4, 60, 4):
        stages.append(ga.memory["stage"])
        ga.tell(population_of([[0, 1], [1, 0]] * 2))
    assert stages == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]


def test_nsga3_takes_the_point_nearest_to_each_direction():
    line = np.array([0, 0.1, 0.45, 0.52, 0.8, 1])
    pool = population_of(np.column_stack([1e5 + 900 * line, 2 - line]))
    rows = nsga3.survive_by_niches(pool, 3, directions=spread_directions(3, 2), rng=np.random.default_rng(0))
    assert sorted(rows) == [0, 3, 5]
    outlier = np.array([[2.0, 0], [0, 4], [8, 8]])  # the intercepts are 2 and 4, not the worst values
    assert nsga3.normalised(outlier) == pytest.approx(np.array([[1, 0], [0, 1], [4, 2]]))


@pytest.mark.parametrize(("count", "objectives"), [(5, 2), (91, 3), (100, 3), (4, 6)])
def test_directions_are_distinct_and_add_up_to_one(count, objectives):
    directions = spread_directions(count, objectives)
    assert np.unique(directions, axis=0).shape == (count, objectives)
    assert directions.sum(axis=1) == pytest.approx(1)


def test_moead_child_takes_only_the_neighbouring_subproblems_that_it_improves():
    scaled = np.array([[0.2, 0.9], [0.6, 0.6], [0.9, 0.9], [0.5, 0.5]])
    directions, seats = np.array([[0.1, 0.9], [0.5, 0.5], [0.6, 0.4]]), np.arange(3)
    contest = (directions, seats, np.array([3]), np.array([[0, 1]]))
    assert moead.contest_seats(scaled, np.zeros(4), *contest).tolist() == [0, 3, 2]  # 5 > 2, and 1 < 1.2
    assert moead.contest_seats(scaled, np.array([1, 0, 1, 0.5]), *contest).tolist() == [3, 1, 2]


def test_sms_drops_the_least_area_where_crowding_drops_another():
    pool = population_of([[0, 10], [4, 9.9], [5, 4], [6, 2], [10, 0], [11, 11]])  # areas 0.1, 5.9, 8
    assert sorted(survive_by_hypervolume(pool, 4)) == [0, 2, 3, 4]
    assert 1 in built("nsga2", 4).toolbox.survive(pool, 4)


@given(st.lists(st.floats(allow_nan=False) | st.integers(0, 3).map(float) | st.floats(0, 1), max_size=120))
def test_sorting_is_numpys_stable_sort(values):
    keys = np.array(values * 3).reshape(-1, 1)
    assert sorted_rows(keys)[0].tolist() == keys[:, 0].argsort(kind="stable").tolist()
