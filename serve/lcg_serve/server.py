"""`lcg serve`: start the application, and end it and every child on a signal."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from lcg.cluster import ray_cluster, started_here
from lcg.interrupts import stop_on_signal
from lcg.warm import warm_up
from lcg_core.errors import InputError
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve import gate
from lcg_serve.settings import Settings, check_exposure

logger = logging.getLogger("lcg")


def run(settings: Settings, host: str, port: int) -> None:
    with stop_on_signal() as stop, serving(settings, host, port) as url:
        print(f"Serving on {url}. The page is at /, and the API at /docs. Ctrl-C stops.", flush=True)
        while not stop.wait(1):
            pass
        logger.info("Finishing the requests under way.")


@contextmanager
def serving(settings: Settings, host: str, port: int) -> Iterator[str]:
    """Yields the URL once it answers. All that can be refused is refused before Ray starts."""
    check_exposure(host, settings)
    _check_free(host, port)
    published = PolicyStore(settings.store).current() if settings.store else {}
    for folder in (*settings.policies.values(), *published.values()):
        Policy.load(folder)
    warm_up()  # Compile once here, rather than in every replica.
    with ray_cluster(variables=gate.environment(settings.limits.queue * settings.most_replicas)):
        from ray import serve

        from lcg_serve.app import application

        logging.getLogger("ray.serve").setLevel(logging.ERROR)
        serve.start(proxy_location="HeadOnly", http_options={"host": host, "port": port})
        others = set(serve.status().applications) - {gate.APPLICATION}
        try:
            serve.run(application(settings), name=gate.APPLICATION)
            yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
        finally:
            serve.delete(gate.APPLICATION)  # This waits for the replicas to drain.
            if not (others or started_here()):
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
