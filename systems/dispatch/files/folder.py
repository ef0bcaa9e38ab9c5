"""Read a dispatch system from a folder, or from a unit table alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from systems.about import About, read_about
from systems.dispatch.files.loss_tables import read_losses
from systems.dispatch.files.periods import periods_of, read_demands
from systems.dispatch.files.unit_columns import read_unit_table
from systems.dispatch.files.unit_table import refuse_totals, units_of
from systems.dispatch.losses import KronLosses
from systems.dispatch.plant import PlantProblem
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.options import NETWORK_SETTINGS, ProblemOptions
from systems.reading.session import current_reading
from systems.reading.sheets import table_named
from systems.reading.tables import Table


def read_dispatch(path: Path, name: str, options: ProblemOptions, network: Path | None = None) -> PlantProblem:
    """A table called `units` stands for its folder; a table of any other name stands alone.

    `network` takes the place of a network file in the folder.
    """
    options.refuse(name, "is a dispatch system with its own table of units", "planning", "emissions")
    folder = path if path.is_dir() else path.parent if path.stem.lower() == "units" else None
    if not (table := table_named(path, "units") if path.is_dir() else path):
        raise InputError(f"{path}: the folder has no units.csv, units.tsv, units.xlsx or study.toml.")
    refuse_totals(unit_table := read_unit_table(table, options))
    units = units_of(unit_table, options)
    if per_unit := [part for part in ("limits", "curves", "losses") if options.base_mva_of(part) != 1]:
        current_reading().note(f"Read as per unit on {options.base_mva:g} MVA: {', '.join(per_unit)}.")
    about = read_about(folder / "about.toml") if folder else About()
    about = replace(about, measures={**about.measures, **unit_table.measures})
    demand_mw, demands = options.demand, None
    if demand_mw is None and folder and (path_of_demands := table_named(folder, "demand")):
        demands = read_demands(path_of_demands)
        demand_mw, demands = float(demands.numbers("demand")[0]), demands if len(demands) > 1 else None
    if not demands:
        options.refuse(name, "is dispatched for one hour, not over a table of demands", "reserve")
        if folder and (unused := table_named(folder, "availability")):
            current_reading().note(f"{unused} is for a schedule of several periods, and is not used for one hour.")
    if options.losses == "ac" or (options.losses is None and options.network):
        if demands:
            raise InputError(
                f"{name}: AC losses are for one hour, but {demands.place} is a schedule. Use --losses b or none, or "
                "give one --demand."
            )
        from systems.dispatch.files.ac_folder import read_ac_dispatch  # only here: pandapower is slow to import

        return read_ac_dispatch(name, folder, network, units, demand_mw, options, about)

    options.refuse(name, "runs without AC losses", "network", *NETWORK_SETTINGS)
    kron = None
    if folder and options.losses != "none":
        kron = read_losses(folder, [unit.name for unit in units], options.base_mva_of("losses"))
    if options.losses == "b" and kron is None:
        raise InputError(f"{name}: B losses need a folder with loss_b.csv beside units.csv; there is none.")
    if demand_mw is None:
        raise InputError(f"{name}: no demand is given. Pass --demand MW, or add demand.csv to the folder.")
    if demands and folder:
        return _read_schedule(name, folder, units, demands, kron, options, about)
    return DispatchProblem(name, units, demand_mw, kron, options.objectives, about)


def _read_schedule(
    name: str,
    folder: Path,
    units: list[Unit],
    demands: Table,
    kron: KronLosses | None,
    options: ProblemOptions,
    about: About,
) -> PlantProblem:
    from systems.dispatch.files.by_period import read_availability  # only here, as they need SciPy and more kernels
    from systems.dispatch.schedule.problem import ScheduleProblem

    periods = periods_of(demands, options.reserve)
    available_mw = np.full((len(units), len(periods.names)), np.inf)
    if path := table_named(folder, "availability"):
        available_mw = read_availability(path, units, periods, demands)
    return ScheduleProblem(name, units, periods, available_mw, kron, options.objectives, about, options.caps)
