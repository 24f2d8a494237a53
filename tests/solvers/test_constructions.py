"""Each direct construction, on its own, reaches what the literature says, under shuffled labels."""

from fractions import Fraction
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import lcg
from known import context, decodes, heard, holding, network, networks, random_network, ring, shuffled
from lcg_core.problem.network import Network
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.scheme import decoding_fault
from lcg_solvers.constructions.alignment import along_alignment_sets
from lcg_solvers.constructions.cyclic import cyclic_schemes, ring_order
from lcg_solvers.constructions.fractional import fractional_coloring
from lcg_solvers.constructions.parts import composing, find_parts, strong_parts, taking_turns
from lcg_solvers.search.binary import BinarySearch
from lcg_solvers.search.lifting import lifted

METHODS = {
    "fractional": fractional_coloring,
    "alignment": along_alignment_sets,
    "cyclic": cyclic_schemes,
    "parts": composing,
    "turns": taking_turns,
}


def built(method, graph, streams=None):
    list(METHODS[method](used := context(graph := shuffled(graph), streams)))
    state = used.state
    assert decoding_fault(graph, state.best.scheme.precoders) is None
    assert (
        proof_fault(graph, state.bound.messages, [s.to_list() for s in state.bound.steps(graph)], state.bound.dof)
        is None
    )
    return state


def neighbours_held(size, before, after):
    return network(ring(size, *(step for step in range(-after, before + 1) if step))).complement()


def alignment_tree(legs, length):
    """Paths of aligned messages leave a hub. A new receiver hears each pair, and the ends of the paths conflict."""
    tree = nx.Graph()
    for leg in range(legs):
        nx.add_path(tree, ["hub", *((leg, i) for i in range(length))])
    graph = nx.DiGraph((end, f"hears {edge}") for edge in tree.edges for end in edge)
    graph.add_edges_from(((leg, length - 1), ((leg + 1) % legs, length - 1)) for leg in range(legs))
    return Network.from_networkx(graph)


ONE_WAY_TRIANGLE = nx.cycle_graph(3, nx.DiGraph)
PENTAGON = nx.DiGraph(nx.cycle_graph(5))


@pytest.mark.parametrize(
    ("method", "graph", "dof"),
    [
        ("fractional", network(ring(19, 1, 18)), "9/19"),
        ("fractional", Network.from_networkx(nx.mycielski_graph(4)), "10/29"),
        ("fractional", neighbours_held(13, 2, 4), "3/11"),
        ("cyclic", neighbours_held(22, 4, 6), "1/4"),
        ("cyclic", neighbours_held(23, 3, 7), "4/19"),
        ("alignment", alignment_tree(3, 2), "4/9"),
        ("alignment", alignment_tree(5, 5), "10/21"),
    ],
)
def test_known_capacities(method, graph, dof):
    assert built(method, graph).best.scheme.dof == Fraction(dof)


@pytest.mark.parametrize(
    ("method", "graph"), [("fractional", network(ring(19, 1, 18))), ("alignment", alignment_tree(5, 5))]
)
def test_the_streams_that_are_asked_for(method, graph):
    assert built(method, graph, streams=7).best.scheme.precoders.shape[1:] == (7, 15)


@pytest.mark.parametrize(
    ("graph", "dof"),
    [
        (holding(nx.lexicographic_product(PENTAGON, PENTAGON)), "4/25"),
        (holding(nx.lexicographic_product(ONE_WAY_TRIANGLE, PENTAGON)), "1/5"),
        (Network.from_networkx(nx.disjoint_union(nx.cycle_graph(9), nx.cycle_graph(7))), "3/7"),
    ],
)
def test_schemes_and_proofs_of_parts_compose(graph, dof):
    state = built("parts", graph)
    assert state.best.scheme.dof == state.bound.dof == Fraction(dof)


def test_parts_that_take_turns_add_up():
    """Some receivers of the pentagon hold messages of the other part, which does not help."""
    side_information = nx.disjoint_union(PENTAGON, nx.complement(nx.DiGraph(nx.cycle_graph(7))))
    side_information.add_edges_from([(0, 6), (2, 9)])
    state = built("turns", holding(side_information))
    assert state.best.scheme.dof == state.bound.dof == Fraction(6, 29)


@given(networks(7))
def test_strong_parts_are_those_of_networkx_and_each_hears_the_earlier_ones(graph):
    parts, hears = [set(part.tolist()) for part in strong_parts(graph)], heard(graph)
    expected = nx.strongly_connected_components(nx.complement(graph.to_networkx()))
    assert sorted(map(sorted, parts)) == sorted(map(sorted, expected))
    assert all(earlier <= hears[v] for earlier, later in combinations(parts, 2) for v in later)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_what_is_built_for_near_relatives_is_valid(method, seed):
    """`built` verifies the scheme and the proof. These are products of random networks, and trees plus an arc."""
    outer, inner = (random_network(3 + seed % 3, 0.5, seed + k).to_networkx() for k in (0, 9))
    tree, extra = alignment_tree(3, 3), np.random.default_rng(seed).integers(19, size=(1, 2))
    for graph in (holding(nx.lexicographic_product(outer, inner)), Network.from_arcs(19, [*tree.arcs, *extra])):
        assert (state := built(method, graph)).best.scheme.dof <= state.bound.dof


@given(networks(7))
def test_parts_are_modules_and_are_found_where_there_are_any(graph):
    hears, everyone = heard(graph), set(range(graph.messages))

    def is_module(part):
        return all(len({(u in hears[w], w in hears[u]) for u in part}) == 1 for w in everyone - set(part))

    parts = [part.tolist() for part in find_parts(graph)]
    assert sorted(v for part in parts for v in part) == sorted(everyone)
    assert all(map(is_module, parts))
    proper = (part for size in range(2, graph.messages) for part in combinations(everyone, size))
    assert (len(parts) < graph.messages) == any(map(is_module, proper))


@pytest.mark.parametrize("seed", range(20))
def test_a_ring_is_found_under_any_labels_and_not_once_it_is_broken(seed):
    size, rng = 8 + 2 * seed, np.random.default_rng(seed)
    graph = shuffled(network(ring(size, *rng.choice(range(1, size), 2 + seed % 5, replace=False))), seed)
    arcs = {(u, v) for u, v in graph.subnetwork(ring_order(graph)).arcs.tolist()}
    assert arcs == {((u + 1) % size, (v + 1) % size) for u, v in arcs}
    assert ring_order(Network.from_arcs(size, graph.arcs[1:])) is None


def test_a_symmetric_network_need_not_be_a_ring():
    assert ring_order(Network.from_networkx(nx.petersen_graph())) is None


@pytest.mark.parametrize("seed", range(30))
def test_binary_schemes_decode_modulo_two_and_their_lifts_over_the_rationals(seed):
    from flint import nmod_mat

    graph, streams = random_network(9, 0.3 + seed % 2 / 10, seed), 1 + seed % 3
    nodes, own = graph.split(streams), lcg.solve(graph, scheme="ssia").dimensions
    binary = BinarySearch(graph, streams, streams * own + (streams > 1), np.random.default_rng(0)).run(10**8)
    for v, others in enumerate(map(list, heard(nodes))):
        ranks = [nmod_mat(binary[rows].tolist(), 2).rank() if rows else 0 for rows in (others, [*others, v])]
        assert ranks[1] == ranks[0] + 1
    vectors, failing = lifted(nodes, binary)
    assert decoding_fault(nodes, vectors[:, None], set(range(nodes.messages)) - set(failing.tolist())) is None


def test_binary_layers_share_the_spare_axis_on_an_odd_ring():
    graph, rng = network(ring(7, 1, 6)), np.random.default_rng(0)
    vectors, failing = lifted(graph.split(3), BinarySearch(graph, 3, 7, rng).run(10**8))
    assert not len(failing)
    assert decodes(graph, vectors.reshape(7, 3, 7))


def test_a_lift_gives_signs_where_they_are_needed_and_reports_where_none_will_do():
    """The points of the Fano plane are messages. For each line, each point off it has a receiver that hears it."""
    points = [[v >> j & 1 for j in range(3)] for v in range(1, 8)]
    lines = sorted({tuple(sorted((a - 1, b - 1, (a ^ b) - 1))) for a, b in permutations(range(1, 8), 2)})
    for count, liftable in ((6, True), (7, False)):
        wanted = sorted({(line, v) for line in lines[:count] for v in range(7) if v not in line})
        graph = Network.from_arcs(7 + len(wanted), [(u, 7 + i) for i, (line, _) in enumerate(wanted) for u in line])
        vectors, failing = lifted(graph, np.array(points + [points[v] for _, v in wanted]))
        assert (len(failing) == 0) == liftable == (decoding_fault(graph, vectors[:, None]) is None)
