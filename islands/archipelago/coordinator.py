"""Drive the islands epoch by epoch, carry migrants between them and merge their finds.

Migrants that leave after epoch e arrive for epoch e + 2. So an island starts its next epoch as soon as
it reports, without waiting for slower ones, and still nothing depends on who reports first.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from typing_extensions import TypedDict

from islands.analysis.credit import Finders
from islands.archipelago.archive import Archive
from islands.archipelago.finds import least_violating
from islands.archipelago.history import History
from islands.archipelago.island import Island, IslandFacts, News, Orders, State
from islands.archipelago.topology import Topology
from islands.backends.backend import Backend
from islands.backends.interrupts import uninterrupted
from operators.population import Population
from systems.arrays import Matrix

Arrivals = dict[int, Population]  # by the island that sent them
Reports = dict[int, tuple[State, News]]  # by island


@dataclass(frozen=True)
class Archipelago:
    islands: list[Island]
    topology: Topology
    evaluations_per_epoch: int  # on each island, so that islands of any size keep pace
    archive_size: int
    seconds: float

    def with_seed(self, seed: int) -> "Archipelago":
        return replace(self, islands=[replace(island, seed=seed) for island in self.islands])

    def facts(self) -> list[IslandFacts]:
        return [island.facts() for island in self.islands]


class Snapshot(TypedDict):
    """A coordinator, as a checkpoint holds it."""

    states: list[dict[str, Any]]  # the fields of each State
    archive: tuple[Population, Finders]
    history: tuple[list[list[Any]], list[tuple[int, int, Matrix]]]
    least_violating: Population
    epochs: int
    evaluations_per_epoch: int
    seconds: float
    emigrants: list[list[Population]]


class Coordinator:
    """Holds the archive, the history and every island's state, all as of the last merged epoch."""

    def __init__(self, archipelago: Archipelago) -> None:
        self.archipelago = archipelago
        self.states = [island.first_state() for island in archipelago.islands]
        self._nobody = self.states[0].population
        labels = [island.label for island in archipelago.islands]
        problem = archipelago.islands[0].problem
        self.archive = Archive(self._nobody, labels, archipelago.archive_size, problem.precision)
        self.history = History(problem.objectives)
        self.least_violating = self._nobody
        self.epochs = 0
        self.seconds = 0.0
        self._evaluations_per_epoch = archipelago.evaluations_per_epoch  # kept when a resume changes the budget
        self._emigrants = [[self._nobody] * len(labels)] * 2  # after the last epoch but one, and after the last

    @property
    def evaluations(self) -> int:
        return sum(state.evaluations for state in self.states)

    @property
    def is_finished(self) -> bool:
        is_late = self.seconds >= self.archipelago.seconds
        return is_late or all(
            island.is_spent(state) for island, state in zip(self.archipelago.islands, self.states, strict=True)
        )

    @property
    def least_budgets(self) -> dict[str, float]:
        """The smallest settings that cover what has been spent. Islands have equal shares."""
        busiest = max(state.evaluations for state in self.states)
        return {"evaluations": busiest * len(self.states), "seconds": math.ceil(self.seconds)}

    def epochs_on(self, backend: Backend) -> Iterator[None]:
        """Work to the end of the budget, yielding after each merged epoch."""
        if self.is_finished:
            return
        started = time.monotonic() - self.seconds
        deadline = started + self.archipelago.seconds
        turn_seconds = (deadline - time.monotonic()) / backend.size  # so that the last in turn gets its share

        def start_epoch(index: int, state: State, arrivals: Arrivals, even_if_late: bool = False) -> bool:
            seconds_left = deadline - time.monotonic()
            if self.archipelago.islands[index].is_spent(state) or (seconds_left <= 0 and not even_if_late):
                return False
            immigrants = Population.join([self._nobody, *arrivals.values()])
            evaluations = (state.epochs + 1) * self._evaluations_per_epoch
            time_limits = (turn_seconds, deadline) if backend.takes_turns else (seconds_left, math.inf)
            backend.submit(index, state, Orders(evaluations, immigrants, *time_limits))
            return True

        arriving = self._route(self.epochs, self._emigrants[0])
        running = {index for index, state in enumerate(self.states) if start_epoch(index, state, arriving[index], True)}
        early: Reports = {}
        while running:
            arrived, arriving = arriving, self._route(self.epochs + 1, self._emigrants[1])
            due, running, reports = running, set(), {}
            waiting, early = early, {}
            while due:
                index, report = waiting.popitem() if waiting else backend.collect()
                if index not in due:
                    early[index] = report
                    continue
                due.remove(index)
                reports[index] = report
                if start_epoch(index, report[0], arriving[index]):
                    running.add(index)
            with uninterrupted():
                self._merge(dict(sorted(reports.items())), arrived)
                self.seconds = time.monotonic() - started
            yield

    def snapshot(self) -> Snapshot:
        return {
            "states": [vars(state) for state in self.states],
            "archive": (self.archive.points, self.archive.finders),
            "history": (self.history.rows, self.history.snapshots),
            "least_violating": self.least_violating,
            "epochs": self.epochs,
            "evaluations_per_epoch": self._evaluations_per_epoch,
            "seconds": self.seconds,
            "emigrants": self._emigrants,
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.states = [State(**state) for state in snapshot["states"]]
        self.archive.points, self.archive.finders = snapshot["archive"]
        self.history.rows, self.history.snapshots = list(snapshot["history"][0]), list(snapshot["history"][1])
        self.least_violating, self._emigrants = snapshot["least_violating"], snapshot["emigrants"]
        self.epochs, self.seconds = snapshot["epochs"], snapshot["seconds"]
        self._evaluations_per_epoch = snapshot["evaluations_per_epoch"]

    def _route(self, epoch: int, emigrants: Sequence[Population]) -> list[Arrivals]:
        """What each island gets for this epoch."""
        rng = np.random.default_rng([self.archipelago.islands[0].seed, max(epoch - 1, 0), 2])
        return [
            {source: emigrants[source] for source in sources if len(emigrants[source])}
            for sources in self.archipelago.topology(len(self.states), rng)
        ]

    def _merge(self, reports: Reports, arrived: list[Arrivals]) -> None:
        self.archive.merge([news.finds for _, news in reports.values()])
        misses = [news.least_violating for _, news in reports.values()]
        self.least_violating = least_violating(Population.join([self.least_violating, *misses]))
        made = np.bincount(self.archive.points.island, minlength=len(self.states))
        emigrants = list(self._emigrants[1])
        for index, (state, news) in reports.items():
            self.states[index], emigrants[index] = state, news.emigrants
            arrivals = {source: len(migrants) for source, migrants in arrived[index].items()}
            self.history.record(self.archipelago.islands[index], state, news, arrivals, made)
        self._emigrants = [self._emigrants[1], emigrants]
        self.history.snap(self.epochs, self.evaluations, self.archive.points.objectives)
        self.epochs += 1
