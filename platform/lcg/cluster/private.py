"""Every private name of Ray's that LCG uses is here, each with the reason that no public one will do.

They are why LCG installs one minor version of Ray. The tests of training rely on the effect of each.
"""

import socket
import tempfile

_stores: list[object] = []  # A store closes once nothing refers to it.


def keep_to_loopback() -> None:
    """Make a cluster that starts in this process bind to loopback.

    The public way is an environment variable, which Ray reads once, on import. A program may import Ray before us.
    """
    from ray._private import ray_constants  # noqa: TID251

    ray_constants.ENABLE_RAY_CLUSTER = False


def read_settings_again() -> None:
    """Make this process take Ray's settings, such as RAY_AUTH_MODE, from the environment as it now stands.

    Ray reads them once, and a program may have used Ray before us.
    """
    from ray._raylet import Config  # type: ignore[attr-defined]

    Config.initialize("")


def keep_learners_store_on_their_node() -> None:
    """Make torch's store, at which learners meet, listen on the node's address alone. On a local Ray that is loopback.

    The store has no token, and would listen on all interfaces. RLlib takes no setting for it.
    """
    from ray.train.torch import config

    config.get_address_and_port = _open_store


def _open_store() -> tuple[str, int]:
    """Run in the first learner. torch then finds this store at the port, and opens no other."""
    import ray
    from torch.distributed import TCPStore

    address = ray.util.get_node_ip_address()
    listener = socket.create_server((address, 0), family=socket.AF_INET6 if ":" in address else socket.AF_INET)
    port = listener.getsockname()[1]
    _stores.append(TCPStore(address, port, is_master=True, multi_tenant=True, master_listen_fd=listener.detach()))
    return address, port


def autoscaler_node_types() -> list[tuple[dict[str, float], int]]:
    """Return each kind of node that the autoscaler may add, and the most of it; −1 is no limit.

    The public API lists only the nodes that are there now, and so cannot tell a request that will wait for ever.
    """
    from ray._private.state import state  # noqa: TID251

    config = state.get_cluster_config()
    return [(dict(group.resources), group.max_count) for group in config.node_group_configs] if config else []


class WithoutLogFolder:
    """Outside Tune, an RLlib algorithm makes an empty folder in ~/ray_results, and fails if the home is read-only."""

    def _setup_logdir(self) -> None:
        self._logdir = tempfile.gettempdir()
