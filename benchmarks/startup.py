"""Waiting times: help, the first compilation, and starting and stopping Ray."""

import sys
import tempfile

from common import ISLANDS, median_seconds, prepare, run_together

TINY_RUN = [*ISLANDS, "run", "units40", "--evaluations", "1000", "--backend"]


def first_run() -> None:
    with tempfile.TemporaryDirectory() as empty_cache:
        run_together([*TINY_RUN, "inline"], NUMBA_CACHE_DIR=empty_cache)


if __name__ == "__main__":
    prepare()
    run_together([*TINY_RUN, "inline"])
    contenders = {
        "python -c pass": lambda: run_together([sys.executable, "-c", "pass"]),
        "islands --help": lambda: run_together([*ISLANDS, "--help"]),
        "tiny run, inline": lambda: run_together([*TINY_RUN, "inline"]),
        "tiny run, inline, compiling": first_run,
        "tiny run, on Ray": lambda: run_together([*TINY_RUN, "ray"]),
    }
    for name, taken in median_seconds(contenders, rounds=3).items():
        print(f"{name:28} {taken:6.2f} s")
