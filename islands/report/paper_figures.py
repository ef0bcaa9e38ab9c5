"""Charts as Matplotlib figures, for PDF and PNG."""

import math
import textwrap
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from islands.common.chart import COLOURS, MOST_IN_LEGEND, Chart, Series

ONE_COLUMN_INCHES, TWO_COLUMNS_INCHES = 3.4, 7.0  # of a journal's page
_MARKERS = "osDPX^v"
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)))
_HATCHES = ("", "//", "..", "\\\\", "xx", "--", "++")
_GREY_POINTS = {"linestyle": "", "marker": "o", "ms": 1.2, "mew": 0, "color": "#777777"}
_STYLE: Any = {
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


def write_figure(chart: Chart, kind: str, caption: str, width_inches: float, file: BinaryIO) -> None:
    """`kind` is pdf or png. The caption is for what must travel with the picture, such as stand-in data."""
    is_narrow = width_inches < TWO_COLUMNS_INCHES
    with matplotlib.rc_context(_STYLE | {"font.size": 7.5 if is_narrow else 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_inches, 2.9 if is_narrow else 4.2), layout="constrained")
        axes = figure.add_subplot()
        _DRAWERS[chart.kind](axes, chart)
        if len(axes.get_legend_handles_labels()[1]) > 1:
            figure.legend(loc="outside upper center", ncols=3 if is_narrow else 4, columnspacing=1)
        if caption:
            figure.supxlabel(caption, size=7, x=0.99, ha="right")
        figure.savefig(file, format=kind, dpi=300 if is_narrow else 200)


def _colour(series: Series) -> str:
    return COLOURS[series.style % len(COLOURS)]


def _label_axes(axes: Any, chart: Chart) -> None:
    axes.set(**{f"{letter}label": title for letter, title in zip("xyz", chart.axes, strict=False)})
    axes.locator_params(axis="x", nbins=6 if axes.figure.get_figwidth() > ONE_COLUMN_INCHES else 4)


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
        plot(each, label=each.label, color=_colour(each), linestyle=dashes, marker=marker, ms=3, linewidth=1.2)
        if each.band:
            axes.fill(*each.band, color=_colour(each), alpha=0.2, linewidth=0)
    for at, (name, mark) in enumerate(chart.marks.items()):
        rule = {"color": "black", "linewidth": 0.7, "linestyle": "--", "drawstyle": "steps-mid"}
        plot(mark, label=None if at else mark.label, **_GREY_POINTS if name == "reference" else rule)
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


def _panels(whole: Any, chart: Chart) -> None:
    """On the same axes: a plane, a space or parallel coordinates, by the number of objectives."""
    figure, count, objectives = whole.figure, len(chart.series), len(chart.axes)
    whole.remove()
    columns = min(count, 2 if figure.get_figwidth() <= ONE_COLUMN_INCHES or count == 4 else 3 if count < 10 else 4)
    rows = math.ceil(count / columns)
    figure.set_figheight(0.4 + rows * min(figure.get_figwidth() / columns * (1.0 if objectives == 3 else 0.8), 3))
    shared: dict[str, Any] = (
        {"subplot_kw": {"projection": "3d"}} if objectives == 3 else {"sharex": True, "sharey": True}
    )
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    every = np.concatenate([each.columns for each in (chart.marks["reference"], *chart.series)], axis=1)
    for at, (axes, each) in enumerate(zip(grid, chart.series, strict=False)):
        if objectives > 3:
            for series, colour in ((chart.marks["reference"], "#cccccc"), (each, _colour(each))):
                axes.plot(*np.array(chart.as_parallel(series), float), color=colour, linewidth=0.4)
            axes.set_xticks(range(objectives), chart.axes, rotation=45)
        else:
            axes.plot(*chart.marks["reference"].columns, **_GREY_POINTS)
            axes.plot(*each.columns, linestyle="", marker="o", ms=3, mew=0.6, fillstyle="none", color=_colour(each))
            axes.locator_params(nbins=3)
        if objectives == 3:
            for letter, title, values in zip("xyz", chart.axes, every, strict=True):
                getattr(axes, f"set_{letter}label")(title, size=6, labelpad=-6)
                axes.set(**{f"{letter}lim": (values.min(), values.max())} if np.ptp(values) else {})
            axes.tick_params(labelsize=5, pad=-3)
            axes.view_init(25, 45)
            axes.set_box_aspect(None, zoom=0.78)
        else:
            is_lowest, (x, y) = at >= count - columns, chart.axes if objectives == 2 else ("", "scaled value")
            axes.set(xlabel=x * is_lowest, ylabel=y * (at % columns == 0))
            axes.tick_params(labelbottom=is_lowest)
        axes.set_title(each.label, size="medium")
    for axes in grid[count:]:
        axes.remove()


def _ranks(axes: Any, chart: Chart) -> None:
    count, difference = len(chart.series), chart.marks["difference"]
    axes.plot(np.repeat(range(1, count + 1), 3), [0, 0.15, 0] * count, color="black", linewidth=0.8)
    for rank in range(1, count + 1):
        axes.text(rank, 0.25, rank, ha="center", va="bottom")
    for each in chart.series:
        axes.plot(*each.columns, color="black", linewidth=0.7)
        x, y = each.columns[0][-1], each.columns[1][-1]
        axes.text(x, y, f" {each.label} ", ha="right" if x < 1 else "left", va="center")
    for each in chart.marks.values():
        axes.plot(*each.columns, color="black", linewidth=2.5, solid_capstyle="butt")
    axes.text(1, difference.columns[1][0] + 0.2, difference.label, va="bottom")
    depth = 0.5 - min(each.columns[1][-1] for each in chart.series)
    axes.figure.set_figheight(0.22 * (depth + 3))
    axes.set_ylim(-depth, 2.3)
    axes.set_axis_off()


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
        label = textwrap.fill(text.replace("(bus ", "(bus\N{NO-BREAK SPACE}"), 16)
        axes.annotate(label, (x, y), (0, 6), textcoords="offset points", ha="center", size=7)
    axes.margins(0.1)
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
    "panels": _panels,
    "ranks": _ranks,
}
