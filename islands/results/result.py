"""The result of a run, a comparison or a pooling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from islands.results.folder import destination, read_folder, write_folder
from islands.results.picking import picked_row
from islands.storage.checkpoints import Checkpoints
from islands.storage.store import Place, open_store
from systems.errors import InputError, look_up


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A pooled front, with the other files of its folder. Only `compare` and `pool` give `metrics` and `fronts`."""

    front: pa.Table
    summary: dict[str, Any]
    history: pa.Table
    metrics: pa.Table | None = None
    fronts: pa.Table | None = None
    network_json: str | None = None

    def __repr__(self) -> str:
        return f"<Result: {self.summary['system']['name']}, {len(self.front)} points>"

    def pick(
        self,
        rule: str | None = None,
        *,
        weights: str | Mapping[str, float] | Sequence[float] | None = None,
        limit: str | Sequence[str] = (),
    ) -> dict[str, Any]:
        """One row of the front, by column name.

        `rule` is "fuzzy", "maxmin" or an objective's name; `limit` is such as "emission<=380", or several.
        The default is the fuzzy compromise or, with limits alone, the best in the first objective that has none.
        Raises NothingFeasibleError if no point keeps the limits.
        """
        return self._row(picked_row(self.front, self.summary, rule, weights, limit)[0])

    def to_pandapower(self, *, level: str | None = None, row: int | None = None) -> Any:
        """A plan as a pandapower network: by default the compromise, at the highest demand level."""
        if self.network_json is None:
            raise InputError(f"{self.summary['system']['name']} is not a planning study, so it has no plan to export.")
        if row is not None and not 0 <= row < len(self.front):
            raise InputError(f"there is no row {row}: the front has rows 0 to {len(self.front) - 1}.")
        from systems.network.pandapower_bridge import with_plan

        plan = self.pick() if row is None else self._row(row)
        factors = self.summary["system"]["load_factors"]
        level = level or max(factors, key=factors.get)
        factor = look_up("level", level, factors)
        built = [unit for unit in self.summary["system"]["units"] if plan.get(f"bus_{unit}") is not None]
        units = [(unit, plan[f"bus_{unit}"], plan[f"p_{unit}_{level}"], plan[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(self.network_json, factor, units)

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write a result folder, without checkpoints. An existing result is an InputError unless `overwrite` is set."""
        with destination(folder, overwrite) as store:
            if store:
                write_folder(store, self)
                Checkpoints(store).forget_others()

    def _row(self, row: int) -> dict[str, Any]:
        return self.front.slice(row, 1).to_pylist()[0]


def load(folder: Place) -> Result:
    """Open a result folder."""
    return Result(**read_folder(open_store(folder)))
