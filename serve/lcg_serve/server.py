"""`lcg serve`: start the application, and end it and every child on a signal."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from lcg.cluster.connection import ray_cluster
from lcg.cluster.storage import local_policy
from lcg.solving.warm import warm_up
from lcg_core.errors import InputError
from lcg_core.runtime.interrupts import stop_on_signal
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.settings import Settings, check_exposure

APPLICATION, HEALTH_APPLICATION = "lcg", "lcg-health"

logger = logging.getLogger("lcg")


def run(settings: Settings, host: str, port: int) -> None:
    with stop_on_signal() as stop, serving(settings, host, port) as url:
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
    _check_free(host, port)
    published = PolicyStore(settings.store).current() if settings.store else {}
    for folder in (*map(local_policy, settings.policies.values()), *published.values()):
        Policy.load(folder)
    warm_up()  # Compile once here, rather than in every replica.
    with ray_cluster() as started_here:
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
            ingress, probe = serve.run_many(targets)
            probe.wait_until_ready.remote().result()
            try:
                yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
            finally:
                # Serve would stop both deployments at once, and so fail a request that is about to be passed on.
                with suppress(TimeoutError):
                    ingress.broadcast("drain").results(
                        timeout_s=settings.limits.seconds + app.GRACE_SECONDS, return_exceptions=True
                    )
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
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise InputError(f"cannot listen on {host}, port {port}: {cause}") from None
