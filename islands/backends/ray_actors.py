"""Islands as Ray actors. An actor keeps only its island's description; state comes with every call."""

import math
import pickle
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

from islands.backends import Backend
from islands.backends.packing import packed
from islands.backends.ray_session import ray_session
from islands.errors import IslandError
from islands.island import Island, News, Orders, State
from islands.siblings import PACKAGE_ROOT
from systems.errors import InputError


@contextmanager
def ray_backend(islands: Sequence[Island]) -> Iterator[Backend]:
    parcels = [packed(island) for island in islands]
    with ray_session(len(islands)) as ray:
        # Actors that do not fit would wait forever, so they share the CPUs that are free.
        free_cpus = int(ray.available_resources().get("CPU", 0))
        percent_each = 100 // math.ceil(len(islands) / free_cpus) if free_cpus else 0
        remote = ray.remote(num_cpus=percent_each / 100, scheduling_strategy="SPREAD")
        actor_class = remote(_actor_class())
        actors = [actor_class.remote(PACKAGE_ROOT, sys.path, each) for each in parcels]

        def submit(index: int, state: State, orders: Orders) -> Future[tuple[State, News]]:
            # Ray would hand over read-only arrays, for which Numba compiles again; plain bytes avoid that.
            call = actors[index].step.remote(pickle.dumps((state, orders), pickle.HIGHEST_PROTOCOL))
            return _report_of(ray, call, islands[index])

        try:
            starts = [actor.ready.remote() for actor in actors]
            for call, island in zip(starts, islands, strict=True):
                _report_of(ray, call, island).result()
            yield submit
        finally:
            for actor in actors:
                ray.kill(actor)


def _report_of(ray: ModuleType, call: Any, island: Island) -> Future[Any]:
    report: Future[Any] = Future()
    call.future().add_done_callback(partial(_deliver, ray, island, report))
    return report


def _deliver(ray: ModuleType, island: Island, report: Future[Any], call: Future[bytes]) -> None:
    try:
        report.set_result(pickle.loads(call.result()))
    except ray.exceptions.RayTaskError as error:
        report.set_exception(
            InputError(str(error.cause)) if isinstance(error.cause, InputError) else IslandError(str(error.cause))
        )
    except Exception as error:  # anything left unset here would hang the coordinator
        report.set_exception(IslandError(f"{island} was lost: {error}"))


def _actor_class() -> type:
    """Defined in a function so that it travels by value, and can fix the import path before we load."""

    class IslandActor:
        def __init__(self, package_root: str, driver_path: list[str], island: bytes) -> None:
            import gc
            import importlib

            gc.disable()  # until ready: collecting during the imports only slows the start
            # Ray puts the user's folder first, where an islands.py would shadow ours.
            sys.path.insert(0, package_root)
            importlib.import_module("islands.island")
            sys.path.remove(package_root)
            sys.path.extend(path for path in driver_path if path not in sys.path)  # for the user's imports
            self._island = pickle.loads(island)

        def ready(self) -> bytes:
            import gc

            from systems.warm_up import compile_kernels

            compile_kernels()
            gc.freeze()
            gc.enable()
            return pickle.dumps(None)

        def step(self, arguments: bytes) -> bytes:
            return pickle.dumps(self._island.step(*pickle.loads(arguments)), pickle.HIGHEST_PROTOCOL)

    return IslandActor
