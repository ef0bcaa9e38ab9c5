"""The outcome of every design that has been evaluated, so that none is paid for twice."""

import pickle
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from systems.arrays import Matrix
from systems.outcomes import Evaluation, RowOutcome, design_keys

_MOST_NUMBERS_IN_MEMORY = 500_000
_NUMBERS_PER_ROW = 30  # what one takes besides its variables


class Entry(NamedTuple):
    outcome: RowOutcome
    place: int  # how many evaluations had come back before it


class Ledger:
    """The latest are in memory, and the rest in a temporary file that the system removes however we end."""

    def __init__(self, is_noisy: bool = False) -> None:
        self.keep: Callable[[list[Evaluation]], None] | None = None  # is given all that are dear
        self.count = 0
        self.successes = 0
        self.seconds = 0.0
        self.is_dear = True  # false while a vectorised function is quick
        self._is_noisy = is_noisy
        self._numbers = 0  # in memory
        self._latest: dict[bytes, tuple[Evaluation, int]] = {}  # with their places
        self._trusted: dict[bytes, RowOutcome] = {}
        self._file: sqlite3.Connection | None = None

    def __iter__(self) -> Iterator[Evaluation]:
        for (stored,) in self._file.execute("SELECT evaluation FROM known ORDER BY rowid") if self._file else ():
            yield pickle.loads(stored)[0]
        yield from (evaluation for evaluation, _ in self._latest.values())

    @property
    def mean_seconds(self) -> float:
        """Of one evaluation; 0 without any."""
        return self.seconds / max(self.count, 1)

    def keys(self, variables: Matrix, island: int, numbers: Sequence[int]) -> list[bytes]:
        return design_keys(variables, island if self._is_noisy else None, numbers)

    def trust(self, variables: Matrix, outcomes: Sequence[RowOutcome]) -> None:
        """Know these designs, which are not counted or kept, as this work has not paid for them."""
        if not self._is_noisy:
            self._trusted = dict(zip(design_keys(variables), outcomes, strict=True))

    def get(self, key: bytes) -> Entry | None:
        if key in self._trusted:
            return Entry(self._trusted[key], -1)
        found = self._latest.get(key)
        if not found and self._file:
            stored = self._file.execute("SELECT evaluation FROM known WHERE key = ?", (key,)).fetchone()
            found = stored and pickle.loads(stored[0])
        return Entry(found[0].outcome, found[1]) if found else None

    def add(self, evaluations: list[Evaluation]) -> None:
        """A design that failed may come again, and then replaces its failure."""
        if self.keep and self.is_dear:
            self.keep(evaluations)
        for place, each in enumerate(evaluations, self.count):
            self._latest[each.key] = each, place
            self._numbers += len(each.variables) + _NUMBERS_PER_ROW
            self.successes += each.outcome.has_values
            self.seconds += each.seconds
        self.count += len(evaluations)
        if self._numbers > _MOST_NUMBERS_IN_MEMORY:
            self._spill()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _spill(self) -> None:
        if not self._file:
            self._file = sqlite3.connect("")
            self._file.executescript("PRAGMA journal_mode = OFF; CREATE TABLE known (key BLOB UNIQUE, evaluation BLOB)")
        rows = ((key, pickle.dumps(each, pickle.HIGHEST_PROTOCOL)) for key, each in self._latest.items())
        with self._file:
            self._file.executemany("INSERT OR REPLACE INTO known VALUES (?, ?)", rows)
        self._latest = {}
        self._numbers = 0
