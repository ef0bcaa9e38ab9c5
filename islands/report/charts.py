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
from islands.report.comparison_charts import comparison_charts, ranks_charts
from islands.report.plant_charts import plant_charts
from islands.results.record import Record, SuiteRecord
from systems.arrays import Indices

_MOST_POINTS = 3_000
_MOST_NUMBERS = 500_000
_LAYERS, _MOST_PANELS = 8, 6
_SOLE_MAKER_PERCENT = 97
_MOST_EPOCHS = 200
_BUDGET_STAGES = 30  # of several epochs each, as shares are paid in whole generations
_MOST_ISLANDS_APART = 32


def shown_rows(result: Record) -> Indices:
    """All rows or, of a huge front, an even sample with the extremes and the compromise."""
    width = result.front.num_columns + sum(len(own[0]) for own in (result.flows.columns if result.flows else ()))
    count = min(len(result.front), _MOST_POINTS, max(_MOST_NUMBERS // width, 50))
    special = [point["row"] for point in (*result.summary["extremes"].values(), result.summary["compromise"])]
    return np.union1d(np.linspace(0, len(result.front) - 1, count).round().astype(np.int64), special)


def every_chart(result: Record, every_label: Sequence[str] = ()) -> dict[str, Chart]:
    """`every_label` gives a contender one colour on all of a suite's problems."""
    summary = result.summary
    styles = {label: [*(every_label or summary["contribution"])].index(label) for label in summary["contribution"]}
    shares = [Series(label, [[percent]], styles[label]) for label, percent in summary["contribution"].items()]
    charts = [
        *_front_charts(result, styles),
        *plant_charts(result, shown_rows(result)),
        Chart("contribution", "bars", "Share of the pooled front", ["share of the front (%)"], shares),
        *(_run_charts(result, styles) if summary["command"] == "run" else comparison_charts(result, styles)),
    ]
    return {chart.name: chart for chart in charts if chart.series}


def suite_charts(suite: SuiteRecord, baseline: str, metrics: Sequence[str]) -> dict[str, Chart]:
    standings = {metric: standings_of(suite.problems, metric, "median", baseline) for metric in metrics}
    return {chart.name: chart for metric, own in standings.items() for chart in ranks_charts(own, metric)}


def telling_charts(result: Record) -> dict[str, Chart]:
    """Without those about the algorithms that would show a plain block, or nothing that their table does not."""
    summary, charts = result.summary, every_chart(result)
    idle = ["budget"] * (summary["settings"].get("budget") != "adaptive")
    if max(summary["contribution"].values()) >= _SOLE_MAKER_PERCENT:
        idle += [
            "budget",
            "contribution",
            "contribution-over-time",
            "migration",
            *(f"convergence-{name}" for name in summary["objectives"] if len(summary["objectives"]) > 1),
        ]
    for name, chart in charts.items():
        heights = [height for each in chart.series for height in each.columns[-1] if height is not None]
        if name.startswith("convergence") and np.ptp(heights or [0]) <= 1e-6 * np.abs(heights or [0]).max():
            idle.append(name)
    return {name: chart for name, chart in charts.items() if name not in idle}


def _front_charts(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    summary, rows = result.summary, shown_rows(result)
    names, shown = summary["objectives"], result.front.take(column_of(rows))
    axes, makers = (
        [kind_of(summary["system"]).with_measure(name) for name in names],
        np.array(shown["algorithm"].to_pylist(), object),
    )

    def series(label: str, places: Indices) -> Series:
        columns = [numbers_in(shown[name])[places].tolist() for name in names]
        return Series(label, columns, styles.get(label, 0), places.tolist())

    by_maker = [series(label, places) for label in styles if len(places := np.flatnonzero(makers == label))]
    by_maker.sort(key=lambda each: -len(each.rows))  # so that the few are drawn over the many
    marks = {"compromise": series("compromise", np.flatnonzero(rows == summary["compromise"]["row"]))}
    notes = [f"{len(rows):,} of the {len(result.front):,} points are shown."] * (len(rows) < len(result.front))
    if len(rows) > 1 and summary["bound"] and (curve := summary["bound"]["curve"]):
        marks = marks | {"bound": Series("proved bound", np.transpose(curve).tolist())}
        notes.append("No feasible dispatch lies below or left of the proved bound.")
    # In layers, or on a dense front the maker that is drawn last would hide the others.
    layers = [
        series(each.label, np.array(each.rows[at::_LAYERS]))
        for at in range(_LAYERS)
        for each in by_maker
        if len(each.rows) > at
    ]
    for number, pair in enumerate(
        list(combinations(range(len(names)), 2))[:_MOST_PANELS] * (len(rows) > 1 or len(names) == 2)
    ):

        def seen(whole: Series, pair: tuple[int, int] = pair) -> Series:
            return replace(whole, columns=[whole.columns[at] for at in pair])

        x, y = (names[at] for at in pair)
        name, title = f"front-{x}-{y}" if number else "front", "The front" + f": {y} against {x}" * (len(names) > 2)
        own = {key: seen(mark) for key, mark in marks.items()}
        yield Chart(
            name,
            "front",
            title,
            [axes[at] for at in pair],
            list(map(seen, layers)),
            " ".join(notes) * (not number),
            own,
        )
    if len(names) > 2:
        yield Chart("parallel", "parallel", "The front in parallel coordinates", axes, by_maker, marks=marks)


def _run_charts(result: Record, styles: dict[str, int]) -> Iterator[Chart]:
    summary, history = result.summary, result.history
    epochs, islands = numbers_in(history["epoch"]), numbers_in(history["island"])
    labels = np.array([island["algorithm"] for island in summary["islands"]], object)

    def by_epoch(column: str, sign: float = 1.0) -> np.ndarray:
        """Epoch x island. An island that has ended keeps its last value."""
        values = np.full((epochs.max() + 1, len(labels)), np.nan)
        values[epochs, islands] = sign * numbers_in(history[column])
        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, np.newaxis]))
        kept = np.unique(np.linspace(0, len(values) - 1, _MOST_EPOCHS).round().astype(np.int64))
        return np.take_along_axis(values, last, axis=0)[kept]

    spent, held = np.nansum(by_epoch("evaluations"), axis=1).tolist(), np.nan_to_num(by_epoch("archive_points"))
    percent = 100 * held / np.maximum(held.sum(axis=1, keepdims=True), 1)
    stack = [
        Series(label, [spent, percent[:, labels == label].sum(axis=1).tolist()], at) for label, at in styles.items()
    ]
    note = "Of the archive at that time, before it is cut to its size."
    yield Chart("contribution-over-time", "stack", "Share over time", ["evaluations", "share (%)"], stack, note)

    if len(styles) > 1:
        yield _budget(np.nan_to_num(by_epoch("evaluations")), labels, styles, summary["settings"].get("budget"))

    if len(summary["objectives"]) > 1:
        curve = Series("archive", [summary["convergence"][key] for key in ("evaluations", "hypervolume")], -1)
        note = "On the scale of the final front. It dips where the archive is cut to its size."
        yield Chart("convergence", "lines", "Hypervolume of the archive", ["evaluations", "hypervolume"], [curve], note)
    for name in summary["objectives"]:
        sign = -1.0 if name in summary["maximised"] else 1.0
        bests = by_epoch(f"best_{name}", sign)
        lines = [
            Series(label, [spent, _known(sign * np.fmin.reduce(bests[:, labels == label], axis=1))], at)
            for label, at in styles.items()
        ]
        axes, note = (
            ["evaluations", kind_of(summary["system"]).with_measure(name)],
            "In each population, immigrants included.",
        )
        yield Chart(f"convergence-{name}", "lines", f"Best {name} over time", axes, lines, note)
    yield _migration(history, labels.tolist())


def _budget(evaluations: np.ndarray, labels: np.ndarray, styles: dict[str, int], rule: str | None) -> Chart:
    """`evaluations` are those so far, by epoch and island."""
    step = max(len(evaluations) // _BUDGET_STAGES, 1)
    totals = np.vstack([0 * evaluations[0], evaluations[::-1][::step][::-1]])
    stages, spent = np.diff(totals, axis=0), totals.sum(axis=1).tolist()
    percent = 100 * stages / np.maximum(stages.sum(axis=1, keepdims=True), 1)
    percent = np.vstack([percent[0], percent])
    stack = [
        Series(label, [spent, percent[:, labels == label].sum(axis=1).tolist()], at) for label, at in styles.items()
    ]
    note = (
        "Evaluations go to the islands that add most to the front."
        if rule == "adaptive"
        else "Islands have equal shares."
    )
    return Chart("budget", "stack", "Budget over time", ["evaluations", "share of the evaluations (%)"], stack, note)


def _known(values: np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _migration(history: pa.Table, labels: Sequence[str]) -> Chart:
    is_grouped = len(labels) > _MOST_ISLANDS_APART
    names = list(labels) if is_grouped else [f"{at}: {label}" for at, label in enumerate(labels)]
    sent = Counter[tuple[str, str]]()
    columns = (history[name].to_pylist() for name in ("island", "migrants_from", "migrants_by_source"))
    for island, sources, counts in zip(*columns, strict=True):
        for source, count in zip(sources, counts, strict=True):
            sent[names[source], names[island]] += count
    places = list(dict.fromkeys(names))
    rows = [Series(source, [[sent[source, host] for host in places]]) for source in places] if sent else []
    return Chart(
        "migration", "grid", "Who migrated to whom", ["to", "from"], rows, "Solutions sent over the whole run."
    )
