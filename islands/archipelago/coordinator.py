"""Drive the islands epoch by epoch, carry migrants between them and merge their finds.

Migrants that leave after epoch e arrive for epoch e + 2. So an island starts its next epoch as soon as
it reports, without waiting for slower ones, and still nothing depends on who reports first.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NotRequired

import numpy as np
from typing_extensions import TypedDict

from islands.analysis.credit import Finders
from islands.archipelago.archive import Archive
from islands.archipelago.finds import least_violating
from islands.archipelago.history import History
from islands.archipelago.island import Island, IslandFacts, News, State
from islands.archipelago.migration import least_violating_elsewhere
from islands.archipelago.plan import AdaptivePlan, Arrivals, EqualPlan, Plan
from islands.archipelago.rewards import gains_of
from islands.archipelago.steering import Course, Steering
from islands.archipelago.stopping import EndedBy, Lull
from islands.archipelago.topology import Topology
from islands.common.interrupts import uninterrupted
from islands.execution.backend import Backend
from operators.population import Population
from systems.arrays import Mask, Matrix

Reports = dict[int, tuple[State, News]]  # by island
_CHEAP_SECONDS = 2.0


@dataclass(frozen=True)
class Archipelago:
    islands: list[Island]
    topology: Topology | None  # None: migrants come from the archive
    evaluations_per_epoch: int  # on each island, so that islands of any size keep pace
    archive_size: int
    seconds: float
    is_adaptive: bool = False
    migrants_from_archive: int = 0
    stall: int | None = None  # epochs without gain that end the run

    @property
    def evaluations(self) -> int | None:
        return sum(island.budget or 0 for island in self.islands) or None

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
    course: NotRequired[Course]  # of an adaptive run
    lull: NotRequired[tuple[int, float]]


class Coordinator:
    """Holds the archive, the history and every island's state, all as of the last merged epoch."""

    def __init__(self, archipelago: Archipelago, may_give_up: bool = False) -> None:
        self.archipelago, self._may_give_up = archipelago, may_give_up
        self.is_halted, self._lull = False, Lull()  # the first is for the caller to set between epochs
        self.states = [island.first_state() for island in archipelago.islands]
        self._nobody = self.states[0].population
        labels = [island.label for island in archipelago.islands]
        problem = archipelago.islands[0].problem
        self.archive = Archive(self._nobody, labels, archipelago.archive_size, problem.traits.precision)
        self.history = History(problem.objectives)
        self.least_violating = self._nobody
        self.epochs = 0
        self.seconds = 0.0
        self._evaluations_per_epoch = archipelago.evaluations_per_epoch  # kept when a resume changes the budget
        # After the last epoch but one, and after the last: by sender or, from the archive, by receiver.
        self._emigrants = [[self._nobody] * len(labels)] * 2
        self._steering = Steering(archipelago.islands, archipelago.evaluations) if archipelago.is_adaptive else None

    @property
    def evaluations(self) -> int:
        return sum(state.evaluations for state in self.states)

    @property
    def is_finished(self) -> bool:
        return self.ended_by is not None

    @property
    def ended_by(self) -> EndedBy | None:
        is_spent = all(map(Island.is_spent, self.archipelago.islands, self.states))
        if self._steering:
            is_spent = self.evaluations >= (self.archipelago.evaluations or math.inf)
        reasons: dict[EndedBy, bool] = {
            "failures": self._is_hopeless,
            "evaluations": is_spent,
            "seconds": self.seconds >= self.archipelago.seconds,
            "callback": self.is_halted,
            "stall": self._lull.epochs >= (self.archipelago.stall or math.inf),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    @property
    def _is_hopeless(self) -> bool:
        """Whether all of a user's evaluations have failed. A cheap function may mean infeasible by NaN: it goes on."""
        problem, failed = self.archipelago.islands[0].problem, sum(state.failed_evaluations for state in self.states)
        if not (self._may_give_up and problem.traits.may_be_slow and 0 < failed == self.evaluations):
            return False
        has_raised = any(state.first_failure for state in self.states)
        return has_raised or not problem.traits.is_vectorised or self.seconds > _CHEAP_SECONDS

    def fraction_done(self, evaluations: int = 0) -> float:
        """With at least so many evaluations, merged or not."""
        spent = max(self.evaluations, evaluations) / (self.archipelago.evaluations or math.inf)
        return min(1.0, max(spent, self.seconds / self.archipelago.seconds))

    @property
    def least_budgets(self) -> dict[str, float]:
        """The smallest settings that cover what has been spent."""
        busiest = max(state.evaluations for state in self.states)
        evaluations = self.evaluations if self._steering else busiest * len(self.states)
        return {"evaluations": evaluations, "seconds": math.ceil(self.seconds)}

    def epochs_on(self, backend: Backend) -> Iterator[None]:
        """Work to the end of the budget, yielding after each merged epoch."""
        if self.is_finished:
            return
        started = time.monotonic() - self.seconds
        seconds_left = self.archipelago.seconds - self.seconds
        deadline = time.time() + seconds_left

        def start_epoch(index: int, state: State, plan: Plan, even_if_late: bool = False) -> bool:
            orders = plan.orders(self.archipelago.islands[index], state)
            if orders is None or (time.time() >= deadline and not even_if_late):
                return False
            turn_seconds = seconds_left * backend.at_once / len(self.states)  # so that the last in turn gets its share
            orders = replace(orders, seconds=turn_seconds, deadline=deadline)
            backend.submit(index, state, orders, state.epochs, orders.evaluations - state.evaluations)
            return True

        coming = self._plan(0)
        running = {index for index, state in enumerate(self.states) if start_epoch(index, state, coming, True)}
        early: Reports = {}
        while running:
            current, coming = coming, self._plan(1)
            due, running, reports = running, set(), {}
            waiting, early = early, {}
            while due:
                index, report = waiting.popitem() if waiting else backend.collect()
                if index not in due:
                    early[index] = report
                    continue
                due.remove(index)
                reports[index] = report
                if start_epoch(index, report[0], coming):
                    running.add(index)
            with uninterrupted():
                self._merge(dict(sorted(reports.items())), current)
                self.seconds = time.monotonic() - started
            yield
            if self.ended_by in ("stall", "callback", "failures"):
                return

    def snapshot(self) -> Snapshot:
        snapshot: Snapshot = {
            "states": [vars(state) for state in self.states],
            "archive": (self.archive.points, self.archive.finders),
            "history": (self.history.rows, self.history.snapshots),
            "least_violating": self.least_violating,
            "epochs": self.epochs,
            "evaluations_per_epoch": self._evaluations_per_epoch,
            "seconds": self.seconds,
            "emigrants": self._emigrants,
            "lull": (*self._lull,),
        }
        if self._steering:
            snapshot["course"] = self._steering.course
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self.states = [State(**state) for state in snapshot["states"]]
        self.archive.points, self.archive.finders = snapshot["archive"]
        self.history.rows, self.history.snapshots = list(snapshot["history"][0]), list(snapshot["history"][1])
        self.least_violating, self._emigrants = snapshot["least_violating"], snapshot["emigrants"]
        self.epochs, self.seconds = snapshot["epochs"], snapshot["seconds"]
        self._evaluations_per_epoch = snapshot["evaluations_per_epoch"]
        self._lull = Lull(*snapshot.get("lull", ()))
        if self._steering:
            self._steering.course = snapshot["course"]

    def _plan(self, ahead: int) -> Plan:
        """For the next epoch to be merged, or the one after it."""
        islands, total, epoch = self.archipelago.islands, self.archipelago.evaluations, self.epochs + ahead
        each = self._evaluations_per_epoch * len(islands)
        deals = self._steering.deals(self.epochs, each)[ahead : ahead + 2] if self._steering else []
        before, after = [int(deal.evaluations.sum()) for deal in deals] or [epoch * each, (epoch + 1) * each]
        by_clock = self.seconds / self.archipelago.seconds
        progress = (before / total, after / total) if total else (by_clock, by_clock)
        is_sheltered = np.array([progress[0] < island.shelter for island in islands])
        if not self._steering:
            return EqualPlan(self._arrivals(ahead, is_sheltered), progress, self._evaluations_per_epoch)
        arrivals = self._arrivals(ahead, is_sheltered | self._steering.away(epoch, progress[0]))
        return AdaptivePlan(arrivals, progress, deals[1], self._steering.restarting(epoch))

    def _arrivals(self, ahead: int, is_sheltered: Mask) -> list[Arrivals]:
        emigrants, topology = self._emigrants[ahead], self.archipelago.topology
        if topology is None:
            arrivals = list(map(Arrivals.by_maker, emigrants))
        else:
            rng = np.random.default_rng([self.archipelago.islands[0].seed, max(self.epochs + ahead - 1, 0), 2])
            arrivals = [Arrivals.by_sender(emigrants, senders) for senders in topology(len(emigrants), rng)]
        return [Arrivals(self._nobody, {}) if shut else own for shut, own in zip(is_sheltered, arrivals, strict=True)]

    def _merge(self, reports: Reports, plan: Plan) -> None:
        islands, front, nearest = self.archipelago.islands, self.archive.points, self.least_violating
        self.archive.merge([news.finds for _, news in reports.values()])
        if self._steering and front.objectives.shape[1] > 3:  # where most finds are non-dominated, and dear to compare
            self.archive.prune()
        misses = [news.least_violating for _, news in reports.values()]
        self.least_violating = least_violating(Population.join([nearest, *misses]))
        made, spent = np.bincount(self.archive.points.island, minlength=len(islands)), np.zeros(len(islands), np.int64)
        emigrants = list(self._emigrants[1])
        for index, (state, news) in reports.items():
            spent[index] = state.evaluations - self.states[index].evaluations
            self.states[index], emigrants[index] = state, news.emigrants
            self.history.record(islands[index], state, news, plan.arrivals[index].counts, made)
        if self._steering or self.archipelago.stall:
            gains, every_news = np.zeros(len(islands)), [news for _, news in reports.values()]
            gains[list(reports)] = gains_of(every_news, front, self.archive.points, nearest)
            self._lull = self._lull.after(float(gains.max()), len(front) > 0)
        if self._steering and isinstance(plan, AdaptivePlan):
            self._steering.learn(self.epochs, plan.deal, plan.progress[1], gains, spent, len(front) > 0)
        self._emigrants = [self._emigrants[1], emigrants if self.archipelago.topology else self._from_archive()]
        self.history.snap(self.epochs, self.evaluations, self.archive.points.objectives)
        self.epochs += 1

    def _from_archive(self) -> list[Population]:
        """Migrants for each island, but for those that it made itself."""
        islands, count = self.archipelago.islands, self.archipelago.migrants_from_archive
        rng = np.random.default_rng([islands[0].seed, self.epochs, 3])
        if len(points := self.archive.points):
            chosen = [points.take(island.choose_migrants(points, count, rng)) for island in islands]
        else:
            chosen = least_violating_elsewhere([state.population for state in self.states], count)
        return [migrants.where(migrants.island != index) for index, migrants in enumerate(chosen)]
