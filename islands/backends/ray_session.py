"""Start a Ray that stays on this machine. This is the only module that imports Ray."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from unittest import mock

from islands.errors import IslandError

_LOCAL_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on every system: listen on loopback, look up no route
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or, under `uv run`, Ray uploads the folder and builds a venv
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}


@contextmanager
def ray_session(actor_count: int) -> Iterator[ModuleType]:
    """Ray, connected. A session that the caller already opened is used as it is, and left open."""
    with ExitStack() as stack:
        stack.enter_context(_local_environment())
        import ray

        if not ray.is_initialized():
            if threading.current_thread() is threading.main_thread():  # Ray replaces this handler
                stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
            stack.callback(ray.shutdown, wait_for_processes=True)
            _start_locally(actor_count)
        yield ray


@contextmanager
def _local_environment() -> Iterator[None]:
    before = {name: os.environ.get(name) for name in _LOCAL_ENVIRONMENT}
    os.environ.update(_LOCAL_ENVIRONMENT)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _start_locally(actor_count: int) -> None:
    import ray
    from ray._private import node, ray_constants

    with (
        # The API server probes cloud-metadata addresses, and no setting turns that off. Should Ray rename
        # it, patching fails and nothing starts.
        mock.patch.object(node.Node, "start_api_server"),
        # The autoscaler and the log relay have no work here, and each would add to the start.
        mock.patch.object(node.Node, "start_monitor"),
        mock.patch.object(node.Node, "start_log_monitor"),
        # Ray reads these two at import, which the caller may have done before the variables were set.
        mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
    ):
        try:
            # Ray starts one worker per logical CPU ahead of need, so declare as many as there are actors.
            ray.init(
                address="local",
                num_cpus=actor_count,
                include_dashboard=False,
                log_to_driver=False,
                logging_level=logging.ERROR,
            )
        except (OSError, ValueError, ray.exceptions.RayError) as error:
            raise IslandError(f"Ray did not start: {error}\n--backend inline runs without it.") from error
