"""Tableaux that follow changes agree with ranks that are taken afresh."""

import numpy as np
import pytest
from flint import fmpz_mat, nmod_mat
from hypothesis import given
from hypothesis import strategies as st

from lcg_core.algebra.elimination import free_filters, stands_clear
from lcg_core.algebra.lanes import PRIME
from lcg_core.algebra.receivers import SILENT, add_entry, caught_up, listening, restart
from lcg_core.families import Directed
from lcg_core.verifiers.antennas import generic_ranks


@pytest.mark.parametrize("most_bytes", [0, 10**6], ids=["one slot", "a slot each"])
@pytest.mark.parametrize(("prime", "antennas"), [(2, 1), (3, 1), (32749, 1), (2**31 - 19, 1), (PRIME, 1), (PRIME, 3)])
def test_a_tableau_that_has_caught_up_nulls_what_is_heard_now_and_no_more(prime, antennas, most_bytes):
    rng, size, dimensions = np.random.default_rng(prime), 24, 7
    heard, space = Directed(size=size, probability=0.6).draw(rng).needs.heard, antennas * dimensions
    channels = np.column_stack([np.ones(size, int), rng.integers(1, prime, (size, antennas - 1))])
    receivers, vectors = listening(heard, channels, space, space, most_bytes), np.zeros((size, dimensions), int)

    def rank(messages):
        return nmod_mat([[0] * space, *(np.kron(channels[u], vectors[u]).tolist() for u in messages)], prime).rank()

    answers = set()
    for stamp in range(1, 400):
        v, w = rng.integers(size, size=2)
        vectors[v] = rng.choice([-1, 0, 1], dimensions, p=[0.1, 0.75, 0.15]) * (np.arange(dimensions) < 2 + stamp // 60)
        restart(receivers, v, stamp if vectors[v].any() else SILENT)
        for j in np.flatnonzero(vectors[v]):
            add_entry(receivers, v, j, vectors[v, j], dimensions, antennas, prime)
        tableau = caught_up(receivers, w, space, prime)
        assert free_filters(tableau) == space - rank(heard.row(w))
        if vectors[w].any():
            answers.add(clear := stands_clear(tableau, receivers.arrivals, w))
            assert clear == (rank([*heard.row(w), w]) > rank(heard.row(w)))
    assert answers == {False, True}


@given(st.integers(0, 999), st.integers(2, 3), st.integers(1, 2), st.sampled_from([1, 2**62 - 57]))
def test_ranks_with_several_antennas_are_those_over_the_integers(seed, antennas, streams, scale):
    rng = np.random.default_rng(seed)
    network = Directed(size=7, probability=0.7).draw(rng)
    sent = scale * rng.choice([-1, 0, 0, 1], (7, streams, 3))
    channels, added_rank = rng.integers(1, 2**62, (7, antennas)).astype(object), generic_ranks(network, sent, antennas)

    def rank(messages):
        rows = [np.kron(channels[u], vector.astype(object)).tolist() for u in messages for vector in sent[u]]
        return fmpz_mat([[0] * 3 * antennas, *rows]).rank()

    for v in range(7):
        heard = network.needs.heard.row(v)
        assert added_rank(v, heard) == rank([*heard, v]) - rank(heard)
