"""`islands pool` on a million two-objective points in four files, beside NumPy and moocore only filtering them."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from common import ISLANDS, peak_megabytes, prepare

BARE = """
import sys, moocore, numpy
moocore.filter_dominated(numpy.vstack([numpy.loadtxt(name, delimiter=",", skiprows=1) for name in sys.argv[1:]]))
"""

if __name__ == "__main__":
    prepare()
    rng = np.random.default_rng(0)
    for title, noise in (("most points dominated", 0.01), ("every point on the front", 0.0)):
        with tempfile.TemporaryDirectory() as folder:
            stems = [Path(folder, name) for name in "abcd"]
            for stem in stems:
                x = rng.random(250_000)
                table = pa.table({"f1": x, "f2": 1 - np.sqrt(x) + noise * rng.random(len(x))})
                pa.csv.write_csv(table, f"{stem}.csv")
                pa.parquet.write_table(table, f"{stem}.parquet")
            commands = {"bare filter, CSV": [sys.executable, "-c", BARE, *(f"{stem}.csv" for stem in stems)]}
            for kind in ("csv", "parquet"):
                files = [f"{stem}.{kind}" for stem in stems]
                commands[f"pool, {kind}"] = [*ISLANDS, "pool", *files, "--out", f"{folder}/{kind}"]
            for name, command in commands.items():
                started, megabytes = time.perf_counter(), peak_megabytes(command)
                print(f"{title:25} {name:17} {time.perf_counter() - started:5.1f} s {megabytes:5.0f} MB", flush=True)
