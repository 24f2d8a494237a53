"""Time sharing and the star bound, against a linear programme over every set of messages."""

from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import general
import lcg
from lcg.solving.request import stated_network
from lcg_formats.reading import as_document
from lcg_solvers.structure.slots import Slot, dearest

FAN = {"messages": 5, "arcs": [[0, 4], [1, 4], [2, 4], [3, 4]], "antennas": 2}
CYCLE = {"messages": 3, "arcs": [[0, 1], [1, 2], [2, 0]]}


def slots_of(network, antennas):
    wanted, _, heard, _ = network.needs
    source = network.source_of

    def fits(some):
        arriving = [(v, {source[u] for u in heard.row(k) if u in some}) for k, v in enumerate(wanted) if v in some]
        return all(len(others) < antennas and source[v] not in others for v, others in arriving)

    everyone = range(network.messages)
    return [some for size in everyone for some in combinations(everyone, size + 1) if fits(some)]


def best_time_sharing(request, antennas):
    network = stated_network(as_document(request))
    covers = np.array([[v in some for some in slots_of(network, antennas)] for v in range(network.messages)], float)
    time = linprog(np.ones(covers.shape[1]), A_ub=-covers, b_ub=-network.weight_of).fun
    return 1 / Fraction(time).limit_denominator(1000)


@st.composite
def topologies(draw, most=8):
    """Some sources send two messages."""
    rng, size = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(4, most))
    sources = np.where(rng.random(size) < draw(st.sampled_from([0, 0.3])), 0, np.arange(size))
    links = rng.random((size, size)) < rng.uniform(0.2, 0.9)
    links[np.arange(size), sources] = True
    return {"topology": links.astype(int).tolist(), "demands": [[int(s), j] for j, s in enumerate(sources)]}


@settings(max_examples=30)
@given(topologies() | general.problems(5, fields=(None,)), st.integers(1, 3))
def test_orthogonal_is_the_best_time_sharing_and_no_scheme_is_below_it(request_, antennas):
    result = lcg.solve(request_, antennas=antennas, time_limit=0.5)
    assert (result.orthogonal, result.orthogonal_optimal) == (best_time_sharing(request_, antennas), True)
    assert result.orthogonal <= result.dof <= result.bound.dof
    assert (verdict := lcg.verify(request_, result)).valid
    assert not verdict.unchecked
    assert str(lcg.explain(request_, result)).endswith(f"at most {result.bound.dof}.")


@given(topologies(), st.integers(1, 3), st.lists(st.integers(1, 9), min_size=8, max_size=8))
def test_the_exact_search_finds_a_slot_just_when_one_is_dearer_than_the_limit(request_, antennas, prices):
    network, prices = as_document(request_).network, np.array(prices)
    slots = slots_of(network, antennas)
    most, slot = max(prices[list(some)].sum() for some in slots), Slot.empty(network, antennas)
    found, ended = dearest(slot, order := np.arange(network.messages), prices, most - 1, 10**6)
    assert (tuple(np.flatnonzero(found)) in slots, prices[order][found].sum(), ended) == (True, most, True)
    found, ended = dearest(slot, order, prices, most, 10**6)
    assert (found.any(), ended) == (False, True)
    assert not dearest(slot, order, prices, most, 2)[1]


@pytest.mark.parametrize(
    ("request_", "dof", "kind"),
    [
        ({"topology": [[1] * 3] * 3, "antennas": 2}, "2/3", "acyclic"),
        (FAN, "4/7", "star"),
        ({"topology": [[1] * 8] * 8, "antennas": 7}, "7/8", "acyclic"),
    ],
)
def test_time_sharing_with_antennas_is_called_so_and_is_no_gain(request_, dof, kind):
    result = lcg.solve(request_)
    assert (str(result.dof), str(result.orthogonal), result.optimal, result.bound.kind) == (dof, dof, True, kind)
    assert ("time sharing" in str(result), "Gain       none" in str(result)) == (True, True)


@pytest.mark.parametrize("options", [{"engine": "policy"}, {"engine": "sli"}, {"scheme": "ssia"}])
def test_no_gain_is_stated_beside_time_sharing_that_is_not_proved_best(options):
    ring = {"messages": 5, "arcs": [[v, (v + step) % 5] for v in range(5) for step in (1, 4)]}
    result = lcg.solve(ring, **options)
    assert not result.orthogonal_optimal
    assert ("Gain" in str(result), "best time sharing found" in str(result)) == (False, True)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"dof": "5/9"}, "prove 4/7"),
        ({"messages": [0, 1, 2, 3, 4]}, "no receiver"),
        ({"messages": [4, 0]}, "more than 2"),
    ],
)
def test_a_false_star_is_refused(change, fault):
    result = lcg.solve(FAN).to_dict()
    claim = {"precoders": result["precoders"], "bound": result["bound"] | change}
    assert fault in lcg.verify(FAN, claim).fault


@pytest.mark.parametrize("options", [{}, {"scheme": "ssia"}, {"engine": "policy"}])
def test_a_common_factor_of_the_weights_costs_nothing(options):
    result = lcg.solve("examples/subspace.json", weights=[100] * 4, **options)
    assert (result.dof, result.optimal, len(result.precoders[0])) == (Fraction(1, 300), True, 100)
    assert lcg.verify("examples/subspace.json", result)


def test_weights_with_a_common_factor_keep_the_schemes_of_several_streams():
    result = lcg.solve("examples/pentagon.json", weights=[2] * 5, scheme="ssia")
    assert (result.dof, result.streams, result.orthogonal) == (Fraction(1, 5), 1, Fraction(1, 5))


def test_heavy_weights_are_solved_or_refused_at_once():
    assert lcg.solve(CYCLE, weights=[223, 222, 221], time_limit=3).dof == Fraction(1, 445)
    with pytest.raises(lcg.InputError, match="smaller weights, or a longer time limit"):
        lcg.solve(CYCLE, weights=[1000, 999, 998], time_limit=3)
