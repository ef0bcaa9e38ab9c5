"""Four islands on Ray, beside the speed-up that two independent processes get from this machine.

Whole commands take about a minute, and include Ray's start and shutdown. The search alone shows what longer runs
approach. By default the search goes on while Ray starts; with `--backend ray` it waits.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

from common import ISLANDS, median_whole_and_search, prepare, run_together, search_seconds

RUN = [*ISLANDS, "run", "units40", "--algorithms", "nsga2,nsga2-dcd,mnsga2,mode-rdc"]


def share_out(evaluations: int, backend: str, processes: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(number)) for number in range(processes)]
        flags = ["--backend", backend, "--evaluations", str(evaluations // processes)]
        run_together(*([*RUN, *flags, "--out", str(folder)] for folder in folders))
        return max(map(search_seconds, folders))


if __name__ == "__main__":
    evaluations = int(sys.argv[1]) if len(sys.argv) > 1 else 28_000_000
    prepare()
    share_out(1000, "inline", 1)  # compiles
    ways = {"two processes": ("inline", 2), "default": ("auto", 1), "Ray": ("ray", 1)}
    medians = median_whole_and_search({name: partial(share_out, evaluations, *ways[name]) for name in ways}, rounds=3)
    for part, title in enumerate(("whole commands", "search alone")):
        seconds = {name: both[part] for name, both in medians.items()}
        shares = (f"{name} {taken:.1f} s ({seconds['two processes'] / taken:.0%})" for name, taken in seconds.items())
        print(f"{title}: {', '.join(shares)}")
