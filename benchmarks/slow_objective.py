"""How busy a simulator of 0.1 to 0.3 s a row keeps 16 and 48 CPUs, beside pymoo's parallel runner.

The simulator sleeps, so two cores can stand in for many. A share is of the search, once the actors have started.
"""

import random
import tempfile
import threading
import time
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import numpy as np
from common import prepare, seconds_of
from faults import die_if_lot_is_drawn
from local_cluster import joined_cluster, private_home
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.parallelization.starmap import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem

import islands

MEAN_ROW_SECONDS, ROWS_PER_CPU, VARIABLES, KILLS = 0.2, 200, 10, 5
SETTINGS: dict[str, dict[str, Any]] = {"default": {}, "equal shares": {"budget": "equal"}}


def simulator(sleeps: bool = True, lots: Path | None = None) -> islands.Problem:
    mean_seconds = MEAN_ROW_SECONDS * sleeps

    def evaluate(x: np.ndarray) -> list[float]:
        time.sleep(mean_seconds * random.SystemRandom().uniform(0.5, 1.5))
        if lots:
            die_if_lot_is_drawn(lots)
        distance = 1 + 9 * x[1:].mean()
        return [x[0], distance - np.sqrt(x[0] * distance)]

    return islands.Problem(evaluate, np.zeros(VARIABLES), 1, ["f1", "f2"], vectorised=False)


def measure(label: str, cpus: int, lots: Path | None = None, **settings: Any) -> None:
    settings["evaluations"], started = ROWS_PER_CPU * cpus, time.perf_counter()
    result = islands.run(simulator(lots=lots), **settings)
    whole, search = time.perf_counter() - started, result.summary["seconds"]
    is_same = result.front == islands.run(simulator(sleeps=False), backend="inline", **settings).front
    busy = ROWS_PER_CPU * MEAN_ROW_SECONDS / search
    print(f"{cpus} CPUs, {label:40} {busy:4.0%} busy for {search:.0f} s of {whole:.0f}; inline's front: {is_same}")


def measure_with_faults(cpus: int, cluster: Any) -> None:
    loss = threading.Timer(30, cluster.remove_node, [next(iter(cluster.worker_nodes))], {"allow_graceful": False})
    with tempfile.TemporaryDirectory() as lots:
        for lot in range(KILLS):
            Path(lots, str(lot)).touch()
        loss.start()
        measure(f"{KILLS} evaluators killed and a node lost", cpus, Path(lots))
        print(f"kills left over: {len(list(Path(lots).iterdir()))}; nodes left: {len(cluster.list_all_nodes())}")


def measure_pymoo(cpus: int) -> None:
    objectives = [lambda x: time.sleep(MEAN_ROW_SECONDS * random.uniform(0.5, 1.5)) or x[0], lambda x: 1 - x.mean()]
    with ThreadPool(cpus) as threads:
        runner = StarmapParallelization(threads.starmap)
        problem = FunctionalProblem(VARIABLES, objectives, xl=0, xu=1, elementwise_runner=runner)
        seconds = seconds_of(lambda: minimize(problem, NSGA2(100), ("n_eval", ROWS_PER_CPU * cpus), seed=0))
    print(
        f"{cpus} CPUs, {'pymoo, population 100, on threads':40} {ROWS_PER_CPU * MEAN_ROW_SECONDS / seconds:4.0%} busy"
    )


if __name__ == "__main__":
    prepare()
    islands.run(simulator(sleeps=False), evaluations=2000, backend="inline")  # compiles
    with private_home():
        for cpus in (16, 48):
            measure_pymoo(cpus)
            for nodes in (1, 3):
                with joined_cluster(cpus, nodes) as cluster:
                    for name, settings in SETTINGS.items():
                        measure(f"{nodes} nodes, {name}", cpus, **settings)
                    if (cpus, nodes) == (16, 3):
                        measure_with_faults(cpus, cluster)
