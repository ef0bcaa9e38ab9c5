"""The columns of MATPOWER's tables, under its own names but counted from 0."""

from dataclasses import dataclass

from systems.arrays import Matrix

NAMES = {
    "bus": ["BUS_I", "BUS_TYPE", "PD", "QD", "GS", "BS", "BUS_AREA", "VM", "VA", "BASE_KV", "ZONE", "VMAX", "VMIN"],
    "gen": ["GEN_BUS", "PG", "QG", "QMAX", "QMIN", "VG", "MBASE", "GEN_STATUS", "PMAX", "PMIN"],
    "branch": [
        *("F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "RATE_A", "RATE_B", "RATE_C", "TAP", "SHIFT", "BR_STATUS"),
        *("ANGMIN", "ANGMAX"),
    ],
    "gencost": ["MODEL", "STARTUP", "SHUTDOWN", "NCOST", "COST"],
    "dcline": [
        *("F_BUS", "T_BUS", "BR_STATUS", "PF", "PT", "QF", "QT", "VF", "VT", "PMIN", "PMAX"),
        *("QMINF", "QMAXF", "QMINT", "QMAXT", "LOSS0", "LOSS1"),
    ],
}
BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV, ZONE, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN, PC1, PC2 = range(12)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL = 0
NCOST = 3
COST = 4
DC_STATUS = 2
DC_PF = 3
DC_QF = 5
DC_QT = 6
DC_LOSS0 = 15
DC_LOSS1 = 16
PQ, PV, REF, ISOLATED = range(1, 5)  # bus types
PIECEWISE, POLYNOMIAL = 1, 2  # cost models


@dataclass(frozen=True)
class Case:
    """The tables of a MATPOWER case. A table that the file lacks has no rows."""

    base_mva: float
    bus: Matrix
    gen: Matrix
    branch: Matrix
    gencost: Matrix
    dcline: Matrix
