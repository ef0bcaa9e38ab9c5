"""The limits of branches: pandapower's on current, and MATPOWER's on apparent power and angle."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from systems.arrays import IndexMatrix, Indices, Mask
from systems.network.grid import AngleLimits, RatedEnds
from systems.network.matpower import columns as col
from systems.network.matpower.columns import Case
from systems.network.pandapower_bridge import Net

NO_ANGLE_LIMITS = AngleLimits([], np.empty((0, 2), np.int64), np.empty((2, 0)))


def power_ratings(case: Case, node_of: Mapping[int, int]) -> RatedEnds:
    """The limits on apparent power: RATE_A at both ends of MATPOWER's branch model. A rate of 0 is no limit."""
    rates_mva = case.branch[:, col.RATE_A]
    names, nodes, branch = _live_branches(case, node_of, (rates_mva > 0) & np.isfinite(rates_mva))
    series = 1 / (branch[:, col.BR_R] + 1j * branch[:, col.BR_X])
    tap = np.where(branch[:, col.TAP], branch[:, col.TAP], 1.0) * np.exp(1j * np.radians(branch[:, col.SHIFT]))
    charged = series + 0.5j * branch[:, col.BR_B]
    from_end = np.column_stack([charged / np.abs(tap) ** 2, -series / tap.conj()])
    to_end = np.column_stack([charged, -series / tap])
    per_rating = case.base_mva / branch[:, [col.RATE_A]]
    admittances = np.concatenate([from_end * per_rating, to_end * per_rating])
    return RatedEnds(2 * names, np.concatenate([nodes, nodes[:, ::-1]]), admittances, in_mva=True)


def angle_limits(case: Case, node_of: Mapping[int, int]) -> AngleLimits:
    """The limits on the angle across each branch, from ANGMIN and ANGMAX. Two zeros are no limit, nor is a turn."""
    least, most = case.branch[:, col.ANGMIN], case.branch[:, col.ANGMAX]
    is_limited = ((least != 0) | (most != 0)) & ((least > -360) | (most < 360))
    names, nodes, branch = _live_branches(case, node_of, is_limited)
    degrees = branch[:, [col.ANGMIN, col.ANGMAX]].T
    return AngleLimits(names, nodes, np.where(np.abs(degrees) < 360, np.radians(degrees), np.copysign(np.inf, degrees)))


def _live_branches(case: Case, node_of: Mapping[int, int], chosen: Mask) -> tuple[list[str], IndexMatrix, np.ndarray]:
    """The names, nodes and rows of the chosen branches that are in service and supplied."""
    is_live = (case.branch[:, col.BR_STATUS] > 0) & np.isin(case.branch[:, col.F_BUS], list(node_of))
    rows = np.flatnonzero(chosen & is_live)
    buses = case.branch[rows, :2].astype(np.int64).tolist()
    names = [f"branch {row + 1} from bus {start} to {end}" for row, (start, end) in zip(rows, buses, strict=True)]
    nodes = np.array([[node_of[bus] for bus in ends] for ends in buses], np.int64).reshape(-1, 2)
    return names, nodes, case.branch[rows]


def current_ratings(net: Net, inner: dict[str, Any]) -> RatedEnds:
    """The limits on current of lines and transformers. `inner` holds the matrices that pandapower has built."""
    in_service = inner["branch_is"]
    inner_row = np.cumsum(in_service) - 1
    names = []
    nodes = [np.empty((0, 2), np.int64)]
    admittances = [np.empty((0, 2), complex)]
    for branch_names, branches, side, rating_ka in _ratings_ka(net):
        rated = in_service[branches] & (rating_ka > 0) & np.isfinite(rating_ka)
        if rated.any():
            rows = inner_row[branches[rated]]
            ends = inner["branch"][rows][:, [side, 1 - side]].real.astype(np.int64)
            rating_pu = rating_ka[rated] * math.sqrt(3) * inner["bus"][ends[:, 0], col.BASE_KV] / inner["baseMVA"]
            matrix = inner["Yt" if side else "Yf"].tocsr()
            names += [name for name, keep in zip(branch_names, rated, strict=True) if keep]
            nodes.append(ends)
            admittances.append(np.column_stack([np.ravel(matrix[rows, end]) / rating_pu for end in ends.T]))
    return RatedEnds(names, np.concatenate(nodes), np.concatenate(admittances), in_mva=False)


def _ratings_ka(net: Net) -> Iterator[tuple[list[str], Indices, int, np.ndarray]]:
    """Names, pandapower's branch rows, the end (0 from, 1 to) and the current that is 100% loading."""
    for table, (start, _) in net._pd2ppc_lookups["branch"].items():
        if table not in ("line", "trafo", "trafo3w"):
            continue
        elements = net[table]
        share = elements.max_loading_percent.fillna(100) / 100 if "max_loading_percent" in elements else 1.0
        if table == "line":
            noun = "line"
            bus_columns = ["from_bus", "to_bus"]
        else:
            noun = "transformer"
            bus_columns = ["hv_bus", "lv_bus"]
        names = [f"the {noun} from bus {first} to {second}" for first, second in elements[bus_columns].to_numpy()]
        for winding, side, rating_ka in _end_ratings_ka(table, elements):
            rows = start + winding * len(elements) + np.arange(len(elements))
            yield names, rows, side, (rating_ka * share).to_numpy(float)


def _end_ratings_ka(table: str, elements: Any) -> list[tuple[int, int, Any]]:
    """The winding, the end of its branch and the rated current, for each rated end of the elements of a table."""
    if table == "line":
        return [(0, side, elements.max_i_ka * elements.df * elements.parallel) for side in (0, 1)]
    if table == "trafo":
        mva = elements.sn_mva * elements.df * elements.parallel
        return [(0, side, mva / math.sqrt(3) / elements[f"vn_{end}_kv"]) for side, end in enumerate(("hv", "lv"))]
    # Three windings are three branches: from the high-voltage bus to a star point, and from that to the other two.
    return [
        (winding, min(winding, 1), elements[f"sn_{end}_mva"] / math.sqrt(3) / elements[f"vn_{end}_kv"])
        for winding, end in enumerate(("hv", "mv", "lv"))
    ]
