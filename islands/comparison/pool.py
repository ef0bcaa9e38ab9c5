"""`islands.pool`: earlier results and other tools' fronts, measured side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from pydantic import BeforeValidator, Field

from islands.comparison.common_ground import Ground, common_ground
from islands.comparison.entries import Entry, Pool
from islands.comparison.front_files import objectives_in
from islands.comparison.inputs import Given, Input, read_inputs
from islands.comparison.measuring import Measurements
from islands.comparison.outside_audit import variable_names
from islands.comparison.pool_entries import entries_of
from islands.comparison.reference import given_reference
from islands.errors import NothingFeasibleError
from islands.history import History
from islands.results.folder import FORMAT_VERSION, destination, write_folder
from islands.results.front import front_section, signs_of
from islands.results.proof_section import NOT_DISPATCH, no_proof, proof_section_for
from islands.results.result import Result
from islands.source import Source
from islands.storage.checkpoints import Checkpoints
from islands.storage.store import Place
from systems import limits
from systems.catalogue import System
from systems.checking import checked
from systems.errors import InputError, unknown_name
from systems.options import Names, ProblemOptions
from systems.problem import check_objective_names
from systems.reading.session import current_reading, reading
from systems.warm_up import compile_kernels

_ROUNDING = 1e-3  # of a printed value


class PoolSettings(ProblemOptions):
    maximise: Names | None = None
    archive: int | None = Field(default=None, ge=1, le=limits.ARCHIVE)
    reference: Annotated[str, BeforeValidator(str)] = "pooled"
    raw: bool = False
    tolerance: float = Field(default=0.2, ge=0)


def pool(
    inputs: Sequence[Given] | Mapping[str, Given | Sequence[Given]],
    *,
    system: System | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Result:
    """Pool results and files of fronts into one front, and measure each against it.

    `inputs` are result folders, files and Results; or a mapping from labels to one or several of them, as runs.
    `system` is needed to audit outside dispatches when no input is a result. `settings` are the other flags.
    """
    chosen = checked(PoolSettings, {name: value for name, value in settings.items() if value is not None})
    if chosen.reference == "rcga":
        raise InputError("pool runs nothing. Make the front with `islands run --algorithms rcga`, and name its folder.")
    with destination(out, overwrite) as store, reading(chosen):
        given = read_inputs(inputs)
        result = _pooled(given, common_ground(given, system, chosen), chosen)
        if store:
            write_folder(store, result)
            Checkpoints(store).forget_others()
    return result


def _pooled(inputs: Sequence[Input], ground: Ground, settings: PoolSettings) -> Result:
    names = ground.objectives or objectives_in(Path(str(inputs[0].content)))
    check_objective_names(names)
    for name in settings.maximise or ():
        if ground.system["kind"] != "unknown":
            raise InputError("maximise is for fronts without a system. This system says what is maximised.")
        if name not in names:
            raise InputError(f"maximise: {unknown_name('objective', name, names)}")
    signs = signs_of({"objectives": names, "maximised": settings.maximise or ground.maximised})
    reference = given_reference(settings.reference, names, signs, ground.problem)
    entries = entries_of(inputs, ground, names, signs, settings.archive, settings.tolerance)
    if not (sizes := [len(entry.objectives) for entry in entries if len(entry.objectives)]):
        raise NothingFeasibleError(f"no input has a feasible point. {' '.join(current_reading().notices)}")
    if max(sizes) > 1.5 * min(sizes):
        current_reading().note(
            f"The fronts have {min(sizes):,} to {max(sizes):,} points, and shares reward dense fronts. "
            "--archive N cuts each to N points."
        )

    _note_impossible_points(inputs, entries, names)
    pooled = Pool.of(entries, names, signs)
    front, measured = pooled.front, Measurements(entries, pooled, reference, names, signs, settings.raw)
    summary = {
        "format_version": FORMAT_VERSION,
        "command": "pool",
        "system": ground.system,
        "source": asdict(ground.plan.source if ground.plan else Source(None)),
        "settings": settings.model_dump(mode="json")
        | (
            ground.plan.settings.model_dump(mode="json", include=set(ProblemOptions.model_fields))
            if ground.plan
            else {}
        ),
        "inputs": [{"name": each.name, "label": each.label} for each in inputs],
        "evaluations": sum(entry.evaluations or 0 for entry in entries),
        "failed_evaluations": 0,
        "seconds": sum(entry.seconds or 0.0 for entry in entries),
        **front_section(pooled.objectives, names, signs, pooled.finders, pooled.labels),
        "comparison": measured.section(settings.reference),
        **_proof(ground, front, pooled),
        "finished": True,
        "notices": current_reading().notices,
    }
    return Result(
        front=front,
        summary=summary,
        history=History(names).table(),
        metrics=measured.table(),
        fronts=pooled.fronts,
        network_json=ground.network_json,
    )


def _note_impossible_points(inputs: Sequence[Input], entries: Sequence[Entry], names: Sequence[str]) -> None:
    bounds = [each.content.summary["bound"] for each in inputs if isinstance(each.content, Result)]
    proved: dict[str, float] = next((bound["minimum"] for bound in bounds if bound), {})
    least = np.array([proved.get(name, -np.inf) for name in names])
    for entry in entries:
        if (is_below := (entry.objectives < least - _ROUNDING * np.abs(least)).any(axis=0)).any():
            current_reading().note(
                f"{entry.label} has {names[is_below.argmax()]} below the proved minimum, so those points cannot be "
                "feasible. Are its columns in another order, or in other units?"
            )


def _proof(ground: Ground, front: pa.Table, pooled: Pool) -> dict[str, Any]:
    problem, variables = ground.problem, np.empty((0, 0))
    if ground.system["kind"] not in ("dispatch", "unknown"):
        section = NOT_DISPATCH
    elif problem is None:
        section = no_proof("the system's data is not at hand")
    elif any(name not in front.column_names or front[name].null_count for name in variable_names(problem)):
        section = no_proof("some of its points carry no dispatch, so they may not be feasible")
    else:
        section = proof_section_for(problem)
        variables = np.column_stack([np.asarray(front[name]) for name in variable_names(problem)])
        compile_kernels()
    return section(variables, pooled.objectives)
