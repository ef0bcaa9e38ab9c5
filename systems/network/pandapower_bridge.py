"""Networks in and out of pandapower. This is the only module that imports it, and actors never do."""

import copy
import inspect
import logging
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
from pandapower.converter.pypower import from_ppc

from systems.errors import InputError, look_up
from systems.network.json_screen import screen_network_json
from systems.network.matpower.case_file import read_case
from systems.network.matpower.columns import Case
from systems.network.matpower.rules import as_operated, dc_injections, for_pandapower
from systems.reading import sizes
from systems.reading.net_in_memory import NetInMemory
from systems.reading.session import current_reading
from systems.reading.text import read_text
from systems.revisions import Rules

Net = Any  # a pandapowerNet
LOAD_TABLES = ("load", "motor", "asymmetric_load")
SOURCE_TABLES = ("ext_grid", "gen", "sgen")
_UNIT, _VOLTAGE_OF = "unit", "voltage_of"  # our columns in those
_HOW_TO_SOLVE = (
    *("tolerance_mva", "algorithm", "max_iteration", "numba", "lightsim2grid"),
    *("init", "init_vm_pu", "init_va_degree"),
)
_CASE = "_matpower_case"  # pandapower does not save keys that start with an underscore


@contextmanager
def _quietly(failure: str) -> Iterator[None]:
    """Silence pandapower's logs and warnings, and turn its many kinds of exception into InputError."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{failure}: {error}") from None
    finally:
        logger.setLevel(level)


def read_network(source: str | Path | NetInMemory) -> Net:
    """Read a file or a built-in case, or copy a network in memory. Its bus index is the user's own numbering."""
    with _quietly(f"{source}: not a network that pandapower can use"):
        net = _read(source)
    sizes.check_limit(source, len(net.bus), sizes.BUSES, "buses")
    return net


def _read(source: str | Path | NetInMemory) -> Net:
    if isinstance(source, NetInMemory):
        return copy.deepcopy(source.net)
    path = Path(source).expanduser()
    if not path.suffix:
        return _built_in(str(source))
    if path.suffix.lower() in (".m", ".mat"):
        return _from_case(as_operated(read_case(path), str(source)), str(source))
    if path.suffix.lower() != ".json":
        raise InputError(f"{source}: a network is a pandapower .json, a MATPOWER .m or .mat, or a built-in name.")
    return network_from_json(read_text(path), source)


def _from_case(case: Case, name: str) -> Net:
    net = from_ppc(for_pandapower(case))
    net[_CASE] = case
    net.ext_grid["controllable"] = True  # in MATPOWER it is a generator like the others
    for line, bus, power_mva in dc_injections(case):
        pp.create_sgen(net, bus, power_mva.real, power_mva.imag, name=line, controllable=False)
        current_reading().note(
            f"{name}: DC lines (mpc.dcline) are fixed injections, by their PF, QF, QT, LOSS0 and LOSS1. They are "
            "not dispatched, and hold no voltage."
        )
    return net


def case_of(net: Net) -> Case | None:
    """The MATPOWER case, as operated, if the network came from one."""
    return net.get(_CASE)


def network_from_json(text: str, source: object) -> Net:
    screen_network_json(text, source)
    net = pp.from_json_string(text, convert=True)
    if not isinstance(net, pp.pandapowerNet) or not len(net.bus):
        raise ValueError("it has no buses")
    return net


def network_json(net: Net) -> str:
    with _quietly("the network cannot be written as JSON"):
        return str(pp.to_json(net))


def _built_in(name: str) -> Net:
    net = look_up("network", name, _built_in_makers())()
    if name.startswith("case"):
        _number_buses_as_matpower(net, name)
        net.ext_grid["controllable"] = True  # in MATPOWER it is a generator like the others
    if name == "case57":
        current_reading().note(
            "pandapower's case57 is not MATPOWER's: its voltages fall far lower. ieee57 bundles the original."
        )
    return net


def _built_in_makers() -> dict[str, Callable[[], Net]]:
    """The public functions of `pandapower.networks` that need no argument, by name."""
    return {
        name: function
        for name, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks")
        and not name.startswith("_")
        and _needs_no_argument(function)
    }


def _needs_no_argument(function: Callable[..., Any]) -> bool:
    return all(
        parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
        for parameter in inspect.signature(function).parameters.values()
    )


def _number_buses_as_matpower(net: Net, name: str) -> None:
    """pandapower counts the buses of its MATPOWER cases from 0, and names them by MATPOWER's numbers or one less."""
    names = net.bus.name.astype(str)
    are_names_numbers = names.str.isdigit().all() and names.is_unique
    numbers = (names.astype(int) if are_names_numbers else net.bus.index).to_numpy()
    if numbers.min() == 0 or name.endswith(("pegase", "rte")):
        numbers = numbers + 1
    pp.toolbox.reindex_buses(net, dict(zip(net.bus.index, numbers, strict=True)))


def replace_loads(net: Net, loads_mva: Mapping[int, complex]) -> None:
    for table in LOAD_TABLES:
        net[table] = net[table].iloc[:0]
    values = np.array(list(loads_mva.values()))
    pp.create_loads(net, list(loads_mva), p_mw=values.real, q_mvar=values.imag)


def idle_generators_at(net: Net, buses: Collection[int]) -> None:
    """Zero the output of the generators that dispatched units stand for; they still hold their voltage."""
    net.gen.loc[net.gen.bus.isin(buses), "p_mw"] = 0.0
    if "controllable" in net.sgen:
        net.sgen.loc[net.sgen.bus.isin(buses) & net.sgen.controllable.eq(True), "p_mw"] = 0.0


def scale_loads(net: Net, factor: float, rules: Rules) -> None:
    net.load[["p_mw", "q_mvar"]] *= factor
    if rules.scales_every_load:
        for table in LOAD_TABLES[1:]:
            net[table]["scaling"] *= factor


def with_plan(text: str, load_factor: float, rules: Rules, units: Sequence[tuple[str, int, float, float]]) -> Net:
    """The stored network with its loads scaled, and a static generator for each (name, bus, MW, Mvar)."""
    net = _stored(text)
    scale_loads(net, load_factor, rules)
    for name, bus, p_mw, q_mvar in units:
        pp.create_sgen(net, bus, p_mw=p_mw, q_mvar=q_mvar, name=name)
    return net


def mark_units(net: Net, units: Sequence[tuple[str, int, tuple[str, int] | None]], node_of: Mapping[int, int]) -> None:
    """Note in the tables which element each (name, bus, element) stands for, so that `with_dispatch` finds it.

    A unit without an element gets a static generator.
    """
    first_at = {node_of[bus]: name for name, bus, _ in reversed(units)}
    for table in SOURCE_TABLES:
        net[table][_UNIT] = None
        net[table][_VOLTAGE_OF] = np.array([first_at.get(node_of.get(bus, -1)) for bus in net[table].bus], object)
    for name, bus, element in units:
        table, index = element or ("sgen", pp.create_sgen(net, bus, 0.0, name=name))
        net[table].loc[index, _UNIT] = name


def with_dispatch(text: str, point: Mapping[str, Any]) -> Net:
    """The stored network with the outputs, and any set points, of a row of a front."""
    net = _stored(text)
    for table in SOURCE_TABLES:
        sources = net[table]
        for index, unit, leader in zip(sources.index, sources[_UNIT], sources[_VOLTAGE_OF], strict=True):
            if table != "sgen" and point.get(f"v_{leader}") is not None:
                sources.loc[index, "vm_pu"] = point[f"v_{leader}"]
            if isinstance(unit, str) and table != "ext_grid":
                if table == "sgen":
                    sources.loc[index, "q_mvar"] = point.get(
                        f"q_{unit}", sources.q_mvar[index] * sources.scaling[index]
                    )
                sources.loc[index, ["p_mw", "scaling"]] = point[f"p_{unit}"], 1.0
        net[table] = sources.drop(columns=_VOLTAGE_OF)
    return net


def _stored(text: str) -> Net:
    with _quietly("the stored network cannot be read"):
        return network_from_json(text, "the stored network")


def prepare_power_flow(net: Net, name: str) -> None:
    """Have pandapower build its matrices and starting voltages, in net._ppc, without iterating."""
    results = {table: net[table].copy() for table in net if table.startswith("res_")}
    for option in _HOW_TO_SOLVE:
        net.user_pf_options.pop(option, None)
    with _quietly(f"{name}: pandapower cannot set up a power flow"):
        pp.runpp(net, tolerance_mva=1e30, init_va_degree="flat", numba=False, lightsim2grid=False)
    net.update(results, converged=False)  # what that left is no solution
