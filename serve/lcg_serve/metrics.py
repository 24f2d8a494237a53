"""Prometheus metrics, which Ray exports for all replicas with the prefix `ray_`."""

from ray.serve.metrics import Counter, Histogram

from lcg_serve.replies import Reply

SECONDS = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60]


class Metrics:
    def __init__(self) -> None:
        self._latency = Histogram("lcg_request_seconds", "Time to answer.", SECONDS, ("endpoint", "code"))
        self._results = Counter("lcg_results", "Results given.", ("engine", "status", "optimal"))

    def record(self, route: str, reply: Reply, seconds: float) -> None:
        self._latency.observe(seconds, {"endpoint": route, "code": str(reply.status)})
        for engine, status, optimal in reply.tallies:
            self._results.inc(tags={"engine": engine, "status": status, "optimal": str(optimal).lower()})
