"""pandapower as the oracle."""

import copy
import warnings

import numpy as np
import pandapower as pp


def solved(net):
    """A solved copy."""
    net = copy.deepcopy(net)
    with warnings.catch_warnings(action="ignore"):
        pp.runpp(net, numba=False, lightsim2grid=False, tolerance_mva=1e-10, max_iteration=30)
    return net


def branch_loss_mw(net):
    return sum(np.nansum(net[f"res_{table}"].pl_mw) for table in ("line", "trafo", "trafo3w", "impedance"))


def switched_feeder():
    """Open and closed switches of every kind, dead elements, a 150-degree transformer and a three-winding one."""
    net = pp.create_empty_network()
    for index, kv in enumerate([110, 20, 20, 20, 20, 20, 20, 10, 20]):
        pp.create_bus(net, kv, index=10 * index + 5)
    pp.create_ext_grid(net, 5, vm_pu=1.02)
    pp.create_transformer(net, 5, 15, "25 MVA 110/20 kV", tap_pos=2)
    pp.create_transformer3w(net, 5, 85, 75, "63/25/38 MVA 110/20/10 kV")
    for start, end in [(15, 25), (35, 45), (45, 55), (15, 55), (25, 45), (55, 65)]:
        pp.create_line(net, start, end, 2.0, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pp.create_switch(net, 25, 35, "b")
    pp.create_switch(net, 55, 3, "l", closed=False)
    net.line.loc[4, "in_service"] = net.bus.loc[65, "in_service"] = False
    for bus in (25, 35, 45, 55, 65, 75, 85):
        pp.create_load(net, bus, 1.2, 0.4, scaling=0.9)
    pp.create_load(net, 45, 50, in_service=False)
    pp.create_sgen(net, 55, 0.5, 0.1)
    pp.create_shunt(net, 45, -0.3, 0.01)
    return net
