"""Get a job's workers onto Ray, while the caller goes on working."""

import math
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from islands.common.interrupts import take_signals_back
from islands.execution.backend import Worker
from islands.execution.ray.actor_process import Home
from islands.execution.ray.placement import Placement
from islands.execution.ray.recovery import Supervisor
from islands.execution.ray.session import SessionThread, this_node
from islands.execution.ray.shipping import zipped
from islands.execution.ray.user_code import packed, user_folders
from islands.execution.workers import Evaluator
from systems.errors import InputError


class RayStart:
    """`local_cpus` are for a Ray that is ours to start, and None where there is one already."""

    def __init__(
        self, workers: Sequence[Worker], placement: Placement, local_cpus: int | None, notify: Callable[[str], None]
    ) -> None:
        self._steppers = [worker for worker in workers if not isinstance(worker, Evaluator)]
        self._folders = user_folders(workers)
        self._parcels = [packed(part, self._folders) for part in (self._steppers, workers[len(self._steppers) :])]
        self._placement = placement._replace(cpus=local_cpus or placement.cpus)
        self._is_own, self._notify = local_cpus is not None, notify
        self._session = SessionThread(local_cpus or 1, placement.address)
        self._supervisor: Supervisor | None = None

    @property
    def is_up(self) -> bool:
        """Or has failed to start."""
        return self._session.ray.done()

    def supervisor(self) -> Supervisor:
        """Waits for Ray to be up."""
        if self._supervisor:
            return self._supervisor
        ray, placement = self._session.ray.result(), self._placement
        take_signals_back()
        home: Home = {
            "release": version("pareto-islands"),
            "node": this_node(),
            "working_folder": Path.cwd(),
            "import_path": sys.path,
            "folders": self._folders,
            "contents": None if self._is_own else [zipped(folder, self._notify) for folder in self._folders],
            "parcels": self._parcels,
            "steppers": len(self._steppers),
            "threads": math.ceil(placement.cpus_each),
        }
        self._supervisor = Supervisor(ray, home, placement, self._notify)
        if self._is_own and not self._supervisor.pool.places:
            found = ray.cluster_resources().get("GPU", 0)
            raise InputError(
                f"an evaluation needs {placement.gpus_per_evaluation:g} GPUs, but Ray finds {found:g} on this machine."
            )
        return self._supervisor

    def release(self) -> None:
        """Give the CPUs back, and let Ray stop in the background."""
        supervisor, self._supervisor = self._supervisor, None
        try:
            if supervisor:
                supervisor.stop()
        finally:
            self._session.release()

    def close(self) -> None:
        try:
            self.release()
        finally:
            self._session.close()
