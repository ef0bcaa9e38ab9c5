"""Which candidate sites lie next to each other in the network."""

import numpy as np

from systems.arrays import IndexMatrix, Indices
from systems.network.grid import Grid

_NEIGHBOURS = 4


def neighbouring_sites(grid: Grid, nodes: Indices) -> IndexMatrix:
    """For each site, the few others that are the fewest branches away; itself where there are no more."""
    adjacent: dict[int, list[int]] = {}
    for start, end in grid.links.tolist():
        adjacent.setdefault(start, []).append(end)
        adjacent.setdefault(end, []).append(start)
    sites_at: dict[int, list[int]] = {}
    for site, node in enumerate(nodes.tolist()):
        sites_at.setdefault(node, []).append(site)

    table = np.empty((len(nodes), _NEIGHBOURS), np.int64)
    for site, node in enumerate(nodes.tolist()):
        queue, seen, found = [node], {node}, []
        for reached in queue:  # breadth first; the queue grows as it is read
            found += [other for other in sites_at.get(reached, ()) if other != site]
            if len(found) >= _NEIGHBOURS:
                break
            queue += (further := [other for other in adjacent.get(reached, ()) if other not in seen])
            seen.update(further)
        table[site] = np.resize(found or [site], _NEIGHBOURS)
    return table
