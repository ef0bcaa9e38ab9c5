"""From the results and files that are pooled to entries: one labelled, audited front for each run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.kinds import kind_of
from islands.pooling.audit import audited
from islands.pooling.entries import Entry
from islands.pooling.front_files import read_front
from islands.pooling.inputs import Input
from islands.pooling.shared_problem import SharedProblem
from islands.results.answers import PRICE
from islands.results.assembly import minimised
from islands.results.record import Record
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import nondominated
from systems.arrays import Vector
from systems.errors import InputError
from systems.reading.session import current_reading


def entries_of(
    inputs: Sequence[Input],
    shared: SharedProblem,
    names: Sequence[str],
    signs: Vector,
    most_points: int | None,
    tolerance_mw: float,
) -> list[Entry]:
    found = [
        (each, entry)
        for each in inputs
        for entry in (
            _of_result(each, each.content, names, signs)
            if isinstance(each.content, Record)
            else [_of_file(each, each.content, shared, names, signs, tolerance_mw)]
        )
    ]
    # Contenders of different comparisons may share a name without sharing their settings.
    homes = Counter(label for label, _ in {(entry.label, each.label) for each, entry in found})
    entries, runs = [], Counter[str]()
    for each, entry in found:
        is_contender = isinstance(each.content, Record) and each.content.fronts is not None
        is_qualified = is_contender and (each.is_labelled or homes[entry.label] > 1)
        label = f"{each.label}: {entry.label}" if is_qualified else entry.label
        rows = np.flatnonzero(nondominated(entry.objectives))
        rows = rows[np.lexsort(entry.objectives[rows].T[::-1])]
        if most_points:
            rows = rows[prune_by_hypervolume(entry.objectives[rows], most_points)]
        details = None if entry.details is None else entry.details.take(rows)
        entries.append(replace(entry, label=label, run=runs[label], objectives=entry.objectives[rows], details=details))
        runs[label] += 1
    return entries


def _of_result(given: Input, result: Record, names: Sequence[str], signs: Vector) -> Iterator[Entry]:
    """A run is one entry; a comparison gives one for each of its runs."""
    summary = result.summary

    def entry(table: pa.Table, **facts: Any) -> Entry:
        prices = [*map(PRICE.format, summary["objectives"])] * kind_of(summary["system"]).is_plant  # of its own front
        left_out = (*summary["objectives"], "algorithm", "run", *prices)
        details = table.select([name for name in table.column_names if name not in left_out])
        return Entry(run=0, objectives=minimised(table, names, signs), details=details, **facts)

    if not summary["finished"]:
        current_reading().note(f"{given.name} is unfinished work.")
    if result.metrics is None or result.fronts is None:
        is_aware = any(island["structure_aware"] for island in summary["islands"])
        work = {"seconds": summary["seconds"], "evaluations": summary["evaluations"]}
        yield entry(result.front, label=given.label, structure_aware=is_aware, **work)
        return
    labels, numbers = np.asarray(result.fronts["algorithm"]), np.asarray(result.fronts["run"])
    for run in result.metrics.to_pylist():
        own = result.fronts.filter((labels == run["algorithm"]) & (numbers == run["run"]))
        stated = summary["comparison"]["contenders"][run["algorithm"]]["structure_aware"]
        work = {key: run[key] for key in ("seconds", "evaluations")}
        yield entry(own, label=run["algorithm"], structure_aware=stated, **work)


def _of_file(
    given: Input, path: Path, shared: SharedProblem, names: Sequence[str], signs: Vector, tolerance_mw: float
) -> Entry:
    problem, kind, note = shared.problem, kind_of(shared.system), current_reading().note
    known = kind_of(problem).variable_names() if problem else ()
    front = read_front(path, names, shared.measures, known, 0 if problem else kind.unaudited_variable_count)
    objectives, details = front.objectives * signs, None
    if problem and front.variables is not None:
        variables, objectives = audited(
            problem, front.variables, objectives, tolerance_mw, lambda text: note(f"{path}: {text}")
        )
        details = pa.table(problem.columns(variables)) if len(variables) else None
    elif kind.p_columns_are_dispatches and any(name.startswith("p") for name in front.variable_columns):
        raise InputError(f"{path} carries dispatches, which must be audited. Name their system with --system.")
    elif (has_variables := front.variable_columns or front.variables is not None) or kind.is_known:
        cause = "its variables cannot be checked" + " without --system" * (not problem)
        cause = cause if has_variables else "it carries no variables"
        note(f"{given.label} is not audited, because {cause}. Its values are taken on trust.")
    return Entry(label=given.label, run=0, objectives=objectives, details=details)
