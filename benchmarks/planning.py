"""dg-ieee34 at default settings over ten seeds. Times are whole commands."""

import tempfile
from functools import partial

from common import ISLANDS, prepare, run_together, seconds_of

import islands

if __name__ == "__main__":
    prepare()
    run_together([*ISLANDS, "run", "dg-ieee34", "--evaluations", "8000", "--backend", "inline"])  # compiles
    print("seed  seconds  plans  least MWh  least k$  least t")
    for seed in range(10):
        with tempfile.TemporaryDirectory() as folder:
            command = [*ISLANDS, "run", "dg-ieee34", "--seed", str(seed), "--out", folder]
            seconds = seconds_of(partial(run_together, command))
            summary = islands.load(folder).summary
        loss, cost, emission = (point[name] for name, point in summary["extremes"].items())
        print(
            f"{seed:4} {seconds:8.1f} {summary['points']:6} {loss:10.1f} {cost / 1000:9.1f} {emission:8.0f}", flush=True
        )
