"""Fronts of PyPSA networks, beside PyPSA itself in a loop over caps.

pypsa_fronts.py                                   a stand-in grid of 30 buses over 24 hours
pypsa_fronts.py scigrid-de.nc --emissions co2.csv any network; the table has the columns carrier and co2_emissions
pypsa_fronts.py ... --caps 3                      so many caps, where 20 would take too long
pypsa_fronts.py ... --cores                       the whole command on one core and on two
pypsa_fronts.py --generated 20                    agreement with PyPSA on so many small, varied networks
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import ISLANDS, prepare, run_together, seconds_and_megabytes

import islands

sys.path.append(str(Path(__file__).parents[1]))
from tests.pypsa_networks import FEATURES, Oracle, imported_pypsa, quietly, random_network

CHANCES = (0.5, 0.4, 0.5, 0.3, 0.3, 0.2, 0.12, 0.2, 0.2)  # of each feature


def show_beside_loop(path: str, emissions: str | None, caps: int, command: list[str], out: str) -> None:
    """Our time is that of the whole command. PyPSA's leaves out its import and the reading of the file."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_together([*command, "--backend", "inline"])
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    ours = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    result = islands.load(out)
    gap_percent = result.summary["bound"]["gap_percent"]
    print(f"ours: {ours:.0f} CPU s, {len(result.front):,} points, proved within {gap_percent:.3f}%", flush=True)

    front = result.front.to_pandas()
    rows = [(front["co2"] - cap).abs().idxmin() for cap in np.linspace(*front["co2"].iloc[[0, -1]], caps + 2)[1:-1]]
    with quietly():
        network = imported_pypsa().Network(path)
        if emissions:
            factors = pd.read_csv(emissions, index_col=0)["co2_emissions"]
            network.carriers.loc[factors.index, "co2_emissions"] = factors
        started = time.process_time()
        least = []
        for cap in front["co2"][rows]:
            network.add("GlobalConstraint", "cap", type="primary_energy", sense="<=", constant=cap, overwrite=True)
            network.optimize(log_to_console=False, progress=False, include_objective_constant=True, threads=1)
            least.append(network.objective)
    theirs = time.process_time() - started
    dearer = front["cost"][rows] - least
    beyond = ((dearer - front["cost_gap"][rows]) / np.abs(least)).max()
    print(f"PyPSA: {theirs:.0f} CPU s for {caps} caps. Ours is {ours / (theirs / caps * 20):.2f} of its time for 20.")
    print(f"Ours are dearer by at most {(dearer / np.abs(least)).max():.1e}, and {beyond:.0e} beyond the stated gap.")


def show_cores(command: list[str], out: str) -> None:
    seconds, fronts = [], []
    for flags in (["--backend", "inline"], ["--cpus", "2"]):
        elapsed, megabytes = seconds_and_megabytes([*command, *flags])
        seconds.append(elapsed)
        fronts.append(islands.load(out).front)
        print(f"{' '.join(flags):18}{elapsed:7.1f} s{megabytes:7.0f} MB", flush=True)
    print(f"{seconds[0] / seconds[1]:.2f} times as fast; the same front: {fronts[0] == fronts[1]}")


def show_generated(count: int) -> None:
    print("seed  gap (%)  most dearer  beyond its gap  features")
    for seed in range(100, 100 + count):
        rng = np.random.default_rng(seed)
        features = [feature for feature, chance in zip(FEATURES, CHANCES, strict=True) if rng.random() < chance]
        if "commitment" in features and "scenarios" in features:  # PyPSA 1.2 builds no such model
            features.remove("scenarios")
        network = random_network(seed, features, buses=int(rng.integers(4, 9)), snapshots=int(rng.integers(4, 13)))
        result = islands.run(network, backend="inline")
        points = result.front.to_pandas().iloc[[0, *rng.integers(len(result.front) - 1, size=5)]]
        oracle = Oracle(network)
        dearer = points["cost"] - [oracle.least_cost(), *map(oracle.least_cost, points["co2"][1:])]
        sizes = points.get("total_cost", points["cost"]).abs()
        beyond = np.maximum(dearer - points["cost_gap"], -dearer) / sizes
        figures = f"{result.summary['bound']['gap_percent']:9.3f}{(dearer / sizes).max():13.0e}{beyond.max():16.0e}"
        print(f"{seed:4}{figures}  {', '.join(features)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", nargs="?")
    parser.add_argument("--emissions")
    parser.add_argument("--caps", type=int, default=20)
    parser.add_argument("--cores", action="store_true")
    parser.add_argument("--generated", type=int)
    wanted = parser.parse_args()
    prepare()
    if wanted.generated:
        show_generated(wanted.generated)
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        source = wanted.network or f"{scratch}/stand-in.nc"
        if not wanted.network:
            with quietly():
                random_network(0, ("storage", "expansion"), buses=30, snapshots=24).export_to_netcdf(source)
        folder = f"{scratch}/result"
        run = [*ISLANDS, "run", source, "--out", folder, "--overwrite"]
        run += ["--emissions", wanted.emissions] if wanted.emissions else []
        if wanted.cores:
            show_cores(run, folder)
        else:
            show_beside_loop(source, wanted.emissions, wanted.caps, run, folder)
