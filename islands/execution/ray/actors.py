"""The actors of a job: as many as it can use, on whichever nodes have the CPUs.

Actors that do not fit yet stay pending. That is the demand which an autoscaler sees, and they start by themselves on
a node that joins. When the job ends, however it ends, they go and the demand with them.
"""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from islands.common.import_guard import PACKAGE_ROOT
from islands.execution.ray.actor import actor_class
from islands.execution.ray.actor_process import Home
from islands.execution.ray.placement import Placement
from islands.execution.ray.session import on_node
from islands.execution.tasks import Demand

_FIRST_DEMAND = 8  # actors, beyond the free CPUs, before the pace is known
_WORTHWHILE_SECONDS = 2.0  # of work for each actor, or starting it would not pay


@dataclass(eq=False)
class Actor:
    handle: Any
    is_reserved: bool
    worker: int  # the latest that it has loaded
    is_ready: bool = False
    work: Any = None
    generations: int = 0
    is_asked: bool = False  # for its pulse


class Pool:
    """`on_hire` must ask each new actor to get ready."""

    def __init__(self, ray: ModuleType, home: Home, placement: Placement, on_hire: Callable[[Actor], None]) -> None:
        self._ray, self._placement, self._on_hire = ray, placement, on_hire
        self._home, self._class = ray.put(home), ray.remote(max_concurrency=2)(actor_class())
        self._turns = itertools.count()
        self._demand, self._wanted = Demand(0, 0), 0
        self.actors: list[Actor] = []
        self.free_places = self._free_places()  # at the start

    @property
    def ready(self) -> list[Actor]:
        return [actor for actor in self.actors if actor.is_ready]

    @property
    def places(self) -> int:
        """For how many actors the cluster has room, with those that others have taken."""
        return sum(self._places_in(node["Resources"]) for node in self._ray.nodes() if node["Alive"])

    def staff(self, demand: Demand | None = None) -> None:
        """Without a demand, only replace those that were lost."""
        if demand:
            most = min(demand.actors, self._placement.most_actors)
            worthwhile = max(self.free_places, _FIRST_DEMAND)
            if demand.seconds_left is not None:
                worthwhile = math.ceil(demand.seconds_left / _WORTHWHILE_SECONDS)
            self._demand, self._wanted = demand, int(max(min(most, max(worthwhile, self._wanted)), 1))
        reserved = [actor for actor in self.actors if actor.is_reserved]
        for _ in range(self._wanted - len(reserved)):
            each = self._placement
            self._hire(True, num_cpus=each.cpus_each, num_gpus=each.gpus_per_evaluation, scheduling_strategy="SPREAD")
        spare = sorted((actor for actor in reversed(reserved) if not actor.work), key=lambda actor: actor.is_ready)
        for actor in spare[: max(len(reserved) - self._wanted, 0)]:
            self.dismiss(actor)

    def hire_unreserved(self) -> bool:
        """One that fits on a full cluster, but never on a node without CPUs, nor without what the user reserves."""
        nodes = [node["NodeID"] for node in self._ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        if not nodes or self._placement.reserves:
            return False
        self._hire(False, num_cpus=0, scheduling_strategy=on_node(nodes[next(self._turns) % len(nodes)]))
        return True

    def dismiss(self, actor: Actor) -> None:
        self._ray.kill(actor.handle)
        self.actors.remove(actor)

    def _hire(self, is_reserved: bool, **options: Any) -> None:
        handle = self._class.options(**options).remote(PACKAGE_ROOT, self._home)
        self.actors.append(Actor(handle, is_reserved, self._demand.worker))
        self._on_hire(self.actors[-1])

    def _free_places(self) -> int:
        """Those of a run that has just ended take a moment to come back."""
        for _ in range(20):
            if (free := self._places_in(self._ray.available_resources())) or not self.places:
                return free
            time.sleep(0.1)
        return 0

    def _places_in(self, resources: dict[str, float]) -> int:
        needs = {"CPU": self._placement.cpus_each, "GPU": self._placement.gpus_per_evaluation}
        return min(int(resources.get(name, 0) / need + 1e-6) for name, need in needs.items() if need)
