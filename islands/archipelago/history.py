"""Progress per island and epoch, as history.parquet stores it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from islands.archipelago.island import Island, News, State
from islands.common.columns import column_of, numbers_in
from systems.arrays import Indices, Matrix, Vector

_COLUMNS = {
    "epoch": pa.int64(),
    "island": pa.int64(),
    "algorithm": pa.string(),
    "evaluations": pa.int64(),
    "seconds": pa.float64(),
    "migrants_from": pa.list_(pa.int64()),
    "migrants_by_source": pa.list_(pa.int64()),
    "migrants_received": pa.int64(),
    "archive_points": pa.int64(),
    "archive_size": pa.int64(),
}


_MOST_SNAPSHOTS = 24


class History:
    def __init__(self, objectives: Sequence[str]) -> None:
        self._schema = pa.schema({**_COLUMNS, **{f"best_{name}": pa.float64() for name in objectives}})
        self.rows: list[list[Any]] = []
        # Epoch, evaluations and the archive's objectives. Hypervolume must wait for the final scale.
        self.snapshots: list[tuple[int, int, Matrix]] = []

    def record(self, island: Island, state: State, news: News, arrivals: dict[int, int], made: Indices) -> None:
        """Note one island's epoch. `arrivals` counts its immigrants, and `made` the archive's points, by island."""
        feasible = state.population.objectives[state.population.feasible]
        best = (feasible.min(axis=0) * island.problem.signs).tolist() if len(feasible) else [None] * feasible.shape[1]
        work = (state.epochs - 1, island.index, island.label, state.evaluations, news.seconds)
        self.rows.append(
            [
                *work,
                list(arrivals),
                list(arrivals.values()),
                sum(arrivals.values()),
                int(made[island.index]),
                int(made.sum()),
                *best,
            ]
        )

    def snap(self, epoch: int, evaluations: int, front: Matrix) -> None:
        """Keep the latest front, and evenly spaced earlier ones."""
        stride = 1 << (epoch // _MOST_SNAPSHOTS).bit_length()
        earlier = [each for each in self.snapshots if each[0] % stride == 0 and each[0] < epoch]
        self.snapshots = [*earlier, (epoch, evaluations, front)]

    def table(self) -> pa.Table:
        columns = [column_of([row[at] for row in self.rows], kind) for at, kind in enumerate(self._schema.types)]
        table = pa.table(columns, schema=self._schema)
        return table.append_column("budget_percent", column_of(_budget_percent(table)))


def _budget_percent(history: pa.Table) -> Vector:
    """Each row's share of the evaluations of its epoch."""
    epochs, islands, evaluations = (numbers_in(history[name]) for name in ("epoch", "island", "evaluations"))
    order = islands.argsort(kind="stable")
    spent = np.zeros(len(epochs))
    is_first = np.diff(islands[order], prepend=-1) > 0
    spent[order] = np.where(is_first, evaluations[order], np.diff(evaluations[order], prepend=0))
    return 100 * spent / np.maximum(np.bincount(epochs, spent)[epochs], 1)
