"""The job behind `islands run`: one coordinator, whose islands' epochs become tasks."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from islands.archipelago.coordinator import Coordinator, Snapshot
from islands.archipelago.failures import FailureFacts, failure_facts
from islands.archipelago.island import IslandFacts
from islands.archipelago.pipeline import Pipeline
from islands.common.phrases import counted
from islands.errors import IslandError
from islands.execution.epochs import EpochTasks
from islands.execution.island_workers import workers_of
from islands.execution.scheduler import Scheduler
from islands.execution.tasks import Demand
from islands.jobs.job import Checkpoint, Job, ProblemWork
from islands.jobs.retry import Retry
from islands.kinds import kind_of
from islands.results.answers import with_answers, with_attachments
from islands.results.assembly import front_section, front_table, nothing_feasible, opening_section, users_order
from islands.results.record import Ending, Record, Summary
from islands.storage.evaluation_table import evaluations_in, variables_in
from islands.study.setup import RunSetup
from operators.hypervolume import Scale, hypervolume
from operators.plant.proof.bound import Prover
from operators.population import Population
from systems.user.attempts import users_traceback

_SECONDS_OF_FAILURES_TO_MENTION = 10.0
_MANY_FAILURES = 3
_SHARE_OF_MANY_FAILURES = 0.05


class Run(ProblemWork, Job):
    command = "run"
    setup: RunSetup

    def __init__(self, setup: RunSetup) -> None:
        super().__init__(setup)
        islands = setup.archipelago.islands
        self.coordinator = Coordinator(setup.archipelago, may_give_up=True)
        if trusted := islands[0].trusted:
            self.ledger.trust(trusted.variables, trusted.rows)
        self._retry: Retry | None = None
        self.scheduler = Scheduler(workers_of(islands))
        self._tasks = EpochTasks(setup.archipelago, self.scheduler, self.ledger)
        self._started = math.inf
        self._evaluations_at_start = 0

    @property
    def works(self) -> Sequence[ProblemWork]:
        return [self]

    def retry_failures(self, among_first: int | None = None) -> None:
        """Call it before `recall`."""
        self._retry = Retry(self.coordinator, self.ledger, among_first)

    def recall(self, tables: Iterable[pa.Table]) -> None:
        problem = self.setup.problem
        for table in tables:
            evaluations = evaluations_in(problem, table)
            if self._retry:
                self._retry.recall(evaluations, variables_in(problem, table))
            self.ledger.add(evaluations)
        if self._retry and self._retry.first is None:
            self._retry.first = self.ledger.count

    def checkpoint(self) -> Checkpoint:
        checkpoint = super().checkpoint()
        if self._retry and not self._retry.is_over:
            checkpoint["retrying"] = self._retry.first or 0
        return checkpoint

    @property
    def evaluations(self) -> int:
        return self.coordinator.evaluations

    @property
    def evaluations_seen(self) -> int:
        return max(self.evaluations, self._evaluations_at_start + self._tasks.rows.answered)

    def steps(self) -> Iterator[None]:
        coordinator = self.coordinator
        if self._retry:
            yield from self._retry.steps(self.scheduler)
            self.notify(self._retry.outcome_in_words())
        self._started = time.monotonic() - coordinator.seconds
        self._evaluations_at_start = self.evaluations
        has_warned = False
        for _ in Pipeline(coordinator, self._tasks.islands_at_once).epochs(self._tasks.begin, self.scheduler.collect):
            is_failing = coordinator.has_only_failed and coordinator.seconds > _SECONDS_OF_FAILURES_TO_MENTION
            if is_failing and not has_warned and not coordinator.is_finished:
                has_warned = True
                logging.getLogger("islands").warning(
                    f"None of the first {self.evaluations:,} evaluations gave values. The search goes on. If you know "
                    "a design that works, give it as --start."
                )
            yield

    def consult_callback(self, result_so_far: Callable[[], Any]) -> None:
        callback = self.setup.settings.callback
        if not callback or not len(self.sample()):
            return
        result = result_so_far()
        try:
            self.coordinator.is_halted = bool(callback(result))
        except Exception as error:
            raise IslandError(f"the callback failed:\n{users_traceback(error)}") from None

    def demand(self) -> Demand:
        if self._retry and self._retry.done < self._retry.count:
            return self._retry.demand()
        return self._tasks.demand(self.coordinator.fraction_done())

    def advice(self, cpus: int, seconds_left: float) -> str | None:
        return self._tasks.advice(cpus, self.coordinator.fraction_done(), seconds_left)

    def snapshot(self) -> Snapshot:
        return self.coordinator.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.coordinator.restore(snapshot)

    def _final_prover(self) -> Prover:
        memories = [state.memory for state in self.coordinator.states]
        return kind_of(self.setup.problem).search.with_islands_proofs(self._prover, memories)

    def _assembled(self, prover: Prover, ending: Ending) -> Record:
        run = self.coordinator
        problem = self.setup.problem
        archive = run.front.pruned()
        if not len(archive.points):
            raise nothing_feasible(self.setup, run, run.evaluations)
        memories = [state.memory for state in run.states]
        filling = kind_of(problem).search.filling(archive.points, memories, run.archipelago.archive_size)
        if filling:
            archive = archive.with_only(filling.points).pruned()
        order = users_order(archive.points.objectives, problem.signs)
        points = archive.points.take(order)
        scale = Scale.of(points.objectives)
        findings = kind_of(problem).findings
        failures = failure_facts([run.tallies])
        summary: Summary = {
            **opening_section("run", self.setup),
            "islands": [
                {**island, "evaluations": state.evaluations}
                for island, state in zip(self.algorithms(), run.states, strict=True)
            ],
            "evaluations": run.evaluations,
            **failures,
            "ended_by": (run.ended_by or "seconds") if ending["finished"] else None,
            "seconds": run.seconds,
            **front_section(
                points.objectives, problem.objectives, problem.signs, archive.finders[order], archive.labels
            ),
            "convergence": {
                "evaluations": [evaluations for _, evaluations, _ in run.history.snapshots],
                "hypervolume": [hypervolume(front, scale, roughly=True) for *_, front in run.history.snapshots],
            },
            **prover(points.variables, points.objectives),
            **ending,
            "notices": ending["notices"] + findings.notices(points.variables) + self._advice_on(failures),
        }
        if run.draws:
            summary["noise"] = run.draws.facts(points, problem)
        front = front_table(run.archipelago.islands, points, filling)
        result = Record(front=front, summary=summary, history=run.history.table(), network_json=findings.network_json)
        result = with_answers(result, problem, points.variables)
        return with_attachments(result, filling.attachments(points.variables) if filling else None)

    def _advice_on(self, failures: FailureFacts) -> list[str]:
        count = failures["failed_evaluations"]
        with_repeats = sum(state.failed_evaluations for state in self.coordinator.states)
        are_many = count >= _MANY_FAILURES and with_repeats >= _SHARE_OF_MANY_FAILURES * self.evaluations
        if not are_many or not self.ledger.is_dear or not self.ledger.count or self._retry:
            return []
        condition = "If the cause has gone" if self.ledger.keep else "Had the run been saved with --out"
        return [f"{count:,} designs failed. {condition}, `islands resume --retry-failed` can evaluate them again."]

    def algorithms(self) -> list[IslandFacts]:
        return self.setup.archipelago.facts()

    def least_budgets(self) -> dict[str, float]:
        return self.coordinator.least_budgets

    def sample(self) -> Population:
        return self.coordinator.front.points

    def opening(self) -> str:
        return counted(len(self.setup.archipelago.islands), "island")

    def status(self) -> str:
        front = self.sample().objectives
        problem = self.setup.problem
        if not len(front):
            return "nothing feasible yet" if self.evaluations else "in the first epoch"
        best = zip(problem.objectives, front.min(axis=0) * problem.signs, strict=True)
        return "best " + ", ".join(f"{name} {value:.7g}" for name, value in best)

    def fraction_done(self, evaluations: int = 0) -> float:
        by_clock = max(time.monotonic() - self._started, 0.0) / self.setup.archipelago.seconds
        searched = max(self.coordinator.fraction_done(evaluations), min(by_clock, 1.0))
        if not self._retry or not self._retry.count:
            return searched
        budget = self.setup.archipelago.evaluations or self.evaluations
        return (searched * budget + self._retry.done) / (budget + self._retry.count)
