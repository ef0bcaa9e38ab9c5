"""What runs in a Ray actor. It keeps only the workers' descriptions; state comes with every call."""

import pickle
import sys
import time
from typing import Any

Pulse = tuple[str, int, float]  # the node, the generations or chunks so far, and the seconds of the slowest


def actor_class() -> type:
    """Defined in a function so that it travels by value, and can fix the import path before we load."""

    class WorkerActor:
        def __init__(self, package_root: str, home: dict[str, Any]) -> None:
            self._package_root = package_root
            self._home = home
            self._process: Any = None
            self._beats = 0
            self._slowest_seconds = self._last_beat = 0.0

        def pulse(self) -> Pulse:
            """Answered by a second thread while a step runs."""
            return self._process.node, self._beats, self._slowest_seconds

        def step(self, key: int | str, arguments: bytes | None, may_crash: bool) -> tuple[bytes, float, Pulse]:
            """Without arguments, it only gets ready."""
            self._process = self._process or self._prepared()
            worker = self._process.worker(key)
            started = self._last_beat = time.monotonic()
            # Ray would hand over read-only arrays, for which Numba compiles again; plain bytes avoid that.
            with self._process.suspecting_crashes(may_crash):
                outcome = arguments and worker.step(*pickle.loads(arguments), pulse=self._beat)
            return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL), time.monotonic() - started, self.pulse()

        def _prepared(self) -> Any:
            import gc
            import importlib
            import os

            os.environ["OMP_NUM_THREADS"] = str(self._home["threads"])
            if "numba" not in sys.modules:
                os.environ["NUMBA_NUM_THREADS"] = str(self._home["threads"])
            gc.disable()  # until the worker is loaded: collecting during the imports only slows the start
            # Ray puts the user's folder first, where an islands.py would shadow ours.
            sys.path.insert(0, self._package_root)
            actor_process = importlib.import_module("islands.execution.ray.actor_process")
            sys.path.remove(self._package_root)
            return actor_process.ActorProcess(self._home)

        def _beat(self) -> None:
            before, self._last_beat = self._last_beat, time.monotonic()
            self._slowest_seconds = max(self._slowest_seconds, self._last_beat - before)
            self._beats += 1

    return WorkerActor
