"""A network as a report draws it: where its buses lie, and their voltages and its loadings for some solutions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from systems.arrays import Matrix
from systems.network.flow import Flows
from systems.network.grid import Grid
from systems.network.limits import Limits

_PIVOTS = 40
_MOST_NODES_TO_RELAX = 400
_RELAXATIONS = 150


class NetworkView(NamedTuple):
    facts: dict[str, Any]
    states: dict[str, Matrix]  # by solution, and bus or branch


def view_of(
    grid: Grid, limits: Limits, flows: Flows, levels: Sequence[str], sites: Mapping[str, int | None]
) -> NetworkView:
    """The view of a grid and of some solutions' flows, of which each solution has one for each level.

    `sites` are the units' buses, or None where a solution chooses them.
    """
    buses = list(grid.node_of)
    nodes = list(grid.node_of.values())
    branches, loadings = _branch_loadings(grid, limits, flows)
    states = {}
    for index, level in enumerate(levels):
        rows = slice(index, None, len(levels))
        states[f"voltages_{level}"] = np.abs(flows.voltages_pu[rows, nodes]).round(4)
        if branches:
            states[f"loadings_{level}"] = (100 * loadings[rows]).round(1)
    places = _layout(grid).round(2)
    facts = {
        "buses": buses,
        "places": places[nodes].tolist(),
        "lines": places[grid.links].tolist(),
        "sources": [grid.bus_at(node) for node in grid.slack_nodes.tolist()],
        "voltage_limits_pu": [
            [limit if 0 < limit < 2 else None for limit in side] for side in limits.voltage_pu[:, nodes].tolist()
        ],
        "branches": branches,
        "levels": list(levels),
        "sites": dict(sites),
    }
    return NetworkView(facts, states)


def _branch_loadings(grid: Grid, limits: Limits, flows: Flows) -> tuple[list[str], Matrix]:
    """The names of the rated branches, and by flow and branch the loading of its most loaded end."""
    row_of = {name: row for row, name in enumerate(dict.fromkeys(grid.rated_ends.names))}
    branch_of_end = np.array([row_of[name] for name in grid.rated_ends.names], np.int64)
    loadings = np.zeros((len(row_of), len(flows.converged)))
    np.maximum.at(loadings, branch_of_end, limits.values("loading", flows).T)
    return list(row_of), loadings.T


def _layout(grid: Grid) -> Matrix:
    """Places whose distances are like the numbers of branches between the nodes, by multidimensional scaling."""
    count = len(grid.nominal_pu)
    pivot_count = count if count <= _MOST_NODES_TO_RELAX else _PIVOTS
    pivots = np.unique(np.linspace(0, count - 1, pivot_count).astype(np.int64))
    hops = shortest_path(grid.adjacency, directed=False, unweighted=True, indices=pivots).T
    hops = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 2)  # between unconnected parts
    centred = hops**2 - (hops**2).mean(axis=0)
    directions, sizes, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.pad(directions * np.sqrt(sizes), ((0, 0), (0, 1)))[:, :2]
    places = places + np.random.default_rng(0).normal(0, 0.05, (count, 2))  # to part nodes that would coincide
    return _relaxed(places, hops) if 1 < count <= _MOST_NODES_TO_RELAX else places


def _relaxed(places: Matrix, hops: Matrix) -> Matrix:
    """Move each node, again and again, half way to where the others would have it. Near ones count for most."""
    weights = np.where(hops > 0, 1 / np.maximum(hops, 1) ** 2, 0.0)[..., np.newaxis]
    for _ in range(_RELAXATIONS):
        away = places[:, np.newaxis] - places
        wanted = places + hops[..., np.newaxis] * away / (np.linalg.norm(away, axis=2, keepdims=True) + 1e-9)
        places = (places + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return places
