"""200 epochs on Ray with 20 actors killed at random, beside an undisturbed run; then what checkpoints cost.

The kills come from within: an objective ends its own process with SIGKILL when it draws a lot.
"""

import json
import os
import random
import signal
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from common import ISLANDS, peak_megabytes, prepare

import islands
from systems.benchmarks.zdt import zdt1

EPOCHS, KILLS = 200, 20
SETTINGS = {
    "backend": "ray",
    "islands": 4,
    "population": 100,
    "budget": "equal",
    "migrate_every": 10,
    "evaluations": 4 * EPOCHS * 10 * 100,
}


def die_if_lot_is_drawn(lots: Path) -> None:
    if random.SystemRandom().random() < 1 / 300:  # there are thousands of calls, so the lots last most of the run
        for lot in lots.iterdir():
            with suppress(FileNotFoundError):  # another island drew it
                lot.unlink()
                os.kill(os.getpid(), signal.SIGKILL)


def mortal_problem(lots: Path) -> islands.Problem:
    def evaluate(x: np.ndarray) -> np.ndarray:
        die_if_lot_is_drawn(lots)
        return zdt1(x)

    return islands.Problem(evaluate, np.zeros(30), 1, ["f1", "f2"])


def kill_at_random() -> None:
    with tempfile.TemporaryDirectory() as lots:
        calm = islands.run(mortal_problem(Path(lots)), **SETTINGS)
        for lot in range(KILLS):
            Path(lots, str(lot)).touch()
        hit = islands.run(mortal_problem(Path(lots)), **SETTINGS)
        kills = KILLS - len(list(Path(lots).iterdir()))
    epochs = max(hit.history["epoch"].to_pylist()) + 1
    print(f"{epochs} epochs, {kills} kills, the same front: {hit.front == calm.front}")
    print(f"search took {hit.summary['seconds']:.1f} s against {calm.summary['seconds']:.1f} s")


def checkpoint_costs() -> None:
    print("system    evaluations  peak MB of the driver  checkpoints' share of the command  of the search")
    for system, evaluations in [("units40", 300_000), ("units40", 3_000_000), ("dtlz2", 300_000), ("dtlz2", 3_000_000)]:
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            flags = ["--evaluations", str(evaluations), "--backend", "ray", "--out", folder]
            megabytes = peak_megabytes([*ISLANDS, "run", system, *flags])
            seconds = time.perf_counter() - started
            summary = json.loads(Path(folder, "summary.json").read_text())
        of_command, of_search = (summary["checkpoint_seconds"] / whole for whole in (seconds, summary["seconds"]))
        print(f"{system:9} {evaluations:11,} {megabytes:22.0f} {of_command:34.2%} {of_search:14.2%}")


if __name__ == "__main__":
    prepare()
    checkpoint_costs()  # first: a child's peak would count what this process holds
    kill_at_random()
