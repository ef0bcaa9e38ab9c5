"""The coordinator's time per epoch with 8, 64 and 512 islands on units40, beside the time of an island's epoch.

The islands' reports are computed once and replayed, pickled both ways as for Ray. Ray's own cost per step is
measured apart, on real actors whose steps are one generation of four.
"""

import pickle
import time
from collections import deque
from typing import Any

from common import prepare

import islands
from islands.archipelago.coordinator import Archipelago, Coordinator
from islands.archipelago.pipeline import Assignment, Pipeline
from islands.archipelago.stepping import whole_epoch
from islands.study.setup import read_run

EPOCHS, GENERATIONS = 6, 100


class Replay:
    def __init__(self, archipelago: Archipelago) -> None:
        self._archipelago, self._reports, self._waiting = archipelago, {}, deque()

    def begin(self, assignment: Assignment) -> None:
        index, record = assignment
        pickle.dumps(record)
        key = index, record.state.epochs
        if key not in self._reports:
            self._reports[key] = pickle.dumps(whole_epoch(self._archipelago.islands[index], record))
        self._waiting.append(key)

    def collect(self) -> tuple[int, Any]:
        key = self._waiting.popleft()
        return key[0], pickle.loads(self._reports[key])


def seconds_per_epoch(archipelago: Archipelago, replay: Replay) -> float:
    started = time.perf_counter()
    list(Pipeline(Coordinator(archipelago)).epochs(replay.begin, replay.collect))
    return (time.perf_counter() - started) / EPOCHS


def ray_seconds_per_step() -> float:
    """The driver's processor time, as the difference between a long run and a short one."""
    spent, settings = [], {"algorithms": "nsga2", "islands": 4, "population": 4, "migrate_every": 1, "backend": "ray"}
    for epochs in (1, 1, 1001):
        started = time.process_time()
        islands.run("units40", evaluations=16 * epochs, **settings)
        spent.append(time.process_time() - started)
    return (spent[2] - spent[1]) / 4000


if __name__ == "__main__":
    prepare()
    print("islands  coordinator ms per epoch  per island  an island's epoch")
    for count in (8, 64, 512):
        settings = {"islands": count, "migrate_every": GENERATIONS, "evaluations": count * EPOCHS * GENERATIONS * 100}
        replay = Replay(archipelago := read_run("units40", algorithms="nsga2", **settings).archipelago)
        recording = seconds_per_epoch(archipelago, replay)
        own = min(seconds_per_epoch(archipelago, replay) for _ in range(3))
        print(f"{count:7} {1e3 * own:25.1f} {1e3 * own / count:11.3f} {1e3 * (recording - own) / count:15.1f} ms")
    print(f"a step through Ray costs the driver {1e3 * ray_seconds_per_step():.2f} ms")
