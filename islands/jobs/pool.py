"""`islands.pool`: earlier results and other tools' fronts, measured side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.archipelago.history import History
from islands.comparison.measuring import Measurements
from islands.comparison.reference import given_reference
from islands.comparison.standings import baseline_among
from islands.errors import NothingFeasibleError
from islands.kinds import kind_of
from islands.pooling.entries import Entry, PooledFronts
from islands.pooling.front_files import objectives_in
from islands.pooling.input_fronts import entries_of
from islands.pooling.inputs import Input, Inputs, read_inputs
from islands.pooling.shared_problem import SharedProblem, shared_problem
from islands.report.page import save_with_page
from islands.results.answers import with_answers
from islands.results.assembly import front_section
from islands.results.folder import FORMAT_VERSION, destination
from islands.results.record import Record, Summary
from islands.storage.checkpoints import Checkpoints
from islands.storage.places import Place
from islands.study.provenance import source_of
from islands.study.settings import PoolSettings
from operators.plant.proof.bound import Proof, no_proof
from systems.about import SystemFacts
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.kernels.warm_up import compile_kernels
from systems.options import ProblemOptions
from systems.problem import check_objective_names, signs_of
from systems.reading import sizes
from systems.reading.checking import checked
from systems.reading.headers import known_measure
from systems.reading.measures import FACTOR
from systems.reading.session import current_reading, reading
from systems.traits import Precision

_ROUNDING = 1e-3  # of a printed value
_RESULTS_ROUNDING = 1e-12  # where the problem is not at hand to say


def pool_fronts(inputs: Inputs, system: System | None, out: Place | None, overwrite: bool, **settings: Any) -> Record:
    chosen = checked(PoolSettings, {name: value for name, value in settings.items() if value is not None})
    if chosen.reference == "rcga":
        raise InputError("pool runs nothing. Make the front with `islands run --algorithms rcga`, and name its folder.")
    with destination(out, overwrite) as store, reading(chosen):
        given = read_inputs(inputs)
        result = _pooled(given, shared_problem(given, system, chosen), chosen)
        if store:
            save_with_page(store, result)
            Checkpoints(store).forget_others()
    return result


def _pooled(inputs: Sequence[Input], shared: SharedProblem, settings: PoolSettings) -> Record:
    names = shared.objectives or objectives_in(Path(str(inputs[0].content)))
    sizes.check_limit(inputs[0].name, len(names), sizes.OBJECTIVES, "objectives (choose some with --objectives)")
    check_objective_names(names)
    _check_maximised(settings.maximise or (), names, shared.system)
    signs = signs_of(names, settings.maximise or shared.maximised)
    entries = entries_of(inputs, shared, names, signs, settings.archive, settings.tolerance)
    reference = given_reference(settings.reference, names, signs, shared.problem, shared.measures)
    system = _system_with_stated_measures(shared, names)
    _check_front_sizes(entries)
    _note_impossible_points(inputs, entries, names)

    precision = shared.problem.traits.precision if shared.problem else Precision(_RESULTS_ROUNDING)
    pooled = PooledFronts.of(entries, names, signs, precision)
    front = pooled.front
    measured = Measurements(entries, pooled, reference, names, signs, settings.raw, precision)
    baseline_among(settings.baseline, pooled.labels)
    built = shared.setup
    of_problem = built.settings.model_dump(mode="json", include=set(ProblemOptions.model_fields)) if built else {}
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "command": "pool",
        "system": system,
        "source": built.source if built else source_of(None, {}),
        "settings": settings.model_dump(mode="json") | of_problem,
        "inputs": [{"name": given.name, "label": given.label} for given in inputs],
        "evaluations": sum(entry.evaluations or 0 for entry in entries),
        "failed_evaluations": 0,
        "seconds": sum(entry.seconds or 0.0 for entry in entries),
        **front_section(pooled.objectives, names, signs, pooled.finders, pooled.labels),
        "comparison": measured.section(settings.reference),
        **_proof(shared, front, pooled),
        "finished": True,
        "notices": current_reading().notices,
        "assumptions": built.assumptions if built else [],
    }
    result = Record(
        front=front,
        summary=summary,
        history=History(names).table(),
        metrics=measured.table(),
        fronts=pooled.fronts,
        network_json=shared.network_json,
    )
    return with_answers(result, shared.problem)


def _check_maximised(maximised: Sequence[str], names: Sequence[str], system: SystemFacts) -> None:
    if maximised and kind_of(system).flags.is_known:
        raise InputError("--maximise is only for fronts without a system. This system already says what is maximised.")
    for name in maximised:
        if name not in names:
            raise InputError(f"maximise: {unknown_name('objective', name, names)}")


def _check_front_sizes(entries: Sequence[Entry]) -> None:
    """Refuse fronts that are all empty, and note it if their sizes differ enough to bias the shares."""
    counts = [len(entry.objectives) for entry in entries if len(entry.objectives)]
    if not counts:
        raise NothingFeasibleError(f"no input has a feasible point. {' '.join(current_reading().notices)}")
    if max(counts) > 1.5 * min(counts):
        current_reading().note(
            f"The fronts have {min(counts):,} to {max(counts):,} points, and a denser front gets a larger share of "
            "the pooled one. --archive N cuts each to N points."
        )


def _system_with_stated_measures(shared: SharedProblem, names: Sequence[str]) -> SystemFacts:
    """The system's facts, with the measures that the files state for objectives that had none."""
    system = shared.system
    kind = kind_of(system)
    stated = {name: shared.measures[name] for name in names if name in shared.measures and name not in kind.measures}
    if not stated:
        return system
    if kind.flags.is_known:
        _refuse_scaled(stated)
    return {**system, "measures": {**system["measures"], **stated}}


def _refuse_scaled(measures: dict[str, str]) -> None:
    """Refuse measures such as k$. The system's own values state no measure, and are hardly in thousands."""
    for name, text in measures.items():
        measure = known_measure(text)
        is_multiple = measure and measure.size != 1 and (measure.is_money or measure.power)
        if FACTOR.search(text) or is_multiple:
            raise InputError(
                f"a file has {name} in {text!r}, but the system states no unit of measure to convert that to."
            )


def _note_impossible_points(inputs: Sequence[Input], entries: Sequence[Entry], names: Sequence[str]) -> None:
    bounds = [given.content.summary["bound"] for given in inputs if isinstance(given.content, Record)]
    proved: dict[str, float] = next((bound["minimum"] for bound in bounds if bound), {})
    least = np.array([proved.get(name, -np.inf) for name in names])
    for entry in entries:
        is_below = (entry.objectives < least - _ROUNDING * np.abs(least)).any(axis=0)
        if is_below.any():
            current_reading().note(
                f"{entry.label} has {names[is_below.argmax()]} below the proved minimum, so those points cannot be "
                "feasible. Are its columns in another order, or in other units?"
            )


def _proof(shared: SharedProblem, front: pa.Table, pooled: PooledFronts) -> Proof:
    kind = kind_of(shared.problem or shared.system)
    variables = np.empty((0, 0))
    if not kind.flags.is_provable:
        prover = kind.search.prover()
    elif shared.problem is None:
        prover = no_proof("the system's data is not at hand")
    elif any(name not in front.column_names or front[name].null_count for name in kind.designs.variable_names()):
        prover = no_proof("some of its points carry no dispatch, so they may not be feasible")
    else:
        prover = kind.search.prover()
        variables = np.column_stack([np.asarray(front[name]) for name in kind.designs.variable_names()])
        compile_kernels()
    return prover(variables, pooled.objectives)
