"""Drive the islands epoch by epoch, carry migrants between them and merge their finds.

Migrants that leave after epoch e arrive for epoch e + 2. So an island starts its next epoch as soon as
it reports, without waiting for slower ones, and still nothing depends on who reports first.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, as_completed

import numpy as np

from islands.archive import Archive
from islands.backends import Backend
from islands.finds import least_violating
from islands.history import History
from islands.island import News, Orders, State
from islands.plan import Plan
from operators.population import Population


class Coordinator:
    """Holds the latest state of every island, the archive and the history of one run."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.states = [island.first_state() for island in plan.islands]
        self._nobody = self.states[0].population
        self.archive = Archive(self._nobody, [island.label for island in plan.islands], plan.settings.archive)
        self.history = History(plan.problem.objectives)
        self.least_violating = self._nobody
        self.epochs = 0
        self.seconds = 0.0
        self._emigrants = [self._nobody] * len(plan.islands)
        self._deadline = math.inf

    @property
    def evaluations(self) -> int:
        return sum(state.evaluations for state in self.states)

    def run(self, backend: Backend, on_epoch: Callable[["Coordinator"], None] = lambda _: None) -> None:
        started = time.monotonic()
        self._deadline = started + (self.plan.settings.seconds or math.inf)
        arriving = self._route()
        running = {self._submit(backend, index, {}): index for index in range(len(self.states))}
        while running:
            arrived, arriving = arriving, self._route()
            reports: dict[int, News] = {}
            finishing, running = running, {}
            for future in as_completed(finishing):
                index = finishing[future]
                self.states[index], reports[index] = future.result()
                if not self.plan.islands[index].is_spent(self.states[index]) and self._seconds_left() > 0:
                    running[self._submit(backend, index, arriving[index])] = index
            self._merge(dict(sorted(reports.items())), arrived)
            self.seconds = time.monotonic() - started
            on_epoch(self)
        self.archive.prune()

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def _route(self) -> list[dict[int, Population]]:
        """For each island, the latest emigrants of its sources, by source."""
        rng = np.random.default_rng([self.plan.settings.seed, self.epochs, 2])
        return [
            {source: self._emigrants[source] for source in sources if len(self._emigrants[source])}
            for sources in self.plan.topology(len(self.states), rng)
        ]

    def _submit(self, backend: Backend, index: int, arrivals: dict[int, Population]) -> Future[tuple[State, News]]:
        immigrants = Population.join([self._nobody, *arrivals.values()])
        orders = Orders(
            (self.states[index].epochs + 1) * self.plan.evaluations_per_epoch, immigrants, self._seconds_left()
        )
        return backend(index, self.states[index], orders)

    def _merge(self, reports: dict[int, News], arrived: list[dict[int, Population]]) -> None:
        self.archive.merge([news.finds for news in reports.values()])
        misses = [news.least_violating for news in reports.values()]
        self.least_violating = least_violating(Population.join([self.least_violating, *misses]))
        for index, news in reports.items():
            self._emigrants[index] = news.emigrants
            arrivals = {source: len(migrants) for source, migrants in arrived[index].items()}
            self.history.record(self.plan.islands[index], self.states[index], news, arrivals, self.archive)
        self.epochs += 1
