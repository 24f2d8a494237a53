"""Set short frames beside a plain hill climb, in which a source sends at full power or not at all."""

from itertools import product

import numpy as np
from numpy.random import Generator

from lcg_benchmarks import Settings
from lcg_benchmarks.cells import NOISE_DBM, WALL_DB, floors, options
from lcg_core.problem.mcs import STANDARDS, USUAL_BANDWIDTH_MHZ, Table
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import markdown_table
from lcg_planning.planner import plan
from lcg_planning.search.medium import sums_by

CASES = ((4, 10), (12, 20), (12, 50))  # Sources, with five clients each, and slots
MOVES, STARTS = 20_000, 3


def hill_climb(snr_db: Floats, slots: int, table: Table | None, rng: Generator, moves: int = MOVES) -> float:
    """Return the worst rate of a frame, with each client on its strongest source. A move changes one source's slot."""
    gains, serving = 10 ** (snr_db / 10), snr_db.argmax(axis=1)
    choices = [[-1, *np.flatnonzero(serving == source)] for source in range(gains.shape[1])]

    def rates(chosen: np.ndarray) -> Floats:
        clients = chosen[chosen >= 0]
        signal = gains[clients, serving[clients]]
        sinr = signal / (1 + gains[clients][:, chosen >= 0].sum(axis=1) - signal)
        if table is None:
            return sums_by(clients, np.log2(1 + sinr), len(gains))
        thresholds, steps = np.array([(-np.inf, 0), *table]).T
        return sums_by(clients, steps[thresholds.searchsorted(10 * np.log10(sinr), "right") - 1], len(gains))

    frame = np.array([[rng.choice(own) for own in choices] for _ in range(slots)])
    each = np.array([rates(row) for row in frame], np.float64)
    reached = sorted(each.sum(axis=0).round(9))  # Ties in the worst rate go to the next worst.
    for slot, source in zip(rng.integers(slots, size=moves), rng.integers(len(choices), size=moves), strict=True):
        row = frame[slot].copy()
        row[source] = choices[source][rng.integers(len(choices[source]))]
        if (trial := sorted((each.sum(axis=0) - each[slot] + (own := rates(row))).round(9))) >= reached:
            frame[slot], each[slot], reached = row, own, trial
    return float(reached[0]) / slots


def frames(settings: Settings) -> str:
    """Give the worst client's rate in a frame, over the best of some climbs and as a share of the unrounded plan's."""
    rows, rng = [], np.random.default_rng(settings.seed)
    for (sources, slots), mcs in product(CASES, (None, "802.11ax")):
        runs, table = [], STANDARDS[mcs].table(USUAL_BANDWIDTH_MHZ) if mcs else None
        for floor in floors(sources, WALL_DB, settings):
            made = plan(floor.levels(), gains="db", noise=NOISE_DBM, slots=slots, mcs=mcs, **options(settings))
            climbed = max(hill_climb(floor.levels() - NOISE_DBM, slots, table, rng) for _ in range(STARTS))
            runs.append([climbed / made.value if made.value else 1, 1 - made.frame.cost if made.frame else 1])
        mean, most = np.mean(runs, axis=0), np.max(runs, axis=0)
        rows.append([str(sources), str(slots), mcs or "Shannon", f"{mean[0]:.2f} ({most[0]:.2f})", f"{mean[1]:.2f}"])
    header = ["Sources", "Slots", "Rates", "The climb, of the frame (most)", "The frame, of the unrounded plan"]
    return markdown_table(header, rows)
