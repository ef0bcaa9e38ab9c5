"""The actors of a job: as many as it can use, on whichever nodes have the CPUs.

Actors that do not fit yet stay pending. That is the demand which an autoscaler sees, and they start by themselves on
a node that joins. When the job ends, however it ends, they go and the demand with them.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from islands.common.import_guard import PACKAGE_ROOT
from islands.execution.ray.actor import actor_class
from islands.execution.ray.actor_process import Home
from islands.execution.ray.placement import Placement
from islands.execution.ray.session import on_node
from islands.execution.tasks import Demand, WorkerKey

_FIRST_DEMAND = 8  # actors, beyond the free CPUs, before the pace is known
_WORTHWHILE_SECONDS = 2.0  # of work for each actor, or starting it would not pay


@dataclass(eq=False)
class Actor:
    handle: Any
    worker: WorkerKey  # the latest that it has loaded
    is_reserved: bool = False  # whether Ray holds CPUs for it
    lane: int | None = None
    node: str = ""  # once it is ready
    is_ready: bool = False
    is_dismissed: bool = False
    attempt: Any = None  # the task that it works on
    pulses: int = 0
    is_asked_for_pulse: bool = False


class Actors:
    """Those that take any task. Nothing that is done for each task looks at more than one of them.

    `on_hire` must ask each new actor to get ready.
    """

    def __init__(self, ray: ModuleType, home: Home, placement: Placement, on_hire: Callable[[Actor], None]) -> None:
        self._ray = ray
        self._placement = placement
        self._on_hire = on_hire
        self._driver_node = home["node"]
        self._home = ray.put(home)
        self._class = ray.remote(max_concurrency=2)(actor_class())
        self._turns = itertools.count()
        self._first_worker: WorkerKey = 0
        self._wanted = 0
        self._all: dict[Actor, None] = {}  # dicts keep their order, and drop any member at once
        self._idle: dict[Actor, None] = {}
        self.ready_count = 0
        self.free_places = self._free_places()  # at the start

    def __iter__(self) -> Iterator[Actor]:
        return iter(list(self._all))

    def __len__(self) -> int:
        return len(self._all)

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    @property
    def places(self) -> int:
        """For how many actors the cluster has room, with those that others have taken."""
        return sum(self._places_in(node["Resources"]) for node in self._ray.nodes() if node["Alive"])

    def take_idle(self) -> Actor:
        """The one that worked last, which is the likeliest to be alive."""
        return self._idle.popitem()[0]

    def take_all_idle(self) -> list[Actor]:
        idle, self._idle = list(self._idle), {}
        return idle

    def set_idle(self, actor: Actor) -> None:
        if actor.lane is None:
            self.ready_count += not actor.is_ready
            self._idle[actor] = None
        actor.is_ready = True
        actor.attempt = None

    def staff(self, demand: Demand | None = None) -> None:
        """Without a demand, only replace those that were lost."""
        placement = self._placement
        if demand:
            worthwhile = demand.actors if demand.is_users_wish else max(self.free_places, _FIRST_DEMAND)
            if demand.seconds_left is not None:
                worthwhile = math.ceil(demand.seconds_left / _WORTHWHILE_SECONDS)
            self._wanted = int(max(min(demand.actors, placement.most_actors, max(worthwhile, self._wanted)), 1))
            self._first_worker = demand.worker
        reserved = [actor for actor in self._all if actor.is_reserved]
        needs = {"num_cpus": placement.cpus_each, "num_gpus": placement.gpus_per_evaluation}
        for _ in range(self._wanted - len(reserved)):
            self._hire(Actor(self._handle(**needs, scheduling_strategy="SPREAD"), self._first_worker, is_reserved=True))
        unused = sorted((actor for actor in reversed(reserved) if not actor.attempt), key=lambda actor: actor.is_ready)
        for actor in unused[: max(len(reserved) - self._wanted, 0)]:
            self.dismiss(actor)

    def hire_unreserved(self) -> bool:
        """One that fits on a full cluster, but never on a node without CPUs, nor without what the user reserves."""
        nodes = [node["NodeID"] for node in self._ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        if not nodes or self._placement.reserves:
            return False
        node = nodes[next(self._turns) % len(nodes)]
        self._hire(Actor(self._handle(num_cpus=0, scheduling_strategy=on_node(node)), self._first_worker))
        return True

    def hire_for_lane(self, lane: int, worker: WorkerKey) -> Actor:
        """Beside the driver, and like it without a reservation, so that it never waits for a simulation."""
        actor = Actor(self._handle(num_cpus=0, scheduling_strategy=on_node(self._driver_node)), worker, lane=lane)
        self._on_hire(actor)
        return actor

    def dismiss(self, actor: Actor) -> None:
        self._ray.kill(actor.handle)
        actor.is_dismissed = True
        if actor in self._all:
            del self._all[actor]
            self._idle.pop(actor, None)
            self.ready_count -= actor.is_ready

    def _handle(self, **options: Any) -> Any:
        return self._class.options(**options).remote(PACKAGE_ROOT, self._home)

    def _hire(self, actor: Actor) -> None:
        self._all[actor] = None
        self._on_hire(actor)

    def _free_places(self) -> int:
        """Those of a run that has just ended take a moment to come back."""
        for _ in range(20):
            free = self._places_in(self._ray.available_resources())
            if free or not self.places:
                return free
            time.sleep(0.1)
        return 0

    def _places_in(self, resources: dict[str, float]) -> int:
        needs = {"CPU": self._placement.cpus_each, "GPU": self._placement.gpus_per_evaluation}
        return min(int(resources.get(name, 0) / need + 1e-6) for name, need in needs.items() if need)
