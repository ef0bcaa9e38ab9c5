"""Differences within a problem's rounding decide nothing."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.stats import rankdata

import islands
from islands.analysis.statistics import friedman, pairwise_tests
from islands.report.sentences import work_in_words
from systems.traits import Precision

QUICK = {"backend": "inline", "evaluations": 3000}


def test_only_ties_are_snapped():
    values = np.array([[1, 5e-13], [1 + 1e-11, 0], [1 + 1e-9, 1e-11], [-1e30, 1e30]])
    snapped = Precision(1e-10, np.array([0, 1e-12])).snapped(values)
    assert snapped.tolist() == [[1, 0], [1, 0], [1 + 1e-9, 1e-11], [-1e30, 1e30]]


def test_objectives_that_agree_give_one_point_and_say_so(tmp_path):
    (tmp_path / "u.csv").write_text(
        "p_min,p_max,cost_c0,cost_c1,nox_c1\n20,200,100,8,0.4\n20,200,120,10,0.9\n20,200,90,12,1.2"
    )
    result = islands.run(tmp_path / "u.csv", demand=330, **QUICK)
    assert [(row["cost"], row["nox"]) for row in result.front.to_pylist()] == [pytest.approx((3250, 203))]
    assert "There is no trade-off" in " ".join(work_in_words(result.summary))
    assert len(islands.run("units13", demand=550, **QUICK).front) == 1


def test_the_bound_allows_for_terms_that_cancel(tmp_path):
    """The first unit's NOx is (P - 137)^2."""
    (tmp_path / "u.csv").write_text(
        "p_min,p_max,cost_c1,nox_c0,nox_c1,nox_c2\n87.3,287.3,8,18769,-274,1\n20,200,10,0,0,0"
    )
    assert -1e-5 < islands.run(tmp_path / "u.csv", demand=237, **QUICK).summary["bound"]["minimum"]["nox"] <= 0


def test_contenders_that_reach_one_optimum_tie():
    settings = {"objectives": "nox", "algorithms": "nsga2,mode-rdc,lagrange", "runs": 8, "evaluations": 10_000}
    summary = islands.compare("units3", backend="inline", **settings).summary
    assert list(summary["contribution"].values()) == pytest.approx([100 / 3] * 3)
    assert {pair["better"] for test in summary["comparison"]["tests"].values() for pair in test["pairs"]} == {None}


@pytest.mark.parametrize(
    ("ours", "theirs"), [([1, 1, 1], [2, 2, 2]), ([1, 2, 2, 5, 7], [2, 5, 8]), ([3, 3], [1, 3, 4, 4])]
)
def test_small_samples_with_ties_get_the_exact_p(ours, theirs):
    ranks = rankdata(ours + theirs)
    sums, observed = np.sum(list(combinations(ranks, len(ours))), axis=1), ranks[: len(ours)].sum()
    exact = min(1, 2 * min((sums <= observed).mean(), (sums >= observed).mean()))
    (pair,) = pairwise_tests({"a": np.array(ours, float), "b": np.array(theirs, float)})
    assert pair["p"] == pytest.approx(exact)
    assert ours != [1, 1, 1] or exact == pytest.approx(0.1)


def test_friedmans_test_is_exact_for_few_runs_with_ties():
    samples = np.array([[1, 1, 1, 2], [2, 1, 3, 2], [2, 3, 3, 4]], float)
    ranks = rankdata(samples, axis=0)
    spreads = np.array([np.square(np.sum(deal, axis=0)).sum() for deal in product(*map(permutations, ranks.T))])
    exact = (spreads >= np.square(ranks.sum(axis=1)).sum()).mean()
    assert friedman(dict(zip("abc", samples, strict=True)))["p"] == pytest.approx(exact)


def test_too_many_objectives_are_refused_at_once(tmp_path):
    names = [f"f{at}" for at in range(32)]
    with pytest.raises(islands.InputError, match="32 objectives, but the limit is 31"):
        islands.run(islands.Problem(lambda x: 1 / 0, np.zeros(32), 1, names), **QUICK)
    np.savetxt(tmp_path / "wide.txt", np.eye(32))
    with pytest.raises(islands.InputError, match="the limit is 31"):
        islands.pool([tmp_path / "wide.txt"])
