"""The charts that set contenders side by side."""

from collections.abc import Iterator, Sequence

import moocore
import numpy as np

from islands.common.chart import Chart, Series
from islands.common.columns import numbers_in
from islands.common.phrases import metric_title
from islands.comparison.standings import samples_of
from islands.kinds import kind_of
from islands.results.record import Progress, Record, Standings
from systems.arrays import Matrix, Vector

_BOXED = ("hypervolume", "igd_plus", "epsilon", "gd", "spacing", "spread")
_MOST_PANELS = 16
_MOST_POINTS = 400
_STEPS = 300


def comparison_charts(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    comparison = result.summary["comparison"]
    names = result.summary["objectives"]
    if len(names) > 1:
        fronts = _fronts_by_run(result)
        yield _median_runs(result, fronts, styles)
        if len(names) == 2 and max(map(len, fronts.values())) > 1:
            yield _attainment(result, fronts, styles)
    if progress := comparison.get("progress"):
        yield from _over_time(progress, styles)
    yield from _box_plots(result, styles)


def _box_plots(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    comparison = result.summary["comparison"]
    runs = result.metrics.to_pylist() if result.metrics else []
    for name in dict.fromkeys([comparison["verdict_metric"], *_BOXED]):
        samples = {
            label: [run[name] for run in runs if run["algorithm"] == label and run[name] is not None]
            for label in styles
        }
        boxes = [Series(label, [sample], styles[label]) for label, sample in samples.items() if sample]
        better = "more" if name in comparison["more_is_better"] else "less"
        title = f"{metric_title(name)} of each run ({better} is better)"
        yield Chart(f"boxes-{name}", "boxes", title, [metric_title(name)], boxes)


def _fronts_by_run(result: Record) -> dict[str, list[Matrix]]:
    """The front of each run, by contender, in the order of `metrics`."""
    fronts: dict[str, list[Matrix]] = {}
    if result.fronts is not None and result.metrics is not None:
        points = np.column_stack([numbers_in(result.fronts[name]) for name in result.summary["objectives"]])
        labels = np.asarray(result.fronts["algorithm"])
        numbers = numbers_in(result.fronts["run"])
        is_of = {label: labels == label for label in result.summary["comparison"]["contenders"]}
        for run in result.metrics.select(["algorithm", "run"]).to_pylist():
            fronts.setdefault(run["algorithm"], []).append(points[is_of[run["algorithm"]] & (numbers == run["run"])])
    return fronts


def _axes(result: Record) -> list[str]:
    return [kind_of(result.summary["system"]).with_measure(name) for name in result.summary["objectives"]]


def _thinned(points: Matrix) -> list[list[float]]:
    """The columns of an even sample of the points, along the first objective."""
    rows = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(np.int64)
    return points[points[:, 0].argsort()[rows]].T.tolist()


def _reference(result: Record) -> Series:
    """The front that is drawn behind the runs: the true one if it is known, or else the reference."""
    facts = result.summary["comparison"]["reference"]
    sample = facts.get("true_sample") or facts.get("sample")
    if sample:
        name = "true" if "true_sample" in facts else facts["name"]
        if name not in ("true", "pooled"):
            name = "reference"
        return Series(f"{name} front", np.transpose(sample).tolist())
    points = np.column_stack([numbers_in(result.front[name]) for name in result.summary["objectives"]])
    return Series("pooled front", _thinned(points))


def _median_runs(result: Record, fronts: dict[str, list[Matrix]], styles: dict[str, int]) -> Chart:
    metric = result.summary["comparison"]["verdict_metric"]
    reference = _reference(result)
    panels = []
    for label, sample in samples_of(result, metric).items():
        median = fronts[label][sample.argsort(kind="stable")[len(sample) // 2]]
        title = label if len(median) else f"{label}: nothing feasible"
        panels.append(Series(title, _thinned(median), styles[label]))
    note = f"Each contender's median run by {metric_title(metric)}, over the {reference.label} in grey."
    if len(panels) > _MOST_PANELS:
        note += f" Only the first {_MOST_PANELS} are shown."
    marks = {"reference": reference}
    return Chart("median-runs", "panels", "Median runs", _axes(result), panels[:_MOST_PANELS], note, marks)


def _attainment(result: Record, fronts: dict[str, list[Matrix]], styles: dict[str, int]) -> Chart:
    signs = np.array([-1.0 if name in result.summary["maximised"] else 1.0 for name in result.summary["objectives"]])
    quartiles = {
        label: attainment_surfaces([front * signs for front in runs], (25, 50, 75)) for label, runs in fronts.items()
    }
    reference = _reference(result)
    medians = [median for _, median, _ in quartiles.values()]
    drawn = np.concatenate([np.transpose(reference.columns) * signs, *medians])
    corner = drawn.max(axis=0) + 0.03 * np.ptp(drawn, axis=0)
    lines = []
    for label, surfaces in quartiles.items():
        if len(surfaces[1]):
            best, median, worst = (_staircase(surface, corner) * signs for surface in surfaces)
            band = np.vstack([best, worst[::-1]])
            lines.append(Series(label, median.T.tolist(), styles[label], band=band.T.tolist()))
    note = (
        "Half of a contender's runs reach its line or do better. A quarter reach the better edge of its band, and "
        "three quarters the worse edge."
    )
    return Chart("attainment", "lines", "Attainment surfaces", _axes(result), lines, note, {"reference": reference})


def attainment_surfaces(fronts: Sequence[Matrix], percents: Sequence[float]) -> list[Matrix]:
    """For each percentage of the runs, the best points that so many of them dominate or equal. All is minimised."""
    found = [front for front in fronts if len(front)]
    run_of_point = np.repeat(np.arange(len(found)), [len(front) for front in found])
    surfaces = []
    for percent in percents:
        needed = np.ceil(percent * len(fronts) / 100)
        if needed > len(found):
            surfaces.append(np.empty((0, 2)))
        else:
            percentile = 100 * (needed - 0.5) / len(found)  # of the runs with a front, which are all that moocore sees
            surfaces.append(moocore.eaf(np.concatenate(found), run_of_point, percentiles=[percentile])[:, :2])
    return surfaces


def _staircase(points: Matrix, corner: Vector) -> Matrix:
    """The edge of what the points dominate, up to the corner."""
    points = points[(points < corner).all(axis=1)]
    points = points[points[:, 0].argsort()]
    if len(points) > _STEPS:  # steps too small to see
        cells = (points - points.min(axis=0)) / (corner - points.min(axis=0)) * _STEPS
        points = points[np.sort(np.unique(cells.astype(np.int64), axis=0, return_index=True)[1])]
    xs, ys = np.repeat([*points[:, 0], corner[0]], 2)[:-1], np.repeat([corner[1], *points[:, 1]], 2)[1:]
    return np.column_stack([xs, ys])


def _over_time(progress: Progress, styles: dict[str, int]) -> Iterator[Chart]:
    percent = progress["budget_percent"]
    budget = "budget spent (%)"
    shares = [Series(label, [percent, share], styles[label]) for label, share in progress["contribution"].items()]
    note = "Measured on the best designs that each run had found by then."
    yield Chart("contribution-over-time", "stack", "Share over time", [budget, "share (%)"], shares, note)
    lines = []
    spent = progress.get("evaluations")
    quartiles = progress.get("hypervolume_quartiles")
    for label, medians in progress["hypervolume"].items():
        times = spent[label] if spent else percent
        band = []
        if quartiles:
            lower, upper = quartiles[label]
            band = [times + times[::-1], lower + upper[::-1]]
        lines.append(Series(label, [times, medians], styles[label], band=band))
    if quartiles:
        note += " The band lies between the quartiles."
    axes = ["evaluations" if spent else budget, "archive's hypervolume"]
    yield Chart("convergence", "lines", "Median hypervolume", axes, lines, note)


def ranks_charts(standings: Standings, metric: str) -> Iterator[Chart]:
    """A critical-difference diagram (Demsar, 2006), if anything is ranked. The axis lies at the height 0."""
    test = standings["friedman"]
    difference = standings["critical_difference"]
    if not test or not difference:
        return
    ranked = sorted(test["ranks"].items(), key=lambda pair: pair[1])
    count = len(ranked)
    groups = _groups_within([rank for _, rank in ranked], difference)
    elbows = []
    for place, (label, rank) in enumerate(ranked):
        depth = 0.4 * len(groups) + 1 + min(place, count - 1 - place)
        edge = 0.9 if place < count / 2 else count + 0.1
        elbows.append(Series(f"{label} ({rank:.2f})", [[rank, rank, edge], [0, -depth, -depth]]))
    marks = {
        f"group {number}": Series("", [[low - 0.03, high + 0.03], [-0.4 * (number + 1)] * 2])
        for number, (low, high) in enumerate(groups)
    }
    marks["difference"] = Series(f"CD = {difference:.2f}", [[1, 1 + min(difference, count - 1)], [1.4, 1.4]])
    note = (
        f"Over {len(standings['scores'])} problems, by the medians; 1 is the best. A bar joins those that Nemenyi's "
        "test cannot tell apart, as they lie within the critical difference, CD."
    )
    yield Chart(f"ranks-{metric}", "ranks", f"Mean ranks by {metric_title(metric)}", ["mean rank"], elbows, note, marks)


def _groups_within(ranks: Sequence[float], difference: float) -> list[tuple[float, float]]:
    """The ends of each longest stretch of two or more sorted ranks that lie within the difference of each other."""
    groups = []
    reached = 0
    for first, rank in enumerate(ranks):
        last = max(place for place, other in enumerate(ranks) if other - rank <= difference)
        if last > max(first, reached):
            groups.append((rank, ranks[last]))
            reached = last
    return groups
