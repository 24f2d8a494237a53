import sys
from fractions import Fraction
from itertools import combinations, count, permutations, product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import known
from known import PENTAGON, TRIANGLE_HEARD, decodes, network, networks, random_network, ring
from lcg_core.answers.scheme import Scheme
from lcg_core.families import ErdosRenyi, Groupcast
from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import acyclic_bound_fault, decoding_fault
from lcg_solvers.bounds.shannon import shannon_bound
from lcg_solvers.exact.backtrack import backtrack
from lcg_solvers.exact.chromatic import chromatic_number
from lcg_solvers.exact.coloring import coloring_formula, local_coloring_formula
from lcg_solvers.exact.formula import GurobiRefusedError, Verdict, decide
from lcg_solvers.exact.subspace import subspace_formula
from lcg_solvers.search.baselines import sli
from lcg_solvers.search.dsatur import dsatur
from lcg_solvers.search.local import LocalSearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.search.tabu import TabuSearch
from lcg_solvers.search.time_slots import TimeSlotSearch
from lcg_solvers.structure.cliques import largest_acyclic, largest_clique
from lcg_solvers.structure.reduction import Reduction

WORK = 10**7


def rng():
    return np.random.default_rng(0)


def palette(graph, colors):
    assert all(colors[u] != colors[v] for u, v in graph.arcs)
    return len(set(colors.tolist()))


def local_palette(graph, colors):
    palette(graph, colors)
    return Scheme.aligned(graph, colors[:, None]).dimensions


@given(networks())
def test_the_largest_acyclic_set(graph):
    found = largest_acyclic(graph)
    assert (len(found.messages), found.largest) == (known.longest_acyclic(graph), True)
    assert acyclic_bound_fault(graph, found.messages, Fraction(1, len(found.messages))) is None


@given(networks(30))
def test_the_largest_clique(graph):
    clique, undirected = largest_clique(graph).messages, nx.Graph(graph.to_networkx())
    assert len(clique) == max(map(len, nx.find_cliques(undirected)))
    assert all(undirected.has_edge(*pair) for pair in combinations(clique, 2))


def test_a_search_that_runs_out_of_work_does_not_claim_the_largest():
    assert not largest_clique(random_network(200, 0.5, 0), work=1000).largest


@given(networks(8))
def test_every_way_to_colour(graph):
    least, clique = known.chromatic(graph), largest_clique(graph).messages
    assert chromatic_number(graph) == least <= palette(graph, dsatur(graph))
    assert palette(graph, TabuSearch(graph, least, rng()).run(WORK)) == least
    for exact in (lambda k: backtrack(graph, k, clique, WORK), lambda k: decide(coloring_formula(graph, k, clique))):
        assert palette(graph, exact(least)) == least
        assert least == 1 or exact(least - 1) is Verdict.IMPOSSIBLE


@pytest.mark.parametrize("seed", range(60))
def test_backjumping_agrees_with_the_model_on_sparse_networks(seed):
    graph = random_network(30 + seed, (2 + seed % 4) / (30 + seed), seed)
    for colors in range(2, 6):
        found, modelled = backtrack(graph, colors, [], 100 * WORK), decide(coloring_formula(graph, colors, []))
        assert found is Verdict.IMPOSSIBLE if modelled is Verdict.IMPOSSIBLE else palette(graph, found) <= colors


@given(networks(30))
def test_dsatur_is_the_plain_rule(graph):
    neighbors, colors = nx.Graph(graph.to_networkx()), {}
    while waiting := [v for v in range(graph.messages) if v not in colors]:
        seen = {v: {colors[u] for u in neighbors[v] if u in colors} for v in waiting}
        v = max(waiting, key=lambda v: (len(seen[v]), len(neighbors[v]), -v))
        colors[v] = min(set(range(graph.messages)) - seen[v])
    assert dict(enumerate(dsatur(graph).tolist())) == colors


@given(networks(30))
def test_sli_stays_within_the_degeneracy(graph):
    assert palette(graph, sli(graph)) <= max(nx.core_number(nx.Graph(graph.to_networkx())).values()) + 1


@given(networks(7))
def test_every_way_to_colour_locally(graph):
    least, size, clique = known.local_chromatic(graph), graph.messages, largest_clique(graph).messages
    assert local_palette(graph, decide(local_coloring_formula(graph, size, least, clique))) == least
    assert local_palette(graph, LocalSearch(graph, size, least, rng()).run(WORK)) == least
    if least > 1:
        assert decide(local_coloring_formula(graph, size, least - 1, clique)) is Verdict.IMPOSSIBLE
        assert LocalSearch(graph, size, least - 1, rng()).run(WORK // 100) is None


@pytest.mark.parametrize("seed", range(24))
def test_the_search_for_time_slots_finds_them_just_where_they_exist(seed):
    plain, groupcast = random_network(6, 0.8, seed), Groupcast(size=6).draw(np.random.default_rng(seed))
    graph, antennas = (plain, groupcast, random_network(3, 0.7, seed).split(2))[seed % 3], 2 + seed // 18

    def valid(vectors):
        return decoding_fault(graph, vectors[:, None], antennas=antennas) is None

    for slots in count(1):
        exists = any(valid(np.array(vectors)) for vectors in product(np.eye(slots, dtype=int), repeat=6))
        found = TimeSlotSearch(graph, slots, antennas, rng()).run(WORK // 10)
        if exists:
            assert valid(found)
            break
        assert found is None


@given(networks(7))
def test_subspace_search_and_the_model_agree_and_decode(graph):
    acyclic = largest_acyclic(graph).messages
    for dimensions in (len(acyclic), len(acyclic) + 1):
        modelled = decide(subspace_formula(graph, dimensions, acyclic))
        searched = SubspaceSearch(graph, dimensions, rng()).run(WORK)
        assert modelled is Verdict.IMPOSSIBLE or (searched is not None and decodes(graph, modelled[:, None]))
        assert searched is None or decodes(graph, searched[:, None])


@given(networks(4))
def test_the_subspace_model_finds_what_brute_force_over_binary_vectors_finds(graph):
    reachable = any(
        decodes(graph, np.array(vectors)[:, None])
        for vectors in product([[1, 0], [0, 1], [1, 1]], repeat=graph.messages)
    )
    assert not reachable or decide(subspace_formula(graph, 2, [])) is not Verdict.IMPOSSIBLE


def test_search_goes_beyond_binary_vectors():
    """Message (a, b) hears every (b, c). That needs four directions in the plane, and 0/1 vectors have three."""
    pairs = list(permutations(range(4), 2))
    graph = Network.from_arcs(
        12, [[i, j] for i, (b, _) in enumerate(pairs) for j, pair in enumerate(pairs) if pair[1] == b]
    )
    vectors = SubspaceSearch(graph, 2, rng()).run(10 * WORK)
    assert decodes(graph, vectors[:, None])
    assert not set(vectors.ravel().tolist()) <= {0, 1}


@settings(max_examples=30)
@given(networks(6))
def test_the_shannon_bound_is_that_of_the_plain_programme(graph):
    assert shannon_bound(graph) == known.shannon(graph)


@pytest.mark.parametrize(
    ("fields", "dof"), [(PENTAGON, "2/5"), (ring(11, 1, 10), "5/11"), (TRIANGLE_HEARD, "1/3"), (ring(1), "1")]
)
def test_known_shannon_bounds(fields, dof):
    assert shannon_bound(network(fields)) == Fraction(dof)


@given(networks(8))
def test_the_reduction_changes_no_optimum_and_its_schemes_lift(graph):
    reduction = Reduction.of(graph)
    assert known.local_chromatic(reduction.network) == known.local_chromatic(graph)
    assert (
        palette(graph, reduction.lift(dsatur(reduction.network), 1))
        >= known.chromatic(reduction.network)
        == known.chromatic(graph)
    )


def test_the_reduction_shrinks_each_tree_to_a_pair():
    assert Reduction.of(Network.from_edges(7, [[0, 1], [1, 2], [2, 3], [4, 5]])).network.messages == 4


def test_gurobi_and_the_open_solvers_give_the_same_labels(capfd):
    pytest.importorskip("gurobipy")
    small = [random_network(14, 0.3, seed) for seed in range(25)] + [network(PENTAGON)]
    large = Network.from_networkx(nx.disjoint_union_all([nx.mycielski_graph(4)] * 60))
    assert [chromatic_number(graph, "gurobi") for graph in small] == [chromatic_number(graph) for graph in small]
    assert chromatic_number(large, "auto") == 4  # Too large for the licence that comes with gurobipy
    assert capfd.readouterr().out == ""


def test_labels_need_no_gurobi(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert chromatic_number(network(PENTAGON), "auto") == 3
    with pytest.raises(GurobiRefusedError, match="not installed"):
        chromatic_number(network(PENTAGON), "gurobi")


def test_filtering_by_chromatic_number_agrees_with_labelling():
    for graph in (ErdosRenyi(size=20).draw(np.random.default_rng(seed)) for seed in range(40)):
        assert chromatic_number(graph, among=range(5, 6)) == (5 if chromatic_number(graph) == 5 else None)
