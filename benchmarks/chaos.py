"""A slow study on three Ray nodes and an S3 server, whose driver, nodes and store are killed at random.

Some designs crash or hang too. The simulator logs each evaluation that ends, and that log is held against the kept
evaluations and against an undisturbed run. All of it is on this machine's loopback. The lease is cut to 8 s.

    python benchmarks/chaos.py [FAULTS [SEED]]     60 faults by default; 12 end within ten minutes
"""

import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from common import prepare
from local_cluster import private_home

import islands
from islands.common.parquet import ParquetReader
from islands.storage.places import open_store
from tests.s3_server import ENVIRONMENT, S3Server

NODES, CPUS_ON_A_NODE = 3, 2
EVALUATIONS_FOR_A_FAULT = 16
GRACE_SECONDS = 2.0
SIMULATOR = """
import ctypes, os, random, time
import islands

def simulate(x):
    lot = random.Random(x.tobytes()).random()
    is_real = os.path.exists({log!r})  # the undisturbed run neither waits nor logs
    if lot < 0.03:
        ctypes.string_at(0)
    time.sleep(600 if lot < 0.05 else (0.5 + lot) * is_real)
    distance = 1 + 9 * x[1:].mean()
    if is_real:
        with open({log!r}, "a") as log:
            print(time.time(), *x.tolist(), file=log)
    return x[0], distance - (x[0] * distance) ** 0.5

problem = islands.Problem(simulate, [0] * 6, 1, "f1,f2", vectorised=False, on_error="skip", timeout=4)
"""
DRIVER = "import islands.storage.remote, islands.cli; islands.storage.remote.LEASE_SECONDS = 8; islands.cli.app()"


class Study:
    """The cluster, the store and the driver, with a method for each fault."""

    def __init__(self, cluster: Any, folder: Path, flags: list[str], rng: random.Random) -> None:
        self._cluster = cluster
        self._rng = rng
        self._output = folder.with_name("output")
        self._outage: threading.Timer | None = None
        self.store = S3Server()
        self.uri = self.store.uri("work/study")
        self.driver_kills: list[float] = []
        self._nodes = [self._new_node() for _ in range(NODES)]
        self._driver = self._start("run", f"{folder}/simulator.py:problem", *flags, "--out", self.uri)

    def has_ended(self) -> bool:
        """A driver that has failed is resumed, as a scheduler would do it. It fails while the lease is held."""
        status = self._driver.poll()
        if status not in (None, 0):
            self._refuse_other_failures(status)
            time.sleep(2)
            self._driver = self._start("resume", self.uri)
        return status == 0

    def kill_driver(self) -> None:
        self._driver.kill()
        self.driver_kills.append(time.time())

    def kill_node(self) -> None:
        """With all its processes at once. Another joins in its place."""
        node = self._nodes.pop(self._rng.randrange(NODES))
        raylet = psutil.Process(node.all_processes["raylet"][0].process.pid)
        for process in [raylet, *raylet.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()
        self._cluster.remove_node(node, allow_graceful=False)
        self._nodes.append(self._new_node())

    def kill_store(self) -> None:
        """For 5 to 25 s, during which other faults may fall."""
        if self._outage:
            self._outage.join()
        self.store.stop()
        self._outage = threading.Timer(self._rng.uniform(5, 25), self.store.start)
        self._outage.start()

    def close(self) -> None:
        self._driver.kill()
        if self._outage:
            self._outage.join()

    def _refuse_other_failures(self, status: int) -> None:
        """Only a kill, a held lease or a store that is down may end a driver."""
        text = "\n" + self._output.read_text()
        error = " ".join(text.rpartition("\nError: ")[2].split())
        if status > 0 and "another run is" not in error and "AWS Error" not in error:
            raise RuntimeError(f"the driver ended with status {status}:\n{text}")

    def _new_node(self) -> Any:
        add = partial(self._cluster.add_node, num_cpus=CPUS_ON_A_NODE, object_store_memory=100_000_000, wait=False)
        for _ in range(3):
            with suppress(Exception):  # on one busy machine, a node now and then fails to start
                return add()
        return add()

    def _start(self, *arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-c", DRIVER, *arguments, "--address", self._cluster.address]
        with self._output.open("w") as output:
            return subprocess.Popen(command, stdout=output, stderr=output)


def ends_by_design(log: Path) -> dict[tuple[float, ...], list[float]]:
    ends = defaultdict(list)
    for line in log.read_text().splitlines():
        end, *design = map(float, line.split())
        ends[tuple(design)].append(end)
    return ends


def disturb(study: Study, log: Path, count: int, rng: random.Random) -> Counter[str]:
    """Until the study ends. The faults come at random points of its progress."""
    points = sorted(rng.sample(range(6, count * EVALUATIONS_FOR_A_FAULT * 8 // 10), count))
    faults = Counter[str]()
    while not study.has_ended():
        time.sleep(0.1)
        if points and len(ends_by_design(log)) >= points[0]:
            points.pop(0)
            fault = rng.choice([study.kill_driver, study.kill_node, study.kill_store])
            time.sleep(rng.random())
            fault()
            faults[fault.__name__] += 1
            print(f"fault {faults.total()}: {fault.__name__}", file=sys.stderr, flush=True)
    return faults


def audit(study: Study, log: Path, undisturbed: islands.Result) -> bool:
    result = islands.load(study.uri)
    store = open_store(study.uri)
    parts = [
        ParquetReader(store.opened(f"evaluations/{name}")) for name in store.names("evaluations") if name[0] != "."
    ]
    kept = [row for part in parts for row in part.table().to_pylist()]
    designs = Counter(tuple(row[f"x{at + 1}"] for at in range(6)) for row in kept)
    ends = ends_by_design(log)
    lost = sum(design not in designs for design in ends)
    repeated = [end for times in ends.values() for end in times[:-1]]
    unexcused = [end for end in repeated if not any(abs(kill - end) <= GRACE_SECONDS for kill in study.driver_kills)]
    is_equal = result.front == undisturbed.front and result.summary["failures"] == undisturbed.summary["failures"]
    print(f"{len(ends)} designs gave values, and these failed: {result.summary['failures']}")
    print(f"Lost: {lost}. Kept twice: {designs.total() - len(designs)}.")
    print(f"Paid for again: {len(repeated)}, of which {len(unexcused)} had not ended within 2 s of a driver's kill.")
    print(f"The front of {len(result.front)} points and the failures equal the undisturbed run's: {is_equal}")
    return is_equal and not lost and not unexcused and designs.total() == len(designs)


if __name__ == "__main__":
    prepare()
    count, seed = (int(sys.argv[at]) if len(sys.argv) > at else usual for at, usual in ((1, 60), (2, 0)))
    settings = {"evaluations": count * EVALUATIONS_FOR_A_FAULT, "parallel": NODES * CPUS_ON_A_NODE, "seed": seed}
    with tempfile.TemporaryDirectory() as scratch, private_home():
        from ray.cluster_utils import Cluster

        folder = Path(scratch, "study")
        folder.mkdir()
        log = Path(scratch, "log")
        os.environ.update(ENVIRONMENT, XDG_STATE_HOME=f"{scratch}/state")
        (folder / "simulator.py").write_text(SIMULATOR.format(log=str(log)))
        undisturbed = islands.run(f"{folder}/simulator.py:problem", backend="inline", **settings)
        log.touch()
        started, rng, cluster = time.time(), random.Random(seed), Cluster()
        try:
            cluster.add_node(num_cpus=0, include_dashboard=False, object_store_memory=100_000_000)
            study = Study(cluster, folder, [f"--{name}={value}" for name, value in settings.items()], rng)
            try:
                faults = disturb(study, log, count, rng)
            finally:
                study.close()
        finally:
            cluster.shutdown()
        print(f"{faults.total()} faults in {time.time() - started:.0f} s: {dict(faults)}")
        sys.exit(not audit(study, log, undisturbed))
