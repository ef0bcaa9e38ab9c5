"""What runs in a Ray actor. It keeps only its worker's description; state comes with every call."""

import pickle
import sys
import time
from typing import Any


def actor_class() -> type:
    """Defined in a function so that it travels by value, and can fix the import path before we load."""

    class WorkerActor:
        def __init__(self, package_root: str, parcel: bytes, home: dict[str, Any]) -> None:
            import gc
            import importlib
            import os

            if "numba" not in sys.modules:
                os.environ["NUMBA_NUM_THREADS"] = "1"  # each actor has one core
            gc.disable()  # collecting during the imports only slows the start
            # Ray puts the user's folder first, where an islands.py would shadow ours.
            sys.path.insert(0, package_root)
            actor_start = importlib.import_module("islands.backends.actor_start")
            sys.path.remove(package_root)
            self._node, self._worker = actor_start.prepare_process(parcel, **home)
            self._generations, self._slowest_seconds, self._last_beat = 0, 0.0, 0.0
            gc.freeze()
            gc.enable()

        def pulse(self) -> tuple[str, int, float]:
            """Answered by a second thread while a step runs: the node, generations so far, and the slowest."""
            return self._node, self._generations, self._slowest_seconds

        def step(self, arguments: bytes | None) -> tuple[bytes, tuple[str, int, float]]:
            # Ray would hand over read-only arrays, for which Numba compiles again; plain bytes avoid that.
            self._last_beat = time.monotonic()
            outcome = arguments and self._worker.step(*pickle.loads(arguments), pulse=self._beat)
            return pickle.dumps(outcome, pickle.HIGHEST_PROTOCOL), self.pulse()

        def _beat(self) -> None:
            before, self._last_beat = self._last_beat, time.monotonic()
            self._slowest_seconds = max(self._slowest_seconds, self._last_beat - before)
            self._generations += 1

    return WorkerActor
