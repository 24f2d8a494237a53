"""Join the Ray cluster that this process was submitted to, or start one that stays on this machine."""

import logging
import os
import secrets
import signal
import site
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from lcg.cluster.private import autoscaler_node_types, keep_to_loopback, read_settings_again
from lcg_core.errors import InputError

Answer = TypeVar("Answer")
Node = Mapping[str, float]

MOST_NODES = 2000  # Of a kind for which the autoscaler has no limit. Ray is not built for larger clusters.

SECONDS_BETWEEN_LOOKS = 1.0

# Otherwise a thread that calls Ray after a shutdown starts another, with none of our settings. It is read on import.
NO_AUTO_INIT = {"RAY_ENABLE_AUTO_CONNECT": "0"}
# Ray's workers run at nice 15 by default, where any ordinary job beside them takes nearly all of a core.
USUAL_PRIORITY = {"RAY_worker_niceness": os.environ.get("RAY_worker_niceness", "0")}  # noqa: SIM112
LOOPBACK_ONLY = {
    "RAY_AUTH_MODE": "token",  # Serve's replicas listen on all interfaces whatever we ask, and only this guards them.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite the name, this binds to loopback on Linux too.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_SERVE_PROXY_READY_CHECK_TIMEOUT_S": "50",  # On a busy machine the proxy is killed before it is up.
    **dict.fromkeys(
        ["GLOO_SOCKET_IFNAME", "NCCL_SOCKET_IFNAME"], "lo" if Path("/sys/class/net/lo").exists() else "lo0"
    ),
}


class NodeLostError(RuntimeError):
    """A node died while workers were starting."""


@contextmanager
def ray_cluster(
    address: str | None = None, cpus: int | None = None, environment: Mapping[str, str] | None = None
) -> Iterator[bool]:
    """Connect for the length of the block, and yield whether the cluster started here, in which case it ends here.

    `address` defaults to RAY_ADDRESS, which `ray job submit` sets. An open connection is used as it is.
    The processes of a cluster that starts here also get the variables in `environment`.
    """
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    with _environment(NO_AUTO_INIT | (LOOPBACK_ONLY if address == "local" else {})):
        import ray

        if ray.is_initialized():
            yield False
            return
        read_settings_again()
        with tempfile.TemporaryDirectory(prefix="lcg-") as home:
            try:
                with _own_sigterm():
                    _start(Path(home), cpus, environment or {}) if address == "local" else _join(address)
                yield address == "local"
            finally:
                ray.shutdown()


def nodes() -> list[Node]:
    """List the resources of each node that the connected cluster has, or could have once its autoscaler is done."""
    import ray

    present = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    possible: list[Node] = [
        resources
        for resources, most in autoscaler_node_types()
        for _ in range(MOST_NODES if most < 0 else min(most, MOST_NODES))
    ]
    return max(present, possible, key=lambda some: sum(node.get("CPU", 0) + node.get("GPU", 0) for node in some))


def busy_resources() -> Node:
    """Count the CPUs and the GPUs that tasks and actors hold now."""
    import ray

    total, free = ray.cluster_resources(), ray.available_resources()
    return {name: total.get(name, 0) - free.get(name, 0) for name in ("CPU", "GPU")}


def own_node() -> Node:
    """Return the resources of the node on which this process runs."""
    import ray

    here = ray.get_runtime_context().get_node_id()
    return next(node["Resources"] for node in ray.nodes() if node["NodeID"] == here)


def on_each_node(call: Callable[[], Answer]) -> list[tuple[str, Answer]]:
    """Return each living node's address, and what `call` returns there. A single node is this process's own.

    If a node has just died, this waits until Ray knows it, and leaves that node out.
    """
    import ray
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    listed = [node for node in ray.nodes() if node["Alive"]]
    if len(listed) == 1:
        return [(listed[0]["NodeManagerAddress"], call())]
    task, answers = ray.remote(num_cpus=0)(lambda: call()), []
    places = [NodeAffinitySchedulingStrategy(node["NodeID"], soft=False) for node in listed]
    for node, answer in zip(
        listed, [task.options(scheduling_strategy=place).remote() for place in places], strict=True
    ):
        with suppress(ray.exceptions.TaskUnschedulableError, ray.exceptions.NodeDiedError):
            answers.append((node["NodeManagerAddress"], ray.get(answer)))
    return answers


@contextmanager
def unless_a_node_dies() -> Iterator[None]:
    """Break off the block if a node dies, because Ray waits for ever for workers that no longer fit.

    Only a signal ends such a wait, and only a new connection frees all the workers that had started by then.
    """
    import ray

    def living() -> set[str]:
        return {node["NodeID"] for node in ray.nodes() if node["Alive"]}

    def watch() -> None:
        while not done.wait(SECONDS_BETWEEN_LOOKS):
            if before - living():
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)

    def interrupt(*_: object) -> None:
        if not done.is_set():
            raise KeyboardInterrupt

    before, done = living(), threading.Event()
    if len(before) == 1 or threading.current_thread() is not threading.main_thread():
        yield
        return
    handler, watcher = signal.signal(signal.SIGUSR1, interrupt), threading.Thread(target=watch)
    try:
        watcher.start()
        yield
    except (KeyboardInterrupt, Exception):
        done.set()
        watcher.join()
        on_each_node(lambda: None)
        if not before - living():
            raise
        address = ray.get_runtime_context().gcs_address
        with _own_sigterm():
            ray.shutdown()
            _join(address)
        raise NodeLostError("a node died while the workers were starting") from None
    finally:
        done.set()
        watcher.join()
        signal.signal(signal.SIGUSR1, handler)


def total_cpus() -> int:
    return int(sum(node.get("CPU", 0) for node in nodes()))


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def private_home(home: Path) -> dict[str, str]:
    """Return the environment for a local cluster's own processes.

    A head node asks cloud metadata addresses where it is, even with usage statistics off, unless its
    home holds a bootstrap file. That file must never go into the user's real home.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    kept = {
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache")),  # noqa: PTH111
    }
    return {**LOOPBACK_ONLY, **USUAL_PRIORITY, **kept, "HOME": str(home), "RAY_AUTH_TOKEN": _token()}


def _start(home: Path, cpus: int | None, environment: Mapping[str, str]) -> None:
    import ray

    keep_to_loopback()
    if cpus is None and cores() < (os.cpu_count() or 1):  # Ray heeds a container's limit, and not `taskset` or Slurm's.
        cpus = cores()
    with _environment(private_home(home) | dict(environment)):
        ray.init("local", num_cpus=cpus, include_dashboard=False, logging_level=logging.ERROR, log_to_driver=False)


def _join(address: str) -> None:
    import ray

    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)  # Workers' prints would break --json.
    except (ConnectionError, ValueError, ray.exceptions.AuthenticationError) as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None


@cache
def _token() -> str:
    """Return one token for the whole process, because Ray keeps the first that it reads."""
    return os.environ.get("RAY_AUTH_TOKEN") or secrets.token_hex(32)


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


@contextmanager
def _own_sigterm() -> Iterator[None]:
    """Ray installs a handler that kills the cluster at once. Put ours back, if there was one."""
    handler = signal.getsignal(signal.SIGTERM)
    yield
    if callable(handler) and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)
