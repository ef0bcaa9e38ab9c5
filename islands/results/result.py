"""The result of a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.results.folder import write_folder


@dataclass(frozen=True, repr=False)
class Result:
    """A pooled front, with the contents of summary.json and history.parquet."""

    front: pa.Table
    summary: dict[str, Any]
    history: pa.Table

    def __repr__(self) -> str:
        return f"<Result: {self.summary['system']['name']}, {len(self.front)} points>"

    def pick(self) -> dict[str, Any]:
        """The fuzzy compromise: one row of the front, by column name."""
        maximised = self.summary.get("maximised", ())
        objectives = np.column_stack(
            [self.front[name].to_numpy() * (-1 if name in maximised else 1) for name in self.summary["objectives"]]
        )
        return self.front.slice(fuzzy_compromise(objectives), 1).to_pylist()[0]

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write a result folder. An existing result is an InputError unless `overwrite` is set."""
        write_folder(Path(folder), self.front, self.summary, self.history, overwrite)
