"""How busy a simulator with log-normal times keeps 32 Ray workers, beside pymoo; and how fast the driver can deal.

The simulator sleeps, so two cores can stand in for many. It ends within ten minutes.
"""

import random
import tempfile
import time
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import numpy as np
from common import prepare
from local_cluster import joined_cluster, private_home
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem

import islands

WORKERS = 32
VARIABLES = 10
EVALUATIONS = 900
LONGER = 2_700


def simulator(log: Path, mean_seconds: float, sigma: float) -> islands.Problem:
    """It notes when each evaluation starts and ends."""

    def evaluate(x: np.ndarray) -> list[float]:
        started = time.time()
        time.sleep(mean_seconds * random.SystemRandom().lognormvariate(-(sigma**2) / 2, sigma))
        with log.open("a") as file:
            file.write(f"{started} {time.time()}\n")
        distance = 1 + 9 * x[1:].mean()
        return [x[0], distance - np.sqrt(x[0] * distance)]

    return islands.Problem(evaluate, np.zeros(VARIABLES), 1, ["f1", "f2"], vectorised=False)


def print_busy_shares(label: str, log: Path) -> None:
    """From the first evaluation's start: until the last one starts, and until it ends."""
    starts, ends = np.loadtxt(log).T
    log.unlink()
    shares = [
        (ends.clip(max=end) - starts).sum() / WORKERS / (end - starts.min()) for end in (starts.max(), ends.max())
    ]
    print(f"  {label:46} {shares[0]:4.0%} {shares[1]:4.0%}  {ends.max() - starts.min():4.0f} s", flush=True)


def run_pymoo(problem: islands.Problem) -> None:
    objectives = [lambda x: problem.evaluate(x[np.newaxis])[0][0, 0], lambda x: 1 - x.mean()]
    with ThreadPool(WORKERS) as threads:
        runner = StarmapParallelization(threads.starmap)
        peer = FunctionalProblem(VARIABLES, objectives, xl=0, xu=1, elementwise_runner=runner)
        minimize(peer, NSGA2(100), ("n_eval", EVALUATIONS), seed=0)


def driver_seconds_each(folder: Path, **settings: Any) -> float:
    """Its processor time for one evaluation that is dealt alone and kept, from a short run and a long one."""
    spent = []
    for evaluations in (3_000, 13_000):
        started = time.process_time()
        problem = simulator(folder / "unused", mean_seconds=0.05, sigma=0.1)
        islands.run(problem, evaluations=evaluations, lead=0, out=folder / "result", overwrite=True, **settings)
        spent.append(time.process_time() - started)
    return (spent[1] - spent[0]) / 10_000


if __name__ == "__main__":
    prepare()
    wide = {"evaluations": EVALUATIONS, "parallel": WORKERS}
    by_arrival = wide | {"order": "arrival"}
    searches = {0.3: [{"evaluations": EVALUATIONS // 3}, wide], 1.0: [by_arrival, by_arrival | {"evaluations": LONGER}]}
    with tempfile.TemporaryDirectory() as scratch, private_home(), joined_cluster(WORKERS, nodes=1):
        log = Path(scratch, "times")
        print(f"{WORKERS} workers. Busy until the last evaluation starts, and until it ends.")
        for sigma, every_settings in searches.items():
            print(f"sigma {sigma}")
            run_pymoo(simulator(log, 1.0, sigma))
            print_busy_shares("pymoo, population 100, on threads", log)
            for settings in every_settings:
                islands.run(simulator(log, 1.0, sigma), **settings)
                print_busy_shares(", ".join(f"{name} {value}" for name, value in settings.items()), log)
        seconds = driver_seconds_each(Path(scratch), parallel=1024, order="arrival")
        print(f"The driver deals {1 / seconds:,.0f} a second: 1,024 workers need {1024 * seconds:.1f} s each.")
