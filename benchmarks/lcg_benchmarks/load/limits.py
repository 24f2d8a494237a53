"""How closely the server keeps the time limits of random requests, which span its own limits."""

from collections.abc import Iterator

import numpy as np

from lcg.solving.options import MAX_ANTENNAS, MAX_WEIGHT
from lcg.training.evaluation.statistics import duration
from lcg_benchmarks.load.client import Body, closed_loop, run, statuses
from lcg_serve.settings import Limits

SLACK_SHARE, SLACK_SECONDS = 0.2, 0.5


def random_requests(limits: Limits, count: int, seed: int) -> Iterator[Body]:
    """Each size is drawn evenly on a logarithmic scale. The arcs are as many as the limit allows after splitting."""
    rng = np.random.default_rng(seed)

    def up_to(most: float, least: float = 1) -> int:
        return round(least * (max(most, least) / least) ** rng.random())

    for _ in range(count):
        messages = up_to(limits.messages, 5)
        body: Body = {"messages": messages, "time_limit": float(rng.choice([0.2, 0.5, 1, 2]))}
        body["engine"] = str(rng.choice(["auto", "auto", "search", "policy"]))
        for key, most in (("streams", limits.streams), ("antennas", MAX_ANTENNAS)):
            if rng.random() < 0.5:
                body[key] = up_to(most, 2)
        if rng.random() < 0.3:
            body["weights"] = rng.integers(1, up_to(MAX_WEIGHT / messages**0.5, 2) + 1, messages).tolist()
        split = (np.mean(body.get("weights", 1)) * body.get("streams", 1)) ** 2
        arcs = rng.integers(messages, size=(up_to(min(2 * messages**2, limits.arcs / split), messages / 2), 2))
        yield body | {"arcs": arcs[arcs[:, 0] != arcs[:, 1]].tolist()}


def time_limits(url: str, count: int, seed: int) -> str:
    sent, _ = run(closed_loop(f"{url}/v1/solve", list(random_requests(Limits(), count, seed)), count, 1))
    overruns = [one.seconds - one.body["time_limit"] for one in sent]
    late = sum(one.seconds > (1 + SLACK_SHARE) * one.body["time_limit"] + SLACK_SECONDS for one in sent)
    refusal = max((one.seconds for one in sent if one.status != 200), default=0)
    return (
        f"Random requests got {statuses(sent)}, and {late} were late. The longest overrun was "
        f"{max(overruns):.2f} s, and the longest refusal took {duration(refusal)}."
    )
