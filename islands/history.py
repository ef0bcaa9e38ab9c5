"""Progress per island and epoch, as history.parquet stores it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from islands.archive import Archive
from islands.island import Island, News, State

_COLUMNS = {
    "epoch": pa.int64(),
    "island": pa.int64(),
    "algorithm": pa.string(),
    "evaluations": pa.int64(),
    "seconds": pa.float64(),
    "migrants_from": pa.list_(pa.int64()),
    "migrants_received": pa.int64(),
    "archive_points": pa.int64(),
    "archive_size": pa.int64(),
}


class History:
    def __init__(self, objectives: Sequence[str]) -> None:
        self._schema = pa.schema({**_COLUMNS, **{f"best_{name}": pa.float64() for name in objectives}})
        self._rows: list[tuple[Any, ...]] = []

    def record(self, island: Island, state: State, news: News, arrivals: dict[int, int], archive: Archive) -> None:
        """Note one island's epoch; `arrivals` counts its immigrants by the island that sent them."""
        feasible = state.population.objectives[state.population.feasible]
        best = (feasible.min(axis=0) * island.problem.signs).tolist() if len(feasible) else [None] * feasible.shape[1]
        made = np.count_nonzero(archive.points.island == island.index)
        work = (state.epochs - 1, island.index, island.label, state.evaluations, news.seconds)
        self._rows.append((*work, list(arrivals), sum(arrivals.values()), made, len(archive.points), *best))

    def table(self) -> pa.Table:
        return pa.table([list(column) for column in zip(*self._rows, strict=True)], schema=self._schema)
