"""Get a job's workers onto Ray, while the caller goes on working."""

import math
import sys
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path

from islands.common.interrupts import take_signals_back
from islands.execution.ray.actor_process import Home
from islands.execution.ray.executor import RayExecutor
from islands.execution.ray.placement import Placement
from islands.execution.ray.session import SessionThread, this_node
from islands.execution.ray.shipping import zipped
from islands.execution.ray.user_code import packed, user_folders
from islands.execution.tasks import Worker, WorkerKey
from systems.errors import InputError


class RayStart:
    """`local_cpus` are for a Ray that is ours to start, and None where there is one already."""

    def __init__(
        self,
        workers: Mapping[WorkerKey, Worker],
        placement: Placement,
        local_cpus: int | None,
        notify: Callable[[str], None],
        is_noisy: bool,
    ) -> None:
        self._folders = user_folders(workers)
        evaluator: dict[WorkerKey, Worker] = {key: worker for key, worker in workers.items() if key == "evaluator"}
        self._evaluator_parcel = packed(evaluator, self._folders)
        self._parcel = packed({key: workers[key] for key in workers if key not in evaluator}, self._folders)
        self._placement = placement.model_copy(update={"cpus": local_cpus or placement.cpus})
        self._is_own = local_cpus is not None
        self._notify = notify
        self._is_noisy = is_noisy
        self._session = SessionThread(local_cpus or 1, placement.address)
        self._executor: RayExecutor | None = None

    @property
    def is_up(self) -> bool:
        """Or has failed to start."""
        return self._session.ray.done()

    def executor(self) -> RayExecutor:
        """Waits for Ray to be up."""
        if self._executor:
            return self._executor
        ray = self._session.ray.result()
        placement = self._placement
        take_signals_back()
        home: Home = {
            "release": version("pareto-islands"),
            "node": this_node(),
            "working_folder": Path.cwd(),
            "import_path": sys.path,
            "folders": self._folders,
            "contents": None if self._is_own else [zipped(folder, self._notify) for folder in self._folders],
            "evaluator_parcel": self._evaluator_parcel,
            "parcel": self._parcel,
            "threads": math.ceil(placement.cpus_each),
            "is_noisy": self._is_noisy,
        }
        self._executor = RayExecutor(ray, home, placement, self._notify)
        if self._is_own and not self._executor.actors.places:
            found = ray.cluster_resources().get("GPU", 0)
            raise InputError(
                f"an evaluation needs {placement.gpus_per_evaluation:g} GPUs, but Ray finds {found:g} on this machine."
            )
        return self._executor

    def release(self) -> None:
        """Give the CPUs back, and let Ray stop in the background."""
        executor, self._executor = self._executor, None
        try:
            if executor:
                executor.stop()
        finally:
            self._session.release()

    def close(self) -> None:
        try:
            self.release()
        finally:
            self._session.close()
