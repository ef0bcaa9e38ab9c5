"""The elements of a pandapower network that take or give power. Each is modelled, or named."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from systems.errors import InputError, some_of
from systems.network.grid import Generator
from systems.network.matpower import columns as col
from systems.network.pandapower_bridge import LOAD_TABLES, SOURCE_TABLES, Net, case_of
from systems.reading.session import current_reading

_OTHER_POWERS = ("sgen", "asymmetric_sgen", "storage", "ward", "xward", "shunt", "gen", "ext_grid")
# These amount to admittances, constant powers and held voltages. Protection acts only in fault studies.
_MODELLED = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "protection", *LOAD_TABLES, *_OTHER_POWERS}
_UNMODELLED_OPTIONS = ("enforce_q_lims", "enforce_p_lims", "distributed_slack", "tdpf")


def refuse_unmodelled(net: Net, name: str) -> None:
    """Raise InputError if the network has elements or options that our power flow would silently ignore."""
    found = [
        some_of([f"{table} {index}" for index in in_service(net, table).index])
        for table, content in net.items()
        if table not in _MODELLED and "in_service" in getattr(content, "columns", ()) and content.in_service.any()
    ]
    shares = in_service(net, "load").filter(regex="^const_[zi]").fillna(0)
    dependent = [f"load {index}" for index in shares.index[shares.to_numpy().any(axis=1)]]
    if dependent:
        found.append(f"voltage-dependent loads ({some_of(dependent)})")
    found += [f"the option {option}" for option in _UNMODELLED_OPTIONS if net.user_pf_options.get(option)]
    if found:
        raise InputError(
            f"{name}: the power flow does not model {'; '.join(found)}. Take them out of service or replace them."
        )


def in_service(net: Net, table: str) -> Any:
    return net[table][net[table].in_service.astype(bool)]


def stated_flag(element: Any, column: str) -> bool | None:
    """An element's flag, or None where the table has no such column or the cell is empty."""
    flag = element.get(column)
    return bool(flag) if isinstance(flag, bool | np.bool_ | int | float) and flag == flag else None


def title_of(net: Net, table: str, element: Any) -> str:
    """An element's name in messages, as the user's file would call it."""
    if not case_of(net):
        return f"{table} {element.name} at bus {element.bus}"
    label = element["name"] if isinstance(element["name"], str) else ""
    if label.isdigit():
        label = f"generator {label}"
    elif not label:
        label = "the shunt" if table == "shunt" else "the load"
    return f"{label} at bus {element.bus}"


def loads_mva(net: Net, table: str) -> Any:
    """The complex power that each load of a table takes, by its index, for those in service."""
    loads = in_service(net, table)
    if table == "motor":
        p_mw = loads.pn_mech_mw * loads.loading_percent / loads.efficiency_percent
        return (p_mw + 1j * p_mw * np.tan(np.arccos(loads.cos_phi.astype(float)))) * loads.scaling
    phases = [""] if table == "load" else ["_a", "_b", "_c"]
    return sum(loads[f"p{phase}_mw"] + 1j * loads[f"q{phase}_mvar"] for phase in phases) * loads.scaling


def account_for_idle_elements(net: Net, name: str, node_of: Mapping[int, int]) -> None:
    """Refuse a load that is cut off, as no solution could supply it. Name whatever else has no say."""
    supplied_buses = list(node_of)
    _refuse_cut_off_loads(net, name, supplied_buses)
    _note_elements_left_out(net, name, supplied_buses)
    _note_undispatched_flexibility(net, name, supplied_buses)


def _refuse_cut_off_loads(net: Net, name: str, supplied_buses: list[int]) -> None:
    for table in LOAD_TABLES:
        loads = in_service(net, table)
        for index, load in loads[~loads.bus.isin(supplied_buses)].iterrows():
            if net.bus.in_service.get(load.bus) and loads_mva(net, table)[index]:
                which = "" if case_of(net) else f" ({table} {index})"
                raise InputError(
                    f"{name}: the load at bus {load.bus} is cut off from every source{which}, so no solution is "
                    "feasible. Reconnect it, or take it out of service."
                )


def _note_elements_left_out(net: Net, name: str, supplied_buses: list[int]) -> None:
    left_out = []
    for table in (*LOAD_TABLES, *_OTHER_POWERS):
        elements = in_service(net, table)
        unsupplied = elements[~elements.bus.isin(supplied_buses)]
        left_out += [title_of(net, table, element) for _, element in unsupplied.iterrows()]
    if left_out:
        current_reading().note(f"{name}: left out, as the bus is out of service or cut off: {some_of(left_out)}.")


def _note_undispatched_flexibility(net: Net, name: str, supplied_buses: list[int]) -> None:
    frozen = []
    for table in ("load", "storage"):
        elements = in_service(net, table)
        if "controllable" in elements:
            flexible = elements[elements.controllable.eq(True) & elements.bus.isin(supplied_buses)]
            frozen += [title_of(net, table, element) for _, element in flexible.iterrows()]
    if frozen:
        current_reading().note(
            f"{name}: controllable loads and storage are not dispatched. These keep their p_mw, and their limits "
            f"and costs are not counted: {some_of(frozen)}."
        )


def generators_of(net: Net, node_of: Mapping[int, int]) -> list[Generator]:
    """The generators that are in service and supplied, in the order of the user's file."""
    generators = list(_generators(net, node_of))
    return sorted(generators, key=lambda generator: int(generator.name)) if case_of(net) else generators


def _generators(net: Net, node_of: Mapping[int, int]) -> Iterator[Generator]:
    case = case_of(net)
    # MATPOWER's generators at one bus hold its voltage together; pandapower's static generators never do.
    held_buses = {*case.bus[case.bus[:, col.BUS_TYPE] != col.PQ, col.BUS_I]} if case else set()
    for table in SOURCE_TABLES:
        for index, element in in_service(net, table).iterrows():
            is_controllable = stated_flag(element, "controllable")
            if element.bus not in node_of or (table == "sgen" and not is_controllable):
                continue
            least_mvar, most_mvar = np.array([element.get(f"{end}_q_mvar") for end in ("min", "max")], float)
            yield Generator(
                name=element["name"] if case else f"{table}{index}",
                title=title_of(net, table, element),
                element=(table, int(index)),
                bus=int(element.bus),
                node=node_of[element.bus],
                holds_voltage=table != "sgen" or element.bus in held_buses,
                has_fixed_voltage=not is_controllable if table == "ext_grid" else is_controllable is False,
                fixed_mvar=element.q_mvar * element.scaling if table == "sgen" else 0.0,
                limits_mvar=(float(np.fmax(least_mvar, -np.inf)), float(np.fmin(most_mvar, np.inf))),
            )
