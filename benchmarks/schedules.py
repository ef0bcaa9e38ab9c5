"""Whole default commands on the bundled days, over five seeds; then on stand-in copies with more units and periods."""

import csv
import sys
import tempfile
from pathlib import Path

import moocore
import numpy as np
from common import ISLANDS, prepare, run_together, seconds_and_megabytes

import islands
from systems.catalogue import bundled_files

SCALES = {"dynamic5": ([42984, 17852], [51967, 23242]), "dynamic10": ([2462800, 291816], [2594000, 333200])}
SIZES = ((10, 1), (30, 1), (100, 1), (10, 3), (10, 7))  # units and days


def measure(system: str, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = seconds_and_megabytes([*ISLANDS, "run", system, "--seed", str(seed), "--out", folder])
        result = islands.load(folder)
    front, bound = (
        np.column_stack([result.front[name] for name in result.summary["objectives"]]),
        result.summary["bound"],
    )
    least, volume = [*front.min(axis=0), np.nan], np.nan
    if system in SCALES:
        ideal, nadir = SCALES[system]
        volume = moocore.hypervolume((front - ideal) / np.subtract(nadir, ideal), ref=[1.1, 1.1])
    return [
        seconds,
        megabytes,
        *least[:2],
        -volume,
        100 * (1 - bound["minimum"]["cost"] / least[0]),
        bound["gap_percent"] or np.nan,
    ]


def write_copies(folder: Path, units: int, days: int) -> None:
    """Of dynamic10-lossless, with prices that differ by up to 2%, and each day's demand 1% below the last."""
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in bundled_files("dynamic10-lossless")
    }
    factors = np.random.default_rng(0).uniform(0.98, 1.02, units)
    rows = [
        row | {"unit": at, "cost_c1": float(row["cost_c1"]) * factors[at]}
        for at, row in enumerate(tables["units"] * (units // 10))
    ]
    (folder / "units.csv").write_text(
        "\n".join(",".join(map(str, each)) for each in [rows[0], *(row.values() for row in rows)])
    )
    demands_mw = [
        float(row["demand_mw"]) * units / 10 * (1 - day / 100) for day in range(days) for row in tables["demand"]
    ]
    (folder / "demand.csv").write_text("\n".join(["demand_mw", *map(str, demands_mw)]))


def show(name: str, figures: list[float]) -> None:
    seconds, megabytes, cost, emission, volume, cost_gap, gap = figures
    print(
        f"{name:22}{seconds:8.1f}{megabytes:7.0f}{cost:13.2f}{emission:12.2f}{-volume:9.4f}{cost_gap:9.3f}%{gap:9.2f}%",
        flush=True,
    )


if __name__ == "__main__":
    prepare()
    run_together([*ISLANDS, "run", "dynamic5", "--evaluations", "500"])  # compiles
    print(f"{'worst of five seeds':22} seconds     MB   least cost    emission   volume  cost gap  vol. gap")
    for name in ("dynamic5", "dynamic10", "dynamic10-lossless") * ("sizes" not in sys.argv):
        show(name, np.max([measure(name, seed) for seed in range(5)], axis=0))
    for units, days in SIZES * ("bundled" not in sys.argv):
        with tempfile.TemporaryDirectory() as scratch:
            write_copies(Path(scratch), units, days)
            show(f"{units} units, {24 * days} hours", measure(scratch, 0))
