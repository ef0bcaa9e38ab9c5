"""The result of a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.results.folder import write_folder
from systems.errors import InputError, look_up


@dataclass(frozen=True, repr=False)
class Result:
    """A pooled front, with the contents of summary.json and history.parquet."""

    front: pa.Table
    summary: dict[str, Any]
    history: pa.Table
    _network_json: str | None = None

    def __repr__(self) -> str:
        return f"<Result: {self.summary['system']['name']}, {len(self.front)} points>"

    def pick(self) -> dict[str, Any]:
        """The fuzzy compromise: one row of the front, by column name."""
        maximised = self.summary.get("maximised", ())
        objectives = np.column_stack(
            [self.front[name].to_numpy() * (-1 if name in maximised else 1) for name in self.summary["objectives"]]
        )
        return self.front.slice(fuzzy_compromise(objectives), 1).to_pylist()[0]

    def to_pandapower(self, *, level: str | None = None, row: int | None = None) -> Any:
        """A plan as a pandapower network: by default the compromise, at the highest demand level."""
        if self._network_json is None:
            raise InputError(f"{self.summary['system']['name']} is not a planning study, so it has no plan to export.")
        if row is not None and not 0 <= row < len(self.front):
            raise InputError(f"there is no row {row}: the front has rows 0 to {len(self.front) - 1}.")
        from systems.network.pandapower_bridge import with_plan

        plan = self.pick() if row is None else self.front.slice(row, 1).to_pylist()[0]
        factors = self.summary["system"]["load_factors"]
        level = level or max(factors, key=factors.get)
        factor = look_up("level", level, factors)
        built = [unit for unit in self.summary["system"]["units"] if plan[f"bus_{unit}"] is not None]
        units = [(unit, plan[f"bus_{unit}"], plan[f"p_{unit}_{level}"], plan[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(self._network_json, factor, units)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write a result folder. An existing result is an InputError unless `overwrite` is set."""
        write_folder(Path(folder), self.front, self.summary, self.history, self._network_json, overwrite)
