"""The methods for long index codes, against brute force and codes whose length is known."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import general
import lcg
from lcg_benchmarks.textbook import clique_and_cycle_cover
from lcg_core.answers.scheme import Scheme
from lcg_core.families import IndexCoding
from lcg_core.problem.network import Network
from lcg_core.verifiers.ranks import MOST_FEW_DIMENSIONS, exact_ranks
from lcg_core.verifiers.scheme import acyclic_bound_fault, decoding_fault
from lcg_solvers.side_information.blocks import Block, ends_of, joined, scheme_of, split
from lcg_solvers.side_information.chain import annealed_chain, first_chain
from lcg_solvers.side_information.cover import Cover
from lcg_solvers.side_information.rewiring import Rewiring

UNWEIGHTED = general.problems(7, heaviest=(1,))


def by_what_is_heard(request):
    everything = set(range(request["messages"]))
    receivers = [{"wants": one["wants"], "hears": [*everything - {*one["knows"]}]} for one in request["receivers"]]
    return general.network(request | {"receivers": receivers})


def returned(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def planted(size, seed):
    """Disjoint cycles, and further side information that leaves no cycle without one of their first messages."""
    rng, firsts = np.random.default_rng(seed), np.arange(0, size, 6)
    held, rank = [{v + 1 if (v + 1) % 6 else v - 5} for v in range(size)], np.sort(rng.random((size // 6, 6))).ravel()
    for v, u in rng.integers(size, size=(2 * size, 2)).tolist():
        if u != v and (v in firsts or u in firsts or rank[v] < rank[u]):
            held[v].add(u)
    return {"side_information": [sorted(own) for own in held]}, size - len(firsts)


@given(general.problems(6), st.integers(1, 2))
def test_a_network_is_the_same_whether_it_says_what_is_held_or_what_is_heard(request, streams):
    def views(network):
        rows = [network.heard_at(k).tolist() for k in range(len(network.wants.wanted))]
        lists = [network.arcs, *network.wants, *network.held, *network.needs.heard, *network.needs.touched]
        return rows, [one.tolist() for one in lists], network.split_size(), round(network.held_share, 9)

    holding, hearing = general.network(request), by_what_is_heard(request)
    assert (holding.holding, hearing.holding) == (True, False)
    assert sorted(zip(holding.wants.wanted.tolist(), views(holding)[0], strict=True)) == sorted(
        (v, sorted(heard)) for v, heard in general.needs(request)
    )
    for change in (replace, lambda one: one.split(streams), lambda one: one.subnetwork(np.array([1, 0]))):
        if change(holding).messages > 1:
            assert views(change(holding)) == views(change(hearing))


@given(st.integers(0, 10**6), st.sampled_from([None, 2, 3, 1009, 2**31 - 1]), st.sampled_from([0, 0.1, 0.5]))
def test_ranks_in_many_dimensions_are_those_of_plain_elimination(seed, field, mixed):
    rng, weights = np.random.default_rng(seed), [2, 0, 1, 3, 1, 2]
    units = np.eye(7, MOST_FEW_DIMENSIONS + 1, -1, dtype=np.int64)
    vectors = (units[rng.integers(7, size=9)] - units[rng.integers(7, size=9)]) * rng.integers(1, 3, size=(9, 1))
    vectors[:, :6] += rng.integers(-1, 2, size=(9, 6)) * (rng.random((9, 1)) < mixed)
    vectors = vectors % field if field else vectors
    ranks = exact_ranks(Network.from_arcs(6, []).asking(weights, field), vectors[:, None])
    owners = np.arange(6).repeat(weights)
    for v in range(6):
        heard = np.setdiff1d(np.flatnonzero(rng.random(6) < 0.7), v)
        noise, both = (vectors[np.isin(owners, some), :6] for some in (heard, [*heard, v]))
        assert ranks(v, heard) == general.rank(both, field) - general.rank(noise, field)


@given(general.problems(5), st.randoms())
def test_the_verifier_reads_side_information_as_it_reads_arcs(request, random):
    networks, size = (general.network(request), by_what_is_heard(request)), request["messages"]
    chain = random.sample(range(size), random.randint(1, size))
    slots = np.eye(size, dtype=np.int64)[[random.randrange(size) for _ in range(sum(general.weights(request)))], None]
    assert len({acyclic_bound_fault(network, chain, Fraction(1)) for network in networks}) == 1
    assert len({decoding_fault(network, slots) for network in networks}) == 1


@given(general.problems(5, heaviest=(1, 3)))
def test_annealing_finds_the_heaviest_chain(request):
    network = general.network(request)
    assert general.chain_bound(request, first_chain(network))
    chain = returned(annealed_chain(network, np.random.default_rng(0), 50, 20_000))
    assert general.chain_bound(request, chain) >= general.best_chain_bound(request)
    if network.weights is None:
        assert general.chain_bound(request, chain) == general.best_chain_bound(request)


@given(UNWEIGHTED)
def test_a_cover_decodes_and_saves_what_it_says(request):
    network, rng = general.network(request), np.random.default_rng(0)
    (cover := Cover(network, rng)).run(100_000)
    for block in (cover.block(), joined(split(*cover.block()[:2]), rng)):
        assert general.decodes(request, (scheme := scheme_of(block)).precoders)
        assert scheme.dimensions == network.messages - cover.saved
        assert np.array_equal(
            np.sort(ends_of(scheme.precoders[:, 0], None)), np.sort(block.ends[block.messages.argsort()])
        )
    colors = cover.cliques
    assert all(colors[u] != colors[v] for u, v in network.arcs)


@given(UNWEIGHTED, st.booleans())
def test_rewiring_returns_only_graphs_that_decode(request, is_holding):
    network = general.network(request) if is_holding else by_what_is_heard(request)
    search, messages = Rewiring(network, np.random.default_rng(0)), np.arange(network.messages)
    ends = np.column_stack([0 * messages, messages + 1])
    while ends.max() > 1 and (ends := search.repaired(search.merged(ends), 100_000)) is not None:
        assert general.decodes(request, scheme_of(Block(messages, ends, ends.max())).precoders)


def test_rewiring_saves_two_where_every_two_cycles_meet():
    """Messages 0, 1 and 2 would be a clique, but for a further message on each way around."""
    network = Network.from_side_information([[3, 2], [4, 0], [5, 1], [1], [2], [0]])
    (cover := Cover(network, rng := np.random.default_rng(0))).run(1_000_000)
    search = Rewiring(network, rng)
    ends = search.repaired(search.merged(cover.block().ends), 100_000_000)
    assert (cover.saved, ends.max()) == (1, 4)
    assert decoding_fault(network, scheme_of(Block(np.arange(6), ends, 4)).precoders) is None


@pytest.mark.parametrize("options", [{}, {"field": 3, "streams": 2}, {"weights": [2, 2, 2, 2, 2, 2, 1] + [1] * 233}])
def test_a_planted_code_is_found_and_checked_without_the_conflict_graph(options, monkeypatch):
    missing_links = Network._missing_links  # A small part may have its own.
    monkeypatch.setattr(Network, "_missing_links", lambda part: missing_links(part) if part.messages < 240 else None)
    request, least = planted(240, 0)
    if "weights" in options:  # The first cycle is doubled, and has no other side information.
        held = [[u for u in own if (u < 6) == (v < 6)] for v, own in enumerate(request["side_information"])]
        request, least = {"side_information": [[(v + 1) % 6] for v in range(6)] + held[6:]}, least + 5
    result = lcg.solve(request, time_limit=60, **options)
    assert (result.broadcast_rate, result.optimal) == (least, True)
    assert (verdict := lcg.verify(request, result)).valid
    assert not verdict.unchecked


@pytest.mark.parametrize(("last", "least"), [([], 1000), ([0], 999)])
def test_a_long_path_or_ring_is_settled(last, least):
    result = lcg.solve({"side_information": [[v + 1] for v in range(999)] + [last]})
    assert (result.dimensions, result.optimal) == (least, True)


@pytest.mark.parametrize(("field", "beyond"), [(2, 10), (5, 5), (None, 0)])
def test_many_receivers_need_no_more_than_a_random_code(field, beyond):
    """Each of 1,000 receivers lacks 220 messages, and a random code takes about log(1,000) further dimensions."""
    rng = np.random.default_rng(0)
    held = [rng.permutation(np.delete(np.arange(250), j % 250))[:30].tolist() for j in range(1000)]
    request = {"messages": 250, "receivers": [{"wants": [j % 250], "knows": own} for j, own in enumerate(held)]}
    assert lcg.solve(request, field=field, dimensions=220 + beyond, time_limit=60).status == "solved"


def test_bytes_pass_through_a_code_of_300_messages():
    network = IndexCoding(size=300, probability=0.02).draw(rng := np.random.default_rng(0)).asking(field=2)
    code, messages = lcg.code(network, lcg.solve(network, dimensions=245)), [rng.bytes(9) for _ in range(300)]
    broadcast = code.encode(messages)
    assert len(broadcast.transmissions) <= 245
    for v in range(300):
        assert code.decode(v, broadcast, {u: messages[u] for u in network.held.row(v).tolist()}) == {v: messages[v]}


@pytest.mark.parametrize(
    ("count", "options", "rate"),
    [(20, {"field": 2}, 50), (44, {}, 110), (3, {"weights": [2] * 5 + [0] * 5 + [1] * 5}, Fraction(15, 2))],
)
def test_the_bounds_of_separate_pentagons_add_up(count, options, rate):
    """Message 0 has a second receiver, which comes first and holds everything."""
    held = [[v - v % 5 + (v + step) % 5 for step in (1, 4)] for v in range(5 * count)]
    receivers = [{"wants": [0], "knows": [1, 2, 3, 4]}, *({"wants": [v], "knows": own} for v, own in enumerate(held))]
    result = lcg.solve(request := {"messages": 5 * count, "receivers": receivers}, time_limit=60, **options)
    assert (result.broadcast_rate, result.optimal) == (rate, True)
    assert lcg.verify(request, result.to_dict() | {"orthogonal": None, "orthogonal_optimal": None}, **options).valid


def test_with_no_time_at_all_a_code_is_no_longer_than_the_textbooks():
    network = IndexCoding(size=250, probability=0.02).draw(np.random.default_rng(0))
    holds = np.zeros((250, 250), bool)
    holds[network.held.pairs()] = True
    assert lcg.solve(network, field=2, time_limit=1e-6).dimensions <= clique_and_cycle_cover(holds)


@pytest.mark.parametrize("share", [0.3, 0.5])
def test_the_largest_cliques_are_taken_first(share):
    """Thirty cliques of 12 hide among smaller ones, which a greedy colouring takes."""
    rng, planted = np.random.default_rng(0), np.arange(360) % 30
    holds = (rng.random((360, 360)) < share) | (planted[:, None] == planted)
    network = Network.from_arcs(360, np.argwhere(holds)).complement()
    assert Cover(network, rng).saved == 330


def test_a_small_field_does_not_multiply_a_long_colouring():
    network = IndexCoding(size=100, probability=0.1).draw(np.random.default_rng(0)).asking(field=2)
    assert (scheme := Scheme.aligned(network, np.arange(100)[:, None])).precoders.shape[1:] == (1, 99)
    assert decoding_fault(network, scheme.precoders) is None


def test_a_long_chain_is_explained_in_words():
    request = {"side_information": [[(v + 1) % 300] for v in range(300)]}
    explanation = str(lcg.explain(request, lcg.solve(request)))
    assert explanation.endswith("for 299 units in all, and the DoF is at most 1/299.")
    assert len(explanation) < 2000


def test_too_many_messages_are_refused_before_anything_of_that_size_is_built():
    with pytest.raises(lcg.InputError, match="about 7,000 messages"):
        lcg.solve({"side_information": [[]] * 8000})
