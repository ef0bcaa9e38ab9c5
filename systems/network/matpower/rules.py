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
    order = case.bus[:, col.BUS_I].argsort()
    return order[case.bus[order, col.BUS_I].searchsorted(numbers)]


def dc_injections(case: Case) -> list[tuple[str, int, complex]]:
    """The name, bus and MVA of each end of each DC line in service."""
    ends = []
    for number, line in enumerate(case.dcline, 1):
        if line[col.DC_STATUS]:
            sent_mw, name = line[col.DC_PF], f"DC line {number}"
            received_mw = sent_mw - line[col.DC_LOSS0] - line[col.DC_LOSS1] * sent_mw
            ends.append((name, int(line[col.F_BUS]), complex(-sent_mw, line[col.DC_QF])))
            ends.append((name, int(line[col.T_BUS]), complex(received_mw, line[col.DC_QT])))
    return ends


def _switch_off_isolated(case: Case, name: str) -> None:
    is_isolated = case.bus[:, col.BUS_TYPE] == col.ISOLATED
    isolated = case.bus[is_isolated, col.BUS_I]
    used = {*case.bus[case.bus[:, [col.PD, col.QD]].any(axis=1), col.BUS_I]}
    used |= {*case.gen[case.gen[:, col.GEN_STATUS] > 0, col.GEN_BUS]}
    used |= {*case.dcline[case.dcline[:, col.DC_STATUS] > 0, :2].flat}
    if dropped := [f"bus {number:.0f}" for number in isolated if number in used]:
        current_reading().note(f"{name}: all that is at {some_of(dropped)} is left out, as BUS_TYPE 4 is isolated.")
    case.bus[is_isolated, col.PD : col.BS + 1] = 0.0
    case.branch[:, col.BR_STATUS] = case.branch[:, col.BR_STATUS] != 0
    for table, status, ends in ((case.gen, col.GEN_STATUS, 1), (case.branch, col.BR_STATUS, 2)):
        table[:, status] = (table[:, status] > 0) & ~np.isin(table[:, :ends], isolated).any(axis=1)
    case.dcline[:, col.DC_STATUS] = (case.dcline[:, col.DC_STATUS] > 0) & ~np.isin(case.dcline[:, :2], isolated).any(1)


def _choose_bus_types(case: Case, name: str) -> None:
    """A bus without a running generator is a load bus. Each island with one gets a slack bus."""
    numbers, types = case.bus[:, col.BUS_I], case.bus[:, col.BUS_TYPE]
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
            cause = f"the reference bus {former[0]:.0f} has no generator in service" if len(former) else ""
            current_reading().note(
                f"{name}: {cause or 'an island has no reference bus'}, so the slack is bus {numbers[slack]:.0f}, "
                f"the first {'PV bus' if types[slack] == col.PV else 'with a generator'}."
            )
            types[slack] = col.REF


def _choose_set_points(case: Case, name: str) -> None:
    """Of the running generators at one bus, the last sets the voltage."""
    gen = case.gen
    types = case.bus[bus_rows(case, gen[:, col.GEN_BUS]), col.BUS_TYPE]
    rows = np.flatnonzero((gen[:, col.GEN_STATUS] > 0) & (types != col.PQ))
    last = dict(zip(gen[rows, col.GEN_BUS], rows, strict=True))
    if unset := [row for row in last.values() if gen[row, col.VG] <= 0]:
        raise InputError(f"{name}: row {unset[0] + 1} of mpc.gen holds its bus's voltage, but its VG is not positive.")
    chosen_pu = gen[[last[bus] for bus in gen[rows, col.GEN_BUS]], col.VG]
    if disputed := [f"bus {bus:.0f}" for bus in np.unique(gen[rows[chosen_pu != gen[rows, col.VG]], col.GEN_BUS])]:
        current_reading().note(
            f"{name}: generators at {some_of(disputed)} differ in VG. As in MATPOWER, the last counts."
        )
    gen[rows, col.VG] = chosen_pu


def for_pandapower(case: Case) -> dict[str, Any]:
    """Of a case as operated. Generators are named by their row in mpc.gen."""
    bus, branch, running = case.bus.copy(), case.branch.copy(), np.flatnonzero(case.gen[:, col.GEN_STATUS])
    bus[bus[:, col.BASE_KV] <= 0, col.BASE_KV] = max(bus[:, col.BASE_KV].max(), 0) or 100.0  # per unit, any will do
    branch[np.isinf(branch[:, col.RATE_A]), col.RATE_A] = 0.0
    for own, (start_row, end_row) in zip(branch, bus_rows(case, branch[:, :2]), strict=True):
        start, end, ratio = bus[start_row], bus[end_row], own[col.TAP] or 1.0
        if not own[col.BR_R] and not own[col.BR_X]:  # it is out of service
            own[col.BR_X] = 1.0
        if ratio == 1 and not own[col.SHIFT] and start[col.BASE_KV] == end[col.BASE_KV]:
            continue
        if own[col.BR_STATUS]:  # its transformers cannot be capacitive, so the charging becomes bus shunts
            start[col.BS] += own[col.BR_B] / 2 / ratio**2 * case.base_mva
            end[col.BS] += own[col.BR_B] / 2 * case.base_mva
        own[col.BR_B] = 0.0
        if abs(own[col.BR_X]) < _LEAST_X_PER_R * abs(own[col.BR_R]):
            own[col.BR_X] = _LEAST_X_PER_R * abs(own[col.BR_R])
        if start[col.BASE_KV] < end[col.BASE_KV]:  # it puts every tap on the high-voltage side
            own[[col.F_BUS, col.T_BUS, col.SHIFT]] = own[col.T_BUS], own[col.F_BUS], -own[col.SHIFT]
            own[[col.BR_R, col.BR_X]] *= ratio**2
            ratio = 1 / ratio
        own[col.TAP] = ratio if ratio != 1 else 1 + 1e-15  # or it makes an impedance, without status or rating
    names = np.array([str(row + 1) for row in running], object)
    return {"baseMVA": case.base_mva, "bus": bus, "gen": case.gen[running], "gen_name": names, "branch": branch}
