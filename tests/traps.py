"""A user's problem, with a neighbour and data, that goes wrong when a file in another folder tells it to."""

import time
from pathlib import Path

MODEL = """
import os, signal, sys, time
from pathlib import Path
import numpy as np
import islands, neighbour

TRAPS, calls = Path({traps!r}), [0]

def sprung(name):
    try:
        (TRAPS / name).rename(TRAPS / (name + "-sprung"))
    except FileNotFoundError:
        return False
    return True

def wait_for(name):
    for _ in range(30_000):
        if (TRAPS / name).exists():
            return
        time.sleep(0.02)

def evaluate(x):
    calls[0] += 1
    (TRAPS / f"seen-{{os.getpid()}}").write_text(f"{{__file__}} {{neighbour.__file__}}")
    if calls[0] >= 13 or any(TRAPS.glob("always-*-begun")):  # first in the middle of the third epoch
        for path in list(TRAPS.glob("always-????")):
            Path(f"{{path}}-begun").touch()
        if sprung("kill") or (TRAPS / "always-kill").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if sprung("hang") or (TRAPS / "always-hang").exists():
            if "ray" in sys.modules and sys.modules["ray"].is_initialized():
                (TRAPS / "draft").write_text(sys.modules["ray"].get_runtime_context().get_node_id())
                (TRAPS / "draft").rename(TRAPS / "node")
            wait_for("never")
        if sprung("dawdle"):
            wait_for("spare")
    if calls[0] == 1 and any(TRAPS.glob("dawdle*")) and len(list(TRAPS.glob("seen-*"))) > 1:  # the island came first
        (TRAPS / "spare").touch()
        wait_for("never")
    if (TRAPS / "hold").exists():
        wait_for("go")
    if (TRAPS / "crawl").exists():
        time.sleep(0.02 * 1.2 ** calls[0])  # ever slower, so that checkpoints fall due and the end never comes
    weight = float((Path(__file__).parent / "data" / "weight.txt").read_text())
    return np.column_stack([x[:, 0], 1 - x[:, 0] + weight * neighbour.distance(x)])

problem = islands.Problem(evaluate, np.zeros(8), 1, ["a", "b"])
by_rows = islands.Problem(lambda x: evaluate(x[None])[0], np.zeros(8), 1, ["a", "b"], vectorised=False)
"""
SETTINGS = {"algorithms": "nsga2,mode-rdc", "evaluations": 3000, "population": 20, "migrate_every": 5, "archive": 40}
FLAGS = [text for name, value in SETTINGS.items() for text in (f"--{name.replace('_', '-')}", str(value))]


class Trapped:
    def __init__(self, scratch: Path, name="problem"):
        self.folder, self.traps, self.out = scratch / "user", scratch / "traps", scratch / "out"
        self.system = f"{self.folder}/model.py:{name}"
        (self.folder / "data").mkdir(parents=True)
        self.traps.mkdir()
        (self.folder / "model.py").write_text(MODEL.format(traps=str(self.traps)))
        (self.folder / "neighbour.py").write_text("def distance(x): return x[:, 1:].sum(axis=1)")
        (self.folder / "data/weight.txt").write_text("2")

    def set(self, name):
        (self.traps / name).touch()


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def without_times(result):
    return result.front, result.summary["contribution"], result.history.drop_columns("seconds")
