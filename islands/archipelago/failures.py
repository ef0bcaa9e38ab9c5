"""Evaluations that gave no values: set them aside, and count them by cause."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from systems.arrays import Matrix, Vector
from systems.kernels.compiled import kernel
from systems.outcomes import NAN, SPARED, Outcomes


class FailureFacts(TypedDict):
    failed_evaluations: int
    failures: NotRequired[dict[str, int]]  # by cause
    first_traceback: NotRequired[str | None]
    spared_evaluations: NotRequired[int]


class Tally:
    """An island's, during an epoch."""

    def __init__(self, failed: int, causes: dict[str, int], first: tuple[int, str] | None) -> None:
        self.failed = failed
        self.first = first  # the evaluation's number, and its traceback
        self.causes = dict(causes)  # all but NaN

    def set_aside(self, outcomes: Outcomes, graded: bool, evaluations: int) -> None:
        """Changes the outcomes. `evaluations` were made before them."""
        self.failed += _set_aside(outcomes.objectives, outcomes.violation, graded)
        for row, failure in outcomes.failures.items():
            cause, _, detail = failure.partition("\n")
            self.causes[cause] = self.causes.get(cause, 0) + 1
            if cause == SPARED:
                self.failed -= 1
            # A timeout has no traceback, so it gives way to the first that has.
            if detail and (not self.first or ("Traceback" in detail and "Traceback" not in self.first[1])):
                self.first = evaluations + row, detail


def failure_facts(tallies: Iterable[Tally]) -> FailureFacts:
    failed = 0
    causes = Counter[str]()
    firsts = []
    for tally in tallies:
        failed += tally.failed
        causes.update(tally.causes)
        if tally.first:
            firsts.append(tally.first)
    spared = causes.pop(SPARED, 0)
    causes[NAN] = failed - causes.total()
    first = min(firsts, key=lambda each: ("Traceback" not in each[1], each[0]), default=(0, None))
    return {
        "failed_evaluations": failed,
        "failures": dict((+causes).most_common()),
        "first_traceback": first[1],
        "spared_evaluations": spared,
    }


@kernel
def _set_aside(objectives: Matrix, violation: Vector, graded: bool) -> int:
    """Make every row with a NaN or an infinity infinite, but for a graded violation, and count them."""
    failures = 0
    for row in range(len(objectives)):
        finite = math.isfinite(violation[row])
        for column in range(objectives.shape[1]):
            finite &= math.isfinite(objectives[row, column])
        if not finite:
            failures += 1
            violation[row] = violation[row] if graded and violation[row] > 0.0 else np.inf
            for column in range(objectives.shape[1]):
                objectives[row, column] = np.inf
    return failures
