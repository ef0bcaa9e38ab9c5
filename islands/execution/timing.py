"""What tasks have cost so far. That decides where work runs and in what chunks, but never what it gives."""

import math
import time
from collections import defaultdict, deque

import numpy as np

SLOW_ROW_SECONDS = 0.002  # from which the batches of a vectorised function are worth splitting
CHUNK_SECONDS_ON_RAY = 0.04  # long enough to dwarf the cost of handing it out, and short enough to lose little with it
MOST_SECONDS_UNSAVED = 0.5  # of finished evaluations, before a task hands them back
_TRIVIAL_ROW_SECONDS = 1e-4  # below which dealing a row and looking it up cost as much as evaluating it
_MOST_SHARE_FOR_CALLS = 0.25  # of a chunk's time, for what the function spends on a call whatever its rows
_SECONDS_PER_TASK_ON_RAY = 0.002  # of the driver and an actor together


class Pace:
    """How long a user's objective takes, and so how many of its rows make a chunk."""

    def __init__(self, is_vectorised: bool) -> None:
        self._is_vectorised = is_vectorised
        self._recent: deque[tuple[int, float]] = deque(maxlen=16)
        self._sums = np.zeros(5)  # over all calls, of 1, rows, rows^2, seconds and rows x seconds
        self.row_seconds: float | None = None

    @property
    def is_slow(self) -> bool:
        return self.row_seconds is not None and self.row_seconds >= SLOW_ROW_SECONDS

    @property
    def is_dear(self) -> bool:
        """All are, but a vectorised function that has shown itself to be quick."""
        return not self._is_vectorised or self.row_seconds is None or self.is_slow

    @property
    def is_trivial(self) -> bool:
        return self.row_seconds is not None and self.row_seconds < _TRIVIAL_ROW_SECONDS

    def note(self, rows: int, seconds: float) -> None:
        self._recent.append((rows, seconds))
        if self._is_vectorised:
            self._sums += (1, rows, rows * rows, seconds, rows * seconds)
            # The least, as a first call in each process may import or compile.
            self.row_seconds = min(seconds / rows for rows, seconds in self._recent)
        else:
            self.row_seconds = sum(seconds for _, seconds in self._recent) / sum(rows for rows, _ in self._recent)

    def chunk_rows(self, chunk_seconds: float, starts_small: bool = False) -> float:
        """Infinite for a vectorised function that is not known to be slow, which gets its batches whole."""
        if starts_small and self.row_seconds is None:
            return 2.0 if self._is_vectorised else 1.0
        if self._is_vectorised and not self.is_slow:
            return math.inf
        rows = 1.0 if self.row_seconds is None else chunk_seconds // max(self.row_seconds, 1e-9)
        return max(rows, self._least_rows(), 1.0)

    def _least_rows(self) -> float:
        """From the line through the calls' times: seconds = per_call + per_row x rows."""
        calls, rows, squares, seconds, products = self._sums.tolist()
        if (spread := calls * squares - rows * rows) <= 0:
            return 1.0
        per_row = (calls * products - rows * seconds) / spread
        per_call = (seconds - per_row * rows) / calls
        return per_call * (1 / _MOST_SHARE_FOR_CALLS - 1) // per_row if per_row > 0 else math.inf


class Usage:
    """The work since the last look at it, and what that says about more CPUs."""

    def __init__(self) -> None:
        self.rows = 0  # only those that are spread
        self.busy_seconds = 0.0
        self._started = time.monotonic()
        self._tasks = self._wholes = 0  # the latter are steps and generations, which no task can exceed
        self._seconds_by_island: dict[int, float] = defaultdict(float)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def note_step(self, island: int | None, seconds: float) -> None:
        """An island's steps follow one another. Those of a comparison need not."""
        self.note_chunk(seconds, 0, is_first=True)
        if island is not None:
            self._seconds_by_island[island] += seconds

    def note_chunk(self, seconds: float, rows: int, is_first: bool) -> None:
        self._tasks += 1
        self._wholes += is_first
        self.rows += rows
        self.busy_seconds += seconds

    def share_saved(self, cpus: int) -> float:
        """Of this time in one process, had it been spent on so many CPUs of a Ray."""
        seconds = self.seconds
        tasks = max(self._wholes, min(self._tasks, self.busy_seconds / CHUNK_SECONDS_ON_RAY))
        handing_out = _SECONDS_PER_TASK_ON_RAY * tasks
        serial = max(seconds - self.busy_seconds, *self._seconds_by_island.values(), 0.0)
        return 1 - max((seconds + handing_out) / cpus, serial + handing_out / 2) / seconds
