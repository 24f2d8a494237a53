"""More load than the server can take, and bursts that might hold up a short request."""

from statistics import median

from lcg.solving.warm import TRIANGLE_HEARD
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import duration
from lcg_benchmarks.load.client import Body, Exchange, Load, closed_loop, open_loop, probed, run, slow_senders, statuses
from lcg_core.families import Directed
from lcg_core.text.wording import markdown_table

OVERLOADS = {2: 15, 10: 5}  # So many times the peak rate, for so many seconds


def overload(url: str, route: str, bodies: list[Body], peak: float) -> str:
    """Offer a multiple of the route's `peak` rate, to the route and then to the empty deployment."""
    rows = []
    for times, seconds in OVERLOADS.items():
        for path in (f"/v1/{route}", "/empty"):
            load = open_loop(url + path, bodies, rate := times * peak, seconds)
            (sent, probes), _ = run(probed(load, f"{url}/healthz", {}))
            answered, refused = [one for one in sent if one.status == 200], [one for one in sent if one.status != 200]
            wrong = "–" if path == "/empty" else sum(one.wrong for one in answered)
            wait = duration(median(one.seconds for one in refused)) if refused else "–"
            in_time = sum(one.status == 200 and i / rate + one.seconds < seconds for i, one in enumerate(sent))
            share = f"{in_time / seconds / peak:.2f}"
            rows.append([path, f"{rate:.0f}", statuses(sent), wrong, share, wait, _longest(answered), _longest(probes)])
    header = ["Route", "Offered, /s", "Answers", "Wrong", "Answered, of the peak", "Median refusal"]
    return markdown_table([*header, "Longest answer", "Longest /healthz"], rows)


def burst_loads(url: str, seed: int = 0) -> dict[str, Load[list[Exchange]]]:
    def burst(count: int, size: int, probability: float, **options: int) -> Load[list[Exchange]]:
        networks = sample(Directed(size=size, probability=probability), count, seed)
        return closed_loop(url, [network.to_dict() | options for network in networks], count, count)

    return {
        "4 of directed 35, 0.5, with 4 antennas and 8 streams": burst(4, 35, 0.5, antennas=4, streams=8, time_limit=1),
        "80 of directed 60, 0.4": burst(80, 60, 0.4, time_limit=5),
        "80 of directed 30, 0.5, which look short": burst(80, 30, 0.5, time_limit=5),
        "128 that send a byte every 2 s": slow_senders(url, TRIANGLE_HEARD, 128, 6),
    }


def bursts(url: str, seed: int) -> str:
    rows = []
    for name, load in burst_loads(url := f"{url}/v1/solve", seed).items():
        (sent, probes), _ = run(probed(load, url, TRIANGLE_HEARD))
        overruns = [one.seconds - one.body["time_limit"] for one in sent if "time_limit" in one.body]
        late = f"{max(overruns):.2f} s" if overruns else "–"
        refusal = _longest([one for one in sent if one.status != 200])
        rows.append([name, statuses(sent), late, refusal, statuses(probes), _longest(probes)])
    header = ["Burst", "Answers", "Longest past its limit", "Longest refusal", "Short requests", "Longest of those"]
    return markdown_table(header, rows)


def _longest(exchanges: list[Exchange]) -> str:
    return duration(max(one.seconds for one in exchanges)) if exchanges else "–"
