"""Evaluate a run's failed designs again, before its search goes on."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from islands.archipelago.coordinator import Coordinator
from islands.archipelago.failures import Tally
from islands.common.interrupts import uninterrupted
from islands.common.phrases import counted
from islands.errors import IslandError
from islands.execution.scheduler import Scheduler
from islands.execution.tasks import Demand, Done, Task
from islands.storage.ledger import Ledger
from systems.arrays import Matrix
from systems.errors import InputError
from systems.outcomes import NAN, SPARED, Evaluation, Outcomes


class Retry:
    """It is for the failures among the ledger's `first` evaluations; later ones are its own, from before a kill.

    The front takes in every kept evaluation that has values. With the new answers the islands may ask for other
    designs than before, and would never see those that were paid for after the checkpoint.
    """

    def __init__(self, coordinator: Coordinator, ledger: Ledger, first: int | None) -> None:
        self._coordinator = coordinator
        self._ledger = ledger
        self._problem = coordinator.archipelago.islands[0].problem
        self.first = first  # None until all that were kept have been recalled
        self._failures: dict[bytes, Evaluation] = {}
        self._waiting: dict[bytes, Evaluation] = {}
        self._successes: list[Evaluation] = []
        self.count = self.done = 0
        self.is_over = False

    def recall(self, evaluations: Sequence[Evaluation], variables: Matrix) -> None:
        """Call it for those that were kept, before they enter the ledger."""
        for place, (each, row) in enumerate(zip(evaluations, variables.tolist(), strict=True), self._ledger.count):
            self._note(each._replace(variables=row), is_retried=self.first is not None and place >= self.first)
        self.count = len(self._waiting)

    def outcome_in_words(self) -> str:
        if self.count:
            return (
                f"Tried again: {counted(self.count, 'design')} that had failed. Still failing: {len(self._failures):,}."
            )
        if self._ledger.count:
            return "No failed design was left to try again."
        return "There was nothing to try again, because the evaluations of a quick function are not saved."

    def demand(self) -> Demand:
        left = self.count - self.done
        return Demand(left, "evaluator", most_ever=left)

    def steps(self, scheduler: Scheduler) -> Iterator[None]:
        undealt = deque(self._waiting.values())

        def deal() -> bool:
            failure = undealt.popleft()
            task = Task("a design that had failed", "evaluator", (np.array([failure.variables]),))
            scheduler.start(task, partial(self._take, scheduler, failure))
            return not undealt

        if undealt:
            scheduler.enqueue((0, 0), deal)
        while self._waiting:
            scheduler.collect()
            yield
        with uninterrupted():
            self._tell_coordinator()
            self.is_over = True

    def _take(self, scheduler: Scheduler, failure: Evaluation, done: Done) -> None:
        rows, error = done.outcome
        if isinstance(error, InputError | KeyboardInterrupt):
            raise error
        if error:
            raise IslandError(f"a design that had failed raised an error when it was tried again:\n{error}")
        evaluation = failure._replace(seconds=done.seconds, outcome=rows[0])
        with uninterrupted():
            self._ledger.add([evaluation])
            self._note(evaluation, is_retried=True)
        self.done += 1
        scheduler.usage.note_chunk(done.seconds, 1, is_first=self.done == 1)
        scheduler.end(0, None)

    def _note(self, evaluation: Evaluation, is_retried: bool) -> None:
        key, outcome = evaluation.key, evaluation.outcome
        self._failures.pop(key, None)
        self._waiting.pop(key, None)
        if outcome.has_values:
            if is_retried or not self._problem.traits.is_noisy:  # a draw must not count twice
                self._successes.append(evaluation)
        elif outcome.failure != SPARED:
            self._failures[key] = evaluation
            if not is_retried:
                self._waiting[key] = evaluation

    def _tell_coordinator(self) -> None:
        run = self._coordinator
        if not self._ledger.count:
            return
        if self._successes:
            variables = np.array([each.variables for each in self._successes])
            outcomes = Outcomes.of_rows(variables, [each.outcome for each in self._successes])
            run.take_in(outcomes, np.array([(each.island, run.epochs) for each in self._successes]))
            self._successes = []
        tallies = [Tally(0, {SPARED: state.failure_causes.get(SPARED, 0)}, None, {}, 0) for state in run.states]
        for number, failure in enumerate(self._failures.values()):
            tallies[failure.island].failed += 1
            tallies[failure.island].note(failure.outcome.failure or NAN, failure.key, number)
        run.states = [state.with_tally(tally) for state, tally in zip(run.states, tallies, strict=True)]
