"""Fronts and proved gaps of the default command on every system with a known optimum, over five seeds.

Times are whole commands. Arguments, if any, are the systems to run.
"""

import csv
import sys
import tempfile
from pathlib import Path

import moocore
import numpy as np
from common import ISLANDS, prepare, run_together, seconds_of

import islands

# Ideal and nadir of the true fronts, for hypervolumes that can be compared between runs.
SCALES = {
    ("units40", "10500"): ([121412.5355, 176682.2647], [129995.27, 359901.38]),
    ("units13", "1800"): ([17963.8292, 58.2407], [19145.57, 461.48]),
}


def measure(system: str, demand: str, losses: str, optima: dict[str, float], seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--demand", demand, "--losses", losses, "--seed", str(seed), "--out", folder]
        seconds = seconds_of(lambda: run_together([*ISLANDS, "run", system, *flags]))
        result = islands.load(folder)
    front = np.column_stack([result.front[name] for name in optima])
    volume = np.nan
    if (system, demand) in SCALES:
        ideal, nadir = SCALES[system, demand]
        volume = moocore.hypervolume((front - ideal) / np.subtract(nadir, ideal), ref=[1.1, 1.1])
    excess_percent = 100 * (front.min(axis=0) / list(optima.values()) - 1).max()
    return [seconds, excess_percent, result.summary["bound"]["gap_percent"] or np.nan, -volume]


if __name__ == "__main__":
    prepare()
    run_together([*ISLANDS, "run", "units3", "--evaluations", "100", "--backend", "inline"])  # compiles
    cases: dict[tuple[str, str, str], dict[str, float]] = {}
    with (Path(__file__).parents[1] / "tests/data/optima.csv").open() as file:
        for row in csv.DictReader(file):
            if row["system"] in sys.argv[1:] or not sys.argv[1:]:
                case = cases.setdefault((row["system"], row["demand_mw"], row["losses"].lower()), {})
                case[row["objective"]] = float(row[row["objective"]])
    print("worst of five seeds:            seconds  above optimum  proved gap  hypervolume")
    for case, optima in cases.items():
        seconds, excess, gap, volume = np.max([measure(*case, optima, seed) for seed in range(5)], axis=0)
        print(f"{' '.join(case):30} {seconds:8.1f} {excess:13.5f}% {gap:10.3f}% {-volume:12.5f}", flush=True)
    if not sys.argv[1:]:
        caps = np.linspace(*np.transpose(SCALES["units40", "10500"])[1], 12)[1:-1]
        runs = [islands.run("units40", objectives="cost", limit=f"emission<={cap:.0f}") for cap in caps]
        gaps = [1 - run.summary["bound"]["minimum"]["cost"] / run.pick()["cost"] for run in runs]
        print(f"units40 under ten caps: the least cost is proved within {max(gaps):.4%} at worst")
