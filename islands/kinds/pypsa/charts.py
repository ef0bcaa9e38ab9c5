"""A network's charts, and the little of each point's solution that the page needs for them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from islands.common.chart import Chart, Series
from islands.common.fuels import in_stack_order
from islands.kinds.pypsa.solutions import Solutions
from systems.arrays import Indices, Matrix, Vector
from systems.pypsa.readout import mean_over_time
from systems.pypsa.totals import BUILT, ENERGY

PRICES_NOTE = (
    "These are PyPSA's marginal prices with CO2 capped at this point's total, so they include the price of that cap."
)
HELD_NOTE = (
    "The commitment and the number of modules are fixed, so the prices leave out the cost of another start or module."
)
_MOST_STEPS = 96  # in time
_MOST_BUSES = 300
_MOST_BRANCHES = 15
_MOST_PLACES = 240  # along the front
_NOTHING = 1e-3  # MW or MWh


def drawn_states(kept: Solutions) -> tuple[dict[str, Any], dict[str, Matrix]]:
    """The charts' labels, and their numbers by row of the front."""
    plant: dict[str, Any] = {}
    states: dict[str, Matrix] = {}
    for labels, numbers in (_supply(kept), _prices(kept), _congestion(kept)):
        plant |= labels
        states |= numbers
    return plant, states


def _supply(kept: Solutions) -> tuple[dict[str, Any], dict[str, Matrix]]:
    moments, supply = kept.readout[:2]
    count = len(moments.titles)
    step = -(-count // _MOST_STEPS)
    groups = np.arange(count) // step
    means = supply.by_group(groups, 1 / np.bincount(groups)[groups], kept.solutions.shape[1])
    supplies_mw = kept.blends.of((means @ kept.solutions.T).T).clip(0).round(1)
    by_carrier = supplies_mw.reshape(len(supplies_mw), len(supply.carriers), groups[-1] + 1)
    shown = np.flatnonzero(by_carrier.any(axis=(0, 2))).tolist()
    labels = {"carriers": {str(supply.carriers[place]): place for place in shown}, "step": step}
    return labels | {"first": str(moments.titles[0])}, {f"supply {place}": by_carrier[:, place] for place in shown}


def _prices(kept: Solutions) -> tuple[dict[str, Any], dict[str, Matrix]]:
    """The buses are in the order of their median price over the front. Of many, an even sample is taken."""
    moments, buses = kept.readout.moments, kept.readout.buses
    means = np.ma.masked_invalid([mean_over_time(buses.prices(each, moments), moments) for each in kept.prices])
    known = np.flatnonzero(means.count(axis=0))
    order = known[np.nanmedian(means.filled(np.nan)[:, known], axis=0).argsort(kind="stable")]
    shown = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_BUSES)).round().astype(np.int64)]
    labels = {"buses": buses.names[shown].tolist(), "bus_count": len(known)}
    return labels, {"mean prices": means[kept.priced_by][:, shown].round(2)}


def _congestion(kept: Solutions) -> tuple[dict[str, Any], dict[str, Matrix]]:
    """A blend's flow is at a limit where those of all its parents are at the same one."""
    moments, branches = kept.readout.moments, kept.readout.branches
    most = np.max([mean_over_time(branches.at_limits(each) != 0, moments) for each in kept.solutions], axis=0)
    order: Indices = np.argsort(-most, kind="stable")[: np.count_nonzero(most)]
    shown = branches.take(order[:_MOST_BRANCHES])
    sides = np.array([shown.at_limits(each) for each in kept.solutions])
    parents, of_rows = np.unique(kept.blends.parents, axis=0, return_inverse=True)
    shares = np.array([mean_over_time(np.abs(sides[each].sum(axis=0)) == len(each), moments) for each in parents])
    names = [f"{component.lower()} {name}" for component, name in zip(shown.components, shown.names, strict=True)]
    return {"branches": names, "branch_count": len(order)}, {"congestion": (100 * shares[of_rows.ravel()]).round(1)}


def charts_of_point(plant: Mapping[str, Any], point: Mapping[str, Any], colours: Mapping[str, str]) -> Iterator[Chart]:
    def series(label: str, places: list[Any], source: str, style: int = 0, colour: str = "") -> Series:
        return Series(label, [places, point[source]], style, sources=[source], colour=colour)

    step = plant["step"]
    sources = {carrier: (f"supply {place}", place) for carrier, place in plant["carriers"].items()}
    steps = min((len(point[source]) for source, _ in sources.values()), default=0)
    if steps > 1:
        places = list(range(1, steps * step + 1, step))
        stack = [series(each, places, *sources[each], colours.get(each, "")) for each in in_stack_order(sources)]
        note = "What storage takes in is left out." + (
            f" Each value is the mean of {step} snapshots." if step > 1 else ""
        )
        axes = [f"snapshot, from {plant['first']}", "supply (MW)"]
        yield Chart("schedule", "stack", "The chosen point's supply by carrier", axes, stack, note)
    if plant["buses"]:
        note = f"Each bus's mean over time. {PRICES_NOTE}" + (f" {HELD_NOTE}" if plant["is_held"] else "")
        if plant["bus_count"] > len(plant["buses"]):
            note += f" Of the {plant['bus_count']:,} buses, {len(plant['buses'])} are shown; the sheet has all."
        prices = [series("mean price", plant["buses"], "mean prices")]
        yield Chart(
            "network-prices", "lines", "The chosen point's nodal prices", ["bus", "price for a MWh"], prices, note
        )
    if plant["branches"]:
        note = "These lines are at their limit at some point of the front."
        if plant["branch_count"] > len(plant["branches"]):
            note += (
                f" So are {plant['branch_count'] - len(plant['branches']):,} more, for less time; the sheet has all."
            )
        shares = [series("time at its limit", plant["branches"], "congestion")]
        axes = ["", "time at its limit (%)"]
        yield Chart("network-congestion", "lines", "The chosen point's congested lines", axes, shares, note)


def charts_along(
    along: Mapping[str, Vector], measures: Mapping[str, str], colours: Mapping[str, str]
) -> Iterator[Chart]:
    if len(along["cost"]) < 2:
        return
    rows = np.unique(np.linspace(0, len(along["co2"]) - 1, _MOST_PLACES).round().astype(np.int64))[::-1]
    places = along["co2"][rows].tolist()
    totals = {name: values[rows].round(3) for name, values in along.items() if name in measures}
    energies = [(name.removeprefix(ENERGY), own.clip(0)) for name, own in totals.items() if name.startswith(ENERGY)]
    stack = [
        Series(carrier, [places, values.tolist()], style, colour=colours.get(carrier, ""))
        for style, (carrier, values) in enumerate(energies)
        if values.max() > _NOTHING
    ]
    order = in_stack_order(series.label for series in stack)
    stack.sort(key=lambda series: order.index(series.label))
    yield Chart("outputs", "stack", "Energy by carrier along the front", ["co2 (t)", "energy (MWh)"], stack)

    built = {name: values for name, values in totals.items() if name.startswith(BUILT) and np.ptp(values) > _NOTHING}
    styles = {carrier: style for style, (carrier, _) in enumerate(energies)}
    for measure in dict.fromkeys(measures[name] for name in built):
        own = {name.removeprefix(BUILT): values for name, values in built.items() if measures[name] == measure}
        lines = [Series(name, [places, own[name].tolist()], styles.setdefault(name, len(styles))) for name in own]
        note = "New capacity only. Carriers whose capacity is the same all along are left out."
        what = lines[0].label if len(lines) == 1 else f"in {measure}"  # a lone line has no legend
        title = f"Capacity built along the front, {what}"
        yield Chart(f"outputs-built-{measure.lower()}", "lines", title, ["co2 (t)", f"built ({measure})"], lines, note)
