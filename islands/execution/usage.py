"""What tasks have cost so far, and what that says about more CPUs."""

import math
import time
from collections import Counter, defaultdict

_SECONDS_PER_TASK_ON_RAY = 0.002  # of the driver and an actor together
_ROWS_PER_CPU = 2  # under way, to keep a CPU busy while generations wait for their last rows


class Usage:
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
        self._tasks, self._wholes = self._tasks + 1, self._wholes + is_first
        self.rows, self.busy_seconds = self.rows + rows, self.busy_seconds + seconds

    def share_saved(self, cpus: int, chunk_seconds: float) -> float:
        """Of this time in one process, had it been spent on so many CPUs of a Ray."""
        seconds = self.seconds
        handing_out = _SECONDS_PER_TASK_ON_RAY * max(self._wholes, min(self._tasks, self.busy_seconds / chunk_seconds))
        serial = max(seconds - self.busy_seconds, *self._seconds_by_island.values(), 0.0)
        return 1 - max((seconds + handing_out) / cpus, serial + handing_out / 2) / seconds


class Widths:
    """The generations whose rows were spread. An island's follow one another, which limits the CPUs that can work."""

    def __init__(self) -> None:
        self._generations: Counter[int] = Counter()
        self._rows: Counter[int] = Counter()

    def note(self, island: int, rows: int) -> None:
        self._generations[island] += 1
        self._rows[island] += rows

    def advice(self, cpus: int, population: float) -> str | None:
        """What to set, if the generations are too small for so many CPUs."""
        most, islands = max(self._generations.values(), default=0), len(self._generations)
        if most < 3 or cpus == 1:
            return None
        rows_per_cpu = _ROWS_PER_CPU * max(1, 3 / islands)  # few islands seldom overlap
        if (at_once := self._rows.total() / most) >= 0.6 * rows_per_cpu * cpus:
            return None
        narrowest = min(self._rows[island] / count for island, count in self._generations.items())
        enough = math.ceil(population * max(rows_per_cpu * cpus / (islands * narrowest), 1))
        return (
            f"The islands offer about {at_once:.0f} rows at a time, too few to keep {cpus} CPUs busy. To use them "
            f"all, set --population {enough}{' --budget equal' * (islands > 1)}, or more --islands."
        )
