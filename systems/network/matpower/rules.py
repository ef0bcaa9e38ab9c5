"""What a case means: which elements are in service, and which buses hold a voltage or take up the balance.

The rules are those of MATPOWER's ext2int, bustypes and runpf.
"""

from copy import deepcopy
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from systems.arrays import Indices, Vector
from systems.errors import InputError, some_of
from systems.network.matpower import columns as col
from systems.network.matpower.columns import Case
from systems.reading.session import current_reading

_LEAST_X_PER_R = 1e-7  # of a transformer, whose reactance pandapower recovers from |z| and r


def as_operated(case: Case, name: str) -> Case:
    """A copy in which every status, bus type and set point is the one that takes effect."""
    case = deepcopy(case)
    _switch_off_isolated(case, name)
    if not case.gen[:, col.GEN_STATUS].any():
        raise InputError(f"{name}: no row of mpc.gen is in service.")
    _choose_bus_types(case, name)
    _choose_set_points(case, name)
    return case


def bus_rows(case: Case, numbers: Vector) -> Indices:
    """The rows of mpc.bus that have these bus numbers."""
    order = case.bus[:, col.BUS_I].argsort()
    return order[case.bus[order, col.BUS_I].searchsorted(numbers)]


def dc_injections(case: Case) -> list[tuple[str, int, complex]]:
    """The name, bus and MVA of each end of each DC line in service."""
    ends = []
    for number, line in enumerate(case.dcline, 1):
        if line[col.DC_STATUS]:
            sent_mw = line[col.DC_PF]
            name = f"DC line {number}"
            received_mw = sent_mw - line[col.DC_LOSS0] - line[col.DC_LOSS1] * sent_mw
            ends.append((name, int(line[col.F_BUS]), complex(-sent_mw, line[col.DC_QF])))
            ends.append((name, int(line[col.T_BUS]), complex(received_mw, line[col.DC_QT])))
    return ends


def _switch_off_isolated(case: Case, name: str) -> None:
    """Take everything at an isolated bus out of service, and make every status 0 or 1."""
    is_isolated = case.bus[:, col.BUS_TYPE] == col.ISOLATED
    isolated = case.bus[is_isolated, col.BUS_I]
    used = {*case.bus[case.bus[:, [col.PD, col.QD]].any(axis=1), col.BUS_I]}
    used |= {*case.gen[case.gen[:, col.GEN_STATUS] > 0, col.GEN_BUS]}
    used |= {*case.dcline[case.dcline[:, col.DC_STATUS] > 0, :2].flat}
    dropped = [f"bus {number:.0f}" for number in isolated if number in used]
    if dropped:
        current_reading().note(f"{name}: all that is at {some_of(dropped)} is left out, as BUS_TYPE 4 is isolated.")
    case.bus[is_isolated, col.PD : col.BS + 1] = 0.0
    case.branch[:, col.BR_STATUS] = case.branch[:, col.BR_STATUS] != 0
    tables = ((case.gen, col.GEN_STATUS, 1), (case.branch, col.BR_STATUS, 2), (case.dcline, col.DC_STATUS, 2))
    for table, status, end_count in tables:
        table[:, status] = (table[:, status] > 0) & ~np.isin(table[:, :end_count], isolated).any(axis=1)


def _choose_bus_types(case: Case, name: str) -> None:
    """Make each bus without a running generator a load bus, and give each island with one a slack bus."""
    numbers = case.bus[:, col.BUS_I]
    types = case.bus[:, col.BUS_TYPE]
    has_generator = np.isin(numbers, case.gen[case.gen[:, col.GEN_STATUS] > 0, col.GEN_BUS])
    was_reference = types == col.REF
    types[~has_generator & (types != col.ISOLATED)] = col.PQ
    starts, ends = bus_rows(case, case.branch[case.branch[:, col.BR_STATUS] > 0, :2]).T
    links = coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(types), len(types)))
    islands = connected_components(links, directed=False)[1]
    for island in np.unique(islands[has_generator]):
        members = np.flatnonzero((islands == island) & has_generator)
        if not (types[members] == col.REF).any():
            slack = members[types[members].argmax()]  # the first PV bus, if there is one
            former = numbers[was_reference & (islands == island)]
            cause = "an island has no reference bus"
            if len(former):
                cause = f"the reference bus {former[0]:.0f} has no generator in service"
            which = "PV bus" if types[slack] == col.PV else "with a generator"
            current_reading().note(f"{name}: {cause}, so the slack is bus {numbers[slack]:.0f}, the first {which}.")
            types[slack] = col.REF


def _choose_set_points(case: Case, name: str) -> None:
    """Give all running generators at one bus the voltage set point of the last of them."""
    gen = case.gen
    types = case.bus[bus_rows(case, gen[:, col.GEN_BUS]), col.BUS_TYPE]
    rows = np.flatnonzero((gen[:, col.GEN_STATUS] > 0) & (types != col.PQ))
    last = dict(zip(gen[rows, col.GEN_BUS], rows, strict=True))
    unset = [row for row in last.values() if gen[row, col.VG] <= 0]
    if unset:
        raise InputError(f"{name}: row {unset[0] + 1} of mpc.gen holds its bus's voltage, but its VG is not positive.")
    chosen_pu = gen[[last[bus] for bus in gen[rows, col.GEN_BUS]], col.VG]
    overruled = rows[chosen_pu != gen[rows, col.VG]]
    disputed = [f"bus {bus:.0f}" for bus in np.unique(gen[overruled, col.GEN_BUS])]
    if disputed:
        current_reading().note(
            f"{name}: generators at {some_of(disputed)} differ in VG. As in MATPOWER, the last counts."
        )
    gen[rows, col.VG] = chosen_pu


def for_pandapower(case: Case) -> dict[str, Any]:
    """A case as operated, in the form that pandapower's converter reads rightly. Generators are named by their row."""
    bus = case.bus.copy()
    bus[bus[:, col.BASE_KV] <= 0, col.BASE_KV] = max(bus[:, col.BASE_KV].max(), 0) or 100.0  # per unit, any will do
    branches = case.branch.copy()
    branches[np.isinf(branches[:, col.RATE_A]), col.RATE_A] = 0.0
    for branch, (start_row, end_row) in zip(branches, bus_rows(case, branches[:, :2]), strict=True):
        start, end = bus[start_row], bus[end_row]
        if not branch[col.BR_R] and not branch[col.BR_X]:  # it is out of service
            branch[col.BR_X] = 1.0
        if branch[col.TAP] not in (0, 1) or branch[col.SHIFT] or start[col.BASE_KV] != end[col.BASE_KV]:
            _adapt_transformer(branch, start, end, case.base_mva)
    running = np.flatnonzero(case.gen[:, col.GEN_STATUS])
    names = np.array([str(row + 1) for row in running], object)
    return {"baseMVA": case.base_mva, "bus": bus, "gen": case.gen[running], "gen_name": names, "branch": branches}


def _adapt_transformer(branch: Vector, start: Vector, end: Vector, base_mva: float) -> None:
    """Rewrite a transformer's row, and those of its two buses, as an equivalent that pandapower can model."""
    ratio = branch[col.TAP] or 1.0
    if branch[col.BR_STATUS]:  # pandapower's transformers cannot be capacitive, so the charging becomes bus shunts
        start[col.BS] += branch[col.BR_B] / 2 / ratio**2 * base_mva
        end[col.BS] += branch[col.BR_B] / 2 * base_mva
    branch[col.BR_B] = 0.0
    if abs(branch[col.BR_X]) < _LEAST_X_PER_R * abs(branch[col.BR_R]):
        branch[col.BR_X] = _LEAST_X_PER_R * abs(branch[col.BR_R])
    if start[col.BASE_KV] < end[col.BASE_KV]:  # pandapower puts every tap on the high-voltage side
        branch[[col.F_BUS, col.T_BUS, col.SHIFT]] = branch[col.T_BUS], branch[col.F_BUS], -branch[col.SHIFT]
        branch[[col.BR_R, col.BR_X]] *= ratio**2
        ratio = 1 / ratio
    branch[col.TAP] = ratio if ratio != 1 else 1 + 1e-15  # exactly 1 would make an impedance, without status or rating
