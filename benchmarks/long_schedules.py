"""Whole default commands on long stand-in horizons. With "year", the years too, which take about five minutes more.

The weeks also run by `lagrange`, as runs of revision 6 do. Each is a command of its own, in one process.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import ISLANDS, prepare, run_together

import islands
from systems.catalogue import bundled_files

sys.path.append(str(Path(__file__).parents[1]))
from tests.offer_fleets import offer_fleet


def write_days(folder: Path, days: int, has_losses: bool = False, has_valves: bool = False) -> None:
    """Of dynamic10, with a demand that follows the seasons and the days of the week."""
    files = {path.name: path.read_text() for path in bundled_files("dynamic10")}
    units = list(csv.DictReader(files["units.csv"].splitlines()))
    names = [name for name in units[0] if has_valves or not name.startswith("valve")]
    lines = [names, *([unit[name] for name in names] for unit in units)]
    (folder / "units.csv").write_text("\n".join(map(",".join, lines)))
    day = np.arange(days * 24) / 24
    factors = 0.9 + 0.07 * np.cos(2 * np.pi * day / 365) - 0.04 * (day % 7 >= 5)
    factors *= np.random.default_rng(0).normal(1, 0.005, len(day))
    usual_mw = [float(row["demand_mw"]) for row in csv.DictReader(files["demand.csv"].splitlines())]
    (folder / "demand.csv").write_text(
        "\n".join(["demand_mw", *map("{:.2f}".format, np.tile(usual_mw, days) * factors)])
    )
    if has_losses:
        (folder / "loss_b.csv").write_text(files["loss_b.csv"])


def measured(title: str, folder: Path, *flags: str) -> None:
    """Only the summary is read, since a command's peak memory starts from that of this process."""
    command = [*ISLANDS, "run", str(folder), "--out", str(folder / "out"), "--overwrite", "--backend", "inline", *flags]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
    if status:
        raise RuntimeError(f"{command} ended with {status}")
    summary = json.loads((folder / "out" / "summary.json").read_text())
    bound = summary["bound"]
    cost_gap = 1 - bound["minimum"]["cost"] / summary["extremes"]["cost"]["cost"]
    figures = f"{usage.ru_utime + usage.ru_stime:8.1f}{usage.ru_maxrss / 1024:7.0f}{cost_gap:10.0e}"
    print(f"{title:42}{figures}{bound['gap_percent'] or np.nan:10.2f}%", flush=True)


def show_three_objectives(folder: Path, *flags: str) -> None:
    """How much dearer a point is than the optimum that emits no more of either pollutant."""
    fleet = offer_fleet(100, periods=24, units=10)
    measured(f"a day of offers, by {flags[1]}", fleet.write(folder), *flags)
    points = islands.load(folder / "out").front.to_pylist()[::10]
    least = [fleet.least("cost", **{name: point[name] * (1 + 1e-10) for name in ("co2", "nox")}) for point in points]
    excess = max(point["cost"] / own - 1 for point, own in zip(points, least, strict=True))
    print(f"  at most {100 * excess:.4f}% too dear")


if __name__ == "__main__":
    prepare()
    run_together([*ISLANDS, "run", "dynamic5", "--algorithms", "bands,lagrange", "--evaluations", "8"])  # compiles
    print(f"{'':42}   CPU s     MB  cost gap  vol. gap")
    cases = [(7, False, False), (7, True, False), (30, False, False)]
    if "year" in sys.argv:
        cases += [(365, False, False), (365, True, False), (365, False, True)]
    for days, has_losses, has_valves in cases:
        with tempfile.TemporaryDirectory() as scratch:
            write_days(Path(scratch), days, has_losses, has_valves)
            name = f"{days} days{', B losses' if has_losses else ''}{', valve points' if has_valves else ''}"
            measured(name, Path(scratch))
            if days == 7 and not has_losses:
                (study := Path(scratch, "study.toml")).write_text('system = "."\nrevision = 6')
                measured(f"{name}, by lagrange", study.parent)
    with tempfile.TemporaryDirectory() as scratch:
        write_days(Path(scratch), 7)
        Path(scratch, "storage.csv").write_text(
            "unit,p_max,energy_mwh,initial_mwh,efficiency\nbattery,150,600,300,0.88"
        )
        measured("7 days, a battery", Path(scratch))
    for flags in (
        ["--algorithms", "bands"],
        ["--algorithms", "lagrange", "--evaluations", "40000", "--population", "100"],
    ):
        with tempfile.TemporaryDirectory() as scratch:
            show_three_objectives(Path(scratch), *flags)
