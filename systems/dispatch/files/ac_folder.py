"""Put a table of units on its network."""

from collections.abc import Sequence
from pathlib import Path

from systems.about import About
from systems.dispatch.ac.network import AcNetwork
from systems.dispatch.ac.problem import AcDispatchProblem
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.network.extraction import grid_of
from systems.network.grid import Grid
from systems.network.pandapower_bridge import (
    Net,
    idle_generators_at,
    mark_units,
    network_json,
    read_network,
    replace_loads,
    scale_loads,
)
from systems.options import ProblemOptions
from systems.reading.sheets import table_named
from systems.reading.tables import read_table


def read_ac_dispatch(
    name: str,
    folder: Path | None,
    network: Path | None,
    units: Sequence[Unit],
    demand_mw: float | None,
    options: ProblemOptions,
    about: About,
) -> AcDispatchProblem:
    homeless = [unit.name for unit in units if unit.bus is None]
    if homeless:
        raise InputError(f"{name}: AC losses need each unit's bus, in a column 'bus'; unit {homeless[0]} has none.")
    files = [network] if network else _network_files(folder)
    if not options.network and len(files) != 1:
        raise InputError(
            f"{name}: AC losses need a network. Pass --network with a file or a built-in case, or put one "
            "network.json, network.m or network.mat in the folder."
        )
    net = read_network(options.network or files[0])
    loads = table_named(folder, "bus_load") if folder else None
    if loads:
        replace_loads(net, _read_loads_mva(loads, net))
    idle_generators_at(net, [unit.bus for unit in units if unit.bus is not None])
    grid = grid_of(net, str(options.network or f"{name}'s {files[0].name}"), options.revision_rules)
    return ac_dispatch(name, units, net, grid, demand_mw, options, about)


def ac_dispatch(
    name: str,
    units: Sequence[Unit],
    net: Net,
    grid: Grid,
    demand_mw: float | None,
    options: ProblemOptions,
    about: About,
) -> AcDispatchProblem:
    """The problem, with the network that its results keep for `export`."""
    network = AcNetwork(grid, units, demand_mw, options)
    problem = AcDispatchProblem(name, units, network, options.objectives, about, options.revision_rules)
    scale_loads(net, network.load_factor, options.revision_rules)
    elements = [grid.generators[of_unit[0]].element if of_unit else None for of_unit in network.generators]
    marks = [(unit.name, unit.bus or 0, element) for unit, element in zip(units, elements, strict=True)]
    mark_units(net, marks, grid.node_of)
    problem.network_json = network_json(net)
    return problem


def _network_files(folder: Path | None) -> list[Path]:
    paths = [folder / f"network.{suffix}" for suffix in ("json", "m", "mat")] if folder else []
    return [path for path in paths if path.exists()]


def _read_loads_mva(path: Path, net: Net) -> dict[int, complex]:
    loads_mva: dict[int, complex] = {}
    table = read_table(path, required=("bus", "p", "q"))
    table.convert("p", "MW")
    table.convert("q", "Mvar")
    table.note_unused(["bus", "p", "q"])
    for row in table:
        bus = row["bus"].whole_number()
        if bus in loads_mva or bus not in net.bus.index:
            raise row["bus"].error(f"bus {bus} {'appears twice' if bus in loads_mva else 'is not in the network'}.")
        loads_mva[bus] = complex(row["p"].number(), row["q"].number())
    return loads_mva
