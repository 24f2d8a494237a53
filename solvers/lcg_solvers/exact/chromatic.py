"""Compute the exact chromatic number, for labelling data sets."""

from contextlib import suppress
from typing import Literal

from lcg_core.problem.network import Ints, Network
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.exact.coloring import coloring_formula
from lcg_solvers.exact.formula import GurobiRefusedError, Verdict, decide
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.structure.cliques import largest_clique

Labeller = Literal["auto", "open", "gurobi"]

BACKTRACKING_WORK = 20_000_000  # About 20 ms. What takes longer goes to SAT, which learns from its dead ends.
EVERY = range(2**62)


def chromatic_number(network: Network, solver: Labeller = "open", among: range = EVERY) -> int | None:
    """Return χ, with direction ignored, or None as soon as it is known not to lie `among` the wanted values.

    A clique and a greedy colouring settle most networks. `auto` gives the rest to Gurobi where it is
    installed and its licence takes the model, and otherwise to the open solvers.
    """
    colors = int(dsatur(network).max()) + 1
    if colors < among.start:
        return None
    clique = largest_clique(network, enough=min(colors, among.stop)).messages
    if len(clique) >= among.stop:
        return None
    while colors > len(clique) and colors >= among.start:
        if isinstance(better := _color(network, colors - 1, clique, solver), Verdict):
            break
        colors = len(set(better.tolist()))
    return colors if colors in among else None


def _color(network: Network, colors: int, clique: list[int], solver: Labeller) -> Ints | Verdict:
    if solver == "gurobi":
        return decide(coloring_formula(network, colors, clique), "gurobi")
    if solver == "auto":
        with suppress(GurobiRefusedError):
            return _color(network, colors, clique, "gurobi")
    quick = backtrack(network, colors, clique, BACKTRACKING_WORK)
    return decide(coloring_formula(network, colors, clique)) if quick is Verdict.UNDECIDED else quick
