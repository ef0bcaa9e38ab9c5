"""The compiled operators for bits and permutations, against DEAP's."""

import itertools
import random
from collections import Counter

import numpy as np
import pytest
from deap import tools
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

import islands
from islands.archipelago.candidates import has_true_permutations, prints_of, repeats_among
from operators.variation.compiled_combinatorial import CompiledCombinatorial

DRAWS = 6000
ORDER = [0, 1, 2, 3, 4]


def problem_of(**variables):
    return islands.Problem(lambda x: None, variables=variables, objectives="f1,f2")


def compiled(move=None, **variables):
    return CompiledCombinatorial(problem_of(**variables), np.random.default_rng(0), move)


def tally(rows):
    return Counter(tuple(map(int, row)) for row in rows)


def crossed(operators, first, second, rate):
    """Each row is both children of one pair."""
    return operators.cross(None, rate, np.tile([first, second], (DRAWS, 1)).astype(float)).reshape(DRAWS, -1)


def mutated(operators, row, rate):
    return operators.mutate(None, rate, np.tile(row, (DRAWS, 1)).astype(float))


def assert_alike(ours, make_deaps):
    random.seed(0)
    ours, deaps = tally(ours), tally(make_deaps() for _ in range(DRAWS))
    assert ours.keys() == deaps.keys()
    assert chi2_contingency([[ours[key], deaps[key]] for key in ours]).pvalue > 0.001


def test_bits_are_crossed_as_by_deap():
    first, second = [0, 1, 1, 0, 1], [1, 0, 1, 1, 0]

    def by_deap():
        pair = first.copy(), second.copy()
        return np.ravel(tools.cxUniform(*pair, 0.5) if random.random() < 0.7 else pair)

    assert_alike(crossed(compiled(x=islands.Binary(5)), first, second, 0.7), by_deap)


def test_bits_far_apart_are_crossed_independently():
    children = crossed(compiled(x=islands.Binary(130)), [0] * 130, [1] * 130, 1.0)[:, :130]
    assert children.mean(axis=0) == pytest.approx(0.5, abs=0.03)
    assert np.abs(np.corrcoef(children.T) - np.eye(130)).max() < 0.07


def test_bits_are_flipped_as_by_deap():
    bits = [0, 1, 1, 0]
    assert_alike(mutated(compiled(x=islands.Binary(4)), bits, 0.3), lambda: tools.mutFlipBit(bits.copy(), 0.3)[0])


def test_orders_are_crossed_as_by_deap_at_half_the_rate():
    other = [3, 0, 4, 2, 1]

    def by_deap():
        pair = ORDER.copy(), other.copy()
        return np.ravel(tools.cxOrdered(*pair) if random.random() < 0.4 else pair)

    assert_alike(crossed(compiled(x=islands.Permutation(5)), ORDER, other, 0.8), by_deap)


def test_an_inversion_is_deaps():
    def by_deap():
        order = ORDER
        while order == ORDER:
            order = tools.mutInversion([*ORDER, -1])[0][:-1]  # DEAP never moves the last member
        return order

    assert_alike(mutated(compiled("invert", x=islands.Permutation(5)), ORDER, 0.2), by_deap)


def test_insertions_and_exchanges_are_all_that_exist():
    insertions, exchanges = set(), set()
    for first, second in itertools.permutations(range(5), 2):
        order = ORDER.copy()
        order.insert(second, order.pop(first))
        insertions.add(tuple(order))
        exchanges.add(tuple({first: second, second: first}.get(member, member) for member in ORDER))
    for move, expected in {"insert": insertions, "exchange": exchanges}.items():
        assert tally(mutated(compiled(move, x=islands.Permutation(5)), ORDER, 0.2)).keys() == expected


def test_an_exchange_of_bits_keeps_their_sum_unless_all_are_alike():
    operators = compiled("exchange", x=islands.Binary(4))
    assert tally(mutated(operators, [1, 1, 0, 0], 0.25)).keys() >= {(0, 1, 1, 0), (0, 1, 0, 1), (1, 0, 1, 0)}
    assert (mutated(operators, [1, 1, 0, 0], 0.25).sum(axis=1) == 2).mean() > 0.999
    assert (mutated(operators, [0, 0, 0, 0], 0.25).sum(axis=1) == 1).all()


@given(st.integers(2, 9), st.integers(1, 7), st.sampled_from([None, "invert", "insert", "exchange"]))
def test_each_kind_of_variable_keeps_its_own_columns(size, rows, move):
    kinds = {"r": islands.Real(0, 9), "p": islands.Permutation(size), "b": islands.Binary(3)}
    operators = compiled(move, **kinds, q=islands.Permutation(2))
    rng = np.random.default_rng(size)
    parents = np.array([[0.5, *rng.permutation(size), *rng.integers(2, size=3), 1, 0] for _ in range(rows)])
    before = parents.copy()
    children = operators.mutate(lambda x: x + 2, 0.5, operators.cross(lambda x: x + 1, 1.0, parents))
    assert (parents == before).all()
    assert (children[:, 0] == 3.5).all()
    assert (np.sort(children[:, 1 : size + 1]) == np.arange(size)).all()
    assert np.isin(children[:, size + 1 :], [0, 1]).all()
    assert (children[:, -2:].sum(axis=1) == 1).all()


@pytest.mark.parametrize("wrong", [[0, 0, 2], [0, 1, 3], [0, 1, -1], [0, 1, 2.5], [0, 1, np.nan]])
def test_a_false_permutation_is_seen(wrong):
    space = problem_of(x=islands.Permutation(3)).space
    assert has_true_permutations(space, np.array([[2.0, 0, 1], [0, 1, 2]]))
    assert not has_true_permutations(space, np.array([[2.0, 0, 1], wrong]))


@given(st.lists(st.integers(0, 40), max_size=60), st.lists(st.integers(0, 40), max_size=30))
def test_repeats_are_those_that_a_plain_search_finds(asked, known):
    prints = [prints_of(np.array(values, float).reshape(-1, 1)) for values in (asked, known)]
    expected = [place for place, value in enumerate(asked) if value in known + asked[:place]]
    assert np.flatnonzero(repeats_among(*prints)).tolist() == expected
