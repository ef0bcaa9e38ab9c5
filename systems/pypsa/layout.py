"""Find the readout of a network in PyPSA's model of it."""

from typing import Any

import numpy as np

from systems.arrays import Indices, Vector
from systems.programme import NO_COLUMN
from systems.pypsa.model import Model
from systems.pypsa.readout import Assets, Branches, Buses, Moments, Readout, Supply, Texts

_UNNAMED = "unnamed"  # in place of an empty carrier
_SUPPLIES = (("Generator", "p", 1.0), ("StorageUnit", "p_dispatch", 1.0), ("StorageUnit", "p_store", -1.0))
# By component, the attribute that is its size, and its measure.
_SIZES = {
    "Generator": ("p_nom", "MW"),
    "StorageUnit": ("p_nom", "MW"),
    "Store": ("e_nom", "MWh"),
    "Link": ("p_nom", "MW"),
    "Process": ("p_nom", "MW"),
    "Line": ("s_nom", "MVA"),
    "Transformer": ("s_nom", "MVA"),
}
_FLOWS = {"Line": "s", "Transformer": "s", "Link": "p"}


def readout_of(model: Model) -> Readout:
    buses = _static(model, "Bus").index.tolist()
    rows = model.balance_rows(buses)
    places = np.where(rows == NO_COLUMN, NO_COLUMN, model.programme.priced.searchsorted(rows))
    return Readout(_moments(model), _supply(model), _assets(model), Buses(_texts(buses), places), _branches(model))


def _static(model: Model, component: str) -> Any:
    """The table of a component. PyPSA allows no scenario to have other names, carriers or buses than the first."""
    static = model.network.components[component].static
    return static.xs(model.network.scenarios[0]) if static.index.nlevels > 1 and len(static) else static


def _texts(values: Any) -> Texts:
    return np.array(list(map(str, values)), str)


def _carriers(static: Any) -> list[str]:
    return [carrier or _UNNAMED for carrier in static["carrier"]]


def _moments(model: Model) -> Moments:
    network = model.network
    weights: list[Vector] = []
    for of_snapshots, of_periods in (("generators", "years"), ("objective", "objective")):
        weight = network.snapshot_weightings[of_snapshots]
        if network.has_periods:
            weight = weight.mul(network.investment_period_weightings[of_periods], level=0)
        weights.append(np.outer(model.probabilities, weight.to_numpy(float)).ravel())
    titles = [": ".join(map(str, each)) if network.has_periods else str(each) for each in network.snapshots]
    if network.has_scenarios:
        titles = [f"{scenario}: {title}" for scenario in network.scenarios for title in titles]
    return Moments(_texts(titles), *weights)


def _supply(model: Model) -> Supply:
    carriers: dict[str, int] = {}
    entries = [(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))]
    for component, attribute, direction in _SUPPLIES:
        if f"{component}-{attribute}" in model.linopy.variables:
            static = _static(model, component)
            columns = model.by_moment(model.columns(f"{component}-{attribute}"), static.index.tolist(), NO_COLUMN)
            places = np.array([carriers.setdefault(carrier, len(carriers)) for carrier in _carriers(static)])
            moments, units = np.nonzero(columns != NO_COLUMN)
            factors = direction * static["sign"].to_numpy(float)
            entries.append((columns[moments, units], factors[units], places[units], moments))
    return Supply(_texts(carriers), *map(np.concatenate, zip(*entries, strict=True)))


def _assets(model: Model) -> Assets:
    assets: list[tuple[str, str, str, str, int, float]] = []
    for component, (attribute, measure) in _SIZES.items():
        static = _static(model, component)
        if len(static):
            list_name = model.network.components[component].list_name
            suffix = "" if component in ("Generator", "StorageUnit") else f"_{list_name}"
            carriers = _carriers(static) if "carrier" in static else ["AC"] * len(static)
            columns = _size_columns(model, component, static.index.tolist())[0]
            assets += [
                (name, component, carrier + suffix, measure, column, before)
                for name, carrier, column, before in zip(
                    static.index, carriers, columns, static[attribute], strict=True
                )
                if column != NO_COLUMN
            ]
    *texts, places, before = list(zip(*assets, strict=True)) or [()] * len(Assets._fields)
    return Assets._make([*map(_texts, texts), np.array(places, np.int64), np.array(before, float)])


def _size_columns(model: Model, component: str, names: list[str]) -> Indices:
    variable = f"{component}-{_SIZES[component][0]}"
    if variable not in model.linopy.variables:
        return np.full((len(model.probabilities) * len(model.network.snapshots), len(names)), NO_COLUMN)
    return model.by_moment(model.columns(variable), names, NO_COLUMN)


def _branches(model: Model) -> Branches:
    buses = _static(model, "Bus")
    none = np.empty((len(model.probabilities) * len(model.network.snapshots), 0), np.int64)
    parts = [
        Branches(
            _texts(()), _texts(()), np.empty((2, 0), np.int64), none, none, np.empty(none.shape), np.array([none] * 2)
        )
    ]
    for component, flow in _FLOWS.items():
        if f"{component}-{flow}" not in model.linopy.variables:
            continue
        static = _static(model, component)
        names = static.index.tolist()
        data = model.network.components[component].da
        forwards = model.by_moment(getattr(data, f"{flow}_max_pu"), names, 0.0)
        backwards = -model.by_moment(data.p_min_pu, names, 0.0) if component == "Link" else forwards
        ends = np.array([buses.index.get_indexer(static[end]) for end in ("bus0", "bus1")])
        branches = Branches(
            _texts(names),
            _texts([component] * len(names)),
            ends,
            flow_columns=model.by_moment(model.columns(f"{component}-{flow}"), names, NO_COLUMN),
            size_columns=_size_columns(model, component, names),
            sizes_mw=model.by_moment(getattr(data, _SIZES[component][0]), names, 0.0),
            shares=np.array([backwards, forwards]),
        )
        kinds = buses["carrier"].replace({"DC": "AC", "": "AC"}).to_numpy()[ends]
        parts.append(branches.take(np.flatnonzero((kinds[0] == kinds[1]) | (component != "Link"))))
    return Branches(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))
