"""`islands.pool`: earlier results and other tools' fronts, measured side by side."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from pydantic import BeforeValidator, Field

from islands.comparison.common_ground import Ground, common_ground
from islands.comparison.entries import Entry, Pool
from islands.comparison.front_files import objectives_in, read_front
from islands.comparison.inputs import Given, Input, read_inputs
from islands.comparison.measuring import Measurements
from islands.comparison.outside_audit import audited, variable_names
from islands.comparison.reference import given_reference
from islands.errors import NothingFeasibleError
from islands.history import History
from islands.results.folder import FORMAT_VERSION, destination, write_folder
from islands.results.front import front_section, minimised, signs_of
from islands.results.proof_section import no_proof, proof_section_for
from islands.results.result import Result
from islands.source import Source
from islands.storage.checkpoints import Checkpoints
from islands.storage.store import Place
from operators.pruning import prune_by_hypervolume
from operators.ranking import nondominated
from systems import limits
from systems.arrays import Vector
from systems.catalogue import System
from systems.checking import checked
from systems.errors import InputError, check_plain_name, unknown_name
from systems.options import Names, ProblemOptions
from systems.reading.session import current_reading, reading
from systems.warm_up import compile_kernels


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
    for name in names:
        check_plain_name("objective", name)
    for name in settings.maximise or ():
        if name not in names or ground.system["kind"] != "unknown":
            raise InputError(f"maximise is for fronts without a system: {unknown_name('objective', name, names)}")
    signs = signs_of({"objectives": names, "maximised": settings.maximise or ground.maximised})
    reference = given_reference(settings.reference, names, signs, ground.problem)
    entries = _entries(inputs, ground, names, signs, settings)
    if not (sizes := [len(entry.objectives) for entry in entries if len(entry.objectives)]):
        raise NothingFeasibleError(f"no input has a feasible point. {' '.join(current_reading().notices)}")
    if max(sizes) > 1.5 * min(sizes):
        current_reading().note(
            f"The fronts have {min(sizes):,} to {max(sizes):,} points, and shares reward dense fronts. "
            "--archive N cuts each to N points."
        )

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


def _entries(
    inputs: Sequence[Input], ground: Ground, names: Sequence[str], signs: Vector, settings: PoolSettings
) -> list[Entry]:
    found = [
        (each, entry)
        for each in inputs
        for entry in (
            _of_result(each, each.content, names, signs)
            if isinstance(each.content, Result)
            else [_of_file(each, each.content, ground, names, signs, settings.tolerance)]
        )
    ]
    # Contenders of different comparisons may share a name without sharing their settings.
    homes = Counter(label for label, _ in {(entry.label, each.label) for each, entry in found})
    entries, runs = [], Counter[str]()
    for each, entry in found:
        is_contender = isinstance(each.content, Result) and each.content.fronts is not None
        is_qualified = is_contender and (each.is_labelled or homes[entry.label] > 1)
        label = f"{each.label}: {entry.label}" if is_qualified else entry.label
        rows = np.flatnonzero(nondominated(entry.objectives))
        rows = rows[np.lexsort(entry.objectives[rows].T[::-1])]
        if settings.archive:
            rows = rows[prune_by_hypervolume(entry.objectives[rows], settings.archive)]
        details = None if entry.details is None else entry.details.take(rows)
        entries.append(replace(entry, label=label, run=runs[label], objectives=entry.objectives[rows], details=details))
        runs[label] += 1
    return entries


def _of_result(given: Input, result: Result, names: Sequence[str], signs: Vector) -> Iterator[Entry]:
    """A run is one entry; a comparison gives one for each of its runs."""
    summary = result.summary

    def entry(table: pa.Table, **facts: Any) -> Entry:
        details = table.select(
            [name for name in table.column_names if name not in (*summary["objectives"], "algorithm", "run")]
        )
        return Entry(run=0, objectives=minimised(table, names, signs), details=details, **facts)

    if not summary["finished"]:
        current_reading().note(f"{given.name} is unfinished work.")
    if result.metrics is None or result.fronts is None:
        is_aware = any(island["structure_aware"] for island in summary["islands"])
        work = {key: summary[key] for key in ("seconds", "evaluations")}
        yield entry(result.front, label=given.label, structure_aware=is_aware, **work)
        return
    labels, numbers = np.asarray(result.fronts["algorithm"]), np.asarray(result.fronts["run"])
    for run in result.metrics.to_pylist():
        own = result.fronts.filter((labels == run["algorithm"]) & (numbers == run["run"]))
        is_aware = summary["comparison"]["contenders"][run["algorithm"]]["structure_aware"]
        work = {key: run[key] for key in ("seconds", "evaluations")}
        yield entry(own, label=run["algorithm"], structure_aware=is_aware, **work)


def _of_file(
    given: Input, path: Path, ground: Ground, names: Sequence[str], signs: Vector, tolerance_mw: float
) -> Entry:
    problem, note = ground.problem, current_reading().note
    front = read_front(path, names, variable_names(problem) if problem else ())
    objectives, details = front.objectives * signs, None
    if problem and front.variables is not None:
        variables, objectives = audited(
            problem, front.variables, objectives, tolerance_mw, lambda text: note(f"{path}: {text}")
        )
        details = pa.table(problem.columns(variables)) if len(variables) else None
    elif ground.system["kind"] != "planning" and any(name.startswith("p") for name in front.variable_columns):
        raise InputError(f"{path} carries dispatches, which must be audited. Name their system with --system.")
    elif ground.system["kind"] != "unknown" or front.variable_columns:
        cause = "its variables cannot be checked" if front.variable_columns else "it carries no variables"
        note(f"{given.label} is not audited, because {cause}. Its values are taken on trust.")
    return Entry(label=given.label, run=0, objectives=objectives, details=details)


def _proof(ground: Ground, front: pa.Table, pooled: Pool) -> dict[str, Any]:
    problem, variables = ground.problem, np.empty((0, 0))
    if problem is None:
        section = no_proof("the system's data is not at hand")
    elif problem.facts()["kind"] != "dispatch":
        section = proof_section_for(problem)
    elif any(name not in front.column_names or front[name].null_count for name in variable_names(problem)):
        section = no_proof("some of its points carry no dispatch, so they may not be feasible")
    else:
        section = proof_section_for(problem)
        variables = np.column_stack([np.asarray(front[name]) for name in variable_names(problem)])
        compile_kernels()
    return section(variables, pooled.objectives)
