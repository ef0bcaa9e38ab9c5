"""A Ray that stays on this machine. No setting achieves that, so this module alone uses Ray's private names."""

import inspect
import ipaddress
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any
from unittest import mock

import ray

from islands.errors import IslandError

FIRST_ON_LOOPBACK = (2, 54)  # earlier releases listen on every interface whatever they are told


@contextmanager
def on_loopback() -> Iterator[None]:
    """Ray reads these two at import, which the caller may have done before the variables were set."""
    constants = import_module("ray._private.ray_constants")
    with ExitStack() as stack:
        for name in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            if hasattr(constants, name):
                stack.enter_context(mock.patch.object(constants, name, False))
        yield


def start(cpus: int) -> None:
    """Within `on_loopback`."""
    node = import_module("ray._private.node").Node
    utils = import_module("ray._private.utils")
    if cause := _why_not_private(node):
        raise IslandError(
            f"Ray {ray.__version__} was not started, as it cannot be kept to this machine: {cause}. Install a newer "
            "Ray, join a cluster with --address, or use --backend inline."
        )
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(node, "start_api_server"))  # it probes cloud-metadata addresses
        # The rest only saves time: an autoscaler, a log relay, and an agent that would load the dashboard.
        for owner, name, value in (
            (node, "start_monitor", None),
            (node, "start_log_monitor", None),
            (utils, "get_dashboard_dependency_error", ImportError()),
        ):
            if hasattr(owner, name):
                stack.enter_context(mock.patch.object(owner, name, return_value=value))
        try:
            quiet: dict[str, Any] = {"include_dashboard": False, "log_to_driver": False, "logging_level": logging.ERROR}
            ray.init(address="local", num_cpus=cpus, **quiet)
        except (OSError, ValueError, ray.exceptions.RayError) as error:
            raise IslandError(f"Ray did not start: {error}\n--backend inline runs without it.") from error


def shut_down() -> None:
    can_wait = "wait_for_processes" in inspect.signature(ray.shutdown).parameters
    ray.shutdown(**({"wait_for_processes": True} if can_wait else {}))


def _why_not_private(node: type) -> str | None:
    if tuple(map(int, ray.__version__.split(".")[:2])) < FIRST_ON_LOOPBACK:
        return f"releases before {'.'.join(map(str, FIRST_ON_LOOPBACK))} listen on every interface"
    if not hasattr(node, "start_api_server"):
        return "its probes of cloud-metadata addresses cannot be switched off"
    if not hasattr(import_module("ray._private.ray_constants"), "ENABLE_RAY_CLUSTER"):
        return "it has no switch for listening on loopback alone"
    address = ray.util.get_node_ip_address()
    if not ipaddress.ip_address(address).is_loopback:
        return f"it would listen on {address}"
    return None
