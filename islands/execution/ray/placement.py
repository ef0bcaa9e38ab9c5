"""Where the user wants the work to run, and on how much."""

import math
import os
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from islands.execution.ray.session import is_ray_job, is_ray_open, ray_session
from systems.reading.flags import Flag, Group, OnResume

PLACEMENT = Group.PLACEMENT


class Placement(BaseModel):
    """The settings that never change a front."""

    backend: Annotated[
        Literal["auto", "ray", "inline"],
        Flag(
            PLACEMENT,
            "auto|ray|inline",
            "inline works in one process, and ray on many CPUs. auto starts inline, and moves to Ray if that pays.",
            see="how-to/cluster.md#use-one-machines-cpus",
            is_offered=True,
        ),
        OnResume(),
    ] = "auto"
    address: Annotated[
        str | None,
        Field(min_length=1),
        Flag(
            PLACEMENT,
            "HOST:PORT|auto",
            "Join the Ray cluster whose head is at this address. auto finds it from one of its nodes.",
            see="how-to/cluster.md#submit-a-study",
        ),
        OnResume(),
    ] = None
    patience: Annotated[
        float,
        Field(gt=0),
        Flag(
            PLACEMENT,
            "S",
            "Seconds without progress after which a spare worker repeats an island's work.",
            see="how-to/cluster.md#recover-from-faults",
        ),
        OnResume(),
    ] = 30
    cpus: Annotated[
        int | None, Field(ge=1), Flag(PLACEMENT, "N", "The most CPUs to use.", default="all that are free"), OnResume()
    ] = None
    cpus_per_evaluation: Annotated[
        float | None,
        Field(ge=0.01),
        Flag(PLACEMENT, "N", "CPUs to reserve for each evaluation. With 0.5, two share a CPU.", default="1"),
        OnResume(),
    ] = None
    gpus_per_evaluation: Annotated[
        float | None,
        Field(ge=0),
        Flag(PLACEMENT, "N", "GPUs to reserve for each evaluation. With 0.5, two share a GPU.", default="0"),
        OnResume(),
    ] = None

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

    def workers_within_reach(self) -> int:
        """How many evaluations could run at once. On a cluster that may grow, `cpus` says how far."""
        if self.backend == "inline":
            return 1
        cpus: float = self.cpus or own_cpus()
        gpus = math.inf
        if self.has_cluster and not self.cpus:
            with ray_session(1, self.address) as ray:
                resources = ray.cluster_resources()
            cpus, gpus = resources.get("CPU", 0), resources.get("GPU", 0)
        by_gpus = gpus / self.gpus_per_evaluation if self.gpus_per_evaluation else math.inf
        return int(min(cpus / self.cpus_each, by_gpus) + 1e-6)


def own_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
