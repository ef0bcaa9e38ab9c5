"""Where the user wants the work to run, and on how much."""

import math
import os
from typing import Literal, NamedTuple

from islands.execution.ray.session import is_ray_job, is_ray_open

BackendName = Literal["auto", "ray", "inline"]


class Placement(NamedTuple):
    backend: BackendName = "inline"
    address: str | None = None
    patience: float = 30.0
    cpus: int | None = None
    cpus_per_evaluation: float | None = None
    gpus_per_evaluation: float | None = None

    @property
    def has_cluster(self) -> bool:
        """Otherwise a Ray, if one is needed, is ours to start."""
        return bool(self.address) or is_ray_job() or is_ray_open()

    @property
    def reserves(self) -> bool:
        return bool(self.cpus_per_evaluation or self.gpus_per_evaluation)

    @property
    def starts_on_ray(self) -> bool:
        return self.backend == "ray" or (self.backend == "auto" and (self.has_cluster or self.reserves))

    @property
    def cpus_each(self) -> float:
        return self.cpus_per_evaluation or 1

    @property
    def most_actors(self) -> float:
        return self.cpus // self.cpus_each if self.cpus else math.inf


def own_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
