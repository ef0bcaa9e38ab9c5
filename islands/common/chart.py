"""A chart, in one form for Plotly and Matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Okabe and Ito's colours, which the colour-blind can tell apart. Shapes and dashes repeat the distinction.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#000000")
MOST_IN_LEGEND = 16


@dataclass(frozen=True)
class Series:
    label: str
    columns: Sequence[Sequence[Any]]  # one for each axis
    style: int = 0  # the same for one algorithm in every chart
    rows: Sequence[int] = ()  # for points of the front, their places among those shown
    sources: Sequence[str] = ()  # for a chart of one point, the front's columns that give the second axis
    band: Sequence[Sequence[float]] = ()  # the corners of an area about a line, by axis


@dataclass(frozen=True)
class Chart:
    name: str
    kind: Literal["front", "parallel", "lines", "stack", "bars", "boxes", "grid", "heat", "network", "panels", "ranks"]
    title: str
    axes: Sequence[str]
    series: Sequence[Series]
    note: str = ""
    marks: dict[str, Series] = field(default_factory=dict)  # on a front: "compromise" and "bound"; on others, lines
    is_log: bool = False  # its second axis
    is_scattered: bool = False  # its points are not to be joined

    def as_parallel(self, series: Series) -> list[list[float | None]]:
        """Of panels: each point as a line over the objectives, on the reference's scale, with gaps between."""
        whole = self.marks["reference"].columns
        lows, spans = [min(own) for own in whole], [max(own) - min(own) or 1.0 for own in whole]
        points = list(zip(*series.columns, strict=True))
        lines = [[(value - low) / span for value, low, span in zip(own, lows, spans, strict=True)] for own in points]
        return [[*range(len(lows)), None] * len(points), [height for line in lines for height in (*line, None)]]

    def is_first(self, series: Series) -> bool:
        """Of those with its label, so that a legend names each once."""
        return series is next(each for each in self.series if each.label == series.label)
