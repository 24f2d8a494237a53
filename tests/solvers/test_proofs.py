"""Proofs are found, trimmed and checked, and agree with the whole linear programme."""

from fractions import Fraction
from itertools import islice

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import known
import lcg
from known import PENTAGON, holding, network, networks, plain_proved, random_network, ring, shuffled
from lcg_core.answers.bound import Bound
from lcg_core.answers.proof import Step
from lcg_core.verifiers.proof import proof_fault
from lcg_solvers.bounds.floors import NeedSets, descent, floor_of, new_floors
from lcg_solvers.bounds.tightening import proving
from lcg_solvers.structure.cliques import largest_acyclic


def searched(graph, steps=40):
    """The bound of the proof search alone, with no scheme but a greedy colouring to stop it."""
    list(islice(proving(context := known.context(graph)), steps))
    return context.state.bound


def fault(graph, bound, steps=None, dof=None):
    return proof_fault(
        graph, bound.messages, steps or [step.to_list() for step in bound.steps(graph)], dof or bound.dof
    )


@pytest.fixture(scope="module")
def proved():
    """Small networks whose Shannon bound is below the acyclic one, each with the search's bound and the whole LP's."""
    graphs = [random_network(7 + seed % 2, 0.35 + seed % 4 / 10, seed) for seed in range(500)]
    graphs += [lcg.Network.from_edges(8, random_network(8, 0.25, seed).arcs) for seed in range(200)]
    graphs = [graph for graph in graphs if lcg.solve(graph, scheme="osia").optimal is False]
    cases = [(graph, bound, known.shannon(graph)) for graph in graphs if (bound := searched(graph)).proof]
    assert len(cases) >= 10
    return cases


def test_the_search_is_never_below_the_whole_programme_and_nearly_always_meets_it(proved):
    assert all(bound.dof >= whole and fault(graph, bound) is None for graph, bound, whole in proved)
    assert sum(bound.dof == whole for _, bound, whole in proved) >= 0.9 * len(proved)


@settings(max_examples=25)
@given(networks(12))
def test_no_proof_is_below_a_verified_scheme(graph):
    result = lcg.solve(graph, engine="search", time_limit=0.05)  # This engine knows no Shannon bound.
    assert known.decodes(graph, result.precoders)
    assert searched(graph, 15).dof >= result.dof


def test_a_corrupted_proof_is_refused_or_proves_only_what_is_true(proved):
    rng, outcomes = np.random.default_rng(0), []
    for graph, bound, whole in proved * 30:
        steps = [step.to_list() for step in bound.proof]
        step, v = steps[rng.integers(len(steps))], int(rng.choice(bound.messages))
        match rng.integers(5):
            case 0:
                step[1] += int(rng.choice([-2, -1, 1, 5]))
            case 1:
                step[2] = v if step[0] == "decode" else sorted({*step[2]} ^ {v})
            case 2:
                step[3] = sorted({*step[3]} ^ {v})
            case 3:
                step[0], step[2] = ("merge", [step[2]]) if step[0] == "decode" else ("subset", step[2])
            case _:
                steps.remove(step)
        assert fault(graph, bound, steps, whole - Fraction(1, 10**6))
        outcomes.append(accepted := fault(graph, bound, steps, Fraction(10**6)) is None)
        if accepted:
            assert (dof := plain_proved(graph, steps)) >= whole
            assert fault(graph, bound, steps, dof) is None
            assert fault(graph, bound, steps, min(dof, 1) - Fraction(1, 10**6))
    assert 0 < sum(outcomes) < len(outcomes)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (["decode", 0, 0, [0]], "weight must be positive"),
        (["decode", 1, 0, [1]], "message 0 is not in its last set"),
        (["subset", 1, [0, 1], [1]], "message 0 is not in its last set"),
        (["merge", 1, [0], [7]], "names message 7"),
        (["merge", 1, [0], [1]], "no decode step"),
        (["decode", 1, 0, [0]], "prove 1, not 2/5"),
    ],
)
def test_the_checker_names_the_fault(step, cause):
    assert cause in proof_fault(network(PENTAGON), range(5), [step], Fraction(2, 5))


def test_trimming_drops_padding_and_needless_messages(proved):
    for graph, bound, _ in proved:
        larger, extra = lcg.Network.from_arcs(graph.messages + 1, graph.arcs), frozenset([graph.messages])
        padded = [step._replace(weight=3 * step.weight) for step in bound.proof * 2]
        padded += [Step("subset", 4, frozenset(), extra), Step("merge", 1, extra, frozenset(bound.messages))]
        assert Bound.shannon(larger, padded) == bound


@given(networks(14), st.integers(0, 2**14 - 1))
def test_a_floor_is_the_largest_acyclic_set_and_its_descent_reaches_it(graph, members):
    floors, members = new_floors(NeedSets.of(graph)), members % 2**graph.messages or 1
    part = graph.subnetwork(np.flatnonzero(members >> np.arange(graph.messages) & 1))
    floors.keys[0] = -1  # The empty set has no floor, even once another set has taken its place in the table.
    assert floor_of(floors, members) == len(descent(floors, members)[0]) == len(largest_acyclic(part).messages)


@pytest.mark.parametrize(
    ("graph", "dof"),
    [(network(ring(45, 1, 44)), "22/45"), (holding(nx.cycle_graph(15)), "2/15"), (holding(nx.petersen_graph()), "1/5")],
)
def test_proofs_on_many_messages(graph, dof):
    result = lcg.solve(graph := shuffled(graph), time_limit=100)
    assert (result.dof, result.optimal) == (Fraction(dof), True)
    assert plain_proved(graph, result.to_dict()["bound"]["proof"]) == result.dof


def test_a_proof_is_found_among_more_messages_than_fit_a_word():
    graph = shuffled(lcg.Network.from_networkx(nx.disjoint_union(nx.cycle_graph(90), nx.cycle_graph(7))))
    assert searched(graph, 300).dof == Fraction(3, 7)
