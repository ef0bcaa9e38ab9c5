"""The figures of a paper's main table: each contender's score, how it stands to a baseline, and its mean rank."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, get_args

import numpy as np

from islands.analysis.statistics import SIGNIFICANCE, critical_difference, friedman, holm
from islands.results.record import Mark, Record, Score, Standings
from systems.arrays import Vector
from systems.errors import InputError, unknown_name

Statistic = Literal["median", "mean"]
MAIN_METRICS = ("hypervolume", "igd_plus")
_TELLING_DIGITS = 9  # scores that agree so far share a rank


def contenders_of(results: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(label for result in results for label in result.summary["comparison"]["contenders"]))


def baseline_among(given: str | None, labels: Sequence[str]) -> str:
    """The baseline that the user gave, which must be one of the labels, or else the first label."""
    if given is not None and given not in labels:
        raise InputError(f"baseline: {unknown_name('contender', given, labels)}")
    return labels[0] if given is None else given


def baseline_of(results: Sequence[Record]) -> str:
    """The baseline that was asked for, if it has a finished run; or else the first that ran on every problem."""
    labels = contenders_of(results)
    labels.sort(key=lambda label: sum(label not in result.summary["comparison"]["contenders"] for result in results))
    asked = (result.summary["settings"].get("baseline") for result in results)
    return next((label for label in asked if label in labels), labels[0])


def metric_for(result: Record, metric: str) -> str:
    """The metric to use on a result. One objective has no front to measure, so there its best value stands in."""
    return metric if len(result.summary["objectives"]) > 1 else result.summary["comparison"]["verdict_metric"]


def samples_of(result: Record, metric: str) -> dict[str, Vector]:
    """A metric by contender and run, with the sign that makes less better. A run without it is infinitely bad."""
    runs = result.metrics.to_pydict() if result.metrics else {}
    values = _sign(result, metric) * np.array(runs[metric], float)
    labels = np.array(runs["algorithm"], object)
    values[np.isnan(values)] = np.inf
    return {label: values[labels == label] for label in result.summary["comparison"]["contenders"]}


def scores_of(result: Record, metric: str, statistic: Statistic, baseline: str) -> dict[str, Score]:
    """Each contender's score by one metric, and how it stands to the baseline."""
    outcomes = _against_baseline(result, metric, baseline)
    described = {label: _value_and_spread(sample, statistic) for label, sample in samples_of(result, metric).items()}
    best = min(_to_telling_digits(value) for value, _ in described.values())
    return {
        label: {
            "value": _finite_or_none(_sign(result, metric) * value),
            "spread": _finite_or_none(spread),
            "is_best": bool(_to_telling_digits(value) == best < np.inf),
            "p_holm": outcomes[label][0] if label in outcomes else None,
            "mark": outcomes[label][1] if label in outcomes else None,
        }
        for label, (value, spread) in described.items()
    }


def _against_baseline(result: Record, metric: str, baseline: str) -> dict[str, tuple[float, Mark]]:
    """Each tested contender's p and mark. Holm's correction is over this problem's comparisons with the baseline."""
    tests = result.summary["comparison"]["tests"].get(metric)
    pairs = [pair for pair in (tests["pairs"] if tests else ()) if baseline in (pair["first"], pair["second"])]
    outcomes: dict[str, tuple[float, Mark]] = {}
    for pair, p_holm in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
        label = pair["second"] if pair["first"] == baseline else pair["first"]
        is_better = (pair["a12"] > 0.5) == (label == pair["first"])
        if p_holm >= SIGNIFICANCE:
            outcomes[label] = p_holm, "="
        else:
            outcomes[label] = p_holm, "+" if is_better else "-"
    return outcomes


def standings_of(problems: Mapping[str, Record], metric: str, statistic: Statistic, baseline: str) -> Standings:
    """The scores on every problem, with each contender's totals against the baseline and its mean rank."""
    scores = {
        name: scores_of(result, metric_for(result, metric), statistic, baseline) for name, result in problems.items()
    }
    labels = contenders_of(problems.values())
    marks = {label: [row[label]["mark"] for row in scores.values() if label in row] for label in labels}
    everywhere = [label for label in labels if len(marks[label]) == len(problems)]

    def losses(label: str) -> Vector:
        signs = np.array([_sign(result, metric_for(result, metric)) for result in problems.values()])
        values = np.array([row[label]["value"] for row in scores.values()], float)
        return signs * [*map(_to_telling_digits, values)]

    is_ranked = len(everywhere) > 1 and len(problems) > 1
    return {
        "baseline": baseline,
        "scores": scores,
        "totals": {
            label: {mark: marks[label].count(mark) for mark in get_args(Mark)} for label in labels if any(marks[label])
        },
        "friedman": friedman({label: losses(label) for label in everywhere}) if is_ranked else None,
        "critical_difference": critical_difference(len(everywhere), len(problems)) if is_ranked else None,
    }


def _sign(result: Record, metric: str) -> float:
    return -1.0 if metric in result.summary["comparison"]["more_is_better"] else 1.0


def _value_and_spread(sample: Vector, statistic: Statistic) -> tuple[float, float]:
    """The median and the interquartile range, or the mean and the standard deviation."""
    with np.errstate(invalid="ignore"):
        if statistic == "mean":
            return sample.mean(), sample.std(ddof=1) if len(sample) > 1 else np.nan
        return float(np.median(sample)), np.ptp(np.quantile(sample, [0.25, 0.75])) if len(sample) > 1 else np.nan


def _to_telling_digits(value: float) -> float:
    return float(f"{value:.{_TELLING_DIGITS}g}")


def _finite_or_none(value: float) -> float | None:
    return float(value) + 0.0 if np.isfinite(value) else None
