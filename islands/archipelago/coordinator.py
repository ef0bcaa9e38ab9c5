"""The coordinator: it plans each epoch, carries migrants between the islands and merges their finds."""

import math
from dataclasses import dataclass, replace
from typing import Any, NotRequired

import numpy as np
from typing_extensions import TypedDict

from islands.analysis.credit import Finders
from islands.archipelago.archive import Archive
from islands.archipelago.budget import LEAD_SHARE
from islands.archipelago.draws import Draws, draws_in
from islands.archipelago.failures import Tally
from islands.archipelago.finds import least_violating
from islands.archipelago.history import History
from islands.archipelago.island import Island, IslandFacts, Report, State
from islands.archipelago.migration import least_violating_elsewhere
from islands.archipelago.plan import AdaptivePlan, Arrivals, EqualPlan, Plan
from islands.archipelago.rewards import gains_of
from islands.archipelago.steering import Steering, SteeringState
from islands.archipelago.stopping import EndedBy, Lull
from islands.archipelago.topology import Topology
from islands.archipelago.width import Width
from operators.population import Population
from operators.samples import Samples
from operators.survival.ranking import feasible_front
from systems.arrays import Indices, Mask, Matrix
from systems.outcomes import Outcomes

_MOST_NAN_IN_BATCHES = 1_000_000  # evaluations, before a vectorised function that never gave a value is given up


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
    prunes_each_epoch: bool = False  # the archive, where finds are too large or too many to wait for a block's end
    width: Width | None = None  # None: each island waits for its whole generation
    lead: float | None = None  # the share of an adaptive run that an island which learns from all others leads
    follows_evidence: bool = False  # whether an adaptive run may let islands sleep
    pools_draws: bool = False  # whether the front is of means, as the problem is noisy

    @property
    def evaluations(self) -> int | None:
        return sum(island.budget or 0 for island in self.islands) or None

    def evaluations_at_once(self, progress: float) -> int:
        """About how many can be under way when so much of the run is over."""
        overlapping = [island for island in self.islands if self.width and island.algorithm.overlaps]
        if self.width and overlapping:
            return self.width.parallel
        leaders = [island for island in self.islands if island.algorithm.learns_from_all]
        if self.is_adaptive and self.lead is not None and 0 < len(leaders) < len(self.islands):
            led = sum(island.brood for island in leaders)
            return round(led / LEAD_SHARE) if progress < self.lead else sum(each.brood for each in self.islands) - led
        return sum(island.brood for island in self.islands)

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
    course: NotRequired[SteeringState]  # of an adaptive run
    lull: NotRequired[tuple[int, float]]
    samples: NotRequired[list[list[Samples | None]]]
    draws: NotRequired[tuple[tuple[Any, ...], list[Matrix]]]  # the fields of Draws, and the next two epochs' repeats


class Coordinator:
    """Holds the archive, the history and every island's state, all as of the last merged epoch."""

    def __init__(self, archipelago: Archipelago, may_give_up: bool = False) -> None:
        self.archipelago = archipelago
        self._may_give_up = may_give_up
        self.is_halted = False  # for the caller to set between epochs
        self._lull = Lull()
        self.states = [island.first_state() for island in archipelago.islands]
        self._nobody = self.states[0].population
        labels = [island.label for island in archipelago.islands]
        self._problem = archipelago.islands[0].problem
        self.archive = Archive(self._nobody, labels, archipelago.archive_size, self._problem.traits.precision)
        self.history = History(self._problem.objectives)
        self.least_violating = self._nobody
        self.epochs = 0
        self.seconds = 0.0
        self._evaluations_per_epoch = archipelago.evaluations_per_epoch  # kept when a resume changes the budget
        # After the last epoch but one, and after the last: by sender or, from the archive, by receiver.
        self._emigrants = [[self._nobody] * len(labels)] * 2
        self._samples: list[list[Samples | None]] = [[None] * len(labels)] * 2  # likewise, by maker
        self.draws = Draws.of(self._nobody) if archipelago.pools_draws else None
        self._repeats = [self._nobody.variables] * 2  # likewise
        self._steering: Steering | None = None
        if archipelago.is_adaptive:
            self._steering = Steering(
                archipelago.islands,
                archipelago.evaluations,
                archipelago.width,
                archipelago.lead,
                archipelago.follows_evidence,
            )
        if trusted := archipelago.islands[0].trusted:
            self.take_in(trusted.outcomes, trusted.population.origin)

    @property
    def evaluations(self) -> int:
        return sum(state.evaluations for state in self.states)

    @property
    def front(self) -> Archive:
        """What the user is shown. The archive of a noisy problem has the luckiest draws, and only steers the search."""
        return self.archive.with_only(self.draws.front(self._problem)) if self.draws else self.archive

    @property
    def tallies(self) -> list[Tally]:
        return [state.tally for state in self.states]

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
            "stall": self._is_stalled,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    @property
    def is_stopped(self) -> bool:
        """Whether the run ends here, though islands may have work left."""
        return self.is_halted or self._is_stalled or self._is_hopeless

    @property
    def _is_stalled(self) -> bool:
        return self._lull.epochs >= (self.archipelago.stall or math.inf)

    @property
    def _is_hopeless(self) -> bool:
        """Whether all of a user's evaluations have failed. A vectorised function may just mean infeasible by NaN."""
        traits = self._problem.traits
        if not (self._may_give_up and traits.may_be_slow and self.has_only_failed):
            return False
        if self.archipelago.width and not all(map(_has_had_a_generation, self.archipelago.islands, self.states)):
            return False  # failures may only be the first to come back
        has_raised = any(state.first_failure for state in self.states)
        return has_raised or not traits.is_vectorised or self.evaluations >= _MOST_NAN_IN_BATCHES

    @property
    def has_only_failed(self) -> bool:
        return 0 < sum(state.failed_evaluations for state in self.states) == self.evaluations

    def fraction_done(self, evaluations: int = 0) -> float:
        """With at least so many evaluations, merged or not."""
        spent = max(self.evaluations, evaluations) / (self.archipelago.evaluations or math.inf)
        return min(1.0, max(spent, self.seconds / self.archipelago.seconds))

    @property
    def least_budgets(self) -> dict[str, float]:
        """The smallest settings that cover what has been spent."""
        busiest = max(state.asked for state in self.states)
        evaluations = sum(state.asked for state in self.states) if self._steering else busiest * len(self.states)
        return {"evaluations": evaluations, "seconds": math.ceil(self.seconds)}

    def snapshot(self) -> Snapshot:
        snapshot: Snapshot = {
            "states": [state.as_plain() for state in self.states],
            "archive": (self.archive.points, self.archive.finders),
            "history": (self.history.rows, self.history.snapshots),
            "least_violating": self.least_violating,
            "epochs": self.epochs,
            "evaluations_per_epoch": self._evaluations_per_epoch,
            "seconds": self.seconds,
            "emigrants": self._emigrants,
            "lull": (*self._lull,),
            "samples": self._samples,
        }
        if self._steering:
            snapshot["course"] = self._steering.state
        if self.draws:
            snapshot["draws"] = (*self.draws,), self._repeats
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self.states = [State.from_plain(state) for state in snapshot["states"]]
        self.archive.points, self.archive.finders = snapshot["archive"]
        self.history.rows, self.history.snapshots = list(snapshot["history"][0]), list(snapshot["history"][1])
        self.least_violating = snapshot["least_violating"]
        self._emigrants = snapshot["emigrants"]
        self._samples = snapshot.get("samples", self._samples)
        self.epochs = snapshot["epochs"]
        self.seconds = snapshot["seconds"]
        self._evaluations_per_epoch = snapshot["evaluations_per_epoch"]
        self._lull = Lull(*snapshot.get("lull", ()))
        if self._steering:
            self._steering.state = snapshot["course"]
        if self.draws:
            fields, self._repeats = snapshot["draws"]
            self.draws = Draws(*fields)

    def take_in(self, outcomes: Outcomes, origin: Indices) -> None:
        """Evaluations that no epoch has made. `origin` says whom to credit."""
        points = Population(*self._problem.with_excess(outcomes)[:3], origin, outcomes.extras or None)
        self.archive.add(feasible_front(points))
        if self.draws:
            self.draws = self.draws.with_draws(draws_in(outcomes, origin), self._problem)
        if self.epochs:
            self.history.snap(self.epochs - 1, self.evaluations, self.front.points.objectives)

    def plan(self, ahead: int) -> Plan:
        """For the next epoch to be merged or, with `ahead` 1, the one after it."""
        islands = self.archipelago.islands
        epoch = self.epochs + ahead
        per_epoch = self._evaluations_per_epoch * len(islands)
        if not self._steering:
            progress = self._progress(epoch * per_epoch, (epoch + 1) * per_epoch)
            return EqualPlan(
                arrivals=self._arrivals(ahead, np.array([progress[0] < island.shelter for island in islands])),
                progress=progress,
                shares=np.full(len(islands), 1 / len(islands)),
                width=self.archipelago.width,
                samples=self._samples_to_share(ahead, progress[0]),
                repeats=self._repeats[ahead] if self.draws else None,
                evaluations_per_epoch=self._evaluations_per_epoch,
            )
        before, after = self._steering.deals(self.epochs, per_epoch)[ahead : ahead + 2]
        progress = self._progress(int(before.evaluations.sum()), int(after.evaluations.sum()))
        is_shut = self._steering.sheltered(epoch, progress[0])
        if self._steering.lets_islands_sleep:  # those that do not work in this epoch
            is_shut |= after.evaluations == before.evaluations
        return AdaptivePlan(
            arrivals=self._arrivals(ahead, is_shut),
            progress=progress,
            shares=self._steering.state["shares"][ahead],
            width=self.archipelago.width,
            samples=self._samples_to_share(ahead, progress[0]),
            repeats=self._repeats[ahead] if self.draws else None,
            deal=after,
            restarting=self._steering.restarting(epoch),
            is_last=progress[1] >= 1,
        )

    def merge(self, reports: dict[int, Report], plan: Plan) -> None:
        """Close an epoch. The reports are by island, and are taken in that order whoever came first."""
        reports = dict(sorted(reports.items()))
        front_before = self.archive.points
        nearest_before = self.least_violating
        every_news = [report.news for report in reports.values()]
        self.archive.merge([news.finds for news in every_news])
        if self.archipelago.prunes_each_epoch:
            self.archive.prune()
        misses = [news.least_violating for news in every_news]
        self.least_violating = least_violating(Population.join([nearest_before, *misses]))
        spent = self._take_states(reports, plan)

        gains = np.zeros(len(self.states))
        if self._steering or self.archipelago.stall:
            gains[list(reports)] = gains_of(every_news, front_before, self.archive.points, nearest_before)
            self._lull = self._lull.after(float(gains.max()), len(front_before) > 0)
        if self._steering and isinstance(plan, AdaptivePlan):
            self._steering.learn(
                self.epochs, plan.deal, plan.progress[1], gains, spent, len(front_before) > 0, self.states
            )
        self._emigrants = [self._emigrants[1], self._next_emigrants(reports)]
        made = [reports[index].news.samples if index in reports else None for index in range(len(self.states))]
        self._samples = [self._samples[1], made]
        if self.draws:
            self._pool_draws(self.draws, [each for news in every_news for each in news.draws], plan.progress)
        self.history.snap(self.epochs, self.evaluations, self.front.points.objectives)
        self.epochs += 1

    def _pool_draws(self, pooled: Draws, draws: list[Population], progress: tuple[float, float]) -> None:
        """And choose the repeats of the epoch after the next."""
        self.draws = pooled.with_draws(Population.join(draws), self._problem) if draws else pooled
        progress_then = 2 * progress[1] - progress[0]
        count = self._evaluations_per_epoch * len(self.states)
        self._repeats = [self._repeats[1], self.draws.to_repeat(count, progress_then, self._problem)]

    def _progress(self, evaluations_before: int, evaluations_after: int) -> tuple[float, float]:
        if total := self.archipelago.evaluations:
            return evaluations_before / total, evaluations_after / total
        by_clock = self.seconds / self.archipelago.seconds  # only where the user has set a time and no budget
        return by_clock, by_clock

    def _samples_to_share(self, ahead: int, progress: float) -> list[Samples | None] | None:
        """None if no island would learn from them. One that leads an adaptive run sleeps afterwards."""
        islands, lead = self.archipelago.islands, self.archipelago.lead
        is_asleep = self._steering and lead is not None and progress >= lead
        if is_asleep or len(islands) == 1 or not any(island.algorithm.learns_from_all for island in islands):
            return None
        return self._samples[ahead]

    def _arrivals(self, ahead: int, is_shut: Mask) -> list[Arrivals]:
        emigrants = self._emigrants[ahead]
        topology = self.archipelago.topology
        if topology is None:
            arrivals = list(map(Arrivals.by_maker, emigrants))
        else:
            rng = np.random.default_rng([self.archipelago.islands[0].seed, max(self.epochs + ahead - 1, 0), 2])
            arrivals = [Arrivals.by_sender(emigrants, senders) for senders in topology(len(emigrants), rng)]
        nobody = Arrivals(self._nobody, {})
        return [nobody if shut else arriving for shut, arriving in zip(is_shut, arrivals, strict=True)]

    def _take_states(self, reports: dict[int, Report], plan: Plan) -> Indices:
        """Returns the evaluations that each island has spent in this epoch."""
        islands = self.archipelago.islands
        points_made = np.bincount(self.archive.points.island, minlength=len(islands))
        spent = np.zeros(len(islands), np.int64)
        for index, (state, news) in reports.items():
            spent[index] = state.evaluations - self.states[index].evaluations
            self.states[index] = state
            self.history.record(islands[index], state, news, plan.arrivals[index].counts, points_made)
        return spent

    def _next_emigrants(self, reports: dict[int, Report]) -> list[Population]:
        if not self.archipelago.topology:
            return self._from_archive()
        return [
            reports[index].news.emigrants if index in reports else earlier
            for index, earlier in enumerate(self._emigrants[1])
        ]

    def _from_archive(self) -> list[Population]:
        """Migrants for each island, but for those that it made itself."""
        islands = self.archipelago.islands
        count = self.archipelago.migrants_from_archive
        rng = np.random.default_rng([islands[0].seed, self.epochs, 3])
        points = self.archive.points
        if len(points):
            chosen = [points.take(island.choose_migrants(points, count, rng)) for island in islands]
        else:
            chosen = least_violating_elsewhere([state.population for state in self.states], count)
        return [migrants.where(migrants.island != index) for index, migrants in enumerate(chosen)]


def _has_had_a_generation(island: Island, state: State) -> bool:
    return state.evaluations >= island.size and bool((state.pending.numbers >= island.size).all())
