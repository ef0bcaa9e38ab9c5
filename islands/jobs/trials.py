"""A run that evaluates nothing itself. It opens a trial for each design that it needs, and waits to be told."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from islands.archipelago.epoch import Epoch
from islands.archipelago.island import State
from islands.archipelago.pipeline import Pipeline
from islands.archipelago.stepping import epoch_from
from islands.errors import NothingFeasibleError
from islands.execution.local import one_thread
from islands.execution.open_rows import OpenRows, dealt_from
from islands.jobs.run import Run
from islands.results.record import Record
from islands.storage.evaluation_table import evaluations_in, table_of_evaluations
from systems.arrays import Vector
from systems.caps import uncapped
from systems.errors import InputError
from systems.kernels.warm_up import compile_kernels
from systems.outcomes import Evaluation, Outcomes, RowOutcome
from systems.user.problem import Problem

_ASKS_OF_AN_ENDLESS_LOOP = 100_000


class _Trial(NamedTuple):
    key: bytes
    island: int
    variables: Vector


class Trials:
    """`told` are the evaluations of a saved search. It catches up with them, as an epoch is pure."""

    def __init__(self, run: Run, as_result: Callable[[Record], Any], told: Sequence[pa.Table] = ()) -> None:
        problem = uncapped(run.setup.problem)
        if not isinstance(problem, Problem):
            raise InputError(
                f"{problem.name} has its own model, so use islands.run. A Search needs an islands.Problem."
            )
        self.run = run
        self._problem = problem
        self._islands = run.setup.archipelago.islands
        self._as_result = as_result
        self._tables = list(told)
        self._untabled: list[Evaluation] = []
        self._example: list[RowOutcome] = []  # the first that has values
        for table in told:
            self._enter(evaluations_in(problem, table))
        self._rows = OpenRows(run.ledger, by_arrival=run.setup.settings.order == "arrival")
        self._epochs: dict[int, tuple[State, Epoch]] = {}
        self._open: dict[str, _Trial] = {}
        self._unasked: list[str] = []
        self._asks_since_tell = 0
        compile_kernels()
        self._pipeline = Pipeline(run.coordinator, at_once=lambda: len(self._islands))
        self._advance([])

    @property
    def is_over(self) -> bool:
        return self._pipeline.is_over

    @property
    def open_ids(self) -> list[str]:
        return [] if self.is_over else list(self._open)

    def design(self, trial_id: str) -> Any:
        return self._problem.functions.design(self._open[trial_id].variables)

    def ask(self) -> list[str]:
        unasked = [trial_id for trial_id in self._unasked if trial_id in self._open]
        self._unasked = []
        self._asks_since_tell += 1
        if self._asks_since_tell == _ASKS_OF_AN_ENDLESS_LOOP:
            logging.getLogger("islands").warning(
                "The search waits for trials that `ask` has given already. If they are lost, `open_trials` lists them."
            )
        return [] if self.is_over else unasked

    def tell(self, trial_id: str, values: Any) -> None:
        if not isinstance(trial_id, str) or trial_id not in self._open:
            raise InputError(f"no open trial has the id {trial_id!r:.60}. It may have been told already.")
        trial = self._open[trial_id]
        try:
            outcome = self._problem.functions.told(self._problem, trial.variables, values)
            self._check_fits(trial, outcome)
        except InputError as error:
            raise InputError(f"trial {trial_id}: {error}") from None
        del self._open[trial_id]
        self._asks_since_tell = 0
        self._advance(self._answer(trial, outcome))

    def result(self) -> Record:
        if not self.run.evaluations:
            raise NothingFeasibleError("there is no front before the trials of the first epoch have been told.")
        with one_thread():
            return self.run.result({"finished": self.is_over, "nodes": 1, "checkpoint_seconds": 0.0, "notices": []})

    def tables(self) -> list[pa.Table]:
        """Of all evaluations."""
        if self._untabled:
            self._tables.append(table_of_evaluations(self._problem, self._untabled))
            self._untabled = []
        return self._tables

    def _check_fits(self, trial: _Trial, outcome: RowOutcome) -> None:
        """Raise now what its generation would raise later: other numbers of constraints, or a limit without a value."""
        rows = [*self._example, outcome]
        Outcomes.of_rows(np.tile(trial.variables, (len(rows), 1)), rows)
        self.run.setup.problem.with_excess(Outcomes.of_rows(trial.variables[np.newaxis], [outcome]))

    def _advance(self, answered: list[int]) -> None:
        """Let these islands go on, and then all others, until each needs a design that is not known."""
        with one_thread():
            while not self.is_over:
                if answered:
                    answered += self._tell_if_ready(answered.pop())
                elif assignments := self._pipeline.ask():
                    for index, record in assignments:
                        with self._islands[index].blamed(record.state):
                            self._epochs[index] = record.state, epoch_from(self._islands[index], record)
                        answered += self._breed(index)
                elif self._pipeline.can_merge:
                    self._pipeline.merge()
                    self.run.consult_callback(lambda: self._as_result(self.result()))
                else:
                    return

    def _tell_if_ready(self, index: int) -> list[int]:
        if not self._rows.is_ready(index):
            return []
        state, epoch = self._epochs[index]
        with self._islands[index].blamed(state):
            epoch.tell(self._rows.take(index))
        return self._breed(index)

    def _breed(self, index: int) -> list[int]:
        """Open the trials of an island's next brood, or report its epoch. Returns the islands that may be ready."""
        state, epoch = self._epochs[index]
        with self._islands[index].blamed(state):
            if epoch.is_over:
                self._pipeline.tell(index, epoch.finish())
                return []
            unknown = self._rows.open(index, epoch.ask())
        answered = [index]
        for design in dealt_from(unknown, math.inf):
            trial = _Trial(design.key, index, design.variables)
            if spared := self._problem.functions.ruled_out(self._problem, trial.variables):
                answered += self._answer(trial, spared)
            else:
                trial_id = f"t{trial.key.hex()[:15]}"  # the letter keeps it text in a spreadsheet
                self._open[trial_id] = trial
                self._unasked.append(trial_id)
        return answered

    def _answer(self, trial: _Trial, outcome: RowOutcome) -> list[int]:
        evaluation = Evaluation(trial.key, trial.island, 0.0, trial.variables.tolist(), outcome)
        self._enter([evaluation])
        self._untabled.append(evaluation)
        return self._rows.answer(trial.key)

    def _enter(self, evaluations: list[Evaluation]) -> None:
        self.run.ledger.add(evaluations)
        if not self._example:
            self._example = [each.outcome for each in evaluations if each.outcome.has_values][:1]
