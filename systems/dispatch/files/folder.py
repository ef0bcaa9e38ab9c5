"""Read a dispatch system from a folder, or from a unit table alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from systems.about import About, read_about
from systems.dispatch.files.loss_tables import read_losses
from systems.dispatch.files.periods import periods_of, read_demands
from systems.dispatch.files.sources import Sources
from systems.dispatch.files.unit_columns import read_unit_table
from systems.dispatch.files.unit_table import refuse_totals, refuse_unreachable, units_of
from systems.dispatch.fleet import Fleet
from systems.dispatch.losses import KronLosses
from systems.dispatch.output_caps import capped_units
from systems.dispatch.plant import PlantProblem
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.options import NETWORK_SETTINGS, ProblemOptions
from systems.reading.session import current_reading
from systems.reading.tables import Table


def read_dispatch(path: Path, name: str, options: ProblemOptions, network: Path | None = None) -> PlantProblem:
    """The problem of one hour or of a schedule. `network` takes the place of a network file in the folder."""
    options.refuse(name, "is a dispatch system with its own table of units", "planning", "emissions")
    sources = Sources(path)
    table = read_unit_table(sources.units, options)
    refuse_totals(table)
    units = units_of(table, options)
    per_unit = [part for part in ("limits", "curves", "losses") if options.base_mva_of(part) != 1]
    if per_unit:
        current_reading().note(f"Read as per unit on {options.base_mva:g} MVA: {', '.join(per_unit)}.")
    about = read_about(sources.folder / "about.toml") if sources.folder else About()
    about = replace(about, measures={**about.measures, **table.measures})

    demands = _demands(sources, len(units), options)
    if demands and len(demands) > 1:
        problem = _schedule(name, sources, units, demands, options, about)
    else:
        refuse_unreachable(table, units)
        demand_mw = float(demands.numbers("demand")[0]) if demands else options.demand
        problem = _one_hour(name, sources, network, capped_units(units, options.caps), demand_mw, options, about)
    sources.note_unread([unit.name for unit in units])
    return problem


def _demands(sources: Sources, unit_count: int, options: ProblemOptions) -> Table | None:
    if options.demand is not None:
        sources.pass_over("demand")
        return None
    sheets = sources.series("demand")
    return read_demands(sheets, unit_count) if sheets else None


def _one_hour(
    name: str,
    sources: Sources,
    network: Path | None,
    units: list[Unit],
    demand_mw: float | None,
    options: ProblemOptions,
    about: About,
) -> PlantProblem:
    options.refuse(name, "is dispatched for one hour, not over a table of demands", "reserve")
    sources.pass_over("availability", "is for a schedule of several periods, and is not used for one hour")
    if options.has_ac_losses:
        from systems.dispatch.files.ac_folder import read_ac_dispatch  # only here: pandapower is slow to import

        return read_ac_dispatch(name, sources.folder, network, units, demand_mw, options, about)
    losses = _kron_losses(name, sources, units, options)
    if demand_mw is None:
        raise _no_demand(name, sources)
    return DispatchProblem(name, units, demand_mw, losses, options.objectives, about, options.revision_rules)


def _no_demand(name: str, sources: Sources) -> InputError:
    places = sources.like("demand")
    advice = f" If {places[0]} is the demand, call it that, as a CSV file or a visible sheet." if places else ""
    return InputError(f"{name}: no demand is given. Pass --demand MW, or put a demand.csv beside the units.{advice}")


def _schedule(
    name: str, sources: Sources, units: list[Unit], demands: Table, options: ProblemOptions, about: About
) -> PlantProblem:
    from systems.dispatch.files.availability import read_availability  # only here, as they need SciPy and more kernels
    from systems.dispatch.schedule.problem import ScheduleProblem

    if options.has_ac_losses:
        raise InputError(
            f"{name}: AC losses are for one hour, but {demands.place} is a schedule. Use --losses b or none, or "
            "give one --demand."
        )
    losses = _kron_losses(name, sources, units, options)
    periods = periods_of(demands, options.reserve)
    available_mw = np.full((len(units), len(periods.names)), np.inf)
    sheets = sources.series("availability")
    if sheets:
        available_mw = read_availability(sheets, units, periods)
    return ScheduleProblem(name, Fleet(units, periods, available_mw, losses), about, options)


def _kron_losses(name: str, sources: Sources, units: list[Unit], options: ProblemOptions) -> KronLosses | None:
    options.refuse(name, "runs without AC losses", "network", *NETWORK_SETTINGS)
    losses = None
    if sources.folder and options.losses != "none":
        losses = read_losses(sources.folder, [unit.name for unit in units], options.base_mva_of("losses"))
    if options.losses == "b" and losses is None:
        raise InputError(f"{name}: B losses need a folder with loss_b.csv beside units.csv; there is none.")
    return losses
