"""`lcg benchmark load`: a server of its own on loopback, under a bounded load."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil
from starlette.requests import Request

import lcg_benchmarks
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import duration
from lcg_benchmarks.load.client import Body, Exchange, closed_loop, run, statuses
from lcg_benchmarks.load.limits import time_limits
from lcg_benchmarks.load.stress import bursts, overload
from lcg_core.families import Wireless
from lcg_core.text.wording import markdown_table
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.handlers.limits import SCHEMES
from lcg_serve.server import free_port, serving
from lcg_serve.settings import Settings

NETWORKS = 200
ROUNDS = 3  # The routes and the empty deployment take turns, so that a slow spell of the machine hits all.
CLIENTS = 32
SOAK_ROUNDS = 30  # Over all networks
METRICS_SECONDS = 40  # Ray exports its metrics every ten seconds.


class Empty:
    """This deployment does nothing, so it shows what Serve itself can take."""

    async def __call__(self, request: Request) -> str:
        await request.body()
        return "{}"


def load(settings: lcg_benchmarks.Settings) -> str:
    networks = sample(Wireless(size=15, density=0.3), settings.count or NETWORKS, settings.seed)
    bodies = [network.to_dict() for network in networks]
    with TemporaryDirectory() as store:
        served = Settings(replicas=1, store=Path(store))
        with serving(served, "127.0.0.1", free_port()) as url:
            _deploy_empty(served)
            table, peaks, sent = _throughput(url, bodies)
            parts = [
                table,
                f"Serve's own metrics count {_counted(url, sent):,} of those {sent:,} requests.",
                *(overload(url, route, bodies, peaks[f"/v1/{route}"]) for route in ("solve", "rank-reduction")),
                bursts(url, settings.seed),
                time_limits(url, len(bodies), settings.seed),
                _batches(url, bodies),
                _soak(url, bodies, SOAK_ROUNDS * len(bodies)),
                _swap(url, bodies, PolicyStore(Path(store))),
            ]
    return "\n\n".join(parts)


def _deploy_empty(settings: Settings) -> None:
    from ray import serve

    from lcg_serve import admission, app

    options = {"num_cpus": 0, "runtime_env": {"env_vars": app.REPLICA_ENVIRONMENT}}
    empty = serve.deployment(Empty, ray_actor_options=options, **admission.backpressure(settings))
    serve.run(empty.bind(), name="empty", route_prefix="/empty")


def _throughput(url: str, bodies: list[Body]) -> tuple[str, dict[str, float], int]:
    """Return the table, each path's rate with many clients, and the number of requests that were sent."""
    paths = ["/empty", *(f"/v1/{route}" for route in ("solve", *SCHEMES))]
    runs: dict[tuple[str, int], list[tuple[list[Exchange], float]]] = {}
    for _, path, (times, clients) in product(range(ROUNDS), paths, ((1, 1), (5, CLIENTS))):
        runs.setdefault((path, clients), []).append(_run(url + path, bodies, times * len(bodies), clients))
    rates = {key: median(rate for _, rate in rounds) for key, rounds in runs.items()}
    rows, sent = [], 0
    for path in paths:
        alone, together = ([one for some, _ in runs[path, clients] for one in some] for clients in (1, CLIENTS))
        sent += len(both := alone + together)
        rate, latency = rates[path, CLIENTS], duration(median(one.seconds for one in alone))
        faults = sum(one.status != 200 for one in both), "–" if path == "/empty" else sum(one.wrong for one in both)
        share = f"{rate / rates['/empty', CLIENTS]:.2f}"
        rows.append([path, latency, f"{rates[path, 1]:.0f}", f"{rate:.0f}", share, *faults])
    header = ["Route", "Median", "1 client, /s", f"{CLIENTS} clients, /s", "Of the empty one's", "Failed", "Wrong"]
    return markdown_table(header, rows), {path: rates[path, CLIENTS] for path in paths}, sent


def _counted(url: str, sent: int) -> int:
    """Return how many POST requests Serve's proxy has counted, once that is `sent` or the metrics have had time."""
    deadline = time.monotonic() + METRICS_SECONDS
    while True:
        text = _run(f"{url}/metrics", [{}], 1, 1)[0][0].answer.decode()
        counts = re.findall(r'^ray_serve_num_http_requests_total\{.*method="POST".*\} (\S+)$', text, re.MULTILINE)
        if (counted := round(sum(map(float, counts)))) >= sent or time.monotonic() > deadline:
            return counted
        time.sleep(1)


def _batches(url: str, bodies: list[Body]) -> str:
    calls, rate = _run(f"{url}/v1/batch", [{"requests": bodies}], ROUNDS, 1)
    return f"/v1/batch solves {rate * len(bodies):.0f} networks a second for one client: {statuses(calls)}."


def _swap(url: str, bodies: list[Body], store: PolicyStore) -> str:
    """Publish other weights while requests are under way, and take them back."""
    Policy.untrained(Architecture()).save(other := store.folder / "untrained")
    with ThreadPoolExecutor(1) as aside:
        running = aside.submit(_run, f"{url}/v1/local-coloring", [body | {"samples": 1} for body in bodies], 1000, 8)
        for change in (partial(store.publish, policy=Policy.load(other)), store.roll_back):
            time.sleep(1)
            change("default")
    calls, _ = running.result()
    versions = {json.loads(call.answer)["policy"]["version"] for call in calls if call.status == 200}
    return f"Across a hot swap and its rollback, {len(versions)} versions answered: {statuses(calls)}."


def _soak(url: str, bodies: list[Body], count: int) -> str:
    sizes, done = [_memory()], 0
    for _ in range(4):
        done += len(_run(f"{url}/v1/solve", bodies, -(-count // 4), 16)[0])
        sizes.append(_memory())
    return f"MiB in the replicas and the proxy, over {done:,} requests: {', '.join(f'{size:.0f}' for size in sizes)}."


def _memory() -> float:
    ours = [child for child in psutil.Process().children(recursive=True) if child.is_running()]
    return sum(p.memory_info().rss for p in ours if p.name().startswith(("ray::ServeRepl", "ray::Proxy"))) / 2**20


def _run(url: str, bodies: list[Body], count: int, clients: int) -> tuple[list[Exchange], float]:
    """Return the exchanges, and how many were made a second."""
    exchanges, seconds = run(closed_loop(url, bodies, count, clients))
    return exchanges, len(exchanges) / seconds
