"""Every paid evaluation of a run, as Parquet files in its folder.

Parquet cannot be appended to. So each evaluation first goes into a journal, which outlives a kill, and now and then
the journal becomes the next part. When the work ends, the parts are joined.
"""

import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from islands.common.columns import column_of, table_of
from islands.storage.store import LocalStore, Store
from systems.errors import InputError
from systems.outcomes import NAN, Evaluation, RowOutcome
from systems.problem import BaseProblem

FOLDER = "evaluations"
_NAME = re.compile(r"\.?(\d+)-(\d+)-(\w{8})\.(parquet|journal)")
_OWN = ("island", "violation", "_constraints", "_equalities", "_failure", "_seconds", "_key")
_SECONDS_BETWEEN_WITHOUT_JOURNAL, _LEAST_SECONDS_BETWEEN, _SHARE_OF_RUN_BETWEEN = 1.0, 5.0, 0.02
_MOST_ROWS_IN_PART = 5_000


class _File(NamedTuple):
    first: int  # the numbers of the parts that it holds, or will
    last: int
    job: str
    name: str


def evaluation_files(store: Store) -> list[_File]:
    matches = filter(None, map(_NAME.fullmatch, store.names(FOLDER)))
    return sorted(_File(int(each[1]), int(each[2]), each[3], f"{FOLDER}/{each[0]}") for each in matches)


class EvaluationFiles:
    """A failure to write is told to `notify`, and does not end the work."""

    def __init__(self, store: Store, job: str, problem: BaseProblem, notify: Callable[[str], None]) -> None:
        self._store, self._job, self._problem, self._notify = store, job, problem, notify
        self._unsaved: list[Evaluation] = []
        self._journal: BinaryIO | None = None
        self._next = max((part.last for part in self._parts()), default=0) + 1
        self._started = self._saved_at = time.monotonic()

    def read(self) -> Iterator[list[Evaluation]]:
        """Those kept earlier. Call it before any are added."""
        for part in self._parts():
            try:
                with self._store.opened(part.name) as file:
                    for batch in pa.parquet.ParquetFile(file).iter_batches(_MOST_ROWS_IN_PART):
                        yield list(map(self._evaluation_in, batch.to_pylist()))
            except (OSError, KeyError, pa.ArrowException) as error:
                raise InputError(
                    f"{self._store}/{part.name} is damaged ({error}). Without it, its designs are evaluated again."
                ) from None
        if self._journal_name in (each.name for each in evaluation_files(self._store)):
            for line in self._store.read(self._journal_name).splitlines():
                with suppress(ValueError, TypeError):  # a kill may have cut it short
                    key, *middle, outcome = json.loads(line)
                    self._unsaved.append(Evaluation(bytes.fromhex(key), *middle, RowOutcome(*outcome)))  # type: ignore[call-arg]
            yield self._unsaved
            self._guarded(self._save)

    def add(self, evaluations: list[Evaluation]) -> None:
        self._unsaved += evaluations
        seconds_between = _SECONDS_BETWEEN_WITHOUT_JOURNAL
        if isinstance(self._store, LocalStore):
            self._guarded(partial(self._append, self._store, evaluations))
            seconds_between = max(_LEAST_SECONDS_BETWEEN, _SHARE_OF_RUN_BETWEEN * (self._saved_at - self._started))
        if time.monotonic() - self._saved_at >= seconds_between or len(self._unsaved) >= _MOST_ROWS_IN_PART:
            self._guarded(self._save)

    def close(self) -> None:
        self._guarded(self._save)
        self._guarded(self._join_parts)

    def forget(self) -> None:
        self._close_journal()
        self._unsaved = []
        self._remove_all_but()

    @property
    def _journal_name(self) -> str:
        return f"{FOLDER}/.{self._next:06}-{self._next:06}-{self._job}.journal"

    def _parts(self) -> list[_File]:
        """Without those that a kill has left behind after they were joined."""
        own = [
            each for each in evaluation_files(self._store) if each.job == self._job and each.name.endswith("parquet")
        ]
        joined = max((each for each in own if each.first == 1), default=None)
        return [each for each in own if not joined or each is joined or each.first > joined.last]

    def _guarded(self, write: Callable[[], None]) -> None:
        try:
            write()
        except (OSError, pa.ArrowException) as error:
            self._notify(
                f"Evaluations could not be kept in {self._store}: {getattr(error, 'strerror', None) or error}."
            )

    def _append(self, store: LocalStore, evaluations: list[Evaluation]) -> None:
        if not self._journal:
            (store.folder / FOLDER).mkdir(exist_ok=True)
            self._journal = (store.folder / self._journal_name).open("ab", buffering=0)
        self._journal.write("".join(f"\n{json.dumps([each.key.hex(), *each[1:]])}" for each in evaluations).encode())

    def _close_journal(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self._unsaved:
            self._write(self._next, self._next, partial(pa.parquet.write_table, self._table(self._unsaved)))
            self._close_journal()
            journal, self._unsaved, self._next = self._journal_name, [], self._next + 1
            self._store.remove(journal)

    def _write(self, first: int, last: int, writer: Callable[[BinaryIO], object]) -> str:
        self._store.write({(name := f"{FOLDER}/{first:06}-{last:06}-{self._job}.parquet"): writer})
        return name

    def _join_parts(self) -> None:
        """Later parts may have more columns, which other programs would not see."""
        if len(parts := self._parts()) < 2:
            return

        def write(file: BinaryIO) -> None:
            schema = pa.unify_schemas([each.schema_arrow for each in self._opened(parts)])
            with pa.parquet.ParquetWriter(file, schema) as writer:
                for batch in (batch for each in self._opened(parts) for batch in each.iter_batches(_MOST_ROWS_IN_PART)):
                    names = set(batch.schema.names)
                    own = [
                        batch[each.name] if each.name in names else pa.nulls(len(batch), each.type) for each in schema
                    ]
                    writer.write_batch(pa.record_batch(own, schema=schema))

        self._remove_all_but(self._write(1, parts[-1].last, write), self._journal_name)

    def _opened(self, parts: list[_File]) -> Iterator[pa.parquet.ParquetFile]:
        for part in parts:
            with self._store.opened(part.name) as file:
                yield pa.parquet.ParquetFile(file)

    def _remove_all_but(self, *names: str) -> None:
        for each in evaluation_files(self._store):
            if each.job == self._job and each.name not in names:
                with suppress(OSError):
                    self._store.remove(each.name)

    def _table(self, evaluations: list[Evaluation]) -> pa.Table:
        problem, (keys, islands, seconds, variables, outcomes) = self._problem, zip(*evaluations, strict=True)
        objectives = np.array([each.objectives for each in outcomes]) * problem.signs
        extras = dict.fromkeys(name for each in outcomes for name in each.extras)
        numbers = pa.list_(pa.float64())
        own = (
            np.array(islands, np.int64),
            np.array([each.violation for each in outcomes]),
            column_of([each.constraints for each in outcomes], numbers),
            column_of([each.residuals for each in outcomes], numbers),
            [each.failure or NAN * (not each.has_values) for each in outcomes],
            np.array(seconds),
            [key.hex() for key in keys],
        )
        return table_of(
            {
                **dict(zip(problem.objectives, objectives.T, strict=True)),
                **problem.columns(np.array(variables)),
                **{name: column_of([each.extras.get(name) for each in outcomes], pa.float64()) for name in extras},
                **dict(zip(_OWN, own, strict=True)),
            }
        )

    def _evaluation_in(self, row: dict[str, Any]) -> Evaluation:
        """Without its variables, which are not needed to find it."""
        problem = self._problem
        island, violation, constraints, residuals, failure, seconds, key = map(row.pop, _OWN)
        objectives = [-row.pop(name) if name in problem.maximised else row.pop(name) for name in problem.objectives]
        variables = problem.space.names
        extras = {name: value for name, value in row.items() if value is not None and name not in variables}
        outcome = RowOutcome(objectives, violation, residuals, constraints, extras, failure * (failure != NAN))
        return Evaluation(bytes.fromhex(key), island, seconds, (), outcome)
