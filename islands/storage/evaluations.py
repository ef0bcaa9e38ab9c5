"""Every paid evaluation of a run, as Parquet files in its folder.

Parquet cannot be appended to. So each evaluation first goes into a journal, which outlives a kill, and now and then
the journal becomes the next part. When the work ends, the parts are joined.
"""

import json
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from islands.common.parquet import ParquetReader
from islands.storage.evaluation_table import KEY, evaluations_in, table_of_evaluations
from islands.storage.store import LocalStore, Store
from systems.errors import InputError
from systems.outcomes import Evaluation, RowOutcome
from systems.problem import BaseProblem

FOLDER = "evaluations"
_NAME = re.compile(r"\.?(\d+)-(\d+)-(\w{8})\.(parquet|journal)")
_SECONDS_BETWEEN_WITHOUT_JOURNAL = 1.0
_LEAST_SECONDS_BETWEEN = 5.0
_SHARE_OF_RUN_BETWEEN = 0.02
_MOST_ROWS_IN_PART = 5_000


class _File(NamedTuple):
    first: int  # the numbers of the parts that it holds, or will
    last: int
    job: str
    name: str


def evaluation_files(store: Store) -> list[_File]:
    matches = filter(None, map(_NAME.fullmatch, store.names(FOLDER)))
    return sorted(_File(int(match[1]), int(match[2]), match[3], f"{FOLDER}/{match[0]}") for match in matches)


class EvaluationFiles:
    """A failure to write is told to `notify`, and does not end the work."""

    def __init__(self, store: Store, job: str, problem: BaseProblem, notify: Callable[[str], None]) -> None:
        self._store = store
        self._job = job
        self._problem = problem
        self._notify = notify
        self._unsaved: list[Evaluation] = []
        self._journal: BinaryIO | None = None
        self._next_part = max((part.last for part in self._parts()), default=0) + 1
        self._started = self._saved_at = time.monotonic()

    def read(self) -> Iterator[list[Evaluation]]:
        """Those kept earlier. Call it before any are added."""
        for table in self.tables():
            yield evaluations_in(self._problem, table)

    def tables(self) -> Iterator[pa.Table]:
        """The same as they are stored, with their variables."""
        for part in self._parts():
            try:
                with self._store.opened(part.name) as file:
                    for batch in ParquetReader(file).batches(_MOST_ROWS_IN_PART):
                        evaluations_in(self._problem, batch.slice(0, 1))  # to see that no column is missing
                        yield pa.Table.from_batches([batch])
            except (OSError, KeyError, pa.ArrowException) as error:
                raise InputError(
                    f"{self._store}/{part.name} is damaged ({error}). Without it, its designs are evaluated again."
                ) from None
        self._unsaved = self._read_journal()
        if self._unsaved:
            yield table_of_evaluations(self._problem, self._unsaved)
            self._guarded(self._save)

    def add(self, evaluations: list[Evaluation]) -> None:
        self._unsaved += evaluations
        seconds_between = _SECONDS_BETWEEN_WITHOUT_JOURNAL
        if isinstance(self._store, LocalStore):
            self._guarded(partial(self._append_to_journal, self._store, evaluations))
            seconds_between = max(_LEAST_SECONDS_BETWEEN, _SHARE_OF_RUN_BETWEEN * (self._saved_at - self._started))
        if time.monotonic() - self._saved_at >= seconds_between or len(self._unsaved) >= _MOST_ROWS_IN_PART:
            self._guarded(self._save)

    def complete_with(self, tables: Sequence[pa.Table]) -> None:
        """Write those of their rows that the folder lacks. Unlike the other methods, it raises OSError."""
        kept = {key for table in self.tables() for key in table[KEY].to_pylist()}
        for table in tables:
            is_new = [key not in kept for key in table[KEY].to_pylist()]
            if any(is_new):
                self._write_part(table if all(is_new) else table.filter(is_new))
        self._join_parts()

    def close(self) -> None:
        self._guarded(self._save)
        self._guarded(self._join_parts)

    def forget(self) -> None:
        self._close_journal()
        self._unsaved = []
        self._remove_all_but()

    @property
    def _journal_name(self) -> str:
        return f"{FOLDER}/.{self._next_part:06}-{self._next_part:06}-{self._job}.journal"

    def _parts(self) -> list[_File]:
        """Without those that a kill has left behind after they were joined."""
        files = evaluation_files(self._store)
        parts = [file for file in files if file.job == self._job and file.name.endswith("parquet")]
        joined = max((part for part in parts if part.first == 1), default=None)
        return [part for part in parts if not joined or part is joined or part.first > joined.last]

    def _guarded(self, write: Callable[[], None]) -> None:
        try:
            write()
        except (OSError, pa.ArrowException) as error:
            cause = getattr(error, "strerror", None) or error
            self._notify(f"Evaluations could not be kept in {self._store}: {cause}.")

    def _read_journal(self) -> list[Evaluation]:
        evaluations: list[Evaluation] = []
        if self._journal_name in (file.name for file in evaluation_files(self._store)):
            for line in self._store.read(self._journal_name).splitlines():
                with suppress(ValueError, TypeError):  # a kill may have cut it short
                    key, island, seconds, variables, outcome = json.loads(line)
                    evaluations.append(Evaluation(bytes.fromhex(key), island, seconds, variables, RowOutcome(*outcome)))
        return evaluations

    def _append_to_journal(self, store: LocalStore, evaluations: list[Evaluation]) -> None:
        if not self._journal:
            (store.folder / FOLDER).mkdir(exist_ok=True)
            self._journal = (store.folder / self._journal_name).open("ab", buffering=0)
        self._journal.write("".join(f"\n{json.dumps([key.hex(), *rest])}" for key, *rest in evaluations).encode())

    def _close_journal(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self._unsaved:
            journal = self._journal_name
            self._write_part(table_of_evaluations(self._problem, self._unsaved))
            self._unsaved = []
            self._close_journal()
            self._store.remove(journal)

    def _write_part(self, table: pa.Table) -> None:
        self._write(self._next_part, self._next_part, partial(pa.parquet.write_table, table))
        self._next_part += 1

    def _write(self, first: int, last: int, writer: Callable[[BinaryIO], object]) -> str:
        name = f"{FOLDER}/{first:06}-{last:06}-{self._job}.parquet"
        self._store.write({name: writer})
        return name

    def _join_parts(self) -> None:
        """Later parts may have more columns, which other programs would not see."""
        parts = self._parts()
        if len(parts) < 2:
            return

        def write(file: BinaryIO) -> None:
            schema = pa.unify_schemas([part.schema for part in self._opened(parts)])
            with pa.parquet.ParquetWriter(file, schema) as writer:
                for part in self._opened(parts):
                    for batch in part.batches(_MOST_ROWS_IN_PART):
                        writer.write_batch(_with_schema(batch, schema))

        self._remove_all_but(self._write(1, parts[-1].last, write), self._journal_name)

    def _opened(self, parts: list[_File]) -> Iterator[ParquetReader]:
        for part in parts:
            with self._store.opened(part.name) as file:
                yield ParquetReader(file)

    def _remove_all_but(self, *names: str) -> None:
        for file in evaluation_files(self._store):
            if file.job == self._job and file.name not in names:
                with suppress(OSError):
                    self._store.remove(file.name)


def _with_schema(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """The columns that it lacks are empty."""
    names = set(batch.schema.names)
    columns = [batch[field.name] if field.name in names else pa.nulls(len(batch), field.type) for field in schema]
    return pa.record_batch(columns, schema=schema)
