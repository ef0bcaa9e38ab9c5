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
    return list(dict.fromkeys(label for each in results for label in each.summary["comparison"]["contenders"]))


def baseline_among(given: str | None, labels: Sequence[str]) -> str:
    if given is not None and given not in labels:
        raise InputError(f"baseline: {unknown_name('contender', given, labels)}")
    return labels[0] if given is None else given


def baseline_of(results: Sequence[Record]) -> str:
    """The one that was asked for, if it has a finished run; or else the first that ran on every problem."""
    labels = contenders_of(results)
    labels.sort(key=lambda label: sum(label not in each.summary["comparison"]["contenders"] for each in results))
    asked = (each.summary["settings"].get("baseline") for each in results)
    return next((label for label in asked if label in labels), labels[0])


def metric_for(result: Record, metric: str) -> str:
    """One objective has no front to measure, so there its best value stands in."""
    return metric if len(result.summary["objectives"]) > 1 else result.summary["comparison"]["verdict_metric"]


def samples_of(result: Record, metric: str) -> dict[str, Vector]:
    """By contender and run, with the sign that makes less better. A run without a value is infinitely bad."""
    runs = result.metrics.to_pydict() if result.metrics else {}
    values, labels = _sign(result, metric) * np.array(runs[metric], float), np.array(runs["algorithm"], object)
    values[np.isnan(values)] = np.inf
    return {label: values[labels == label] for label in result.summary["comparison"]["contenders"]}


def scores_of(result: Record, metric: str, statistic: Statistic, baseline: str) -> dict[str, Score]:
    """Holm's correction is over this problem's comparisons with the baseline."""
    tests = result.summary["comparison"]["tests"].get(metric)
    pairs = [pair for pair in (tests["pairs"] if tests else ()) if baseline in (pair["first"], pair["second"])]
    outcomes: dict[str, tuple[float, Mark]] = {}
    for pair, p_holm in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True):
        label = pair["second"] if pair["first"] == baseline else pair["first"]
        is_better = (pair["a12"] > 0.5) == (label == pair["first"])
        outcomes[label] = p_holm, "=" if p_holm >= SIGNIFICANCE else "+" if is_better else "-"
    described = {label: _described(sample, statistic) for label, sample in samples_of(result, metric).items()}
    best = min(_telling(value) for value, _ in described.values())
    return {
        label: {
            "value": _known(_sign(result, metric) * value),
            "spread": _known(spread),
            "is_best": bool(_telling(value) == best < np.inf),
            "p_holm": outcomes[label][0] if label in outcomes else None,
            "mark": outcomes[label][1] if label in outcomes else None,
        }
        for label, (value, spread) in described.items()
    }


def standings_of(problems: Mapping[str, Record], metric: str, statistic: Statistic, baseline: str) -> Standings:
    scores = {name: scores_of(own, metric_for(own, metric), statistic, baseline) for name, own in problems.items()}
    labels = contenders_of(problems.values())
    marks = {label: [row[label]["mark"] for row in scores.values() if label in row] for label in labels}
    everywhere = [label for label in labels if len(marks[label]) == len(problems)]

    def losses(label: str) -> Vector:
        signs = np.array([_sign(own, metric_for(own, metric)) for own in problems.values()])
        values = np.array([row[label]["value"] for row in scores.values()], float)
        return signs * [*map(_telling, values)]

    is_ranked = len(everywhere) > 1 and len(problems) > 1
    return {
        "baseline": baseline,
        "scores": scores,
        "totals": {
            label: {mark: own.count(mark) for mark in get_args(Mark)} for label, own in marks.items() if any(own)
        },
        "friedman": friedman({label: losses(label) for label in everywhere}) if is_ranked else None,
        "critical_difference": critical_difference(len(everywhere), len(problems)) if is_ranked else None,
    }


def _sign(result: Record, metric: str) -> float:
    return -1.0 if metric in result.summary["comparison"]["more_is_better"] else 1.0


def _described(sample: Vector, statistic: Statistic) -> tuple[float, float]:
    """The median and the interquartile range, or the mean and the standard deviation."""
    with np.errstate(invalid="ignore"):
        if statistic == "mean":
            return sample.mean(), sample.std(ddof=1) if len(sample) > 1 else np.nan
        return float(np.median(sample)), np.ptp(np.quantile(sample, [0.25, 0.75])) if len(sample) > 1 else np.nan


def _telling(value: float) -> float:
    return float(f"{value:.{_TELLING_DIGITS}g}")


def _known(value: float) -> float | None:
    return float(value) + 0.0 if np.isfinite(value) else None
