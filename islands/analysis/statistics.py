"""Whether the runs of contenders differ by more than chance. In every sample, less is better and NaN is worst."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, permutations, product
from operator import add

import numpy as np
import scipy  # its stats are slow to import, and load when first used
from typing_extensions import TypedDict

from systems.arrays import Matrix, Vector

SIGNIFICANCE = 0.05
_MOST_RUNS_EXACT = 60  # of two contenders together
_MOST_RUNS_EXACT_FRIEDMAN = {3: 15, 4: 8, 5: 4}  # by the number of contenders


class PairTest(TypedDict):
    first: str
    second: str
    a12: float
    p: float
    wins: int | None
    losses: int | None
    sign_p: float | None
    p_holm: float
    better: str | None


class FriedmanTest(TypedDict):
    ranks: dict[str, float]
    p: float | None


class MetricTests(TypedDict):
    pairs: list[PairTest]
    friedman: FriedmanTest | None


def pairwise_tests(samples: Mapping[str, Vector]) -> list[PairTest]:
    """Wilcoxon's rank-sum test for each pair, two-sided and with Holm's correction; the sign test for equal counts.

    `a12` is Vargha and Delaney's effect size: the chance that a run of `first` beats one of `second`, ties as half.
    """
    pairs = [_test_pair(first, second, samples) for first, second in combinations(samples, 2)]
    for pair, corrected in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
        better = pair["first"] if pair["a12"] > 0.5 else pair["second"]
        pair |= {"p_holm": corrected, "better": better if corrected < SIGNIFICANCE else None}
    return pairs


def _test_pair(first: str, second: str, samples: Mapping[str, Vector]) -> PairTest:
    """The tests of two contenders, before Holm's correction."""
    ours = _worst_for_nan(samples[first])
    theirs = _worst_for_nan(samples[second])
    a12, p = _rank_sum_test(ours, theirs)
    pair = PairTest(
        first=first, second=second, a12=a12, p=p, wins=None, losses=None, sign_p=None, p_holm=p, better=None
    )
    if len(ours) == len(theirs):
        wins = int((ours < theirs).sum())
        losses = int((ours > theirs).sum())
        pair |= {"wins": wins, "losses": losses, "sign_p": sign_test(wins, losses)}
    return pair


def _rank_sum_test(ours: Vector, theirs: Vector) -> tuple[float, float]:
    """The effect size A12 and the two-sided p. With ties, p is exact if the samples are small enough."""
    ranks = scipy.stats.rankdata(np.concatenate([ours, theirs]))
    test = scipy.stats.mannwhitneyu(ranks[len(ours) :], ranks[: len(ours)])
    a12 = float(test.statistic / (len(ours) * len(theirs)))
    smaller = min(len(ours), len(theirs))
    most_exact = _MOST_RUNS_EXACT if smaller > 8 else 5 * _MOST_RUNS_EXACT
    has_ties = len(set(ranks)) < len(ranks)
    if has_ties and len(ranks) <= most_exact:
        return a12, _exact_rank_sum_p(ranks if smaller == len(ours) else ranks[::-1], smaller)
    return a12, float(test.pvalue) if np.ptp(ranks) else 1.0


def _exact_rank_sum_p(ranks: Vector, count: int) -> float:
    """The two-sided p of the sum of the first `count` ranks, among all ways to choose as many.

    SciPy's exact test allows no ties.
    """
    doubled = np.rint(2 * ranks).astype(np.int64)  # tied ranks are halves
    ways = np.zeros((count + 1, doubled.sum() + 1))  # by how many are chosen, and their sum
    ways[0, 0] = 1.0
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    observed = doubled[:count].sum()
    return float(min(1.0, 2 * min(ways[-1, : observed + 1].sum(), ways[-1, observed:].sum()) / ways[-1].sum()))


def _exact_friedman_p(ranks: Matrix) -> float:
    """The chance of rank sums at least as unequal, if each run's ranks were dealt at random."""
    chances = {(0.0,) * len(ranks): 1.0}
    for run in ranks.T.tolist():
        deals = set(permutations(run))
        before = chances
        chances = defaultdict(float)
        for (sums, chance), deal in product(before.items(), deals):
            chances[tuple(sorted(map(add, sums, deal)))] += chance / len(deals)
    observed = np.square(ranks.sum(axis=1)).sum()
    return min(1.0, sum(chance for sums, chance in chances.items() if np.square(sums).sum() >= observed))


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p of so many wins against so many losses; ties are left out."""
    return float(scipy.stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values after Holm's correction for making several tests, in the same order."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1)).clip(max=1.0)
    return corrected.tolist()


def friedman(samples: Mapping[str, Vector]) -> FriedmanTest | None:
    """Friedman's test, with each contender's mean rank over the runs; 1 is the best.

    It is None unless all have as many runs, and `p` needs three contenders.
    """
    if len({len(sample) for sample in samples.values()}) > 1:
        return None
    ranks = scipy.stats.rankdata([_worst_for_nan(sample) for sample in samples.values()], axis=0)
    p = None
    if len(samples) >= 3:
        p = float(scipy.stats.friedmanchisquare(*ranks).pvalue) if np.ptp(ranks) else 1.0
        has_ties = any(len(set(run)) < len(run) for run in ranks.T)
        if has_ties and ranks.shape[1] <= _MOST_RUNS_EXACT_FRIEDMAN.get(len(samples), 0):
            p = _exact_friedman_p(ranks)
    return {"ranks": dict(zip(samples, ranks.mean(axis=1).tolist(), strict=True)), "p": p}


def critical_difference(contenders: int, problems: int) -> float:
    """Nemenyi's critical difference: mean ranks that are further apart differ significantly (Demsar, 2006)."""
    q = scipy.stats.studentized_range.ppf(1 - SIGNIFICANCE, contenders, np.inf) / np.sqrt(2)
    return float(q * np.sqrt(contenders * (contenders + 1) / (6 * problems)))


def effect_in_words(a12: float) -> str:
    """The size of an effect in a word, by Vargha and Delaney's bands."""
    size = max(a12, 1 - a12)
    for least, word in ((0.71, "large"), (0.64, "medium"), (0.56, "small")):
        if size >= least:
            return word
    return "negligible"


def _worst_for_nan(sample: Vector) -> Vector:
    return np.where(np.isnan(sample), np.inf, sample)
