"""The MODE-RDC paper's comparison, 3 x 25 runs of 30,000 evaluations, beside 75 pymoo runs on the same cores.

Our times are whole commands, with the metrics, the tests, the proof and the report. pymoo only searches.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from common import ISLANDS, median_whole_and_search, prepare, run_together, search_seconds, seconds_of
from pymoo_dispatch import pymoo_nsga2

STUDY = Path(__file__).parents[1] / "examples/papers/mode-rdc.toml"
FLAGS = ["--algorithms", "nsga2,mopso,mode-rdc"]


def ours(backend: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run_together([*ISLANDS, "compare", str(STUDY), *FLAGS, "--backend", backend, "--out", folder])
        return search_seconds(folder)


def theirs() -> None:
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(pymoo_nsga2, "ieee30", 30_000), range(75)))


if __name__ == "__main__":
    prepare()
    ours("inline")  # compiles
    contenders = {name: partial(ours, name) for name in ("auto", "inline")}
    pymoo_seconds = seconds_of(theirs)
    print(f"pymoo on every core {pymoo_seconds:6.1f} s")
    for name, (taken, search) in median_whole_and_search(contenders, rounds=3).items():
        print(f"islands, {name:10} {taken:6.1f} s {pymoo_seconds / taken:5.1f}x", end="; ")
        print(f"the search alone {search:.1f} s {pymoo_seconds / search:5.1f}x")
