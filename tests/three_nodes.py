"""A three-node Ray cluster on loopback, in a process of its own, whose head has no CPUs.

Each line of input is `add`, `demand`, or the id of a node to remove, and is answered by a line of JSON.
"""

import json
import socket
import sys
from pathlib import Path
from unittest import mock

from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100_000_000}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def add_node(cluster, folder):
    """Without the dashboard's libraries, which only the head needs, its agent starts sooner."""
    with mock.patch("ray._private.utils.get_dashboard_dependency_error", return_value=ImportError()):
        return cluster.add_node(num_cpus=1, temp_dir=str(folder), dashboard_agent_listen_port=free_port(), **SMALL)


def demand(cluster):
    """The CPUs that the autoscaler is asked for."""
    state = get_cluster_resource_state(GcsClient(cluster.address))
    return sum(each.count * each.request.resources_bundle.get("CPU", 0) for each in state.pending_resource_requests)


if __name__ == "__main__":
    scratch, jobs_port = Path(sys.argv[1]), free_port()
    cluster = Cluster()
    try:
        cluster.add_node(
            num_cpus=0,
            include_dashboard=True,
            include_log_monitor=False,
            dashboard_port=jobs_port,
            dashboard_agent_listen_port=free_port(),
            temp_dir=str(scratch / "0"),
            **SMALL,
        )
        nodes = [add_node(cluster, scratch / name) for name in "12"]
        for name in "012":  # as `ray start` does; without it a job joins any Ray that runs on this machine
            (scratch / name).mkdir(exist_ok=True)
            (scratch / name / "ray_current_cluster").write_text(cluster.address)
        print(json.dumps({"address": cluster.address, "jobs": f"http://127.0.0.1:{jobs_port}"}), flush=True)
        for line in sys.stdin:
            if line == "add\n":
                nodes.append(add_node(cluster, scratch / str(len(nodes) + 1)))
            elif line != "demand\n":
                cluster.remove_node(next(node for node in nodes if node.node_id == line.strip()), allow_graceful=False)
            print(json.dumps({"demand": demand(cluster)}), flush=True)
    finally:
        cluster.shutdown()
