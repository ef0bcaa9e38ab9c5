"""The job behind `islands compare`. It has a contest on each of its problems, whose runs share the CPUs."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from islands.archipelago.coordinator import Snapshot
from islands.archipelago.epoch import Pulse
from islands.common.interrupts import uninterrupted
from islands.common.phrases import counted
from islands.comparison.suite import assemble_suite
from islands.errors import IslandError, NothingFeasibleError
from islands.execution.scheduler import Scheduler
from islands.execution.tasks import Demand
from islands.jobs.contest import Contenders, Contest, SliceOrder
from islands.jobs.job import Checkpoint, Job, ProblemWork, RunKey, SuiteCheckpoint
from islands.results.record import Ending, Outcome
from systems.errors import InputError
from systems.outcomes import Evaluation

SLICE_SECONDS = 10.0  # a longer run reports back in between, so that checkpoints hold its progress
_SHORT_SLICE_SECONDS = 0.5  # on one CPU, so that the pace is soon known


@dataclass(frozen=True)
class Runner:
    """The worker that takes any one run further."""

    problems: list[tuple[str, Contenders]]  # known by position, as a name that is a path changes on another node

    def __str__(self) -> str:
        return "a worker of the comparison"

    def step(self, problem: int, key: RunKey, order: SliceOrder, *, pulse: Pulse) -> tuple[Snapshot, list[Evaluation]]:
        name, contenders = self.problems[problem]
        try:
            return contenders.advanced(key, order, pulse)
        except (InputError, IslandError) as error:
            raise type(error)(f"{name}, {error}" if len(self.problems) > 1 else str(error)) from None


class Comparison(Job):
    """With one problem, its checkpoint and its result are that contest's own. With several, they are a suite's."""

    def __init__(self, contests: dict[str, Contest], seconds: float = 0.0) -> None:
        first, *others = contests.values()
        self._contests = contests
        self._only = None if others else first
        self._seconds = seconds  # of search so far
        self._run_count = sum(len(contest.keys) for contest in contests.values())
        self.setup = first.setup
        self.notices = [] if others else first.notices
        self.scheduler = Scheduler({0: Runner([(name, contest.contenders) for name, contest in contests.items()])})

    @property
    def works(self) -> Sequence[ProblemWork]:
        return list(self._contests.values())

    @property
    def evaluations(self) -> int:
        return sum(contest.evaluations for contest in self._contests.values())

    def steps(self) -> Iterator[None]:
        started = time.monotonic() - self._seconds
        runs = self._unfinished_runs()
        for index, (problem, key) in enumerate(runs):
            self._submit(index, problem, key)
        while self._finished_count < self._run_count:
            index, (snapshot, made) = self.scheduler.collect()
            problem, key = runs[index]
            contest = self._contests[problem]
            with uninterrupted():
                contest.take_slice(key, snapshot, made)
                self._seconds = contest.seconds = time.monotonic() - started
            if key not in contest.finished:
                self._submit(index, problem, key)
            yield

    def demand(self) -> Demand:
        runs = max(self._run_count - self._finished_count, 1)
        return Demand(runs, 0, most_ever=runs)

    def checkpoint(self) -> Checkpoint | SuiteCheckpoint:
        if self._only:
            return self._only.checkpoint()
        problems = {name: contest.checkpoint() for name, contest in self._contests.items()}
        return {"command": "compare", "problems": problems, "seconds": self._seconds, "notices": self.notices}

    def result(self, ending: Ending) -> Outcome:
        if self._only:
            return self._only.result(ending)
        results, left_out = {}, []
        for name, contest in self._contests.items():
            contest.seconds = contest.seconds_of_runs
            try:
                results[name] = contest.result(ending)
            except NothingFeasibleError as error:
                left_out.append(f"{name} is left out of the tables: {error}")
        if not results:
            raise NothingFeasibleError(" ".join(left_out))
        return assemble_suite(results, ending | {"notices": self.notices + ending["notices"] + left_out}, self._seconds)

    def opening(self) -> str:
        if self._only:
            return f"{counted(self._only.setup.settings.runs, 'run')} each of {', '.join(self._only.setup.contenders)}"
        return f"{counted(self._run_count, 'run')} on {len(self._contests)} problems"

    def status(self) -> str:
        return f"{self._finished_count:,} of {counted(self._run_count, 'run')} finished"

    def fraction_done(self, evaluations: int = 0) -> float:
        return sum(contest.fraction_done() * len(contest.keys) for contest in self._contests.values()) / self._run_count

    @property
    def _finished_count(self) -> int:
        return sum(len(contest.finished) for contest in self._contests.values())

    def _unfinished_runs(self) -> list[tuple[str, RunKey]]:
        """Seed by seed, so that work that is cut short covers every problem."""
        runs = [
            (problem, key)
            for problem, contest in self._contests.items()
            for key in contest.keys
            if key not in contest.finished
        ]
        return sorted(runs, key=lambda run: run[1][1])

    def _submit(self, index: int, problem: str, key: RunKey) -> None:
        seconds = SLICE_SECONDS if self.scheduler.executor.size > 1 else min(SLICE_SECONDS, _SHORT_SLICE_SECONDS)
        arguments = list(self._contests).index(problem), key, self._contests[problem].order_for(key, seconds)
        self.scheduler.submit(index, 0, arguments, rank=(index, 0), follows_itself=False)
        if not self.scheduler.executor.is_local:
            self.scheduler.deal()
