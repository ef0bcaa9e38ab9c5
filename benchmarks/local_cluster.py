"""A Ray cluster of several nodes on this machine's loopback, with more CPUs declared than it has."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from islands.execution.ray.session import LOCAL_ENVIRONMENT


@contextmanager
def private_home() -> Iterator[None]:
    """Enter it before Ray is imported."""
    with tempfile.TemporaryDirectory(prefix="ray") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray probes cloud-metadata addresses
        Path(home, ".ray").mkdir(0o700)
        Path(home, ".ray/auth_token").touch(0o600)
        Path(home, ".ray/auth_token").write_text(secrets.token_hex(32))
        with mock.patch.dict(os.environ, LOCAL_ENVIRONMENT, HOME=home, RAY_TMPDIR=home, RAY_AUTH_MODE="token"):
            yield


@contextmanager
def joined_cluster(cpus: int, nodes: int) -> Iterator[Any]:
    """Within `private_home`."""
    import ray
    from ray.cluster_utils import Cluster

    cluster = Cluster()
    try:
        for node in range(nodes):
            own = len(range(node, cpus, nodes))
            cluster.add_node(num_cpus=own, include_dashboard=False, object_store_memory=100_000_000)
        ray.init(address=cluster.address, log_to_driver=False, logging_level="ERROR")
        yield cluster
    finally:
        ray.shutdown()
        cluster.shutdown()
