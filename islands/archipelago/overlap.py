"""An epoch whose broods overlap: the island breeds again while earlier designs are still being evaluated."""

from dataclasses import replace

import numpy as np

from islands.archipelago.candidates import checked, repaired
from islands.archipelago.epoch import Answers, Epoch, Pulse, Request
from islands.archipelago.island import Island, Orders, Report, State
from islands.archipelago.width import Window
from systems.arrays import Matrix

_LEAST_PARENTS = 4


class OverlappingEpoch(Epoch):
    """It is over when it has asked for all that its orders allow. Only the last one waits for every answer."""

    def __init__(self, island: Island, state: State, orders: Orders, pulse: Pulse, window: Window) -> None:
        super().__init__(island, state, orders, pulse)
        self._window = window
        self._pending = state.pending
        self._quota = min(orders.evaluations, self._most_evaluations or orders.evaluations)
        if orders.restart and self._asked < self._quota:
            self._algorithm.population = self._nobody
            self._algorithm.memory = {}
            self._pending = self._pending._replace(first_since_restart=self._asked)
        self.is_over = self._has_done_its_part

    def ask(self) -> Request:
        while (count := min(self._window.rows - self._open_count, self._quota - self._asked)) > 0:
            self._add_to_pending(count)
        if self._orders.is_last and self._asked >= self._quota:
            wanted = self._open_count
        else:
            wanted = max(self._open_count - self._window.rows + self._window.brood, 0)
        return Request(self._pending.variables, self._orders.deadline, self._pending.numbers.tolist(), wanted)

    def tell(self, answers: Answers | None) -> None:
        if answers is None:
            self.is_over = True
            return
        outcomes, rows = answers
        pending = self._pending
        rows = np.arange(len(outcomes.violation)) if rows is None else rows
        offspring = self._take_in(outcomes, pending.is_unrepaired[rows], pending.numbers[rows])
        self._pending = pending.without(rows)
        is_bred_here = pending.are_bred_here(rows)
        if not is_bred_here.all():
            offspring = offspring.where(is_bred_here)
            self._algorithm.answered = pending.numbers[rows][is_bred_here]
            self._algorithm.residuals = None
        if len(offspring):
            self._algorithm.tell(offspring)
        self._pulse()
        self.is_over = self._has_done_its_part or self._is_out_of_time

    def finish(self) -> Report:
        state, news = super().finish()
        return Report(replace(state, pending=self._pending), news)

    @property
    def _open_count(self) -> int:
        return len(self._pending.numbers)

    @property
    def _asked(self) -> int:
        return self._evaluations + self._open_count

    @property
    def _has_done_its_part(self) -> bool:
        return self._asked >= self._quota and self._open_count <= (0 if self._orders.is_last else self._window.rows)

    def _add_to_pending(self, most: int) -> None:
        """Repeats and known designs come first, then a first generation, and then children."""
        if len(self._repeats):
            self._pending = self._pending.with_repeats(self._repeats[:most], self._asked)
            self._repeats = self._repeats[most:]
            return
        problem = self._island.problem
        candidates = self._island.designs[self._asked :]
        if not len(candidates):
            candidates = self._unrepeated(self._bred(most)[:most])
        variables, is_unrepaired = repaired(problem, candidates[:most])
        self._pending = self._pending.with_rows(variables, self._asked, is_unrepaired)

    def _bred(self, count: int) -> Matrix:
        algorithm = self._algorithm
        algorithm.brood = count
        algorithm.asked = self._asked
        algorithm.pending = self._pending.variables.reshape(-1, len(algorithm.problem.lower))
        began = self._pending.first_since_restart
        is_starting = self._asked - began < algorithm.size and (began > 0 or not self._begins_with_trusted)
        has_parents = len(algorithm.population) >= _LEAST_PARENTS
        return checked(algorithm, algorithm.ask() if has_parents and not is_starting else algorithm.start())
