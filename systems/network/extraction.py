"""From a pandapower network to a Grid, by way of the matrices that pandapower itself builds."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from systems.arrays import Indices, Matrix
from systems.errors import InputError
from systems.network.block_lu import plan_elimination
from systems.network.grid import Grid, RatedEnds
from systems.network.newton import Equations
from systems.network.pandapower_bridge import Net, prepare_power_flow

# Element tables that amount to admittances, constant powers and held voltages.
_MODELLED = {
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "ward", "xward", "ext_grid", "gen"),
    *("load", "sgen", "storage", "motor", "asymmetric_load", "asymmetric_sgen"),
    "protection",  # acts only in fault studies
}
_UNMODELLED_OPTIONS = ("enforce_q_lims", "enforce_p_lims", "distributed_slack", "tdpf")
_DEMAND_MW, _DEMAND_MVAR, _SHUNT_MW, _BASE_KV = 2, 3, 4, 9  # columns of pandapower's bus table


def grid_of(net: Net, name: str) -> Grid:
    _refuse_unmodelled(net, name)
    prepare_power_flow(net, name)
    inner = net._ppc["internal"]
    if "Ybus" not in inner or not inner["Ybus"].size:
        raise InputError(f"{name}: nothing but its sources is connected, so there is no power flow to solve.")
    count, lookup = len(inner["bus"]), net._pd2ppc_lookups["bus"]
    node_of = {int(bus): int(lookup[bus]) for bus in net.bus.index[net.bus.in_service] if 0 <= lookup[bus] < count}

    loads_mva, cut_off = np.zeros(count, complex), []
    for load in net.load[net.load.in_service].itertuples():
        if load.bus in node_of:
            loads_mva[node_of[load.bus]] += complex(load.p_mw, load.q_mvar) * load.scaling
        elif net.bus.in_service[load.bus] and (load.p_mw or load.q_mvar):
            cut_off.append(int(load.bus))
    injections_mva = -(inner["bus"][:, _DEMAND_MW] + 1j * inner["bus"][:, _DEMAND_MVAR])
    generators = np.delete(inner["gen"], inner["ref_gens"], axis=0)  # a slack's output is a result, not an input
    np.add.at(injections_mva, generators[:, 0].astype(np.int64), generators[:, 1])
    if not (
        np.isfinite(injections_mva).all() and np.isfinite(inner["Ybus"].data).all() and np.isfinite(inner["V"]).all()
    ):
        raise InputError(f"{name}: a load, generator or branch has a missing value or a zero impedance.")
    return Grid(
        name=name,
        base_mva=float(inner["baseMVA"]),
        equations=_equations(inner),
        start=np.array(inner["V"], complex),
        loads_mva=loads_mva,
        others_mva=injections_mva + loads_mva,
        shunt_mw=np.array(inner["bus"][:, _SHUNT_MW]),
        node_of=node_of,
        links=inner["branch"][:, :2].real.astype(np.int64),
        voltage_limits_pu=_voltage_limits_pu(net, node_of, count),
        rated_ends=_rated_ends(net, inner),
        cut_off_loads=cut_off,
        notices=["pandapower's case57 is not MATPOWER's: its voltages fall far lower. ieee57 bundles the original."]
        * (name == "case57"),
    )


def _refuse_unmodelled(net: Net, name: str) -> None:
    found = [
        f"{table} elements"
        for table, content in net.items()
        if table not in _MODELLED and "in_service" in getattr(content, "columns", ()) and content.in_service.any()
    ]
    if net.load[net.load.in_service].filter(regex="^const_[zi]").fillna(0).to_numpy().any():
        found.append("voltage-dependent loads")
    found += [f"the option {option}" for option in _UNMODELLED_OPTIONS if net.user_pf_options.get(option)]
    if found:
        raise InputError(
            f"{name}: the power flow does not model {', '.join(found)}. Take them out of service or replace them."
        )


def _equations(inner: dict[str, Any]) -> Equations:
    admittances = inner["Ybus"].tocsr()
    admittances.sum_duplicates()
    count = admittances.shape[0]
    pairs = list(
        zip(
            np.repeat(np.arange(count), np.diff(admittances.indptr)).tolist(), admittances.indices.tolist(), strict=True
        )
    )
    elimination, blocks = plan_elimination(count, pairs)
    return Equations(
        first=admittances.indptr.astype(np.int64),
        columns=admittances.indices.astype(np.int64),
        admittances=admittances.data.astype(complex),
        blocks=np.array([blocks[pair] for pair in pairs], np.int64),
        balances_p=np.isin(np.arange(count), inner["ref"], invert=True).astype(float),
        balances_q=np.isin(np.arange(count), inner["pq"]).astype(float),
        elimination=elimination,
    )


def _voltage_limits_pu(net: Net, node_of: dict[int, int], count: int) -> Matrix:
    limits = np.tile([[0.0], [np.inf]], count)
    for row, column, tighter in ((0, "min_vm_pu", np.fmax), (1, "max_vm_pu", np.fmin)):
        if column in net.bus:
            tighter.at(limits[row], list(node_of.values()), net.bus[column][list(node_of)].to_numpy(float))
    return limits


def _rated_ends(net: Net, inner: dict[str, Any]) -> RatedEnds:
    in_service = inner["branch_is"]
    inner_row = np.cumsum(in_service) - 1
    names, nodes, admittances = [], [np.empty((0, 2), np.int64)], [np.empty((0, 2), complex)]
    for own_names, branches, side, rating_ka in _ratings_ka(net):
        rated = in_service[branches] & (rating_ka > 0) & np.isfinite(rating_ka)
        if rated.any():
            rows = inner_row[branches[rated]]
            ends = inner["branch"][rows, :2].real.astype(np.int64)
            rating_pu = rating_ka[rated] * math.sqrt(3) * inner["bus"][ends[:, side], _BASE_KV] / inner["baseMVA"]
            matrix = inner["Yt" if side else "Yf"].tocsr()
            names += [name for name, keep in zip(own_names, rated, strict=True) if keep]
            nodes.append(ends)
            admittances.append(np.column_stack([np.ravel(matrix[rows, end]) / rating_pu for end in ends.T]))
    return RatedEnds(names, np.concatenate(nodes), np.concatenate(admittances))


def _ratings_ka(net: Net) -> Iterator[tuple[list[str], Indices, int, np.ndarray]]:
    """Names, pandapower's branch rows, the end (0 from, 1 to) and the current that is 100% loading."""
    for table, (start, _) in net._pd2ppc_lookups["branch"].items():
        if table not in ("line", "trafo", "trafo3w"):
            continue
        own = net[table]
        share = own.max_loading_percent.fillna(100) / 100 if "max_loading_percent" in own else 1.0
        if table == "line":
            ratings = [(0, side, own.max_i_ka * own.df * own.parallel) for side in (0, 1)]
        elif table == "trafo":
            mva = own.sn_mva * own.df * own.parallel
            ratings = [(0, side, mva / math.sqrt(3) / own[f"vn_{end}_kv"]) for side, end in enumerate(("hv", "lv"))]
        else:
            ratings = [
                (winding, min(winding, 1), own[f"sn_{end}_mva"] / math.sqrt(3) / own[f"vn_{end}_kv"])
                for winding, end in enumerate(("hv", "mv", "lv"))
            ]
        buses = own[["from_bus", "to_bus"] if table == "line" else ["hv_bus", "lv_bus"]].to_numpy()
        names = [f"the {'line' if table == 'line' else 'transformer'} from bus {a} to {b}" for a, b in buses]
        for winding, side, rating_ka in ratings:
            yield names, start + winding * len(own) + np.arange(len(own)), side, (rating_ka * share).to_numpy(float)
