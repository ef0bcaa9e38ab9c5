"""A slice of one run of a comparison, which hands its dear evaluations back as soon as they are made.

A run's state exists only between epochs. So a slice may end within one, and the next begins that epoch again, with
the evaluations that are known.
"""

import time
from collections.abc import Sequence
from itertools import takewhile

from islands.archipelago.epoch import Pulse, Request
from islands.archipelago.island import Island
from islands.execution.timing import MOST_SECONDS_UNSAVED, SLOW_ROW_SECONDS
from systems.outcomes import Evaluation, Outcomes, RowOutcome, Seat, design_keys


class SliceIsOver(BaseException):
    """Not an error, so no island is blamed for it."""


class KeepingEvaluator:
    """`row_seconds` is what an evaluation is expected to take."""

    def __init__(self, seat: Seat, known: Sequence[Evaluation], row_seconds: float, may_cut: bool) -> None:
        self._seat = seat
        self._known = {each.key: each.outcome for each in known}
        self._row_seconds = row_seconds
        self._may_cut = may_cut
        self._seconds = 0.0
        self.made: list[Evaluation] = []

    @property
    def should_hand_back(self) -> bool:
        """Before the next evaluation, as that may keep the finished ones waiting for too long."""
        return bool(self.made) and self._seconds + self._row_seconds > MOST_SECONDS_UNSAVED

    def __call__(self, island: Island, request: Request, pulse: Pulse) -> Outcomes:
        variables = request.variables[: request.wanted]
        numbers = request.numbers[: request.wanted]
        keys = design_keys(variables, f"{self._seat.algorithm} {self._seat.run} {island.index}", numbers)
        unknown = [row for row, key in enumerate(keys) if key not in self._known]
        is_whole = island.problem.traits.is_vectorised and unknown
        for rows in [unknown] if is_whole else ([row] for row in unknown):
            if self._may_cut and self.should_hand_back and self._seconds >= SLOW_ROW_SECONDS * len(self.made):
                raise SliceIsOver
            started = time.perf_counter()
            outcomes = list(island.problem.row_outcomes(variables[rows]))
            seconds = time.perf_counter() - started
            self._seconds += seconds
            self._row_seconds = max(self._row_seconds, seconds)
            for row, outcome in zip(rows, outcomes, strict=True):
                self._known[keys[row]] = outcome
                seat = self._seat._replace(number=int(numbers[row]))
                design = variables[row].tolist()
                self.made.append(Evaluation(keys[row], island.index, seconds / len(rows), design, outcome, seat))
            pulse()
            if time.time() >= request.deadline:
                break
        answered: list[RowOutcome] = [self._known[key] for key in takewhile(self._known.__contains__, keys)]
        return Outcomes.of_rows(variables[: len(answered)], answered)
