"""Start a Ray that stays on this machine, or join a cluster. This is the only module that imports Ray."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

from islands.errors import IslandError
from systems.errors import InputError
from systems.reading.sizes import ISLANDS_ON_LOCAL_RAY, check_limit

ONE_THREAD = {"OMP_NUM_THREADS": "1"}  # not Numba's, which refuses a change once the caller has used its threads
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or, under `uv run`, Ray uploads the folder and builds a venv
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on every system: listen on loopback, look up no route
LOCAL_ENVIRONMENT = _QUIET | _LOOPBACK | ONE_THREAD


def is_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def this_node() -> tuple[str, Path]:
    """Its id, and the folder of its Ray session."""
    import ray

    node: Any = ray._private.worker.global_worker.node
    return ray.get_runtime_context().get_node_id(), Path(node.get_session_dir_path())


@contextmanager
def ray_session(
    actor_count: int, address: str | None = None, chores: Sequence[Callable[[], object]] = ()
) -> Iterator[ModuleType]:
    """Ray, connected. A session that the caller already opened is used as it is, and left open.

    Ray's start is mostly waiting, so `chores` are tried meanwhile. They may only do early what is done again later.
    """
    address = address or ("auto" if is_ray_job() else None)
    stays_here = address is None or address.startswith(("127.", "localhost:"))
    with ExitStack() as stack:
        stack.enter_context(_environment(LOCAL_ENVIRONMENT if stays_here else _QUIET))
        import ray
        from ray._private import ray_constants

        if not ray.is_initialized():
            if threading.current_thread() is threading.main_thread():  # Ray replaces this handler
                stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
            stack.callback(ray.shutdown, wait_for_processes=True)
            with (
                # Ray reads these two at import, which the caller may have done before the variables were set.
                mock.patch.object(
                    ray_constants, "ENABLE_RAY_CLUSTER", ray_constants.ENABLE_RAY_CLUSTER and not stays_here
                ),
                mock.patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
                ThreadPoolExecutor(1) as thread,
            ):
                for chore in chores:
                    thread.submit(chore)
                _join(address) if address else _start_locally(actor_count)
        yield ray


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _join(address: str) -> None:
    import ray

    if address != "auto":
        host, _, port = address.rpartition(":")
        if "/" in address or not host or not port.isdigit():
            raise InputError(
                f"the address {address!r} should be auto, or the head node's HOST:PORT, such as 10.0.0.1:6379. "
                "From outside the cluster, use `ray job submit -- islands ...`."
            )
        try:  # Ray itself would go on trying for minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, OverflowError) as error:
            raise InputError(f"no Ray cluster answers at {address}: {error}.") from None
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(f"the Ray cluster at {address} cannot be joined: {error}") from None


def _start_locally(actor_count: int) -> None:
    import ray
    from ray._private import node, utils

    check_limit("a Ray on this machine", actor_count, ISLANDS_ON_LOCAL_RAY, "islands, each a process")

    with (
        # The API server probes cloud-metadata addresses, and no setting turns that off. Should Ray rename
        # it, patching fails and nothing starts.
        mock.patch.object(node.Node, "start_api_server"),
        # The autoscaler and the log relay have no work here, and each would add to the start.
        mock.patch.object(node.Node, "start_monitor"),
        mock.patch.object(node.Node, "start_log_monitor"),
        # With ray[default] installed, the node's agent would spend a second loading a dashboard that is off.
        mock.patch.object(utils, "get_dashboard_dependency_error", return_value=ImportError()),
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
