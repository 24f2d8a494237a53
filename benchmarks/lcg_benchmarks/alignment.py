"""The paper's experiments on alignment, and the policy against the SAT models."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

from lcg.solving.solve import solve, solve_many
from lcg.training.evaluation.datasets import draws, sample
from lcg.training.evaluation.statistics import label, share
from lcg_benchmarks import Settings
from lcg_core.families import Family, Wireless
from lcg_core.problem.network import Network
from lcg_core.text.wording import markdown_table

SMALL, MIDDLE, LARGE = Wireless(size=8, density=0.4), Wireless(size=15, density=0.3), Wireless(density=0.2)

LOCAL = [(MIDDLE, (4, 5, 6, 7)), (Wireless(size=15, density=0.4), (5, 6, 7)), (LARGE, (5, 6, 7)), (Wireless(), (7, 8))]
PAPER_LOCAL = {(MIDDLE, 7): 0.29}  # The one value that the paper's text gives
# The paper gives no density for these two. At those above, no network with their χ gains from alignment.
PAPER_FRACTIONAL = {
    1: {"1/3": 431, "1/2": 4},
    2: {"1/3": 431, "2/5": 13, "1/2": 4},
    3: {"1/3": 431, "3/8": 13, "3/7": 5, "1/2": 4},
}
PAPER_SUBSPACE = {"osia": {"1/4": 577, "1/3": 60}, "ssia": {"1/4": 577, "1/3": 106}}


def local(settings: Settings) -> str:
    """Measure the share with a (K, K − 1)-local colouring, for K = χ. A rare χ gives fewer graphs."""
    rows = []
    for family, numbers in LOCAL:
        for colors in numbers:
            networks = sample(family, settings.count or 100, settings.seed, colors, most=200 * (settings.count or 100))
            asked = {"scheme": "osia", "colors": colors, "dimensions": colors - 1}
            found = [_solved(networks, settings, engine, **asked) for engine in ("policy", "exact")]
            paper = PAPER_LOCAL.get((family, colors), "–")
            of_sat = f"{sum(found[0])} of {sum(found[1])}"
            rows.append([label(family), colors, len(networks), share(found[0]), of_sat, paper])
    return markdown_table(["Graphs", "χ", "Count", "Policy (95% interval)", "Of those SAT finds", "Paper"], rows)


def fractional(settings: Settings) -> str:
    networks = sample(Wireless(size=8, density=0.3), settings.count or 431, settings.seed, chromatic=3)
    lines = [(f"b = {b}", "ovia", b, counts) for b, counts in PAPER_FRACTIONAL.items()]
    return _counts(networks, lines, settings)


def subspace(settings: Settings) -> str:
    networks = sample(Wireless(size=15, density=0.2), settings.count or 577, settings.seed, chromatic=4)
    return _counts(networks, [(name, name, 1, counts) for name, counts in PAPER_SUBSPACE.items()], settings)


def against_sat(settings: Settings) -> str:
    """Measure how often the policy, with no target, gets as low as SAT, where alignment beats orthogonal access."""
    rows = []
    for family in (SMALL, MIDDLE, LARGE):
        cases = list(islice(_gainful(family, settings), settings.count or 500))
        row = [label(family)]
        for scheme in ("osia", "ssia"):
            gaining = [(network, reached[scheme]) for network, reached in cases if reached[scheme] < reached["tdma"]]
            results = solve_many([network for network, _ in gaining], scheme=scheme, **_options(settings, "policy"))
            matched = [(r.dimensions or 2**62) <= wanted for r, (_, wanted) in zip(results, gaining, strict=True)]
            row += [str(len(matched)), share(matched)]
        rows.append(row)
    return markdown_table(["Graphs", "Count", "osia (95% interval)", "Count", "ssia (95% interval)"], rows)


def _gainful(family: Family, settings: Settings) -> Iterator[tuple[Network, dict[str, int]]]:
    for _, network, _ in draws(family, settings.seed):
        if not (orthogonal := solve(network, scheme="tdma")).optimal:
            results = {name: solve(network, scheme=name, engine="exact", time_limit=2) for name in ("osia", "ssia")}
            reached = {name: result.dimensions or 0 for name, result in (results | {"tdma": orthogonal}).items()}
            if reached["ssia"] < reached["tdma"]:
                yield network, reached


def _counts(networks: Sequence[Network], lines: list[tuple[str, str, int, dict[str, int]]], settings: Settings) -> str:
    """Count the networks that reach each DoF: by the policy, by `auto`, and in the paper's own sample."""
    rows = []
    for name, scheme, streams, paper in lines:
        for dof, theirs in paper.items():
            asked = {"scheme": scheme, "streams": streams, "dimensions": int(streams / Fraction(dof))}
            reached = [sum(_solved(networks, settings, engine, **asked)) for engine in ("policy", "auto")]
            rows.append([name, dof, *reached, theirs])
    return markdown_table([f"Of {len(networks)}", "DoF", "Policy", "auto", "Paper"], rows)


def _solved(networks: Sequence[Network], settings: Settings, engine: str, **asked: Any) -> list[bool]:
    return [result.status == "solved" for result in solve_many(networks, **asked, **_options(settings, engine))]


def _options(settings: Settings, engine: str) -> dict[str, Any]:
    return {"engine": engine, "seed": settings.seed, "policy": settings.policy if engine == "policy" else None}
