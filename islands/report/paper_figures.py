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

from islands.common.chart import COLOURS, MOST_IN_LEGEND, RUN_COLOURS, Chart, Series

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
    """Draw a chart into a file of a `kind`, pdf or png. The caption is for what must travel with the picture."""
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


def _label_axes(axes: Any, chart: Chart) -> None:
    axes.set(**{f"{letter}label": title for letter, title in zip("xyz", chart.axes, strict=False)})
    axes.locator_params(axis="x", nbins=6 if axes.figure.get_figwidth() > ONE_COLUMN_INCHES else 4)


def _front(axes: Any, chart: Chart) -> None:
    def plot(series: Series, **style: Any) -> None:
        is_named = series in chart.marks.values() or chart.is_first(series)
        axes.plot(*series.columns, label=series.label if is_named else None, **style)

    if bound := chart.marks.get("bound"):
        plot(bound, color="black", linewidth=0.7, linestyle="--", zorder=5)
    for series in chart.series:
        plot(series, linestyle="", marker=_MARKERS[series.style % len(_MARKERS)], ms=3, mew=0, color=series.line_colour)
        if series.errors:
            across, up = series.errors
            axes.errorbar(*series.columns, yerr=up, xerr=across, fmt="none", elinewidth=0.5, color=series.line_colour)
    plot(chart.marks["compromise"], linestyle="", marker="*", ms=14, color="black", fillstyle="none", zorder=10)
    _label_axes(axes, chart)


def _parallel(axes: Any, chart: Chart) -> None:
    every = np.concatenate([series.columns for series in chart.series], axis=1)
    low, high = every.min(axis=1), every.max(axis=1)
    places = np.arange(len(low))

    def draw(series: Series, **style: Any) -> None:
        heights = (np.transpose(series.columns) - low) / np.where(high > low, high - low, 1)
        axes.add_collection(LineCollection([np.column_stack([places, line]) for line in heights], **style))
        axes.plot([], [], label=series.label, color=style["color"])

    for series in chart.series:
        draw(series, color=series.line_colour, linewidth=0.4, alpha=0.5)
    draw(chart.marks["compromise"], color="black", linewidth=2)
    for place in places:
        axes.text(place, -0.02, f"{low[place]:.7g}", ha="center", va="top")
        axes.text(place, 1.02, f"{high[place]:.7g}", ha="center", va="bottom")
    axes.vlines(places, 0, 1, color="black", linewidth=0.8)
    axes.set(xticks=places, xticklabels=chart.axes, yticks=[], xlim=(-0.2, places[-1] + 0.2), ylim=(-0.08, 1.08))
    axes.set_frame_on(False)


def _lines(axes: Any, chart: Chart) -> None:
    """Draw a line for each series. Over names, such as buses, the points are not joined."""
    names = chart.series[0].columns[0] if isinstance(chart.series[0].columns[0][0], str) else None

    def plot(series: Series, **style: Any) -> None:
        places = range(len(names)) if names else np.array(series.columns[0], float)
        axes.plot(places, np.array(series.columns[1], float), **style)

    for series in chart.series:
        is_unjoined = names or chart.is_scattered or len(series.columns[0]) == 1
        marker = _MARKERS[series.style % len(_MARKERS)] if is_unjoined else ""
        dashes = "" if marker else _DASHES[max(series.style, 0) % len(_DASHES)]
        plot(series, label=series.label, color=series.line_colour, linestyle=dashes, marker=marker, ms=3, linewidth=1.2)
        if series.band:
            axes.fill(*series.band, color=series.line_colour, alpha=0.2, linewidth=0)
    rule = {"color": "black", "linewidth": 0.7, "linestyle": "--", "drawstyle": "steps-mid"}
    for number, (name, mark) in enumerate(chart.marks.items()):
        style = _GREY_POINTS if name == "reference" else rule
        plot(mark, label=mark.label if number == 0 else None, **style)
    _label_axes(axes, chart)
    axes.set_yscale("log" if chart.is_log else "linear")
    if names:
        step = len(names) // 20 + 1
        rotation, alignment = (60, "right") if len(names[0]) > 4 else (0, "center")
        axes.set_xticks(range(0, len(names), step), names[::step], rotation=rotation, ha=alignment)


def _panels(whole: Any, chart: Chart) -> None:
    """Draw a panel for each series, on the same axes: a plane, a space or parallel coordinates, by the objectives."""
    figure = whole.figure
    whole.remove()
    count = len(chart.series)
    is_space = len(chart.axes) == 3
    columns = _panels_abreast(count, figure.get_figwidth())
    rows = math.ceil(count / columns)
    figure.set_figheight(0.4 + rows * min(figure.get_figwidth() / columns * (1.0 if is_space else 0.8), 3))
    shared: dict[str, Any] = {"subplot_kw": {"projection": "3d"}} if is_space else {"sharex": True, "sharey": True}
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for place, (axes, series) in enumerate(zip(grid, chart.series, strict=False)):
        _plot_over_reference(axes, chart, series)
        if is_space:
            _label_space(axes, chart)
        else:
            x_title, y_title = chart.axes if len(chart.axes) == 2 else ("", "scaled value")
            is_lowest = place >= count - columns
            is_leftmost = place % columns == 0
            axes.set(xlabel=x_title if is_lowest else "", ylabel=y_title if is_leftmost else "")
            axes.tick_params(labelbottom=is_lowest)
        axes.set_title(series.label, size="medium")
    for axes in grid[count:]:
        axes.remove()


def _panels_abreast(count: int, width_inches: float) -> int:
    if width_inches <= ONE_COLUMN_INCHES or count == 4:
        return min(count, 2)
    return min(count, 3 if count < 10 else 4)


def _plot_over_reference(axes: Any, chart: Chart, series: Series) -> None:
    reference = chart.marks["reference"]
    if len(chart.axes) > 3:
        for lines, colour in ((reference, "#cccccc"), (series, series.line_colour)):
            axes.plot(*np.array(chart.as_parallel(lines), float), color=colour, linewidth=0.4)
        axes.set_xticks(range(len(chart.axes)), chart.axes, rotation=45)
    else:
        axes.plot(*reference.columns, **_GREY_POINTS)
        axes.plot(*series.columns, linestyle="", marker="o", ms=3, mew=0.6, fillstyle="none", color=series.line_colour)
        axes.locator_params(nbins=3)


def _label_space(axes: Any, chart: Chart) -> None:
    """Title the three axes of a panel, and give them the range of all panels."""
    every = np.concatenate([series.columns for series in (chart.marks["reference"], *chart.series)], axis=1)
    for letter, title, values in zip("xyz", chart.axes, every, strict=True):
        getattr(axes, f"set_{letter}label")(title, size=6, labelpad=-6)
        if np.ptp(values):
            axes.set(**{f"{letter}lim": (values.min(), values.max())})
    axes.tick_params(labelsize=5, pad=-3)
    axes.view_init(25, 45)
    axes.set_box_aspect(None, zoom=0.78)


def _ranks(axes: Any, chart: Chart) -> None:
    count = len(chart.series)
    difference = chart.marks["difference"]
    axes.plot(np.repeat(range(1, count + 1), 3), [0, 0.15, 0] * count, color="black", linewidth=0.8)
    for rank in range(1, count + 1):
        axes.text(rank, 0.25, rank, ha="center", va="bottom")
    for series in chart.series:
        axes.plot(*series.columns, color="black", linewidth=0.7)
        x, y = series.columns[0][-1], series.columns[1][-1]
        axes.text(x, y, f" {series.label} ", ha="right" if x < 1 else "left", va="center")
    for series in chart.marks.values():
        axes.plot(*series.columns, color="black", linewidth=2.5, solid_capstyle="butt")
    axes.text(1, difference.columns[1][0] + 0.2, difference.label, va="bottom")
    depth = 0.5 - min(series.columns[1][-1] for series in chart.series)
    axes.figure.set_figheight(0.22 * (depth + 3))
    axes.set_ylim(-depth, 2.3)
    axes.set_axis_off()


def _heat(axes: Any, chart: Chart) -> None:
    values = np.array([series.columns[1] for series in chart.series])
    most = np.abs(values).max()
    mesh = axes.pcolormesh(
        chart.series[0].columns[0], range(len(values)), values, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True
    )
    axes.figure.colorbar(mesh, label="change in output")
    _label_cells(axes, chart)


def _runs(axes: Any, chart: Chart) -> None:
    from matplotlib.colors import ListedColormap

    states = [series.columns[1] for series in chart.series]
    edges = np.arange(len(states) + 1) - 0.5
    style = {"cmap": ListedColormap(RUN_COLOURS), "edgecolors": "white", "linewidth": 0.1}
    axes.pcolormesh(chart.series[0].columns[0], edges, states, vmin=0, vmax=2, **style)
    _label_cells(axes, chart)


def _label_cells(axes: Any, chart: Chart) -> None:
    step = len(chart.series) // 24 + 1
    axes.set_yticks(range(0, len(chart.series), step), [series.label for series in chart.series[::step]])
    axes.invert_yaxis()
    _label_axes(axes, chart)


def _network(axes: Any, chart: Chart) -> None:
    branches, buses, sources, units = chart.series
    axes.plot(*np.array(branches.columns, float), color="#aaaaaa", linewidth=1)
    for series, marker, size, colour in (
        (buses, "o", 3, "#777777"),
        (sources, "s", 8, "black"),
        (units, "o", 8, COLOURS[1]),
    ):
        axes.plot(*series.columns[:2], linestyle="", marker=marker, ms=size, color=colour, label=series.label)
    if len(units.columns[0]) <= MOST_IN_LEGEND:
        for x, y, text in zip(*units.columns, strict=True):
            label = textwrap.fill(text.replace("(bus ", "(bus\N{NO-BREAK SPACE}"), 16)
            axes.annotate(label, (x, y), (0, 6), textcoords="offset points", ha="center", size=7)
    axes.margins(0.1)
    axes.set_axis_off()


def _stack(axes: Any, chart: Chart) -> None:
    for is_below in dict.fromkeys(series.is_below for series in chart.series):
        layers = [series for series in chart.series if series.is_below == is_below]
        axes.stackplot(
            layers[0].columns[0],
            [series.columns[1] for series in layers],
            labels=[series.label for series in layers] if len(chart.series) <= MOST_IN_LEGEND else [],
            colors=[series.fill_colour for series in layers],
            hatch=[None if series.colour else _HATCHES[series.style % len(_HATCHES)] for series in layers],
            edgecolor="white",
            linewidth=0.3,
        )
    for line in chart.marks.values():
        axes.plot(*line.columns, color="black", label=line.label)
    axes.margins(0)
    _label_axes(axes, chart)


def _label_rows(axes: Any, chart: Chart) -> None:
    axes.set_yticks(range(len(chart.series)), [series.label for series in chart.series])
    axes.set_ylim(len(chart.series) - 0.5, -0.5)
    _label_axes(axes, chart)


def _bars(axes: Any, chart: Chart) -> None:
    widths = [series.columns[0][0] for series in chart.series]
    axes.bar_label(
        axes.barh(range(len(widths)), widths, color=[series.line_colour for series in chart.series]),
        fmt="%.1f",
        padding=3,
    )
    axes.margins(x=0.08)
    _label_rows(axes, chart)


def _boxes(axes: Any, chart: Chart) -> None:
    for place, series in enumerate(chart.series):
        style = {"boxprops": {"facecolor": series.line_colour, "alpha": 0.6}, "medianprops": {"color": "black"}}
        axes.boxplot(
            series.columns[0], positions=[place], widths=0.5, orientation="horizontal", patch_artist=True, **style
        )
    _label_rows(axes, chart)


def _grid(axes: Any, chart: Chart) -> None:
    counts = np.array([series.columns[0] for series in chart.series])
    names = [series.label for series in chart.series]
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
    "runs": _runs,
    "network": _network,
    "panels": _panels,
    "ranks": _ranks,
}
