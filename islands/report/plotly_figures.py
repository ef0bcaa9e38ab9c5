"""Charts as the plain data that plotly.js draws."""

import html
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from islands.common.chart import COLOURS, MOST_IN_LEGEND, RUN_COLOURS, Chart, Series

Trace = dict[str, Any]
Drawing = tuple[list[Trace], dict[str, Any]]  # traces and layout
_SYMBOLS = ("circle", "square", "diamond", "cross", "x", "triangle-up", "triangle-down")
_RULE = {"color": "#000", "width": 1, "dash": "dash"}
_GREY_POINTS = {"mode": "markers", "marker": {"color": "#555", "size": 2}}
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_PATTERNS = ("", "/", ".", "\\", "x", "-", "+")


def figure_of(chart: Chart) -> dict[str, Any]:
    traces, layout = _DRAWERS[chart.kind](chart)
    common = {
        "margin": {"l": 10, "r": 15, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
            "itemsizing": "constant",
        },
        "autotypenumbers": "strict",  # a bus called 12 is a name
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }
    return {"data": traces, "layout": common | layout | ({"showlegend": False} if chart.has_own_colours else {})}


def _escaped(text: str) -> str:
    """Escape a label, as Plotly reads tags in every one."""
    return html.escape(text, quote=False)


def _axis(title: str, **more: Any) -> dict[str, Any]:
    style = {
        "automargin": True,
        "gridcolor": "#e6e6e6",
        "zeroline": False,
        "exponentformat": "none",
        "separatethousands": True,
        "hoverformat": ",.6~r",
    }
    return {"title": {"text": _escaped(title)}, **style, **more}


def _plane(chart: Chart, **more: Any) -> dict[str, Any]:
    return {"xaxis": _axis(chart.axes[0], **more), "yaxis": _axis(chart.axes[1], **more)}


def _trace(series: Series, **style: Any) -> Trace:
    sources = {"meta": {"sources": series.sources}} if series.sources else {}
    return {"name": _escaped(series.label), **dict(zip("xyz", series.columns, strict=False)), **sources, **style}


def _front(chart: Chart) -> Drawing:
    def points(series: Series, **marker: Any) -> Trace:
        return _trace(series, type="scatter", mode="markers", customdata=series.rows, marker=marker, hoverinfo="text")

    traces = [
        points(series, color=series.line_colour, symbol=_SYMBOLS[series.style % len(_SYMBOLS)], size=5)
        | {"legendgroup": str(series.style), "showlegend": chart.is_first(series), "legendrank": series.style}
        | _error_bars(series)
        for series in chart.series
    ]
    if bound := chart.marks.get("bound"):
        traces.append(_trace(bound, mode="lines", line=_RULE, hoverinfo="skip"))
    traces.append(points(chart.marks["compromise"], symbol="star-open", color="#000", size=16, line={"width": 2}))
    return traces, _plane(chart) | {"showlegend": chart.name == "front"}


def _error_bars(series: Series) -> Trace:
    style = {"color": series.line_colour, "thickness": 1, "width": 0}
    return {f"error_{axis}": {"array": errors, **style} for axis, errors in zip("xy", series.errors, strict=False)}


def _parallel(chart: Chart) -> Drawing:
    makers = sorted(chart.series, key=lambda series: series.style)
    values = np.concatenate([series.columns for series in makers], axis=1)
    codes = np.repeat(np.arange(len(makers)), [len(series.rows) for series in makers]).tolist()
    dimensions = [
        {"label": _escaped(title), "values": column.tolist(), "tickformat": ".7~g"}
        for title, column in zip(chart.axes, values, strict=True)
    ]
    names = {"tickvals": list(range(len(makers))), "ticktext": [_escaped(series.label) for series in makers]}
    dimensions.append({"label": "found by", "values": codes, "range": [-0.5, len(makers) - 0.5], **names})
    scale = [[(code + edge) / len(makers), maker.line_colour] for code, maker in enumerate(makers) for edge in (0, 1)]
    line = {"color": codes, "colorscale": scale, "cmin": -0.5, "cmax": len(makers) - 0.5}
    layout = {"margin": {"l": 70, "r": 40, "t": 50, "b": 25}}
    return [{"type": "parcoords", "dimensions": dimensions, "line": line}], layout


def _lines(chart: Chart) -> Drawing:
    """A line for each series, over its band if it has one. Over names, such as buses, the points are not joined."""
    is_named = isinstance(chart.series[0].columns[0][0], str)
    traces = [
        _trace(
            replace(series, columns=series.band), mode="none", fill="toself", fillcolor=series.line_colour, opacity=0.2
        )
        | {"showlegend": False, "hoverinfo": "skip", "legendgroup": series.label}
        for series in chart.series
        if series.band
    ]
    traces += [
        _trace(
            series,
            legendgroup=series.label,
            mode="lines" if len(series.columns[0]) > 1 and not (is_named or chart.is_scattered) else "markers",
            line={
                "color": series.line_colour,
                "dash": _DASHES[0 if series.colour else max(series.style, 0) % len(_DASHES)],
            },
            marker={"symbol": _SYMBOLS[series.style % len(_SYMBOLS)], "size": 5},
        )
        for series in chart.series
    ]
    for number, (name, mark) in enumerate(chart.marks.items()):
        style = _GREY_POINTS if name == "reference" else {"mode": "lines", "line": _RULE | {"shape": "hvh"}}
        traces.append(_trace(mark, showlegend=number == 0, **style))
    layout = _plane(chart, fixedrange=True)
    if is_named:
        layout["xaxis"] |= {"type": "category", "nticks": 20}
    if chart.is_log:
        layout["yaxis"] |= {"type": "log", "dtick": 1}
    return traces, layout


def _panels(chart: Chart) -> Drawing:
    """A panel for each series, two abreast, on the same axes. More than two objectives are in parallel coordinates."""
    traces: list[Trace] = []
    layout: dict[str, Any] = {}
    titles = []
    for place, series in enumerate(chart.series):
        suffix = str(place + 1) if place else ""  # Plotly's axes are x, x2, x3 and so on
        traces.append(_panel_trace(chart, chart.marks["reference"], suffix, "#bbb", 3))
        traces.append(_panel_trace(chart, series, suffix, series.line_colour, 5))
        layout[f"xaxis{suffix}"], layout[f"yaxis{suffix}"] = _panel_axes(chart, place)
        above = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        titles.append({"text": _escaped(series.label), "showarrow": False, **above})
    rows = (len(chart.series) + 1) // 2
    grid = {"rows": rows, "columns": min(len(chart.series), 2), "pattern": "independent", "xgap": 0.08, "ygap": 0.25}
    margin = {"l": 10, "r": 15, "t": 25, "b": 10}
    layout |= {"grid": grid, "annotations": titles, "showlegend": False, "height": 70 + 230 * rows, "margin": margin}
    return traces, layout


def _panel_trace(chart: Chart, series: Series, suffix: str, colour: str, size: int) -> Trace:
    is_plane = len(chart.axes) == 2
    shown = series if is_plane else replace(series, columns=chart.as_parallel(series))
    style = {"mode": "markers" if is_plane else "lines", "line": {"color": colour, "width": 1}}
    return _trace(shown, xaxis=f"x{suffix}", yaxis=f"y{suffix}", marker={"size": size}, **style)


def _panel_axes(chart: Chart, place: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The two axes of a panel, tied to those of the first. Only the outer panels have titles."""
    is_plane = len(chart.axes) == 2
    x_title, y_title = chart.axes if is_plane else ("", "scaled value")
    ticks = {} if is_plane else {"tickvals": list(range(len(chart.axes))), "ticktext": [*map(_escaped, chart.axes)]}
    is_lowest = place >= len(chart.series) - 2
    is_left = place % 2 == 0
    return (
        _axis(x_title if is_lowest else "", fixedrange=True, matches="x" if place else None, **ticks),
        _axis(y_title if is_left else "", fixedrange=True, matches="y" if place else None, showticklabels=is_left),
    )


def _ranks(chart: Chart) -> Drawing:
    def text(words: str, x: float, y: float, **anchors: str) -> dict[str, Any]:
        return {"text": _escaped(words), "x": x, "y": y, "showarrow": False, "yanchor": "bottom", **anchors}

    count = len(chart.series)
    difference = chart.marks["difference"]
    scale = Series("", [[x for rank in range(1, count + 1) for x in (rank, rank, rank)], [0, 0.15, 0] * count])
    widths = [*((series, 1) for series in (scale, *chart.series)), *((series, 4) for series in chart.marks.values())]
    traces = [
        _trace(series, mode="lines", line={"color": "#222", "width": width}, hoverinfo="skip")
        for series, width in widths
    ]
    texts = [text(str(rank), rank, 0.15) for rank in range(1, count + 1)]
    texts.append(text(difference.label, 1, difference.columns[1][0] + 0.1, xanchor="left"))
    for series in chart.series:
        x, y = series.columns[0][-1], series.columns[1][-1]
        texts.append(text(series.label, x, y, yanchor="top", xanchor="left" if x < 1 else "right"))
    depth = 1 - min(series.columns[1][-1] for series in chart.series)
    hidden = {"visible": False, "fixedrange": True}
    axes = {"xaxis": hidden | {"range": [0.8, count + 0.2]}, "yaxis": hidden | {"range": [-depth, 2.4]}}
    return traces, axes | {"annotations": texts, "showlegend": False, "height": round(28 * (depth + 3))}


def _heat(chart: Chart) -> Drawing:
    scale = [[0, COLOURS[0]], [0.5, "#fff"], [1, COLOURS[5]]]
    return _rows_of_cells(chart, zmid=0, colorscale=scale, colorbar={"thickness": 12})


def _runs(chart: Chart) -> Drawing:
    scale = [[state / 2, colour] for state, colour in enumerate(RUN_COLOURS)]
    sources = {"rows": [series.sources[0] for series in chart.series]}
    style = {"colorscale": scale, "showscale": False, "xgap": 1, "hoverinfo": "x+y"}
    return _rows_of_cells(chart, zmin=0, zmax=2, meta=sources, **style)


def _rows_of_cells(chart: Chart, **style: Any) -> Drawing:
    names = [_escaped(series.label) for series in chart.series]
    values = [series.columns[1] for series in chart.series]
    trace = {"type": "heatmap", "x": chart.series[0].columns[0], "y": names, "z": values, **style, "ygap": 1}
    layout = _plane(chart, fixedrange=True, showgrid=False)
    layout["yaxis"] |= {"type": "category", "autorange": "reversed", "dtick": 1, "tickfont": {"size": 10}}
    return [trace], layout | {"height": 110 + 14 * len(names)}


def _network(chart: Chart) -> Drawing:
    branches, *others = chart.series
    markers = (
        {"size": 6, "color": "#777"},
        {"size": 13, "color": "#000", "symbol": "square"},
        {"size": 13, "color": COLOURS[1]},
    )
    traces = [_trace(branches, mode="lines", line={"color": "#aaa", "width": 1.5}, hoverinfo="skip", showlegend=False)]
    for series, marker in zip(others, markers, strict=True):
        texts = list(map(_escaped, series.columns[2]))
        traces.append(
            _trace(
                replace(series, columns=series.columns[:2]), mode="markers", marker=marker, text=texts, hoverinfo="text"
            )
        )
    traces[-1] |= {
        "mode": "markers+text" if len(others[-1].columns[0]) <= MOST_IN_LEGEND else "markers",
        "textposition": "top center",
        "cliponaxis": False,
    }
    return traces, {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False},
        "height": 420,
        "margin": {"l": 50, "r": 50, "t": 10, "b": 10},
    }


def _stack(chart: Chart) -> Drawing:
    def pattern(series: Series) -> dict[str, Any]:
        return {
            "shape": "" if series.colour else _PATTERNS[series.style % len(_PATTERNS)],
            "bgcolor": series.fill_colour,
            "fgcolor": "#fff",
            "solidity": 0.15,
        }

    traces = [
        _trace(
            series,
            mode="none",
            stackgroup=str(series.is_below),
            fillcolor=series.fill_colour,
            fillpattern=pattern(series),
        )
        | {"showlegend": len(chart.series) <= MOST_IN_LEGEND}
        for series in chart.series
    ]
    traces += [_trace(series, mode="lines", line={"color": "#000", "width": 2}) for series in chart.marks.values()]
    return traces, _plane(chart, fixedrange=True)


def _named_rows(chart: Chart) -> dict[str, Any]:
    names = _axis("", type="category", autorange="reversed", fixedrange=True, ticklabelstandoff=6, dtick=1)
    height = max(110 + 34 * len(chart.series), 200)
    return {"xaxis": _axis(chart.axes[0], fixedrange=True), "yaxis": names, "showlegend": False, "height": height}


def _bars(chart: Chart) -> Drawing:
    traces = [
        _trace(
            series,
            type="bar",
            orientation="h",
            y=[_escaped(series.label)],
            marker={"color": series.line_colour},
            hoverinfo="x+y",
        )
        for series in chart.series
    ]
    return traces, _named_rows(chart)


def _boxes(chart: Chart) -> Drawing:
    style = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.5, "line": {"width": 1.5}}
    return [
        _trace(series, marker={"color": series.line_colour, "size": 4}, **style) for series in chart.series
    ], _named_rows(chart)


def _grid(chart: Chart) -> Drawing:
    names = [_escaped(series.label) for series in chart.series]
    counts = [[count or None for count in series.columns[0]] for series in chart.series]
    most = max(max(series.columns[0]) for series in chart.series)
    colours = {"colorscale": [[0, "#eef5fa"], [1, COLOURS[0]]], "zmin": 0, "zmax": 1.8 * most, "showscale": False}
    trace = {
        "type": "heatmap",
        "x": names,
        "y": names,
        "z": counts,
        "xgap": 2,
        "ygap": 2,
        "hoverongaps": False,
        **colours,
    }
    trace |= {
        "text": [[str(count or "") for count in row] for row in counts],
        "texttemplate": "%{text}",
        "hoverinfo": "x+y+z",
    }
    layout = _plane(chart, type="category", fixedrange=True, showgrid=False)
    layout["yaxis"]["autorange"] = "reversed"
    layout["yaxis"]["title"]["standoff"] = 12
    return [trace], layout


_DRAWERS: dict[str, Callable[[Chart], Drawing]] = {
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
