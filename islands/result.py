"""The result of a run, a comparison or a pooling."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from islands.kinds import kind_of
from islands.report.page import save_with_page
from islands.report.sheet import write_sheet
from islands.results.folder import destination, read_any_folder, read_folder
from islands.results.picking import picked_row
from islands.results.record import Outcome, Record, SuiteRecord
from islands.storage.checkpoints import Checkpoints
from islands.storage.places import Place, open_store
from islands.study.settings import as_stored
from systems.revisions import rules_of


class Result(Record):
    """A pooled `front`, its `summary` and `history`. Only `compare` and `pool` give `metrics` and `fronts`."""

    def __repr__(self) -> str:
        return f"<Result: {self.summary['system']['name']}, {len(self.front)} points>"

    def pick(
        self,
        rule: str | None = None,
        *,
        weights: str | Mapping[str, float] | Sequence[float] | None = None,
        limit: str | Sequence[str] = (),
        price: str | Mapping[str, float] | None = None,
        row: int | None = None,
        out: str | Path | None = None,
        overwrite: bool = False,
    ) -> dict[str, Any]:
        """One row of the front, by column name. With `out`, an xlsx or CSV file, its sheet is written there too.

        `rule` is "fuzzy", "maxmin" or an objective's name; `limit` is such as "emission<=380", or several; `price` is
        such as {"co2": 80}. The default is the fuzzy compromise or, with limits alone, the best in the first objective
        that has none. Raises NothingFeasibleError if no point keeps the limits.
        """
        row, _ = picked_row(self.front, self.summary, rule, weights, limit, price, row)
        if out is not None:
            write_sheet(self, row, out, overwrite)
        return kind_of(self.summary["system"]).as_given(self._row(row))

    def to_pandapower(self, *, level: str | None = None, row: int | None = None) -> Any:
        """A plan or an AC dispatch as a pandapower network: by default the compromise, at the highest demand level."""
        point, settings = self.pick(row=row), as_stored(self.summary["settings"])
        return kind_of(self.summary["system"]).export(self.network_json, point, level, rules_of(settings["revision"]))

    def to_pypsa(self, *, row: int | None = None) -> Any:
        """A point of a PyPSA network's front as a new, solved pypsa.Network: by default the compromise."""
        row, _ = picked_row(self.front, self.summary, row=row)
        return kind_of(self.summary["system"]).as_pypsa(self.files, row, self._row(row))

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write a result folder, without checkpoints. An existing result is an InputError unless `overwrite` is set."""
        _save(self, folder, overwrite)


class Suite(SuiteRecord):
    """A comparison on several problems: its `summary`, all runs' `metrics`, and each of `problems` as a Result."""

    problems: Mapping[str, Result]

    def __repr__(self) -> str:
        return f"<Suite: {', '.join(self.problems)}>"

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """As `Result.save` does."""
        _save(self, folder, overwrite)


def load(folder: Place) -> Result | Any:
    """Open a result folder. That of a comparison on several problems gives a Suite."""
    return as_result(read_any_folder(open_store(folder)))


def load_one_problem(folder: Place) -> Result:
    return Result(**vars(read_folder(open_store(folder))))


def as_result(record: Outcome) -> Any:
    if isinstance(record, SuiteRecord):
        problems = {name: as_result(own) for name, own in record.problems.items()}
        return Suite(summary=record.summary, metrics=record.metrics, problems=problems)
    return Result(**vars(record))


def _save(result: Outcome, folder: Place, overwrite: bool) -> None:
    with destination(folder, overwrite) as store:
        if store:
            save_with_page(store, result)
            Checkpoints(store).forget_others()
