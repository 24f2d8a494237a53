"""The peers, which use nothing of LCG's: networkx's SLI, and a short script around CaDiCaL that colours exactly."""

import json
import math
import time

import networkx as nx
from pysat.solvers import Cadical153


def networkx_sli(graph: nx.Graph) -> int:
    """Count the colours that networkx's SLI takes."""
    return max(nx.greedy_color(graph, "smallest_last", interchange=True).values()) + 1


def plain_coloring(size: int, arcs: list[list[int]], seconds: float = math.inf, shortcut: bool = True) -> list[int]:
    """Pre-colour a greedy clique, and raise K from its size until the solver finds a colouring.

    With the `shortcut`, colour greedily first and lower K from there. Most small graphs then need no solver.
    """
    deadline = time.monotonic() + seconds
    neighbors: list[set[int]] = [set() for _ in range(size)]
    for u, v in arcs:
        neighbors[u].add(v)
        neighbors[v].add(u)
    order, colors = sorted(range(size), key=lambda v: -len(neighbors[v])), [-1] * size
    clique = max((_clique(neighbors, v) for v in order[:50]), key=len)
    if not shortcut:
        return next(filter(None, (_solved(neighbors, k, clique, math.inf) for k in range(len(clique), size + 1))))
    for v in order:
        colors[v] = min(set(range(len(neighbors[v]) + 1)) - {colors[u] for u in neighbors[v]})
    while max(colors) >= len(clique) and (fewer := _solved(neighbors, max(colors), clique, deadline)):
        colors = fewer
    return colors


def plain_line(line: str, shortcut: bool) -> str:
    """Read a request, colour it, check the colouring and write it."""
    request = json.loads(line)
    colors = plain_coloring(request["messages"], request["arcs"], shortcut=shortcut)
    if any(colors[u] == colors[v] for u, v in request["arcs"]):
        raise RuntimeError("the plain model's colouring has a clash")
    return json.dumps({"dimensions": len(set(colors)), "colors": colors})


def _solved(neighbors: list[set[int]], palette: int, clique: list[int], deadline: float) -> list[int] | None:
    with Cadical153() as solver:
        for v, others in enumerate(neighbors):
            solver.add_clause(list(range(v * palette + 1, (v + 1) * palette + 1)))
            for u in others:
                for c in range(1, palette + 1) if u > v else ():
                    solver.add_clause([-u * palette - c, -v * palette - c])
        for color, v in enumerate(clique, 1):
            solver.add_clause([v * palette + color])
        found = None
        while found is None and time.monotonic() < deadline:
            solver.conf_budget(2000)
            found = solver.solve_limited()
        model = solver.get_model() if found else None
    return model and [next(c for c in range(palette) if model[v * palette + c] > 0) for v in range(len(neighbors))]


def _clique(neighbors: list[set[int]], first: int) -> list[int]:
    clique, candidates = [first], neighbors[first]
    while candidates:
        clique.append(max(candidates, key=lambda v: len(neighbors[v])))
        candidates = candidates & neighbors[clique[-1]]
    return clique
