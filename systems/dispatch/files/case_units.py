"""A dispatch system straight from a MATPOWER case or a pandapower network."""

from copy import deepcopy
from pathlib import Path

import numpy as np

from systems.about import About
from systems.dispatch.files.ac_folder import ac_dispatch
from systems.dispatch.files.case_offers import Offer, offers_of
from systems.dispatch.files.switching_columns import asks_for_commitment
from systems.dispatch.files.unit_columns import UnitTable, read_unit_table
from systems.dispatch.files.unit_table import refuse_unreachable, units_of
from systems.dispatch.output_caps import capped_units
from systems.dispatch.problem import DispatchProblem
from systems.errors import InputError, unknown_name
from systems.network.extraction import grid_of
from systems.network.grid import Grid
from systems.network.pandapower_bridge import Net, idle_generators_at, read_network
from systems.options import NETWORK_SETTINGS, TABLE_SETTINGS, ProblemOptions
from systems.reading import sizes
from systems.reading.complaints import Complaints
from systems.reading.net_in_memory import NetInMemory
from systems.reading.numbers import Numerals
from systems.reading.tables import Cell, Row
from systems.reading.unread import note_unread_sheets

_HEADERS = {"cost_points": "cost_points (cost/h)"}  # a network's points are never per MWh


def read_case_dispatch(source: str | NetInMemory, options: ProblemOptions) -> DispatchProblem:
    name = str(source)
    refused = ("network", "planning", "base_mva", "per_unit", "reserve", *TABLE_SETTINGS)
    options.refuse(name, "is a network with its own units", *refused)
    if options.commitment == "choose":
        raise InputError(f"{name} is a network, whose generators all run. A commitment needs a table of units.")
    if options.losses == "b":
        raise InputError(f"{name} has no B matrix. Its losses are ac or none.")
    net = read_network(source)
    as_given = deepcopy(net)
    idle_generators_at(net, net.bus.index)
    grid = grid_of(net, name, options.revision_rules)
    sizes.check_limit(name, len(grid.generators), sizes.UNITS, "units")
    table = _table_of_generators(as_given, grid, options)
    units = units_of(table, options)
    about = About(measures=table.measures)
    refuse_unreachable(table, units)
    units = capped_units(units, options.caps)
    note_unread_sheets()
    if options.losses != "none":
        return ac_dispatch(name, units, net, grid, options.demand, options, about)

    options.refuse(name, "runs without AC losses", *NETWORK_SETTINGS)
    if grid.islands.any():
        raise InputError(
            f"{name} has {grid.islands.max() + 1} islands, which cannot supply each other. Without losses they would "
            "share one balance, so use AC losses."
        )
    net_load_mw = round((grid.loads_mva - grid.others_mva).real.sum() + grid.shunt_mw.sum(), 9)
    demand_mw = net_load_mw if options.demand is None else options.demand
    return DispatchProblem(name, units, demand_mw, None, options.objectives, about, options.revision_rules)


def _table_of_generators(net: Net, grid: Grid, options: ProblemOptions) -> UnitTable:
    offers = offers_of(net, grid, options)
    rows = [_as_row(grid.name, each.name, offer) for each, offer in zip(grid.generators, offers, strict=True)]
    if options.emissions:
        return _joined(rows, read_unit_table(Path(options.emissions).expanduser(), options))
    return UnitTable(grid.name, rows, {}, Complaints(grid.name))


def _as_row(source: str, name: str, offer: Offer) -> Row:
    numerals = Numerals([], points_are_usual=True)
    return {
        column: Cell(_as_text(value), f"{source}, generator {name}", _HEADERS.get(column, column), numerals)
        for column, value in {"unit": name, **offer}.items()
    }


def _as_text(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{float(value):.17e}" if np.isfinite(value) else ""


def _joined(rows: list[Row], table: UnitTable) -> UnitTable:
    """The generators' rows with the table's columns added, matched by unit or else by bus."""
    table.complaints.raise_any()
    doubled = sorted(table.rows[0].keys() & rows[0].keys() - {"unit", "bus"})
    if doubled:
        raise InputError(f"{table.place}, header: the network already gives {doubled[0]}.")
    for name in (*asks_for_commitment(table.rows[0]), "p_start", "p_stop", "reserve"):
        if name in table.rows[0]:
            raise InputError(f"{table.place}, header: a network's generators all run, so {name} does not apply.")
    key = "unit" if "unit" in table.rows[0] else "bus"

    def key_of(row: Row) -> str:
        return row["unit"].name() if key == "unit" else str(row["bus"].whole_number())

    waiting = {key_of(row): row for row in rows}
    if len(waiting) < len(rows):
        names = ", ".join(row["unit"].text for row in rows)
        raise InputError(f"{table.place}: some generators share a bus, so add a column 'unit' with: {names}.")
    known = list(waiting)
    for extra in table.rows:
        name = key_of(extra)
        if name not in waiting:
            raise extra[key].error(f"{key} {name} appears twice." if name in known else unknown_name(key, name, known))
        row = waiting.pop(name)
        bus = row["bus"].whole_number()
        if "bus" in extra and extra["bus"].whole_number() != bus:
            raise extra["bus"].error(f"unit {name} is at bus {bus} in the network.")
        row.update(extra | row)
    if waiting:
        raise InputError(f"{table.place}: no row for {key} {next(iter(waiting))}. A clean unit needs a row of zeros.")
    return table._replace(rows=rows)
