"""Read a dispatch system from a folder, or from a unit table alone."""

from pathlib import Path

import numpy as np

from systems.about import About, read_about
from systems.arrays import Matrix
from systems.dispatch.losses import KronLosses
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.unit_table import read_units
from systems.errors import InputError, unknown_name
from systems.options import ProblemOptions
from systems.tables import read_matrix, read_table

_LOSS_FILES = ("loss_b.csv", "loss_b0.csv", "loss_b00.csv")


def read_dispatch(path: Path, name: str, options: ProblemOptions) -> DispatchProblem:
    """A file called units.csv stands for its folder; a table of any other name stands alone."""
    options.refuse(name, "is a dispatch system", "planning")
    folder = path if path.is_dir() else path.parent if path.name == "units.csv" else None
    units = read_units(folder / "units.csv" if folder else path)
    about = read_about(folder / "about.toml") if folder else About()
    demand_mw = options.demand
    if demand_mw is None and folder and (folder / "demand.csv").exists():
        demand_mw = _read_demand_mw(folder / "demand.csv")
    if options.losses == "ac" or (options.losses is None and options.network):
        from systems.dispatch.ac_folder import read_ac_dispatch  # only here: pandapower takes seconds to import

        return read_ac_dispatch(name, folder, units, demand_mw, options, about)

    options.refuse(name, "runs without AC losses", "network", "enforce", "voltage_limits")
    kron = _read_losses(folder, len(units)) if folder and options.losses != "none" else None
    if options.losses == "b" and kron is None:
        raise InputError(f"{name}: B losses need a folder with loss_b.csv beside units.csv; there is none.")
    if demand_mw is None:
        raise InputError(f"{name}: no demand is given. Pass --demand MW, or add demand.csv to the folder.")
    return DispatchProblem(name, units, demand_mw, kron, options.objectives, about)


def _read_demand_mw(path: Path) -> float:
    rows = read_table(path, required=["demand_mw"])
    if len(rows) > 1:
        raise InputError(f"{path}: {len(rows)} demands, but a run dispatches one hour. Pass --demand MW.")
    return rows[0]["demand_mw"].number()


def _read_losses(folder: Path, unit_count: int) -> KronLosses | None:
    for path in sorted(folder.glob("[Ll][Oo][Ss][Ss]*.csv")):
        if not any((folder / known).exists() and path.samefile(folder / known) for known in _LOSS_FILES):
            raise InputError(f"{folder}: {unknown_name('loss file', path.name, _LOSS_FILES)}")
    b_path, b0_path, b00_path = (folder / name for name in _LOSS_FILES)
    if not b_path.exists():
        if b0_path.exists() or b00_path.exists():
            raise InputError(f"{b_path}: missing, although the folder has other loss coefficients.")
        return None
    b_per_mw = _read_shaped(b_path, (unit_count, unit_count), f"B for {unit_count} units")
    b0 = _read_shaped(b0_path, (1, unit_count), f"B0 for {unit_count} units")
    b00_mw = _read_shaped(b00_path, (1, 1), "B00")
    # P' B P depends on the symmetric part alone.
    return KronLosses(np.ascontiguousarray((b_per_mw + b_per_mw.T) / 2), b0.ravel(), b00_mw.item())


def _read_shaped(path: Path, shape: tuple[int, int], what: str) -> Matrix:
    if not path.exists():
        return np.zeros(shape)
    matrix = read_matrix(path)
    if matrix.shape not in (shape, shape[::-1]):
        raise InputError(
            f"{path}: {what} must be {shape[0]} x {shape[1]}, but the file has "
            f"{matrix.shape[0]} x {matrix.shape[1]} numbers."
        )
    return matrix
