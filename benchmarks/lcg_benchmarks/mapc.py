"""Set plans beside those of mapc-optimal (Wojnar and others, arXiv:2505.07278), on its own table and range of power.

It needs an older NumPy, so it runs in the Python that LCG_MAPC_PYTHON names.
"""

import json
import os
import subprocess
from functools import partial

import numpy as np

from lcg.solving.results.checking import verify
from lcg.training.evaluation.statistics import duration, timed
from lcg_benchmarks import Settings
from lcg_benchmarks.cells import POWER_DBM, WALL_DB, floors, options
from lcg_core.errors import InputError
from lcg_core.text.wording import markdown_table
from lcg_planning.planner import plan

SIZES, CLIENTS_EACH = (4, 6, 8), 4
MOST_SECONDS = 600
TERMS = """
import json
from mapc_optimal import constants as c

terms = {"noise_db": c.NOISE_FLOOR - c.MAX_TX_POWER, "power_range_db": c.MAX_TX_POWER - c.MIN_TX_POWER}
print(json.dumps(terms | {"mcs": [[float(need), rate] for need, rate in zip(c.MIN_SNRS, c.DATA_RATES)]}))
"""
# It reads path losses with a row for each client, and prints its time and its slots as LCG spells them.
PEER = """
import json, sys, time
import numpy as np
from mapc_optimal import Solver, constants as c

losses = np.array(json.load(sys.stdin))
clients, sources = losses.shape
between = np.zeros((clients + sources,) * 2)
between[:clients, clients:], between[clients:, :clients] = losses, losses.T
began = time.perf_counter()
found, _ = Solver(list(range(clients)), list(range(clients, clients + sources)))(between)
seconds, blocks = time.perf_counter() - began, []
for slot, share in found["shares"].items():
    powers = {int(link[1][4:]): found["tx_power"][slot][link] for link in found["links"][slot]}
    if share > 0 and powers:
        precoders = [[[10 ** ((dbm - c.MAX_TX_POWER) / 20)]] for dbm in powers.values()]
        blocks.append({"share": share, "dimensions": 1, "links": list(powers), "precoders": precoders})
print(json.dumps({"seconds": seconds, "blocks": blocks}))
"""
ROUNDING_DB = 1e-3  # The peer's solver misses a threshold by up to this, which its score must not suffer from.


def mapc(settings: Settings) -> str:
    """The two take turns. The peer's slots are scored by our verifier, as its own rates count the noise too often."""
    if not (python := os.environ.get("LCG_MAPC_PYTHON")):
        raise InputError("install mapc-optimal in an environment of its own, and set LCG_MAPC_PYTHON to its python")
    run = partial(subprocess.run, capture_output=True, text=True, check=True, timeout=MOST_SECONDS)
    terms, rows = json.loads(run([python, "-c", TERMS]).stdout), []
    lenient = {"mcs": [[need - ROUNDING_DB, rate] for need, rate in terms["mcs"]], "power_range_db": None}
    for sources in SIZES:
        for floor in floors(sources, WALL_DB, settings, CLIENTS_EACH * sources):
            losses = POWER_DBM - floor.levels()
            request = {"gains_db": (-losses).tolist(), **terms}
            plan(request, time_limit=0.1)  # This loads the kernels, as the peer's time leaves out its imports.
            ours, seconds = timed(partial(plan, request, **options(settings)))
            try:
                theirs = json.loads(run([python, "-c", PEER], input=json.dumps(losses.tolist())).stdout)
                checked = verify(request | lenient, {"blocks": theirs["blocks"]})
                value, took, over = f"{getattr(checked, 'value', None) or np.nan:.3f}", theirs["seconds"], ""
            except subprocess.TimeoutExpired:
                value, took, over = "none", MOST_SECONDS, "over "
            times = [over + duration(took), duration(seconds), f"{over}{took / seconds:.0f}"]
            rows.append([str(sources), value, f"{ours.value:.3f}", f"{ours.bound:.3f}", *times])
    return markdown_table(["Sources", "Its Mbit/s", "Ours", "Our bound", "Its time", "Ours", "Times sooner"], rows)
