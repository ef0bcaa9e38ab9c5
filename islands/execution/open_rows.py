"""The rows that islands wait for. A design that is known, or under way already, is not evaluated again."""

import heapq
import time
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import takewhile
from typing import cast

import numpy as np

from islands.archipelago.epoch import Answers, Request
from islands.storage.ledger import Entry, Ledger
from systems.arrays import Vector
from systems.outcomes import Outcomes


@dataclass(eq=False, slots=True)
class Design:
    """One that some islands have asked for."""

    key: bytes
    variables: Vector
    entry: Entry | None  # once it has been evaluated
    is_dealt: bool = False
    askers: list[tuple[int, int]] = field(default_factory=list)  # each island that waits, and its number there


@dataclass
class _Desk:
    """What one island has asked for, and has not been told."""

    designs: dict[int, Design] = field(default_factory=dict)  # by number, in the order asked
    request: Request | None = None  # None while the island breeds
    awaited: set[int] = field(default_factory=set)  # the numbers whose answers would count
    missing: int = 0  # of those answers, before the island can go on


class OpenRows:
    """An island is told the first rows that it asked for or, `by_arrival`, those that entered the ledger first.

    The ledger is kept in that order, so a resumed run is told the same rows as before.
    """

    def __init__(self, ledger: Ledger, by_arrival: bool = False) -> None:
        self._ledger = ledger
        self._by_arrival = by_arrival
        self._desks: dict[int, _Desk] = defaultdict(_Desk)
        self._unanswered: dict[bytes, Design] = {}
        self.answered = 0

    def open(self, island: int, request: Request) -> deque[Design]:
        """Returns the designs that are new in this request and not known, for `dealt_from`."""
        desk = self._desks[island]
        unknown: deque[Design] = deque()
        new_rows = [row for row, number in enumerate(request.numbers) if number not in desk.designs]
        numbers = [request.numbers[row] for row in new_rows]
        variables = request.variables[new_rows]
        for number, key, row in zip(numbers, self._ledger.keys(variables, island, numbers), variables, strict=True):
            design = desk.designs[number] = self._unanswered.get(key) or Design(key, row, self._ledger.get(key))
            if design.entry:
                self.answered += 1
            else:
                self._unanswered[key] = design
                design.askers.append((island, number))
                unknown.append(design)
        desk.request = request
        eligible = request.numbers if self._by_arrival else request.numbers[: request.wanted]
        desk.awaited = {number for number in eligible if not desk.designs[number].entry}
        desk.missing = request.wanted - (len(eligible) - len(desk.awaited))
        return unknown

    def has_pending(self, island: int) -> bool:
        return bool(self._desks[island].designs)

    def deal_no_more(self, island: int) -> None:
        """From now on the island waits only for those that are under way."""
        desk = self._desks[island]
        if desk.request:
            desk.awaited = {number for number in desk.awaited if desk.designs[number].is_dealt}
            desk.missing = min(desk.missing, len(desk.awaited))

    def answer(self, key: bytes) -> list[int]:
        """Call it when a design has entered the ledger. Returns the islands that had asked for it."""
        design = self._unanswered.pop(key)
        design.entry = self._ledger.get(key)
        for island, number in design.askers:
            desk = self._desks[island]
            if number in desk.awaited:
                desk.awaited.remove(number)
                desk.missing -= 1
        self.answered += len(design.askers)
        return list(dict.fromkeys(island for island, _ in design.askers))

    def is_ready(self, island: int) -> bool:
        desk = self._desks[island]
        return desk.request is not None and desk.missing <= 0

    def take(self, island: int) -> Answers | None:
        """What an island that is ready is to be told. None if it wants no row, or the time ran out before any."""
        desk = self._desks[island]
        request = cast(Request, desk.request)
        desk.request = None
        entries = [desk.designs[number].entry for number in request.numbers]
        most = len(entries) if time.time() >= request.deadline else request.wanted
        if self._by_arrival:
            arrived = [(entry.place, row) for row, entry in enumerate(entries) if entry]
            rows = sorted(row for _, row in heapq.nsmallest(most, arrived))
        else:
            rows = list(takewhile(entries.__getitem__, range(most)))
        if not rows:
            return None
        outcomes = [cast(Entry, desk.designs.pop(request.numbers[row]).entry).outcome for row in rows]
        return Answers(Outcomes.of_rows(request.variables[rows], outcomes), np.array(rows))


def dealt_from(designs: deque[Design], most: float) -> list[Design]:
    """Take at most so many that no other island has had dealt. The caller must have them evaluated."""
    dealt: list[Design] = []
    while designs and len(dealt) < most:
        design = designs.popleft()
        if not design.is_dealt:
            design.is_dealt = True
            dealt.append(design)
    return dealt
