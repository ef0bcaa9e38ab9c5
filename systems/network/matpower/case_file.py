"""From a .m or .mat file to a checked case."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from systems.arrays import Mask, Matrix
from systems.errors import InputError
from systems.network.matpower import columns as col
from systems.network.matpower.columns import NAMES, Case
from systems.network.matpower.script import read_fields
from systems.reading import sizes
from systems.reading.session import current_reading
from systems.reading.text import read_bytes

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}
_LIMITS = ("VMAX", "VMIN", "QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "ANGMIN", "ANGMAX")  # may be infinite
_UNUSED = ("BUS_AREA", "VM", "ZONE", "MBASE", "RATE_B", "RATE_C", "PT", "VF", "VT", "QMINF", "QMAXF", "QMINT", "QMAXT")
# Labels, and what a solver leaves in a case.
_DESCRIPTIVE = (
    *("version", "areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel"),
    *("order", "et", "success", "iterations", "f", "x", "mu", "var", "lin", "nle", "nli", "om", "raw", "cost", "qdc"),
)


def read_case(path: Path) -> Case:
    fields = _read_mat(path) if path.suffix.lower() == ".mat" else read_fields(path)
    if not 0 < (fields.get("baseMVA") or 0) < np.inf:
        raise InputError(f"{path}: mpc.baseMVA is missing or not positive. Is this a MATPOWER case of version 2?")
    unread = [f"mpc.{name}" for name in fields if name not in (*NAMES, "baseMVA", *_DESCRIPTIVE)]
    if unread:
        current_reading().note(f"{path}: {', '.join(unread)} is not read, so nothing in it is modelled.")
    case = Case(fields["baseMVA"], **{name: _checked_table(path, name, fields.get(name)) for name in NAMES})
    sizes.check_limit(path, len(case.bus), sizes.BUSES, "buses")
    _check_buses(path, case.bus)
    _check_connections(path, case)
    _check_branches(path, case.branch)
    return case


def _read_mat(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    file = io.BytesIO(read_bytes(path))
    try:
        content = loadmat(file, simplify_cells=True)
        case = next((value for value in content.values() if isinstance(value, dict) and "bus" in value), content)
        return {
            **{name: None for name, value in case.items() if not name.startswith("__") and np.size(value)},
            **{name: np.array(case[name], float, ndmin=2) for name in NAMES if name in case},
            "baseMVA": float(case.get("baseMVA", 0)),
        }
    except Exception as error:  # SciPy raises many kinds for a file that is not its own
        raise InputError(f"{path}: not a readable MATLAB file (save it with -v7): {error}") from None


def _checked_table(path: Path, name: str, table: Matrix | None) -> Matrix:
    if table is None or not table.size:
        table = np.empty((0, len(NAMES[name])))
    if name == "gencost":  # checked where costs are needed
        return table
    if table.shape[1] < _LEAST_COLUMNS[name] or (not len(table) and name != "dcline"):
        raise InputError(f"{path}: mpc.{name} is missing, or has fewer than {_LEAST_COLUMNS[name]} columns.")
    if name == "branch" and table.shape[1] <= col.ANGMAX:  # no angle limits
        table = np.pad(table[:, : col.ANGMIN], ((0, 0), (0, 2)))
    for column, values in zip(NAMES[name], table.T, strict=False):
        if column not in _UNUSED:
            is_bad = np.isnan(values) if column in _LIMITS else ~np.isfinite(values)
            _refuse(path, name, is_bad, f"has no finite number for {column}")
    return table


def _check_buses(path: Path, bus: Matrix) -> None:
    numbers = bus[:, col.BUS_I]
    _refuse(path, "bus", (numbers % 1 != 0) | (numbers < 0), "has a bus number that is not a whole number from 0 up")
    is_first = np.isin(np.arange(len(bus)), np.unique(numbers, return_index=True)[1])
    _refuse(path, "bus", ~is_first, "has the bus number of an earlier row")
    _refuse(path, "bus", ~np.isin(bus[:, col.BUS_TYPE], range(1, 5)), "has a BUS_TYPE other than 1, 2, 3 or 4")


def _check_connections(path: Path, case: Case) -> None:
    """Refuse a generator, branch or DC line at a bus that the case does not have."""
    for name, ends in (("gen", case.gen[:, :1]), ("branch", case.branch[:, :2]), ("dcline", case.dcline[:, :2])):
        is_stray = ~np.isin(ends, case.bus[:, col.BUS_I])
        if is_stray.any():
            cause = f"names bus {ends[is_stray][0]:.15g}, which is not in mpc.bus"
            _refuse(path, name, np.asarray(is_stray.any(axis=1)), cause)


def _check_branches(path: Path, branch: Matrix) -> None:
    is_closed = branch[:, col.BR_STATUS] != 0
    is_short = (branch[:, col.BR_R] == 0) & (branch[:, col.BR_X] == 0)
    _refuse(path, "branch", is_closed & is_short, "has BR_R and BR_X both 0. Give it a small reactance")
    _refuse(path, "branch", is_closed & (branch[:, col.TAP] < 0), "has a negative TAP")
    _refuse(path, "branch", is_closed & (branch[:, col.RATE_A] < 0), "has a negative RATE_A")


def _refuse(path: Path, table: str, is_bad: Mask, cause: str) -> None:
    """Raise InputError for the first bad row of a table, if there is one."""
    if is_bad.any():
        raise InputError(f"{path}: row {is_bad.argmax() + 1} of mpc.{table} {cause}.")
