"""A comparison's outcome in plain words."""

import math

from islands.analysis.statistics import SIGNIFICANCE, PairTest, effect_in_words
from islands.phrases import counted, metric_title
from islands.results.record import ComparisonFacts

_MOST_CONTENDERS_PAIR_BY_PAIR = 3


def verdict_on(comparison: ComparisonFacts) -> list[str]:
    contenders, metric = comparison["contenders"], comparison["verdict_metric"]
    sentences = _tested(comparison, metric) if comparison["tests"] else []
    if len(contenders) == 1:
        sentences.append("There is one contender, so nothing to test.")
    elif lone := [label for label, facts in contenders.items() if facts["runs"] == 1]:
        sentences.append(f"With only one run, no test can tell a difference from chance: {', '.join(lone)}.")
    for label, facts in contenders.items():
        if empty := facts["runs_without_a_front"]:
            sentences.append(
                f"{label} has no feasible point in {empty} of {counted(facts['runs'], 'run')}. Tests rank those "
                "last; tables leave out their undefined values."
            )
        if facts["structure_aware"] and len(contenders) > 1:
            sentences.append(f"{label} is structure-aware: it also works on the units' curves, outside its budget.")
    return sentences


def _tested(comparison: ComparisonFacts, metric: str) -> list[str]:
    pairs = comparison["tests"][metric]["pairs"]
    tested = {label: facts["runs"] for label, facts in comparison["contenders"].items() if facts["runs"] > 1}
    runs = sorted(tested.values())
    sentences = [
        f"By {metric_title(metric)}, in rank-sum tests at the {SIGNIFICANCE:.0%} level with Holm's correction:"
    ]
    if len(runs) <= _MOST_CONTENDERS_PAIR_BY_PAIR:
        sentences += map(_pair_in_words, pairs)
    else:
        beaten = {label: [_other(pair, label) for pair in pairs if pair["better"] == label] for label in tested}
        for label in sorted(beaten, key=lambda label: -len(beaten[label])):
            if beaten[label]:
                sentences.append(f"{label} is better than {', '.join(beaten[label])}.")
        if ties := [f"{pair['first']} and {pair['second']}" for pair in pairs if not pair["better"]]:
            between = "any two contenders" if len(ties) == len(pairs) else "; ".join(ties)
            sentences.append(f"There is no significant difference between {between}.")
    if len(pairs) * 2 / math.comb(runs[-1] + runs[-2], runs[-1]) >= SIGNIFICANCE:
        sentences.append("With so few runs, even a clear difference may not be significant. Make more runs.")
    if metric == "igd_plus":
        sentences.append("Some runs lie too far from the reference to have any hypervolume, so IGD+ decides.")
    return sentences


def _pair_in_words(pair: PairTest) -> str:
    p = f"p = {pair['p_holm']:.2g}"
    if not (winner := pair["better"]):
        return f"There is no significant difference between {pair['first']} and {pair['second']} ({p})."
    chance = max(pair["a12"], 1 - pair["a12"])
    effect = f"{effect_in_words(chance)} effect: it wins {chance:.0%} of all pairs of runs"
    return f"{winner} is better than {_other(pair, winner)} ({p}; {effect})."


def _other(pair: PairTest, label: str) -> str:
    return pair["second"] if pair["first"] == label else pair["first"]
