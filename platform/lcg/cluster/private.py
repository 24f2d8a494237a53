"""Every private name of Ray's that LCG uses is here, each with the reason that no public one will do.

They are why LCG installs one minor version of Ray. The tests of training rely on the effect of each.
"""

import tempfile


def keep_to_loopback() -> None:
    """Make a cluster that starts in this process bind to loopback.

    The public way is an environment variable, which Ray reads once, on import. A program may import Ray before us.
    """
    from ray._private import ray_constants  # noqa: TID251

    ray_constants.ENABLE_RAY_CLUSTER = False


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
