"""One front of one contender, however it was come by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from islands.analysis.credit import Finders, pooled
from islands.results.assembly import users_order
from systems.arrays import Indices, Matrix, Vector
from systems.traits import Precision


@dataclass(frozen=True, kw_only=True)
class Entry:
    """The front of one run of one contender."""

    label: str
    run: int
    objectives: Matrix  # minimised, distinct and non-dominated; perhaps none
    details: pa.Table | None = None  # row by row: the island and the variables
    seconds: float | None = None
    evaluations: int | None = None
    structure_aware: bool | None = None  # None where it is not known


@dataclass(frozen=True)
class PooledFronts:
    """Every entry's points, and which of them make the pooled front."""

    labels: list[str]
    fronts: pa.Table  # of all entries
    rows: Indices  # of that table, which make the pooled front
    objectives: Matrix  # of those rows
    finders: Finders

    @classmethod
    def of(cls, entries: Sequence[Entry], names: Sequence[str], signs: Vector, precision: Precision) -> "PooledFronts":
        labels = list(dict.fromkeys(entry.label for entry in entries))
        entries = sorted(entries, key=lambda entry: (entry.label, entry.run))  # so that order never settles a tie
        objectives = np.concatenate([entry.objectives for entry in entries])
        owners = np.repeat(
            [labels.index(entry.label) for entry in entries], [len(entry.objectives) for entry in entries]
        )
        rows, finders = pooled(precision.snapped(objectives), np.eye(len(labels), dtype=bool)[owners])
        order = users_order(objectives[rows], signs)
        tables = [_table(entry, names, signs) for entry in entries]
        fronts = pa.concat_tables(tables, promote_options="permissive")
        return cls(labels, fronts, rows[order], objectives[rows[order]], finders[order])

    @property
    def front(self) -> pa.Table:
        return self.fronts.take(self.rows)


def _table(entry: Entry, names: Sequence[str], signs: Vector) -> pa.Table:
    count = len(entry.objectives)
    details = entry.details
    return pa.table(
        {
            **dict(zip(names, (entry.objectives * signs).T, strict=True)),
            "algorithm": pa.repeat(entry.label, count),
            "island": pa.nulls(count, pa.int64()),
            "run": np.full(count, entry.run),
            **(dict(zip(details.column_names, details.columns, strict=True)) if details is not None else {}),
        }
    )
