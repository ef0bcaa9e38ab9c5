"""Read a dispatch system from a folder, or from a unit table alone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from systems.about import About, read_about
from systems.dispatch.files.loss_tables import read_losses
from systems.dispatch.files.periods import hourly_periods, periods_of, read_demands
from systems.dispatch.files.sources import Sources
from systems.dispatch.files.storage import read_stores
from systems.dispatch.files.switching_columns import asks_for_commitment
from systems.dispatch.files.unit_columns import UnitTable, read_unit_table
from systems.dispatch.files.unit_table import refuse_totals, refuse_unreachable, units_of
from systems.dispatch.fleet import Fleet
from systems.dispatch.losses import KronLosses
from systems.dispatch.output_caps import capped_units
from systems.dispatch.plant import PlantProblem
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.switching import KEPT_RUNNING, Switching
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of
from systems.options import NETWORK_SETTINGS, ProblemOptions
from systems.reading.session import current_reading, how_to_set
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
    is_schedule = demands is not None and len(demands) > 1
    asking = asks_for_commitment(table.rows[0])
    chooses = options.commitment == "choose" or (options.commitment is None and bool(asking))
    if is_schedule or chooses:
        _note_unused(table, [] if chooses else asking, "the commitment is fixed")
        problem = schedule_of(name, _fleet(name, sources, units, demands, chooses, options), about, options)
    else:
        _note_unused(table, [*asking, "p_start", "p_stop", "reserve"], "one hour is dispatched with every unit running")
        refuse_unreachable(table, units)
        demand_mw = _one_demand_mw(demands, options)
        problem = _one_hour(name, sources, network, capped_units(units, options.caps), demand_mw, options, about)
    sources.note_unread([unit.name for unit in units])
    return problem


def schedule_of(name: str, fleet: Fleet, about: About, options: ProblemOptions) -> PlantProblem:
    """The problem of a fleet over its periods. Each is imported only here, as they need SciPy and more kernels."""
    fleet = replace(
        fleet, units=[_as_chosen(unit) if fleet.chooses_commitment else _as_fixed(unit) for unit in fleet.units]
    )
    if fleet.chooses_commitment or fleet.stores or fleet.has_pglib_ramps:
        from systems.dispatch.commitment.problem import CommitmentProblem

        return CommitmentProblem(name, fleet, about, options)
    from systems.dispatch.schedule.problem import ScheduleProblem

    return ScheduleProblem(name, fleet, about, options)


def _as_chosen(unit: Unit) -> Unit:
    return replace(unit, previous_mw=0.0) if unit.initial_h < 0 else unit


def _as_fixed(unit: Unit) -> Unit:
    return replace(unit, switching=Switching())


def _note_unused(table: UnitTable, columns: list[str], reason: str) -> None:
    headers = [repr(table.rows[0][name].column) for name in columns if name in table.rows[0]]
    if headers:
        current_reading().note(f"{table.place}: {reason}, so these columns are not used: {some_of(headers)}.")


def _one_demand_mw(demands: Table | None, options: ProblemOptions) -> float | None:
    return float(demands.numbers("demand")[0]) if demands else options.demand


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
    _pass_over_series(sources)
    if options.has_ac_losses:
        from systems.dispatch.files.ac_folder import read_ac_dispatch  # only here: pandapower is slow to import

        return read_ac_dispatch(name, sources.folder, network, units, demand_mw, options, about)
    losses = _kron_losses(name, sources, units, options)
    if demand_mw is None:
        raise _no_demand(name, sources)
    try:
        return DispatchProblem(name, units, demand_mw, losses, options.objectives, about, options.revision_rules)
    except InputError as error:
        is_surplus = 0 <= demand_mw < sum(unit.least_mw for unit in units) and "a demand of" in str(error)
        raise InputError(f"{error} {KEPT_RUNNING}" if is_surplus else error) from None


def _no_demand(name: str, sources: Sources) -> InputError:
    places = sources.like("demand")
    advice = f" If {places[0]} is the demand, call it that, as a CSV file or a visible sheet." if places else ""
    return InputError(f"{name}: no demand is given. Pass --demand MW, or put a demand.csv beside the units.{advice}")


def _pass_over_series(sources: Sources) -> None:
    for table in ("availability", "minimum", "storage"):
        sources.pass_over(table, "is for a schedule of several periods, and is not used for one hour")


def _fleet(
    name: str, sources: Sources, units: list[Unit], demands: Table | None, chooses: bool, options: ProblemOptions
) -> Fleet:
    """The fleet over its periods. One hour whose commitment is chosen is a schedule of one period."""
    is_schedule = demands is not None and len(demands) > 1
    if options.has_ac_losses and demands and is_schedule:
        raise InputError(
            f"{name}: AC losses are for one hour, but {demands.place} is a schedule. Use --losses b or none, or "
            "give one --demand."
        )
    if options.has_ac_losses:
        raise InputError(f"{name}: with AC losses, every unit runs. Say so: {how_to_set({'commitment': 'fixed'})}.")
    losses = _kron_losses(name, sources, units, options)
    if demands and is_schedule:
        periods = periods_of(demands, options.reserve)
    else:
        demand_mw = _one_demand_mw(demands, options)
        if demand_mw is None:
            raise _no_demand(name, sources)
        _pass_over_series(sources)
        periods = hourly_periods(name, [demand_mw], [0.0], options.reserve)
    unlimited_mw = np.full((len(units), len(periods.names)), np.inf)
    fleet = Fleet(units, periods, unlimited_mw, losses, chooses_commitment=chooses)
    return _with_series(fleet, sources, options) if is_schedule else fleet


def _with_series(fleet: Fleet, sources: Sources, options: ProblemOptions) -> Fleet:
    """The fleet with the tables that only a schedule has."""
    from systems.dispatch.files.availability import read_availability  # only here, as they need SciPy
    from systems.dispatch.files.minimum import read_minimum

    if sheets := sources.series("availability"):
        fleet = replace(fleet, available_mw=read_availability(sheets, fleet.units, fleet.periods))
    if not options.revision_rules.reads_commitment:
        for table in ("minimum", "storage"):
            sources.pass_over(table, "is not read, as the release that began this work did not know it")
        return fleet
    if sheets := sources.series("minimum"):
        fleet = replace(fleet, minimum_mw=read_minimum(sheets, fleet.units, fleet.periods, fleet.available_mw))
    if sheets := sources.series("storage"):
        fleet = fleet.with_stores(read_stores(sheets, fleet.units, options.base_mva_of("limits")))
        if fleet.losses:
            current_reading().note("The loss coefficients cover the units only, so the stores add nothing to the loss.")
    return fleet


def _kron_losses(name: str, sources: Sources, units: list[Unit], options: ProblemOptions) -> KronLosses | None:
    options.refuse(name, "runs without AC losses", "network", *NETWORK_SETTINGS)
    losses = None
    if sources.folder and options.losses != "none":
        losses = read_losses(sources.folder, [unit.name for unit in units], options.base_mva_of("losses"))
    if options.losses == "b" and losses is None:
        raise InputError(f"{name}: B losses need a folder with loss_b.csv beside units.csv; there is none.")
    return losses
