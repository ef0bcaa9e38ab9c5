"""Charts as the plain data that plotly.js draws."""

import html
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from islands.common.chart import COLOURS, MOST_IN_LEGEND, Chart, Series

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
    return {"data": traces, "layout": common | layout}


def _text(text: str) -> str:
    """Plotly reads tags in every label."""
    return html.escape(text, quote=False)


def _axis(title: str, **more: Any) -> dict[str, Any]:
    style = {
        "automargin": True,
        "gridcolor": "#e6e6e6",
        "zeroline": False,
        "exponentformat": "none",
        "hoverformat": ".9~g",
    }
    return {"title": {"text": _text(title)}, **style, **more}


def _plane(chart: Chart, **more: Any) -> dict[str, Any]:
    return {"xaxis": _axis(chart.axes[0], **more), "yaxis": _axis(chart.axes[1], **more)}


def _colour(series: Series) -> str:
    return COLOURS[series.style % len(COLOURS)]


def _trace(series: Series, **style: Any) -> Trace:
    sources = {"meta": {"sources": series.sources}} if series.sources else {}
    return {"name": _text(series.label), **dict(zip("xyz", series.columns, strict=False)), **sources, **style}


def _front(chart: Chart) -> Drawing:
    def points(series: Series, **marker: Any) -> Trace:
        return _trace(series, type="scatter", mode="markers", customdata=series.rows, marker=marker, hoverinfo="text")

    traces = [
        points(each, color=_colour(each), symbol=_SYMBOLS[each.style % len(_SYMBOLS)], size=5)
        | {"legendgroup": str(each.style), "showlegend": chart.is_first(each), "legendrank": each.style}
        for each in chart.series
    ]
    if bound := chart.marks.get("bound"):
        traces.append(_trace(bound, mode="lines", line=_RULE, hoverinfo="skip"))
    traces.append(points(chart.marks["compromise"], symbol="star-open", color="#000", size=16, line={"width": 2}))
    return traces, _plane(chart) | {"showlegend": chart.name == "front"}


def _parallel(chart: Chart) -> Drawing:
    makers = sorted(chart.series, key=lambda each: each.style)
    values = np.concatenate([each.columns for each in makers], axis=1)
    codes = np.repeat(np.arange(len(makers)), [len(each.rows) for each in makers]).tolist()
    dimensions = [
        {"label": _text(title), "values": own.tolist(), "tickformat": ".7~g"}
        for title, own in zip(chart.axes, values, strict=True)
    ]
    names = {"tickvals": list(range(len(makers))), "ticktext": [_text(each.label) for each in makers]}
    dimensions.append({"label": "found by", "values": codes, "range": [-0.5, len(makers) - 0.5], **names})
    scale = [[(at + edge) / len(makers), _colour(each)] for at, each in enumerate(makers) for edge in (0, 1)]
    line = {"color": codes, "colorscale": scale, "cmin": -0.5, "cmax": len(makers) - 0.5}
    return [{"type": "parcoords", "dimensions": dimensions, "line": line}], {
        "margin": {"l": 70, "r": 40, "t": 50, "b": 25}
    }


def _lines(chart: Chart) -> Drawing:
    """Over names, such as buses, the points are not joined."""
    is_named = isinstance(chart.series[0].columns[0][0], str)
    traces = [
        _trace(replace(each, columns=each.band), mode="none", fill="toself", fillcolor=_colour(each), opacity=0.2)
        | {"showlegend": False, "hoverinfo": "skip", "legendgroup": each.label}
        for each in chart.series
        if each.band
    ]
    traces += [
        _trace(
            each,
            legendgroup=each.label,
            mode="lines" if len(each.columns[0]) > 1 and not (is_named or chart.is_scattered) else "markers",
            line={"color": _colour(each), "dash": _DASHES[max(each.style, 0) % len(_DASHES)]},
            marker={"symbol": _SYMBOLS[each.style % len(_SYMBOLS)], "size": 5},
        )
        for each in chart.series
    ]
    for at, (name, mark) in enumerate(chart.marks.items()):
        style = _GREY_POINTS if name == "reference" else {"mode": "lines", "line": _RULE | {"shape": "hvh"}}
        traces.append(_trace(mark, showlegend=not at, **style))
    layout = _plane(chart, fixedrange=True)
    layout["xaxis"] |= {"type": "category", "nticks": 20} if is_named else {}
    layout["yaxis"] |= {"type": "log", "dtick": 1} if chart.is_log else {}
    return traces, layout


def _panels(chart: Chart) -> Drawing:
    """Two abreast, on the same axes. More than two objectives are drawn in parallel coordinates."""
    is_plane, rows = len(chart.axes) == 2, (len(chart.series) + 1) // 2
    traces, layout = list[Trace](), dict[str, Any]()
    titles: list[dict[str, Any]] = []
    for at, each in enumerate(chart.series):
        number = str(at + 1) * bool(at)
        for series, colour, size in ((chart.marks["reference"], "#bbb", 3), (each, _colour(each), 5)):
            style = {"mode": "markers" if is_plane else "lines", "line": {"color": colour, "width": 1}}
            shown = series if is_plane else replace(series, columns=chart.as_parallel(series))
            traces.append(_trace(shown, xaxis=f"x{number}", yaxis=f"y{number}", marker={"size": size}, **style))
        x, y = chart.axes if is_plane else ("", "scaled value")
        names = {} if is_plane else {"tickvals": list(range(len(chart.axes))), "ticktext": [*map(_text, chart.axes)]}
        is_lowest = at >= len(chart.series) - 2
        layout[f"xaxis{number}"] = _axis(x * is_lowest, fixedrange=True, matches="x" if at else None, **names)
        layout[f"yaxis{number}"] = _axis(
            y * (at % 2 == 0), fixedrange=True, matches="y" if at else None, showticklabels=at % 2 == 0
        )
        place = {"xref": f"x{number} domain", "yref": f"y{number} domain", "x": 0.5, "y": 1, "yanchor": "bottom"}
        titles.append({"text": _text(each.label), "showarrow": False, **place})
    grid = {"rows": rows, "columns": min(len(chart.series), 2), "pattern": "independent", "xgap": 0.08, "ygap": 0.25}
    margin = {"l": 10, "r": 15, "t": 25, "b": 10}
    return traces, layout | {
        "grid": grid,
        "annotations": titles,
        "showlegend": False,
        "height": 70 + 230 * rows,
        "margin": margin,
    }


def _ranks(chart: Chart) -> Drawing:
    def text(words: str, x: float, y: float, **anchors: str) -> dict[str, Any]:
        return {"text": _text(words), "x": x, "y": y, "showarrow": False, "yanchor": "bottom", **anchors}

    count, difference = len(chart.series), chart.marks["difference"]
    scale = Series("", [[x for rank in range(1, count + 1) for x in (rank, rank, rank)], [0, 0.15, 0] * count])
    widths = [*((each, 1) for each in (scale, *chart.series)), *((each, 4) for each in chart.marks.values())]
    traces = [
        _trace(each, mode="lines", line={"color": "#222", "width": width}, hoverinfo="skip") for each, width in widths
    ]
    texts = [text(str(rank), rank, 0.15) for rank in range(1, count + 1)]
    texts.append(text(difference.label, 1, difference.columns[1][0] + 0.1, xanchor="left"))
    for each in chart.series:
        x, y = each.columns[0][-1], each.columns[1][-1]
        texts.append(text(each.label, x, y, yanchor="top", xanchor="left" if x < 1 else "right"))
    depth = 1 - min(each.columns[1][-1] for each in chart.series)
    hidden = {"visible": False, "fixedrange": True}
    axes = {"xaxis": hidden | {"range": [0.8, count + 0.2]}, "yaxis": hidden | {"range": [-depth, 2.4]}}
    return traces, axes | {"annotations": texts, "showlegend": False, "height": round(28 * (depth + 3))}


def _heat(chart: Chart) -> Drawing:
    names, values = [_text(each.label) for each in chart.series], [each.columns[1] for each in chart.series]
    scale = [[0, COLOURS[0]], [0.5, "#fff"], [1, COLOURS[5]]]
    trace = {
        "type": "heatmap",
        "x": chart.series[0].columns[0],
        "y": names,
        "z": values,
        "zmid": 0,
        "colorscale": scale,
    }
    layout = _plane(chart, fixedrange=True, showgrid=False)
    layout["yaxis"] |= {"type": "category", "autorange": "reversed", "dtick": 1, "tickfont": {"size": 10}}
    return [trace | {"colorbar": {"thickness": 12}, "ygap": 1}], layout | {"height": 110 + 14 * len(names)}


def _network(chart: Chart) -> Drawing:
    branches, *others = chart.series
    markers = (
        {"size": 6, "color": "#777"},
        {"size": 13, "color": "#000", "symbol": "square"},
        {"size": 13, "color": COLOURS[1]},
    )
    traces = [_trace(branches, mode="lines", line={"color": "#aaa", "width": 1.5}, hoverinfo="skip", showlegend=False)]
    for each, marker in zip(others, markers, strict=True):
        texts = list(map(_text, each.columns[2]))
        traces.append(
            _trace(replace(each, columns=each.columns[:2]), mode="markers", marker=marker, text=texts, hoverinfo="text")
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
            "shape": _PATTERNS[series.style % len(_PATTERNS)],
            "bgcolor": _colour(series),
            "fgcolor": "#fff",
            "solidity": 0.15,
        }

    traces = [
        _trace(each, mode="none", stackgroup="all", fillcolor=_colour(each), fillpattern=pattern(each))
        | {"showlegend": len(chart.series) <= MOST_IN_LEGEND}
        for each in chart.series
    ]
    traces += [_trace(each, mode="lines", line={"color": "#000", "width": 2}) for each in chart.marks.values()]
    return traces, _plane(chart, fixedrange=True)


def _by_name(chart: Chart) -> dict[str, Any]:
    names = _axis("", type="category", autorange="reversed", fixedrange=True, ticklabelstandoff=6, dtick=1)
    height = max(110 + 34 * len(chart.series), 200)
    return {"xaxis": _axis(chart.axes[0], fixedrange=True), "yaxis": names, "showlegend": False, "height": height}


def _bars(chart: Chart) -> Drawing:
    traces = [
        _trace(
            each, type="bar", orientation="h", y=[_text(each.label)], marker={"color": _colour(each)}, hoverinfo="x+y"
        )
        for each in chart.series
    ]
    return traces, _by_name(chart)


def _boxes(chart: Chart) -> Drawing:
    style = {"type": "box", "boxpoints": "all", "pointpos": 0, "jitter": 0.5, "line": {"width": 1.5}}
    return [_trace(each, marker={"color": _colour(each), "size": 4}, **style) for each in chart.series], _by_name(chart)


def _grid(chart: Chart) -> Drawing:
    names = [_text(each.label) for each in chart.series]
    counts = [[count or None for count in each.columns[0]] for each in chart.series]
    most = max(max(each.columns[0]) for each in chart.series)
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
    layout["yaxis"]["autorange"], layout["yaxis"]["title"]["standoff"] = "reversed", 12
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
    "network": _network,
    "panels": _panels,
    "ranks": _ranks,
}
