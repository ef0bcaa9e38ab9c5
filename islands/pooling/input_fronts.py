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
from islands.results.answers import PRICE_COLUMN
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
    """An entry for each run among the inputs, numbered within its label, with at most `most_points` points."""
    found: list[tuple[Input, Entry]] = []
    for given in inputs:
        if isinstance(given.content, Record):
            found += [(given, entry) for entry in _entries_of_result(given, given.content, names, signs)]
        else:
            found.append((given, _entry_of_file(given, given.content, shared, names, signs, tolerance_mw)))

    # Contenders of different comparisons may share a name without sharing their settings.
    inputs_with_label = Counter(label for label, _ in {(entry.label, given.label) for given, entry in found})
    entries = []
    runs = Counter[str]()
    for given, entry in found:
        label = entry.label
        is_contender = isinstance(given.content, Record) and given.content.fronts is not None
        if is_contender and (given.is_labelled or inputs_with_label[label] > 1):
            label = f"{given.label}: {label}"
        entries.append(replace(_cut_to_its_front(entry, most_points), label=label, run=runs[label]))
        runs[label] += 1
    return entries


def _cut_to_its_front(entry: Entry, most_points: int | None) -> Entry:
    """The entry with only its non-dominated points, sorted, and pruned if there are too many."""
    rows = np.flatnonzero(nondominated(entry.objectives))
    rows = rows[np.lexsort(entry.objectives[rows].T[::-1])]
    if most_points:
        rows = rows[prune_by_hypervolume(entry.objectives[rows], most_points)]
    details = None if entry.details is None else entry.details.take(rows)
    return replace(entry, objectives=entry.objectives[rows], details=details)


def _entries_of_result(given: Input, result: Record, names: Sequence[str], signs: Vector) -> Iterator[Entry]:
    """A run is one entry; a comparison gives one for each of its runs."""
    summary = result.summary
    left_out = [*summary["objectives"], "algorithm", "run"]
    if kind_of(summary["system"]).flags.is_plant:  # its prices hold only along its own front
        left_out += [PRICE_COLUMN.format(name) for name in summary["objectives"]]

    def entry(table: pa.Table, **facts: Any) -> Entry:
        details = table.select([name for name in table.column_names if name not in left_out])
        return Entry(run=0, objectives=minimised(table, names, signs), details=details, **facts)

    if not summary["finished"]:
        current_reading().note(f"{given.name} is unfinished work.")
    if result.metrics is None or result.fronts is None:
        is_aware = any(island["structure_aware"] for island in summary["islands"])
        work = {"seconds": summary["seconds"], "evaluations": summary["evaluations"]}
        yield entry(result.front, label=given.label, structure_aware=is_aware, **work)
        return
    labels = np.asarray(result.fronts["algorithm"])
    numbers = np.asarray(result.fronts["run"])
    for run in result.metrics.to_pylist():
        points = result.fronts.filter((labels == run["algorithm"]) & (numbers == run["run"]))
        stated = summary["comparison"]["contenders"][run["algorithm"]]["structure_aware"]
        work = {key: run[key] for key in ("seconds", "evaluations")}
        yield entry(points, label=run["algorithm"], structure_aware=stated, **work)


def _entry_of_file(
    given: Input, path: Path, shared: SharedProblem, names: Sequence[str], signs: Vector, tolerance_mw: float
) -> Entry:
    """The entry for another tool's file, audited if it carries variables and the problem is at hand."""
    problem = shared.problem
    kind = kind_of(shared.system)
    note = current_reading().note
    known = kind_of(problem).designs.variable_names() if problem else ()
    front = read_front(path, names, shared.measures, known, 0 if problem else kind.designs.unaudited_variable_count)
    objectives = front.objectives * signs
    details = None
    has_variables = bool(front.variable_columns) or front.variables is not None
    if problem and front.variables is not None:
        variables, objectives = audited(
            problem, front.variables, objectives, tolerance_mw, lambda text: note(f"{path}: {text}")
        )
        details = pa.table(problem.columns(variables)) if len(variables) else None
    elif kind.flags.p_columns_are_dispatches and any(name.startswith("p") for name in front.variable_columns):
        raise InputError(f"{path} carries dispatches, which must be audited. Name their system with --system.")
    elif has_variables or kind.flags.is_known:
        if not has_variables:
            cause = "it carries no variables"
        elif problem:
            cause = "its variables cannot be checked"
        else:
            cause = "its variables cannot be checked without --system"
        note(f"{given.label} is not audited, because {cause}. Its values are taken on trust.")
    return Entry(label=given.label, run=0, objectives=objectives, details=details)
