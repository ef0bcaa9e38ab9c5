"""A comparison's outcome in plain words."""

import math
from collections.abc import Mapping

from islands.analysis.statistics import SIGNIFICANCE, PairTest, effect_in_words
from islands.common.phrases import counted, metric_title
from islands.results.record import ComparisonFacts, Record, Standings

_MOST_CONTENDERS_PAIR_BY_PAIR = 3
_AWARE = "{} is structure-aware: it reads the units' curves, and that work is not counted in its budget."
_FEW_RUNS = "With so few runs, even a clear difference may not be significant. Make more runs."
_BLIND = "Some runs lie too far from the reference to have any hypervolume, so IGD+ decides."


def verdict_on(comparison: ComparisonFacts) -> list[str]:
    contenders = comparison["contenders"]
    metric = comparison["verdict_metric"]
    sentences = _tests_in_words(comparison, metric) if comparison["tests"] else []
    lone = [label for label, facts in contenders.items() if facts["runs"] == 1]
    if len(contenders) == 1:
        sentences.append("There is one contender, so nothing to test.")
    elif lone:
        sentences.append(f"With only one run, no test can tell a difference from chance: {', '.join(lone)}.")
    for label, facts in contenders.items():
        if empty := facts["runs_without_a_front"]:
            sentences.append(
                f"{label} has no feasible point in {empty} of {counted(facts['runs'], 'run')}. Tests rank those "
                "last; tables leave out their undefined values."
            )
        if facts["structure_aware"] and len(contenders) > 1:
            sentences.append(_AWARE.format(label))
    return sentences


def verdict_on_suite(standings: Standings, metric: str, problems: Mapping[str, Record]) -> list[str]:
    sentences = [
        f"By {metric_title(metric)}, {label} is significantly better than {standings['baseline']} on "
        f"{counted(totals['+'], 'problem')}, worse on {totals['-']}, and neither on {totals['=']}."
        for label, totals in standings["totals"].items()
    ]
    sentences += _ranks_in_words(standings, len(problems))
    if metric == "igd_plus":
        sentences.append(_BLIND)
    sentences += _caveats_by_problem(problems)
    return list(dict.fromkeys(sentences))


def _ranks_in_words(standings: Standings, problem_count: int) -> list[str]:
    test = standings["friedman"]
    difference = standings["critical_difference"]
    if not test or not difference:
        return []
    least = min(test["ranks"].values())
    leaders = [label for label, rank in test["ranks"].items() if rank == least]
    behind = [label for label, rank in test["ranks"].items() if rank - least > difference]
    leading = f"The best mean rank, {least:.2f}, belongs to {' and '.join(leaders)}."
    if behind and (test["p"] or 0) < SIGNIFICANCE:
        return [leading, f"Worse by more than the critical difference, {difference:.2f}: {', '.join(behind)}."]
    return [leading, f"Over these {problem_count} problems, no mean rank is significantly worse."]


def _caveats_by_problem(problems: Mapping[str, Record]) -> list[str]:
    sentences = []
    aware: dict[str, list[str]] = {}
    for name, result in problems.items():
        if _FEW_RUNS in result.summary["comparison"]["verdict"]:
            sentences.append(_FEW_RUNS)
        for label, facts in result.summary["comparison"]["contenders"].items():
            if empty := facts["runs_without_a_front"]:
                sentences.append(
                    f"On {name}, {label} has no feasible point in {empty} of {counted(facts['runs'], 'run')}."
                )
            if facts["structure_aware"]:
                aware.setdefault(label, []).append(name)
    return sentences + [f"On {', '.join(names)}, {_AWARE.format(label)}" for label, names in aware.items()]


def _tests_in_words(comparison: ComparisonFacts, metric: str) -> list[str]:
    pairs = comparison["tests"][metric]["pairs"]
    tested = {label: facts["runs"] for label, facts in comparison["contenders"].items() if facts["runs"] > 1}
    runs = sorted(tested.values())
    sentences = [
        f"By {metric_title(metric)}, in rank-sum tests at the {SIGNIFICANCE:.0%} level with Holm's correction:"
    ]
    if len(runs) <= _MOST_CONTENDERS_PAIR_BY_PAIR:
        sentences += map(_pair_in_words, pairs)
    else:
        sentences += _winners_in_words(pairs, list(tested))
    least_possible_p = len(pairs) * 2 / math.comb(runs[-1] + runs[-2], runs[-1])  # after Holm's correction
    if least_possible_p >= SIGNIFICANCE:
        sentences.append(_FEW_RUNS)
    if metric == "igd_plus":
        sentences.append(_BLIND)
    return sentences


def _winners_in_words(pairs: list[PairTest], labels: list[str]) -> list[str]:
    """Whom each contender beats, from the one that beats most, and then the pairs that do not differ."""
    beaten = {label: [_other(pair, label) for pair in pairs if pair["better"] == label] for label in labels}
    winners = sorted((label for label in labels if beaten[label]), key=lambda label: -len(beaten[label]))
    sentences = [f"{label} is better than {', '.join(beaten[label])}." for label in winners]
    ties = [f"{pair['first']} and {pair['second']}" for pair in pairs if not pair["better"]]
    if ties:
        between = "any two contenders" if len(ties) == len(pairs) else "; ".join(ties)
        sentences.append(f"There is no significant difference between {between}.")
    return sentences


def _pair_in_words(pair: PairTest) -> str:
    p = f"p = {pair['p_holm']:.2g}"
    winner = pair["better"]
    if not winner:
        return f"There is no significant difference between {pair['first']} and {pair['second']} ({p})."
    chance = max(pair["a12"], 1 - pair["a12"])
    effect = f"{effect_in_words(chance)} effect: it wins {chance:.0%} of all pairs of runs"
    return f"{winner} is better than {_other(pair, winner)} ({p}; {effect})."


def _other(pair: PairTest, label: str) -> str:
    return pair["second"] if pair["first"] == label else pair["first"]
