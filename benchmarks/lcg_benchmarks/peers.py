"""Measure quality against time for every engine and peer, and how often `auto` ends with a proof."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec
from statistics import mean, median

import networkx as nx

from lcg.solving.solve import solve_many
from lcg.solving.warm import warm_up
from lcg.training.evaluation.datasets import sample
from lcg.training.evaluation.statistics import duration, label, share, timed
from lcg_benchmarks import Settings
from lcg_benchmarks.plain import networkx_sli, plain_coloring
from lcg_core.families import City, ErdosRenyi, Family, Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table

Method = Callable[[Sequence[Network]], list[int | None]]

SETS: list[tuple[Family, int]] = [
    (Wireless(size=15, density=0.3), 100),
    (ErdosRenyi(), 30),
    (Wireless(size=100, density=0.08), 10),
    (City(size=1000), 3),
    (City(size=10_000), 1),
]
WIRELESS = {  # The paper's sizes and densities
    "The sparser for each size": [(8, 0.4), (15, 0.3), (30, 0.2), (50, 0.1), (100, 0.04)],
    "The denser": [(15, 0.4), (30, 0.3), (50, 0.15), (100, 0.08)],
}
GCOL_ITERATIONS = 1000  # GCol gets as many moves as the paper's tabu search.


def peers(settings: Settings) -> str:
    """Tabulate mean dimensions (lower is better) and mean time, with no target. GCol takes part if it is installed."""
    warm_up()
    seconds = settings.time_limit or 2

    def engine(scheme: str, name: str, policy: str | None = None) -> Method:
        asked = {"scheme": scheme, "engine": name, "time_limit": seconds, "seed": settings.seed, "policy": policy}
        return lambda networks: [result.dimensions for result in solve_many(networks, **asked)]

    def engines(scheme: str) -> dict[str, Method]:
        from lcg_models.card import SHIPPED

        policy = settings.policy or str(SHIPPED)
        ours = {name: engine(scheme, name) for name in ("auto", "search", "exact")}
        return ours | {"policy": engine(scheme, "policy", policy), "auto, policy first": engine(scheme, "auto", policy)}

    colorers = engines("tdma") | {name: engine("tdma", name) for name in ("tabucol", "sli")}
    colorers["networkx SLI"] = lambda networks: [networkx_sli(nx.Graph(n.to_networkx())) for n in networks]
    colorers["plain CaDiCaL"] = lambda networks: [
        max(plain_coloring(n.messages, n.arcs.tolist(), seconds)) + 1 for n in networks
    ]
    if find_spec("gcol"):
        colorers["GCol"] = _gcol
    sets = [(label(family), sample(family, settings.count or usual, settings.seed)[:usual]) for family, usual in SETS]
    return "\n\n".join(
        _table(title, methods, sets)
        for title, methods in (("Colouring", colorers), ("Subspace alignment", engines("ssia")))
    )


def proofs(settings: Settings) -> str:
    """Tabulate how often the default engine proves its scheme optimal on wireless networks, and how long it takes."""
    warm_up(["solvers"])
    rows, everything = [], []
    for group, shapes in WIRELESS.items():
        proved = []
        for size, density in shapes:
            networks = sample(family := Wireless(size=size, density=density), settings.count or 100, settings.seed)
            results = list(solve_many(networks, seed=settings.seed, time_limit=settings.time_limit or 10))
            gaining, optimal = sum(r.dof != r.orthogonal for r in results), [r.optimal for r in results]
            shannon = sum(r.optimal and r.bound.kind == "shannon" for r in results)
            seconds = [r.seconds for r in results]
            times = duration(median(seconds)), duration(sum(seconds))
            rows.append([label(family), len(results), gaining, sum(optimal), shannon, *times])
            proved += optimal
        rows.append([group, len(proved), "", share(proved), "", "", ""])
        everything += proved
    rows.append(["All", len(everything), "", share(everything), "", "", ""])
    header = ["Graphs", "Count", "Alignment gains", "Proved optimal", "By a Shannon bound", "Median time", "Total time"]
    return markdown_table(header, rows)


def _table(title: str, methods: dict[str, Method], sets: list[tuple[str, list[Network]]]) -> str:
    rows = [
        [name, *(_cell(*timed(partial(method, networks))) for _, networks in sets)] for name, method in methods.items()
    ]
    return markdown_table([title, *(f"{name} (×{len(networks)})" for name, networks in sets)], rows)


def _cell(dimensions: list[int | None], seconds: float) -> str:
    found = [size for size in dimensions if size is not None]
    quality = f"{mean(found):.2f}" if len(found) == len(dimensions) else f"{len(dimensions) - len(found)} unsolved"
    return f"{quality} in {duration(seconds / len(dimensions))}"


def _gcol(networks: Sequence[Network]) -> list[int | None]:
    """Colour by GCol's tabu search (`opt_alg=2`), which has an iteration limit, and no time limit."""
    import gcol

    found = (gcol.node_coloring(nx.Graph(n.to_networkx()), opt_alg=2, it_limit=GCOL_ITERATIONS) for n in networks)
    return [max(colors.values()) + 1 for colors in found]
