"""A chart, in one form for Plotly and Matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Okabe and Ito's colours, which the colour-blind can tell apart. Shapes and dashes repeat the distinction.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#000000")
FILLS = (*COLOURS[:-1], "#F0E442")  # a black area would hide the lines on it
RUN_COLOURS = ("#f2f2f2", COLOURS[0], COLOURS[1])  # of a unit that is off, on and starting
MOST_IN_LEGEND = 16


@dataclass(frozen=True)
class Series:
    """One line, set of points, bar or box of a chart."""

    label: str
    columns: Sequence[Sequence[Any]]  # one for each axis
    style: int = 0  # the same for one algorithm in every chart
    rows: Sequence[int] = ()  # for points of the front, their places among those shown
    sources: Sequence[str] = ()  # for a chart of one point, the front's columns that give the second axis
    band: Sequence[Sequence[float]] = ()  # the corners of an area about a line, by axis
    errors: Sequence[Sequence[float]] = ()  # for points of the front, half the length of their error bars, by axis
    colour: str = ""  # in place of its style's, as for a fuel
    is_below: bool = False  # in a stack: it is negative, and hangs from the axis

    @property
    def line_colour(self) -> str:
        return self.colour or COLOURS[self.style % len(COLOURS)]

    @property
    def fill_colour(self) -> str:
        return self.colour or FILLS[self.style % len(FILLS)]


@dataclass(frozen=True)
class Chart:
    """What a chart shows, without how it is drawn. Each back end has a function for each `kind`."""

    name: str
    kind: Literal[
        "front", "parallel", "lines", "stack", "bars", "boxes", "grid", "heat", "runs", "network", "panels", "ranks"
    ]
    title: str
    axes: Sequence[str]
    series: Sequence[Series]
    note: str = ""
    marks: dict[str, Series] = field(default_factory=dict)  # on a front: "compromise" and "bound"; on others, lines
    is_log: bool = False  # its second axis
    is_scattered: bool = False  # its points are not to be joined

    @property
    def has_own_colours(self) -> bool:
        """Whether each series has one, as fuels do. The page then writes the legend, which can wrap on a phone."""
        return all(series.colour for series in self.series)

    def as_parallel(self, series: Series) -> list[list[float | None]]:
        """The x and y of a series in parallel coordinates, on the scale of the chart's reference.

        Each point is a line over the objectives, and None parts one line from the next.
        """
        reference = self.marks["reference"].columns
        lows = [min(column) for column in reference]
        spans = [max(column) - min(column) or 1.0 for column in reference]
        xs: list[float | None] = []
        ys: list[float | None] = []
        for point in zip(*series.columns, strict=True):
            heights = [(value - low) / span for value, low, span in zip(point, lows, spans, strict=True)]
            xs += [*range(len(heights)), None]
            ys += [*heights, None]
        return [xs, ys]

    def is_first(self, series: Series) -> bool:
        """Whether a series is the first with its label, so that a legend names each once."""
        return series is next(other for other in self.series if other.label == series.label)
