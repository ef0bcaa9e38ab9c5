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
from islands.pooling.entries import Entry, Pool
from islands.results.record import ComparisonFacts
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
        pool: Pool,
        reference: Matrix | None,
        names: Sequence[str],
        signs: Vector,
        raw: bool,
        precision: Precision,
    ) -> None:
        bests = np.array([each.objectives.min(axis=0, initial=np.inf) for each in entries]) * signs
        parts = [*(each.objectives for each in entries), pool.objectives if reference is None else reference]
        *tied, self._reference = np.split(precision.snapped(np.concatenate(parts)), np.cumsum([*map(len, parts[:-1])]))
        entries = [replace(each, objectives=own) for each, own in zip(entries, tied, strict=True)]
        self._entries, self._pool, self._names, self._signs, self._raw = entries, pool, names, signs, raw
        self.scale = Scale.of(self._reference)
        self._values = {"hypervolume": np.array([hypervolume(each.objectives, self.scale) for each in entries])}
        self._more_is_better = {"hypervolume", *(name for name, metric in METRICS.items() if metric.more_is_better)}

        fronts = [each.objectives if raw else self.scale(each.objectives) for each in entries]
        whole = self._reference if raw else self.scale(self._reference)
        affordable = max(min(_MOST_REFERENCE_POINTS, _MOST_PAIRS // sum(map(len, fronts))), 100)
        self._thinned = whole[_evenly(whole, affordable)]
        for name, metric in METRICS.items():
            against = self._thinned if name in _PAIRWISE else whole
            self._values[name] = np.array([metric.measure(front, against) for front in fronts])
        tied_bests = np.array([own.min(axis=0, initial=np.inf) for own in tied]) * signs
        self._tested = {f"best_{name}": column for name, column in zip(names, tied_bests.T, strict=True)}
        for name, sign, column in zip(names, signs, bests.T, strict=True):
            self._values[f"best_{name}"] = column
            self._more_is_better.update([f"best_{name}"] * bool(sign < 0))
        self._values["points"] = np.array([len(each.objectives) for each in entries], float)
        self._values["seconds"] = np.array([each.seconds for each in entries], float)
        self._more_is_better.add("points")

    def table(self) -> pa.Table:
        """metrics.parquet. What is not defined is null."""
        return pa.table(
            {
                "algorithm": [each.label for each in self._entries],
                "run": [each.run for each in self._entries],
                "evaluations": pa.array([each.evaluations for each in self._entries], pa.int64()),
                **{name: pa.array(values, mask=~np.isfinite(values)) for name, values in self._values.items()},
                "points": self._values["points"].astype(np.int64),
            }
        )

    def section(self, reference_name: str) -> ComparisonFacts:
        """The summary's `comparison`."""
        groups = {label: [each for each in self._entries if each.label == label] for label in self._pool.labels}
        tests: dict[str, MetricTests] = {}
        if len(repeated := [label for label, own in groups.items() if len(own) > 1]) > 1:
            tested = [name for name in self._values if name not in ("points", "seconds")]
            samples = {name: self._samples(name, repeated, self._values | self._tested) for name in tested}
            tests = {
                name: {"pairs": pairwise_tests(each), "friedman": friedman(each)} for name, each in samples.items()
            }
        scaled = {label: self.scale(np.concatenate([each.objectives for each in own])) for label, own in groups.items()}
        section: ComparisonFacts = {
            "contenders": {
                label: {
                    "runs": len(own),
                    "runs_without_a_front": sum(not len(each.objectives) for each in own),
                    "structure_aware": own[0].structure_aware,
                }
                for label, own in groups.items()
            },
            "reference": {
                "name": reference_name,
                "points": len(self._reference),
                "points_for_igd_plus_and_epsilon": len(self._thinned),
                "ideal": dict(zip(self._names, (self.scale.ideal * self._signs).tolist(), strict=True)),
                "nadir": dict(zip(self._names, (self.scale.nadir * self._signs).tolist(), strict=True)),
                "raw": self._raw,
                "sample": sample_to_draw(self._reference, self._signs),
            },
            "more_is_better": [name for name in self._values if name in self._more_is_better],
            "statistics": {name: self._statistics(name) for name in self._values},
            "hypervolume_lost": metrics.hypervolume_lost(scaled, [REFERENCE] * len(self._names)),
            "coverage": {a: {b: _coverage(groups[a], groups[b]) for b in groups if b != a} for a in groups},
            "tests": tests,
            "verdict_metric": self._deciding_metric(),
            "verdict": [],
        }
        return {**section, "verdict": verdict_on(section)}

    def _deciding_metric(self) -> str:
        """One metric decides, since the best of many would often look significant by chance."""
        if len(self._names) == 1:
            return f"best_{self._names[0]}"
        is_blind = (self._values["hypervolume"] == 0) & (self._values["points"] > 0)
        return "igd_plus" if is_blind.any() else "hypervolume"

    def _samples(self, name: str, labels: Sequence[str], measured: dict[str, Vector]) -> dict[str, Vector]:
        """By contender, with the sign that makes less better."""
        values = measured[name] * (-1 if name in self._more_is_better else 1)
        return {label: values[[each.label == label for each in self._entries]] for label in labels}

    def _statistics(self, name: str) -> dict[str, Any]:
        sign = -1 if name in self._more_is_better else 1
        samples = self._samples(name, self._pool.labels, self._values)
        known = {label: sample[np.isfinite(sample)] for label, sample in samples.items()}
        places: dict[str, Any] = {"best": np.min, "worst": np.max, "mean": np.mean, "median": np.median}
        return {
            label: {
                **{key: float(sign * place(sample)) + 0.0 for key, place in places.items()},
                "std": float(sample.std(ddof=1)) if len(sample) > 1 else None,
                "runs": len(sample),
            }
            for label, sample in known.items()
            if len(sample)
        }


def sample_to_draw(front: Matrix, signs: Vector) -> list[list[float]]:
    rows = (front[_evenly(front, _DRAWN_POINTS)] * signs).tolist()
    return [[float(f"{value:.9g}") for value in row] for row in rows]


def _evenly(front: Matrix, count: int) -> Indices:
    """About as many rows, at even steps through the sorted front, with its extremes."""
    steps = np.linspace(0, len(front) - 1, min(count, len(front))).round().astype(np.int64)
    return np.union1d(front[:, 0].argsort(kind="stable")[steps], front.argmin(axis=0))


def _coverage(ours: Sequence[Entry], theirs: Sequence[Entry]) -> float | None:
    """The median over runs taken side by side; the shorter list starts again."""
    pairs = islice(zip(cycle(ours), cycle(theirs)), max(len(ours), len(theirs)))
    shares = [metrics.coverage(one.objectives, other.objectives) for one, other in pairs if len(other.objectives)]
    return float(np.median(shares)) if shares else None
