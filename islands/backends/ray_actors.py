"""Workers as Ray actors, spread over the cluster's nodes."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any

from islands.backends.actor import actor_class
from islands.backends.backend import Backend, Worker
from islands.backends.packing import packed, user_folders
from islands.backends.ray_session import is_ray_job, ray_session, this_node
from islands.backends.shipping import zipped
from islands.backends.supervisor import Supervisor
from islands.import_guard import PACKAGE_ROOT
from systems.kernels.warm_up import compile_kernels, load_cached_kernels
from systems.reading.sizes import ISLANDS_ON_LOCAL_RAY


@contextmanager
def ray_backend(
    address: str | None,
    patience_seconds: float,
    workers: Sequence[Worker],
    notify: Callable[[str], None],
    one_per_cpu: bool,
    late_imports: Sequence[str],
) -> Iterator[Backend]:
    """`notify` hears of lost workers. With `one_per_cpu`, workers beyond the number of CPUs are left out.

    The kernels are compiled on entry. `late_imports` are modules to load while Ray starts.
    """
    distinct = workers[:1] if one_per_cpu else workers
    folders = user_folders(distinct)
    parcels = [packed(worker, folders) for worker in distinct]
    local_count = min(len(workers), _own_cpus(), ISLANDS_ON_LOCAL_RAY) if one_per_cpu else len(workers)
    imports = [partial(import_module, module) for module in late_imports]
    with ray_session(local_count, address, [load_cached_kernels, *imports]) as ray:
        compile_kernels()  # here, so that the actors find them cached
        if one_per_cpu:
            workers = workers[: max(int(ray.cluster_resources().get("CPU", 0)), 1)]
        is_cluster = address or is_ray_job() or len(ray.nodes()) > 1
        home = {
            "release": version("pareto-islands"),
            "driver_node": this_node()[0],
            "driver_folder": Path.cwd(),
            "driver_path": sys.path,
            "folders": folders,
            "contents": [zipped(folder, notify) for folder in folders] if is_cluster else None,
        }
        stored_home, cpus_each = ray.put(home), _cpus_each(ray, len(workers), notify)
        actors = ray.remote(scheduling_strategy="SPREAD", max_concurrency=2)(actor_class())

        def start_actor(index: int, is_first: bool) -> Any:
            """A replacement reserves nothing, so that it fits even on a cluster that has shrunk."""
            options = actors.options(num_cpus=cpus_each if is_first else 0)
            return options.remote(PACKAGE_ROOT, parcels[index % len(parcels)], stored_home)

        supervisor = Supervisor(ray, list(map(str, workers)), start_actor, patience_seconds, notify)
        try:
            supervisor.start()
            yield supervisor
        finally:
            supervisor.stop()


def _own_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _cpus_each(ray: ModuleType, count: int, notify: Callable[[str], None]) -> float:
    """Actors that do not fit would wait forever, so they share the CPUs that are free."""
    for _ in range(20):  # those of a run that has just ended take a moment to come back
        if free_cpus := int(ray.available_resources().get("CPU", 0)):
            return 100 // math.ceil(count / free_cpus) / 100
        time.sleep(0.1)
    notify("The cluster has no free CPU, so the islands run beside its other work without reserving any.")
    return 0.0
