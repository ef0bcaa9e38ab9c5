"""The job behind `islands compare`: every run of every contender, dealt to as many workers as there are CPUs."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from islands.backends import Backend, Worker
from islands.backends.inline import InlineBackend
from islands.comparison.contenders import Lineup
from islands.comparison.outcome import assemble_comparison
from islands.coordinator import Coordinator
from islands.errors import IslandError
from islands.interrupts import uninterrupted
from islands.job import Job
from islands.plan import Plan
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from islands.words import counted
from operators.population import Population
from operators.pruning import prune_by_hypervolume
from systems.errors import InputError

SLICE_SECONDS = 10.0  # a longer run reports back in between, so that checkpoints hold its progress
Key = tuple[str | None, int]  # the contender, or None for the run that finds the reference; and the run


@dataclass(frozen=True)
class Runner:
    """Takes one run further, with all of its islands in turn."""

    plans: dict[str | None, Plan]
    slice_seconds: float

    def __str__(self) -> str:
        return "a worker of the comparison"

    def coordinator(self, key: Key, snapshot: dict[str, Any] | None) -> Coordinator:
        plan = self.plans[key[0]]
        run = Coordinator(plan.with_seed(plan.settings.seed + key[1]))
        if snapshot:
            run.restore(snapshot)
        return run

    def step(self, key: Key, snapshot: dict[str, Any] | None, pulse: Callable[[], None]) -> dict[str, Any]:
        run, deadline = self.coordinator(key, snapshot), time.monotonic() + self.slice_seconds
        try:
            for _ in run.epochs_on(InlineBackend(run.plan.islands, pulse)):
                if time.monotonic() > deadline:
                    break
        except (InputError, IslandError) as error:
            raise type(error)(f"run {key[1]} of {key[0] or 'the reference'}: {error}") from None
        if run.is_finished:
            run.archive.prune()
            size = run.plan.settings.archive or 0
            run.history.snapshots = [
                (epoch, spent, front[prune_by_hypervolume(front, size)])
                for epoch, spent, front in run.history.snapshots
            ]
        return run.snapshot()


class Comparison(Job):
    command = "compare"
    workers_are_alike = True
    late_imports = (*Job.late_imports, "scipy.stats")
    plan: Lineup

    def __init__(self, plan: Lineup) -> None:
        self.plan, self.notices = plan, []
        plans: dict[str | None, Plan] = {None: plan.reference} if isinstance(plan.reference, Plan) else {}
        self._runner = Runner(plans | plan.contenders, SLICE_SECONDS)
        # Seed by seed, so that work that is cut short has as many runs of each.
        self._keys: list[Key] = [(label, run) for run in range(plan.settings.runs) for label in plan.contenders]
        self._keys[:0] = [(None, 0)] * len(plans)
        self._runs: dict[Key, Coordinator] = {}
        self._finished: set[Key] = set()

    @property
    def workers(self) -> Sequence[Worker]:
        return [self._runner] * max(len(self._keys) - len(self._finished), 1)

    @property
    def evaluations(self) -> int:
        return sum(run.evaluations for run in self._runs.values())

    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        started = time.monotonic() - self.seconds
        waiting = deque(key for key in self._keys if key not in self._finished)
        running: dict[int, Key] = {}

        def deal(index: int) -> None:
            if waiting:
                key = running[index] = waiting.popleft()
                backend.submit(index, key, self._runs[key].snapshot() if key in self._runs else None)

        for index in range(backend.size):
            deal(index)
        while running:
            index, snapshot = backend.collect()
            key = running.pop(index)
            with uninterrupted():
                self._keep(key, snapshot)
                self.seconds = time.monotonic() - started
            if key not in self._finished:
                waiting.appendleft(key)
            deal(index)
            on_progress()

    def snapshot(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "runs": {key: run.snapshot() for key, run in self._runs.items()}}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.seconds = snapshot["seconds"]
        for key, own in snapshot["runs"].items():
            self._keep(key, own)

    def result(self, proof_section: ProofSection, extras: dict[str, Any]) -> Result:
        runs = {key: self._runs[key] for key in self._keys if key in self._finished}
        return assemble_comparison(self.plan, runs, proof_section, {"seconds": self.seconds, **extras})

    def setup(self) -> Any:
        return {label: plan.description() for label, plan in self.plan.contenders.items()}

    def least_budgets(self) -> dict[str, float]:
        spent = [run.least_budgets | {"runs": number + 1} for (label, number), run in self._runs.items() if label]
        return {name: max((own[name] for own in spent), default=0) for name in ("evaluations", "seconds", "runs")}

    def sample(self) -> Population:
        runs = self._runs.values() or [self._runner.coordinator(self._keys[0], None)]
        return max((run.archive.points for run in runs), key=len)

    def opening(self) -> str:
        return f"{counted(self.plan.settings.runs, 'run')} each of {', '.join(self.plan.contenders)}"

    def status(self) -> str:
        return f"{len(self._finished):,} of {counted(len(self._keys), 'run')} finished"

    def fraction_done(self) -> float:
        return len(self._finished) / len(self._keys)

    def _keep(self, key: Key, snapshot: dict[str, Any]) -> None:
        self._runs[key] = self._runner.coordinator(key, snapshot)
        if self._runs[key].is_finished:
            self._finished.add(key)
