"""A three-node Ray cluster on loopback, in a process of its own. Each line of input names a node to remove."""

import json
import socket
import sys
from pathlib import Path

from ray.cluster_utils import Cluster


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


if __name__ == "__main__":
    scratch, jobs_port = Path(sys.argv[1]), free_port()
    small = {"object_store_memory": 100_000_000}
    cluster = Cluster()
    try:
        cluster.add_node(
            num_cpus=0,
            include_dashboard=True,
            dashboard_port=jobs_port,
            dashboard_agent_listen_port=free_port(),
            temp_dir=str(scratch / "0"),
            **small,
        )
        nodes = [
            cluster.add_node(num_cpus=1, temp_dir=str(scratch / name), dashboard_agent_listen_port=free_port(), **small)
            for name in "12"
        ]
        for name in "012":  # as `ray start` does; without it a job joins any Ray that runs on this machine
            (scratch / name).mkdir(exist_ok=True)
            (scratch / name / "ray_current_cluster").write_text(cluster.address)
        print(json.dumps({"address": cluster.address, "jobs": f"http://127.0.0.1:{jobs_port}"}), flush=True)
        for line in sys.stdin:
            cluster.remove_node(next(node for node in nodes if node.node_id == line.strip()), allow_graceful=False)
    finally:
        cluster.shutdown()
