"""Two speeds, each as a ratio to a peer in the same run. Start-up is left out of both."""

import json
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import networkx as nx

from lcg.solving.solve import solve_many
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import Value, duration, label, timed
from lcg_benchmarks import Settings
from lcg_benchmarks.coloring import COLORING, GENERALIZATION, TRANSFER
from lcg_benchmarks.plain import networkx_sli, plain_line
from lcg_benchmarks.scale import SOLVE
from lcg_core.families import ErdosRenyi
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table

REPEATS = 3  # The quickest counts, so the first also warms up.
COPIES = 6  # Then LCG runs about as long as its peer, and the noise of starting counts for little.


def inference(settings: Settings) -> str:
    """ER (30, 30) with K = χ, through `solve_many`, bound and verification included."""

    def by_policy(networks: list[Network], colors: int) -> float:
        asked = {"scheme": "tdma", "engine": "policy", "colors": colors, "policy": settings.policy}
        return sum(result.status == "solved" for result in solve_many(networks, **asked)) / len(networks)

    def by_sli(graphs: list[nx.Graph], colors: int) -> float:
        return sum(networkx_sli(graph) <= colors for graph in graphs) / len(graphs)

    rows = []
    for colors in (7, 8):
        networks = sample(family := ErdosRenyi(), settings.count or 500, settings.seed, colors)
        graphs = [nx.Graph(network.to_networkx()) for network in networks]
        (ours, our_time), (theirs, their_time) = _race(
            partial(by_policy, networks, colors), partial(by_sli, graphs, colors)
        )
        our_each, their_each = duration(our_time / len(networks)), duration(their_time / len(networks))
        ratio = f"{our_time / their_time:.2f}"
        rows.append([label(family), colors, f"{ours:.3f}", our_each, f"{theirs:.3f}", their_each, ratio])
    return markdown_table(["Graphs", "χ", "Policy", "Each", "SLI", "Each", "Time against SLI"], rows)


def throughput(settings: Settings) -> str:
    """Time `lcg solve --scheme tdma --json` on several copies of a file, less its time on one: so no start-up."""
    families = list(dict.fromkeys(cell.family for cell in COLORING + GENERALIZATION + TRANSFER))
    of_all = [network for family in families for network in sample(family, settings.count or 200, settings.seed)]
    sets = {"All of the paper's families": of_all}
    sets["ER 30, χ = 7"] = sample(ErdosRenyi(), settings.count or 3000, settings.seed, 7)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path, copies = Path(folder) / "networks.jsonl", Path(folder) / "copies.jsonl"
        for name, networks in sets.items():
            lines = [json.dumps(n.to_dict()) + "\n" for n in networks]
            path.write_text("".join(lines))
            copies.write_text("".join(lines * COPIES))
            (ours, shorter), (_, longer), *plain = _race(
                partial(_by_lcg, path),
                partial(_by_lcg, copies),
                partial(_by_plain, path, False),
                partial(_by_plain, path, True),
            )
            optimal = sum(
                json.loads(a)["dimensions"] == json.loads(b)["dimensions"]
                for a, b in zip(ours, plain[0][0], strict=True)
            )
            our_time = (longer - shorter) / (COPIES - 1)
            peers = [f"{duration(seconds / len(networks))}, {seconds / our_time:.1f} ×" for _, seconds in plain]
            rows.append([name, len(networks), optimal, duration(our_time / len(networks)), *peers])
    return markdown_table(["Graphs", "Count", "Optimal", "LCG", "Plain CaDiCaL", "With a greedy shortcut"], rows)


def _by_lcg(path: Path) -> list[str]:
    with (output := path.with_suffix(".out")).open("w") as file:
        subprocess.run([*SOLVE, "--scheme", "tdma", path], stdout=file, check=True)
    return output.read_text().splitlines()


def _by_plain(path: Path, shortcut: bool) -> list[str]:
    return [plain_line(line, shortcut) for line in path.read_text().splitlines()]


def _race(*ways: Callable[[], Value]) -> list[tuple[Value, float]]:
    """Return each way's result and its quickest time. They take turns, so that a busy spell hits both."""
    rounds = [[timed(way) for way in ways] for _ in range(REPEATS)]
    return [min(runs, key=lambda run: run[1]) for runs in zip(*rounds, strict=True)]
