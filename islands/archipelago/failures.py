"""Evaluations that gave no values: set them aside, and count them by cause."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel
from systems.outcomes import NAN, SPARED, Outcomes

_MOST_DESIGNS_NAMED = 5_000  # on one island; further ones are counted at each repeat


class FailureFacts(TypedDict):
    failed_evaluations: int
    failures: NotRequired[dict[str, int]]  # by cause
    first_traceback: NotRequired[str | None]
    spared_evaluations: NotRequired[int]


class Tally:
    """An island's, during an epoch.

    failed   how many of its evaluations failed, repeats included.
    first    the number of the first, and its traceback.
    designs  the cause for each design, by key, so that one which is asked for again counts once.
    named    how many of `failed` those designs stand for.
    causes   the count of all others by cause, but for NaN, and that of the spared designs.
    """

    def __init__(
        self, failed: int, causes: dict[str, int], first: tuple[int, str] | None, designs: dict[str, str], named: int
    ) -> None:
        self.failed = failed
        self.first = first
        self.designs = dict(designs)
        self.named = named
        self.causes = dict(causes)

    def set_aside(
        self, outcomes: Outcomes, graded: bool, evaluations: int, keys_of: Callable[[Indices], list[bytes]] | None
    ) -> None:
        """Changes the outcomes. `evaluations` were made before them, and `keys_of` gives the keys of some rows."""
        count = _set_aside(outcomes.objectives, outcomes.violation, graded)
        self.failed += count
        keys = {}
        if count and keys_of:
            rows = np.flatnonzero(np.isinf(outcomes.objectives[:, 0]))
            keys = dict(zip(rows.tolist(), keys_of(rows), strict=True))
        for row in sorted({*keys, *outcomes.failures}):
            self.note(outcomes.failures.get(row, NAN), keys.get(row), evaluations + row)

    def note(self, failure: str, key: bytes | None, number: int) -> None:
        """The cause of one that `failed` has counted."""
        cause, _, detail = failure.partition("\n")
        name = key and key[:8].hex()
        if name and cause != SPARED and (name in self.designs or len(self.designs) < _MOST_DESIGNS_NAMED):
            self.designs[name] = cause
            self.named += 1
        elif cause != NAN:
            self.causes[cause] = self.causes.get(cause, 0) + 1
            self.failed -= cause == SPARED
        # A timeout has no traceback, so it gives way to the first that has.
        if detail and (not self.first or ("Traceback" in detail and "Traceback" not in self.first[1])):
            self.first = number, detail


def failure_facts(runs: Iterable[Sequence[Tally]]) -> FailureFacts:
    """From each run's islands."""
    causes = Counter[str]()
    firsts = []
    for tallies in runs:
        causes.update({key: cause for tally in tallies for key, cause in tally.designs.items()}.values())
        for tally in tallies:
            causes.update(tally.causes)
            causes[NAN] += tally.failed - tally.named - sum(tally.causes.values()) + tally.causes.get(SPARED, 0)
            if tally.first:
                firsts.append(tally.first)
    spared = causes.pop(SPARED, 0)
    first = min(firsts, key=lambda each: ("Traceback" not in each[1], each[0]), default=(0, None))
    return {
        "failed_evaluations": causes.total(),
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
