"""Join a cluster, or have a Ray started on this machine. Only this module and `loopback` import Ray."""

import logging
import os
import socket
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from systems.errors import InputError

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or, under `uv run`, Ray uploads the folder and builds a venv
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # as later releases do; earlier ones warn of the change
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # which would take SIGTERM from us
}
_LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on every system: listen on loopback, look up no route
_FAIR_SHARE = {"RAY_worker_niceness": "0"}  # at Ray's 15, actors all but stop while another program is busy
# Not Numba's threads, which refuse a change once the caller has used them.
LOCAL_ENVIRONMENT = _QUIET | _LOOPBACK | _FAIR_SHARE | {"OMP_NUM_THREADS": "1"}
_NO_CLIENT = (
    "Ray Client (ray://) is not supported, as the coordinator must run inside the cluster. Submit the run with "
    "`ray job submit -- islands ...`, or give the head's HOST:PORT on one of its nodes."
)


def is_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def is_ray_open() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def this_node() -> str:
    import ray

    return ray.get_runtime_context().get_node_id()


def session_folder() -> Path:
    """On this node. Ray removes or reuses it, so nothing piles up."""
    import ray

    sockets = {node["NodeID"]: node["RayletSocketName"] for node in ray.nodes()}
    return Path(sockets[this_node()]).parents[1]


def on_node(node: str) -> Any:
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    return NodeAffinitySchedulingStrategy(node, soft=False)


@contextmanager
def ray_session(cpus: int, address: str | None = None) -> Iterator[ModuleType]:
    """Ray, connected. `cpus` are for one that starts here. A session that is open already is used, and left open."""
    address = address or ("auto" if is_ray_job() else None)
    stays_here = address is None or address.startswith(("127.", "localhost:"))
    with ExitStack() as stack:
        stack.enter_context(_environment(LOCAL_ENVIRONMENT if stays_here else _QUIET))
        import ray

        if not ray.is_initialized():
            from islands.execution.ray import loopback

            stack.callback(loopback.shut_down)
            with loopback.on_loopback() if stays_here else ExitStack():
                if address:
                    _join(address)
                else:
                    loopback.start(cpus)
        if ray.util.client.ray.is_connected():
            raise InputError(f'{_NO_CLIENT} With backend="inline" it runs in this process.')
        yield ray


class SessionThread:
    """Holds a `ray_session`, whose start and end are mostly waiting, so that the caller can work meanwhile.

    Ray's processes end with the thread that started them, so it lives as long as the session.
    """

    def __init__(self, cpus: int, address: str | None) -> None:
        self.ray: Future[ModuleType] = Future()
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._hold, args=(cpus, address), name="ray session")
        self._thread.start()

    def release(self) -> None:
        self._released.set()

    def close(self) -> None:
        self.release()
        self._thread.join()

    def _hold(self, cpus: int, address: str | None) -> None:
        usual_seconds = sys.getswitchinterval()
        sys.setswitchinterval(1e-4)  # or each of the thousands of files that Ray reads waits 5 ms for its turn
        try:
            with ray_session(cpus, address) as ray:
                sys.setswitchinterval(usual_seconds)
                self.ray.set_result(ray)
                self._released.wait()
        except BaseException as error:
            sys.setswitchinterval(usual_seconds)
            if not self.ray.done():
                self.ray.set_exception(error)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _join(address: str) -> None:
    import ray

    if address.startswith("ray://") or (address == "auto" and os.environ.get("RAY_ADDRESS", "").startswith("ray://")):
        raise InputError(_NO_CLIENT)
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
