"""Charts of the plant: what its units do along the front, the price curve, and its network."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.analysis.trade_off import TradeOff
from islands.common.chart import Chart, Series
from islands.common.columns import numbers_in
from islands.common.fuels import colours_of
from islands.kinds import kind_of
from islands.kinds.kind import MOST_SHOWN_APART
from islands.report.sentences import JAGGED, price_measure
from islands.results.answers import price_along
from islands.results.record import Record
from systems.arrays import Indices, Matrix, Vector

_MOST_PLACES = 240
_MOST_UNITS = 200


def plant_charts(result: Record, rows: Indices) -> Iterator[Chart]:
    """The charts of a plant, over these rows of its front. Those that show one point show the compromise."""
    compromise = int(result.summary["compromise"]["row"])
    point = result._row(compromise)
    if result.flows:
        point |= result.flows.slice(compromise, 1).to_pylist()[0]
    kind = kind_of(result.summary["system"])
    point |= kind.derived_values(result.summary.get("plant", {}), point)
    yield from kind.point_charts(point)
    if result.files:
        along = {name: numbers_in(result.front[name])[rows] for name in point if isinstance(point[name], float)}
        yield from kind.own_charts(result.summary["plant"], point, along)
    if "network" in result.summary:
        network = result.summary["network"]
        yield _network_drawing(network, point)
        yield _voltage_profile(network, point)
        if network["branches"]:
            yield _loadings(network, point)
    if len(rows) > 1:
        yield from _outputs_along(result, rows[:: len(rows) // _MOST_PLACES + 1])
    if priced := price_along(result):
        yield _price_curve(result, rows, *priced)


def _price_curve(result: Record, rows: Indices, name: str, trade_off: TradeOff) -> Chart:
    prices = trade_off.prices
    rows = rows[np.isfinite(prices[rows])]
    curve = Series("price", [numbers_in(result.front[name])[rows].tolist(), prices[rows].tolist()])
    measure = price_measure(result.summary, name).strip()
    axes = [kind_of(result.summary["system"]).with_measure(name), f"price ({measure})" if measure else "price"]
    note = f"What avoiding one more unit of {name} adds to the cost."
    if trade_off.is_jagged:
        note += f" {JAGGED}"
    is_log = bool(np.nanmax(prices) > 30 * np.nanmin(prices))
    return Chart("price", "lines", f"The price of avoiding {name}", axes, [curve], note, is_log=is_log)


def outputs_by_unit(result: Record, rows: Indices) -> dict[str, Vector]:
    """Each unit's whole output at these rows of the front. It is NaN at a point that came without one."""
    weights_by_unit = kind_of(result.summary["system"]).output_columns()
    present = set(result.front.column_names)
    if not all(present >= weights.keys() for weights in weights_by_unit.values()):
        return {}
    return {
        unit: np.sum([weight * numbers_in(result.front[name])[rows] for name, weight in weights.items()], axis=0)
        for unit, weights in weights_by_unit.items()
    }


def _outputs_along(result: Record, rows: Indices) -> Iterator[Chart]:
    """The outputs against the first objective, if they are known: by unit or by fuel, or else as a heat map."""
    kind = kind_of(result.summary["system"])
    by_name = outputs_by_unit(result, rows)
    if not by_name:
        return
    title = "Each unit's output along the front"
    if groups := kind.groups_to_show:
        title = "Each fuel's output along the front"
        by_name = {group.name: np.sum([by_name[unit] for unit in group.units], axis=0) for group in groups}
    units = list(by_name)
    outputs = np.array(list(by_name.values()))
    is_known = np.isfinite(outputs).all(axis=0)
    outputs = outputs[:, is_known]
    first = result.summary["objectives"][0]
    places = numbers_in(result.front[first])[rows][is_known].tolist()
    if len(places) < 2:
        return

    if groups or len(units) <= MOST_SHOWN_APART:
        colours = colours_of(units)
        lines = [
            Series(unit, [places, outputs[index].round(4).tolist()], index, colour=colours.get(unit, ""))
            for index, unit in enumerate(units)
        ]
        axes = [kind.with_measure(first), f"output ({kind.output_measure})"]
        yield Chart("outputs", "lines", title, axes, lines, is_scattered=len(result.summary["objectives"]) > 2)
        return
    changes = _changes_of_moving_units(units, outputs, places)
    note = f"The change in {kind.output_measure} from the point with the least {first}: red is more, and blue is less."
    if len(changes) < len(units):
        note += f" {len(units) - len(changes)} units that change least or not at all are left out."
    yield Chart("outputs", "heat", title, [kind.with_measure(first), "unit"], changes, note)


def _changes_of_moving_units(units: list[str], outputs: Matrix, places: list[float]) -> list[Series]:
    """The change from its first output, for each of the units that move most, in their order."""
    spans = np.ptp(outputs, axis=1)
    count = min(np.count_nonzero(spans > 1e-3), _MOST_UNITS)
    moving = np.sort(np.argsort(-spans, kind="stable")[:count]).tolist()
    return [Series(units[unit], [places, (outputs[unit] - outputs[unit, 0]).round(2).tolist()]) for unit in moving]


def _network_drawing(network: Mapping[str, Any], point: Mapping[str, Any]) -> Chart:
    place_of = dict(zip(network["buses"], network["places"], strict=True))

    def markers(label: str, text_by_bus: Mapping[int, str]) -> Series:
        xs = [place_of[bus][0] for bus in text_by_bus]
        ys = [place_of[bus][1] for bus in text_by_bus]
        return Series(label, [xs, ys, list(text_by_bus.values())])

    units_at: dict[int, list[str]] = {}
    for unit, fixed_bus in network["sites"].items():
        bus = point.get(f"bus_{unit}") if fixed_bus is None else fixed_bus
        if bus is not None and bus in place_of:
            units_at.setdefault(bus, []).append(unit)
    ends = [end for line in network["lines"] for end in (*line, [None, None])]  # None parts one line from the next
    parts = [
        Series("branch", [[x for x, _ in ends], [y for _, y in ends]]),
        markers("bus", {bus: f"bus {bus}" for bus in network["buses"]}),
        markers("source", {bus: f"bus {bus}" for bus in network["sources"]}),
        markers("units", {bus: f"{', '.join(units)} (bus {bus})" for bus, units in units_at.items()}),
    ]
    note = "The drawing shows how the buses are joined, not where they are."
    if not network["branches"]:
        note += " The network states no ratings, so it has no loadings."
    return Chart("network", "network", "The network, with the chosen point's sites", ["", ""], parts, note)


def _voltage_profile(network: Mapping[str, Any], point: Mapping[str, Any]) -> Chart:
    buses = [str(bus) for bus in network["buses"]]
    lines = _series_by_level(network["levels"], point, "voltages", buses)
    limits = {
        f"{side} limit": Series("limits", [buses, limits_pu])
        for side, limits_pu in zip(("lower", "upper"), network["voltage_limits_pu"], strict=True)
        if any(limits_pu)
    }
    title = "The chosen point's voltage profile"
    return Chart("network-voltages", "lines", title, ["bus", "voltage (pu)"], lines, marks=limits)


def _loadings(network: Mapping[str, Any], point: Mapping[str, Any]) -> Chart:
    branches = [re.sub(r"^the |from bus ", "", name).replace(" to ", "-") for name in network["branches"]]
    lines = _series_by_level(network["levels"], point, "loadings", branches)
    full = {"limit": Series("limit", [branches, [100] * len(branches)])}
    axes = ["branch", "loading (% of its rating)"]
    return Chart("network-loadings", "lines", "The chosen point's loadings", axes, lines, marks=full)


def _series_by_level(levels: list[str], point: Mapping[str, Any], quantity: str, places: list[str]) -> list[Series]:
    """A point's voltages or loadings, with a series for each demand level. A lone one is named for the quantity."""
    lines = []
    for style, level in enumerate(levels):
        column = f"{quantity}_{level}"
        label = level if len(levels) > 1 else quantity.removesuffix("s")
        lines.append(Series(label, [places, point[column]], style, sources=[column]))
    return lines
