"""A head node with two CPUs, until stdin closes. A line with a number adds a node, and an empty one kills the last.

`ray start` joins no cluster while it is held to loopback, so the nodes come from Ray's own test cluster.
"""

import sys

from ray.cluster_utils import Cluster

port, dashboard_port, agent_port = sys.argv[1:]
head = {"gcs_server_port": int(port), "include_dashboard": True, "dashboard_port": int(dashboard_port)}
cluster = Cluster(
    initialize_head=True, head_node_args=head | {"num_cpus": 2, "dashboard_agent_listen_port": int(agent_port)}
)
added = []
try:
    print("nodes ready", flush=True)
    for line in sys.stdin:
        if line.strip():
            added.append(cluster.add_node(num_cpus=int(line)))
        else:
            cluster.remove_node(added.pop(), allow_graceful=False)
        print("nodes ready", flush=True)
finally:
    cluster.shutdown()
