"""Put a case in the form that pandapower's `from_ppc` converts exactly."""

from typing import Any

import numpy as np

from systems.network.matpower import columns as col
from systems.network.matpower.columns import Case
from systems.network.matpower.rules import bus_rows

_LEAST_X_PER_R = 1e-7  # of a transformer, whose reactance pandapower recovers from |z| and r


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
