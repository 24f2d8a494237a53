"""Measure plans for access points with many clients: their bounds, their scale, and planning again."""

import json
import resource
import subprocess
import sys
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from lcg.solving.results.checking import verify
from lcg.training.evaluation.statistics import duration, timed
from lcg_benchmarks import Settings
from lcg_core.problem.propagation import Floats
from lcg_core.text.wording import markdown_table
from lcg_planning.planner import plan
from lcg_planning.replanning import score

Request = dict[str, Any]

POWER_DBM, NOISE_DBM, FLOOR_DBM = 20, -94, -100  # A survey has no level under the floor.
SPACING_M, WALL_DB, SHADOWING_DB = 15, 7, 4
TRAFFIC = (2, 5, 10, 25)  # Mbit/s
FREE = {"serving": "any", "channels": 3}
FIXED_SIZES, FREE_SIZES = (4, 6, 8, 12, 20, 50), (6, 12, 30)  # These are numbers of sources, with five clients each.
CAMPUS = 200, 2000
MOVING, QUICKER = 0.1, 5


class Floor(NamedTuple):
    """Sources stand near the middles of square rooms, and clients anywhere in them."""

    sources: Floats
    clients: Floats
    shadowing: Floats
    traffic: Floats
    wall_db: float

    @classmethod
    def drawn(cls, sources: int, clients: int, wall_db: float, rng: Generator) -> Self:
        rooms = np.column_stack(np.divmod(np.arange(sources), int(np.ceil(sources**0.5))))
        places = rooms[rng.integers(sources, size=clients)] + rng.random((clients, 2))
        middles = rooms + rng.uniform(0.3, 0.7, (sources, 2))
        shadowing = rng.normal(0, SHADOWING_DB, (clients, sources))
        return cls(middles, places, shadowing, rng.choice(TRAFFIC, clients), wall_db)

    def moved(self, share: float, rng: Generator) -> Self:
        """Put a share of the clients somewhere else on the floor."""
        other = self.drawn(len(self.sources), len(self.clients), self.wall_db, rng)
        moving = (rng.permutation(len(self.clients)) < share * len(self.clients))[:, None]
        clients = np.where(moving, other.clients, self.clients)
        return self._replace(clients=clients, shadowing=np.where(moving, other.shadowing, self.shadowing))

    def levels(self) -> Floats:
        """Return the levels in dBm, by the 802.11ax task group's enterprise model at 5 GHz (IEEE 802.11-14/0980)."""
        metres = np.maximum(SPACING_M * np.linalg.norm(self.clients[:, None] - self.sources, axis=2), 1)
        walls = np.abs(np.floor(self.clients)[:, None] - np.floor(self.sources)).sum(axis=2)
        loss = 46.4 + 20 * np.log10(np.minimum(metres, 10)) + 35 * np.log10(np.maximum(metres / 10, 1))
        return (POWER_DBM - loss - self.wall_db * walls + self.shadowing).round(1)

    def request(self) -> Request:
        rows = np.where((levels := self.levels()) < FLOOR_DBM, np.array(None), levels).tolist()
        return {"gains_db": rows, "noise_db": NOISE_DBM, "traffic": self.traffic.tolist(), "mcs": "802.11ax"}


def floors(sources: int, wall_db: float, settings: Settings, clients: int | None = None) -> list[Floor]:
    rng = np.random.default_rng([settings.seed, sources])
    return [Floor.drawn(sources, clients or 5 * sources, wall_db, rng) for _ in range(settings.count or 3)]


def options(settings: Settings) -> Request:
    return {"seed": settings.seed} | ({"time_limit": settings.time_limit} if settings.time_limit else {})


def cells(settings: Settings) -> str:
    """Give the gap to the bound, and where the planner chooses, its value over a controller's."""
    rows = []
    for choices, sizes in (({}, FIXED_SIZES), (FREE, FREE_SIZES)):
        for sources, wall_db in product(sizes, (WALL_DB, 0)):
            requests = [floor.request() | choices for floor in floors(sources, wall_db, settings)]
            made = [plan(request, **options(settings)) for request in requests]
            gaps = [one.bound / one.value - 1 for one in made if one.bound]
            gains = [one.value / usual.value for one in made if (usual := one.baselines.get("controller"))]
            gain = f"{np.mean(gains):.2f} ({min(gains):.2f})" if gains else ""
            setting = [f"{sources}, {'walls' if wall_db else 'open'}", "any source, 3 channels" if choices else "fixed"]
            gap, longest = f"{np.mean(gaps):.1%} ({max(gaps):.1%})", duration(max(one.seconds for one in made))
            rows.append([*setting, gap, gain, longest])
    header = ["Sources", "Choices", "Gap to the bound (most)", "Over a controller (least)", "Longest"]
    return markdown_table(header, rows)


def campus(settings: Settings) -> str:
    """Run the command in a process of its own, so that its start and its memory count."""
    request = floors(CAMPUS[0], WALL_DB, settings, CAMPUS[1])[0].request() | FREE | options(settings)
    plan(floors(4, WALL_DB, settings)[0].request() | FREE, time_limit=1)  # This compiles the kernels.
    command = [sys.executable, "-m", "lcg", "plan", "-", "--json"]
    run, seconds = timed(
        lambda: subprocess.run(command, input=json.dumps(request), capture_output=True, text=True, check=True)
    )
    made, peak = json.loads(run.stdout), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    ratios = made["value"] / made["baselines"]["controller"]["value"], made["bound"] / made["value"]
    row = [duration(seconds), f"{peak:.0f} MiB", str(verify(request, made).valid), *map("{:.2f}".format, ratios)]
    return markdown_table(["Time", "Peak memory", "Verified", "Over a controller", "Bound over value"], [row])


def replanning(settings: Settings) -> str:
    """Plan again within a fifth of the time that a fresh plan took. Values are shares of the fresh plan's."""
    rows, rng = [], np.random.default_rng(settings.seed)
    for choices, sources in (({}, 6), ({}, 12), ({}, 30), (FREE, 12), (FREE, 30)):
        runs = []
        for floor in floors(sources, WALL_DB, settings):
            before = plan(floor.request() | choices, **options(settings))
            request = floor.moved(MOVING, rng).request() | choices
            fresh = plan(request, **options(settings))
            quick = options(settings) | {"time_limit": fresh.seconds / QUICKER}
            again, hurried = plan(request, previous=before, **quick), plan(request, **quick)
            values = np.array([again.value, hurried.value, score(request, before).value]) / fresh.value
            moved = [len(again.moved.clients), len(again.moved.sources)] if again.moved else []
            runs.append([*values, again.seconds / fresh.seconds, *moved, fresh.seconds])
        mean, least = np.mean(runs, axis=0), np.min(runs, axis=0)
        shares = [f"{mean[k]:.3f} ({least[k]:.3f})" for k in range(3)]
        setting = [str(sources), "any source, 3 channels" if choices else "fixed", duration(mean[6])]
        rows.append([*setting, *shares, f"{mean[3]:.2f}", f"{mean[4]:.1f}, {mean[5]:.1f}"])
    header = ["Sources", "Choices", "Fresh plan's time", "Planned again (least)", "From nothing in that time"]
    return markdown_table([*header, "The old plan", "Share of the time", "Clients, sources moved"], rows)
