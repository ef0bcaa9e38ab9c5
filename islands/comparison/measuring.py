"""Measure each entry against the reference, and sum the measurements up by contender."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from islands import metrics
from islands.analysis.statistics import MetricTests, friedman, pairwise_tests
from islands.comparison.verdict import verdict_on
from islands.pooling.entries import Entry, PooledFronts
from islands.results.record import ComparisonFacts, ContenderFacts, ReferenceFacts
from operators.hypervolume import REFERENCE, Scale, hypervolume
from systems.arrays import Indices, Matrix, Vector
from systems.traits import Precision

_MOST_REFERENCE_POINTS = 10_000  # IGD+ and epsilon compare every point with every one of these
_DRAWN_POINTS = 400
_MOST_PAIRS = 500_000_000


class Metric(NamedTuple):
    measure: Callable[[Matrix, Matrix], float]  # of a run's points and the reference
    more_is_better: bool = False


# A new metric needs its function in islands/metrics.py and a line here.
METRICS = {
    "igd_plus": Metric(metrics.igd_plus),
    "igd": Metric(metrics.igd),
    "epsilon": Metric(metrics.additive_epsilon),
    "convergence": Metric(metrics.convergence),
    "gd": Metric(metrics.generational_distance),
    "spacing": Metric(lambda points, _: metrics.spacing(points)),
    "spread": Metric(metrics.spread),
    "extent": Metric(lambda points, _: metrics.extent(points), more_is_better=True),
}
_PAIRWISE = ("igd_plus", "epsilon")


class Measurements:
    """Each metric of each entry. Objectives are scaled to the reference's range, unless distances are to be raw.

    Values within the problem's precision of each other are made equal first, so that rounding wins no test.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        pool: PooledFronts,
        reference: Matrix | None,
        names: Sequence[str],
        signs: Vector,
        raw: bool,
        precision: Precision,
    ) -> None:
        self._pool = pool
        self._names = names
        self._signs = signs
        self._raw = raw
        self._entries, self._reference = _snapped(
            entries, pool.objectives if reference is None else reference, precision
        )
        self.scale = Scale.of(self._reference)

        fronts = [entry.objectives if raw else self.scale(entry.objectives) for entry in self._entries]
        whole = self._reference if raw else self.scale(self._reference)
        affordable = max(min(_MOST_REFERENCE_POINTS, _MOST_PAIRS // sum(map(len, fronts))), 100)
        self._thinned = whole[_evenly(whole, affordable)]

        self._values = {"hypervolume": np.array([hypervolume(entry.objectives, self.scale) for entry in self._entries])}
        for name, metric in METRICS.items():
            against = self._thinned if name in _PAIRWISE else whole
            self._values[name] = np.array([metric.measure(front, against) for front in fronts])
        self._values |= self._best_values(entries)  # shown as they were found
        self._values["points"] = np.array([len(entry.objectives) for entry in entries], float)
        self._values["seconds"] = np.array([entry.seconds for entry in entries], float)
        self._tested_values = self._values | self._best_values(self._entries)

        self._more_is_better = {"hypervolume", "points"}
        self._more_is_better |= {name for name, metric in METRICS.items() if metric.more_is_better}
        self._more_is_better |= {f"best_{name}" for name, sign in zip(names, signs, strict=True) if sign < 0}

    def table(self) -> pa.Table:
        """The table of metrics.parquet, with a row for each entry. What is not defined is null."""
        return pa.table(
            {
                "algorithm": [entry.label for entry in self._entries],
                "run": [entry.run for entry in self._entries],
                "evaluations": pa.array([entry.evaluations for entry in self._entries], pa.int64()),
                **{name: pa.array(values, mask=~np.isfinite(values)) for name, values in self._values.items()},
                "points": self._values["points"].astype(np.int64),
            }
        )

    def section(self, reference_name: str) -> ComparisonFacts:
        """The part of the summary that is stored under `comparison`."""
        runs_of = {label: [entry for entry in self._entries if entry.label == label] for label in self._pool.labels}
        section: ComparisonFacts = {
            "contenders": {label: _contender_facts(runs) for label, runs in runs_of.items()},
            "reference": self._reference_facts(reference_name),
            "more_is_better": [name for name in self._values if name in self._more_is_better],
            "statistics": {name: self._statistics(name) for name in self._values},
            "hypervolume_lost": self._hypervolume_lost(runs_of),
            "coverage": {
                label: {other: _coverage(runs, runs_of[other]) for other in runs_of if other != label}
                for label, runs in runs_of.items()
            },
            "tests": self._tests([label for label, runs in runs_of.items() if len(runs) > 1]),
            "verdict_metric": self._deciding_metric(),
            "verdict": [],
        }
        return {**section, "verdict": verdict_on(section)}

    def _best_values(self, entries: Sequence[Entry]) -> dict[str, Vector]:
        """Each entry's best value of each objective, in the user's sign, under the name of that metric."""
        bests = np.array([entry.objectives.min(axis=0, initial=np.inf) for entry in entries]) * self._signs
        return {f"best_{name}": column for name, column in zip(self._names, bests.T, strict=True)}

    def _reference_facts(self, name: str) -> ReferenceFacts:
        return {
            "name": name,
            "points": len(self._reference),
            "points_for_igd_plus_and_epsilon": len(self._thinned),
            "ideal": dict(zip(self._names, (self.scale.ideal * self._signs).tolist(), strict=True)),
            "nadir": dict(zip(self._names, (self.scale.nadir * self._signs).tolist(), strict=True)),
            "raw": self._raw,
            "sample": sample_to_draw(self._reference, self._signs),
        }

    def _hypervolume_lost(self, runs_of: dict[str, list[Entry]]) -> dict[str, float]:
        scaled = {
            label: self.scale(np.concatenate([run.objectives for run in runs])) for label, runs in runs_of.items()
        }
        return metrics.hypervolume_lost(scaled, [REFERENCE] * len(self._names))

    def _tests(self, labels: Sequence[str]) -> dict[str, MetricTests]:
        """The tests on each metric between these contenders, which have several runs each."""
        if len(labels) < 2:
            return {}
        tests: dict[str, MetricTests] = {}
        for name in self._values:
            if name not in ("points", "seconds"):
                samples = self._samples(name, labels, self._tested_values)
                tests[name] = {"pairs": pairwise_tests(samples), "friedman": friedman(samples)}
        return tests

    def _deciding_metric(self) -> str:
        """The one metric that the verdict goes by. The best of many would often look significant by chance."""
        if len(self._names) == 1:
            return f"best_{self._names[0]}"
        is_blind = (self._values["hypervolume"] == 0) & (self._values["points"] > 0)
        return "igd_plus" if is_blind.any() else "hypervolume"

    def _samples(self, name: str, labels: Sequence[str], measured: dict[str, Vector]) -> dict[str, Vector]:
        """A metric's values by contender, with the sign that makes less better."""
        values = measured[name] * (-1 if name in self._more_is_better else 1)
        return {label: values[[entry.label == label for entry in self._entries]] for label in labels}

    def _statistics(self, name: str) -> dict[str, Any]:
        """The best, worst, mean, median and deviation of a metric, for each contender that has a finite value."""
        sign = -1 if name in self._more_is_better else 1
        samples = self._samples(name, self._pool.labels, self._values)
        known = {label: sample[np.isfinite(sample)] for label, sample in samples.items()}
        summaries: dict[str, Any] = {"best": np.min, "worst": np.max, "mean": np.mean, "median": np.median}
        return {
            label: {
                **{key: float(sign * summarise(sample)) + 0.0 for key, summarise in summaries.items()},
                "std": float(sample.std(ddof=1)) if len(sample) > 1 else None,
                "runs": len(sample),
            }
            for label, sample in known.items()
            if len(sample)
        }


def _snapped(entries: Sequence[Entry], reference: Matrix, precision: Precision) -> tuple[list[Entry], Matrix]:
    """The entries and the reference, with values that lie within the precision of each other made equal."""
    fronts = [entry.objectives for entry in entries]
    snapped = precision.snapped(np.concatenate([*fronts, reference]))
    *fronts, reference = np.split(snapped, np.cumsum([len(front) for front in fronts]))
    return [replace(entry, objectives=front) for entry, front in zip(entries, fronts, strict=True)], reference


def _contender_facts(runs: Sequence[Entry]) -> ContenderFacts:
    return {
        "runs": len(runs),
        "runs_without_a_front": sum(not len(run.objectives) for run in runs),
        "structure_aware": runs[0].structure_aware,
    }


def sample_to_draw(front: Matrix, signs: Vector) -> list[list[float]]:
    """A few hundred points of a front, in the user's signs and rounded, for the summary."""
    rows = (front[_evenly(front, _DRAWN_POINTS)] * signs).tolist()
    return [[float(f"{value:.9g}") for value in row] for row in rows]


def _evenly(front: Matrix, count: int) -> Indices:
    """About `count` rows, at even steps through the sorted front, with its extremes."""
    steps = np.linspace(0, len(front) - 1, min(count, len(front))).round().astype(np.int64)
    return np.union1d(front[:, 0].argsort(kind="stable")[steps], front.argmin(axis=0))


def _coverage(ours: Sequence[Entry], theirs: Sequence[Entry]) -> float | None:
    """The median coverage over runs taken side by side; the shorter list starts again."""
    pairs = islice(zip(cycle(ours), cycle(theirs)), max(len(ours), len(theirs)))
    shares = [metrics.coverage(one.objectives, other.objectives) for one, other in pairs if len(other.objectives)]
    return float(np.median(shares)) if shares else None
