"""From a PyPSA network, as a file, a folder or an object, to its problem."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from systems.errors import InputError, some_of
from systems.options import ProblemOptions
from systems.problem import chosen_objectives
from systems.pypsa import door
from systems.pypsa.door import Network
from systems.pypsa.emissions import FACTOR, note_factors, read_factors, refuse_missing_factors, set_factors
from systems.pypsa.folder import read_folder
from systems.pypsa.layout import readout_of
from systems.pypsa.model import CO2, GLOBAL, Model
from systems.pypsa.problem import PypsaProblem, Source
from systems.pypsa.totals import TOTAL_COST, totals_of
from systems.reading.session import current_reading, how_to_set
from systems.reading.text import read_bytes

_MOST_WARNINGS = 5
_COUNTED = ("Bus", "Generator", "Load", "StorageUnit", "Store", "Line", "Transformer", "Link", "Process")
# PyPSA's warnings that say nothing of the optimum.
_HARMLESS = re.compile(r"Importing network from PyPSA version|carriers which are not defined|have zero r\b|no attached")
_HOW_TO_GIVE_FACTORS = f"Give a table with the columns carrier and {FACTOR}: {how_to_set({'emissions': 'co2.csv'})}."


def read_pypsa(given: Path | Network, name: str, options: ProblemOptions) -> PypsaProblem:
    options.refuse_all_but(name, "is a PyPSA network", "limit", "emissions")
    emissions = Path(options.emissions).expanduser() if options.emissions else None
    with door.using_pypsa(name, "read it") as read_warnings:
        network, netcdf = _network_in(given, emissions)
        if not len(network.components["Bus"].static):
            raise InputError(f"{name}: PyPSA finds no buses in it.")
        factors = read_factors(emissions, network) if emissions else {}
        set_factors(network, factors)
        refuse_missing_factors(name, network)
    with door.using_pypsa(name, "build its model") as model_warnings:
        model = Model(name, network)
        if not isinstance(given, Path):
            _refuse_added_parts(name, door.attached_model(given), model)
        _refuse_missing_co2(name, model, options)
        problem = problem_of(name, model, Source(netcdf, _facts(model, factors)))
        note_factors(network, factors)
        assumptions = list(_notices(model))
    for assumption in assumptions:
        current_reading().assume(assumption)
    for notice in _warnings([*read_warnings, *model_warnings]):
        current_reading().note(notice)
    wanted = [each.lower() for each in options.objectives or model.objectives]
    return problem.with_objectives(
        sorted(chosen_objectives(name, wanted, model.objectives), key=model.objectives.index)
    )


def problem_of(name: str, model: Model, source: Source) -> PypsaProblem:
    readout = readout_of(model)
    totals = totals_of(model.programme, model.objectives, readout, model.network.objective_constant)
    return PypsaProblem(name, model.programme, readout, totals, source)


def _network_in(given: Path | Network, emissions: Path | None) -> tuple[Network, bytes]:
    """A network of our own, and the same in netCDF."""
    if not isinstance(given, Path):
        network = door.copy_of(given)
    elif given.is_dir():
        network = read_folder(given, emissions)
    else:
        content = read_bytes(given)
        network = door.from_bytes(content, given.suffix.lower())
        if given.suffix.lower() == ".nc":
            return network, content
    return network, door.as_bytes(network)


def _refuse_added_parts(name: str, theirs: Any, model: Model) -> None:
    if theirs is None:
        return
    ours = model.linopy
    added = [each for each in theirs.variables if each not in ours.variables]
    added += [each for each in theirs.constraints if each not in ours.constraints]
    if added:
        raise InputError(
            f"{name}: its attached model has {some_of(added)}, which the network's own data does not give. They would "
            "be lost, as the model is built anew. To go without them, first run: del network.model"
        )


def _refuse_missing_co2(name: str, model: Model, options: ProblemOptions) -> None:
    wanted = [each.lower() for each in (*(options.objectives or ()), *(cap.name for cap in options.caps))]
    if CO2 in model.objectives:
        return
    cause = f"no generator or store has a carrier with {FACTOR}"
    if CO2 in wanted or options.emissions:
        raise InputError(f"{name}: {cause}, so it has no co2. {'' if options.emissions else _HOW_TO_GIVE_FACTORS}")
    if not options.objectives:
        current_reading().note(f"Only the cost is minimised, as {cause}. {_HOW_TO_GIVE_FACTORS}")


def _facts(model: Model, factors: dict[str, float]) -> dict[str, Any]:
    network = model.network
    counts = {each.list_name: len(each.names) for each in network.components if each.name in _COUNTED}
    return {
        "components": counts,
        "snapshots": [len(network.snapshots), str(network.snapshots[0]), str(network.snapshots[-1])],
        "hours": float(network.snapshot_weightings["generators"].sum()),
        "scenarios": list(map(str, network.scenarios)),
        "risk_preference": network.risk_preference,  # which netCDF does not keep
        "factors": factors,
        "constraints": {
            name.removeprefix(f"{GLOBAL}-"): model.rows(name).ravel().tolist()
            for name in model.linopy.constraints
            if name.startswith(GLOBAL)
        },
        "size": [*model.programme.matrix.shape[::-1], int(model.programme.is_whole.sum())],
    }


def _notices(model: Model) -> Iterator[str]:
    network = model.network
    constraints = network.components[GLOBAL].static
    for index, row in constraints.iterrows():
        name = index[-1] if network.has_scenarios else index
        rule = f"{name} ({row.type or 'of no type'}: {row.carrier_attribute} {row.sense} {row.constant:.10g})"
        if f"{GLOBAL}-{name}" not in model.linopy.constraints:
            yield f"The network's constraint {rule} has no effect, as PyPSA gives it no row."
        elif row.type == "primary_energy" and row.carrier_attribute == FACTOR:
            yield f"The network's own CO2 limit {rule} stays in force. Remove it to see the front beyond it."
        else:
            yield f"The network's own constraint {rule} stays in force."
    if network.objective_constant:
        yield (
            f"As in PyPSA's objective, cost leaves out {network.objective_constant:,.10g}, the capital cost of the "
            f"extendable capacity that already stands. The column {TOTAL_COST} includes it."
        )
    if network.has_periods:
        yield "The investment periods are optimised together, as with multi_investment_periods=True in PyPSA."
    if network.has_scenarios:
        yield "Each scenario counts by its probability, in co2 and in the energies too. A limit is on that mean."


def _warnings(texts: list[str]) -> list[str]:
    telling = [text for text in dict.fromkeys(texts) if not _HARMLESS.search(text)]
    notices = [f"PyPSA warns: {text:.300}" for text in telling[:_MOST_WARNINGS]]
    if len(telling) > _MOST_WARNINGS:
        notices.append(f"PyPSA has {len(telling) - _MOST_WARNINGS} more warnings; its consistency_check lists them.")
    return notices
