"""Read a dispatch system from a folder, or from a unit table alone."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from systems.about import About, read_about
from systems.dispatch.files.about_sheet import read_about_sheet
from systems.dispatch.files.curve_tables import CurveTable, curve_table_in, join_curve_table
from systems.dispatch.files.fuels import join_fuels
from systems.dispatch.files.loss_tables import read_losses
from systems.dispatch.files.periods import hourly_periods, read_demands
from systems.dispatch.files.sources import Sources
from systems.dispatch.files.switching_columns import asks_for_commitment
from systems.dispatch.files.unit_columns import UnitDraft, UnitTable, draft_unit_table, finish_unit_table
from systems.dispatch.files.unit_table import refuse_totals, refuse_unreachable, units_of
from systems.dispatch.fleet import Fleet
from systems.dispatch.losses import KronLosses
from systems.dispatch.output_caps import capped_units
from systems.dispatch.plant import PlantProblem
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.switching import KEPT_RUNNING, Switching
from systems.dispatch.units import Unit
from systems.errors import InputError, some_of, unknown_name
from systems.options import NETWORK_SETTINGS, ProblemOptions
from systems.reading.headers import known_measure
from systems.reading.session import current_reading, how_to_set
from systems.reading.tables import Table

if TYPE_CHECKING:
    from systems.dispatch.files.schedule_tables import ScheduleTables

_ONLY_FOR_SCHEDULES = ("availability", "minimum", "storage", "reserve", "fuel_prices", "offers")
_MEASURED_TABLES = ("demand", "availability", "minimum", "fuel_prices")


def read_dispatch(path: Path, name: str, options: ProblemOptions, network: Path | None = None) -> PlantProblem:
    """The problem of one hour or of a schedule. `network` takes the place of a network file in the folder."""
    options.refuse(name, "is a dispatch system with its own table of units", "planning", "emissions")
    sources = Sources(path, options)
    draft = draft_unit_table(sources.units, options)
    offers = _join_curves_and_fuels(draft, sources)
    demands = _demands(sources, len(draft.table), options)
    schedule = None
    if demands and len(demands) > 1:
        schedule = _schedule_tables(name, sources, demands, len(draft.table), options)
        schedule.read_prices(draft, offers)
    else:
        _leave_periods(name, sources, draft, demands, options)
    table = finish_unit_table(draft, options)
    refuse_totals(table)
    units = units_of(table, options)
    per_unit = [part for part in ("limits", "curves", "losses") if options.base_mva_of(part) != 1]
    if per_unit:
        current_reading().note(f"Read as per unit on {options.base_mva:g} MVA: {', '.join(per_unit)}.")
    about = _about(sources, table, units, options)

    asking = asks_for_commitment(table.rows[0])
    chooses = options.commitment == "choose" or (options.commitment is None and bool(asking))
    if schedule or chooses:
        _note_unused(table, [] if chooses else asking, "the commitment is fixed")
        if options.has_ac_losses:
            raise InputError(f"{name}: with AC losses, every unit runs. Say so: {how_to_set({'commitment': 'fixed'})}.")
        if schedule:
            fleet = schedule.fleet(table, units, draft.stores, _kron_losses(name, sources, units, options))
        else:
            fleet = _fleet_for_one_period(name, sources, units, _one_demand_mw(demands, options), options)
        problem = schedule_of(name, replace(fleet, chooses_commitment=chooses), about, options)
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
    if fleet.chooses_commitment or fleet.stores or fleet.has_pglib_ramps or fleet.changing_costs:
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
        current_reading().assume(f"{table.place}: {reason}, so these columns are not used: {some_of(headers)}.")


def _one_demand_mw(demands: Table | None, options: ProblemOptions) -> float | None:
    return float(demands.numbers("demand")[0]) if demands else options.demand


def _join_curves_and_fuels(draft: UnitDraft, sources: Sources) -> CurveTable | None:
    """Complete the units' rows from the tables that hold for all periods. Returns any table of offers by unit."""
    sheets = sources.table("offers")
    offers = CurveTable.find(sheets) if sheets else None
    if offers and not offers.times:
        join_curve_table(draft.table, offers, draft.complaints)
        sources.mark_as_used("offers")
    for sheets in sources.parts("curves"):
        join_curve_table(draft.table, curve_table_in(sheets), draft.complaints)
    if sheets := sources.table("fuels"):
        join_fuels(draft.table, sheets)
    return offers


def _about(sources: Sources, table: UnitTable, units: list[Unit], options: ProblemOptions) -> About:
    about = read_about(sources.folder / "about.toml") if sources.folder else About()
    if options.revision_rules.reads_published_tables:
        about = read_about_sheet(sources.worksheet("about"), about)
    for name in options.measures or {}:
        if name not in (*units[0].curves, *_MEASURED_TABLES):
            raise InputError(f"measures: {unknown_name('curve or table', name, [*units[0].curves, *_MEASURED_TABLES])}")
        if name in about.measures and known_measure(about.measures[name]) != known_measure(table.measures[name]):
            raise InputError(f"measures: about.toml has {name} in {about.measures[name]}. Put that in the headers.")
    return replace(about, measures={**about.measures, **table.measures})


def _demands(sources: Sources, unit_count: int, options: ProblemOptions) -> Table | None:
    if options.demand is not None:
        sources.pass_over("demand")
        return None
    parts = sources.parts("demand")
    return read_demands(parts, unit_count, options) if parts else None


def _schedule_tables(
    name: str, sources: Sources, demands: Table, unit_count: int, options: ProblemOptions
) -> "ScheduleTables":
    from systems.dispatch.files.schedule_tables import ScheduleTables  # only here, as it needs SciPy

    if options.has_ac_losses:
        raise InputError(
            f"{name}: AC losses are for one hour, but {demands.place} is a schedule. Use --losses b or none, or "
            "give one --demand."
        )
    return ScheduleTables(sources, demands, unit_count, options)


def _leave_periods(
    name: str, sources: Sources, draft: UnitDraft, demands: Table | None, options: ProblemOptions
) -> None:
    """Account for all that a run for one hour has no use for."""
    if demands or options.demand is not None:
        options.refuse(name, "is run for one hour", "days", *([] if demands else ["areas"]))
    for table in _ONLY_FOR_SCHEDULES:
        sources.pass_over(table, "is for a schedule of several periods, and is not used for one hour")
    if draft.stores:
        current_reading().assume(f"{draft.table.place}: its storage units are not used for one hour.")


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
    return InputError(
        f"{name}: no demand is given. Pass --demand MW, or put a demand.csv beside the units.{advice} A table under "
        "another name needs --tables demand=FILE."
    )


def _fleet_for_one_period(
    name: str, sources: Sources, units: list[Unit], demand_mw: float | None, options: ProblemOptions
) -> Fleet:
    """One hour whose commitment is chosen is a schedule of one period."""
    losses = _kron_losses(name, sources, units, options)
    if demand_mw is None:
        raise _no_demand(name, sources)
    periods = hourly_periods(name, [demand_mw], [0.0], options.reserve)
    return Fleet(units, periods, np.full((len(units), 1), np.inf), losses)


def _kron_losses(name: str, sources: Sources, units: list[Unit], options: ProblemOptions) -> KronLosses | None:
    options.refuse(name, "runs without AC losses", "network", *NETWORK_SETTINGS)
    losses = None
    if sources.folder and options.losses != "none":
        losses = read_losses(sources.folder, [unit.name for unit in units], options.base_mva_of("losses"))
    if options.losses == "b" and losses is None:
        raise InputError(f"{name}: B losses need a folder with loss_b.csv beside units.csv; there is none.")
    return losses
