"""These benchmarks measure time and memory against size. Each measurement has a process of its own."""

import json
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lcg.solving.warm import TRIANGLE_HEARD, warm_up
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import duration, timed
from lcg_benchmarks import Settings
from lcg_core.families import City
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table
from lcg_formats.reading import read_all

SOLVE = [sys.executable, "-m", "lcg", "solve", "--json"]
AT_ONCE = "0.001"  # A time limit that leaves only the first answer


def scale(settings: Settings) -> str:
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "network.json").write_text(json.dumps(TRIANGLE_HEARD))
        imports = [sys.executable, "-c", "import numpy, numba"]
        floor, small = (min(_measured(command)[1] for _ in range(5)) for command in (imports, [*SOLVE, path]))
        rows = []
        for size in (10_000, 100_000):
            path.write_text(_json(network := sample(City(size=size), 1, settings.seed)[0]))
            runs = {"first answer": ["--time-limit", AT_ONCE], "20 s": ["--time-limit", "20"]}
            if size == 10_000:
                runs["policy, 20 s"] = ["--time-limit", "20", "--engine", "policy"]
            for name, flags in runs.items():
                output, wall, memory = _measured([*SOLVE, path, *flags])
                result = json.loads(output)
                dofs = result["dof"], result["bound"]["dof"]
                costs = duration(result["seconds"]), duration(wall), f"{memory:.0f} MiB"
                rows.append([f"{size:,}", f"{len(network.arcs):,}", name, *dofs, *costs])
    header = ["Messages", "Arcs", "Run", "DoF", "Bound", "Solving", "With start-up", "Peak memory"]
    start = f"A small network takes {duration(small)} from start to end, {small / floor:.1f} × `import numpy, numba`."
    return f"{markdown_table(header, rows)}\n\n{start}"


def reading(settings: Settings) -> str:
    """Memory is the peak of Python's and NumPy's allocations."""
    writers: dict[str, tuple[Callable[[Network], str], int, int]] = {
        "json": (_json, 2000, 20_000),
        "col": (lambda n: f"p edge {n.messages} {len(n.arcs)}\n" + _pairs(n, "e "), 2000, 20_000),
        "edges": (lambda n: _pairs(n, ""), 2000, 20_000),
        "csv": (_matrix, 250, 790),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix, (write, *sizes) in writers.items():
            path, figures = Path(folder) / f"network.{suffix}", []
            for size in sizes:
                path.write_text(write(sample(City(size=size), 1, settings.seed)[0]))
                figures.append([path.stat().st_size, *_read(path)])
            length, seconds, memory = figures[1]
            growth = [f"{ratio:.1f}" for ratio in np.divide(figures[1], figures[0])]
            rows.append([suffix, f"{length / 1e6:.1f} MB", duration(seconds), f"{memory / 2**20:.0f} MiB", *growth])
    return markdown_table(["Format", "File", "Time", "Memory", "× size", "× time", "× memory"], rows)


def _read(path: Path) -> tuple[float, int]:
    seconds = min(timed(lambda: list(read_all(path)))[1] for _ in range(3))
    tracemalloc.start()
    try:
        list(read_all(path))
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _measured(command: list[Any]) -> tuple[bytes, float, float]:
    """Return the output, the wall time, and the peak resident memory in MiB."""
    # A child's peak starts at its parent's size, so a small go-between starts it.
    between = "import resource, subprocess, sys, time; t = time.perf_counter(); subprocess.run(sys.argv[1:]);"
    between += "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    run = subprocess.run([sys.executable, "-c", between, *command], capture_output=True, check=True)
    *output, last = run.stdout.splitlines()
    wall, peak = map(float, last.split())
    return b"".join(output), wall, peak / (2**20 if sys.platform == "darwin" else 2**10)


def _json(network: Network) -> str:
    return json.dumps(network.to_dict())


def _pairs(network: Network, prefix: str) -> str:
    return "".join(f"{prefix}{u + 1} {v + 1}\n" for u, v in network.arcs.tolist())


def _matrix(network: Network) -> str:
    topology = np.eye(network.messages, dtype=int)
    topology[network.arcs[:, 1], network.arcs[:, 0]] = 1
    return "".join(",".join(map(str, row)) + "\n" for row in topology.tolist())
