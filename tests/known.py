"""Networks with known answers, random ones, and plain versions of the mathematics."""

from fractions import Fraction
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.sparse import coo_array

from lcg_core.problem.network import Network
from lcg_core.runtime.clock import Clock
from lcg_solvers.context import Context
from lcg_solvers.portfolio import Portfolio
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.state import Question, SearchState
from lcg_solvers.structure.reduction import Reduction

ROOT = Path(__file__).parents[1]
IMPORTABLE = [ROOT / "examples", ROOT / "tests" / "jobs"]  # The folders of users' networks and of jobs


def ring(size, *steps):
    return {"messages": size, "arcs": [[v, (v + step) % size] for v in range(size) for step in steps]}


DIRECTED_RING = ring(5, 1)  # tdma 1/3, osia 1/2
PENTAGON = ring(5, 1, 4)  # scalar 1/3, two streams 2/5
TRIANGLE_HEARD = {"messages": 4, "arcs": [*ring(3, 1)["arcs"], [0, 3], [1, 3], [2, 3]]}  # osia 1/4, ssia 1/3


def network(fields):
    return Network.from_arcs(fields["messages"], fields["arcs"])


def request(network):
    return {"messages": network.messages, "arcs": network.arcs.tolist()}


def random_network(size, density, seed):
    return Network.from_arcs(size, np.argwhere(np.random.default_rng(seed).random((size, size)) < density))


def networks(most=7):
    return st.builds(
        random_network, st.integers(1, most), st.sampled_from([0.15, 0.3, 0.45, 0.6, 0.8]), st.integers(0, 10**6)
    )


def context(network, streams=None):
    """What a method is given, where only a greedy colouring has been found so far."""

    def solve_part(part):
        yield Portfolio(part, Clock(100), 0).run() or 0

    (state := SearchState(network, Question(streams=streams))).offer_coloring(dsatur(network), "search")
    rng = np.random.default_rng(0)
    return Context(state, Reduction.of(network), Clock(100), rng, ("search", "exact"), "cadical", solve_part)


def heard(network):
    return [{u for u, w in network.arcs.tolist() if w == v} for v in range(network.messages)]


def rank(vectors):
    rows, found = [[Fraction(int(a)) for a in vector] for vector in vectors], 0
    while rows := [row for row in rows if any(row)]:
        top = rows.pop()
        column = next(i for i, a in enumerate(top) if a)
        rows = [[a - t * row[column] / top[column] for a, t in zip(row, top, strict=True)] for row in rows]
        found += 1
    return found


def decodes(network, precoders):
    for own, others in zip(precoders, heard(network), strict=True):
        noise = [vector for u in others for vector in precoders[u]]
        if rank([*noise, *own]) - rank(noise) != len(own):
            return False
    return True


def proper_colorings(network):
    """Each one once, up to the names of the colours."""
    edges = {frozenset(arc) for arc in network.arcs.tolist()}
    colorings = [[]]
    for v in range(network.messages):
        colorings = [
            [*colors, c]
            for colors in colorings
            for c in range(max(colors, default=-1) + 2)
            if not any(colors[u] == c and {u, v} in edges for u in range(v))
        ]
    return colorings


def chromatic(network):
    return min(max(colors) + 1 for colors in proper_colorings(network))


def local_chromatic(network):
    closed = [others | {v} for v, others in enumerate(heard(network))]
    return min(max(len({colors[u] for u in seen}) for seen in closed) for colors in proper_colorings(network))


def longest_acyclic(network):
    hears = heard(network)
    for size in range(network.messages, 0, -1):
        if any(
            all(u in hears[v] for u, v in combinations(order, 2))
            for order in permutations(range(network.messages), size)
        ):
            return size
    return 0


def shannon(network):
    """The whole polymatroid programme of the matching index-coding problem, with one variable for every set."""
    size, full = network.messages, 2**network.messages - 1
    rows = [([(full, -1)], -size)]
    for v, others in enumerate(heard(network)):
        held = full - (1 << v) - sum(1 << u for u in others)
        rows += [
            ([(held | 1 << v, 1), (held, -1)], 0),
            ([(1 << v, 1), (0, -1)], 1),
            ([(full - (1 << v), 1), (full, -1)], 0),
        ]
    for a, b in combinations(1 << np.arange(size), 2):
        rows += [([(s | a | b, 1), (s, 1), (s | a, -1), (s | b, -1)], 0) for s in range(full + 1) if not s & (a | b)]
    places, subsets, signs = zip(*((i, *term) for i, (terms, _) in enumerate(rows) for term in terms), strict=True)
    matrix = coo_array((signs, (places, subsets)), shape=(len(rows), full + 1))
    least = linprog(np.arange(full + 1) == 0, matrix, [limit for _, limit in rows]).fun
    return Fraction(1 / least).limit_denominator(1000)


def holding(graph):
    """The network of receivers that hold their in-neighbours in a networkx graph, and hear all the rest."""
    return Network.from_networkx(graph).complement()


def shuffled(network, seed=0):
    return network.subnetwork(np.random.default_rng(seed).permutation(network.messages))


def plain_proved(network, steps):
    """The DoF that steps in JSON's form add up to, written out with one variable for each set."""
    hears, left, right = heard(network), {}, 0
    for rule, weight, first, second in steps:
        a, b = frozenset([first] if rule == "decode" else first), frozenset(second)
        if rule == "merge":
            terms = [(a, 1), (b, 1), (a | b, -1), (a & b, -1)]
        else:
            terms = [(b, 1), (b & hears[first] if rule == "decode" else a, -1)]
        for members, sign in terms:
            left[members] = left.get(members, 0) + sign * weight
        right += weight * (rule == "decode")
    return Fraction(sum(max(0, c) for members, c in left.items() if members), right)
