import numpy as np
import pytest
from scipy import stats

from islands.analysis.statistics import friedman, holm, pairwise_tests, sign_test


def test_the_sign_test_is_the_exact_binomial():
    assert (sign_test(5, 0), sign_test(0, 0)) == (0.0625, 1)
    assert sign_test(18, 7) == pytest.approx(stats.binomtest(18, 25).pvalue)


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_rank_sum_and_effect_size_by_hand():
    (pair,) = pairwise_tests({"a": np.array([5.0, 6, 7, np.nan]), "b": np.array([1.0, 2, 3, 4])})
    assert pair["p"] == pytest.approx(2 / 70)  # the two most lopsided of the C(8, 4) orders
    assert (pair["a12"], pair["wins"], pair["losses"], pair["better"]) == (0, 0, 4, "b")
    (pair,) = pairwise_tests({"a": np.array([1.0, 2]), "b": np.array([2.0, 3, 0])})
    assert (pair["a12"], pair["sign_p"], pair["better"]) == (pytest.approx(3.5 / 6), None, None)


def test_friedman_by_hand_and_without_any_difference():
    ranked = friedman({"a": np.zeros(4), "b": np.ones(4), "c": np.full(4, 2.0)})
    assert ranked == {"ranks": {"a": 1, "b": 2, "c": 3}, "p": pytest.approx(np.exp(-4))}  # chi-squared 8 on 2
    equal = dict.fromkeys("abc", np.ones(4))
    assert friedman(equal)["p"] == pairwise_tests(equal)[0]["p"] == 1


def test_equal_contenders_are_told_apart_no_more_often_than_the_error_rate():
    rng = np.random.default_rng(0)
    trials = [pairwise_tests({label: rng.gumbel(size=11) for label in "abc"}) for _ in range(600)]
    assert 0 < np.mean([any(pair["better"] for pair in pairs) for pairs in trials]) <= 0.05 + 0.018  # two sigma
