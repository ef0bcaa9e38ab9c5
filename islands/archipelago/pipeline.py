"""The epochs that are under way.

What epoch e shows is acted on in epoch e + 2. So an island starts its next epoch as soon as it reports, without
waiting for slower ones, and still nothing depends on who reports first.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from islands.archipelago.coordinator import Coordinator
from islands.archipelago.epoch import EpochRecord, Pulse
from islands.archipelago.island import Report, State
from islands.archipelago.plan import Plan
from islands.archipelago.stepping import Evaluate, evaluated, whole_epoch
from islands.common.interrupts import uninterrupted


class Assignment(NamedTuple):
    """An epoch that an island may begin now."""

    island: int
    record: EpochRecord


class Pipeline:
    """Ask it for assignments, tell it their reports in any order, and let it `merge`, until it `is_over`.

    `at_once` gives how many islands can work side by side, so that all get their share of a limit on time.
    """

    def __init__(self, coordinator: Coordinator, at_once: Callable[[], int] = lambda: 1) -> None:
        self._coordinator = coordinator
        self._at_once = at_once
        self._started = time.monotonic() - coordinator.seconds
        self._seconds_left = coordinator.archipelago.seconds - coordinator.seconds
        self._deadline = time.time() + self._seconds_left
        self._unasked: list[Assignment] = []
        self._due: set[int] = set()  # the islands that have yet to report the current epoch
        self._reports: dict[int, Report] = {}  # of those that have
        self._ahead: set[int] = set()  # the islands that have begun the next epoch
        self._early: dict[int, Report] = {}  # of those that have ended it too
        if not coordinator.is_finished:
            self._next_plan = coordinator.plan(0)
            for island, state in enumerate(coordinator.states):
                self._assign(island, state, self._next_plan)
            self._open_epoch()

    @property
    def is_over(self) -> bool:
        if not self._due and not self._reports:
            return True
        return self._coordinator.is_stopped

    def ask(self) -> list[Assignment]:
        """Those that have not been given yet."""
        assignments, self._unasked = self._unasked, []
        return assignments

    def tell(self, island: int, report: Report) -> None:
        if island not in self._due:
            self._early[island] = report
            return
        self._due.remove(island)
        self._reports[island] = report
        if time.time() < self._deadline:
            self._assign(island, report.state, self._next_plan)

    @property
    def can_merge(self) -> bool:
        return not self._due and bool(self._reports)

    def merge(self) -> None:
        """Close the current epoch. It is a call of its own, so that the islands can be set to work first."""
        with uninterrupted():
            self._coordinator.merge(self._reports, self._plan)
            self._coordinator.seconds = time.monotonic() - self._started
        self._open_epoch()

    def epochs(self, begin: Callable[[Assignment], None], collect: Callable[[], tuple[int, Report]]) -> Iterator[None]:
        """Work to the end, and yield after each merged epoch. `collect` waits for any assignment that was begun."""
        while not self.is_over:
            for assignment in self.ask():
                begin(assignment)
            if self.can_merge:
                self.merge()
                yield
            else:
                self.tell(*collect())

    def _open_epoch(self) -> None:
        self._due, self._ahead = self._ahead, set()
        self._reports = {}
        if self._due:
            self._plan, self._next_plan = self._next_plan, self._coordinator.plan(1)
        while self._early:
            self.tell(*self._early.popitem())

    def _assign(self, island: int, state: State, plan: Plan) -> None:
        islands = self._coordinator.archipelago.islands
        if orders := plan.orders(islands[island], state):
            turn_seconds = self._seconds_left * self._at_once() / len(islands)
            orders = replace(orders, seconds=turn_seconds, deadline=self._deadline)
            self._unasked.append(Assignment(island, EpochRecord(state, orders)))
            self._ahead.add(island)


def epochs_in_turn(
    coordinator: Coordinator, pulse: Pulse = lambda: None, evaluate: Evaluate = evaluated
) -> Iterator[None]:
    """`Pipeline.epochs`, with the islands taking turns in this process."""
    waiting: deque[Assignment] = deque()

    def collect() -> tuple[int, Report]:
        island, record = waiting.popleft()
        return island, whole_epoch(coordinator.archipelago.islands[island], record, pulse, evaluate)

    return Pipeline(coordinator).epochs(waiting.append, collect)
