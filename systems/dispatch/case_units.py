"""A dispatch system straight from a MATPOWER case or a pandapower network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from systems import limits
from systems.about import About
from systems.dispatch.ac_problem import AcDispatchProblem
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.unit_columns import USUAL_COLUMNS
from systems.dispatch.unit_table import check_unit_table, units_of
from systems.errors import InputError, unknown_name
from systems.network.extraction import grid_of
from systems.network.limits import Limits
from systems.network.matpower import Case, read_case
from systems.network.pandapower_bridge import Net, idle_generators_at, read_network
from systems.options import ProblemOptions
from systems.reading.numbers import Numerals
from systems.reading.sheets import sheets_of
from systems.reading.tables import Cell, Row, find_table, missing_columns

_GEN_BUS, _GEN_STATUS, _P_MAX, _P_MIN = 0, 7, 8, 9  # columns of mpc.gen
_POLYNOMIAL = 2  # the model in mpc.gencost
Generator = tuple[str, dict[str, float]]  # a name, and numbers under the columns of a unit table


def read_case_dispatch(source: str, options: ProblemOptions) -> DispatchProblem:
    options.refuse(source, "is a network with its own units", "network", "planning", "base_mva", "per_unit")
    if options.losses == "b":
        raise InputError(f"{source} has no B matrix. Its losses are ac or none.")
    net, path = read_network(source), Path(source).expanduser()
    is_matpower = path.suffix.lower() in (".m", ".mat")
    generators = list(_matpower_generators(source, read_case(path)) if is_matpower else _net_generators(source, net))
    limits.check_limit(source, len(generators), limits.UNITS, "units")
    if not generators:
        raise InputError(f"{source}: it has no generator in service.")
    rows = [_as_row(source, *generator) for generator in generators]
    if options.emissions:
        _join(rows, Path(options.emissions).expanduser(), options)
    units = units_of(options.emissions or source, rows, options)

    idle_generators_at(net, [unit.bus for unit in units if unit.bus is not None])
    grid, about = grid_of(net, source), About()
    if options.losses == "none":
        options.refuse(source, "runs without AC losses", "enforce", "voltage_limits")
        net_load_mw = round((grid.loads_mva - grid.others_mva).real.sum() + grid.shunt_mw.sum(), 9)
        demand_mw = net_load_mw if options.demand is None else options.demand
        return DispatchProblem(source, units, demand_mw, None, options.objectives, about)
    network_limits = Limits(grid, options.enforce or (), options.voltage_limits)
    return AcDispatchProblem(source, units, grid, options.demand, network_limits, options.objectives, about)


def _matpower_generators(source: str, case: Case) -> Iterator[Generator]:
    """Named by their row in mpc.gen."""
    costs = case.get("gencost", np.empty((0, 0)))
    if len(costs) < len(case["gen"]) or costs.shape[1] < 5:
        raise InputError(f"{source}: mpc.gencost is missing, or has no costs for some rows of mpc.gen.")
    for number, (gen, cost) in enumerate(zip(case["gen"], costs, strict=False), 1):  # further rows price Q
        if gen[_GEN_STATUS] <= 0:
            continue
        terms = cost[4 : 4 + int(cost[3])][::-1]  # the file has the highest power first
        if cost[0] != _POLYNOMIAL or len(terms) != cost[3] or terms[4:].any():
            raise InputError(f"{source}: row {number} of mpc.gencost is not a polynomial of degree 3 or less.")
        curve = {f"cost_c{power}": terms[power] if power < len(terms) else 0.0 for power in range(4)}
        yield str(number), {"bus": gen[_GEN_BUS], "p_min": gen[_P_MIN], "p_max": gen[_P_MAX], **curve}


def _net_generators(source: str, net: Net) -> Iterator[Generator]:
    """Named by table and index, as gen0. One that is not controllable is a must-run unit."""
    for kind in ("ext_grid", "gen", "sgen"):
        for index, element in net[kind][net[kind].in_service].iterrows():
            flag, name = element.get("controllable"), f"{kind}{index}"
            is_stated = isinstance(flag, bool | np.bool_)
            if not net.bus.in_service[element.bus] or (kind == "sgen" and not (is_stated and flag)):
                continue
            is_fixed = kind == "gen" and is_stated and not flag and not element.slack
            costs = net.poly_cost[(net.poly_cost.et == kind) & (net.poly_cost.element == index)]
            if len(costs) != 1 and not (is_fixed and costs.empty):
                raise InputError(f"{source}: {name} needs one row in poly_cost. Piecewise-linear costs are not read.")
            numbers = {"bus": element.bus}
            for column, own in (("p_min", "min_p_mw"), ("p_max", "max_p_mw")):
                numbers[column] = element.p_mw * element.scaling if is_fixed else element.get(own, np.nan)
            for power, own in enumerate(("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")):
                numbers[f"cost_c{power}"] = costs[own].sum(skipna=False)
            yield name, numbers


def _as_row(source: str, name: str, numbers: dict[str, float]) -> Row:
    texts = {column: f"{float(value):.17e}" if np.isfinite(value) else "" for column, value in numbers.items()}
    numerals = Numerals([], points_are_usual=True)
    return {
        column: Cell(text, f"{source}, generator {name}", column, numerals)
        for column, text in {"unit": name, **texts}.items()
    }


def _join(rows: list[Row], path: Path, options: ProblemOptions) -> None:
    """Add the table's columns to each generator's row, matched by unit or else by bus."""
    sheets = sheets_of(path)
    table = find_table(sheets, USUAL_COLUMNS, lambda names: len(names) > 1 and bool({"unit", "bus"} & set(names)))
    if table is None:
        raise missing_columns(sheets, ["bus"], USUAL_COLUMNS)
    check_unit_table(table, options)
    if doubled := sorted(table.headers.keys() & rows[0].keys() - {"unit", "bus"}):
        raise InputError(f"{table.place}, header: the network already gives {doubled[0]}.")
    key = "unit" if "unit" in table.headers else "bus"

    def key_of(row: Row) -> str:
        return row["unit"].name() if key == "unit" else str(row["bus"].whole_number())

    waiting = {key_of(row): row for row in rows}
    if len(waiting) < len(rows):
        names = ", ".join(row["unit"].text for row in rows)
        raise InputError(f"{table.place}: some generators share a bus, so add a column 'unit' with: {names}.")
    known = list(waiting)
    for extra in table:
        if (name := key_of(extra)) not in waiting:
            raise extra[key].error(f"{key} {name} appears twice." if name in known else unknown_name(key, name, known))
        row = waiting.pop(name)
        if "bus" in extra and extra["bus"].whole_number() != (bus := row["bus"].whole_number()):
            raise extra["bus"].error(f"unit {name} is at bus {bus} in the network.")
        row.update(extra | row)
    if waiting:
        raise InputError(f"{table.place}: no row for {key} {next(iter(waiting))}. A clean unit needs a row of zeros.")
