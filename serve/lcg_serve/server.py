"""`lcg serve`: start the application, and end it and every child on a signal."""

import errno
import logging
import os
import random
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

from lcg.cluster.connection import ray_cluster
from lcg.cluster.storage import local_policy
from lcg.solving.warm import SOLVING, compile_in_children, load_cached
from lcg.training.publishing import playable
from lcg_core.errors import InputError
from lcg_core.runtime.interrupts import interrupt_on_sigterm, stop_on_signal
from lcg_models.store import PolicyStore
from lcg_serve.auth import is_private
from lcg_serve.settings import Settings, check_exposure

APPLICATION, HEALTH_APPLICATION = "lcg", "lcg-health"
QUIET_PORTS = range(20_000, 32_768)  # Above those of Ray's workers, and below those that Linux hands out

ROUTER_LOOP = "RAY_SERVE_RUN_ROUTER_IN_SEPARATE_LOOP"
# Serve's proxy reads its settings from the node's environment, so these reach it only on a cluster that starts here.
NODE_ENVIRONMENT = {
    ROUTER_LOOP: "0",
    "RAY_SERVE_LOG_TO_STDERR": "0",
    "SERVE_SOCKET_REUSE_PORT_ENABLED": "1",  # Otherwise the closed connections of the last server block its port.
}

logger = logging.getLogger("lcg")


def run(settings: Settings, host: str, port: int) -> None:
    """A signal breaks off the start at once. After the start, it lets the requests under way finish."""
    if not is_private(host.lower()):
        settings = settings.model_copy(update={"allowed_hosts": [*settings.allowed_hosts, host.lower()]})
    os.environ.pop(ROUTER_LOOP, None)  # It may be set for the nodes, and this process has no event loop to share.
    with interrupt_on_sigterm(), serving(settings, host, port) as url, stop_on_signal() as stop:
        print(f"Serving on {url}. The page is at /, and the API at /docs. Ctrl-C stops.", flush=True)
        while not stop.wait(1):
            pass
        logger.info("Finishing the requests under way.")


@contextmanager
def serving(settings: Settings, host: str, port: int, cluster_ends: bool = False) -> Iterator[str]:
    """Serve for the length of the block, and yield the URL. A setting that cannot take effect stops the start.

    A cluster that started here takes Serve with it. So does the caller's, if it says that this `cluster_ends` next.
    """
    check_exposure(host, settings)
    published = PolicyStore(settings.store).current() if settings.store else {}
    for name, folder in (*((name, local_policy(at)) for name, at in settings.policies.items()), *published.items()):
        playable(folder, name)
    with reserving(host, port), ExitStack() as stack:
        if not load_cached(SOLVING):
            compile_in_children(SOLVING)  # On all cores, and before Serve's time limits for a replica begin
        started_here = stack.enter_context(ray_cluster(environment=NODE_ENVIRONMENT))
        from ray import serve

        from lcg_serve import app, health

        logging.getLogger("ray.serve").setLevel(logging.ERROR)
        if (status := serve.status()).proxies or status.applications:
            raise InputError(
                f"Serve already runs on this cluster and keeps its own address, so {host}, port {port} cannot take "
                "effect: add LCG to it with `serve deploy`, or end it first with `serve shutdown`"
            )
        try:
            serve.start(proxy_location="HeadOnly", http_options={"host": host, "port": port})
            targets = [
                serve.RunTarget(app.application(settings), APPLICATION),
                serve.RunTarget(health.build({"application": APPLICATION}), HEALTH_APPLICATION, "/healthz"),
            ]
            front, probe = serve.run_many(targets)
            probe.wait_until_ready.remote().result()
            try:
                yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
            finally:
                # Serve would stop both deployments at once, and so fail a request that is about to be passed on.
                with suppress(TimeoutError):
                    probe.broadcast("drain").results(timeout_s=app.GRACE_SECONDS, return_exceptions=True)
                    longest = settings.limits.seconds + app.GRACE_SECONDS
                    front.broadcast("drain").results(timeout_s=longest, return_exceptions=True)
        finally:
            if not (started_here or cluster_ends):  # Ending Serve by itself makes Ray print errors that are none.
                _leave_cluster()


def _leave_cluster() -> None:
    """Delete our applications, and end Serve too unless someone has deployed another one meanwhile."""
    from ray import serve

    for name in (HEALTH_APPLICATION, APPLICATION):
        serve.delete(name)
    if not serve.status().applications:
        serve.shutdown()


def free_port() -> int:
    """Return a port that is likely to stay free while Ray starts, which takes hundreds of those that Linux offers."""
    for port in random.SystemRandom().sample(QUIET_PORTS, 100):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no port is free on loopback")


@contextmanager
def reserving(host: str, port: int) -> Iterator[None]:
    """Refuse a port that is in use, because Serve would silently share it with another Serve.

    A name in Linux's abstract namespace keeps out a server that starts before this one listens.
    """
    with socket.socket(socket.AF_UNIX) as reservation:
        try:
            reservation.bind(f"\0lcg serve {host} {port}")
            with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
                probe.bind((host, port))
                if _has_listener(probe.getsockname()[0], port):
                    raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
        except OSError as error:
            raise InputError(f"cannot listen on {host}, port {port}: {str(error.strerror).lower()}") from None
        yield


def _has_listener(address: str, port: int) -> bool:
    listening = (one.laddr for one in psutil.net_connections("tcp") if one.status == psutil.CONN_LISTEN)
    return any(at[1] == port and (at[0] == address or {at[0], address} & {"0.0.0.0", "::"}) for at in listening if at)
