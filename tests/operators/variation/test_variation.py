import itertools
import random

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from operators.variation import compiled as variation
from operators.variation import deap_bridge
from operators.variation.draws import new_stream, uniform
from operators.variation.selection import binary_tournament
from tests.reference import population_of

LOWER, UPPER = np.array([0.0, -5.0, 55.0, 100.0]), np.array([1.0, 5.0, 55.0, 600.0])
OPERATORS = ["simulated_binary_crossover", "polynomial_mutation"]


@numba.njit
def next_uniform(stream):
    return uniform(stream)


def points(seed, count):
    """Random rows, with many values on a bound and one variable that has no room."""
    margin = 0.2 * (UPPER - LOWER)
    return np.random.default_rng(seed).uniform(LOWER - margin, UPPER + margin, (count, 4)).clip(LOWER, UPPER)


@pytest.mark.parametrize("name", OPERATORS)
@given(seed=st.integers(0, 10**6), count=st.integers(1, 9), eta=st.sampled_from([0, 2.5, 15, 20]))
def test_compiled_operators_equal_deaps_given_the_same_draws(name, seed, count, eta):
    rows, settings = points(seed, count), {"rate": 0.8, "eta": eta, "lower": LOWER, "upper": UPPER}
    compiled = getattr(variation, name)(rows, **settings, rng=np.random.default_rng(seed))
    stream = new_stream(np.random.default_rng(seed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(random, "random", lambda: next_uniform(stream))
        deaps = getattr(deap_bridge, name)(rows, **settings, rng=np.random.default_rng(seed))
    np.testing.assert_allclose(compiled, deaps, atol=1e-10)
    assert ((compiled >= LOWER) & (compiled <= UPPER)).all()
    assert np.array_equal(rows, points(seed, count))


def test_the_stream_is_uniform_splitmix64():
    stream = np.array([1234567], np.uint64)
    assert next_uniform(stream) == (6457827717110365317 >> 11) / 2**53  # the reference implementation's
    assert stats.kstest([next_uniform(stream) for _ in range(20000)], "uniform").pvalue > 0.01


@pytest.mark.parametrize("name", OPERATORS)
def test_deap_operators_follow_the_islands_generator_and_spare_the_global_one(name):
    def vary(seed):
        rng = np.random.default_rng(seed)
        return getattr(deap_bridge, name)(points(0, 8), rate=1, eta=5, lower=LOWER, upper=UPPER, rng=rng)

    first = vary(1)
    random.seed(99)
    before = random.getstate()
    assert np.array_equal(vary(1), first)
    assert not np.array_equal(vary(2), first)
    assert random.getstate() == before


def test_differential_trials_use_three_other_rows():
    rows, wide = np.random.default_rng(0).random((5, 3)), np.full(3, 9.0)
    settings = {"scale": 0.5, "lower": -wide, "upper": wide, "rng": np.random.default_rng(1)}
    for index, trial in enumerate(variation.differential_trials(rows, rate=1, **settings)):
        donors = itertools.permutations(np.delete(rows, index, axis=0), 3)
        assert any(np.allclose(trial, a + 0.5 * (b - c)) for a, b, c in donors)
    assert (variation.differential_trials(rows, rate=0, **settings) != rows).sum(axis=1).tolist() == [1] * 5


def test_in_a_tournament_the_best_wins_twice_and_the_worst_never():
    wins = np.bincount(binary_tournament(population_of(np.zeros((10, 1))), 10, rng=np.random.default_rng(0)))
    assert wins[0] == 2
    assert wins.max() == 2
    assert len(wins) < 10
