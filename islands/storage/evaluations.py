"""Every paid evaluation of a run, as Parquet files in its folder.

Parquet cannot be appended to. So each evaluation first goes into a journal, which outlives a kill, and now and then
the journal becomes the next part. Where nothing can be appended, each call makes a part. When the work ends, the
parts are joined.
"""

import json
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa
import pyarrow.parquet

from islands.common.parquet import ParquetReader
from islands.storage.evaluation_table import FAILURE, KEY, evaluations_in, table_of_evaluations
from islands.storage.store import LocalStore, Store
from systems.errors import InputError
from systems.outcomes import Evaluation, RowOutcome, Seat
from systems.problem import BaseProblem

FOLDER = "evaluations"
_NAME = re.compile(r"\.?(\d+)-(\d+)-(\w{8})\.(parquet|journal)")
_LEAST_SECONDS_BETWEEN = 5.0
_SHARE_OF_RUN_BETWEEN = 0.02
MOST_ROWS_IN_PART = 5_000


class _File(NamedTuple):
    first: int  # the numbers of the parts that it holds, or will
    last: int
    job: str
    name: str


def all_evaluation_files(store: Store) -> list[_File]:
    """Of every job and problem."""
    folders = [name for name in store.names() if re.fullmatch(rf"{FOLDER}(-\d+)?", name)]
    return [file for folder in folders for file in _files_in(store, folder)]


def _files_in(store: Store, folder: str) -> list[_File]:
    matches = filter(None, map(_NAME.fullmatch, store.names(folder)))
    return sorted(_File(int(match[1]), int(match[2]), match[3], f"{folder}/{match[0]}") for match in matches)


class EvaluationFiles:
    """Those of one problem, which has this `position` in its job. After an OSError, the next `add` tries again."""

    def __init__(self, store: Store, job: str, problem: BaseProblem, position: int = 0) -> None:
        self._store = store
        self._job = job
        self._problem = problem
        self._folder = f"{FOLDER}-{position + 1}" if position else FOLDER
        self.unsaved: list[Evaluation] = []  # those that are in no part yet
        self._is_behind = False  # whether a kill would lose some of them
        self._can_append = isinstance(store, LocalStore)
        self._journal: BinaryIO | None = None
        self._next_part = max((part.last for part in self._parts()), default=0) + 1
        self._started = self._saved_at = time.monotonic()

    def tables(self) -> Iterator[pa.Table]:
        """All that were kept earlier. Call it before any are added."""
        yield from self.saved_tables()
        self.unsaved = self._read_journal()
        if self.unsaved:
            yield table_of_evaluations(self._problem, self.unsaved)
            with suppress(OSError):  # they are still in the journal
                self._close_part()

    def saved_tables(self) -> Iterator[pa.Table]:
        """Without those in the journal."""
        for part in self._parts():
            opened = self._store.opened(part.name)  # a store that cannot be reached is no damage
            try:
                with opened as file:
                    for batch in ParquetReader(file).batches(MOST_ROWS_IN_PART):
                        evaluations_in(self._problem, batch.slice(0, 1))  # to see that no column is missing
                        yield pa.Table.from_batches([batch])
            except (OSError, KeyError, pa.ArrowException) as error:
                raise InputError(
                    f"{self._store}/{part.name} is damaged ({error}). Without it, its designs are evaluated again."
                ) from None

    def add(self, evaluations: list[Evaluation]) -> None:
        self.unsaved += evaluations
        if not evaluations and not self._is_behind:
            return
        was_behind, self._is_behind = self._is_behind, True
        self._can_append &= not was_behind  # the journal lacks some
        if self._can_append:
            self._append_to_journal(evaluations)
            seconds_between = max(_LEAST_SECONDS_BETWEEN, _SHARE_OF_RUN_BETWEEN * (self._saved_at - self._started))
            if time.monotonic() - self._saved_at >= seconds_between or len(self.unsaved) >= MOST_ROWS_IN_PART:
                self._close_part()
        else:
            self._close_part()
        self._is_behind = False

    def complete_with(self, tables: Iterable[pa.Table]) -> None:
        """Write those of their rows that the folder lacks. Call it before any are added."""
        kept = {row for table in self.tables() for row in _identities(table)}
        self._close_part()
        for table in tables:
            rows = _identities(table)
            is_new = [row not in kept for row in rows]
            kept.update(rows)
            if any(is_new):
                self._write_part(table if all(is_new) else table.filter(is_new))
        self._join_parts()

    def close(self) -> None:
        self._close_part()
        self._join_parts()

    def forget(self) -> None:
        self._close_journal()
        self.unsaved = []
        self._remove_all_but()

    @property
    def _journal_name(self) -> str:
        return f"{self._folder}/.{self._next_part:06}-{self._next_part:06}-{self._job}.journal"

    def _parts(self) -> list[_File]:
        """Without those that a kill has left behind after they were joined."""
        files = _files_in(self._store, self._folder)
        parts = [file for file in files if file.job == self._job and file.name.endswith("parquet")]
        joined = max((part for part in parts if part.first == 1), default=None)
        return [part for part in parts if not joined or part is joined or part.first > joined.last]

    def _read_journal(self) -> list[Evaluation]:
        evaluations: list[Evaluation] = []
        if self._journal_name in (file.name for file in _files_in(self._store, self._folder)):
            for line in self._store.read(self._journal_name).splitlines():
                with suppress(ValueError, TypeError):  # a kill may have cut it short
                    key, island, seconds, variables, outcome, *seat = json.loads(line)
                    row = bytes.fromhex(key), island, seconds, variables, RowOutcome(*outcome)
                    evaluations.append(Evaluation(*row, Seat(*seat[0]) if any(seat) else None))
        return evaluations

    def _append_to_journal(self, evaluations: list[Evaluation]) -> None:
        if not self._journal:
            path = Path(self._store.place, self._journal_name)
            path.parent.mkdir(exist_ok=True)
            self._journal = path.open("ab", buffering=0)
        lines = "".join(f"\n{json.dumps([key.hex(), *rest])}" for key, *rest in evaluations).encode()
        while lines:  # a disk that fills up takes a part, and fails only at the next try
            lines = lines[self._journal.write(lines) :]

    def _close_journal(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None

    def _close_part(self) -> None:
        self._saved_at = time.monotonic()
        if self.unsaved:
            journal = self._journal_name
            self._write_part(table_of_evaluations(self._problem, self.unsaved))
            self.unsaved = []
            self._close_journal()
            if isinstance(self._store, LocalStore):
                self._store.remove(journal)

    def _write_part(self, table: pa.Table) -> None:
        self._write(self._next_part, self._next_part, partial(pa.parquet.write_table, table))
        self._next_part += 1

    def _write(self, first: int, last: int, writer: Callable[[BinaryIO], object]) -> str:
        name = f"{self._folder}/{first:06}-{last:06}-{self._job}.parquet"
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
                    for batch in part.batches(MOST_ROWS_IN_PART):
                        writer.write_batch(_with_schema(batch, schema))

        self._remove_all_but(self._write(1, parts[-1].last, write), self._journal_name)

    def _opened(self, parts: list[_File]) -> Iterator[ParquetReader]:
        for part in parts:
            with self._store.opened(part.name) as file:
                yield ParquetReader(file)

    def _remove_all_but(self, *names: str) -> None:
        for file in _files_in(self._store, self._folder):
            if file.job == self._job and file.name not in names:
                with suppress(OSError):
                    self._store.remove(file.name)


def _identities(table: pa.Table) -> list[tuple[str, bool]]:
    """A design that failed may come again with values."""
    return list(zip(table[KEY].to_pylist(), map(bool, table[FAILURE].to_pylist()), strict=True))


def _with_schema(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """The columns that it lacks are empty."""
    names = set(batch.schema.names)
    columns = [batch[field.name] if field.name in names else pa.nulls(len(batch), field.type) for field in schema]
    return pa.record_batch(columns, schema=schema)
