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
    """What a run, a comparison or a pooling found on one problem.

    You get one from `run`, `compare`, `pool`, `resume` or `load`. Its tables are Arrow tables, which have
    `to_pandas()` and `to_pylist()`. For their columns and the keys of the summary, see docs/reference/results.md.

    Attributes:
        front: A table with a row for each point of the front: its objectives, who found it, and its variables.
        summary: A dict of plain values, such as the settings, the extremes, the compromise and any proved bound.
        history: A table of how the search progressed.
        metrics: A table of each run's metrics. It is None unless the result is from `compare` or `pool`.
        fronts: A table of each run's own front. It is None unless the result is from `compare` or `pool`.
        flows: A table of the network's state at each point of the front, or None if there was no power flow.
    """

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
        """Choose one point of the front.

        By default it is the compromise, by the rule `"fuzzy"`. If you give only a `limit`, it is the best point in the
        first objective that has no limit. See docs/how-to/choose-a-plan.md.

        Args:
            rule: An objective's name takes the best point in that objective. The other rules score each objective from
                0 (worst) to 1 (best). `"fuzzy"` takes the best sum of scores, and `"maxmin"` the best lowest score.
            weights: How much each objective counts in those two rules, such as `{"cost": 2}`. The default is 1 each.
            limit: A limit that the point must keep, such as `"emission<=380"`, or a list of limits.
            price: Prices of other columns, such as `{"co2": 80}`. The point with the least total cost is chosen.
            row: The number of a row of the front, from 0, in place of all the above.
            out: An .xlsx or .csv file, to which the point is also written in full.
            overwrite: Whether to replace that file if it exists.

        Returns:
            The point's row of the front, as a dict by column name.

        Raises:
            InputError: A name is unknown, or the arguments cannot be combined.
            NothingFeasibleError: No point of the front keeps the limits.

        >>> result = islands.run("ieee30", evaluations=1000)
        >>> result.pick(limit="emission<=380")["emission"] <= 380
        True
        """
        row, _ = picked_row(self.front, self.summary, rule, weights, limit, price, row)
        if out is not None:
            write_sheet(self, row, out, overwrite)
        return kind_of(self.summary["system"]).as_given(self._row(row))

    def to_pandapower(self, *, level: str | None = None, row: int | None = None) -> Any:
        """One point of a planning study, or of a dispatch with AC losses, as a pandapower network.

        Args:
            level: For a planning study, the name of a demand level. The default is the highest.
            row: The number of a row of the front, from 0. The default is the compromise.

        Returns:
            A new `pandapowerNet` with that point's generation.

        Raises:
            InputError: The result has no such network, level or row.
        """
        point, settings = self.pick(row=row), as_stored(self.summary["settings"])
        return kind_of(self.summary["system"]).export(self.network_json, point, level, rules_of(settings["revision"]))

    def to_pypsa(self, *, row: int | None = None) -> Any:
        """One point of a PyPSA network's front, as a solved network. See docs/how-to/pypsa.md.

        Args:
            row: The number of a row of the front, from 0. The default is the compromise.

        Returns:
            A new `pypsa.Network`.

        Raises:
            InputError: The result is not of a PyPSA network, or has no such row.
        """
        row, _ = picked_row(self.front, self.summary, row=row)
        return kind_of(self.summary["system"]).as_pypsa(self.files, row, self._row(row))

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write the result and its report to a folder, which `load` can open. It gets no checkpoint to resume from.

        Args:
            folder: A folder or a URI.
            overwrite: Whether to replace a result that is already there.

        Raises:
            InputError: The folder holds a result, and `overwrite` is not set.
        """
        _save(self, folder, overwrite)


class Suite(SuiteRecord):
    """What a comparison found on several problems. You get one from `compare`, `resume` or `load`.

    Attributes:
        summary: A dict of plain values, with the contenders' standings. See docs/reference/results.md.
        metrics: An Arrow table of the metrics of every run on every problem.
        problems: A dict with the `Result` of each problem, by the problem's name.
    """

    problems: Mapping[str, Result]

    def __repr__(self) -> str:
        return f"<Suite: {', '.join(self.problems)}>"

    def save(self, folder: Place, *, overwrite: bool = False) -> None:
        """Write the suite and its report to a folder, which `load` can open. It gets no checkpoint to resume from.

        Args:
            folder: A folder or a URI.
            overwrite: Whether to replace a result that is already there.

        Raises:
            InputError: The folder holds a result, and `overwrite` is not set.
        """
        _save(self, folder, overwrite)


def load(folder: Place) -> Result | Any:
    """Open a saved result. No code that the result names is run.

    Args:
        folder: A result folder or its URI, as written by `out` or `--out`.

    Returns:
        A `Result`, or a `Suite` for a comparison on several problems.

    Raises:
        InputError: The folder holds no result that can be read.

    >>> islands.run("zdt1", evaluations=200).save("result")
    >>> islands.load("result").summary["evaluations"]
    200
    """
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
