"""Groupcast, weights and fields: the verifier, the bounds, the searches and the models, against brute force."""

from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import general
import lcg
from general import network, problems
from lcg_core.algebra.mds import mds_spaces
from lcg_core.families import Caching
from lcg_core.verifiers.proof import proof_fault
from lcg_core.verifiers.scheme import acyclic_bound_fault, decoding_fault
from lcg_solvers.bounds.floors import NeedSets, floor_of, new_floors
from lcg_solvers.bounds.shannon import shannon_bound
from lcg_solvers.exact.formula import Verdict, decide
from lcg_solvers.exact.subspace import subspace_formula
from lcg_solvers.search.binary import BinarySearch
from lcg_solvers.search.subspace import SubspaceSearch
from lcg_solvers.state import Question, SearchState


@settings(max_examples=300)
@given(problems(4), st.integers(0, 999))
def test_the_verifier_takes_the_schemes_that_decode_and_no_others(request_, seed):
    rng, counts = np.random.default_rng(seed), general.weights(request_)
    vectors = rng.integers(-1, 3, (sum(counts), max(1, sum(counts) - seed % 2)))
    accepted = decoding_fault(network(request_), vectors[:, None]) is None
    assert accepted == general.decodes(request_, np.split(vectors, np.cumsum(counts)[:-1]))


@given(problems(4), st.integers(1, 3))
def test_the_verifier_takes_the_chains_that_hold_and_no_others(request_, antennas):
    stated, heaviest = network(request_), Fraction(1, max(general.weights(request_)))
    for chain in permutations(range(stated.messages), min(3, stated.messages)):
        if proved := general.chain_bound(request_, chain, antennas):
            assert acyclic_bound_fault(stated, chain, proved, antennas) is None
        assert acyclic_bound_fault(stated, chain, min(proved or 1, heaviest) - Fraction(1, 1000), antennas)


@settings(max_examples=150)
@given(problems(6, heaviest=(1, 4)), st.integers(1, 3))
def test_the_first_bound_is_that_of_the_best_chain(request_, antennas):
    state = SearchState(stated := network(request_), Question(antennas=antennas))
    assert state.bound.dof == general.best_chain_bound(request_, antennas)
    assert floor_of(new_floors(NeedSets.of(stated)), 2**stated.messages - 1) == 1 / general.best_chain_bound(request_)


@settings(max_examples=40)
@given(problems(5, fields=[None], heaviest=(1, 3)))
def test_scheme_and_proof_meet_at_the_whole_programmes_bound(request_):
    stated, result = network(request_), lcg.solve(request_)
    steps = [step.to_list() for step in result.bound.steps(stated)]
    assert proof_fault(stated, result.bound.messages, steps, result.dof) is None
    assert proof_fault(stated, result.bound.messages, steps, result.dof - Fraction(1, 1000))
    assert general.decodes(request_, result.precoders)
    assert result.dof == shannon_bound(stated)


@settings(max_examples=40)
@given(problems(5, fields=(2, 3), heaviest=[1]))
def test_the_model_and_the_searches_find_the_minrank(request_):
    assume(
        request_["field"] ** sum(request_["messages"] - 1 - len(heard) for _, heard in general.needs(request_)) < 3000
    )
    least, stated, rng = general.minrank(request_), network(request_), np.random.default_rng(0)
    found = [decide(subspace_formula(stated, least, [])), SubspaceSearch(stated, least, rng).run(10**8)]
    found += [BinarySearch(stated, 1, least, rng).run(10**8)] if stated.field == 2 else []
    assert all(general.decodes(request_, vectors[:, None]) for vectors in found)
    assert least == 1 or decide(subspace_formula(stated, least - 1, [])) is Verdict.IMPOSSIBLE
    result = lcg.solve(request_, streams=1)
    assert (result.dimensions, result.best_of_kind) == (least, True)


@settings(max_examples=12)
@given(problems(6, fields=(None, 2, 7, 2**31 - 1)))
@pytest.mark.parametrize("engine", ["search", "exact", "policy", "sli"])
@pytest.mark.parametrize("options", [{"scheme": "tdma"}, {"scheme": "ovia"}, {"scheme": "svia", "streams": 2}], ids=str)
def test_every_engine_gives_a_scheme_that_decodes_and_claims_only_what_is_true(engine, options, request_):
    result = lcg.solve(request_, engine=engine, time_limit=0.2, samples=2, **options)
    assert [len(own) for own in result.precoders] == [w * result.streams for w in general.weights(request_)]
    assert general.decodes(request_, result.precoders)
    verdict = lcg.verify(request_, result)
    assert (verdict.valid, set(verdict.unchecked) - {"orthogonal"}) == (True, set())


@pytest.mark.parametrize(
    ("colors", "dimensions", "field", "streams"), [(4, 3, 2, 1), (5, 2, 2, 2), (9, 3, 2, 3), (6, 3, 5, 1), (7, 4, 3, 2)]
)
def test_several_streams_stand_in_for_a_larger_field(colors, dimensions, field, streams):
    spaces = mds_spaces(colors, dimensions, field)
    assert spaces.shape == (colors, streams, streams * dimensions)
    assert {general.rank(np.vstack(some), field) for some in combinations(spaces, dimensions)} == {streams * dimensions}


def matroid(points, field):
    """For each circuit, a receiver wants one element and knows the rest."""
    dependent = [
        set(s)
        for size in range(2, 6)
        for s in combinations(range(len(points)), size)
        if general.rank([points[i] for i in s], field) < size
    ]
    circuits = [s for s in dependent if not any(other < s for other in dependent)]
    return {
        "messages": len(points),
        "receivers": [{"wants": [v], "knows": sorted(s - {v})} for s in circuits for v in s],
    }


POINTS = [[v >> j & 1 for j in range(3)] for v in range(1, 8)]


@pytest.mark.parametrize(("represented", "field", "dimensions"), [(2, 2, 4), (2, 3, 5), (3, 3, 4), (3, 2, 5)])
def test_fano_needs_characteristic_two_and_non_fano_any_other(represented, field, dimensions):
    result = lcg.solve(matroid(POINTS, represented), field=field, streams=1)
    assert (result.dimensions, result.best_of_kind, result.optimal) == (dimensions, True, dimensions == 4)


@pytest.mark.parametrize(("users", "cached", "files"), [(4, 1, 4), (5, 2, 2), (6, 2, 3), (6, 3, 4)])
def test_coded_caching_reaches_its_capacity_by_xor(users, cached, files):
    from math import comb

    drawn = Caching(size=users, cached=cached, files=files).draw(np.random.default_rng(1))
    asked = len(set(np.random.default_rng(1).integers(files, size=users)))
    result = lcg.solve(drawn.subnetwork(np.random.default_rng(0).permutation(drawn.messages)))
    assert (1 / result.dof, result.optimal) == (comb(users, cached + 1) - comb(users - asked, cached + 1), True)


def test_large_weights_are_proved_without_a_programme_on_their_copies():
    ring = {"messages": 5, "arcs": [[v, (v + step) % 5] for v in range(5) for step in (1, 4)]}
    result = lcg.solve(ring, weights=[40, 41, 40, 39, 42])
    assert (result.dof, result.optimal, result.bound.kind) == (Fraction(1, 101), True, "shannon")
