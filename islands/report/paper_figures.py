"""Charts as Matplotlib figures, for PDF and PNG."""

import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from islands.chart import COLOURS, MOST_IN_LEGEND, Chart, Series

_MARKERS = "osDPX^v"
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)))
_HATCHES = ("", "//", "..", "\\\\", "xx", "--", "++")
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,  # names stay text, dollar signs and all
    "text.usetex": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "hatch.linewidth": 0.5,
}


def write_figure(chart: Chart, kind: str, caption: str, file: BinaryIO) -> None:
    """`kind` is pdf or png. The caption is for what must travel with the picture, such as stand-in data."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((6, 3.8), layout="constrained")
        axes = figure.add_subplot()
        _DRAWERS[chart.kind](axes, chart)
        if len(axes.get_legend_handles_labels()[1]) > 1:
            figure.legend(loc="outside upper center", ncols=4)
        if caption:
            figure.supxlabel(caption, size=7, x=0.99, ha="right")
        figure.savefig(file, format=kind, dpi=200)


def _colour(series: Series) -> str:
    return COLOURS[series.style % len(COLOURS)]


def _label_axes(axes: Any, chart: Chart) -> None:
    axes.set(**{f"{letter}label": title for letter, title in zip("xyz", chart.axes, strict=False)})
    axes.locator_params(axis="x", nbins=6)


def _front(axes: Any, chart: Chart) -> None:
    def plot(series: Series, **style: Any) -> None:
        is_named = series in chart.marks.values() or chart.is_first(series)
        axes.plot(*series.columns, label=series.label if is_named else None, **style)

    if bound := chart.marks.get("bound"):
        plot(bound, color="black", linewidth=0.7, linestyle="--", zorder=5)
    for each in chart.series:
        plot(each, linestyle="", marker=_MARKERS[each.style % len(_MARKERS)], ms=3, mew=0, color=_colour(each))
    plot(chart.marks["compromise"], linestyle="", marker="*", ms=14, color="black", fillstyle="none", zorder=10)
    _label_axes(axes, chart)


def _parallel(axes: Any, chart: Chart) -> None:
    every = np.concatenate([each.columns for each in chart.series], axis=1)
    low, high = every.min(axis=1), every.max(axis=1)
    places = np.arange(len(low))

    def draw(series: Series, **style: Any) -> None:
        heights = (np.transpose(series.columns) - low) / np.where(high > low, high - low, 1)
        axes.add_collection(LineCollection([np.column_stack([places, own]) for own in heights], **style))
        axes.plot([], [], label=series.label, color=style["color"])

    for each in chart.series:
        draw(each, color=_colour(each), linewidth=0.4, alpha=0.5)
    draw(chart.marks["compromise"], color="black", linewidth=2)
    for place in places:
        axes.text(place, -0.02, f"{low[place]:.7g}", ha="center", va="top")
        axes.text(place, 1.02, f"{high[place]:.7g}", ha="center", va="bottom")
    axes.vlines(places, 0, 1, color="black", linewidth=0.8)
    axes.set(xticks=places, xticklabels=chart.axes, yticks=[], xlim=(-0.2, places[-1] + 0.2), ylim=(-0.08, 1.08))
    axes.set_frame_on(False)


def _lines(axes: Any, chart: Chart) -> None:
    """Over names, such as buses, the points are not joined."""
    names = chart.series[0].columns[0] if isinstance(chart.series[0].columns[0][0], str) else None

    def plot(series: Series, **style: Any) -> None:
        places = range(len(names)) if names else np.array(series.columns[0], float)
        axes.plot(places, np.array(series.columns[1], float), **style)

    for each in chart.series:
        marker = _MARKERS[each.style % len(_MARKERS)] * bool(names or chart.is_scattered or len(each.columns[0]) == 1)
        dashes = "" if marker else _DASHES[max(each.style, 0) % len(_DASHES)]
        plot(each, label=each.label, color=_colour(each), linestyle=dashes, marker=marker, ms=3)
    for at, mark in enumerate(chart.marks.values()):
        plot(
            mark, label=None if at else mark.label, color="black", linewidth=0.7, linestyle="--", drawstyle="steps-mid"
        )
    _label_axes(axes, chart)
    axes.set_yscale("log" if chart.is_log else "linear")
    if names:
        step = len(names) // 20 + 1
        axes.set_xticks(
            range(0, len(names), step),
            names[::step],
            rotation=60 * (len(names[0]) > 4),
            ha="right" if len(names[0]) > 4 else "center",
        )


def _heat(axes: Any, chart: Chart) -> None:
    values, step = np.array([each.columns[1] for each in chart.series]), len(chart.series) // 24 + 1
    most = np.abs(values).max()
    mesh = axes.pcolormesh(
        chart.series[0].columns[0], range(len(values)), values, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True
    )
    axes.figure.colorbar(mesh, label="change in output")
    axes.set_yticks(range(0, len(values), step), [each.label for each in chart.series[::step]])
    axes.invert_yaxis()
    _label_axes(axes, chart)


def _network(axes: Any, chart: Chart) -> None:
    branches, buses, sources, units = chart.series
    axes.plot(*np.array(branches.columns, float), color="#aaaaaa", linewidth=1)
    for each, marker, size, colour in (
        (buses, "o", 3, "#777777"),
        (sources, "s", 8, "black"),
        (units, "o", 8, COLOURS[1]),
    ):
        axes.plot(*each.columns[:2], linestyle="", marker=marker, ms=size, color=colour, label=each.label)
    for x, y, text in zip(*units.columns, strict=True) if len(units.columns[0]) <= MOST_IN_LEGEND else ():
        axes.annotate(text, (x, y), (0, 6), textcoords="offset points", ha="center", size=7)
    axes.set_axis_off()


def _stack(axes: Any, chart: Chart) -> None:
    axes.stackplot(
        chart.series[0].columns[0],
        [each.columns[1] for each in chart.series],
        labels=[each.label for each in chart.series if len(chart.series) <= MOST_IN_LEGEND],
        colors=list(map(_colour, chart.series)),
        hatch=[_HATCHES[each.style % len(_HATCHES)] for each in chart.series],
        edgecolor="white",
        linewidth=0.3,
    )
    for line in chart.marks.values():
        axes.plot(*line.columns, color="black", label=line.label)
    axes.margins(0)
    _label_axes(axes, chart)


def _by_name(axes: Any, chart: Chart) -> None:
    axes.set_yticks(range(len(chart.series)), [each.label for each in chart.series])
    axes.set_ylim(len(chart.series) - 0.5, -0.5)
    _label_axes(axes, chart)


def _bars(axes: Any, chart: Chart) -> None:
    widths = [each.columns[0][0] for each in chart.series]
    axes.bar_label(axes.barh(range(len(widths)), widths, color=list(map(_colour, chart.series))), fmt="%.1f", padding=3)
    axes.margins(x=0.08)
    _by_name(axes, chart)


def _boxes(axes: Any, chart: Chart) -> None:
    for place, each in enumerate(chart.series):
        style = {"boxprops": {"facecolor": _colour(each), "alpha": 0.6}, "medianprops": {"color": "black"}}
        axes.boxplot(
            each.columns[0], positions=[place], widths=0.5, orientation="horizontal", patch_artist=True, **style
        )
    _by_name(axes, chart)


def _grid(axes: Any, chart: Chart) -> None:
    counts, names = np.array([each.columns[0] for each in chart.series]), [each.label for each in chart.series]
    axes.imshow(counts, cmap="Blues", vmin=0, vmax=1.8 * counts.max())
    for row, column in np.argwhere(counts):
        axes.text(column, row, counts[row, column], ha="center", va="center", size=min(9, 80 / len(names)))
    axes.set_xticks(range(len(names)), names, rotation=40, ha="right")
    axes.set(yticks=range(len(names)), yticklabels=names, xlabel=chart.axes[0], ylabel=chart.axes[1])


_DRAWERS: dict[str, Callable[[Any, Chart], None]] = {
    "front": _front,
    "parallel": _parallel,
    "lines": _lines,
    "stack": _stack,
    "bars": _bars,
    "boxes": _boxes,
    "grid": _grid,
    "heat": _heat,
    "network": _network,
}
