"""How closely each engine keeps a time limit, on networks that it cannot finish."""

from functools import partial
from itertools import product

import numpy as np

from lcg.solving.engines import ENGINES
from lcg.solving.solve import solve
from lcg.solving.warm import warm_up
from lcg.training.evaluation.statistics import duration, timed
from lcg_benchmarks import Settings
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table

SIZES = [(100, 3000), (300, 27_000), (1000, 10_000), (10_000, 70_000), (25_000, 200_000)]  # Messages, random arcs
LIMITS = (0.5, 2, 5)
SLACK_SHARE, SLACK_SECONDS = 0.1, 0.2


def limits(settings: Settings) -> str:
    """A run is late once it overruns by more than both the share and the seconds of slack."""
    warm_up()
    rng, rows = np.random.default_rng(settings.seed), []
    networks = [Network.from_arcs(size, rng.integers(size, size=(arcs, 2))) for size, arcs in SIZES[: settings.count]]
    seconds = (settings.time_limit,) if settings.time_limit else LIMITS
    for engine in ENGINES:
        runs = [
            (timed(partial(solve, network, engine=engine, time_limit=limit, policy=settings.policy))[1] - limit, limit)
            for network, limit in product(networks, seconds)
        ]
        late = sum(over > max(SLACK_SHARE * limit, SLACK_SECONDS) for over, limit in runs)
        over, limit = max(runs)
        rows.append([engine, len(runs), late, f"{duration(over)}, of {duration(limit)}" if over > 0 else "–"])
    return markdown_table(["Engine", "Runs", "Late", "Longest overrun"], rows)
