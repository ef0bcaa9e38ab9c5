"""The default command beside `--backend inline` and `--backend ray`, from one second of search to two minutes."""

import sys
from functools import partial

import numpy as np
from common import ISLANDS, median_seconds, prepare, run_together

import islands


def _simulate(x: np.ndarray) -> list[float]:
    sum(number * number for number in range(100_000))  # a few milliseconds of real work
    return [x[0], 1 - x[0] + x[1:].sum()]


simulator = islands.Problem(_simulate, np.zeros(8), 1, ["f1", "f2"], vectorised=False)

JOBS = {  # with the number of rounds
    "ieee30": (["ieee30"], 5),
    "units40": (["units40"], 5),
    "zdt1": (["zdt1"], 5),
    "zdt1, 3 million": (["zdt1", "--evaluations", "3000000"], 3),
    "dg-ieee34": (["dg-ieee34"], 3),
    "simulator": ([f"{__file__}:simulator", "--evaluations", "5000"], 3),
    "dg-ieee34, 2 million": (["dg-ieee34", "--evaluations", "2000000"], 1),
}

if __name__ == "__main__":
    prepare()
    print(f"{'seconds':22}  default   inline      ray  default over the faster")
    for name in sys.argv[1:] or JOBS:
        arguments, rounds = JOBS[name]
        run_together([*ISLANDS, "run", arguments[0], "--evaluations", "2000"])  # compiles
        commands = {way: [*ISLANDS, "run", *arguments, "--backend", way] for way in ("auto", "inline", "ray")}
        auto, *others = median_seconds({way: partial(run_together, commands[way]) for way in commands}, rounds).values()
        print(f"{name:22}", *(f"{each:8.1f}" for each in (auto, *others)), f"{auto / min(others):8.2f}", flush=True)
