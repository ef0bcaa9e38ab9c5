"""Ten problems by six algorithms by 25 seeds at 25,000 evaluations, with the report, beside pymoo on the same cores.

pymoo's time is from a sample: one seed of each problem and algorithm, times 25. It only searches.
"""

import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from os import cpu_count

import psutil
from common import ISLANDS, prepare, search_seconds, seconds_of
from peers import EVALUATIONS, PYMOO, pymoo_population

PROBLEMS = ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "kursawe", "dtlz1", "dtlz2", "dtlz7", "pymoo:dtlz4")
RUNS = 25


def seconds_and_largest_megabytes(command: list[str]) -> tuple[float, float]:
    """With the most memory that any one of its processes held."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *(each.memory_info().rss for each in [process, *process.children(True)]))
            time.sleep(0.25)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - started, peak / 1e6


def pymoo_seconds(case: tuple[str, str]) -> float:
    return seconds_of(lambda: pymoo_population(case[0], case[1].removeprefix("pymoo:"), seed=0))


def ours() -> float:
    flags = ["--algorithms", ",".join(PYMOO), "--evaluations", str(EVALUATIONS), "--runs", str(RUNS)]
    with tempfile.TemporaryDirectory() as folder:
        comparing, megabytes = seconds_and_largest_megabytes([*ISLANDS, "compare", *PROBLEMS, *flags, "--out", folder])
        print(f"compare {comparing:.0f} s, of which search {search_seconds(folder):.0f} s; {megabytes:.0f} MB")
        reporting, megabytes = seconds_and_largest_megabytes([*ISLANDS, "report", folder])
        print(f"report {reporting:.0f} s; {megabytes:.0f} MB", flush=True)
    return comparing + reporting


if __name__ == "__main__":
    prepare()
    taken, cases = ours(), list(product(PYMOO, PROBLEMS))
    with ProcessPoolExecutor() as pool:
        sample = dict(zip(cases, pool.map(pymoo_seconds, cases), strict=True))
    for algorithm in PYMOO:
        print(f"pymoo's {algorithm:9} {sum(sample[algorithm, each] for each in PROBLEMS) / len(PROBLEMS):5.1f} s a run")
    theirs = RUNS * sum(sample.values()) / (cpu_count() or 1)
    print(f"pymoo on every core, from the sample: {theirs:.0f} s, which is {theirs / taken:.1f} times ours")
