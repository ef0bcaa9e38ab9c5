"""The result of a run, a comparison or a pooling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from islands.results.folder import destination, read_folder, write_folder
from islands.results.picking import picked_row
from islands.settings import as_stored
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
        """A plan or an AC dispatch as a pandapower network: by default the compromise, at the highest demand level."""
        system = self.summary["system"]
        if self.network_json is None:
            cause = "was stored without its network; run it again" if "network" in system else "has no network"
            raise InputError(f"only plans and dispatches with AC losses can be exported. {system['name']} {cause}.")
        if row is not None and not 0 <= row < len(self.front):
            raise InputError(f"there is no row {row}: the front has rows 0 to {len(self.front) - 1}.")
        from systems.network.pandapower_bridge import with_dispatch, with_plan

        plan = self.pick() if row is None else self._row(row)
        if system["kind"] == "dispatch":
            if level is not None:
                raise InputError(f"{system['name']} is a dispatch for one demand, so it has no levels.")
            if plan.get(f"p_{system['units'][0]}") is None:
                raise InputError(f"that point of {plan['algorithm']} came without a dispatch. Choose another row.")
            return with_dispatch(self.network_json, plan)
        factors = self.summary["system"]["load_factors"]
        level = level or max(factors, key=factors.get)
        factor = look_up("level", level, factors)
        built = [unit for unit in self.summary["system"]["units"] if plan.get(f"bus_{unit}") is not None]
        units = [(unit, plan[f"bus_{unit}"], plan[f"p_{unit}_{level}"], plan[f"q_{unit}_{level}"]) for unit in built]
        return with_plan(self.network_json, factor, as_stored(self.summary["settings"])["revision"], units)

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
