from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from known import TRIANGLE_HEARD, decodes, network, networks, rank
from lcg_core.algebra.mds import mds_vectors
from lcg_core.answers.scheme import Scheme
from lcg_core.problem.network import Network
from lcg_core.verifiers.scheme import acyclic_bound_fault, coloring_fault, decoding_fault

ONE_HEARS_THREE = Network.from_arcs(4, [[0, 3], [1, 3], [2, 3]])
PAIR = Network.from_arcs(2, [[0, 1]])


def scalar(*vectors):
    return np.array(vectors)[:, None]


def test_subspace_alignment_decodes():
    assert decoding_fault(network(TRIANGLE_HEARD), scalar([1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1])) is None


def test_vectors_that_decode_over_gf2_fail_over_the_rationals():
    # Modulo 2 the first three span a plane that misses the fourth. Over the rationals they span everything.
    fault = decoding_fault(ONE_HEARS_THREE, scalar([1, 1, 0], [0, 1, 1], [1, 0, 1], [1, 0, 0]))
    assert fault.startswith("receiver 3 cannot decode")


def test_vectors_that_fail_over_gf2_decode_over_the_rationals():
    assert decoding_fault(Network.from_arcs(3, [[0, 2], [1, 2]]), scalar([1, 1, 0], [0, 1, 1], [1, 0, 1])) is None


def test_no_tolerance_hides_or_invents_a_dimension():
    large = 2**52
    assert decoding_fault(PAIR, scalar([large, large - 1], [large - 1, large - 2])) is None
    assert "receiver 1" in decoding_fault(PAIR, scalar([large // 4 - 1, 5], [3 * (large // 4 - 1), 15]))


@pytest.mark.parametrize(
    ("precoders", "cause"),
    [
        ([[[0, 0]], [[0, 1]]], "receiver 0"),
        ([[[1, 0]], [[-2, 0]]], "receiver 1"),
        ([[[1, 0, 0, 0], [2, 0, 0, 0]], [[0, 0, 1, 0], [0, 0, 0, 1]]], "receiver 0 cannot decode: 1 of its 2"),
        ([[[1, 0, 0], [0, 1, 0]], [[0, 1, 1], [0, 0, 1]]], "receiver 1 cannot decode: 1 of its 2"),
        ([[[1, 0]]], "precoders for 1 messages"),
        ([[[1, 0]], [[1]]], "same length"),
        ([[], []], "needs a list of vectors"),
    ],
)
def test_a_wrong_scheme_fails(precoders, cause):
    assert cause in decoding_fault(PAIR, precoders)


@given(networks(5), st.integers(1, 2), st.integers(1, 6), st.sampled_from([0.2, 0.5]), st.integers(0, 999))
def test_the_verifier_agrees_with_plain_fractions(graph, streams, dimensions, density, seed):
    rng, shape = np.random.default_rng(seed), (graph.messages, streams, dimensions)
    for _ in range(10):
        precoders = rng.integers(-1, 3, shape) * (rng.random(shape) < density)
        precoders[~precoders.any(axis=2), rng.integers(dimensions)] = 1
        assert (decoding_fault(graph, precoders) is None) == decodes(graph, precoders)


def test_two_antennas_tell_two_sources_apart_but_not_three_nor_one_from_itself():
    assert decoding_fault(PAIR, scalar([1], [1]), antennas=2) is None
    assert "receiver 2" in decoding_fault(Network.from_arcs(3, [[0, 2], [1, 2]]), scalar([1], [1], [1]), antennas=2)
    one_source = Network.from_topology([[1], [1]], [[0, 0], [0, 1]])
    assert "receiver 0" in decoding_fault(one_source, scalar([1], [1]), antennas=2)


def test_colours_must_stand_behind_the_vectors():
    precoders = scalar([1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1])
    assert "receiver 3 sees 4 colours" in coloring_fault(ONE_HEARS_THREE, precoders, [[0], [1], [2], [3]], False)
    assert "4 colours in 3 time slots" in coloring_fault(ONE_HEARS_THREE, precoders, [[0], [1], [2], [3]], True)
    assert "colour 1 stands for two" in coloring_fault(ONE_HEARS_THREE, precoders, [[0], [1], [1], [3]], False)


@pytest.mark.parametrize(
    ("messages", "dof", "cause"),
    [
        ([0, 1, 3], "1/3", None),
        ([1, 0, 3], "1/3", "receiver 0 does not hear message 1"),
        ([0, 1, 3], "1/4", "prove 1/3"),
        ([0, 0], "1/2", "twice"),
        ([0, 4], "1/2", "does not have"),
    ],
)
def test_an_acyclic_bound_needs_its_order(messages, dof, cause):
    fault = acyclic_bound_fault(network(TRIANGLE_HEARD), messages, Fraction(dof))
    assert fault is None if cause is None else cause in fault


@pytest.mark.parametrize(
    ("colors", "dimensions"), [(k, r) for k in (1, 3, 5, 7, 8, 10) for r in range(1, min(k, 6) + 1)]
)
def test_any_r_mds_vectors_are_independent(colors, dimensions):
    vectors = mds_vectors(colors, dimensions)
    assert vectors.shape == (colors, dimensions)
    assert np.abs(vectors).max() <= colors
    assert all(rank(chosen) == dimensions for chosen in combinations(vectors, dimensions))


def test_a_repeated_scheme_keeps_its_dof_and_decodes():
    triangle = Network.from_arcs(3, [[0, 1], [1, 2], [2, 0]])
    twice = Scheme.aligned(triangle, np.array([[0], [1], [2]])).repeated(2)
    assert (twice.streams, twice.dimensions, twice.palette) == (2, 4, 6)
    assert decodes(triangle, twice.precoders)
    assert coloring_fault(triangle, twice.precoders, twice.colors, False) is None
