"""The job behind `islands compare`: every run of every contender, dealt to as many workers as there are CPUs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from islands.analysis.bound import Prover
from islands.archipelago.coordinator import Archipelago, Coordinator, Snapshot
from islands.common.interrupts import uninterrupted
from islands.common.phrases import counted
from islands.comparison.contenders import ComparisonSetup
from islands.comparison.outcome import assemble_comparison
from islands.errors import IslandError
from islands.execution.backend import Backend, Worker
from islands.execution.local import InlineBackend
from islands.jobs.job import ProblemJob, RunKey, Runs
from islands.results.assembly import nothing_feasible
from islands.results.record import Ending, Record
from operators.population import Population
from operators.survival.pruning import prune_by_hypervolume
from systems.errors import InputError

SLICE_SECONDS = 10.0  # a longer run reports back in between, so that checkpoints hold its progress
_SHORT_SLICE_SECONDS = 0.5  # on one CPU, so that the backend soon learns the pace


@dataclass(frozen=True)
class Runner:
    """Takes one run further, with all of its islands in turn."""

    archipelagos: dict[str | None, Archipelago]

    def __str__(self) -> str:
        return "a worker of the comparison"

    def coordinator(self, key: RunKey, snapshot: Snapshot | None) -> Coordinator:
        archipelago = self.archipelagos[key[0]]
        is_first = key == (next(iter(self.archipelagos)), 0)  # a later run that gave up would be measured unfairly
        run = Coordinator(archipelago.with_seed(archipelago.islands[0].seed + key[1]), may_give_up=is_first)
        if snapshot:
            run.restore(snapshot)
        return run

    def step(self, snapshot: Snapshot | None, orders: tuple[RunKey, float], *, pulse: Callable[[], None]) -> Snapshot:
        key, seconds = orders
        run, deadline = self.coordinator(key, snapshot), time.monotonic() + seconds
        try:
            for _ in run.epochs_on(InlineBackend(run.archipelago.islands, pulse)):
                if time.monotonic() > deadline:
                    break
        except (InputError, IslandError) as error:
            raise type(error)(f"run {key[1]} of {key[0] or 'the reference'}: {error}") from None
        if run.is_finished:
            run.archive.prune()
            run.history.snapshots = [
                (epoch, spent, front[prune_by_hypervolume(front, run.archipelago.archive_size)])
                for epoch, spent, front in run.history.snapshots
            ]
        return run.snapshot()


class ManyRuns(Protocol):
    seconds: float

    def unfinished(self) -> Sequence[Any]:
        """The keys of the runs, in the order in which to make them."""

    def state_of(self, key: Any) -> Snapshot | None: ...

    def keep(self, key: Any, snapshot: Snapshot) -> bool:
        """Returns whether the run is finished."""


def deal_runs(job: ManyRuns, backend: Backend, on_progress: Callable[[], None]) -> None:
    started, keys = time.monotonic() - job.seconds, job.unfinished()

    def deal(index: int) -> None:
        seconds = SLICE_SECONDS if backend.at_once > 1 else min(SLICE_SECONDS, _SHORT_SLICE_SECONDS)
        backend.submit(index, job.state_of(keys[index]), (keys[index], seconds), index)

    waiting = set(range(len(keys)))
    for index in sorted(waiting):
        deal(index)
    while waiting:
        index, snapshot = backend.collect()
        with uninterrupted():
            is_finished = job.keep(keys[index], snapshot)
            job.seconds = time.monotonic() - started
        waiting.remove(index) if is_finished else deal(index)
        on_progress()


class Comparison(ProblemJob):
    command = "compare"
    setup: ComparisonSetup

    def __init__(self, setup: ComparisonSetup) -> None:
        super().__init__(setup)
        reference = setup.reference
        own: dict[str | None, Archipelago] = {None: reference} if isinstance(reference, Archipelago) else {}
        self.runner = Runner(own | setup.contenders)
        # Seed by seed, so that work that is cut short has as many runs of each.
        self._keys: list[RunKey] = [(label, run) for run in range(setup.settings.runs) for label in setup.contenders]
        self._keys[:0] = [(None, 0)] * len(own)
        self._runs: dict[RunKey, Coordinator] = {}
        self._finished: set[RunKey] = set()

    @property
    def workers(self) -> Sequence[Worker]:
        return [self.runner]

    @property
    def lanes(self) -> int:
        return max(len(self._keys) - len(self._finished), 1)

    @property
    def evaluations(self) -> int:
        return sum(run.evaluations for run in self._runs.values())

    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        deal_runs(self, backend, on_progress)

    def unfinished(self) -> list[RunKey]:
        return [key for key in self._keys if key not in self._finished]

    def state_of(self, key: RunKey) -> Snapshot | None:
        return self._runs[key].snapshot() if key in self._runs else None

    def keep(self, key: RunKey, snapshot: Snapshot) -> bool:
        self._runs[key] = run = self.runner.coordinator(key, snapshot)
        if run.ended_by == "failures":
            raise nothing_feasible(self.setup, run, run.evaluations)
        if run.is_finished:
            self._finished.add(key)
        return run.is_finished

    @property
    def run_count(self) -> int:
        return len(self._keys)

    @property
    def seconds_of_runs(self) -> float:
        return sum(run.seconds for run in self._runs.values())

    def snapshot(self) -> Runs:
        return {"seconds": self.seconds, "runs": {key: run.snapshot() for key, run in self._runs.items()}}

    def restore(self, snapshot: Runs) -> None:
        self.seconds = snapshot["seconds"]
        for key, own in snapshot["runs"].items():
            self.keep(key, own)

    def _assembled(self, prover: Prover, ending: Ending) -> Record:
        runs = {key: self._runs[key] for key in self._keys if key in self._finished}
        return assemble_comparison(self.setup, runs, prover, ending, self.seconds)

    def algorithms(self) -> Any:
        return {label: archipelago.facts() for label, archipelago in self.setup.contenders.items()}

    def least_budgets(self) -> dict[str, float]:
        spent = [run.least_budgets | {"runs": number + 1} for (label, number), run in self._runs.items() if label]
        return {name: max((own[name] for own in spent), default=0) for name in ("evaluations", "seconds", "runs")}

    def sample(self) -> Population:
        runs = self._runs.values() or [self.runner.coordinator(self._keys[0], None)]
        return max((run.archive.points for run in runs), key=len)

    def opening(self) -> str:
        return f"{counted(self.setup.settings.runs, 'run')} each of {', '.join(self.setup.contenders)}"

    def status(self) -> str:
        return f"{len(self._finished):,} of {counted(len(self._keys), 'run')} finished"

    def fraction_done(self, evaluations: int = 0) -> float:
        begun = sum(run.fraction_done() for key, run in self._runs.items() if key not in self._finished)
        return (len(self._finished) + begun) / len(self._keys)
