"""Charts of the plant: what its units do along the front, the price curve, and its network."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.common.chart import Chart, Series
from islands.common.columns import numbers_in
from islands.kinds import kind_of
from islands.report.sentences import JAGGED, price_measure
from islands.results.answers import price_along
from islands.results.record import Record
from systems.arrays import Indices

_MOST_LINES = 12
_MOST_PLACES, _MOST_UNITS = 240, 200


def plant_charts(result: Record, rows: Indices) -> Iterator[Chart]:
    """Those of one point are of the compromise."""
    kind, row = kind_of(result.summary["system"]), int(result.summary["compromise"]["row"])
    point = result._row(row) | (result.flows.slice(row, 1).to_pylist()[0] if result.flows else {})
    yield from kind.point_charts(point)
    if "network" in result.summary:
        yield from _network_charts(result.summary["network"], point)
    if len(rows) > 1:
        yield from _outputs_along(result, rows[:: len(rows) // _MOST_PLACES + 1])
    if priced := price_along(result):
        name, (prices, is_jagged) = priced
        rows = rows[np.isfinite(prices[rows])]
        measure, amounts = price_measure(result.summary, name), numbers_in(result.front[name])[rows]
        axes = [kind.with_measure(name), f"price{f' ({measure.strip()})' * bool(measure)}"]
        note = f"What avoiding one more unit of {name} adds to the cost.{f' {JAGGED}' * is_jagged}"
        curve = Series("price", [amounts.tolist(), prices[rows].tolist()])
        yield Chart(
            "price",
            "lines",
            f"The price of avoiding {name}",
            axes,
            [curve],
            note,
            is_log=bool(np.nanmax(prices) > 30 * np.nanmin(prices)),
        )


def _outputs_along(result: Record, rows: Indices) -> Iterator[Chart]:
    kind, front, first = kind_of(result.summary["system"]), result.front, result.summary["objectives"][0]
    columns, present = kind.output_columns(), set(front.column_names)
    if not columns or not all(present >= own.keys() for own in columns.values()):
        return
    outputs = np.array(
        [sum(weight * numbers_in(front[name])[rows] for name, weight in own.items()) for own in columns.values()]
    )
    is_known, title = np.isfinite(outputs).all(axis=0), "Each unit's output along the front"
    outputs, places = outputs[:, is_known], numbers_in(front[first])[rows][is_known].tolist()
    if len(places) < 2:
        return
    if len(columns) <= _MOST_LINES:
        lines = [
            Series(unit, [places, own.round(4).tolist()], at)
            for at, (unit, own) in enumerate(zip(columns, outputs, strict=True))
        ]
        axes = [kind.with_measure(first), f"output ({kind.output_measure})"]
        yield Chart("outputs", "lines", title, axes, lines, is_scattered=len(result.summary["objectives"]) > 2)
        return
    spans, units = np.ptp(outputs, axis=1), list(columns)
    moving = np.sort(np.argsort(-spans, kind="stable")[: min(np.count_nonzero(spans > 1e-3), _MOST_UNITS)])
    changes = [Series(units[at], [places, (outputs[at] - outputs[at, 0]).round(2).tolist()]) for at in moving.tolist()]
    note = f"The change in {kind.output_measure} from the point with the least {first}: red is more, and blue is less."
    note += f" {len(units) - len(moving)} units that change least or not at all are left out." * (
        len(moving) < len(units)
    )
    yield Chart("outputs", "heat", title, [kind.with_measure(first), "unit"], changes, note)


def _network_charts(network: Mapping[str, Any], point: Mapping[str, Any]) -> Iterator[Chart]:
    buses, levels, place_of = (
        network["buses"],
        network["levels"],
        dict(zip(network["buses"], network["places"], strict=True)),
    )
    lines = [end for line in network["lines"] for end in (*line, [None, None])]
    sites = {unit: bus if bus is not None else point.get(f"bus_{unit}") for unit, bus in network["sites"].items()}
    built = {
        bus: ", ".join(unit for unit, own in sites.items() if own == bus) for bus in sites.values() if bus in place_of
    }
    parts = [
        Series("branch", list(zip(*lines, strict=True)) or [[], []]),
        Series("bus", [*zip(*network["places"], strict=True), [f"bus {bus}" for bus in buses]]),
        Series(
            "source",
            [*zip(*map(place_of.get, network["sources"]), strict=True), [f"bus {bus}" for bus in network["sources"]]],
        ),
        Series(
            "units",
            [
                *([place_of[bus][axis] for bus in built] for axis in (0, 1)),
                [f"{names} (bus {bus})" for bus, names in built.items()],
            ],
        ),
    ]
    note = (
        "The drawing shows how the buses are joined, not where they are."
        + " The network states no ratings, so it has no loadings." * (not network["branches"])
    )
    yield Chart("network", "network", "The network, with the chosen point's sites", ["", ""], parts, note)

    def by_level(column: str, places: list[Any]) -> list[Series]:
        names = {level if len(levels) > 1 else column.removesuffix("s"): f"{column}_{level}" for level in levels}
        return [
            Series(label, [places, point[name]], at, sources=[name]) for at, (label, name) in enumerate(names.items())
        ]

    places = [str(bus) for bus in buses]
    limits = {
        f"{word} limit": Series("limits", [places, own])
        for word, own in zip(("lower", "upper"), network["voltage_limits_pu"], strict=True)
        if any(own)
    }
    yield Chart(
        "network-voltages",
        "lines",
        "The chosen point's voltage profile",
        ["bus", "voltage (pu)"],
        by_level("voltages", places),
        marks=limits,
    )
    if network["branches"]:
        places = [re.sub(r"^the |from bus ", "", name).replace(" to ", "-") for name in network["branches"]]
        full = {"limit": Series("limit", [places, [100] * len(places)])}
        axes = ["branch", "loading (% of its rating)"]
        yield Chart(
            "network-loadings", "lines", "The chosen point's loadings", axes, by_level("loadings", places), marks=full
        )
