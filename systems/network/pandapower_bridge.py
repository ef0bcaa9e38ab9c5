"""Networks in and out of pandapower. This is the only module that imports it, and actors never do."""

import inspect
import logging
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
from pandapower.converter.pypower import from_ppc

from systems import limits
from systems.errors import InputError, look_up
from systems.network.matpower import for_pandapower, read_case
from systems.reading.text import read_text

Net = Any  # a pandapowerNet


@contextmanager
def _quietly(failure: str) -> Iterator[None]:
    """Without pandapower's chatter, and with its many kinds of exception as bad input."""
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


def read_network(source: str | Path) -> Net:
    """A file or a built-in case. Its bus index is the numbering that the user knows."""
    with _quietly(f"{source}: not a network that pandapower can use"):
        net = _read(source)
    limits.check_limit(source, len(net.bus), limits.BUSES, "buses")
    return net


def _read(source: str | Path) -> Net:
    path = Path(source).expanduser()
    if not path.suffix:
        return _built_in(str(source))
    if path.suffix.lower() in (".m", ".mat"):
        return from_ppc(for_pandapower(read_case(path)))
    if path.suffix.lower() != ".json":
        raise InputError(f"{source}: a network is a pandapower .json, a MATPOWER .m or .mat, or a built-in name.")
    return network_from_json(read_text(path))


def network_from_json(text: str) -> Net:
    net = pp.from_json_string(text, convert=True)
    if not isinstance(net, pp.pandapowerNet) or not len(net.bus):
        raise ValueError("it has no buses")
    return net


def network_json(net: Net) -> str:
    return str(pp.to_json(net))


def _built_in(name: str) -> Net:
    makers = {
        each: function
        for each, function in inspect.getmembers(pandapower.networks, inspect.isfunction)
        if function.__module__.startswith("pandapower.networks")
        and not each.startswith("_")
        and all(
            p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in inspect.signature(function).parameters.values()
        )
    }
    net = look_up("network", name, makers)()
    if name.startswith("case"):  # pandapower counts these from 0, and names them by MATPOWER's numbers or one less
        names = net.bus.name.astype(str)
        numbers = (names.astype(int) if names.str.isdigit().all() and names.is_unique else net.bus.index).to_numpy()
        one_less = numbers.min() == 0 or name.endswith(("pegase", "rte"))
        pp.toolbox.reindex_buses(net, dict(zip(net.bus.index, numbers + one_less, strict=True)))
    return net


def replace_loads(net: Net, loads_mva: Mapping[int, complex]) -> None:
    net.load = net.load.iloc[:0]
    values = np.array(list(loads_mva.values()))
    pp.create_loads(net, list(loads_mva), p_mw=values.real, q_mvar=values.imag)


def idle_generators_at(net: Net, buses: Collection[int]) -> None:
    """Zero the output of the generators that dispatched units stand for; they still hold their voltage."""
    net.gen.loc[net.gen.bus.isin(buses), "p_mw"] = 0.0
    if "controllable" in net.sgen:
        net.sgen.loc[net.sgen.bus.isin(buses) & net.sgen.controllable.eq(True), "p_mw"] = 0.0


def with_plan(text: str, load_factor: float, units: Sequence[tuple[str, int, float, float]]) -> Net:
    """The stored network with its loads scaled, and a static generator for each (name, bus, MW, Mvar)."""
    with _quietly("the stored network cannot be read"):
        net = network_from_json(text)
    net.load[["p_mw", "q_mvar"]] *= load_factor
    for name, bus, p_mw, q_mvar in units:
        pp.create_sgen(net, bus, p_mw=p_mw, q_mvar=q_mvar, name=name)
    return net


def prepare_power_flow(net: Net, name: str) -> None:
    """Have pandapower build its matrices and starting voltages, in net._ppc, without iterating."""
    for option in ("tolerance_mva", "algorithm", "init", "max_iteration", "numba", "lightsim2grid"):
        net.user_pf_options.pop(option, None)  # how to solve, which does not change the solution
    with _quietly(f"{name}: pandapower cannot set up a power flow"):
        pp.runpp(net, tolerance_mva=1e30, numba=False, lightsim2grid=False)
