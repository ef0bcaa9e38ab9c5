"""The rows that islands wait for. A design that is known, or under way already, is not evaluated again."""

from dataclasses import dataclass, field
from typing import cast

from islands.archipelago.epoch import Request
from islands.storage.ledger import Ledger
from systems.outcomes import Outcomes, RowOutcome


@dataclass(eq=False)
class Batch:
    """The rows of one generation."""

    island: int
    request: Request
    keys: list[bytes]
    rows: list[RowOutcome | None] = field(default_factory=list)  # for those that have been dealt
    awaited: int = 0
    is_dealt: bool = False

    @property
    def is_whole(self) -> bool:
        return self.is_dealt and not self.awaited

    def outcomes(self) -> Outcomes | None:
        """In the order asked. None if no row was dealt."""
        if not self.rows:
            return None
        return Outcomes.of_rows(self.request.variables[: len(self.rows)], cast(list[RowOutcome], self.rows))


class OpenRows:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._waiting: dict[bytes, list[tuple[Batch, int]]] = {}  # by a design's key
        self.answered = 0

    def batch(self, island: int, request: Request) -> Batch:
        return Batch(island, request, self._ledger.keys(request.variables, island, request.first_evaluation))

    def deal(self, batch: Batch, most: float) -> list[int]:
        """Of the batch's next rows, at most so many that must be evaluated."""
        new: list[int] = []
        while len(new) < most and len(batch.rows) < len(batch.keys):
            row = len(batch.rows)
            key = batch.keys[row]
            batch.rows.append(self._ledger.get(key))
            if batch.rows[row]:
                self.answered += 1
                continue
            if key not in self._waiting:
                new.append(row)
            self._waiting.setdefault(key, []).append((batch, row))
            batch.awaited += 1
        batch.is_dealt = len(batch.rows) == len(batch.keys)
        return new

    def answer(self, key: bytes, outcome: RowOutcome) -> list[Batch]:
        """Returns the batches that are whole with it."""
        whole = []
        for batch, row in self._waiting.pop(key):
            batch.rows[row] = outcome
            batch.awaited -= 1
            self.answered += 1
            if batch.is_whole:
                whole.append(batch)
        return whole
