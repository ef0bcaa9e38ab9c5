"""The MODE-RDC paper's comparison, 3 x 25 runs of 30,000 evaluations, beside 75 pymoo runs on the same cores.

Our times are whole commands, with Ray's start, the metrics, the tests, the proof and the report. pymoo only searches.
"""

import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from common import ISLANDS, median_seconds, prepare, run_together, seconds_of
from pymoo_dispatch import pymoo_nsga2

STUDY = Path(__file__).parents[1] / "examples/papers/mode-rdc.toml"


def ours(backend: str, searches: list[float]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_together([*ISLANDS, "compare", str(STUDY), "--backend", backend, "--out", folder])
        searches.append(json.loads(Path(folder, "summary.json").read_text())["seconds"])


def theirs() -> None:
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(pymoo_nsga2, "ieee30", 30_000), range(75)))


if __name__ == "__main__":
    prepare()
    ours("inline", [])  # compiles
    searches: dict[str, list[float]] = {"ray": [], "inline": []}
    contenders = {name: partial(ours, name, own) for name, own in searches.items()}
    pymoo_seconds = seconds_of(theirs)
    print(f"pymoo on every core {pymoo_seconds:6.1f} s")
    for name, taken in median_seconds(contenders, rounds=3).items():
        search = median(searches[name])
        print(f"islands, {name:10} {taken:6.1f} s {pymoo_seconds / taken:5.1f}x", end="; ")
        print(f"the search alone {search:.1f} s {pymoo_seconds / search:5.1f}x")
