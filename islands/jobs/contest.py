"""Every run of every contender on one problem."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from islands.archipelago.coordinator import Archipelago, Coordinator, Snapshot
from islands.archipelago.epoch import Pulse
from islands.archipelago.pipeline import epochs_in_turn
from islands.archipelago.stepping import evaluated
from islands.comparison.contenders import ComparisonSetup
from islands.comparison.outcome import assemble_comparison
from islands.errors import IslandError
from islands.execution.timing import SLOW_ROW_SECONDS
from islands.jobs.job import ProblemWork, RunKey, Runs
from islands.jobs.slices import KeepingEvaluator, SliceIsOver
from islands.results.assembly import nothing_feasible
from islands.results.record import Ending, Record
from islands.storage.evaluation_table import evaluations_in
from operators.plant.proof.bound import Prover
from operators.population import Population
from operators.survival.pruning import prune_by_hypervolume
from systems.errors import InputError
from systems.outcomes import Evaluation, Seat


class SliceOrder(NamedTuple):
    snapshot: Snapshot | None
    seconds: float  # about
    row_seconds: float | None  # what an evaluation takes; None if they are too quick to be kept
    known: list[Evaluation]  # those that were made after the snapshot


@dataclass(frozen=True)
class Contenders:
    """Their archipelagos by label. That under None finds the reference front."""

    archipelagos: dict[str | None, Archipelago]

    def coordinator(self, key: RunKey, snapshot: Snapshot | None) -> Coordinator:
        label, number = key
        archipelago = self.archipelagos[label]
        is_first = key == (next(iter(self.archipelagos)), 0)  # a later run that gave up would be measured unfairly
        run = Coordinator(archipelago.with_seed(archipelago.islands[0].seed + number), may_give_up=is_first)
        if snapshot:
            run.restore(snapshot)
        return run

    def advanced(self, key: RunKey, order: SliceOrder, pulse: Pulse) -> tuple[Snapshot, list[Evaluation]]:
        """One run after a slice of work, with its islands taking turns, and any evaluations to keep."""
        run = self.coordinator(key, order.snapshot)
        is_timed = run.archipelago.seconds < math.inf  # then an epoch that is begun again would not be the same
        keeper = None
        if order.row_seconds is not None:
            keeper = KeepingEvaluator(Seat(*key, 0), order.known, order.row_seconds, may_cut=not is_timed)
        seconds_before, epochs_before = run.seconds, run.epochs
        if not is_timed:
            run.seconds += sum(each.seconds for each in order.known)
        deadline = time.monotonic() + order.seconds
        try:
            with suppress(SliceIsOver):
                for _ in epochs_in_turn(run, pulse, keeper or evaluated):
                    if time.monotonic() > deadline or (keeper and keeper.should_hand_back):
                        break
        except (InputError, IslandError) as error:
            raise type(error)(f"run {key[1]} of {key[0] or 'the reference'}: {error}") from None
        if run.epochs == epochs_before:
            run.seconds = seconds_before
        if run.is_finished:
            run.archive.prune()
            run.history.snapshots = [
                (epoch, spent, front[prune_by_hypervolume(front, run.archipelago.archive_size)])
                for epoch, spent, front in run.history.snapshots
            ]
        return run.snapshot(), keeper.made if keeper else []


class Contest(ProblemWork):
    command = "compare"
    setup: ComparisonSetup

    def __init__(self, setup: ComparisonSetup) -> None:
        super().__init__(setup)
        finder: dict[str | None, Archipelago] = {}
        if isinstance(setup.reference, Archipelago):
            finder[None] = setup.reference
        self.contenders = Contenders(finder | setup.contenders)
        # Seed by seed, so that work that is cut short has as many runs of each.
        self.keys: list[RunKey] = [(label, 0) for label in finder]
        self.keys += [(label, run) for run in range(setup.settings.runs) for label in setup.contenders]
        self.seconds = 0.0  # of search so far
        self.finished: set[RunKey] = set()
        self._runs: dict[RunKey, Coordinator] = {}
        self._unmerged: dict[RunKey, list[Evaluation]] = defaultdict(list)
        self.ledger.is_dear = setup.problem.traits.may_be_slow

    @property
    def evaluations(self) -> int:
        return sum(run.evaluations for run in self._runs.values())

    @property
    def seconds_of_runs(self) -> float:
        return sum(run.seconds for run in self._runs.values())

    def order_for(self, key: RunKey, seconds: float) -> SliceOrder:
        snapshot = self._runs[key].snapshot() if key in self._runs else None
        is_kept = self.ledger.is_dear or self._unmerged[key]
        return SliceOrder(snapshot, seconds, self.ledger.mean_seconds if is_kept else None, self._unmerged[key])

    def take_slice(self, key: RunKey, snapshot: Snapshot, made: list[Evaluation]) -> None:
        if made and self.ledger.is_dear:
            seconds = self.ledger.seconds + sum(each.seconds for each in made)
            self.ledger.is_dear = seconds >= SLOW_ROW_SECONDS * (self.ledger.count + len(made))
            self.ledger.add(made)
        self.keep(key, snapshot)
        self._unmerged[key] = [each for each in self._unmerged[key] + made if not self._is_merged(key, each)]

    def recall(self, tables: Iterable[pa.Table]) -> None:
        for table in tables:
            evaluations = evaluations_in(self.setup.problem, table)
            self.ledger.add(evaluations)
            for each in evaluations:
                if each.seat and not self._is_merged(each.seat[:2], each):
                    self._unmerged[each.seat[:2]].append(each)

    def _is_merged(self, key: RunKey, evaluation: Evaluation) -> bool:
        made = self._runs[key].states[evaluation.island].evaluations if key in self._runs else 0
        return evaluation.seat is None or evaluation.seat.number < made

    def keep(self, key: RunKey, snapshot: Snapshot) -> None:
        run = self._runs[key] = self.contenders.coordinator(key, snapshot)
        if run.ended_by == "failures":
            raise nothing_feasible(self.setup, run, run.evaluations)
        if run.is_finished:
            self.finished.add(key)

    def snapshot(self) -> Runs:
        return {"seconds": self.seconds, "runs": {key: run.snapshot() for key, run in self._runs.items()}}

    def restore(self, snapshot: Runs) -> None:
        self.seconds = snapshot["seconds"]
        for key, run in snapshot["runs"].items():
            self.keep(key, run)

    def _assembled(self, prover: Prover, ending: Ending) -> Record:
        runs = {key: self._runs[key] for key in self.keys if key in self.finished}
        return assemble_comparison(self.setup, runs, prover, ending, self.seconds)

    def algorithms(self) -> Any:
        return {label: archipelago.facts() for label, archipelago in self.setup.contenders.items()}

    def least_budgets(self) -> dict[str, float]:
        spent = [run.least_budgets | {"runs": number + 1} for (label, number), run in self._runs.items() if label]
        return {name: max((run[name] for run in spent), default=0) for name in ("evaluations", "seconds", "runs")}

    def sample(self) -> Population:
        runs = self._runs.values() or [self.contenders.coordinator(self.keys[0], None)]
        return max((run.archive.points for run in runs), key=len)

    def fraction_done(self, evaluations: int = 0) -> float:
        begun = sum(run.fraction_done() for key, run in self._runs.items() if key not in self.finished)
        return (len(self.finished) + begun) / len(self.keys)
