"""Time, memory and proved gap of the default run, inline, as the number of units grows.

The systems are stand-ins: copies of units40 with every cost and emission coefficient varied by 10%.
"""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from common import ISLANDS, peak_megabytes, prepare, run_together

import islands

UNITS40 = Path(__file__).parents[1] / "systems/dispatch/data/units40/units.csv"


def write_units(path: Path, copies: int) -> None:
    rng = np.random.default_rng(copies)
    with UNITS40.open() as file:
        units = list(csv.DictReader(file))
    varied = [name for name in units[0] if name.startswith(("cost_", "emission_c", "valve_"))]
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, units[0])
        writer.writeheader()
        for number, unit in enumerate(units * copies):
            writer.writerow(
                unit | {"unit": number} | {name: float(unit[name]) * rng.uniform(0.9, 1.1) for name in varied}
            )


if __name__ == "__main__":
    prepare()
    run_together([*ISLANDS, "run", "units3", "--evaluations", "100", "--backend", "inline"])  # compiles
    print("units  seconds  peak MB  proved gap  least cost above its bound")
    for copies in (1, 10, 100):
        with tempfile.TemporaryDirectory() as folder:
            write_units(table := Path(folder, "fleet.csv"), copies)
            flags = ["--demand", str(10500 * copies), "--backend", "inline", "--out", folder]
            started = time.perf_counter()
            megabytes = peak_megabytes([*ISLANDS, "run", str(table), *flags])
            seconds, summary = time.perf_counter() - started, islands.load(folder).summary
        bound = summary["bound"]
        excess = summary["extremes"]["cost"]["cost"] / bound["minimum"]["cost"] - 1
        print(
            f"{40 * copies:5} {seconds:8.1f} {megabytes:8.0f} {bound['gap_percent']:10.3f}% {excess:11.5%}", flush=True
        )
