"""A result's charts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pyarrow as pa

from islands.common.chart import Chart, Series
from islands.common.columns import column_of, numbers_in
from islands.comparison.standings import standings_of
from islands.kinds import kind_of
from islands.report.answer import Answer
from islands.report.comparison_charts import comparison_charts, ranks_charts
from islands.report.plant_charts import plant_charts
from islands.results.record import Record, SuiteRecord
from systems.arrays import Indices, Matrix

_MOST_POINTS = 3_000
_MOST_NUMBERS = 500_000
_VERY_WIDE = 30_000  # columns, as for a year
_LAYERS = 8
_MOST_PANELS = 6
_SOLE_MAKER_PERCENT = 97
_MOST_EPOCHS = 200
_BUDGET_STAGES = 30  # of several epochs each, as shares are paid in whole generations
_MOST_ISLANDS_APART = 32


def shown_rows(result: Record) -> Indices:
    """All rows or, of a huge front, an even sample with those that the report names."""
    width = result.front.num_columns + sum(len(column[0]) for column in (result.flows.columns if result.flows else ()))
    count = min(len(result.front), _MOST_POINTS, max(_MOST_NUMBERS // width, 50 if width < _VERY_WIDE else 10))
    special = list(Answer(result).named_rows.values())
    return np.union1d(np.linspace(0, len(result.front) - 1, count).round().astype(np.int64), special)


def every_chart(result: Record, every_label: Sequence[str] = ()) -> dict[str, Chart]:
    """All charts of a result, by name. `every_label` gives a contender one colour on all of a suite's problems."""
    summary = result.summary
    labels = list(every_label or summary["contribution"])
    styles = {label: labels.index(label) for label in summary["contribution"]}
    shares = [Series(label, [[percent]], styles[label]) for label, percent in summary["contribution"].items()]
    charts = [
        *_front_charts(result, styles),
        *plant_charts(result, shown_rows(result)),
        Chart("contribution", "bars", "Share of the pooled front", ["share of the front (%)"], shares),
        *(_run_charts(result, styles) if summary["command"] == "run" else comparison_charts(result, styles)),
    ]
    return {chart.name: chart for chart in charts if chart.series}


def suite_charts(suite: SuiteRecord, baseline: str, metrics: Sequence[str]) -> dict[str, Chart]:
    """A diagram of the mean ranks by each metric, by name."""
    charts: list[Chart] = []
    for metric in metrics:
        charts += ranks_charts(standings_of(suite.problems, metric, "median", baseline), metric)
    return {chart.name: chart for chart in charts}


def telling_charts(result: Record) -> dict[str, Chart]:
    """The charts for the page: all but those that would show a plain block, a flat line, or no more than a table."""
    summary = result.summary
    charts = every_chart(result)
    has_sole_maker = max(summary["contribution"].values()) >= _SOLE_MAKER_PERCENT
    if has_sole_maker:  # then the names of the algorithms say nothing on the front
        fronts = {name: chart for name, chart in charts.items() if chart.kind == "front"}
        label = f"{kind_of(summary['system']).noun}s found"
        charts |= {
            name: replace(chart, series=[replace(series, label=label, style=0) for series in chart.series])
            for name, chart in fronts.items()
        }
    idle = {name for name, chart in charts.items() if name.startswith("convergence") and _is_flat(chart)}
    if summary["settings"].get("budget") != "adaptive":
        idle.add("budget")
    if has_sole_maker:
        idle |= {"budget", "contribution", "contribution-over-time", "migration"}
        if len(summary["objectives"]) > 1:
            idle |= {f"convergence-{name}" for name in summary["objectives"]}
    return {name: chart for name, chart in charts.items() if name not in idle}


def _is_flat(chart: Chart) -> bool:
    heights = [height for series in chart.series for height in series.columns[-1] if height is not None]
    return not heights or np.ptp(heights) <= 1e-6 * np.abs(heights).max()


def _front_charts(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    """The front in the plane of each pair of objectives and, with more than two, in parallel coordinates."""
    summary = result.summary
    names = summary["objectives"]
    axes = [kind_of(summary["system"]).with_measure(name) for name in names]
    rows = shown_rows(result)
    shown = result.front.take(column_of(rows))
    error_columns = summary["noise"]["standard_errors"].values() if "noise" in summary else ()
    errors = [np.array([error or 0.0 for error in shown[name].to_pylist()]) for name in error_columns]

    def points(label: str, places: Indices) -> Series:
        columns = [numbers_in(shown[name])[places].tolist() for name in names]
        return Series(
            label, columns, styles.get(label, 0), places.tolist(), errors=[each[places].tolist() for each in errors]
        )

    makers = np.array(shown["algorithm"].to_pylist(), object)
    places_of = {label: np.flatnonzero(makers == label) for label in styles}
    by_maker = [points(label, places) for label, places in places_of.items() if len(places)]
    by_maker.sort(key=lambda series: -len(series.rows))  # so that the few are drawn over the many
    # In layers, or on a dense front the maker that is drawn last would hide the others.
    layers = [
        points(series.label, np.array(series.rows[layer::_LAYERS]))
        for layer in range(_LAYERS)
        for series in by_maker
        if len(series.rows) > layer
    ]

    marks = {"compromise": points("compromise", np.flatnonzero(rows == summary["compromise"]["row"]))}
    notes = (
        ["Each point is the mean of a design's repeated evaluations, with bars of one standard error."]
        if errors
        else []
    )
    if len(rows) < len(result.front):
        notes.append(f"{len(rows):,} of the {len(result.front):,} points are shown.")
    if len(rows) > 1 and summary["bound"] and summary["bound"]["curve"]:
        marks["bound"] = Series("proved bound", np.transpose(summary["bound"]["curve"]).tolist())
        notes.append("No feasible dispatch lies below or left of the proved bound.")

    if len(rows) > 1 or len(names) == 2:
        yield from _planes_of(Chart("front", "front", "The front", axes, layers, " ".join(notes), marks), names)
    if len(names) > 2:
        yield Chart("parallel", "parallel", "The front in parallel coordinates", axes, by_maker, marks=marks)


def _planes_of(whole: Chart, names: Sequence[str]) -> Iterator[Chart]:
    """A chart in all objectives, seen in the plane of each pair. Only the first keeps its name and its note."""
    pairs = list(combinations(range(len(names)), 2))[:_MOST_PANELS]
    for number, (x, y) in enumerate(pairs):
        is_first = number == 0
        yield replace(
            whole,
            name=whole.name if is_first else f"{whole.name}-{names[x]}-{names[y]}",
            title=f"{whole.title}: {names[y]} against {names[x]}" if len(names) > 2 else whole.title,
            axes=[whole.axes[x], whole.axes[y]],
            series=[_in_plane(series, x, y) for series in whole.series],
            note=whole.note if is_first else "",
            marks={key: _in_plane(mark, x, y) for key, mark in whole.marks.items()},
        )


def _in_plane(series: Series, x: int, y: int) -> Series:
    errors = [series.errors[x], series.errors[y]] if series.errors else ()
    return replace(series, columns=[series.columns[x], series.columns[y]], errors=errors)


def _run_charts(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    """How a cooperative run went: shares, budget and convergence over time, and migration."""
    summary = result.summary
    labels = np.array([island["algorithm"] for island in summary["islands"]], object)
    evaluations = _by_epoch_and_island(result, "evaluations")
    spent = np.nansum(evaluations, axis=1).tolist()

    held = np.nan_to_num(_by_epoch_and_island(result, "archive_points"))
    stack = _stacked_shares(spent, held, labels, styles)
    note = "Measured on the archive (the best designs so far), before it is thinned to its size limit."
    yield Chart("contribution-over-time", "stack", "Share over time", ["evaluations", "share (%)"], stack, note)

    if len(styles) > 1:
        yield _budget(np.nan_to_num(evaluations), labels, styles, summary["settings"].get("budget"))

    if len(summary["objectives"]) > 1:
        curve = Series("archive", [summary["convergence"][key] for key in ("evaluations", "hypervolume")], -1)
        note = (
            "The archive holds the best designs so far, and a larger hypervolume is better. It is scaled to the "
            "final front, and dips where the archive is thinned to its size limit."
        )
        yield Chart("convergence", "lines", "Hypervolume of the archive", ["evaluations", "hypervolume"], [curve], note)
    for name in summary["objectives"]:
        yield _best_over_time(result, name, spent, labels, styles)
    yield _migration(result.history, labels.tolist())


def _by_epoch_and_island(result: Record, column: str) -> Matrix:
    """A column of a run's history, for a sample of its epochs. An island that has ended keeps its last value."""
    epochs = numbers_in(result.history["epoch"])
    islands = numbers_in(result.history["island"])
    values = np.full((epochs.max() + 1, len(result.summary["islands"])), np.nan)
    values[epochs, islands] = numbers_in(result.history[column])
    last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, np.newaxis]))
    kept = np.unique(np.linspace(0, len(values) - 1, _MOST_EPOCHS).round().astype(np.int64))
    return np.take_along_axis(values, last_known, axis=0)[kept]


def _stacked_shares(spent: list[float], counts: Matrix, labels: np.ndarray, styles: dict[str, int]) -> list[Series]:
    """Each algorithm's percentage of some counts, which are by time and island, against the evaluations spent."""
    percent = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return [
        Series(label, [spent, percent[:, labels == label].sum(axis=1).tolist()], style)
        for label, style in styles.items()
    ]


def _budget(evaluations: Matrix, labels: np.ndarray, styles: dict[str, int], rule: str | None) -> Chart:
    """Each algorithm's share of the evaluations in each stage. `evaluations` are those so far, by epoch and island."""
    step = max(len(evaluations) // _BUDGET_STAGES, 1)
    at_stage_ends = evaluations[::-1][::step][::-1]  # counted back from the last epoch
    totals = np.vstack([np.zeros_like(evaluations[0]), at_stage_ends])
    stages = np.diff(totals, axis=0)
    stages = np.vstack([stages[0], stages])  # the first stage is drawn from zero
    stack = _stacked_shares(totals.sum(axis=1).tolist(), stages, labels, styles)
    note = "Islands have equal shares."
    if rule == "adaptive":
        note = "Evaluations go to the islands that add most to the front."
    return Chart("budget", "stack", "Budget over time", ["evaluations", "share of the evaluations (%)"], stack, note)


def _best_over_time(result: Record, name: str, spent: list[float], labels: np.ndarray, styles: dict[str, int]) -> Chart:
    sign = -1.0 if name in result.summary["maximised"] else 1.0
    minimised = sign * _by_epoch_and_island(result, f"best_{name}")
    lines = []
    for label, style in styles.items():
        bests = sign * np.fmin.reduce(minimised[:, labels == label], axis=1)
        lines.append(Series(label, [spent, [None if np.isnan(best) else best for best in bests.tolist()]], style))
    axes = ["evaluations", kind_of(result.summary["system"]).with_measure(name)]
    note = "The best in each island's population, including the migrants that it received."
    return Chart(f"convergence-{name}", "lines", f"Best {name} over time", axes, lines, note)


def _migration(history: pa.Table, labels: Sequence[str]) -> Chart:
    """How many solutions each island sent to each other. Many islands are grouped by their algorithm."""
    is_grouped = len(labels) > _MOST_ISLANDS_APART
    names = list(labels) if is_grouped else [f"{island}: {label}" for island, label in enumerate(labels)]
    sent = Counter[tuple[str, str]]()
    columns = (history[name].to_pylist() for name in ("island", "migrants_from", "migrants_by_source"))
    for island, sources, counts in zip(*columns, strict=True):
        for source, count in zip(sources, counts, strict=True):
            sent[names[source], names[island]] += count
    places = list(dict.fromkeys(names))
    rows = [Series(source, [[sent[source, host] for host in places]]) for source in places] if sent else []
    note = "The number of designs that each island sent to another, over the whole run."
    return Chart("migration", "grid", "Who migrated to whom", ["to", "from"], rows, note)
