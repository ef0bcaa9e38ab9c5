"""From a pandapower network to a Grid, by way of the matrices that pandapower itself builds."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve

from systems.arrays import ComplexVector, Matrix
from systems.errors import InputError
from systems.network import branch_limits
from systems.network.block_lu import order_elimination
from systems.network.elements import account_for_idle_elements, generators_of, in_service, loads_mva, refuse_unmodelled
from systems.network.grid import Generator, Grid, RatedEnds
from systems.network.matpower import columns as col  # pandapower's inner tables begin as MATPOWER's do
from systems.network.newton import Equations
from systems.network.pandapower_bridge import LOAD_TABLES, Net, case_of, prepare_power_flow
from systems.reading.session import current_reading
from systems.revisions import LATEST_RULES, Rules


def grid_of(net: Net, name: str, rules: Rules = LATEST_RULES) -> Grid:
    """The network as plain arrays. Raises InputError for one that our power flow cannot solve as it is meant."""
    refuse_unmodelled(net, name)
    prepare_power_flow(net, name)
    inner = net._ppc["internal"]
    if "Ybus" not in inner or not inner["Ybus"].size:
        raise InputError(f"{name}: nothing but its sources is connected, so there is no power flow to solve.")
    count = len(inner["bus"])
    lookup = net._pd2ppc_lookups["bus"]
    node_of = {int(bus): int(lookup[bus]) for bus in in_service(net, "bus").index if 0 <= lookup[bus] < count}
    account_for_idle_elements(net, name, node_of)

    taken_mva = _loads_by_node_mva(net, node_of, count, rules)
    injections_mva = _injections_mva(inner)
    _refuse_missing_values(name, inner, injections_mva, node_of)
    generators = generators_of(net, node_of)
    case = case_of(net)
    return Grid(
        name=name,
        base_mva=float(inner["baseMVA"]),
        equations=_equations(inner),
        nominal_pu=np.abs(inner["V"]),
        no_load_pu=_no_load_pu(inner),
        loads_mva=taken_mva,
        others_mva=injections_mva + taken_mva,
        shunt_mw=np.array(inner["bus"][:, col.GS]),
        node_of=node_of,
        links=inner["branch"][:, :2].real.astype(np.int64),
        generators=generators,
        voltage_limits_pu=_voltage_limits_pu(net, node_of, count, generators),
        rated_ends=_rated_ends(net, name, inner, node_of, rules),
        angle_limits=branch_limits.angle_limits(case, node_of) if case else branch_limits.NO_ANGLE_LIMITS,
    )


def _loads_by_node_mva(net: Net, node_of: dict[int, int], count: int, rules: Rules) -> ComplexVector:
    """The loads that grow and shrink with the demand."""
    taken_mva = np.zeros(count, complex)
    for table in LOAD_TABLES if rules.scales_every_load else ["load"]:
        for bus, load_mva in zip(in_service(net, table).bus, loads_mva(net, table), strict=True):
            if bus in node_of:
                taken_mva[node_of[bus]] += load_mva
    return taken_mva


def _injections_mva(inner: dict[str, Any]) -> ComplexVector:
    """All fixed injections by node, generation positive."""
    injections_mva = -(inner["bus"][:, col.PD] + 1j * inner["bus"][:, col.QD])
    outputs = np.delete(inner["gen"], inner["ref_gens"], axis=0)  # a slack's output is a result, not an input
    np.add.at(injections_mva, outputs[:, col.GEN_BUS].astype(np.int64), outputs[:, col.PG])
    return injections_mva


def _refuse_missing_values(
    name: str, inner: dict[str, Any], injections_mva: ComplexVector, node_of: dict[int, int]
) -> None:
    is_sound = np.isfinite(injections_mva) & np.isfinite(inner["V"]) & np.isfinite(inner["Ybus"].diagonal())
    if not is_sound.all():
        place = next((f" at bus {bus}" for bus, node in node_of.items() if not is_sound[node]), "")
        raise InputError(f"{name}: a load, generator or branch{place} has a missing value or a zero impedance.")


def _rated_ends(net: Net, name: str, inner: dict[str, Any], node_of: dict[int, int], rules: Rules) -> RatedEnds:
    """A MATPOWER case's limits on apparent power, or else pandapower's on current."""
    case = case_of(net)
    if case and rules.rates_branches_in_mva:
        return branch_limits.power_ratings(case, node_of)
    if case and case.branch[:, col.RATE_A].any():
        current_reading().note(f"{name}: as when this work began, RATE_A limits current. In a new run it limits MVA.")
    return branch_limits.current_ratings(net, inner)


def _no_load_pu(inner: dict[str, Any]) -> ComplexVector:
    """The voltages that taps, phase shifts and set points alone would make.

    Their logarithms leave the least drop over the branches, each weighted by its admittance.
    A flat start would drive huge currents through transformers with taps or phase shifts.
    """
    branch = inner["branch"].real
    count = len(inner["bus"])
    places = (np.repeat(np.arange(len(branch)), 2), branch[:, :2].astype(np.int64).ravel())
    incidence = coo_array((np.tile([1.0, -1.0], len(branch)), places), shape=(len(branch), count)).tocsr()
    weighted = incidence.T @ diags_array(1 / np.hypot(branch[:, col.BR_R], branch[:, col.BR_X]))
    laplacian = (weighted @ incidence).tocsr()

    def fitted(drops: np.ndarray, given: np.ndarray, free: np.ndarray) -> np.ndarray:
        values = given.copy()
        values[free] = 0.0
        if len(free):
            values[free] = spsolve(laplacian[free][:, free], (weighted @ drops - laplacian @ values)[free])
        return values

    ratios = np.where(branch[:, col.TAP], branch[:, col.TAP], 1.0)
    swells = fitted(np.log(ratios), np.log(np.abs(inner["V"])), inner["pq"])
    # A shift is known only up to whole turns, so parallel paths may state one as 330 degrees and as -30.
    shifts_rad = np.radians((branch[:, col.SHIFT] + 180) % 360 - 180)
    angles = fitted(shifts_rad, np.angle(inner["V"]), np.setdiff1d(np.arange(count), inner["ref"]))
    return np.exp(swells + 1j * angles)


def _equations(inner: dict[str, Any]) -> Equations:
    admittances = inner["Ybus"].tocsr()
    admittances.sum_duplicates()
    count = admittances.shape[0]
    rows = np.repeat(np.arange(count), np.diff(admittances.indptr))
    pairs = list(zip(rows.tolist(), admittances.indices.tolist(), strict=True))
    elimination, blocks = order_elimination(count, pairs)
    return Equations(
        first=admittances.indptr.astype(np.int64),
        columns=admittances.indices.astype(np.int64),
        admittances=admittances.data.astype(complex),
        blocks=np.array([blocks[pair] for pair in pairs], np.int64),
        balances_p=np.isin(np.arange(count), inner["ref"], invert=True).astype(float),
        balances_q=np.isin(np.arange(count), inner["pq"]).astype(float),
        elimination=elimination,
    )


def _voltage_limits_pu(net: Net, node_of: dict[int, int], count: int, generators: list[Generator]) -> Matrix:
    """The least and most voltage of each node: the limits of its buses, narrowed by those of their generators."""
    limits = np.tile([[0.0], [np.inf]], count)
    node_of_gen = {generator.element[1]: generator.node for generator in generators if generator.element[0] == "gen"}
    for row, column, tighter in ((0, "min_vm_pu", np.fmax), (1, "max_vm_pu", np.fmin)):
        for table, node_by_index in ((net.bus, node_of), (net.gen, node_of_gen)):
            if column in table:
                nodes = np.array(list(node_by_index.values()), np.int64)
                tighter.at(limits[row], nodes, table[column][list(node_by_index)].to_numpy(float))
    return limits
